"""Running the program, and comparing its results."""

import json
import os
import shlex
import subprocess
from pathlib import Path

import h5py
import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("LYAPSCAN_BUILD", "build/release")
PROGRAM = BUILD / "bin" / "lyapscan"
DATA = ROOT / "tests" / "data"

# A plane with every common regime, in a fraction of a second.
SMALL = "vigilance --axis v=0:3:23 --axis r=0.2:3.2:17 --transient 2000 --duration 3000"


def command(words, program=PROGRAM):
    return [str(program), *(shlex.split(words) if isinstance(words, str) else map(str, words))]


def run(words, status=0, program=PROGRAM, prefix=(), **environment):
    done = subprocess.run(
        [*prefix, *command(words, program)],
        capture_output=True,
        text=True,
        env=os.environ | {name: str(value) for name, value in environment.items()},
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def json_of(words, **options):
    return json.loads(run(words + " --json", **options).stdout)


def refusal(words, **options):
    return run(words, status=2, **options).stderr


def bits(path):
    """Every dataset's bytes."""
    with h5py.File(path) as result:
        return {k: v[()].tobytes() for k, v in result.items() if v.dtype.kind != "O"}


def skip_outside_ci(reason):
    """Skip what a user's machine may lack. In CI it must run."""
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)
