"""Runs the benchmarks that are named, or all. scripts/bench.sh installs what they need."""

import argparse
import os
import subprocess
import sys

from against_latest import latest, wrong_cells
from ecology import ecology
from growth import memory, merge, scaling, threads
from harness import BIN, HERE, PEER_PYTHON, output_of
from model_kinds import delay_planes, delays, noise, patches
from on_card import card
from speed import peak, peers, planes, release
from starting import first

FUNCTIONS = (
    planes,
    release,
    latest,
    wrong_cells,
    first,
    peers,
    peak,
    threads,
    scaling,
    memory,
    merge,
    noise,
    delays,
    delay_planes,
    patches,
    ecology,
    card,
)
SCRIPTS = {
    "heyoka": (PEER_PYTHON, "against_heyoka.py"),
    "stiff": (sys.executable, "lsoda.py"),
    "auto": (sys.executable, "against_auto.py"),
    "diagrams": (sys.executable, "completeness.py"),
    "explorer": (sys.executable, "exploring.py"),
    "library": (sys.executable, "library.py"),
    "gpu": (sys.executable, "gpu_model.py"),
    "oracle": (sys.executable, "oracle.py"),
    "longer": (sys.executable, "longer.py"),
}


def main():
    functions = {part.__name__: part for part in FUNCTIONS}
    names = [*functions, *SCRIPTS]
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", metavar="|".join(names))
    parser.add_argument("--backend", default="cpu")
    given = parser.parse_args()
    print(output_of([BIN / "lyapscan", "devices"]), flush=True)
    ours = {}
    for name in given.parts or names:
        # A short job ends before its kernels are compiled, and would never find the cache warm.
        os.environ["LYAPSCAN_COMPILE"] = (
            "auto" if name in ("first", "explorer", "library") else "always"
        )
        if name in functions:
            functions[name](f"--backend={given.backend}", ours)
        else:
            python, script = SCRIPTS[name]
            subprocess.run([python, HERE / script], check=True)


if __name__ == "__main__":
    main()
