"""Against stand-ins for Slurm's commands, for what one real node cannot show."""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import h5py
import pytest

from support.program import SMALL, bits, json_of, refusal, run

SUBMIT = f"submit {SMALL} -o a.h5 --shards 2 --backend cpu --isa avx2"
RUN = Path("a.h5.run")


class Commands:
    """Each notes how it was called, and then does what it is told."""

    def __init__(self, folder):
        self.folder = folder
        self.answer("sbatch", "echo 7")
        for name in ("squeue", "scancel", "scontrol"):
            self.answer(name, "")

    def answer(self, name, code):
        path = self.folder / name
        path.write_text(f'#!/bin/bash\necho "$* $SBATCH_GRES" >>"$0.calls"\n{code}\n')
        path.chmod(0o755)

    def calls(self, name):
        path = self.folder / f"{name}.calls"
        return path.read_text().splitlines() if path.exists() else []


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    if "avx2" not in json_of("devices")["cpu"]["isa"]:
        pytest.skip("this processor has no AVX2")
    (tmp_path / "bin").mkdir()
    monkeypatch.setenv("PATH", f"{tmp_path}/bin:{os.environ['PATH']}")
    return Commands(tmp_path / "bin")


def task(index, **variables):
    names = {"SLURM_ARRAY_JOB_ID": "7", "SLURM_ARRAY_TASK_ID": str(index), **variables}
    pipe = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(["bash", RUN / "array.sh"], env=os.environ | names, **pipe)


def finish(index, **variables):
    with task(index, **variables) as process:
        output = process.communicate()[0]
    assert process.returncode == 0, output
    return output


def signalled(once):
    with task(0) as process:
        while not once():
            assert process.poll() is None
            time.sleep(0.01)
        time.sleep(0.1)
        process.send_signal(signal.SIGUSR1)
        return process.communicate()[0]


def test_options_reach_the_right_job(slurm):
    slurm.answer("scontrol", "echo 'SchedulerParameters = bf_continue,max_array_tasks=5'")
    words = f"submit {SMALL} -o a.h5 --dry-run --time 0 --mem 0 --partition gpu --gpus a100:2"
    scripts = json_of(f"{words} --shards 16%4 --sbatch=--constraint=a100")
    for line in ("time=0", "mem=0", "gres=gpu:a100:2", "cpus-per-task=8", "array=0-4%4"):
        assert f"#SBATCH --{line}\n" in scripts["array_script"]
    assert "--mem=0" in scripts["merge_script"]
    for option in ("partition", "gres", "constraint"):
        assert option not in scripts["merge_script"]
    assert "--partition=cpu" in json_of(f"{words} --merge-partition cpu")["merge_script"]
    assert "0-4%3" in json_of(f"{words} --sbatch=--array=%3")["array_script"]
    assert "a100:2" in refusal(f"{words} --gpus a100")


def test_a_job_stays_with_its_cluster_whatever_the_site_prints(slurm):
    slurm.answer("sbatch", "echo Welcome; echo '7;east'; echo 9 days left; echo 'low quota' >&2")
    done = run(f"{SUBMIT} --time 5 --sbatch=-Meast,west --json", SBATCH_GRES="gpu:1")
    assert json.loads(done.stdout)["array_job"] == "7;east"
    assert "warning: low quota" in done.stderr
    array, merge = slurm.calls("sbatch")
    assert "--time=5 --clusters=east,west " in array
    assert "--clusters=east --dependency=afterany:7 " in merge
    assert "gpu:1" not in merge

    slurm.answer("squeue", "[[ $* == *--states* ]] || printf 'CLUSTER: east\\n1\\n'")
    assert json_of(SUBMIT)["shards"] == [0]
    assert slurm.calls("squeue")[0].startswith("--clusters=east")
    assert slurm.calls("scancel") == ["--clusters=east --state=PENDING 7 "]


def test_kernels_built_ahead_serve_another_compiler(slurm):
    run(SUBMIT)
    slurm.answer("other++", "echo other 99.0; [[ $1 == --version ]]")
    finish(0, LYAPSCAN_CXX="other++", LYAPSCAN_COMPILE="always")
    subprocess.run(["chmod", "-R", "g+w", RUN], check=True)
    with task(1, LYAPSCAN_CXX="other++", LYAPSCAN_COMPILE="always") as process:
        assert "chmod -R go-w" in process.communicate()[0]


def test_kernels_built_ahead_serve_cells_with_and_without_noise(slurm):
    plane = "noisy-ricker --axis r=1:3.4:9 --axis sigma=0:0.8:9 --realisations 40"
    assert run(f"submit {plane} -qo a.h5 --shards 1 --backend cpu --isa avx2").stderr == ""
    finish(0, LYAPSCAN_CXX="absent++")
    run(f"scan {plane} -o whole.h5")
    assert bits(RUN / "shard-0.h5") == bits("whole.h5")


def test_shards_of_another_version_are_named_and_computed_again(slurm):
    run(SUBMIT)
    assert str(RUN / "program") in (RUN / "array.sh").read_text()
    finish(0)
    finish(1)
    with h5py.File(RUN / "shard-1.h5", "r+") as shard:
        shard.attrs["numerics"] = "older"
    assert [each["state"] for each in json_of("info a.h5")["shards"]] == ["done", "stale"]
    assert "--force" in refusal(SUBMIT)
    assert json_of(f"{SUBMIT} --force --plot a.png")["shards"] == [1]
    run("plot a.h5 -o half.png --field regime --dpi 30")
    finish(0)

    # The result is written although the node cannot draw.
    merge = subprocess.run(
        ["bash", RUN / "merge.sh"], env=os.environ | {"LYAPSCAN_PYTHON": "false"}
    )
    assert merge.returncode == 1
    run(f"scan {SMALL} -o whole.h5")
    assert bits("a.h5") == bits("whole.h5")


def test_a_task_is_requeued_during_its_set_up_but_not_for_ever(slurm):
    run(f"{SUBMIT} --setup 'touch begun; sleep 60'")
    for _ in range(4):
        (RUN / "begun").unlink(missing_ok=True)
        output = signalled((RUN / "begun").exists)
    assert "--setup keeps taking" in output
    assert [call for call in slurm.calls("scontrol") if "requeue" in call] == ["requeue 7_0 "] * 3


def test_a_task_that_saves_nothing_is_not_requeued(slurm):
    sweep = "vigilance --axis r=2:3.2:2000 --follow up --duration 10000000"
    run(f"submit {sweep} -o a.h5 --shards 1 --backend cpu --isa avx2")
    assert "raise --time" in signalled((RUN / "shard-0.h5.journal").exists)
    assert not [call for call in slurm.calls("scontrol") if "requeue" in call]


@pytest.mark.parametrize("variable", ["NCPUS", "NSLOTS"])
def test_other_schedulers_limit_the_threads(variable):
    assert json_of("devices", **{variable: 1})["cpu"]["threads"] == 1
