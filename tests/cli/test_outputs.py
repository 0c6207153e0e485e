"""Observables, shares of starts, basin entropy, and the reasons for undecided cells."""

from pathlib import Path

import h5py
import numpy as np
import pytest

from support.program import json_of, refusal, run

OBSERVED = 'extends = "logistic"\n[observe]\nyield = "h*x"\nsquare = "x^2"\n[parameters]\nh = 0.5\n'
CIRCLE = """[model]
kind = "flow"
state = ["x", "y"]
equations = { x = "x*(m - x^2 - y^2) - y", y = "y*(m - x^2 - y^2) + x" }
[parameters]
m = 4
[initial]
x = 0.5
y = 0
[observe]
product = "x*y + 1"
"""


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_observables_are_exact_on_a_cycle_and_averaged_in_chaos(backend):
    Path("m.toml").write_text(OBSERVED)
    low, high = np.sort(np.roots([3.2**2, -3.2 * 4.2, 4.2]))
    cycle = json_of(f"orbit m.toml --set r=3.2 --backend {backend}")
    assert cycle["observed_mean"]["square"] == pytest.approx((low**2 + high**2) / 2, abs=1e-12)
    assert cycle["observed_min"]["yield"] == pytest.approx(low / 2, abs=1e-12)
    assert cycle["observed_max"]["yield"] == pytest.approx(high / 2, abs=1e-12)
    chaos = json_of(f"orbit m.toml --set r=4 --backend {backend}")
    assert chaos["observed_mean"]["square"] == pytest.approx(3 / 8, abs=0.01)


def test_observables_of_a_flow_are_stored_validated_and_drawn():
    Path("m.toml").write_text(CIRCLE)
    run("scan m.toml --axis m=-2:4:3 -o a.h5")
    with h5py.File("a.h5") as result:
        assert result["observed_mean"][0] == pytest.approx([1, 1, 1], abs=1e-6)
        assert result["observed_min"][0] == pytest.approx([1, 0.5, -1], abs=1e-5)
        assert result["observed_max"][0] == pytest.approx([1, 1.5, 3], abs=1e-5)
    run("validate a.h5")
    run("plot a.h5 --field observed_max:product -o a.png")


def test_a_bad_observable_is_refused_at_its_line():
    Path("m.toml").write_text(OBSERVED.replace("x^2", "z^2"))
    assert "m.toml:4:11: unknown name 'z' in the observable square" in refusal("orbit m.toml")


def test_the_shares_of_starts_are_the_lengths_of_the_basins():
    Path("m.ode").write_text("par c=0\nx(t+1)=x-0.2*(x-c)*(x^2-1)\ninit x=0.9\ndone\n")
    run("scan m.ode --axis c=-0.5:0.5:3 --starts 400 --box x=-1:1 -o a.h5")
    with h5py.File("a.h5") as result:
        shares, errors = result["basin_share"][:], result["basin_share_error"][:]
        assert result["basin_mean"][:2, 0, 0] == pytest.approx([-1, 1])
    assert (np.abs(shares[0] - [0.25, 0.5, 0.75]) < 3 * errors[0]).all()
    assert shares[0] + shares[1] == pytest.approx(1)
    assert errors[0] == pytest.approx(np.sqrt(shares[0] * shares[1] / 400))
    assert np.isnan(shares[2:]).all()
    run("validate a.h5")


def test_basin_entropy_is_that_of_a_separate_computation():
    Path("m.ode").write_text(
        "a(t+1)=mod(a+1.32*sin(2*a)-0.9*sin(4*a)-x*sin(a),2*pi)\nx(t+1)=-0.3*cos(a)\ndone\n"
    )
    about = json_of("basins m.ode --axis a=0:2*pi:300 --axis x=-0.5:0.5:300 -o a.h5")
    assert about["basin_entropy"]["6"] == pytest.approx(0.40306, abs=0.01)
    assert about["boundary_entropy"]["6"] == pytest.approx(0.60267, abs=0.01)
    with h5py.File("a.h5") as result:
        boxes = result["basin"][:].reshape(50, 6, 50, 6)
    shares = np.array([(boxes == basin).mean(axis=(1, 3)) for basin in np.unique(boxes)])
    expected = -(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=0).mean()
    assert about["basin_entropy"]["6"] == pytest.approx(expected)


def test_the_summary_gives_advice_that_follows_from_the_reason():
    said = run("scan logistic --axis r=3.5:3.52:2 --max-period 2 -o a.h5").stdout
    assert "long_cycle" in said
    assert "raise --max-period" in said
    assert json_of("info a.h5")["undecided_reasons"] == {"long_cycle": 2}


def test_an_axis_may_have_the_name_of_a_newer_dataset():
    Path("m.ode").write_text("par rotation_number=3\nx(t+1)=rotation_number*x*(1-x)\nx(0)=0.3\n")
    run("scan m.ode --axis rotation_number=2.5:3.2:2 -o a.h5")
    run("validate a.h5")
    with h5py.File("a.h5") as result:
        assert list(result["rotation_number"]) == [2.5, 3.2]


def test_the_total_of_an_xppaut_file_is_a_hint():
    Path("m.ode").write_text("x'=-x\ninit x=1\n@ total=50000\ndone\n")
    assert "time_hint = 50000\n" in run("convert m.ode").stdout
    run("orbit m.ode -o a.h5")
    assert json_of("info a.h5")["duration"] == 40000


def test_starts_that_escape_are_counted_in_the_summary():
    Path("m.ode").write_text("par c=0\nx(t+1)=x^2+c\ninit x=0.1\ndone\n")
    scan = "scan m.ode --axis c=0:0:1 --starts 400 --box x=0:4 -o a.h5"
    assert "of the starts are in no listed basin" in run(scan).stdout
    assert json_of("info a.h5")["share_of_starts_listed"] == pytest.approx(0.25, abs=0.07)


@pytest.mark.parametrize("wrap", ["", 'wrap = { a = "2*pi" }'])
def test_a_pendulum_that_goes_round_has_one_attractor_for_each_way(wrap):
    Path("m.toml").write_text(
        f'[model]\nkind = "flow"\nstate = ["a", "v"]\n{wrap}\n'
        'equations = { a = "v", v = "-v/2 - sin(a) + 1.35*cos(2*t/3)" }\n[initial]\na = 0\nv = 0\n'
    )
    about = json_of("basins m.toml --axis a=-3:3:12 --axis v=-3:3:12 -o a.h5")
    found = sorted((each["mean"]["v"], each["share"]) for each in about["attractors"])
    assert np.ravel(found)[::2] == pytest.approx([-2 / 3, 2 / 3], abs=1e-5)
    assert sorted(np.ravel(found)[1::2]) == pytest.approx([63 / 144, 81 / 144], abs=0.02)
