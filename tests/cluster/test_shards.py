import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from support.program import SMALL, bits, json_of, refusal, run

JOBS = [
    f"scan {SMALL} --keep 2",
    "basins vigilance-basins-12-13 --axis x=0.1:9:20 --axis y=0.1:9:15",
    "stability allee-generalist --axis p=0.1:0.9:70 --axis eta=0:1.2:9",
]


def shards(job, count):
    for index in range(count):
        run(f"{job} --shard {index}/{count} -o {index}.h5")


@pytest.mark.parametrize("job", JOBS)
def test_merged_shards_have_the_bits_of_one_run(job):
    run(f"{job} -o whole.h5")
    shards(job, 3)
    run("merge 2.h5 0.h5 1.h5 -o merged.h5")
    assert bits("merged.h5") == bits("whole.h5")
    assert "already holds" in run(f"{job} -o merged.h5").stderr


def test_merge_names_what_is_wrong():
    shards(JOBS[0], 5)
    run(f"{JOBS[0]} --set k=6 --shard 4/5 -o other.h5")
    shutil.copy("1.h5", "copy.h5")
    assert "missing shards, of 5: 1-2,4" in refusal("merge 0.h5 3.h5 -o a.h5")
    assert "shard 1 is repeated: 1.h5 and copy.h5" in refusal("merge 1.h5 copy.h5 -o a.h5")
    assert "other.h5 does not belong" in refusal("merge 0.h5 other.h5 -o a.h5")

    with h5py.File("2.h5") as shard:
        offset = shard["state_mean"].id.get_chunk_info(0).byte_offset
    damaged = bytearray(Path("2.h5").read_bytes())
    damaged[offset + 3] ^= 1
    Path("2.h5").write_bytes(damaged)
    assert "shard 2: 2.h5 is damaged" in refusal("merge 0.h5 1.h5 2.h5 3.h5 4.h5 -o a.h5")
    assert not Path("a.h5").exists()

    partial = json_of("merge 0.h5 1.h5 2.h5 3.h5 --partial -o a.h5")
    held = sum(json_of(f"info {index}.h5")["cells"] for index in (0, 1, 3))
    assert partial["regimes"]["pending"] == 23 * 17 - held
    assert not partial["complete"]


def test_sixteen_shards_of_the_fear_plane_do_equal_work():
    short = "--transient 1000 --duration 4000 --extend 1"
    shards(f"scan fear --axis b=13:25:800 --axis c=0.5:1:800 {short}", 16)
    work = []
    for index in range(16):
        with h5py.File(f"{index}.h5") as shard:
            work.append(shard["steps"][()].sum())
    assert max(work) <= 1.15 * np.mean(work)
