"""Compares bifurcation diagrams with separate scans of 100x100 cells, on planes that do not ship.

An edge lies between two neighbouring regular cells that differ in their regime, period or missing
species. Each should be within a cell of a curve, or of an edge that the diagram reports.
"""

import json
import sys
import time

import h5py
import numpy as np
from harness import BIN, HERE, RESULT, output_of
from scipy.spatial import KDTree

POINTS = 100
FIXED_POINT, PERIODIC, QUASIPERIODIC = 1, 2, 3
PLANES = {
    "host-parasitoid": ("r=0.3:3.2", "c=0.5:4", "--period 12"),
    "two-patches": ("r=1.5:2.9", "m=0.01:0.45", "--period 8"),
    "two-competitors": ("r=1:3", "a=0.1:1.5", "--period 8"),
    "cubic": ("b=-0.8:0.8", "d=0.1:2.8", "--period 8"),
    "seasonal-predator": ("eps=0.01:0.95", "b0=0.15:0.5", "--cycles"),
    "duffing": ("w=0.8:1.6", "g=0.05:0.45", "--cycles"),
    "sprayed-pest": ("T=1:12", "release=0.05:3", "--cycles"),
    "circuit": ("nu=-0.9:-0.4", "be=0.4:0.58", "--cycles --period 1"),
    "crowded-predator": ("a=0.05:0.6", "d=0.005:0.3", "--cycles"),
    "food-chain": ("K=0.3:1.05", "c=0.03:0.2", "--cycles"),
}


def in_cells(axes, values):
    """Places as pairs of coordinates that count cells."""
    columns = []
    for axis in axes:
        name, ends = axis.split("=")
        low, high = map(float, ends.split(":"))
        columns.append((np.array(values[name]) - low) / (high - low) * (POINTS - 1))
    return np.column_stack(columns)


def edges_of_scan(study, axes):
    grid = [f"--axis={axis}:{POINTS}" for axis in axes]
    output_of([BIN / "lyapscan", "scan", study, *grid, "-o", RESULT, "--force", "-q"])
    with h5py.File(RESULT) as result:
        regime = result["regime"][()]
        forcing_cycles = result["forcing_cycles"][()] if "forcing_cycles" in result else 0
        period = np.where(forcing_cycles > 0, forcing_cycles, result["period"][()])
        labels = np.stack([regime, period, *result["extinct"][()]])
    regular = np.isin(regime, (FIXED_POINT, PERIODIC, QUASIPERIODIC))
    across = (labels[:, :, 1:] != labels[:, :, :-1]).any(0) & regular[:, 1:] & regular[:, :-1]
    up = (labels[:, 1:] != labels[:, :-1]).any(0) & regular[1:] & regular[:-1]
    half = np.eye(2) / 2
    return np.vstack([np.argwhere(across) + half[1], np.argwhere(up) + half[0]])[:, ::-1]


def within_a_cell(edges, places):
    if not places:
        return np.zeros(len(edges), bool)
    return KDTree(np.vstack(places)).query(edges, p=np.inf)[0] <= 1


def counts_of(name):
    *axes, options = PLANES[name]
    study = HERE / "diagrams" / f"{name}.toml"
    words = [*(f"--axis={axis}" for axis in axes), *options.split(), f"--check={POINTS}"]
    start = time.perf_counter()
    found = json.loads(output_of([BIN / "lyapscan", "bifurcations", study, *words, "--json", "-q"]))
    seconds = time.perf_counter() - start
    along_curves = []
    for curve in found["curves"]:
        vertices = in_cells(axes, curve["parameters"])
        along_curves += list(np.linspace(vertices[:-1], vertices[1:], 20))
    listed = {why: in_cells(axes, at) for why, at in found["check"]["edges"].items()}
    unexplained = [listed[why] for why in listed if why == "unexplained"]
    with_reason = [listed[why] for why in listed if why not in ("curve", "unexplained")]

    left = edges_of_scan(study, axes)
    counts = [len(found["curves"]), len(left)]
    for places in (along_curves, unexplained, with_reason):
        near = within_a_cell(left, places)
        counts.append(near.sum())
        left = left[~near]
    return [*counts, len(left), f"{seconds:.1f}"]


if __name__ == "__main__":
    print(
        "| Plane | Curves | Edges | On a curve | Unexplained | Other reason | Neither | Seconds |"
    )
    print("|---" * 8 + "|")
    for plane in sys.argv[1:] or PLANES:
        print("|", " | ".join(map(str, [plane, *counts_of(plane)])), "|", flush=True)
