import subprocess

import pytest

from support.program import ROOT

HEADERS = sorted(
    str(path.relative_to(ROOT))
    for path in (ROOT / "kernels").rglob("*.hpp")
    if path.name != "host.hpp"
)


@pytest.mark.parametrize("header", HEADERS)
def test_a_header_includes_what_it_uses(header):
    words = ["g++", "-std=c++17", "-fsyntax-only", "-w", f"-I{ROOT}", "-xc++", ROOT / header]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
