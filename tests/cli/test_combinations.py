"""Every pair of features, and all of them at once, through scan, resume and validate."""

import itertools
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest

from support.models import FEATURES, harvested_population
from support.program import bits, command, json_of, run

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
