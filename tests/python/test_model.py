"""A model that is kept ready in the process."""

import inspect
import multiprocessing
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import joblib
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lyapscan
from support.program import ROOT, run

GROWTH = {
    "kind": "flow",
    "equations": {"x": "r*x*(1 - x)"},
    "parameters": {"r": 1},
    "initial": {"x": 0.1},
    "observe": {"room": "1 - x"},
}


def logistic_curve(t, r=1, x=0.1):
    return 1 / (1 + (1 / x - 1) * np.exp(-r * np.asarray(t)))


def test_trajectories_follow_the_closed_form():
    model, random = lyapscan.Model(GROWTH), np.random.default_rng(1)
    times, rates = np.r_[0, random.uniform(0, 12, 40), 0], random.uniform(0.1, 3, 70)
    many = model.trajectory(times, set={"r": rates, "x": 0.2}, observables=True)
    expected = logistic_curve(times, rates[:, None], 0.2)
    np.testing.assert_allclose(many, np.stack([expected, 1 - expected], axis=-1), atol=1e-6)
    assert (model.trajectory(times, set={"r": rates[5], "x": 0.2}) == many[5, :, :1]).all()
    fine = model.trajectory(times, tolerance=1e-12)
    np.testing.assert_allclose(fine[:, 0], logistic_curve(times), rtol=1e-10)
    assert model.trajectory([]).shape == (0, 1)


def test_a_map_keeps_its_exact_steps_and_makes_room_for_a_delay():
    lagged = {"equations": {"x": "delay(x, n) + 1"}, "parameters": {"n": 1}, "initial": {"x": 0}}
    model = lyapscan.Model(lagged)
    assert model.trajectory([5, 0, 9000], set={"n": 0}).ravel().tolist() == [5, 0, 9000]
    assert model.trajectory([3001, 3002], set={"n": 3000}).ravel().tolist() == [1, 2]


def test_a_timed_event_acts_just_after_its_time():
    halved = {**GROWTH, "events": [{"every": 1, "set": {"x": "x/2"}}], "parameters": {"r": 0}}
    model = lyapscan.Model(halved)
    for last in (3, 3.5, 16, 17.3):
        assert model.trajectory([1, 1.001, 2, 3, last])[:4, 0].tolist() == [0.1, 0.05, 0.05, 0.025]


def test_a_trajectory_beyond_a_table_is_reported():
    Path("rain.csv").write_text("0,1\n2,3\n")
    rained = {"kind": "flow", "tables": {"rain": "rain.csv"}, "equations": {"x": "rain(t)"}}
    model = lyapscan.Model({**rained, "initial": {"x": 0}})
    assert model.trajectory([2]).item() == pytest.approx(4)
    with pytest.warns(RuntimeWarning, match="rain"):
        assert model.trajectory([3]).item() == pytest.approx(7)


def test_the_study_of_a_result_cannot_name_a_file():
    lyapscan.scan("logistic", "r=2:3:2", output="a.h5", quiet=True).close()
    Path("p.csv").write_text("r\n2\n")
    with h5py.File("a.h5", "r+") as file:
        file.attrs["study"] = 'extends = "logistic"\n[scan]\npoints = "p.csv"'
    with pytest.raises(lyapscan.InputError, match="no file can be read here"):
        lyapscan.Model("a.h5")


def test_a_frames_index_and_a_models_keywords_are_not_lost():
    model = lyapscan.Model("logistic", max_period=1, extend=1, quiet=True)
    frame = pd.DataFrame({"r": [2.5, 3.2], "plot_id": [7, 4]}).set_index("r")
    for result in (model.run(frame), lyapscan.scan(model, points=frame)):
        assert result.period.values.tolist() == [1, 0]
        assert result.plot_id.astype(int).values.tolist() == [7, 4]


def test_an_escape_is_reported():
    model = lyapscan.Model(lambda t, y: y**2, initial=[1])
    with pytest.warns(RuntimeWarning, match="ended early .diverged"):
        values = model.trajectory([0.5, 2])
    np.testing.assert_allclose(values[:, 0], [2, np.nan], rtol=1e-6)


@pytest.mark.parametrize("study", ["vigilance", "rossler", "noisy-ricker"])
def test_results_in_the_process_are_those_of_the_program(study, monkeypatch):
    name = next(iter(lyapscan.Model(study).parameters))
    short = {"transient": 50, "duration": 100, "keep": 3, "quiet": True}
    points = pd.DataFrame({name: [0.2, 0.3], "site": ["a", "b"]})
    scan = lyapscan.scan(study, points=points, output="scan.h5", **short)
    orbit = lyapscan.orbit(study, output="orbit.h5", **short)
    monkeypatch.setattr(subprocess, "Popen", None)
    xr.testing.assert_identical(lyapscan.scan(study, points=points, **short), scan)
    xr.testing.assert_identical(lyapscan.orbit(study, **short), orbit)
    xr.testing.assert_equal(lyapscan.Model(study).run(points, **short), scan)
    xr.testing.assert_equal(lyapscan.Model("scan.h5").run(), scan)


def test_a_model_serves_threads_workers_and_other_functions():
    Path("m.toml").write_text('extends = "logistic"')
    model = lyapscan.Model("m.toml", set={"x": 0.25}, max_period=8)
    Path("m.toml").unlink()
    assert model.trajectory([1], set={"r": 2}).item() == 0.375
    points = [{"r": [r]} for r in (2.5, 3.2, 3.5)]
    with ThreadPoolExecutor(3) as threads, multiprocessing.get_context("fork").Pool(2) as forks:
        for results in (threads.map(model.run, points), forks.map(model.run, points)):
            assert [result.period.item() for result in results] == [1, 2, 4]
    results = joblib.Parallel(2)(joblib.delayed(model.run)(each) for each in points)
    assert [result.period.item() for result in results] == [1, 2, 4]
    assert pickle.loads(pickle.dumps(model)).initial == {"x": 0.25}
    assert lyapscan.equilibria(model, set={"r": 2}).equilibrium_state.max() == 0.5


@pytest.mark.parametrize("method", ["run", "trajectory"])
def test_other_threads_run_meanwhile_and_ctrl_c_stops_it(method):
    model = lyapscan.Model("logistic", quiet=True)
    endless = {
        "run": lambda: model.run({"r": [3.99]}, duration=1e12),
        "trajectory": lambda: model.trajectory([1e12], set={"r": 3.99}),
    }[method]
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
        with pytest.raises(KeyboardInterrupt):
            endless()
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert model.run({"r": [3.2]}).period == 2


def test_a_long_run_shows_a_bar_unless_it_is_quiet(monkeypatch, capsys):
    monkeypatch.setattr(lyapscan._engine, "SILENT_SECONDS", 0)
    model, points = lyapscan.Model("logistic"), {"r": np.linspace(3.9, 4, 200)}
    model.run(points, duration=1e6, quiet=True)
    assert capsys.readouterr().err == ""
    model.run(points, duration=1e6)
    assert re.search(r"lyapscan: +\d+% \|", capsys.readouterr().err)


def test_python_can_end_while_a_model_is_being_compiled(tmp_path):
    code = "import lyapscan, numpy; m = lyapscan.Model('vigilance', backend='cpu')\n"
    code += "import signal; signal.signal(signal.SIGALRM, lambda *_: exit()); signal.alarm(2)\n"
    code += "m.run({'r': numpy.linspace(3, 3.5, 500000), 'v': 0.1})"
    variables = {"PYTHONPATH": str(ROOT / "python"), "LYAPSCAN_CACHE": str(tmp_path / "cache")}
    assert subprocess.run([sys.executable, "-c", code], env=os.environ | variables).returncode == 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.run({"rr": [1]}), "did you mean 'r'"),
        (lambda m: m.run({"r": [1, 2], "x": [1, 2, 3]}), "r has 2, x has 3"),
        (lambda m: m.run({"r": [np.nan]}), "finite"),
        (lambda m: m.run({"r": ["many"]}), "real numbers"),
        (lambda m: m.run({"r": [1]}, durtion=5), "did you mean 'duration'"),
        (lambda m: m.run({"r": [1]}, duration=-5), "duration must be"),
        (lambda m: m.run({"r": [1], "regime": ["a"]}), "also the name of a dataset"),
        (lambda m: m.run({"r": [1]}, set={"xx": "0.5"}), "did you mean 'x'"),
        (lambda m: m.run(np.ones((3, 2))), "must be a dictionary"),
        (lambda m: m.trajectory([-1]), "from 0 to"),
        (lambda m: m.trajectory([1], set={"r x": 1}), "neither a parameter"),
    ],
)
def test_bad_calls_are_explained(call, message):
    with pytest.raises(lyapscan.InputError, match=message):
        call(lyapscan.Model(GROWTH))


def test_three_values_that_are_read_as_a_range_get_a_warning():
    with pytest.warns(UserWarning, match=r"lyapscan.values\(\[2, 3, 4\]\)") as caught:
        assert lyapscan.scan("logistic", {"r": [2, 3, 4]}).sizes["r"] == 4
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert lyapscan.scan("logistic", {"r": (2, 3, 4)}).sizes["r"] == 4
        assert lyapscan.scan("logistic", {"r": [2, 4, 3]}).sizes["r"] == 3
    assert lyapscan.scan("logistic", {"r": lyapscan.values([2, 3, 4])}).sizes["r"] == 3
    assert lyapscan.scan("logistic", {"r": lyapscan.values([2])}).sizes["r"] == 1
    with pytest.raises(lyapscan.InputError, match=r"lyapscan\.values"):
        lyapscan.scan("logistic", {"r": [2, 3, 3.5]})


@pytest.mark.parametrize(
    "name",
    [
        "scan",
        "orbit",
        "basins",
        "stability",
        "bifurcations",
        "equilibria",
        "invasion",
        "cycles",
        "find",
    ],
)
def test_the_keywords_are_the_options(name):
    function = getattr(lyapscan, name)
    listed = run(f"{name} --help").stdout.split("Example:")[0]
    options = {
        o.replace("-", "_") for o in re.findall(r"^  (?:-\w,)?--([a-z-]+)", listed, re.MULTILINE)
    }
    keywords = {
        k for k, p in inspect.signature(function).parameters.items() if p.kind == p.KEYWORD_ONLY
    }
    unused = {"help", "json", "axis", "start"} | (
        {"points", "vary", "samples"} if name == "basins" else set()
    )
    assert keywords == options - unused
    assert all(f"{keyword}: " in function.__doc__ for keyword in keywords - {"set"})
