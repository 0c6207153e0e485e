"""No thread of a large model has much to do in one launch. The stand-in counts its instructions."""

from pathlib import Path

import h5py
import numpy as np

from support.models import ring
from support.standin import assert_same_bits, standin


def test_an_equilibrium_of_many_variables_is_examined_over_many_launches():
    count, r, e = 24, 1.5, 0.1
    Path("ring.ode").write_text(ring(count, flow=True).replace("r-x0", "r+w*x0-x0") + "\np w=0")
    scan = "scan ring.ode --axis w=0:1e-200:2 --transient 40 --duration 1"  # the second is wide
    assert_same_bits(standin, scan, STANDIN_TRACE="trace")

    # The Jacobian is circulant.
    rates = -r / (1 + e) * (1 + e * np.cos(2 * np.pi * np.arange(count) / count))
    with h5py.File("gpu.h5") as result:
        for spectrum in result["lyapunov_spectrum"][...].T:
            np.testing.assert_allclose(spectrum, np.sort(rates)[::-1], atol=1e-8)
    instructions = [int(line.split()[3]) for line in Path("trace").read_text().splitlines()]
    assert max(instructions) < 15e6
