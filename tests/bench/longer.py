"""Counts the decided cells that a run 100 times as long, with no early exit, contradicts."""

import argparse
import json
from collections import Counter

import h5py
import numpy as np

from bench import BIN, HERE, RESULT, output_of

LONGER = 100
CHAOS = ("chaotic", "hyperchaotic")
# A study, and a coarse grid over its plane.
PLANES = {
    "vigilance-chaos": ("v=0:1:70", "r=2:3.5:70"),
    "vigilance-overview": ("v=0:7.5:24", "r=0:5:24"),
    "fear-plane": ("b=13:25:24", "c=0.5:1:24"),
    "group-defense-delta-r": ("delta=1.4:2.5:30", "r=1.5:2:30"),
    "leslie-gower-plane": ("k=0:2:24", "r0=1:8:24"),
    "henon-plane": ("a=0:2:50", "b=-0.4:0.4:50"),
    "rossler-plane": ("a=0.1:0.36:16", "c=2:14:16"),
    "seasonal-epidemic-plane": ("R0=4:30:8", "a=0:0.3:8"),
    "hindmarsh-rose-plane": ("b=2.5:3.3:8", "I=1.5:4.5:8"),
    "hastings-powell": ("b=2:6.2:43",),
}


def scan(name, *options):
    """The regimes, the periods and the file's description."""
    own = HERE / f"{name}.toml"
    words = ["scan", own if own.exists() else name, *(f"--axis={axis}" for axis in PLANES[name])]
    output_of([BIN / "lyapscan", *words, *options, "-o", RESULT, "--force", "-q"])
    with h5py.File(RESULT) as result:
        meanings = result["regime"].attrs["flag_meanings"]
        names = np.array((meanings if isinstance(meanings, str) else meanings.decode()).split())
        regimes, periods = names[result["regime"][:].ravel()], result["period"][:].ravel()
    return regimes, periods, json.loads(output_of([BIN / "lyapscan", "info", RESULT, "--json"]))


def outcome(regime, period, later, later_period):
    if regime == "undecided":
        return "undecided"
    if (regime, period) == (later, later_period):
        return "agree"
    if later == "undecided":
        return "undecided in the longer run"
    if regime in CHAOS:
        return "second exponent" if later in CHAOS else "chaotic transient"
    return f"CONTRADICTED ({regime} {period} is {later} {later_period})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("planes", nargs="*", metavar="|".join(PLANES))
    for name in parser.parse_args().planes or PLANES:
        *usual, info = scan(name)
        run = [f"--{key}={LONGER * info[key]}" for key in ("transient", "duration")]
        *later, _ = scan(name, *run, "--early-exit=false", "--extend=1", "--max-steps=1e10")
        counts = Counter(map(outcome, *usual, *later))
        print(
            f"{name}: " + ", ".join(f"{n} {kind}" for kind, n in counts.most_common()), flush=True
        )


if __name__ == "__main__":
    main()
