import os
import pickle
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import lyapscan
import lyapscan.plot
from support.program import ROOT, SMALL, run

LOGISTIC = {"equations": {"x": "μ*x*(1 - x)"}, "parameters": {"μ": 4}, "initial": {"x": 0.3}}
CUBIC = {
    "kind": "flow",
    "equations": {name: f"{name} - {name}^3" for name in "xyz"},
    "initial": dict.fromkeys("xyz", 1),
}


def test_a_model_from_a_dictionary(capsys):
    result = lyapscan.scan(LOGISTIC, {"μ": (2.5, 4, 4)}, set={"x": np.float64(0.2)}, max_period=8)
    assert list(lyapscan.names_of(result.regime)) == [
        "fixed_point",
        "undecided",
        "periodic",
        "chaotic",
    ]
    assert result.lyapunov_max.sel(μ=4) == pytest.approx(np.log(2), abs=1e-3)
    assert "4 cells" in capsys.readouterr().err
    assert os.listdir() == []


def test_noise_and_sizes_may_stand_at_the_top_of_a_dictionary():
    noisy = {"noise": ["z"], "calculus": "ito", "kind": "flow", "equations": {"x": "1 - x + z"}}
    assert lyapscan.equilibria({**noisy, "initial": {"x": 0.5}}).equilibrium_state.item() == 1
    ring = {
        "sizes": {"n": 3},
        "state": ["x[1..n]"],
        "periodic": ["x"],
        "equations": {"x[i]": "1 + x[i+1]/2"},
        "initial": {"x[i]": 1},
    }
    np.testing.assert_allclose(lyapscan.equilibria(ring).equilibrium_state, [[2, 2, 2]])


def test_equilibria_of_a_delay_equation_have_its_leading_roots():
    found = lyapscan.equilibria("hutchinson", set={"r": 1})
    assert found.eigenvalue_real[1, 0].item() == pytest.approx(-0.318131505)


def test_errors_become_exceptions():
    with pytest.raises(lyapscan.InputError, match="unknown name 'q'"):
        lyapscan.orbit({**LOGISTIC, "equations": {"x": "q*x"}})
    with pytest.raises(lyapscan.InputError, match="did you mean '--duration'"):
        lyapscan.orbit("henon", durtion=5)
    Path("a.h5").write_text("no result")
    with pytest.raises(lyapscan.InputError, match="not a lyapscan result"):
        lyapscan.open("a.h5")


def test_an_interrupt_stops_the_program():
    code = "import signal; signal.signal(2, signal.default_int_handler)\n"  # a shell's & ignores it
    code += "import lyapscan; lyapscan.scan('vigilance-chaos', output='a.h5', backend='cpu')"
    environment = os.environ | {"PYTHONPATH": str(ROOT / "python")}
    with subprocess.Popen(
        [sys.executable, "-c", code], env=environment, stderr=subprocess.PIPE
    ) as notebook:
        while not (os.path.exists("a.h5.journal") and os.path.getsize("a.h5.journal") > 1000):
            assert notebook.poll() is None
            time.sleep(0.02)
        notebook.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in notebook.stderr.read()
    run(f"scan {SMALL} -o a.h5 --force")  # the lock is free again


@pytest.mark.parametrize(("study", "periods"), [("12-13", [12, 13]), ("13-14", [13, 14])])
def test_vigilance_is_bistable(study, periods):
    study = f"vigilance-basins-{study}"
    result = lyapscan.basins(study, {"x": (0.01, 15, 100), "y": (0.01, 30, 100)})
    assert list(result.attractor_period) == periods
    assert result.attractor_share.sum() == pytest.approx(1)
    assert (result.period == result.attractor_period.sel(attractor=result.basin)).all()
    assert list(np.isfinite(result.attractor_points).all("state").sum("point")) == periods
    assert lyapscan.scan(study, "k=5:5:1", starts=16).attractors == 2


def test_cycles_of_one_period_differ_by_their_phases_only_between_variables():
    pair = {"equations": {"x": "r*x*(1 - x)", "y": "r*y*(1 - y)"}, "parameters": {"r": 3.2}}
    pair |= {"initial": {"x": 0.3, "y": 0.3}, "box": {"x": [0, 1], "y": [0, 1]}}
    grid = {"x": (0, 0.95, 20), "y": (0, 0.95, 20)}
    result = lyapscan.basins(pair, grid)
    assert list(result.attractor_period) == [2, 2]
    assert (result.basin.sel(x=0) == 0).all()  # a saddle cycle
    assert lyapscan.scan(pair, "r=2.5:3.2:2", starts=20).attractors.values.tolist() == [1, 2]

    # Two bands of chaos, in step or out of step; on the edges, chaos that repels.
    chaos = lyapscan.basins(pair, grid, set={"r": 3.6}, duration=4000)
    assert list(lyapscan.names_of(chaos.attractor_regime)) == ["hyperchaotic"] * 2
    assert (chaos.basin.sel(x=0) == 0).all()
    assert (chaos.basin[1:, 1:] > 0).sum() > 300


def test_escape_is_told_from_not_converged():
    grid = {"x": (-2, 2, 21), "y": (-1, 1, 9)}
    result = lyapscan.basins("henon", grid, duration=4000)
    assert list(lyapscan.names_of(result.attractor_regime)) == ["chaotic"]
    assert ((result.basin == 0) == (lyapscan.names_of(result.regime) == "diverged")).all()
    early = lyapscan.basins("vigilance", {"x": (1, 5, 5)}, set={"v": 2.3}, transient=0, duration=20)
    assert early.sizes["attractor"] == 0
    assert (lyapscan.names_of(early.regime) == "undecided").all()


def test_an_invariant_curve_is_one_attractor():
    result = lyapscan.basins("vigilance", {"x": (1, 9, 9), "y": (1, 9, 9)}, set={"v": 1.5})
    assert list(lyapscan.names_of(result.attractor_regime)) == ["quasiperiodic"]
    assert (result.basin == 1).all()


def test_three_double_wells_have_eight_basins():
    result = lyapscan.basins(CUBIC, dict.fromkeys("xyz", (-2, 2, 5)))
    assert result.sizes["attractor"] == 8
    inside = result.basin.where(result.x * result.y * result.z != 0)
    assert (result.basin.where(inside.isnull(), 0) == 0).all()
    corner = result.attractor_mean.sel(attractor=int(result.basin.sel(x=2, y=-1, z=1)))
    assert list(corner) == [1, -1, 1]


def test_the_specialist_has_three_basins():
    result = lyapscan.basins("allee-specialist", {"x": (0.05, 1, 12), "y": (0.06, 0.86, 9)})
    np.testing.assert_allclose(
        result.attractor_mean, [[0, 0], [0.588235, 0.788385], [1, 0]], atol=1e-6
    )


def test_following_shows_hysteresis():
    switch = {
        "equations": {"x": "x + 0.1*(a + x - x^3)"},
        "parameters": {"a": 0},
        "initial": {"x": 0.1},
    }
    result = lyapscan.scan(switch, "a=-1:1:21", follow="both")
    up, down = (result.state_final.sel(state="x", direction=way) for way in ("up", "down"))
    assert list(result.a[abs(up - down) > 1]) == [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]
    assert (up <= down + 1e-9).all()


def test_stability_maps_follow_the_closed_forms():
    result = lyapscan.stability("fear-hybrid", {"eta": (0.3, 0.7, 401), "a": (0.01, 6, 2)})
    types = lyapscan.names_of(result.stability)
    assert (types.sel(a=0.01) == np.where(result.eta < 0.50029286, "stable_node", "saddle")).all()
    assert (types.sel(a=6) == "absent").all()
    state = result.equilibrium_state.sel(a=0.01, eta=0.5, equilibrium=1)
    np.testing.assert_allclose(state, [0.997751, 0.249438], atol=1e-6)
    fold = lyapscan.stability("allee-generalist", "p=0.2:0.9:701")
    assert (fold.interior_count == np.where(fold.p < 0.58343104, 2, 0)).all()


def test_events_from_a_dictionary():
    harvested = {
        "kind": "flow",
        "equations": {"x": "x*(1 - x)"},
        "events": [{"every": "T", "set": {"x": "x/2"}}],
        "parameters": {"T": 2},
        "initial": {"x": 0.5},
    }
    result = lyapscan.scan(harvested, {"T": (1, 3, 3)}, quiet=True)
    assert result.lyapunov_max.values == pytest.approx(np.log(2) / result["T"].values - 1, abs=1e-6)
    ax = lyapscan.plot.figure(result, ["forcing_cycles"]).axes[0]
    assert list(ax.lines[0].get_ydata()) == [1, 1, 1]


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_a_file_may_be_open_in_xarray_too(engine):
    lyapscan.scan("logistic", {"r": (3, 4, 9)}, output="a.h5", quiet=True).close()
    with xr.open_dataset("a.h5", engine=engine) as theirs, lyapscan.open("a.h5") as ours:
        assert ours["period"].equals(theirs["period"])
    with lyapscan.open("a.h5") as ours, xr.open_dataset("a.h5", engine=engine) as theirs:
        assert ours["period"].equals(theirs["period"])


@pytest.mark.parametrize("output", [None, "~/a.h5"])
def test_results_can_be_pickled(output, monkeypatch):
    monkeypatch.setenv("HOME", os.getcwd())
    result = lyapscan.scan("logistic", {"r": (3, 4, 9)}, output=output, quiet=True)
    frozen = pickle.dumps(result)
    result.close()
    assert pickle.loads(frozen)["period"].sel(r=3.25) == 2


def test_a_pickle_does_not_read_a_file_that_was_replaced():
    with lyapscan.scan("logistic", {"r": (3, 4, 9)}, output="a.h5", quiet=True) as result:
        frozen = pickle.dumps(result)
    lyapscan.scan("logistic", {"r": (2, 3, 9)}, output="a.h5", quiet=True, force=True).close()
    with pytest.raises(lyapscan.InputError, match="another result"):
        pickle.loads(frozen)["period"].load()


def test_values_may_be_numpy_and_xarray_scalars():
    r = xr.DataArray([2.5, 3.25], dims="r")
    model = {
        "equations": {"x": "r*x*(1 - x)"},
        "parameters": {"r": r[0]},
        "initial": {"x": np.array(0.3)},
    }
    assert lyapscan.orbit(model, set={"r": r.max()}, early_exit=np.True_)["period"] == 2
    result = lyapscan.scan(model, {"r": (r[0], np.float32(3.25), np.int64(2))}, quiet=True)
    assert result["period"].values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("study", "arguments", "message"),
    [
        ("logistic", {"axes": {"r": 3}}, "range of r must be a sequence"),
        ("logistic", {"axes": {"r": np.linspace(3, 4, 50)}}, "not the points themselves"),
        ("logistic", {"axes": (3, 4, 50)}, "needs its name"),
        ("logistic", {"set": ["r=3"]}, "must be a dictionary"),
        ("logistic", {"set": {"r": [3, 4]}}, "value of r must be one number"),
        ("logistic", {"output": 3}, "must be a name or a path"),
        (42, {}, "must be a name or a path"),
        ({"equations": 3}, {}, "equations must be a dictionary"),
    ],
)
def test_arguments_of_the_wrong_shape_are_explained(study, arguments, message):
    with pytest.raises(lyapscan.InputError, match=message):
        lyapscan.scan(study, **arguments)
