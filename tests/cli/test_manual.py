import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from support.program import PROGRAM, ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize(
    ("page", "figures"), [("tutorial", 4), ("invasion", 2), ("attractors", 2), ("find", 1)]
)
def test_the_commands_of_a_page_run(page, figures):
    environment = os.environ | {
        "PATH": f"{PROGRAM.parent}:{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT / "python"),
    }
    blocks = re.findall(
        r"```(\w+)\n(.*?)```", (ROOT / "docs" / f"{page}.md").read_text(), re.DOTALL
    )
    printed = ""
    for language, code in blocks:
        if language == "toml":
            Path(code.split()[1]).write_text(code)  # its first line is a comment with its name
        elif language == "text":
            assert code in printed
        else:
            words = ["bash", "-ec"] if language == "sh" else [sys.executable, "-c"]
            done = subprocess.run(
                [*words, code], env=environment, stdout=subprocess.PIPE, text=True, check=True
            )
            printed = done.stdout
    assert len(list(Path().glob("*.p[nd][gf]"))) >= figures


def test_the_python_page_runs():
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.DOTALL)
    environment = os.environ | {"PYTHONPATH": str(ROOT / "python")}
    words = [sys.executable, "-c", "\n".join(blocks)]
    done = subprocess.run(words, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    assert "'m':" in done.stdout


def test_the_page_on_points_runs():
    blocks = re.findall(r"```(\w+)\n(.*?)```", (ROOT / "docs/points.md").read_text(), re.DOTALL)
    printed = ""
    for language, code in blocks:
        if language == "csv":
            Path("sites.csv").write_text(code)
        elif language == "text":
            assert code in printed
        else:
            printed = run(code.removeprefix("lyapscan ")).stdout
    assert '"Birch Lake"' in Path("sites_out.csv").read_text()


def test_links_lead_somewhere():
    for page in PAGES:
        prose = re.sub(r"`[^`\n]+`", "", page.read_text())  # x[1..n](0) is no link
        for target in re.findall(r"\]\(([^)#]+)", prose):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_every_option_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    for name in re.findall(r"^  ([a-z]+)  ", run("--help").stdout, re.MULTILINE):
        for option in re.findall(
            r"--[a-z-]+(?= )", run(f"{name} --help").stdout.split("Example:")[0]
        ):
            assert option in manual, f"{name} {option}"


def test_the_architecture_page_quotes_the_code_as_it_is():
    outputs = ROOT / "kernels" / "observers" / "outputs"
    code = "".join(path.read_text() for path in outputs.iterdir())
    page = (ROOT / "docs" / "architecture.md").read_text()
    quotes = re.findall(r"```cpp\n(.*?)```", page, re.DOTALL)
    assert len(quotes) == 2
    assert all(quote in code for quote in quotes)
