"""Compares a 40x40 plane of each kind of flow with SciPy, cell by cell.

The oracle follows the study's start and looks for a repeat. A cell on which the two differ is run
again for four times as long, from that start and from four nudged ones. If those all give
lyapscan's answer the cell is slow, and if they disagree it is sensitive. Otherwise it is wrong.
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import h5py
import numpy as np
import oracle_orbits as orbits

from bench import BIN, HERE, RESULT, output_of

NUDGES = (0, 1e-7, -1e-7, 1e-6, -1e-6)
REST, APERIODIC = (0, 0.0), (-1, 0.0)


@dataclass
class Kind:
    study: str
    follow: Callable
    start: tuple
    time: float
    counted: str = "period"
    axes: tuple = ()


KINDS = {
    "seasons": Kind(
        "seasonal-epidemic-plane",
        orbits.epidemic,
        (0.06, 0.001),
        700,
        "forcing_cycles",
        ("R0=4:30:40", "a=0:0.3:40"),
    ),
    "impulses": Kind(
        "pest-control-plane",
        orbits.pest,
        (1, 1),
        5000,
        "forcing_cycles",
        ("T=2:20:40", "release=0:5:40"),
    ),
    "switches": Kind(str(HERE / "threshold-harvest.toml"), orbits.harvest, (0.3, 1), 400),
    "resets": Kind(str(HERE / "izhikevich.toml"), orbits.neuron, (-65, -13), 1000),
    "bursts": Kind(
        "hindmarsh-rose-plane",
        orbits.burster,
        (-1, 0, 2),
        4000,
        "period",
        ("b=2.5:3.3:40", "I=1.5:4.5:40"),
    ),
    "stiff": Kind(
        "oregonator-plane",
        orbits.oregonator,
        (1, 2, 3),
        2000,
        "period",
        ("f=0.4:2.5:40", "w=0.02:20:40:log"),
    ),
}


def label_of(orbit):
    """The count and the time of a cycle."""
    if orbit.spread < 1e-4:
        return REST
    points = np.array(orbit.points)
    for count in range(1, (len(points) + 1) // 2):
        late = points[-2 * count - 1 :]
        if np.allclose(late[count:], late[:-count], rtol=1e-4, atol=1e-12):
            # Just before a flip an orbit alternates for long, ever less.
            gaps = np.abs(points[count // 2 :] - points[: -(count // 2) or None]).sum(axis=1)
            if count % 2 == 0 and gaps[-count:].max() < 0.8 * gaps[:count].max():
                return count // 2, float(orbit.times[-1] - orbit.times[-1 - count]) / 2
            return count, float(orbit.times[-1] - orbit.times[-1 - count])
    return APERIODIC


def same(a, b):
    return a[0] == b[0] and abs(a[1] - b[1]) <= 1e-4 * a[1]


def scanned(kind):
    """The two parameters and lyapscan's label for each cell, which is None if it has no verdict."""
    axes = [f"--axis={axis}" for axis in kind.axes]
    output_of([BIN / "lyapscan", "scan", kind.study, *axes, "-o", RESULT, "--force", "-q"])
    with h5py.File(RESULT) as result:
        grid = np.meshgrid(
            *(result[name][:] for name in np.bytes_(result.attrs["axes"]).decode().split())
        )
        regimes, counts, times = (
            result[name][:].ravel() for name in ("regime", kind.counted, "cycle_time")
        )
    plain = {1: REST, 3: APERIODIC, 4: APERIODIC, 5: APERIODIC}
    labels = [
        (int(count), float(time)) if regime == 2 else plain.get(regime)
        for regime, count, time in zip(regimes, counts, times, strict=True)
    ]
    return grid[0].ravel(), grid[1].ravel(), labels


def follow(kind, first, second, time, nudge=0.0):
    start = np.outer(kind.start, np.ones(first.size)) * (1 + nudge)
    return [label_of(orbit) for orbit in kind.follow(first, second, start, time)]


def compare(name, kind):
    first, second, ours = scanned(kind)
    theirs = follow(kind, first, second, kind.time)
    # Rest is cheap to follow, and may take very long to reach.
    for factor in (6, 40):
        slow = [k for k, label in enumerate(ours) if label == REST and theirs[k] != REST]
        if slow:
            labels = follow(kind, first[slow], second[slow], factor * kind.time)
            for k, label in zip(slow, labels, strict=True):
                theirs[k] = label
    doubtful = [k for k, label in enumerate(ours) if label and not same(label, theirs[k])]
    tally = Counter(
        undecided=ours.count(None),
        agree=len(ours) - ours.count(None) - len(doubtful),
        slow=0,
        sensitive=0,
        wrong=0,
    )
    if doubtful:
        nudges = np.repeat(NUDGES, len(doubtful))
        again = follow(
            kind, *np.tile([first[doubtful], second[doubtful]], len(NUDGES)), 4 * kind.time, nudges
        )
    for place, k in enumerate(doubtful):
        labels = again[place :: len(doubtful)]
        verdict = "wrong" if all(same(labels[0], label) for label in labels) else "sensitive"
        verdict = "slow" if all(same(ours[k], label) for label in labels) else verdict
        tally[verdict] += 1
        if verdict == "wrong":
            print(f"  at {first[k]}, {second[k]}: {ours[k]} against {labels[0]}")
    print(f"{name}: " + ", ".join(f"{count} {key}" for key, count in tally.items()), flush=True)
    return tally["wrong"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="*", metavar="|".join(KINDS))
    wrong = [compare(name, KINDS[name]) for name in parser.parse_args().kinds or KINDS]
    sys.exit(any(wrong))


if __name__ == "__main__":
    main()
