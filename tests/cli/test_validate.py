import json
from pathlib import Path

import h5py
import pytest

from support.program import DATA, SMALL, bits, json_of, run


def test_the_sample_covers_every_regime():
    regimes = json_of(f"scan {SMALL} -o a.h5")["regimes"]
    report = json_of("validate a.h5 --cells 12")
    assert report["passed"]
    assert report["regimes"].keys() == regimes.keys()


@pytest.mark.parametrize(
    "dataset", ["lyapunov_max", "kaplan_yorke", "period", "regime", "state_mean", "v"]
)
def test_one_altered_value_fails(dataset):
    run(f"scan {SMALL} -o a.h5")
    with h5py.File("a.h5", "r+") as result:
        values = result[dataset][()]
        values.flat[20] += 1 if values.dtype.kind == "i" else 1e-12
        result[dataset][()] = values
    assert "FAILED" in run("validate a.h5 --cells all --reference-cells 1", status=1).stdout


@pytest.mark.parametrize(
    "scan",
    [
        f"{SMALL} --backend reference",
        f"{SMALL} --precision single",
        f"{SMALL} --shard 1/3",
        f"{SMALL} --starts 2",
        "vigilance --axis v=0.1:0.25:20 --set r=2.659 --follow both",
        "rossler --axis c=2:6:8 --transient 300 --duration 600",
    ],
)
def test_other_kinds_of_scan_pass(scan):
    run(f"scan {scan} -o a.h5")
    assert json_of("validate a.h5 --cells 30")["passed"]


def test_a_chaotic_transient_is_sensitive_not_wrong():
    bistable = "vigilance --set r=2.525 --set v=0.046"
    run(f"scan {bistable} --axis x=5:15:60 --duration 2000 --precision single -o a.h5")
    counts = json_of("validate a.h5")["regimes"]["periodic"]
    assert counts["sensitive"] > 0
    assert counts["differ"] == 0


def test_another_decided_regime_fails_though_the_exponents_agree():
    Path("forced.ode").write_text("x'=-x+sin(w*t)\np w=1")
    run("scan forced.ode --axis w=1:2:2 --duration 100 -o a.h5")
    assert json_of("validate a.h5")["passed"]
    with h5py.File("a.h5", "r+") as result:
        result.attrs.modify("numerics", "of another version")
        result["regime"][0], result["period"][0], result["lyapunov_error"][0] = 3, 0, 1e-3
        result["forcing_cycles"][0] = 0
    assert "quasiperiodic against periodic" in run("validate a.h5", status=1).stdout


PARASITOID = """
[model]
kind = "map"
state = ["x", "y"]
positive = ["x", "y"]
equations = {x = "x*exp(r*(1 - x) - a*y)", y = "x*%s"}
[parameters]
r = 0.2
a = 8
[initial]
x = 0.5
y = 0.2
"""


def test_a_term_that_cancels_gives_the_plane_of_expm1():
    for name, term in {"written": "(1 - exp(-a*y))", "exact": "(-expm1(-a*y))"}.items():
        Path(f"{name}.toml").write_text(PARASITOID % term)
        run(f"scan {name}.toml --axis r=0.2:4:12 --axis a=0.5:12:12 -o {name}.h5")
    for dataset in ("regime", "period", "extinct"):
        assert bits("written.h5")[dataset] == bits("exact.h5")[dataset]


def test_the_reference_finds_an_extinction_that_rounding_made():
    """The file comes from a release that let 1 - exp(-a*y) round to 0."""
    done = run(["validate", DATA / "rounded-parasitoid.h5", "--json"], status=1)
    report = json.loads(done.stdout)
    assert report["regimes"]["unstable_cycle"]["differ"] == 3
    assert "lyapscan scan" in str(report["advice"])


def test_a_collapse_that_the_reference_cannot_decide_is_no_failure():
    run("scan fear --axis b=13:25:12 --axis c=0.5:1:12 --set k=0.9 --set a=2.5 -o a.h5")
    assert "collapsed" in json_of("validate a.h5 --reference-cells 24")["regimes"]


def planes():
    studies = json_of("models")["studies"]
    others = ("basins", "stability", "hybrid-control", "exponential-control", "curves", "noisy")
    others += ("hutchinson", "mackey-glass", "gestation", "ricker-ring")  # tested on their own
    return [s for s in studies if len(s["axes"]) == 2 and not any(w in s["name"] for w in others)]


@pytest.mark.parametrize("part", range(3))
def test_shipped_planes_are_decided_and_valid(part):
    for study in planes()[part::3]:
        # Inside the edges, since one of them is a bifurcation line in the fear planes.
        axes = ""
        for axis in study["axes"]:
            name, low, high, _, *log = axis.replace("=", ":").split(":")
            margin = (float(high) - float(low)) / 50
            points = 8 if study["kind"] == "flow" else 24
            axes += f" --axis {name}={float(low) + margin}:{float(high) - margin}:{points}"
            axes += ":log" if log else ""
        regimes = json_of(f"scan {study['name']}{axes} -o a.h5 --force")["regimes"]
        assert regimes.get("undecided", 0) <= max(1, 0.01 * sum(regimes.values())), study["name"]
        slow = " --reference-cells 2" if study["kind"] == "flow" else ""
        assert json_of(f"validate a.h5 --cells 10{slow}")["passed"], study["name"]
