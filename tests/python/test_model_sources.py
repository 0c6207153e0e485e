"""Models from Python's functions and from SymPy."""

import math
import random
from math import exp

import numpy as np
import pytest
import scipy.special
import sympy
from scipy.integrate import solve_ivp

import lyapscan

TIMES = np.linspace(0, 5, 11)
COMPETITION = np.array([[1, 0.5], [0.7, 1]])


def holling(x, h):
    return x / (1 + h * max(x, 0)) * math.cos(h)


def with_helper(t, y, a=1.2, h=0.5):
    prey, predator = y
    return prey * (1 - prey) - a * holling(prey, h) * predator, holling(prey, h) * predator - exp(
        -h
    ) * predator


def filling_in(t, y, a=1.2, h=0.5):
    rates = np.zeros(2)
    rates[0] = np.where(t < 2, a, -h) * y[0] - y.sum() ** 2
    rates[1:] += np.minimum(y[:1], 0.4) - np.abs(y[1]) ** h
    return rates


def with_arrays(t, y, a=1.2, h=0.5):
    growth = np.array([a, scipy.special.expit(h) + np.sin(2 * np.pi * t)], dtype=float)
    return np.asarray(y) * (growth - COMPETITION @ y) + h * np.tanh(np.roll(y, 1) - y)


@pytest.mark.parametrize("function", [with_helper, filling_in, with_arrays])
def test_a_traced_function_agrees_with_solve_ivp(function):
    model = lyapscan.Model(function, initial=[0.5, 0.3], tolerance=1e-10)
    expected = solve_ivp(
        function, (0, 5), [0.5, 0.3], t_eval=TIMES, args=(0.9, 0.7), rtol=1e-11, atol=1e-13
    )
    np.testing.assert_allclose(
        model.trajectory(TIMES, set={"a": 0.9, "h": 0.7}), expected.y.T, rtol=1e-6, atol=1e-8
    )


@pytest.mark.parametrize(
    ("function", "parameters"),
    [
        (lambda t, y, a, b: a - b * y, (1, 2)),
        (lambda y, t, a, b=2: a - b * y, {"a": 1}),
        (lambda t, y, p: p[0] - p[1] * y[0], [1, 2]),
        (lambda t, y, p: [p["a"] - p.b * y[0]], {"a": 1, "b": 2}),
        (lambda y, _, a, b: a - b * y, (1, 2)),
        (lambda y, a, b: a - b * y, (1, 2)),
        (lambda y, a=1, b=2: a - b * y if isinstance(a, float) else 0, None),
        (lambda t, y, **p: p["a"] - p["b"] * y, {"a": 1, "b": 2}),
        (lambda t, y, *p: p[0] - p[1] * y, (1, 2)),
    ],
)
def test_parameters_come_in_the_usual_ways(function, parameters):
    model = lyapscan.Model(function, initial={"x": 0}, parameters=parameters)
    assert list(model.parameters.values()) in ([1, 2], [2, 1])
    assert model.trajectory([1]).item() == pytest.approx((1 - exp(-2)) / 2)


def test_the_entries_of_an_array_are_parameters():
    parameters = {"r": np.array([1, 1]), "A": COMPETITION}
    model = lyapscan.Model(
        lambda t, x, r, A: x * (r - A @ x), initial=[0.1, 0.2], parameters=parameters
    )
    final = model.trajectory([200], set={"A0_1": 0.2, "r1": 0.9})[0]
    np.testing.assert_allclose(final, np.linalg.solve([[1, 0.2], [0.7, 1]], [1, 0.9]), rtol=1e-6)


def test_names_in_another_order_than_the_functions_are_refused():
    with pytest.raises(lyapscan.InputError, match="unpacks prey, predator"):
        lyapscan.Model(with_helper, initial={"predator": 1, "prey": 2})


def random_formula(choose, depth):
    if depth == 0:
        return choose.choice(["y[0]", "a", "1.5", "(-2)", "3"])
    left, right = random_formula(choose, depth - 1), random_formula(choose, choose.randrange(depth))
    forms = [
        "({} + {})",
        "({} - {})",
        "({} * {})",
        "({} / (0.1 + {} ** 2))",
        "(-{} - -{})",
        "(abs({}) ** (1 / (2 + {} ** 2)))",
    ]
    return choose.choice(forms).format(left, right)


@pytest.mark.parametrize("seed", range(20))
def test_random_formulas_keep_their_value(seed):
    function = eval(f"lambda t, y, a: [{random_formula(random.Random(seed), 5)}]")
    x, a = sympy.symbols("x a", real=True)
    values = {"kind": "map", "initial": {"x": 0.7}, "parameters": {"a": -1.3}}
    for source in (function, {x: sympy.sympify(function(0, [x], a)[0])}):
        step = lyapscan.Model(source, **values).trajectory([1]).item()
        assert step == pytest.approx(function(0, [0.7], -1.3)[0], rel=1e-11, abs=1e-11)


def test_a_term_that_is_used_again_and_again_is_written_once():
    def forty_steps(t, y):
        for _ in range(40):
            y = 2.5 * y * (1 - y)
        return y

    model = lyapscan.Model(forty_steps, initial=[0.2], kind="map")
    assert len(model.study) < 20_000
    assert model.trajectory([1]).item() == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (
            lambda t, y: 1 if y[0] > 0 else 0,
            r"test_model_sources.py:\d+: .*branch depends on 'y0 > 0'",
        ),
        (lambda t, y: [math.remainder(y[0], 3)], "turned into a plain number"),
        (lambda t, y: [float(y[0])], "turned into a plain number"),
        (lambda t, y: np.interp(t, [0, 1], [1, 2]), "interp has no counterpart"),
        (lambda t, y: scipy.special.j0(y[0]), "j0 has no counterpart"),
        (lambda t, y: random.random() * y, "other equations each time"),
        (lambda t, y: [1, 2], "must return 1 values"),
        (lambda t, y: [y[3]], "IndexError"),
        (lambda t, y, a: a, "the parameter a needs a value"),
        (lambda u, v: v, "its time must be called t"),
    ],
)
def test_what_cannot_be_traced_is_explained(function, message):
    with pytest.raises(lyapscan.InputError, match=message):
        lyapscan.Model(function, initial=[1])


def test_sympys_equations_show_their_kind_and_delays():
    s, rate, x = sympy.Symbol("s"), sympy.Symbol(r"\alpha_{1}"), sympy.Function("x")
    values = {"initial": {x(s): 1}, "parameters": {rate: 1}}
    delayed = lyapscan.Model(sympy.Eq(x(s).diff(s), -rate * x(s - 1)), **values)
    np.testing.assert_allclose(delayed.trajectory([1, 2])[:, 0], [0, -0.5], atol=1e-7)
    assert r"\alpha_{1}" in delayed._repr_latex_()
    fibonacci = lyapscan.Model([sympy.Eq(x(s + 1), rate * x(s) + x(s - 1))], **values)
    assert fibonacci.trajectory(range(5))[:, 0].tolist() == [1, 2, 3, 5, 8]


def test_sympys_functions_and_branches_keep_their_values():
    x = sympy.Symbol("x", real=True)
    formula = sympy.Piecewise(
        (sympy.Max(x, 0.2) / sympy.sqrt(2 + x), (x > -1) & (x < 0.5)),
        (sympy.gamma(x) * sympy.E, True),
    )
    formula += sympy.Heaviside(x) * sympy.exp(-x) * sympy.pi / 3 - sympy.Abs(x) ** sympy.Rational(
        -3, 2
    )
    starts = np.array([-1.5, -0.3, 0.3, 2.5])
    steps = lyapscan.Model({x: formula}, kind="map", initial={x: 1}).trajectory(
        [1], set={"x": starts}
    )
    np.testing.assert_allclose(steps.ravel(), [float(formula.subs(x, start)) for start in starts])


def test_what_sympy_has_and_a_study_has_not_is_explained():
    x = sympy.Symbol("x")
    with pytest.raises(lyapscan.InputError, match="kind='flow'"):
        lyapscan.Model({x: -x}, initial={x: 1})
    size = sympy.Function("N")
    with pytest.raises(lyapscan.InputError, match="could be misread"):
        lyapscan.Model([sympy.Eq(size(x), 2 * size(x - 1))], kind="map", initial={"N": 1})
    for formula, message in (
        (sympy.besselj(0, x), "besselj"),
        (sympy.Symbol("1) + (x"), "cannot be a name"),
    ):
        with pytest.raises(lyapscan.InputError, match=message):
            lyapscan.Model({x: formula}, kind="map", initial={x: 1})
