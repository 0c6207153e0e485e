from pathlib import Path

import h5py
import numpy as np

import lyapscan
from support.program import bits, json_of, run

PLANE = "noisy-ricker --axis r=1:3.4:9 --axis sigma=0:0.8:9 --realisations 40 --seed 5"


def test_shards_and_an_orbit_repeat_a_plane_which_is_valid_and_drawn():
    run(f"scan {PLANE} -o whole.h5 --plot whole.png")
    for shard in range(2):
        run(f"scan {PLANE} --shard {shard}/2 -o part{shard}.h5")
    run("merge part0.h5 part1.h5 -o merged.h5")
    assert bits("merged.h5") == bits("whole.h5")
    orbit = json_of("orbit noisy-ricker --set r=2.2 --set sigma=0.6 --realisations 40 --seed 5")
    with h5py.File("whole.h5") as result:
        assert 0 < orbit["extinction_probability"]["N"] == result["extinction_probability"][0, 6, 4]
        assert result["period"][0].any()
        assert not result["period"][1:].any()
    assert json_of("validate whole.h5 --reference-cells 12")["passed"]
    assert Path("whole.png").stat().st_size > 10_000


def test_the_reference_notices_a_wrong_risk():
    run("scan noisy-ricker --axis sigma=0.8:0.9:2 --backend reference --realisations 64 -o a.h5")
    assert json_of("validate a.h5")["passed"]
    with h5py.File("a.h5", "r+") as result:
        result["extinction_probability"][0, 0] = 0.2
    assert "probability of extinction" in run("validate a.h5", status=1).stdout


def test_a_threshold_from_python_changes_no_dynamics():
    low, high = (
        lyapscan.scan("noisy-ricker", {"sigma": (0.3, 0.5, 3)}, extinction={"N": n}, quiet=True)
        for n in (1, 20)
    )
    assert np.array_equal(low.lyapunov_max, high.lyapunov_max)
    assert (high.extinction_probability > low.extinction_probability).all()


def test_equilibria_are_those_without_the_noise():
    done = run("equilibria noisy-allee")
    assert "the noise is left out" in done.stderr
    assert "N = 15" in done.stdout
    assert (
        "not available with noise"
        in run("basins noisy-allee --axis N=1:9:3 -o b.h5", status=2).stderr
    )
