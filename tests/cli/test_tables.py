"""Measured series that drive a model."""

import math
from pathlib import Path

import pytest

from support.program import bits, json_of, refusal, run

STUDY = """
[model]
kind = "{kind}"
state = ["x"]
[model.tables]
rain = "rain.csv"
[model.equations]
x = "{equation}"
[parameters]
d = 1
[initial]
x = 0
"""


def write_study(kind, equation, rows, encoding="utf-8"):
    Path("data").mkdir()
    Path("data/m.toml").write_text(STUDY.format(kind=kind, equation=equation))
    Path("data/rain.csv").write_text("day,rain\r\n" + rows, encoding=encoding)


def test_a_result_holds_its_table():
    write_study("flow", "rain(mod(t, 4)) - d*x", "0,0\r\n1,2\r\n4,0\r\n", "utf-16")
    run("scan data/m.toml --axis d=1:2:3 -o first.h5")
    Path("data/rain.csv").unlink()
    run("scan first.h5 -o second.h5")
    assert bits("first.h5") == bits("second.h5")
    assert "PASSED" in run("validate first.h5").stdout
    assert "data/m.toml:6:9: there is no file data/rain.csv" in refusal("orbit data/m.toml")


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_a_long_series_is_summed_exactly(backend):
    rain = [math.sin(day * day) for day in range(20_000)]
    write_study("map", "x + rain(t)", "".join(f"{k},{v}\n" for k, v in enumerate(rain)))
    window = f"--transient 0 --duration {len(rain)} --extend 1"
    orbit = json_of(f"orbit data/m.toml {window} --backend {backend}")
    assert orbit["state_final"]["x"] == pytest.approx(math.fsum(rain), abs=1e-9)
    assert "warnings" not in orbit


def test_a_run_that_outlasts_its_table_says_so():
    write_study("flow", "rain(t) - d*x", "0,1\n5,2\n10,3\n")
    window = "--transient 20 --duration 30"
    orbit = json_of(f"orbit data/m.toml {window}")
    assert orbit["state_final"]["x"] == pytest.approx(3)
    run(f"scan data/m.toml --axis d=1:2:2 {window} -o a.h5")
    for (warning,) in (orbit["warnings"], json_of("info a.h5")["warnings"]):
        assert "the table rain covers 0 to 10, but the run reads it at 50" in warning


def test_no_run_is_extended_beyond_its_series():
    rows = "".join(f"{k},{math.sin(k * k)}\n" for k in range(3001))
    write_study("map", "0.5*x + rain(t)", rows)
    orbit = json_of("orbit data/m.toml --transient 1000 --duration 2000")
    assert (orbit["regime"], orbit["extended"]) == ("undecided", False)
    assert orbit["lyapunov_max"] == pytest.approx(math.log(0.5))


def test_months_that_are_counted_from_one_get_a_warning():
    write_study("map", "0.5*x + rain(mod(t, 12))", "".join(f"{k},{k}\n" for k in range(1, 13)))
    assert "covers 1 to 12, but the run reads it at 0" in run("orbit data/m.toml").stdout


def test_a_flow_with_a_delay_may_have_a_table():
    """At x = 2 the table gives 2. Its slope of -1/2 is too gentle for any delay to upset."""
    write_study("flow", "rain(delay(x, 1)) - x", "0,1\n1,2.5\n5,0.5\n")
    orbit = json_of("orbit data/m.toml")
    assert orbit["regime"] == "fixed_point"
    assert orbit["state_final"]["x"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("equation", "cause"), [("rain*x", "write rain(t)"), ("rain(t, x)", "takes one argument")]
)
def test_a_table_is_called_with_one_argument(equation, cause):
    write_study("map", equation, "0,1\n1,2\n")
    assert cause in refusal("orbit data/m.toml")
