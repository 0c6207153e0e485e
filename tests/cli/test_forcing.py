from pathlib import Path

import h5py
import pytest

from support.program import json_of, refusal, run


@pytest.fixture(autouse=True)
def _model():
    Path("m.ode").write_text("x'=forcing_cycles*sin(t)-x\np forcing_cycles=2")


def test_time_can_be_held_for_equilibria():
    assert "--time" in refusal("equilibria m.ode")
    (found,) = json_of("equilibria m.ode --time pi/6")["equilibria"]
    assert found["state"]["x"] == pytest.approx(1)
    assert "do not depend on t" in refusal("equilibria rossler --time 1")


def test_held_time_can_be_the_axis_of_bifurcations():
    Path("fold.ode").write_text("x'=cos(t)-x^2\ninit x=1")
    (point,) = json_of("bifurcations fold.ode --time 0 --axis t=0:3")["points"]
    assert (point["type"], point["parameters"]["t"]) == ("fold", pytest.approx(1.5707963))


def test_the_dataset_yields_to_an_axis_of_its_name():
    assert json_of("orbit m.ode")["forcing_cycles"] == 1
    run("scan m.ode --axis forcing_cycles=2:4:3 --duration 100 -o a.h5")
    with h5py.File("a.h5") as result:
        assert list(result["forcing_cycles"]) == [2, 3, 4]
    assert json_of("validate a.h5")["passed"]
