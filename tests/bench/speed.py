"""Times lyapscan beside its baselines, on the same cores and planes."""

import os
from pathlib import Path

import h5py
import numpy as np
from harness import (
    BIN,
    CHAOS,
    HERE,
    MORE_PLANES,
    PEER_PYTHON,
    PLANES,
    RAW,
    RESULT,
    output_of,
    seconds_for,
)

RELEASE = os.environ.get("LYAPSCAN_RELEASE")
# The fewest that a step of the vigilance map with both exponents is known to take.
FMA_PER_STEP = 41


def agreement(plane, size):
    """The share of a baseline's cells whose largest exponent is within the scatter of ours."""
    output_of(plane.scan(size, "--backend=cpu"))
    with h5py.File(RESULT) as ours:
        gap = np.abs(ours["lyapunov_max"][:].ravel() - np.fromfile(RAW))
        share = np.mean(gap < 6 * ours["lyapunov_error"][:].ravel() + 20 / plane.span[1])
    if share < 0.9:
        raise SystemExit(f"{plane.name}: only {share:.0%} of a baseline's exponents agree")
    return share


def per_cell(plane, backend):
    output_of(plane.scan(64 if plane.size > 64 else 8, backend))  # fills the kernel cache
    return seconds_for(plane.scan(plane.size, backend)) / plane.size**2


def planes(backend, ours):
    print("plane, cells a side, seconds; then for each baseline: the ratio (cells that agree)")
    for plane in PLANES:
        ours[plane.name] = per_cell(plane, backend)
        with h5py.File(RESULT) as result:
            saved = sum(plane.span) / result["steps"][:].mean()
        line = f"{plane.name:20}{plane.size:4} {ours[plane.name] * plane.size**2:7.1f} s"
        flow = plane.study == "lorenz"
        for program, size in (
            [("plain_lorenz", 12)] if flow else [("plain_maps", 32), ("vector_maps", 64)]
        ):
            size = int(size * (len(os.sched_getaffinity(0)) / 2) ** 0.5)
            theirs = seconds_for([BIN / program, Path(plane.study).stem, *plane.arguments(size)])
            ratio = theirs / size**2 / ours[plane.name]
            line += f"   {program} {ratio:6.1f}x ({agreement(plane, size):.1%})"
        print(line + ("" if flow else f"   early exit {saved:.2f}x fewer steps"), flush=True)


def release(backend, _):
    """Takes turns with an earlier release, so that a slow spell of the machine falls on both."""
    print(f"plane, cells a side, seconds, and how many times as fast as {RELEASE}")
    for plane in [*PLANES, *MORE_PLANES]:
        size = min(plane.size // 2, 300)
        ours = plane.scan(size, backend)
        mine, theirs = [seconds_for(ours)], []  # the first run of each fills its cache
        while len(theirs) < 3 and sum(theirs) < 30:
            theirs.append(seconds_for([RELEASE, *ours[1:]]))
            mine.append(seconds_for(ours))
        mine, theirs = min(mine), min(theirs)
        print(f"{plane.name:20}{size:4} {mine:7.2f} s {theirs / mine:6.2f}x", flush=True)


def peers(backend, ours):
    mine = ours.get(CHAOS.name) or per_cell(CHAOS, backend)
    for peer, size in (("pynamicalsys", 10), ("jax", 48)):
        version, taken = output_of(
            [PEER_PYTHON, HERE / "peers.py", peer, *CHAOS.arguments(size)]
        ).split()
        print(
            f"{peer} {version}: {float(taken) / size**2 / mine:.1f}x ({agreement(CHAOS, size):.1%})"
        )


def peak(backend, _):
    output_of(CHAOS.scan(64, backend))
    taken = seconds_for(CHAOS.scan(CHAOS.size, backend, "--early-exit=false"))
    rate = CHAOS.size**2 * sum(CHAOS.span) / taken
    limit = float(output_of([BIN / "fma_peak"]))
    print(
        f"no early exit: {rate / 1e6:.0f} million steps/s, "
        f"{rate * FMA_PER_STEP / limit:.0%} of a peak of {limit / 1e9:.1f} billion multiply-adds/s"
    )
