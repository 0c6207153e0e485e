"""Times the shipped planes on a GPU and on all cores of its host, and compares their bits."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
from harness import BIN, SCRATCH, output_of, seconds_for

# One plane for each stepper and each pass.
PLANES = (
    "vigilance-chaos",
    "fear-predation",
    "henon-plane",
    "rossler-plane",
    "hindmarsh-rose-plane",
    "seasonal-epidemic-plane",
    "pest-control-plane",
    "oregonator-plane",
    "noisy-ricker-plane",
    "noisy-allee-plane",
    "ricker-ring-plane",
    "mackey-glass-plane",
)


def numbers_in(path):
    with h5py.File(path) as result:
        return {k: v[()].tobytes() for k, v in result.items() if v.dtype.kind != "O"}


def timed(plane, backend):
    """The seconds of a whole process, and its result."""
    result = Path(SCRATCH.name, f"{plane}.h5")
    scan = [BIN / "lyapscan", "scan", plane, f"--backend={backend}", "-o", result, "--force", "-q"]
    return seconds_for(scan), numbers_in(result)


def card(_backend, _ours):
    if reason := json.loads(output_of([BIN / "lyapscan", "devices", "--json"])).get("no_gpu"):
        print(f"nothing is timed on a GPU: {reason}")
        return
    # A scan on a GPU also compiles the CPU's kernels, for its trial cells.
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda plane: timed(plane, "cuda")[0], PLANES))
    print("plane, seconds on the GPU, seconds on the CPU, and how many times as fast the GPU is")
    for plane in PLANES:
        on_gpu, gpu_numbers = timed(plane, "cuda")
        on_cpu, cpu_numbers = timed(plane, "cpu")
        if gpu_numbers != cpu_numbers:
            raise SystemExit(f"{plane}: the GPU and the CPU do not give the same bits")
        print(f"{plane:26}{on_gpu:7.2f}{on_cpu:7.2f}{on_cpu / on_gpu:7.2f}", flush=True)
