"""Normal forms of maps, and the working of a point. The maps are normal forms with known
coefficients, seen through a nonlinear change of coordinates that also adds a stable variable."""

import cmath
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest

import lyapscan
from lyapscan._study import study_text
from support.program import json_of, run


def disguised(first, second, seed=0):
    """The map (u, v) -> (first, second), in coordinates x, y, s. The change is a chain of shears,
    so its inverse is exact, and its derivative at the origin is the identity."""
    k = [f"({value:.3f})" for value in np.random.default_rng(seed).uniform(-0.6, 0.6, 7)]
    bend_u, bend_v = f"{k[0]}*@^2 + {k[1]}*@^3", f"{k[2]}*@^2 + {k[3]}*@^4"
    define = {
        "w": f"s - {k[4]}*x*y - {k[5]}*x^2",
        "m": f"x - {k[6]}*w*y",
        "v": f"y - ({bend_v.replace('@', 'm')})",
        "u": f"m - ({bend_u.replace('@', 'v')})",
        "r2": "u^2 + v^2",
        "U": first,
        "V": second,
        "M": f"U + {bend_u.replace('@', 'V')}",
        "Y": f"V + {bend_v.replace('@', 'M')}",
        "X": f"M + {k[6]}*0.3*w*Y",
    }
    return {
        "define": define,
        "equations": {"x": "X", "y": "Y", "s": f"0.3*w + {k[4]}*X*Y + {k[5]}*X^2"},
        "parameters": {"p": 0, "q": 0},
        "initial": dict.fromkeys("xys", 0.01),
        "search": {name: [-0.05, 0.05] for name in "xys"},
    }


def rotating(angle, terms, seed=0):
    """z -> (1 + p) exp(i angle) z + the sum of c z^j conj(z)^k, for `terms` {(j, k): c}."""
    real, imaginary = (
        [f"(1 + p)*(cos({angle})*u - sin({angle})*v)"],
        [f"(1 + p)*(sin({angle})*u + cos({angle})*v)"],
    )
    powers = {
        0: ("1", "0"),
        1: ("u", "v"),
        -2: ("(u^2 - v^2)", "(-2*u*v)"),
        -3: ("(u^3 - 3*u*v^2)", "(v^3 - 3*u^2*v)"),
    }
    for (j, k), (a, b) in terms.items():
        (along, across), size = powers[j - k], f"r2^{min(j, k)}*" * (min(j, k) > 0)
        real.append(f"{size}(({a})*{along} - ({b})*{across})")
        imaginary.append(f"{size}(({a})*{across} + ({b})*{along})")
    return disguised(" + ".join(real), " + ".join(imaginary), seed)


def points_of(study, words, kind):
    if isinstance(study, dict):
        Path("m.toml").write_text(study_text(study))
    found = json_of(f"bifurcations {'m.toml' if isinstance(study, dict) else study} {words}")
    return [point for point in found["points"] if point["type"] == kind]


def point_at_origin(study, kind):
    points = points_of(study, "--axis p=-0.02:0.021 --axis q=-0.02:0.022", kind)
    (point,) = (
        p
        for p in points
        if np.allclose([*p["parameters"].values(), *p["state"].values()], 0, atol=1e-6)
    )
    return point


def coefficients(point):
    return point["coefficient"], point.get("second_coefficient")


@pytest.mark.parametrize(
    ("seed", "b", "criticality"), [(0, 0.5, "supercritical"), (1, 2.1, "subcritical")]
)
def test_a_1_1_resonance(seed, b, criticality):
    point = point_at_origin(
        disguised("u + v", f"v + p/100 + q*v + 0.7*u^2 + {b}*u*v", seed), "resonance_1_1"
    )
    assert coefficients(point) == pytest.approx((0.7, b), rel=1e-4)
    assert point["criticality"] == criticality


@pytest.mark.parametrize(("seed", "c", "d"), [(2, 0.8, -1.5), (3, -0.4, 0.9)])
def test_a_1_2_resonance_and_the_curve_beside_it(seed, c, d):
    study = disguised("-u + v", f"p*u + (q - 1)*v + {c}*u^3 + {d}*u^2*v", seed)
    point = point_at_origin(study, "resonance_1_2")
    assert coefficients(point) == pytest.approx((c, d), rel=1e-5)
    (beside,) = points_of(study, "--set p=-0.0001 --axis q=-0.01:0.011", "neimark_sacker")
    assert (
        point["criticality"]
        == beside["criticality"]
        == ("supercritical" if c > 0 else "subcritical")
    )


# With a unit eigenvector, the coordinate z is (u + i v)/sqrt(2), times a phase.
def test_a_1_3_resonance():
    b, c = 0.5 - 0.3j, -0.4 + 0.9j
    point = point_at_origin(
        rotating("2*pi/3 + q", {(0, 2): (b.real, b.imag), (2, 1): (c.real, c.imag)}, 4),
        "resonance_1_3",
    )
    expected = 2 * ((cmath.exp(-2j * math.pi / 3) * c).real - abs(b) ** 2), math.sqrt(2) * abs(b)
    assert coefficients(point) == pytest.approx(expected, rel=1e-6)
    assert point["criticality"] == "subcritical"


def test_a_1_4_resonance():
    c, d = 0.7 - 1.1j, 0.3 + 0.4j
    point = point_at_origin(
        rotating("pi/2 + q", {(2, 1): (c.real, c.imag), (0, 3): (d.real, d.imag)}, 5),
        "resonance_1_4",
    )
    assert complex(*coefficients(point)) == pytest.approx(-1j * c / abs(d), rel=1e-6)
    assert complex(*point["normal_form"]["c"]) == pytest.approx(2 * c, rel=1e-6)
    assert point["criticality"] == "supercritical"


def test_a_fold_flip():
    point = point_at_origin(
        disguised("u + p/100 + 0.6*u^2 - 0.9*v^2 + u^3", "(q - 1)*v + 1.5*u*v", 6), "fold_flip"
    )
    assert coefficients(point) == pytest.approx((0.6 / 1.5, -0.9 * 1.5), rel=1e-5)


def test_a_generalised_flip():
    point = point_at_origin(
        disguised("(p - 1)*u + q*u^3 - 1.3*u^5", "0.5*v", 7), "generalized_flip"
    )
    assert point["coefficient"] == pytest.approx(-1.3, rel=1e-6)


def test_a_chenciner_point():
    turn, second = cmath.exp(0.9j), -0.8 + 0.2j
    first = (f"q*{turn.real} - 0.7*{turn.imag}", f"q*{turn.imag} + 0.7*{turn.real}")
    study = rotating(0.9, {(2, 1): first, (3, 2): ((turn * second).real, (turn * second).imag)}, 8)
    assert point_at_origin(study, "chenciner")["coefficient"] == pytest.approx(
        4 * (-0.8 + 0.7**2 / 2), rel=1e-6
    )


def test_a_delay_gives_the_invariants_of_the_same_map_with_more_variables():
    values = {"parameters": {"a": 1, "b": 1}, "positive": ["x"]}
    delayed = {"equations": {"x": "x*exp(a*(1 - x) + b*(1 - delay(x, 1)))"}, "initial": {"x": 1}}
    plain = {
        "equations": {"x": "x*exp(a*(1 - x) + b*(1 - y))", "y": "x"},
        "initial": {"x": 1, "y": 1},
    }
    words = "--axis a=0.1:3.3 --axis b=0.2:1.5"
    (first,), (second,) = (
        points_of(study | values, words, "resonance_1_4") for study in (delayed, plain)
    )
    assert coefficients(first) == pytest.approx(coefficients(second), rel=1e-6)


def test_a_cycle_has_the_normal_form_of_the_iterate():
    # s alternates between 1 and -1. Two steps then have the terms 2 mu c and 2 mu s d.
    turn = "(1 + p)*(cos(pi/4 + q)*{} + sin(pi/4 + q)*{}) - 0.7*(u^2 + v^2)*{}"
    study = {
        "equations": {
            "u": turn.format("u", "(-v)", "u") + " + 0.5*s*(u^3 - 3*u*v^2)",
            "v": turn.format("v", "u", "v") + " + 0.5*s*(v^3 - 3*u^2*v)",
            "s": "0.3*s^3 - 1.3*s",
        },
        "parameters": {"p": 0, "q": 0},
        "initial": {"u": 0.01, "v": 0.01, "s": 1},
        "search": {"u": [-0.02, 0.02], "v": [-0.02, 0.02], "s": [-1.1, 1.1]},
    }
    (point,) = points_of(
        study, "--axis p=-0.02:0.021 --axis q=-0.02:0.022 --period 2", "resonance_1_4"
    )
    assert point["period"] == 2
    assert complex(*coefficients(point)) == pytest.approx(
        -1j * cmath.exp(0.25j * math.pi) * -0.7 / 0.5, rel=1e-6
    )


def test_a_singular_point_is_reported_but_is_no_curve():
    found = json_of("bifurcations fear --set k=0.1 --axis a=0.01:6 --axis b=0.1:25")
    assert sorted(curve["type"] for curve in found["curves"]) == ["flip", "neimark_sacker"]
    assert "singular" in found["warnings"][0]


def complex_values(working, *names):
    return [complex(*working[name]) for name in names]


def test_the_working_of_the_delayed_logistic_map():
    study = {
        "equations": {"x": "r*x*(1 - y)", "y": "x"},
        "parameters": {"r": 2},
        "initial": {"x": 0.4, "y": 0.4},
    }
    (point,) = points_of(study, "--axis r=1.5:2.2 --working", "neimark_sacker")
    working = point["working"]
    np.testing.assert_allclose(working["jacobian"], [[1, -1], [1, 0]], atol=1e-9)
    assert working["characteristic_polynomial"] == pytest.approx([1, -1, 1])
    assert working["crossing_speed"]["r"] == pytest.approx(0.5, rel=1e-7)  # |lambda|^2 = r - 1
    assert working["distances_from_resonance"] == pytest.approx([1, 3**0.5, 2, 3**0.5])
    q, p = (np.array(working[name]) @ [1, 1j] for name in "qp")

    def second(u, v):
        return np.vdot(p, [-2 * (u[0] * v[1] + u[1] * v[0]), 0])

    assert np.vdot(p, q) == pytest.approx(1)
    expected = [second(q, q), second(q, q.conj()), second(q.conj(), q.conj()), 0]
    assert complex_values(working, "g20", "g11", "g02", "g21") == pytest.approx(expected, abs=1e-8)
    printed = run("bifurcations m.toml --axis r=1.5:2.2 --working").stdout
    assert "z^2 - 1 z + 1" in printed
    (shown,) = re.findall(r"g02 = ([^,]*),", printed)
    assert complex(shown.replace(" ", "").replace("i", "j")) == pytest.approx(expected[2], rel=1e-6)


def test_the_manuals_formulas_give_the_coefficient():
    (point,) = points_of(
        rotating(0.9, {(2, 1): (1, 2), (0, 2): (1, 1)}),
        "--axis p=-0.01:0.02 --working",
        "neimark_sacker",
    )
    mu, g20, g11, g02, g21 = complex_values(
        point["working"], "eigenvalue", "g20", "g11", "g02", "g21"
    )
    cubic = (g21 / mu / 2 - (1 - 2 * mu) * g20 * g11 / mu**2 / (2 * (1 - mu))).real
    assert cubic - abs(g11) ** 2 / 2 - abs(g02) ** 2 / 4 == pytest.approx(point["coefficient"])
    for study, axis, values in (("lorenz", "rho=20:30", None), ("hutchinson", "tau=1:2", {"r": 1})):
        result = lyapscan.bifurcations(study, axis, set=values, working=True)
        point = next(each for each in json.loads(result.attrs["working"]) if each["type"] == "hopf")
        mu, g20, g11, g21 = complex_values(point["working"], "eigenvalue", "g20", "g11", "g21")
        assert (g21 + 1j * g20 * g11 / mu.imag).real / 2 == pytest.approx(point["coefficient"])
    assert point["working"]["crossing_speed"]["tau"] == pytest.approx(
        1 / (1 + math.pi**2 / 4), rel=1e-6
    )


def test_the_working_of_a_fold_a_flip_and_an_invasion():
    fold = {
        "kind": "flow",
        "equations": {"x": "3*a - x^2"},
        "parameters": {"a": 1},
        "initial": {"x": 1},
    }
    (point,) = points_of(fold, "--axis a=-1:1.1 --working", "fold")
    assert point["working"]["fold_slope"]["a"] == pytest.approx(3)
    assert point["working"]["crossing_speed"]["a"] is None
    for kind, words, speed in (("flip", "r=2:3.2", 1), ("transcritical", "r=0.5:2", 1)):
        (point,) = points_of("logistic", f"--axis {words} --working", kind)
        assert point["working"]["crossing_speed"]["r"] == pytest.approx(speed, rel=1e-7)
