"""Count a map's double-precision GPU instructions a step: count_instructions.py KERNEL.ptx"""

import re
import sys
from collections import Counter
from pathlib import Path

BURST = 8  # steps between rescalings, begin_burst in kernels/steppers/map.hpp
NOT_ARITHMETIC = ("mov", "selp", "ld", "st")  # they do not use the double-precision units


def loops(ptx: str, kernel: str) -> list[list[str]]:
    """The mnemonics of every loop in a kernel that holds fused multiply-adds, shortest first."""
    body = ptx.split(f".entry {kernel}(")[1].split("\n}")[0]
    mnemonics: list[str] = []
    labels: dict[str, int] = {}
    spans: dict[str, slice] = {}
    for line in body.splitlines():
        if label := re.match(r"(\$\w+):", line):
            labels[label[1]] = len(mnemonics)
        elif found := re.match(r"\s+(?:@\S+ )?([a-z][\w.]*)\s*(\$\w+)?", line):
            mnemonics.append(found[1])
            if found[2] in labels:
                spans[found[2]] = slice(labels[found[2]], len(mnemonics))
    return sorted((mnemonics[s] for s in spans.values() if "fma.rn.f64" in mnemonics[s]), key=len)


def per_step(ptx: str, kernel: str = "lyapscan_measure") -> dict[str, float]:
    """Each mnemonic's count in the step loop, plus its share of the loop around it."""
    step, burst = (Counter(loop) for loop in loops(ptx, kernel)[:2])
    return {name: step[name] + (burst[name] - step[name]) / BURST for name in burst}


def double_precision(counts: dict[str, float]) -> dict[str, float]:
    return {k: n for k, n in counts.items() if "f64" in k and not k.startswith(NOT_ARITHMETIC)}


if __name__ == "__main__":
    for name in ("lyapscan_watch", "lyapscan_measure"):
        counted = double_precision(per_step(Path(sys.argv[1]).read_text(), name))
        print(f"{name}: {sum(counted.values()):g} {counted}")
