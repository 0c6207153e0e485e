from pathlib import Path

import h5py
import numpy as np
import pytest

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


def test_a_command_that_cannot_take_a_delay_says_so():
    assert "with a delay, because" in refusal("bifurcations hutchinson --axis r=1:2 --cycles")


def test_bifurcations_gives_the_critical_delay_and_draws_it():
    found = json_of("bifurcations mackey-glass --axis tau=0:10 -o b.h5 --plot b.png")
    [point] = found["points"]
    assert (point["type"], point["criticality"]) == ("hopf", "supercritical")
    assert point["parameters"]["tau"] == pytest.approx(4.708196, abs=1e-6)
    assert Path("b.png").read_bytes().startswith(b"\x89PNG")


def test_equilibria_are_written_with_their_leading_roots():
    run("equilibria hutchinson --set r=1 -o e.h5")
    with h5py.File("e.h5") as result:
        assert result["eigenvalue_real"][1, :2] == pytest.approx(-0.318131505)
        assert np.isnan(result["eigenvalue_real"][0, 1])


def write_bistable(patches):
    """With a constant past, x goes to 1 from above a, and to 0 from below."""
    Path("allee.toml").write_text(f"""
        parameters = {{ a = 0.3, h = 0 }}
        initial = {{ x = 0.9, p = 0.5 }}
        box = {{ x = [0, 1], p = [0, 1] }}
        scan = {{ transient = 200, duration = 400, exponents = 2 }}
        [model]
        kind = "flow"
        state = ["x", "p[1..{patches}]"]
        equations.x = "x*(1 - x)*({"delay(x, 0.5)" if patches == 1 else "x"} - a) + h"
        equations."p[i]" = "x - p[i]"
    """)


@pytest.mark.parametrize("patches", [1, 40], ids=["delay", "many variables"])
def test_basins_starts_and_follow_tell_two_attractors_apart(patches):
    write_bistable(patches)
    run("basins allee.toml --axis x=0.025:0.975:20 -o b.h5")
    with h5py.File("b.h5") as result:
        assert result["attractor_mean"][:, 0] == pytest.approx([0, 1], abs=1e-6)
        assert np.array_equal(result["basin"][:], np.where(result["x"][:] < 0.3, 1, 2))

    run("scan allee.toml --axis a=0.25:0.75:2 --starts 64 -o s.h5")
    with h5py.File("s.h5") as result:
        assert list(result["attractors"]) == [2, 2]
        assert result["basin_share"][0] == pytest.approx([0.25, 0.75], abs=0.17)

    # The lower state ends in a fold at h = 0.0193, and the upper one at h = -0.0847.
    said = run("scan allee.toml --axis h=-0.11:0.05:9 --follow both -o f.h5").stderr
    assert ("but not its past" in said) == (patches == 1)
    with h5py.File("f.h5") as result:
        is_high = result["state_mean"][0] > 0.5
        assert is_high.sum(axis=-1).tolist() == [2, 7]


def test_a_forced_delay_equation_is_sampled_once_a_period():
    Path("pulsed.toml").write_text("""
        initial = { x = 1 }
        [model]
        kind = "flow"
        state = ["x"]
        equations = { x = "1 - x + 0.5*delay(x, 1)" }
        events = [{ every = "1", set = { x = "0.6*x" } }]
    """)
    run("scan pulsed.toml --axis x=1:2:2 --keep 5 --keep-at forcing -o k.h5")
    with h5py.File("k.h5") as result:
        # Each sample comes just after an impulse, where the cycle is lowest.
        assert result["orbit"][:] == pytest.approx(result["state_min"][0, 0], rel=1e-6)


def test_an_event_of_an_ode_file_can_set_a_parameter():
    Path("heater.ode").write_text(
        "par on=1\nx'=2*on-1\nglobal 1 x-1 {on=0}\nglobal -1 x {on=1}\ninit x=0.5\ndone\n"
    )
    orbit = json_of("orbit heater.ode --transient 20 --duration 100")
    assert orbit["cycle_time"] == pytest.approx(2)
    assert orbit["state_mean"] == pytest.approx({"x": 0.5, "on": 0.5}, abs=1e-6)
