from pathlib import Path

import h5py
import numpy as np

from support.program import json_of, refusal, run


def test_a_plane_of_delays_is_valid_drawn_and_says_what_it_lacks():
    words = "mackey-glass --axis tau=0:18:4 --axis n=7:10:2 --transient 2000 --duration 8000"
    said = run(f"scan {words} --exponents 2 -o a.h5 --plot a.png").stdout
    assert "2 exponents are too few" in said
    with h5py.File("a.h5") as result:
        assert result["lyapunov_spectrum"].shape == (2, 2, 4)
        assert np.isnan(result["kaplan_yorke"][1, 3])
    assert json_of("validate a.h5 --reference-cells 3")["passed"]
    assert Path("a.png").stat().st_size > 10_000


def test_stability_ends_at_hutchinsons_hopf_curve():
    run("stability hutchinson --axis r=0.2:2:19 --axis tau=0:2:21 -o s.h5")
    with h5py.File("s.h5") as result:
        product = result["tau"][:][:, None] * result["r"][:]
        assert np.array_equal(result["equilibrium_rate"][0] < 0, product < np.pi / 2)


def test_commands_that_cannot_take_a_delay_say_so():
    for words in (
        "bifurcations hutchinson --axis r=1:2",
        "basins hutchinson --axis x=1:2:3 -o b.h5",
    ):
        assert "is not available with a delay, because" in refusal(words)
