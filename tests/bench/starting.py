"""How soon a new model gives its first result."""

import math
import os
import re
import statistics
import sys
import tempfile
import time
from pathlib import Path

from harness import BIN, CHAOS, HERE, RESULT, SCRATCH, seconds_for

sys.path.insert(0, str(HERE.parent))
from support.explorer import Server

PROGRAM = BIN / "lyapscan"
SIXTY_SPECIES = """
model.kind = "flow"
model.state = ["x[1..n]"]
model.positive = ["x[1..n]"]
model.sizes = { n = 60 }
model.equations."x[i]" = "x[i]*(r - x[i] - a*sum(j = 1..n, A[(i - 1)*n + j]*x[j]))"
parameters = { r = 1, a = 0.02, "A[k = 1..n*n]" = "0.5 + 0.5*sin(k^2)" }
initial."x[i]" = "0.5 + 0.01*i"
scan = { transient = 20, duration = 50, extend = 1, exponents = 2 }
"""
SEASONS = """
model.kind = "flow"
model.state = ["x", "y"]
model.tables.w = "daily.csv"
model.equations.x = "r*w(mod(t, 365))*x*(1 - x) - 0.2*x*y/(1 + x)"
model.equations.y = "0.3*x*y/(1 + x) - m*y"
parameters = { r = 0.1, m = 0.05 }
initial = { x = 0.5, y = 0.5 }
"""


def written(name, text):
    path = Path(SCRATCH.name, name)
    path.write_text(text)
    return path


def scan_of(study, *axes):
    return [PROGRAM, "scan", study, *(f"--axis={a}" for a in axes), "-qo", RESULT, "--force"]


def seconds_with(cache, command, compiler=""):
    return seconds_for(["env", f"LYAPSCAN_CACHE={cache}", f"LYAPSCAN_CXX={compiler}", *command])


def empty_cache():
    return tempfile.mkdtemp(dir=SCRATCH.name)


def seconds_after_edits():
    """From the request with a new equation to the last cell of a first picture, at the server."""
    os.environ["LYAPSCAN_CACHE"] = empty_cache()
    with Server("vigilance-chaos") as server:
        study = server.study()
        for turn in range(1, 6):
            edited = study.replace("- m)", f"- m - {turn}e-6*y)")
            assert edited != study
            start = time.perf_counter()
            server.ask("model", study=edited)
            server.ask("plane", study=edited, axes=["v=0:1:16", "r=2:3.5:16"])
            yield time.perf_counter() - start
    del os.environ["LYAPSCAN_CACHE"]


def first(backend, _):
    tutorial = (HERE.parents[1] / "docs" / "tutorial.md").read_text()
    host = written("host.toml", re.search(r"```toml\n(.*?)```", tutorial, re.S)[1])
    axes = [axis.rpartition(":")[0] + ":32" for axis in re.findall(r"--axis (\S+)", tutorial)[:2]]
    written("daily.csv", "".join(f"{k},{1 + math.sin(k / 58.1) / 2}\n" for k in range(366)))
    jobs = {
        "an orbit of a map": [PROGRAM, "orbit", "vigilance"],
        "an orbit of a flow": [PROGRAM, "orbit", "lorenz"],
        "the tutorial's model, 32x32": scan_of(host, *axes),
        "a daily table, 8x8": scan_of(written("w.toml", SEASONS), "r=0.05:0.2:8", "m=0.02:0.1:8"),
        "sixty species, 4x4": scan_of(written("n.toml", SIXTY_SPECIES), "r=1:2:4", "a=0.01:0.1:4"),
    }
    for name, command in jobs.items():
        turns = [seconds_with(empty_cache(), [*command, backend]) for _ in range(3)]
        print(f"{name:32}{statistics.median(turns):6.2f} s", flush=True)
    print(f"{'an edit in the explorer, 16x16':32}{statistics.median(seconds_after_edits()):6.2f} s")

    plane, cache = CHAOS.scan(CHAOS.size, backend), empty_cache()
    cold, warm = seconds_with(cache, plane), seconds_with(cache, plane)
    alone = seconds_with(empty_cache(), plane, "no-compiler")
    print(f"the chaos plane takes {warm:.1f} s with a warm cache", end="; ")
    print(f"{cold / warm:.2f} times that with an empty one, {alone / warm:.2f} with no compiler")
