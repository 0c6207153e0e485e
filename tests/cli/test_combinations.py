"""Every pair of features, and all of them at once, through scan, resume and validate."""

import itertools
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

from support.models import FEATURES, harvested_population
from support.program import bits, command, json_of, refusal, run

CELLS = 60
# A scan stops as on a full disk once its journal has this size. That holds at least one tile.
MOST_BYTES = 5_000_000


@pytest.mark.parametrize("features", [*itertools.combinations(FEATURES, 2), FEATURES], ids="+".join)
def test_features_go_together(features, monkeypatch):
    monkeypatch.setenv("LYAPSCAN_COMPILE", "never")
    Path("model.toml").write_text(harvested_population(features))
    # The kept points make the whole journal larger than that.
    keep = int(1.5 * MOST_BYTES) // (8 * CELLS * (40 if "patches" in features else 2))
    scan = f"scan model.toml --axis r=0.8:1.2:{CELLS} --keep {keep}"
    run(f"{scan} -o whole.h5")
    with h5py.File("whole.h5") as result:
        assert np.all(np.isfinite(result["lyapunov_max"][:]))
        assert np.all(result["state_mean"][0] > 0.2)

    limit = ["prlimit", f"--fsize={MOST_BYTES}"]
    stopped = subprocess.run([*limit, *command(f"{scan} -o a.h5 --threads 1")], capture_output=True)
    assert stopped.returncode != 0
    assert 0 < json_of("info a.h5")["done"] < CELLS
    assert "resuming" in run(f"{scan} -o a.h5").stderr
    assert bits("a.h5") == bits("whole.h5")
    assert json_of("validate a.h5 --cells 8 --reference-cells 1")["passed"]


def write_stock(equation, more=""):
    Path("stock.toml").write_text(f"""
        initial = {{ x = 0.4 }}
        scan = {{ transient = 0, duration = 50 }}
        [model]
        kind = "flow"
        state = ["x"]
        equations = {{ x = "{equation}" }}
        {more}
    """)


def test_a_stock_that_slides_above_its_threshold_is_safe():
    write_stock("x*(1 - delay(x, 2)) - 8*x*(x > 0.4)")
    assert json_of("orbit stock.toml --extinction x=0.37")["extinction_probability"]["x"] == 0


def test_an_event_can_take_a_stock_below_its_threshold():
    """The logistic curve takes the time ln(3/2) from 0.4 to 0.5."""
    write_stock("x*(1 - x)", 'events = [{ when = "x >= 0.5", set = { x = "0.3*x" } }]')
    orbit = json_of("orbit stock.toml --extinction x=0.151")
    assert orbit["extinction_time"]["x"] == pytest.approx(np.log(1.5), abs=1e-3)


def test_a_noisy_event_cannot_move_a_delayed_variable():
    more = 'noise = ["z"]\nevents = [{ when = "x >= 1", set = { x = "0" } }]'
    write_stock("delay(x, 1) + z", more)
    assert "has no derivative" in refusal("orbit stock.toml")


def test_the_largest_ring_has_a_delay_noise_impulses_and_thresholds():
    """The noise is too weak to matter, so each patch has the mean 1 + ln 0.9 of a lone one."""
    Path("ring.toml").write_text("""
        parameters = { m = 0.1 }
        initial = { "x[i]" = 1 }
        extinction = { "x[i]" = 0.5 }
        scan = { transient = 20, duration = 10, exponents = 1 }
        [model]
        kind = "flow"
        sizes = { n = 256 }
        state = ["x[1..n]"]
        positive = ["x[1..n]"]
        noise = ["z[1..n]"]
        periodic = ["x"]
        events = [{ every = "1", set = { "x[i]" = "0.9*x[i]" } }]
        [model.equations]
        "x[i]" = "x[i]*(1 - delay(x[i], 1) + 0.001*z[i]) + m*(x[i-1] + x[i+1] - 2*x[i])"
    """)
    orbit = json_of("orbit ring.toml", LYAPSCAN_COMPILE="never")
    assert list(orbit["state_mean"].values()) == pytest.approx([1 + np.log(0.9)] * 256, abs=3e-3)
    assert orbit["extinction_probability"]["x256"] == 0
