"""Times whole planes beside release e1925db, and counts the cells that the quick options change."""

import os
from pathlib import Path

import h5py
import numpy as np
from harness import BIN, SCRATCH, output_of, seconds_for

LATEST = os.environ.get("LYAPSCAN_LATEST")
CHAOTIC, UNDECIDED = 4, 10
LONG_ROUND = 60  # seconds; a shorter round is run twice, and the better time counts
MIXED, TARGET, SINGLE = "--precision=mixed", "--target-error=2e-3", "--precision=single"
SHORT = ("--transient=8", "--duration=16", "--max-period=8", "--extend=1")
# A study, the options of both programs, and the further options that are each timed with this one.
PLANES = (
    ("vigilance-chaos", (), ((), (MIXED,), (MIXED, TARGET))),
    ("fear-plane", (), ((), (MIXED,), (MIXED, TARGET))),
    ("fear-predation", (), ((),)),
    ("vigilance-survival", (), ((),)),
    ("henon-plane", (), ((), (MIXED,), (MIXED, TARGET))),
    ("rossler-plane", (), ((), (MIXED,))),
    ("hindmarsh-rose-plane", (), ((),)),
    ("oregonator-plane", (), ((),)),
    ("vigilance-chaos", SHORT, ((),)),
)


def scan(program, study, options, output):
    return [program, "scan", study, *options, "-o", output, "--force", "-q"]


def read(path, name):
    with h5py.File(path) as result:
        return result[name][:]


def coarse(study, points):
    """The options that give a study's axes so many points each."""
    path = Path(SCRATCH.name, "study.toml")
    output_of([BIN / "lyapscan", "convert", study, "-o", path, "--force"])
    (line,) = (line for line in path.read_text().splitlines() if line.startswith("axes"))
    axes = [axis.split(":") for axis in line.split('"')[1::2]]
    return ["--axis=" + ":".join([*axis[:2], str(points), *axis[3:]]) for axis in axes]


def latest(backend, _):
    """The programs take turns, so that a slow spell of the machine falls on both."""
    print("plane and options; seconds; times as fast as the release; undecided cells; regimes kept")
    for study, shared, choices in PLANES:
        runs = [(LATEST, ()), *((BIN / "lyapscan", options) for options in choices)]
        results = [Path(SCRATCH.name, f"{k}.h5") for k in range(len(runs))]
        commands = [
            scan(program, study, (backend, *shared, *options), result)
            for (program, options), result in zip(runs, results, strict=True)
        ]
        for command in commands:
            output_of([*command, *coarse(study, 48)])  # fills the kernel cache
        seconds = list(map(seconds_for, commands))
        if sum(seconds) < LONG_ROUND:
            seconds = np.minimum(seconds, list(map(seconds_for, commands)))
        regimes = [read(result, "regime") for result in results]
        for k, options in enumerate(choices, 1):
            # The default is compared with the release, and an option with the default.
            kept = np.mean(regimes[k] == regimes[1 if options else 0])
            print(
                f"{' '.join((study, *shared, *options))}: {seconds[k]:.2f} s, "
                f"{seconds[0] / seconds[k]:.2f}x; {np.sum(regimes[k] == UNDECIDED)} undecided "
                f"against {np.sum(regimes[0] == UNDECIDED)}; {kept:.3%} kept",
                flush=True,
            )


def wrong_cells(backend, _):
    """A start that differs in its last digits shows how many cells chance alone changes."""
    choices = {
        "mixed": (MIXED,),
        "target": (TARGET,),
        "both": (MIXED, TARGET),
        "single": (SINGLE,),
    }
    print("plane, 200x200: the share of regimes changed (the mean shift of a chaotic exponent)")
    for study in (
        "vigilance-chaos",
        "fear-plane",
        "fear-predation",
        "leslie-gower-plane",
        "henon-plane",
        "rossler-plane",
    ):
        path = Path(SCRATCH.name, "result.h5")

        def run(options, study=study, path=path):
            output_of(scan(BIN / "lyapscan", study, (backend, *coarse(study, 200), *options), path))
            return read(path, "regime"), read(path, "lyapunov_max")

        regimes, exponents = run(())
        with h5py.File(path) as result:
            start = result.attrs["study"].split("[initial]")[1].split("x = ")[1].split()[0]
        line = f"{study:20}"
        nudged = (f"--set=x={float(start) * (1 + 1e-12) + 1e-15!r}",)
        for name, options in ({"chance": nudged} | choices).items():
            own, own_exponents = run(options)
            both = (own == CHAOTIC) & (regimes == CHAOTIC)
            shift = np.mean(own_exponents[both] - exponents[both])
            line += f"  {name} {np.mean(own != regimes):.2%} ({shift:+.0e})"
        print(line, flush=True)
