"""The benchmarks' planes, and the running and timing of a command."""

import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
BIN = Path(os.environ.get("LYAPSCAN_BUILD", HERE.parents[1] / "build" / "release")) / "bin"
PEER_PYTHON = HERE.parents[1] / "build" / "peers" / "bin" / "python"
SCRATCH = tempfile.TemporaryDirectory(prefix="lyapscan-bench-")
RESULT, RAW = Path(SCRATCH.name, "result.h5"), Path(SCRATCH.name, "raw")


@dataclass
class Plane:
    name: str
    study: str
    x: tuple
    y: tuple
    size: int = 800
    span: tuple = (10000, 40000)

    def scan(self, size, *options, output=RESULT):
        axes = [f"--axis={name}={low}:{high}:{size}" for name, low, high in (self.x, self.y)]
        span = [f"--transient={self.span[0]}", f"--duration={self.span[1]}"]
        return [
            BIN / "lyapscan",
            "scan",
            self.study,
            *axes,
            *span,
            "-o",
            output,
            "--force",
            "-q",
            *options,
        ]

    def arguments(self, size):
        return [*self.x[1:], size, *self.y[1:], size, *self.span, RAW]


CHAOS = Plane("vigilance chaos", "vigilance", ("v", 0, 1), ("r", 2, 3.5))
LORENZ = Plane("Lorenz", "lorenz", ("sigma", 8, 14), ("rho", 25, 60), 64, (100, 400))
ROSSLER = Plane("Rossler", "rossler", ("a", 0.1, 0.36), ("c", 2, 14), 100, (400, 1600))
MORRIS_LECAR = Plane(
    "Morris-Lecar",
    str(HERE / "morris-lecar.toml"),
    ("eps", 0.002, 0.05),
    ("v0", -0.25, -0.05),
    64,
    (1000, 4000),
)
PLANES = [
    CHAOS,
    Plane("fear", "fear", ("b", 13, 25), ("c", 0.5, 1)),
    Plane("vigilance survival", "vigilance", ("v", 0, 7.5), ("r", 0, 1.5)),
    Plane("Henon", "henon", ("a", 1, 1.4), ("b", 0, 0.3), 400),
    Plane("three competitors", str(HERE / "competition.toml"), ("r", 2, 3.5), ("c", 0, 0.5), 200),
    LORENZ,
]


def ricker_ring(count):
    """A study file of patches that each send the share m to their two neighbours."""
    names = [f"x{i}" for i in range(count)]
    lines = ["[model]", 'kind = "map"', f"state = {names}", f"positive = {names}", "[model.define]"]
    lines += [f'f{i} = "x{i}*exp(r*(1 - x{i}))"' for i in range(count)]
    lines += ["[model.equations]"]
    for i in range(count):
        lines += [f'x{i} = "(1 - m)*f{i} + m/2*(f{(i - 1) % count} + f{(i + 1) % count})"']
    lines += ["[parameters]", "r = 3", "m = 0.1", "[initial]"]
    lines += [f"x{i} = {0.3 + i * 0.618034 % 1:.4f}" for i in range(count)]
    path = Path(SCRATCH.name, f"ring-{count}.toml")
    path.write_text("\n".join(lines))
    return str(path)


RINGS = [
    Plane(f"ring of {n}", ricker_ring(n), ("r", 2.5, 3.5), ("m", 0.02, 0.45), 16) for n in (16, 32)
]


def lorenz_96(count):
    lines = [
        f"x{i}'=(x{(i + 1) % count}-x{(i - 2) % count})*x{(i - 1) % count}-d*x{i}+F"
        for i in range(count)
    ]
    lines += ["p F=8,d=1", *(f"i x{i}={1 + 0.3 * (i * 0.618034 % 1):.4f}" for i in range(count))]
    path = Path(SCRATCH.name, f"lorenz-96-{count}.ode")
    path.write_text("\n".join(lines))
    return str(path)


LORENZ_96 = Plane("Lorenz-96", lorenz_96(32), ("F", 4, 10), ("d", 0.8, 1.2), 16, (50, 200))
MORE_PLANES = [
    MORRIS_LECAR,
    ROSSLER,
    Plane("fear, predation", "fear-predation", ("b", 13, 25), ("c", 0.5, 1), 400),
    *RINGS,
]


def output_of(command):
    return subprocess.run(
        list(map(str, command)), check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def seconds_for(command):
    start = time.perf_counter()
    output_of(command)
    return time.perf_counter() - start
