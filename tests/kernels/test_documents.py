"""The pages that follow from the engine's own tables."""

import re
import runpy

from support.program import ROOT


def test_the_page_of_tolerances_is_made_from_their_header():
    script = runpy.run_path(str(ROOT / "scripts" / "tolerances.py"))
    page = (ROOT / "docs" / "tolerances.md").read_text()
    assert page == script["page"](), "run: python3 scripts/tolerances.py > docs/tolerances.md"
    for name in re.findall(r"(k\w+) =", script["HEADER"].read_text()):
        assert f"`{name}` = " in page


def test_the_diagram_of_the_life_cycle_has_every_transition():
    table = (ROOT / "kernels" / "lifecycle" / "stages.hpp").read_text()
    rows = re.findall(r"\{Stage::k(\w+), +Outcome::k(\w+), +Stage::k(\w+)\}", table)
    page = (ROOT / "docs" / "architecture.md").read_text()
    arrows = re.findall(r"(\w+) --> (\w+): (\w+)", page)
    assert rows
    assert sorted(rows) == sorted((start, outcome, end) for start, end, outcome in arrows)
