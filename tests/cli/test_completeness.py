"""Diagrams with crossings, tori and impulses, and what they say of their own completeness."""

import csv
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import lyapscan
from support.program import ROOT, json_of, refusal, run

MODELS = ROOT / "tests" / "bench" / "diagrams"
SEASONAL = f"bifurcations {MODELS}/seasonal-predator.toml --cycles --period 2"
SINGULAR = "bifurcations fear --set k=0.1 --axis a=0.01:6 --axis b=0.1:25 --check 30"


def places(found, kind, name):
    return [point["parameters"][name] for point in found["points"] if point["type"] == kind]


def with_impulses(equations, events, parameters):
    lines = ["[model]", 'kind = "flow"', f"state = {list(equations)}"]
    lines += [f"positive = {list(equations)}", "[model.equations]"]
    lines += [f'{name} = "{rate}"' for name, rate in equations.items()]
    lines += [f"[[model.events]]\n{event}" for event in events]
    lines += ["[parameters]", *parameters.split(), "[initial]"]
    lines += [f"{name} = {1 / len(equations)}" for name in equations]
    Path("model.toml").write_text("\n".join(lines))
    return "bifurcations model.toml"


def test_a_zoomed_window_has_the_curves_of_the_wide_one():
    wide = json_of(f"{SEASONAL} --axis eps=0.01:0.95 --axis b0=0.15:0.5 --check 16")
    zoomed = json_of(f"{SEASONAL} --axis eps=0.5:0.9 --axis b0=0.16:0.22 --check 16")
    kinds = Counter((curve["type"], curve["period"]) for curve in zoomed["curves"])
    assert kinds == Counter([("cycle_flip", 1), ("cycle_flip", 2), ("cycle_fold", 2), ("torus", 2)])
    for found in (wide, zoomed):
        assert found["warnings"] == []
        (torus,) = (c for c in found["curves"] if (c["type"], c["period"]) == ("torus", 2))
        order = np.argsort(torus["parameters"]["eps"])
        eps, b0 = (np.array(torus["parameters"][name])[order] for name in ("eps", "b0"))
        assert np.interp(0.68, eps, b0) == pytest.approx(0.177339, abs=3e-5)
        resonances = [point["type"] for point in found["points"] if point["period"] == 2]
        assert sorted(resonances) == [f"resonance_1_{q}" for q in range(1, 5)]


def test_a_doubled_branch_names_the_flip_on_which_it_ends():
    found = json_of(f"{SEASONAL} --set eps=0.68 --axis b0=0.15:0.5")
    assert places(found, "cycle_flip", "b0").count(pytest.approx(0.23115059, abs=1e-7)) == 1
    assert places(found, "torus", "b0") == [pytest.approx(0.177339, abs=1e-6)]


def test_the_branches_beyond_a_broken_symmetry_are_followed():
    """The values are those of the demonstration `tor` of AUTO-07p."""
    found = json_of(f"bifurcations {MODELS}/circuit.toml --axis nu=-0.9:-0.4 --cycles --period 1")
    # An asymmetric cycle and its mirror image have their bifurcations at the same value.
    for kind, value, count in [
        ("cycle_crossing", -0.587029, 1),
        ("torus", -0.591650, 2),
        ("cycle_flip", -0.614955, 2),
    ]:
        assert places(found, kind, "nu").count(pytest.approx(value, abs=1e-6)) == count
    assert pytest.approx(-0.799899, abs=1e-6) in places(found, "cycle_fold", "nu")


@pytest.mark.parametrize(
    ("delay", "critical", "frequency"),
    [("tau2", 0.21755262, 1.23451111), ("tau1", 0.61667559, 1.60953837)],
)
def test_each_of_two_delays_has_its_critical_value(delay, critical, frequency):
    Path("model.toml").write_text("""
        [model]
        kind = "flow"
        state = ["x", "y"]
        positive = ["x", "y"]
        define.F = "0.045*0.55*x/(1 + 0.045*0.55*0.0437*x)"
        equations.x = "2.65*x*(1 - delay(x, tau1)/898) - F*y"
        equations.y = "y*(0.215*delay(F, tau2) - 1.06)"
        [parameters]
        tau1 = 0
        tau2 = 0
        [initial]
        x = 30
        y = 5.83""")
    points = json_of(f"bifurcations model.toml --axis {delay}=0:1 --check 0")["points"]
    (hopf,) = (point for point in points if point["type"] == "hopf" and point["state"]["y"] > 0)
    assert hopf["parameters"][delay] == pytest.approx(critical, abs=1e-8)
    assert abs(hopf["eigenvalues"][0][1]) == pytest.approx(frequency, abs=1e-7)


def test_a_culled_population_dies_out_on_a_curve():
    command = with_impulses({"x": "x*(1 - x)"}, ['every = "T"\nset.x = "(1 - p)*x"'], "T=1 p=0.3")
    (curve,) = json_of(f"{command} --axis p=0:1 --axis T=0.05:3")["curves"]
    p, time = (np.array(curve["parameters"][name]) for name in ("p", "T"))
    assert curve["type"] == "cycle_crossing"
    assert (time.min(), time.max()) == (0.05, 3)
    np.testing.assert_allclose(time, -np.log(1 - p), atol=1e-9)

    for branch in json_of(f"{command} --axis T=0.1:3")["curves"]:
        decay = np.exp(-np.array(branch["parameters"]["T"]))
        present = max(branch["state"]["x"]) > 0
        after_cull = (0.7 - decay) / (1 - decay) if present else 0
        np.testing.assert_allclose(branch["state"]["x"], after_cull, atol=1e-7)
        multipliers = np.array(branch["multipliers"])[:, 0, 0]
        np.testing.assert_allclose(multipliers, (decay / 0.7) ** (1 if present else -1), rtol=1e-6)


def test_impulses_at_two_moments_agree_with_another_integrator():
    events = ['every = "T"\nfirst = "l*T"\nset = { x = "0.5*x", y = "0.6*y" }']
    events += ['every = "T"\nset.y = "y + 0.8"']
    equations = {"x": "x*(1 - x - y)", "y": "y*(0.5*x - 0.4)"}
    command = with_impulses(equations, events, "T=4 l=0.5")

    def rates(_, state):
        x, y = state
        return x * (1 - x - y), y * (0.5 * x - 0.4)

    def one_period(state, share):
        state = solve_ivp(rates, (0, 4 * share), state, rtol=1e-12, atol=1e-14).y[:, -1]
        state = solve_ivp(rates, (4 * share, 4), state * (0.5, 0.6), rtol=1e-12, atol=1e-14)
        return state.y[:, -1] + (0, 0.8)

    branches = json_of(f"{command} --axis l=0.1:0.9")["curves"]
    (branch,) = (each for each in branches if min(each["state"]["x"]) > 0)
    for k in (0, len(branch["stable"]) // 2, -1):
        state = np.array([branch["state"][name][k] for name in "xy"])
        share = branch["parameters"]["l"][k]
        np.testing.assert_allclose(one_period(state, share), state, rtol=1e-7)
        slopes = [
            (one_period(state + step, share) - one_period(state - step, share)) / 2e-5
            for step in 1e-5 * np.eye(2)
        ]
        multipliers = np.array(branch["multipliers"][k]) @ (1, 1j)
        expected = np.linalg.eigvals(slopes)
        np.testing.assert_allclose(np.sort(multipliers), np.sort(expected), atol=1e-5)
    warnings = json_of(f"{command} --axis l=0.1:1.5")["warnings"]
    assert any("passes another or the end of the period" in warning for warning in warnings)


def test_pulse_vaccination_holds_the_total_and_has_its_threshold():
    equations = {"S": "0.02*(I + R) - 1800*S*I", "I": "I*(1800*S - 100.02)", "R": "100*I - 0.02*R"}
    events = ['every = "T"\nset = { S = "(1 - p)*S", R = "R + p*S" }']
    command = with_impulses(equations, events, "T=2 p=0.8")
    (threshold,) = places(json_of(f"{command} --axis T=3:5 --period 1"), "cycle_crossing", "T")
    # Without disease S relaxes to 1 between pulses. The disease invades where its mean is 1/R0.
    decay = np.exp(-0.02 * threshold)
    mean = 1 - 0.8 / (1 - 0.2 * decay) * (1 - decay) / (0.02 * threshold)
    assert mean == pytest.approx(100.02 / 1800, rel=1e-7)


def test_periods_that_change_their_ratio_are_refused():
    events = ['every = "T"\nset.x = "0.7*x"']
    command = with_impulses({"x": "x*(1 + sin(2*pi*t) - x)"}, events, "T=1")
    assert "fixed ratio" in refusal(f"{command} --axis T=0.5:2")


@pytest.mark.parametrize("suffix", ["h5", "json"])
def test_unexplained_edges_are_reported_and_marked(suffix):
    """The equilibrium runs into the singular origin at a = 5, which is no bifurcation."""
    found = json_of(f"{SINGULAR} -o curves.{suffix}")
    assert sorted(curve["type"] for curve in found["curves"]) == ["flip", "neimark_sacker"]
    assert any("may be incomplete" in warning for warning in found["warnings"])
    edges = found["check"]["edges"]["unexplained"]
    np.testing.assert_allclose(edges["a"], 5, atol=6 / 29)
    ax = lyapscan.plot.curves(f"curves.{suffix}")
    (marks,) = (line for line in ax.lines if line.get_label() == "unexplained edge")
    assert (list(marks.get_xdata()), list(marks.get_ydata())) == (edges["a"], edges["b"])


def test_the_check_is_in_the_table_and_can_be_turned_off():
    printed = run(f"{SINGULAR} -o curves.csv").stdout
    with Path("curves.csv").open() as file:
        count = sum(row["type"] == "unexplained_edge" for row in csv.DictReader(file))
    assert f" {count} unexplained\n" in printed
    assert "edge_reason" not in lyapscan.bifurcations("logistic", {"r": (1, 4)}, check=0)
    assert "two points" in refusal("bifurcations logistic --axis r=1:4 --check 1")
