"""Running the program on the stand-in driver."""

import os
from pathlib import Path

from support.program import BUILD, bits, run, skip_outside_ci

STANDIN = BUILD / "bin" / "lyapscan_standin"
SHORT = "--transient 300 --duration 320 --max-period 32 --keep 3 --extend 1"
WIDE_OR_NOT = "e=0:1e-200:2"  # too small for the fast pass
# The PTX that sm_80 gets, in CUBINs that only the stand-in can load. They must not reach the cache
# of a real card.
SM_80 = {
    "STANDIN_ARCH": 80,
    "LYAPSCAN_NVRTC": BUILD / "standin" / "libstandin_nvrtc.so",
    "LYAPSCAN_CACHE": BUILD / "standin-cache",
}


def standin(words, **options):
    if not STANDIN.exists():
        skip_outside_ci("built without the CUDA Toolkit")
    return run(words, program=STANDIN, LD_LIBRARY_PATH=BUILD / "standin", **options)


def cuda_12_wheels():
    """LYAPSCAN_CUDA12 is a folder that holds NVIDIA's cu12 wheels; .ci/run makes one."""
    if "LYAPSCAN_CUDA12" not in os.environ:
        skip_outside_ci("LYAPSCAN_CUDA12 is not set")
    return Path(os.environ["LYAPSCAN_CUDA12"], "nvidia")


def assert_same_bits(on_device, scan, **environment):
    """Returns what the program said. Short runs decide little, and the stand-in is slow."""
    scan += "" if "--extend" in scan else " --extend 1"
    said = on_device(f"{scan} --backend cuda -o gpu.h5", **environment).stderr
    assert "match the CPU bit for bit" in said
    cache = {name: value for name, value in environment.items() if name == "LYAPSCAN_CACHE"}
    run(f"{scan} --backend cpu -o cpu.h5", **cache)
    assert bits("gpu.h5") == bits("cpu.h5")
    return said


def devices_in(log):
    """The counts of STANDIN_LOG, by device."""
    lines = [
        dict(w.split("=") for w in line.split()) for line in Path(log).read_text().splitlines()
    ]
    return {int(line["device"]): {k: int(v) for k, v in line.items()} for line in lines}
