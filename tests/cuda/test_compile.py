"""What can be known about the GPU code without running it."""

import os
import re
import shutil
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


# These get the same PTX, and making it takes as long as assembling it, so it is made once.
BEFORE_BLACKWELL = [75, 80, 89, 90]


def assemble(ptx, arch):
    if not shutil.which("ptxas"):
        skip_outside_ci("no ptxas")
    words = ["ptxas", "-v", "--fmad=false", f"-arch=sm_{arch}", ptx, "-o", "assembled.cubin"]
    return subprocess.run(words, capture_output=True, text=True, check=True).stderr


def assert_in_registers(log):
    registers = [int(count) for count in re.findall(r"Used (\d+) registers", log)]
    assert len(registers) == 4
    assert max(registers) <= 96, log
    assert set(re.findall(r"(\d+) bytes (?:stack frame|spill)", log)) == {"0"}, log


@pytest.mark.parametrize("model", PLANAR)
@pytest.mark.parametrize("wide", ["", "--wide"])
def test_planar_models_stay_in_registers(wide, model):
    run(f"compile {model} {wide} --arch sm_75 -o k.ptx")
    for arch in BEFORE_BLACKWELL:
        assert_in_registers(assemble("k.ptx", arch))


@pytest.mark.parametrize("model", PLANAR)
@pytest.mark.parametrize("wide", ["", "--wide"])
def test_planar_models_stay_in_registers_on_blackwell(wide, model):
    if float(json_of("devices")["nvrtc"]) < 12.8:
        pytest.skip("this NVRTC is too old")
    assert_in_registers(json_of(f"compile {model} {wide} --arch sm_120 -o k.cubin")["log"])
    assert Path("k.cubin").read_bytes().startswith(b"\x7fELF")


def test_assembling_the_oldest_ptx_gives_the_code_that_each_device_gets():
    def code(cubin):
        sections = [f"-x.text.lyapscan_{name}" for name in ("watch", "measure", "review")]
        dump = subprocess.run(["readelf", *sections, cubin], capture_output=True, check=True).stdout
        assert len(dump) > 100_000
        return dump

    run("compile vigilance --arch sm_75 -o k.ptx")
    for arch in BEFORE_BLACKWELL:
        run(f"compile vigilance --arch sm_{arch} -o k.cubin --force")
        assemble("k.ptx", arch)
        assert code("assembled.cubin") == code("k.cubin")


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
