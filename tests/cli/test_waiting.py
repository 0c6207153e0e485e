"""Starting without a compiler, showing long waits, and stopping on a signal."""

import os
import pty
import re
import signal
import subprocess
import time
from pathlib import Path

import pytest

from support.program import SMALL, bits, command, refusal, run

ENDLESS = {
    "scan": "scan logistic --axis r=3.9:4:64 --duration 1e12 -o a.h5",
    "orbit": "orbit noisy-allee --realisations 1e9",
}
# It never finishes, and has a child of its own, as a real compiler does.
STUCK_COMPILER = """#!/bin/sh
[ "$1" = --version ] && exec echo "stuck 99.0"
sleep 1000 &
echo $$ $! >>compilers
wait
"""


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def started(words, **environment):
    return subprocess.Popen(
        command(words), stderr=subprocess.PIPE, text=True, env=os.environ | environment
    )


def is_alive(process):
    try:
        return Path(f"/proc/{process}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


def test_a_scan_needs_no_compiler():
    run(f"scan {SMALL} -o compiled.h5", LYAPSCAN_COMPILE="always")
    run(f"scan {SMALL} -o generic.h5", LYAPSCAN_CXX="absent++", LYAPSCAN_CACHE="empty")
    assert bits("generic.h5") == bits("compiled.h5")
    assert "choose from auto, always, never" in refusal("orbit henon", LYAPSCAN_COMPILE="yes")


def test_a_long_job_says_once_that_it_has_no_compiler():
    with started(ENDLESS["scan"], LYAPSCAN_CXX="absent++", LYAPSCAN_CACHE="empty") as job:
        note = next(line for line in job.stderr if line.startswith("note: "))
        later = [job.stderr.readline() for _ in range(2)]
        job.terminate()
    assert "no C++ compiler (absent++)" in note
    assert all(line.startswith("computing the cells") for line in later)


@pytest.mark.parametrize("name", ENDLESS)
def test_a_long_wait_says_what_it_is_for(name):
    with started(ENDLESS[name], LYAPSCAN_COMPILE="never") as job:
        line = next(line for line in job.stderr if "% done" in line)
        job.send_signal(signal.SIGINT)
        rest = job.stderr.read()
    assert re.fullmatch(r"[a-z ]+: \d\d?% done, .* (left|so far)\n", line)
    assert job.returncode == 1
    assert "error: interrupted" in rest


def test_progress_is_a_bar_on_a_terminal_only():
    assert "\r" not in run(f"scan {SMALL} -o a.h5").stderr
    assert run(f"scan {SMALL} -o b.h5 --quiet").stderr == ""
    reader, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "LYAPSCAN_COMPILE": "never"}
    endless = ENDLESS["scan"].replace("a.h5", "c.h5")
    with subprocess.Popen(command(endless), stderr=terminal, env=environment) as job:
        os.close(terminal)
        shown = b""
        while b"]" not in shown.partition(b"\rcomputing")[2]:
            shown += os.read(reader, 1 << 16)
        job.terminate()
    assert re.search(rb"\rcomputing the cells: \d+% done, .* \[#*\.+\]", shown)


@pytest.mark.parametrize(
    ("sent", "compiling", "compilers"),
    [
        (signal.SIGINT, "auto", 1),
        (signal.SIGTERM, "auto", 1),
        (signal.SIGTERM, "always", 3),
        (signal.SIGKILL, "always", 3),
    ],
)
def test_no_compiler_and_no_folder_outlives_the_program(sent, compiling, compilers):
    Path("stuck").write_text(STUCK_COMPILER)
    Path("stuck").chmod(0o755)
    Path("scratch").mkdir()
    Path("compilers").touch()
    environment = {"LYAPSCAN_CXX": "./stuck", "LYAPSCAN_CACHE": "empty", "TMPDIR": "scratch"}
    with started(ENDLESS["scan"], LYAPSCAN_COMPILE=compiling, **environment) as job:
        wait_until(lambda: Path("compilers").read_text().count("\n") >= compilers)
        job.send_signal(sent)
        job.communicate()
    assert job.returncode == (-sent if sent == signal.SIGKILL else 1)
    wait_until(lambda: not any(map(is_alive, Path("compilers").read_text().split())))
    wait_until(lambda: not any(Path("scratch").iterdir()))


@pytest.mark.parametrize(
    "words",
    [
        "orbit m.toml",
        "equilibria m.toml",
        "bifurcations m.toml --axis r=2:3.2",
        "scan m.toml --axis r=2:3:3 -o a.h5",
    ],
)
def test_a_name_cannot_command_the_terminal(words):
    Path("m.toml").write_text('extends = "logistic"\n[model]\nname = "a\\u001b[2J\\u009b\\rb"\n')
    done = run(words)
    assert "a\\u001b[2J\\u009b\\u000db" in done.stdout
    assert not re.search("[\x1b\x9b]", done.stdout + done.stderr)
