"""Invasion, labels of attractors, settling times, unstable cycles and counterexamples."""

import re
import shlex
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad, solve_ivp

import lyapscan
from support.program import ROOT, bits, json_of, refusal, run

RICKER = ("map", {"x": "x*exp(r*(1 - x))"}, "r=1")


def model(kind, equations, parameters, initial=0.3, head="", tail=""):
    names = list(equations)
    starts = np.broadcast_to(initial, len(names))
    lines = ["[model]", f'kind = "{kind}"', f"state = {names}", f"positive = {names}", head]
    lines += ["[model.equations]", *(f'{name} = "{text}"' for name, text in equations.items())]
    lines += [tail, "[parameters]", *parameters.split(), "[initial]"]
    lines += [f"{name} = {start}" for name, start in zip(names, starts, strict=True)]
    Path("model.toml").write_text("\n".join(lines))
    return "model.toml"


def rates_of(found):
    return {"+".join(each["residents"]): each["rates"] for each in found["communities"]}


@pytest.mark.parametrize(
    ("values", "rate"), [("", 1.73), ("--set r=4 --set a=1.4 --set v=0.2", 0.0730769)]
)
def test_a_predator_invades_chaotic_prey(values, rate):
    found = json_of(f"invasion vigilance {values}")
    assert rates_of(found)["x"]["y"] == pytest.approx(rate, abs=2e-4)
    assert (found["permanent"], found["reason"]) == ("yes", "invaded_under_chaos")

    orbit = json_of(f"orbit vigilance {values} --set y=0")
    assert orbit["invasion_rates"]["y"] == pytest.approx(rate, abs=2e-4)
    assert (orbit["residents"]["regime"], orbit["residents"]["kaplan_yorke"]) == ("chaotic", 1)
    result = lyapscan.orbit("vigilance", [{"y": 0}, {"y": 1}])
    np.testing.assert_allclose(result.invasion_rate.sel(state="y"), [1.73, np.nan], atol=2e-4)
    assert lyapscan.names_of(result.resident_regime)[0] == "chaotic"
    assert "regime      chaotic" in run(f"orbit vigilance {values} --set y=0").stdout


def test_a_plane_of_permanence_has_its_exact_boundary_also_from_shards():
    plane = "invasion vigilance --axis v=0:7.5:41 --axis r=0.013:1.5:37"
    run(f"{plane} -o whole.h5 --plot whole.png")
    with lyapscan.open("whole.h5") as result:
        expected = xr.where(result.v < (70 * result.r - 37) / 13, "yes", "no").transpose("r", "v")
        np.testing.assert_array_equal(lyapscan.names_of(result.permanent), expected)
        legend = lyapscan.plot.field(result, "permanent").get_legend()
    assert "y invades x" in [text.get_text() for text in legend.get_texts()]
    for part in range(2):
        run(f"{plane} --shard {part}/2 -o part{part}.h5")
    run("merge part0.h5 part1.h5 -o merged.h5")
    assert bits("merged.h5") == bits("whole.h5")


def test_two_competitors_are_permanent_if_each_invades():
    study = model("flow", {"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"}, "a=0.5 b=0.3")
    result = lyapscan.invasion(study, vary={"a": (0.1, 2), "b": (0.1, 2)}, samples=40)
    rate = result.invasion_rate
    np.testing.assert_allclose(rate.sel(community="y", species="x"), 1 - result.a, atol=1e-6)
    np.testing.assert_allclose(rate.sel(community="x", species="y"), 1 - result.b, atol=1e-6)
    expected = np.where((result.a < 1) & (result.b < 1), "yes", "no")
    np.testing.assert_array_equal(lyapscan.names_of(result.permanent), expected)
    on_the_line = lyapscan.invasion(study, set={"a": 1})
    assert lyapscan.names_of(on_the_line.permanent).item() == "unknown"


@pytest.mark.parametrize("b", [1.2, 1.8])
def test_the_criterion_is_silent_on_a_cycle_of_three_competitors(b):
    cyclic = {p: f"{p}*(1 - {p} - a*{q} - b*{r})" for p, q, r in ("xyz", "yzx", "zxy")}
    found = json_of(f"invasion {model('flow', cyclic, f'a=0.5 b={b}', (0.3, 0.2, 0.1))}")
    assert (found["permanent"], found["reason"]) == ("unknown", "cycle")


def test_a_parasitoid_keeps_its_digits_when_rare():
    equations = {"x": "x*exp(0.2*(1 - x) - a*y)", "y": "x*(1 - exp(-a*y))"}
    found = json_of(f"invasion {model('map', equations, 'a=8')}")
    assert rates_of(found)["x"]["y"] == pytest.approx(np.log(8))


def test_stages_grow_at_the_largest_eigenvalue_of_their_block():
    equations = {"x": "x*exp(1 - x - a)", "j": "c*x*a", "a": "0.4*j + 0.3*a"}
    found = json_of(f"invasion {model('map', equations, 'c=3')}")
    largest = np.linalg.eigvals([[0, 3], [0.4, 0.3]]).max()
    assert rates_of(found)["x"]["j"] == pytest.approx(np.log(largest))


def test_seasons_and_impulses_count_in_a_rate():
    equations = {"x": "x*(1 + 0.5*sin(2*pi*t) - x - y)", "y": "y*(x*x - 0.2)"}
    pulses = '[[model.events]]\nevery = "1"\nset.y = "(1 - p)*y"'
    found = json_of(f"invasion {model('flow', equations, 'p=0.3', tail=pulses)}")

    def prey(t, x):
        return x * (1 + 0.5 * np.sin(2 * np.pi * t) - x)

    orbit = solve_ivp(prey, (0, 31), [1], dense_output=True, rtol=1e-10, atol=1e-12).sol
    expected = quad(lambda t: orbit(t)[0] ** 2, 30, 31)[0] - 0.2 + np.log(0.7)
    assert rates_of(found)["x"]["y"] == pytest.approx(expected, abs=1e-5)


def test_white_noise_lowers_a_rate_by_half_its_variance():
    equations = {"x": "x*(1 - x - 0.5*y) + s*x*u", "y": "y*(1 - y - 0.3*x) + s*y*w"}
    study = model("flow", equations, "s=0.8", head='noise = ["u", "w"]')
    found = json_of(f"invasion {study} --realisations 8")
    (alone,) = (each for each in found["communities"] if each["residents"] == ["x"])
    assert alone["errors"]["y"] < 0.02
    assert alone["rates"]["y"] == pytest.approx(0.68 * 0.7, abs=4 * alone["errors"]["y"])


def test_only_an_attractor_gives_a_rate():
    # The mean of ln x is -0.63 on the chaos of this host, but 0 on the equilibrium where it starts.
    equations = {"x": "x*exp(3*(1 - x) - y)", "y": "1.5*x*(1 - exp(-y))"}
    assert json_of(f"invasion {model('map', equations, 'a=1', 1)} --starts 0")["permanent"] == "no"

    # The hosts take 20,000 days to recover their numbers, which is longer than the run.
    equations = {"S": "5e-5*(1 - S) - b*S*I", "I": "I*(b*S - 0.2)"}
    study = model("flow", equations, "b=0.22", (0.5, 0.01))
    assert json_of(f"invasion {study} --transient 500 --duration 2000")["permanent"] == "unknown"


def test_a_resident_with_two_attractors_must_be_invaded_on_both():
    equations = {"x": "x*(1 - x)*(2 - x)*(3 - x)", "y": "y*(x - 2.5 - y)"}
    study = model("flow", equations, "a=1", 4)
    assert json_of(f"invasion {study} --starts 0")["permanent"] == "yes"
    found = json_of(f"invasion {study}")
    assert (found["permanent"], rates_of(found)["x"]["y"]) == ("no", pytest.approx(-1.5))


def test_what_has_no_invasion_rate_is_said():
    assert json_of("invasion fear")["reason"] == "ratio_dependent"
    assert "its own past" in refusal("invasion gestation")
    root = model("flow", {"x": "x*(1 - x) - sqrt(x)*y", "y": "y*(sqrt(x) - m)"}, "m=0.6")
    assert "no invasion rate" in refusal(f"invasion {root}")
    assert "no species" in refusal("invasion lorenz")
    assert "--output" in refusal("invasion vigilance --axis v=0:1:3")


def competitors():
    page = (ROOT / "docs" / "attractors.md").read_text()
    Path("two.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    return "scan two.toml --axis A=8:12.4:24 --axis rho=0.001:0.15:12 --starts 16"


def test_cycles_with_equal_means_keep_their_labels_also_across_shards():
    plane = competitors()
    run(f"{plane} -o whole.h5")
    with lyapscan.open("whole.h5") as result:
        phase, labels = result.basin_phase, result.basin_label.values
        in_phase = abs(phase.sel(state="x") - phase.sel(state="y")).values < 0.3
        cycles = result.basin_period.values == 2
        assert set(labels[cycles & in_phase]) == {1}
        assert set(labels[cycles & ~in_phase]) == {2}
        assert "1 + 2" in [
            text.get_text()
            for text in lyapscan.plot.field(result, "coexistence").get_legend().get_texts()
        ]
        assert len(lyapscan.plot.figure(result, ["region:2"]).axes) == 1
        axes = {"A": (8, 12.4, 24), "rho": (0.001, 0.15, 12)}
        np.testing.assert_array_equal(
            lyapscan.scan("two.toml", axes, starts=16).basin_label, labels
        )
    for part in range(3):
        run(f"{plane} --shard {part}/3 -o part{part}.h5")
    run("merge part0.h5 part1.h5 part2.h5 -o merged.h5")
    assert bits("merged.h5") == bits("whole.h5")


def test_two_wells_keep_their_labels_up_to_their_folds():
    study = {
        "model": {"kind": "flow", "state": ["x"], "equations": {"x": "a + x - x^3"}},
        "parameters": {"a": 0},
        "initial": {"x": 0.1},
        "box": {"x": [-2, 2]},
    }
    result = lyapscan.scan(study, {"a": (-1, 1, 60)}, starts=16)
    labels, means = result.basin_label.values, result.basin_mean.sel(state="x").values
    assert len(set(labels[means > 0])) == len(set(labels[means < 0])) == 1
    assert set(labels.ravel()) == {0, 1, 2}


def test_settling_times_have_their_closed_forms():
    logistic = model("flow", {"x": "r*x*(1 - x)"}, "r=1", 0.1)
    result = lyapscan.scan(logistic, ["r=0.05:50:7:log"], settle=0.01)
    np.testing.assert_allclose(result.settling_time, np.log(891) / result.r, rtol=2e-4)
    assert "settling_time" not in lyapscan.scan(logistic, ["r=1:2:2"])

    halving = model("map", {"x": "1 + (x - 1)*c"}, "c=0.5", 0)
    assert json_of(f"orbit {halving} --settle 0.01")["settling_time"] == 7
    result = lyapscan.scan(halving, ["c=0.3,0.9,0.999,0.99998"], settle=0.01)
    np.testing.assert_array_equal(result.settling_time, np.ceil(np.log(0.01) / np.log(result.c)))
    starts = lyapscan.basins(halving, ["x=1,1.005,3"], settle=0.01)
    assert starts.settling_time.values.tolist() == [0, 0, 8]


def test_the_settling_time_on_a_cycle_of_a_map_is_that_of_plain_iteration():
    result = lyapscan.scan("logistic", ["r=3.2,3.5,3.835,3.9"], set={"x": 0.3}, settle=1e-3)
    assert np.isnan(result.settling_time[-1])
    for r, time in zip(result.r.values[:-1], result.settling_time.values, strict=False):
        orbit = [0.3]
        for _ in range(3000):
            orbit.append(r * orbit[-1] * (1 - orbit[-1]))
        cycle = np.array(orbit[-12:])
        distances = abs(np.subtract.outer(orbit, cycle)).min(axis=1)
        assert time == np.flatnonzero(distances > 1e-3 * cycle.max())[-1] + 1


def test_the_settling_time_on_a_limit_cycle_is_that_of_its_radius():
    equations = {"x": "a*x*(1 - x^2 - y^2) - y", "y": "a*y*(1 - x^2 - y^2) + x"}
    study = {
        "model": {"kind": "flow", "state": ["x", "y"], "equations": equations},
        "parameters": {"a": 0.05},
        "initial": {"x": 0.1, "y": 0},
    }
    (time,) = lyapscan.scan(study, ["a=0.05:0.05:1"], settle=0.01).settling_time.values
    # The largest difference in one variable is between the radial gap and that over sqrt(2).
    earliest, latest = (np.log(99 / (1 / (1 - gap) ** 2 - 1)) / 0.1 for gap in (0.01415, 0.01))
    assert earliest < time <= latest + 0.01
    assert "never repeats" in refusal("orbit noisy-ricker --settle 0.01")


def test_a_forced_cycle_is_restarted_in_phase():
    """The orbit is the cycle 2 + sin t, plus 3 exp(-t/10). It is last outside above a maximum."""
    study = model("flow", {"x": "cos(t) + k*(2 + sin(t) - x)"}, "k=0.1", 5)
    t = np.linspace(0, 100, 200_001)
    outside = np.sin(t) + 3 * np.exp(-t / 10) > 1.03
    time = json_of(f"orbit {study} --settle 0.01")["settling_time"]
    assert time == pytest.approx(t[outside][-1], abs=0.15)


def test_the_logistic_map_has_all_its_cycles():
    cycles = json_of("cycles logistic --set r=4 --period 10")["cycles"]
    counts = Counter(cycle["period"] for cycle in cycles)
    assert list(counts.values()) == [2, 1, 2, 3, 6, 9, 18, 30, 56, 99]
    for cycle in cycles[1:]:
        assert abs(cycle["multipliers"][0][0]) == pytest.approx(2 ** cycle["period"], rel=1e-6)
        points = np.array([point["x"] for point in cycle["points"]])
        np.testing.assert_allclose(4 * points * (1 - points), np.roll(points, -1), atol=1e-9)
    assert "is a flow" in refusal("cycles lorenz")
    neutral = model("map", {"x": "2*x/(1 + x + y)", "y": "2*y/(1 + x + y)"}, "a=1")
    found = json_of(f"cycles {neutral} --period 1")
    assert len(found["cycles"]) == 3
    assert "whole curve" in found["warnings"][-1]


def test_a_saddle_cycle_lies_beside_the_stable_equilibrium_of_vigilance():
    found = lyapscan.cycles("vigilance", set={"r": 10, "v": 0.5, "a": 1.4}, period=4)
    gaps = abs(found.cycle_points - [1.092581638711, 19.57511258086]).max("state").min("point")
    saddle = found.isel(cycle=int(np.argmin(gaps.values)))
    assert gaps.min() < 1e-9
    np.testing.assert_allclose(saddle.multiplier_real, [-3.156229819, 0.4618154637], rtol=1e-8)
    assert (found.cycle_period[found.cycle_stable == 1] == 1).values.tolist() == [True]


def test_a_rival_refutes_the_conjecture_on_vigilance():
    found = lyapscan.find("rival", "vigilance", vary={"r": (1, 12), "v": (0, 1), "a": (0.5, 2)})
    assert len(found["found"]) == 3
    for each in found["found"]:
        r, v, a = (each["parameters"][name] for name in "rva")
        cycle = each["evidence"]["cycle"]
        x, y = np.array([list(point.values()) for point in cycle["points"]]).T
        np.testing.assert_allclose(
            x * np.exp((r - a * x) / (1 + v) - 0.1 - y / (5 + v)), np.roll(x, -1), rtol=1e-8
        )
        assert np.hypot(*np.transpose(each["evidence"]["equilibrium"]["eigenvalues"])).max() < 1
        assert cycle["period"] in [
            shown["period"]
            for shown in json_of(each["command"].removeprefix("lyapscan "))["cycles"]
        ]


def test_finding_nothing_is_no_proof():
    command = f"find rival {model(*RICKER)} --vary r=0.01:1.999 --samples 500"
    found = json_of(command)
    assert (found["tried"], found["found"]) == (500, [])
    assert "no proof" in run(command).stdout


def test_conditions_choose_the_points():
    command = f"find chaos {model(*RICKER)} --vary r=1:4 --samples 300"
    found = json_of(f"{command} --where 'r < 2.69'")
    assert (found["found"], found["sampled"]) == ([], 300)
    assert found["tried"] == pytest.approx(169, abs=3)
    (first,) = json_of(f"{command} --where 'r > 3.5' --where 'r < 3.8' --limit 1")["found"]
    assert 3.5 < first["parameters"]["r"] < 3.8
    assert "regime      chaotic" in run(shlex.split(first["command"])[1:]).stdout
    assert "only the parameters" in refusal(f"{command} --where 'x > 1'")
    assert "unknown name 'q'" in refusal(f"{command} --where 'q > 1'")
    assert "choose from" in refusal("find order logistic --vary r=1:2")


def test_extinction_and_multistability_are_found():
    ranges = {"v": (0, 7.5), "r": (0.2, 1.5)}
    for each in lyapscan.find("extinction", "vigilance", vary=ranges)["found"]:
        assert each["parameters"]["v"] > (70 * each["parameters"]["r"] - 37) / 13
        assert "y" in each["evidence"]["orbits"][0]["extinct"]
    study = model("flow", {"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"}, "a=0.5 b=0.3")
    found = lyapscan.find("multistability", study, vary={"a": (0.1, 2), "b": (0.1, 2)})["found"]
    assert len(found) == 3
    assert all(min(each["parameters"].values()) > 1 for each in found)
