"""Trajectories as tables, and equations as LaTeX."""

import math
from pathlib import Path

import numpy as np
import pytest

import lyapscan
from support.program import refusal, run

DECAY = """
[model]
kind = "flow"
state = ["x"]
equations = { x = "-x" }
[initial]
x = 2
[observe]
square = "x^2"
"""


@pytest.fixture(autouse=True)
def _decay():
    Path("decay.toml").write_text(DECAY)


def table(words):
    run(f"orbit {words} -o a.csv --force")
    return np.genfromtxt("a.csv", delimiter=",", names=True)


def test_a_table_has_time_0_and_the_observables():
    rows = table("decay.toml --transient 0 --duration 2 --keep 4")
    assert rows["t"].tolist() == [0, 0.5, 1, 1.5, 2]
    np.testing.assert_allclose(rows["square"], 4 * np.exp(-2 * rows["t"]), rtol=1e-6)
    assert table("logistic --transient 0 --duration 2")["t"].tolist() == [0, 1, 2]
    assert table("logistic --transient 5 --duration 2")["t"].tolist() == [6, 7]


@pytest.mark.parametrize("backend", ["cpu", "reference"])
@pytest.mark.parametrize(
    ("given", "times"),
    [("3,0,pi,3", [3, 0, math.pi, 3]), ("0:1:3", [0, 0.5, 1]), ("t.csv", [0.25, 7])],
)
def test_the_times_can_be_given(given, times, backend):
    Path("t.csv").write_text("count;Time\n12;0,25\n9;7\n")
    rows = table(f"decay.toml --times {given} --backend {backend}")
    assert rows["t"].tolist() == times
    np.testing.assert_allclose(rows["x"], 2 * np.exp(-rows["t"]), rtol=1e-6)


def test_a_result_has_the_same_times_for_each_start():
    result = lyapscan.orbit("decay.toml", [{"x": 1}, {"x": 3}], times=[0, 1], output="a.h5")
    expected = np.outer(np.exp([0, -1]), [1, 3])
    np.testing.assert_allclose(result.orbit.sel(state="x"), expected, rtol=1e-6)
    np.testing.assert_allclose(
        result.observed_orbit.sel(observable="square"), expected**2, rtol=1e-6
    )
    assert "orbit of" in run("info a.h5").stdout


def test_a_file_of_times_is_not_misread():
    Path("t.csv").write_text('"t"\n"1" 0.5\n"2" 1.5\n')
    assert table("decay.toml --times t.csv")["t"].tolist() == [0.5, 1.5]
    Path("t.csv").write_text("t\n0,25\n1,5\n")
    assert "2 fields under 1 heading" in refusal("orbit decay.toml --times t.csv -o b.csv")
    with pytest.raises(lyapscan.InputError, match="'nan' is not a time"):
        lyapscan.orbit("decay.toml", times=[math.nan, 1])


def test_bad_times_are_refused():
    assert "from 0 to" in refusal("orbit decay.toml --times=-1,2 -o a.csv")
    assert "whole numbers" in refusal("orbit logistic --times 0.5 -o a.csv")
    assert "needs --output" in refusal("orbit logistic --times 1,2")


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("alpha*x/(1 + K_m*x^2)", r"\frac{\alpha\,x}{1 + K_{m}\,{x}^{2}}"),
        ("x - (alpha - x) - -x", r"x - \left(\alpha - x\right) - \left(-x\right)"),
        ("(-x)^2 - (x/2)^alpha", r"{\left(-x\right)}^{2} - {\left(\frac{x}{2}\right)}^{\alpha}"),
        ("x*2*1e-7", r"x \cdot 2 \cdot 10^{-7}"),
        ("(x + 1)*(x > 1)*input", r"\left(x + 1\right)\,\left[1 < x\right]\,\mathit{input}"),
        ("μ2*delay(x, alpha + 1)", r"{\mu}_{2}\,x\left(t - \left(\alpha + 1\right)\right)"),
    ],
)
def test_equations_are_typeset_as_written(formula, expected):
    Path("m.toml").write_text(
        DECAY.replace('"-x"', f'"{formula}"')
        + '[parameters]\nalpha = 1\nK_m = 2\ninput = 3\n"μ2" = 4'
    )
    run("convert m.toml -o m.tex")
    assert rf"\frac{{d x}}{{dt}} &= {expected} \\" in Path("m.tex").read_text()
    assert run("convert m.toml --latex").stdout == Path("m.tex").read_text()
