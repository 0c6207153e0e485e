"""What can be known about the GPU code without running it."""

import os
import re
import subprocess
from pathlib import Path

import pytest

import count_instructions
from support.program import ROOT, json_of, run, skip_outside_ci

PLANAR = [
    path.stem
    for path in sorted((ROOT / "configs" / "models").iterdir())
    if 'state = ["x", "y"]' in path.read_text()
]


@pytest.fixture(autouse=True)
def _needs_nvrtc():
    if "nvrtc" not in json_of("devices"):
        skip_outside_ci("no NVRTC")


@pytest.mark.parametrize("arch", [75, 80, 89, 90, 120])
@pytest.mark.parametrize("model", PLANAR)
@pytest.mark.parametrize("wide", ["", "--wide"])
def test_planar_models_stay_in_registers(wide, model, arch):
    if arch > 90 and float(json_of("devices")["nvrtc"]) < 12.8:
        pytest.skip("this NVRTC is too old")
    log = json_of(f"compile {model} {wide} --arch sm_{arch} -o k.cubin")["log"]
    registers = [int(count) for count in re.findall(r"Used (\d+) registers", log)]
    assert len(registers) == 4
    assert max(registers) <= 96
    assert set(re.findall(r"(\d+) bytes (?:stack frame|spill)", log)) == {"0"}
    assert Path("k.cubin").read_bytes().startswith(b"\x7fELF")


@pytest.mark.parametrize(
    ("method", "wide"), [("discrete", "--wide"), ("5dp", "--wide"), ("5dp", "")]
)
def test_the_most_constants_that_are_kept_in_shared_memory_fit_there(method, wide):
    def is_planar(count):
        polynomial = "(" * count + "1" + "".join(f"*x+p{k})" for k in range(count))
        values = [f"p p{k}=1" for k in range(count)]
        Path("m.ode").write_text(
            "\n".join(["x'=y", f"y'={polynomial}", *values, f"@ meth={method}"])
        )
        run(f"compile m.ode {wide} -o k.cu --force")
        return "#define LYAPSCAN_PLANAR" in Path("k.cu").read_text()

    most = next(count for count in range(60, 10, -1) if is_planar(count))
    assert most < 60
    log = json_of(f"compile m.ode {wide} --arch sm_80 -o k.cubin")["log"]
    assert 32 << 10 < max(map(int, re.findall(r"(\d+) bytes smem", log))) <= 48 << 10


def test_the_vigilance_loop_is_short_and_nothing_may_be_fused():
    run("compile vigilance -o k.ptx")
    ptx = Path("k.ptx").read_text()
    counts = count_instructions.per_step(ptx)
    assert 40 < sum(count_instructions.double_precision(counts).values()) <= 55
    assert not [name for name in counts if name.startswith(("div", "rcp", "sqrt", "call"))]
    assert not re.search(r"\b(add|sub|mul)\.f(32|64)|\.approx|\.ftz", ptx)


def test_cuda_12_builds_the_kernel_and_the_back_end():
    """LYAPSCAN_CUDA12 is a folder that holds NVIDIA's cu12 wheels; .ci/run makes one."""
    if "LYAPSCAN_CUDA12" not in os.environ:
        skip_outside_ci("LYAPSCAN_CUDA12 is not set")
    wheels = Path(os.environ["LYAPSCAN_CUDA12"], "nvidia")
    nvrtc = wheels / "cuda_nvrtc" / "lib" / "libnvrtc.so.12"
    assert (
        "sm_70" in json_of("compile logistic --arch sm_70 -o k.cubin", LYAPSCAN_NVRTC=nvrtc)["log"]
    )
    includes = [f"-I{ROOT / part}" for part in ("", "src", "include")]
    includes += [f"-isystem{path}" for path in wheels.glob("*/include")]
    sources = [ROOT / "src/backend/cuda/driver.cpp", ROOT / "src/backend/cuda/cuda_backend.cpp"]
    Path("all.cpp").write_text(
        "".join(f'#include "{p}"\n' for p in [*sources, ROOT / "src/backend/cuda/storage.cu"])
    )
    flags = ["-std=c++20", "-fsyntax-only", "-DTHRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP"]
    subprocess.run(["g++", *flags, *includes, "all.cpp"], check=True)
