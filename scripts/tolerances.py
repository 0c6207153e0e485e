"""Print docs/tolerances.md, from the constants and comments of kernels/classify/tolerances.hpp."""

import re
from pathlib import Path

HEADER = Path(__file__).parent.parent / "kernels" / "classify" / "tolerances.hpp"
INTRODUCTION = """# Tolerances

These are the thresholds behind the [methods](methods.md), each with its basis. A *growth* is the
logarithm of the factor by which a tangent vector has grown. A name that ends in `InSingle` holds in
single precision.

`scripts/tolerances.py` makes this page from `kernels/classify/tolerances.hpp`, so edit that file
and not this one."""
CONSTANT = re.compile(r"(k\w+) = ([^,;]+)")


def value_text(value: str) -> str:
    """Writes a hexadecimal power of two, such as 0x1p-44, as 2^-44."""
    return value.replace("0x1p", "2^")


def page() -> str:
    body = HEADER.read_text().split("namespace lyapscan::kernel {")[1]
    lines = [INTRODUCTION]
    # An entry is a comment, followed by the constants that it explains.
    entries = re.finditer(r"// ## (.*)\n|((?://.*\n)+)((?:constexpr [^;]*;\n)+)", body)
    for title, comment, code in (entry.groups() for entry in entries):
        if title:
            lines.append(f"\n## {title}\n\n| Constant | Meaning and basis |\n|---|---|")
            continue
        values = [f"`{name}` = {value_text(value)}" for name, value in CONSTANT.findall(code)]
        basis = " ".join(line.removeprefix("// ") for line in comment.splitlines())
        basis = re.sub(r"\bk[A-Z]\w+", r"`\g<0>`", basis)
        lines.append(f"| {'<br>'.join(values)} | {basis} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(page(), end="")
