"""Input that could be misread, advice that must lead to the model that was meant, and outputs."""

import csv
from pathlib import Path

import h5py
import numpy as np
import pytest

from support.program import SMALL, json_of, refusal, run

CULL = """
model = {kind = "flow", state = ["N"], equations = {N = "N*(1 - N)"}, events = [%s]}
initial = {N = 0.5}
"""


def map_of(formula, q="1"):
    Path("m.toml").write_text(
        f'[model]\nkind = "map"\nstate = ["x"]\n[model.equations]\nx = "{formula}"\n'
        f"[initial]\nx = 0.5\n[parameters]\nq = {q}\n"
    )
    return "m.toml"


def rows_of(path):
    with Path(path).open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    ("pasted", "meant"),
    [
        ("8.375\u00d710\u22126", "8.375e-6"),
        ("8.375 \u00d7 10 \u22126", "8.375e-6"),
        ("2\u00b710-3", "2e-3"),
        ("2x10-3", "2e-3"),
        ("2.5 x 10^-3", "2.5e-3"),
        ("2*10\u22123", "2e-3"),
        ("2\u00d7105", "2e5"),
        ("2\u00d710\u207b\u00b3", "2e-3"),
        ("10\u221212", "1e-12"),
    ],
)
def test_a_pasted_power_of_ten_is_refused_wherever_it_stands(pasted, meant):
    advice = f"write it as {meant}."
    assert advice in refusal(["convert", map_of("q*x", f'"{pasted}"')])
    assert advice in refusal(["convert", map_of("q*x", pasted)])
    assert advice in refusal(["convert", map_of(f"x + {pasted}")])
    assert advice in refusal(["convert", "logistic", "--set", f"r={pasted}"])
    Path("m.ode").write_text(f"# {pasted}\nx'=-x+{pasted}\n")
    assert "m.ode:2: " in refusal("convert m.ode")


@pytest.mark.parametrize(
    ("text", "value"),
    [("2*10-6", 14), ("2\u00d710^\u22123", 0.002), ("2\u00d7100", 200), ("110\u22126", 104)],
)
def test_a_plain_formula_with_ten_keeps_its_value(text, value):
    assert f"q = {value}\n" in run(["convert", map_of("q*x", f'"{text}"')]).stdout


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("x(t - 2*q)", "write delay(x, 2*q)"),
        ("x(t - q - 1)", "write delay(x, lag)"),
        ("x[t-1]", "write delay(x, 1)"),
        ("x(t)", "write x alone"),
        ("q(1 - x)", "write q*(...)"),
        ("log2(x)", "write log(x)/log(2)"),
        ("log(x, 2)", "write log(x)/log(base)"),
        ("x/2q", "a/(2*b)"),
        ("sin^2(x)", "sin(x)^2"),
        ("E^x", "write exp(x)"),
        ("np.exp(x)", "leave out a module such as 'np.'"),
        ("Exp[x]", "write exp(...)"),
        ("max(x, q, 2)", "write max(a, max(b, c))"),
    ],
)
def test_advice_leads_to_the_model_that_was_meant(formula, advice):
    assert advice in refusal(["convert", map_of(formula)])


@pytest.mark.parametrize(
    ("values", "warning"),
    [
        ("0 0.25\n1 2.5", "f.tab:4: '0' is read and '0.25' is ignored"),
        ("1\n2 500", "f.tab:5: '2' is read and '500' is ignored"),
        ("1\n2\n3", "f.tab:6: this line and those after it are ignored"),
        ("1 # the first\n2\n\n# the end", ""),
    ],
)
def test_text_in_a_table_that_is_not_used_is_reported(values, warning):
    Path("f.tab").write_text(f"2\n0\n1\n{values}\n")
    Path("m.ode").write_text("table f f.tab\nx(t+1)=f(1)\n")
    errors = run("convert m.ode").stderr
    assert warning in errors if warning else errors == ""


@pytest.mark.parametrize(
    ("lines", "line"),
    [
        ("par tau=2\nx(0)=1\nx'=-x+heav(1-delay(x,tau*x))", 5),
        ("y=delay(x,x)\nx'=-y", 3),
        ("x'=-x\n\ny'=delay(y,-1)", 5),
    ],
)
def test_an_error_names_the_line_of_the_ode_file(lines, line):
    Path("m.ode").write_text(f"# a comment\n#\n{lines}\n@ delay=5\ndone\n")
    assert f"m.ode:{line}: " in refusal("orbit m.ode")


def test_an_event_of_xppaut_does_not_fire_on_leaving_zero():
    Path("m.ode").write_text("x'=1\ny'=0\nglobal 1 x-1 {x=0}\nglobal 1 x {y=y+1}\n")
    assert json_of("orbit m.ode --transient 0 --duration 10 -o o.csv")["state_max"]["y"] == 0


def test_a_command_that_ignores_events_says_so():
    Path("timed.toml").write_text(CULL % '{every = "1", set = {N = "N/10"}}')
    assert "has events at set times" in refusal("equilibria timed.toml")
    assert "events are ignored" in json_of("equilibria timed.toml --time 0")["warnings"][0]
    Path("guarded.toml").write_text(CULL % '{when = "N >= 0.8", set = {N = "N/10"}}')
    assert "events are ignored" in run("equilibria guarded.toml").stderr


@pytest.mark.parametrize(
    ("study", "extended"),
    [
        ("vigilance --transient 0 --duration 20", True),
        ("vigilance --set v=2.5 --transient 0 --duration 9000", False),
        ("vigilance --transient 100 --duration 9000", False),
    ],
)
def test_the_summary_of_an_orbit_describes_its_file(study, extended):
    summary = json_of(f"orbit {study} -o o.csv")
    x = np.array([float(row["x"]) for row in rows_of("o.csv") if row["t"] != "0"])
    assert summary["extended"] == extended
    assert summary["state_final"]["x"] == x[-1]
    for key, value in {"mean": x.mean(), "min": x.min(), "max": x.max()}.items():
        assert summary[f"state_{key}"]["x"] == pytest.approx(value, rel=1e-3)
    assert ("extended" in run(f"orbit {study}").stdout) == extended


def test_a_scan_as_csv_has_the_values_of_its_result():
    run(f"scan {SMALL} -o plane.csv")
    rows = rows_of("plane.csv")
    with h5py.File("plane.csv.h5") as result:
        assert [float(row["v"]) for row in rows] == list(np.tile(result["v"], 17))
        assert [float(row["r"]) for row in rows] == list(np.repeat(result["r"], 23))
        means = [float(row["state_mean:y"] or "nan") for row in rows]
        np.testing.assert_array_equal(means, result["state_mean"][1].ravel())
    assert {"chaotic", "fixed_point"} <= {row["regime"] for row in rows}
    assert "already holds" in run(f"scan {SMALL} -o plane.csv").stderr
    Path("mine.csv").write_text("kept")
    assert "exists" in refusal(f"scan {SMALL} -o mine.csv")
    assert "only as HDF5" in refusal(f"scan {SMALL} --shard 0/2 -o part.csv")


def test_bifurcations_and_equilibria_as_csv():
    run("bifurcations logistic --axis r=2:3.2 -o b.csv")
    [flip] = [row for row in rows_of("b.csv") if row["type"] == "flip"]
    assert (float(flip["r"]), float(flip["state:x"])) == pytest.approx((3, 2 / 3))
    run("equilibria logistic --set r=2.5 -o e.csv")
    [stable] = [row for row in rows_of("e.csv") if row["stable"] == "1"]
    assert float(stable["eigenvalue_real:1"]) == pytest.approx(-0.5)


def test_a_rare_population_that_is_not_listed_gets_a_warning():
    Path("m.ode").write_text("x'=x*(1-x/K)-x*y/(1+x)\ny'=x*y/(1+x)-y/5\np K=30\ni x=1,y=1")
    assert 'Add "x"' in json_of("orbit m.ode")["warnings"][0]
    assert "warnings" not in json_of("orbit m.ode --set K=2")
    assert "one result may be wrong" in run("scan m.ode --axis K=2:30:2 -o a.h5").stdout


def test_a_quick_option_that_does_not_do_its_work_gets_a_warning():
    plane = "scan logistic --axis r=3.2:4:3 -o a.h5 --force --target-error"
    assert "above target_error in 2 of the chaotic cells" in run(f"{plane} 1e-4").stdout
    assert "target_error" not in run(f"{plane} 0.05").stdout
    assert json_of("info a.h5")["target_error"] == 0.05
    assert "no effect with keep" in run(f"{plane} 0.05 --keep 4").stderr
    Path("m.ode").write_text("x'=-x+cos(t)")
    assert "has no effect" in run("orbit m.ode --precision mixed").stderr


def test_a_delay_cycle_of_few_laps_that_cannot_run_on_gets_a_warning():
    short = "hutchinson --set r=4 --transient 76 --duration 72"
    stopped = json_of(f"orbit {short} --extend 1")
    assert stopped["regime"] == "periodic"
    assert "only a few laps" in stopped["warnings"][0]
    assert "warnings" not in json_of(f"orbit {short}")
    said = run(f"scan {short} --extend 1 --axis tau=0.1:1:2 -o a.h5").stdout
    assert "the means of one result may be rough" in said


@pytest.mark.parametrize("births", ["max(0, 3*x*(1 - x))", "max(3*x*(1 - x), 0)"])
def test_a_kink_at_extinction_has_the_slope_of_the_living_side(births):
    Path("m.toml").write_text(
        "model = {kind = 'flow', state = ['x'], positive = ['x'], "
        f"equations.x = '{births} - x'}}\ninitial.x = 0.5\n"
    )
    found = json_of("equilibria m.toml")["equilibria"]
    assert [each["type"] for each in found if each["state"]["x"] == 0] == ["unstable_node"]
