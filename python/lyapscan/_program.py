"""Finding and running the program."""

import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lyapscan._errors import InputError, LyapscanError, RunError
from lyapscan._progress import Bar

BAD_INPUT = 2
SHARE_DONE = re.compile(r": (\d+)% done, ")
PROGRESS = re.compile(r" (s|min) (left|so far)$")


def find_program() -> str:
    """LYAPSCAN_PROGRAM, else the one installed with this package, built beside it, or on PATH."""
    if chosen := os.environ.get("LYAPSCAN_PROGRAM"):
        return chosen
    package = Path(__file__).resolve().parent
    for candidate in (
        package / "bin" / "lyapscan",
        package.parent.parent / "build" / "release" / "bin" / "lyapscan",
    ):
        if candidate.is_file():
            return str(candidate)
    if found := shutil.which("lyapscan"):
        return found
    raise RunError("the lyapscan program was not found; put it on PATH or set LYAPSCAN_PROGRAM")


def package_folders() -> list[str]:
    """Where pip may have put a compiler or NVRTC."""
    return [str(p) for p in sys.path if Path(p).name in ("site-packages", "dist-packages")]


def _environment() -> dict[str, str]:
    """The program draws with this interpreter, and looks among its packages for compilers."""
    return {
        "LYAPSCAN_PYTHON": sys.executable,
        "LYAPSCAN_PACKAGES": ":".join(package_folders()),
        **os.environ,
    }


def _relay(process: "subprocess.Popen[str]", bar: Bar) -> str:
    """Show the program's progress as it comes, and return its error message."""
    message = ""
    drawn = 0  # the length of a line of progress that the next line will replace
    for line in process.stderr or ():
        if message or line.startswith("error: "):
            message += line
            continue
        text = line.rstrip()
        is_progress = PROGRESS.search(text) is not None
        if is_progress and "ipykernel" in sys.modules and (share := SHARE_DONE.search(text)):
            bar.show(int(share[1]) / 100)
            continue
        sys.stderr.write("\r" * (drawn > 0) + text.ljust(drawn) + "\n" * (not is_progress))
        sys.stderr.flush()
        drawn = len(text) if is_progress else 0
    sys.stderr.write("\n" * (drawn > 0))
    return message.removeprefix("error: ").strip()


def start(arguments: Sequence[str], **how: Any) -> "subprocess.Popen[str]":
    try:
        return subprocess.Popen(
            [find_program(), *arguments],
            env=_environment(),
            stdin=subprocess.DEVNULL,
            encoding="utf-8",
            errors="replace",
            **how,
        )
    except OSError as error:
        raise RunError(f"cannot run {error.filename}: {error.strerror}") from error


def failure(status: int, message: str) -> LyapscanError:
    kind = InputError if status == BAD_INPUT else RunError
    return kind(message or f"lyapscan ended with status {status}")


def run(arguments: Sequence[str]) -> None:
    """Run a command to its end. Ctrl-C stops it, and keeps its work if it has an output."""
    process = start(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
    with process, Bar() as bar:
        try:
            message = _relay(process, bar)
        except BaseException:
            # A notebook interrupts only its own process.
            process.send_signal(signal.SIGTERM)
            process.communicate()
            raise
    if process.returncode != 0:
        raise failure(process.returncode, message)


def main() -> None:
    """The `lyapscan` command of a pip installation."""
    program = Path(__file__).resolve().parent / "bin" / "lyapscan"
    os.execve(program, ["lyapscan", *sys.argv[1:]], _environment())
