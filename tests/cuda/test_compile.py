"""What can be known about the GPU code without running it."""

import re
import subprocess
from pathlib import Path

import pytest

import count_instructions
from support.program import ROOT, json_of, run, skip_outside_ci
from support.standin import assert_same_bits, cuda_12_wheels, standin

SHIPPED = sorted(
    path.stem
    for path in (ROOT / "configs" / "models").iterdir()
    # These work in global memory.
    if not re.search(r"delay\(|sizes", path.read_text())
)


@pytest.fixture(autouse=True)
def _needs_nvrtc():
    if "nvrtc" not in json_of("devices"):
        skip_outside_ci("no NVRTC")


def entries_of(words):
    """What the assembler says of each entry point."""
    log = json_of(f"compile {words} --arch sm_80 -o k.cubin")["log"]
    assert Path("k.cubin").read_bytes().startswith(b"\x7fELF")
    parts = re.split(r"Compiling entry function 'lyapscan_(\w+)'", log)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


@pytest.mark.parametrize("model", SHIPPED)
def test_the_hot_loops_of_a_shipped_model_do_not_spill(model):
    entries = entries_of(f"{model} --part rounds")
    run(f"compile {model} -o k.cu")
    # A Taylor step has more terms than a thread has registers, and needs a quarter of the steps.
    most = 1024 if re.search(r"kOrder = [1-9]", Path("k.cu").read_text()) else 0
    for name in ("watch", "measure"):
        # The rare functions that it calls come after it, and save registers of their own.
        spills = re.findall(r"(\d+) bytes spill", entries[name])[:2]
        assert max(map(int, spills)) <= most, entries[name]


def test_a_scan_loads_the_very_cubins_that_compile_gives_for_its_parts():
    # The stand-in cannot run machine code, but by then the scan has built and cached it.
    scan = "scan logistic --axis r=3:4:2 --backend cuda -o a.h5"
    standin(scan, status=1, STANDIN_ARCH=80, LYAPSCAN_CACHE="cache")
    cached = [path.read_bytes() for path in Path("cache").iterdir()]
    for part in ("segments", "laps", "life-cycle", "rounds", "review"):
        run(f"compile logistic --arch sm_80 --part {part} -o {part}.cubin")
        assert any(entry.startswith(Path(f"{part}.cubin").read_bytes()) for entry in cached), part


@pytest.mark.parametrize("meth", ["discrete", "qualrk"])
def test_an_edit_of_the_equations_builds_no_new_life_cycle(meth):
    def kernels_after(equations, parameters):
        Path("m.ode").write_text(f"{equations}\np {parameters}\ni x=0.1\n@ meth={meth}")
        scan = "scan m.ode --axis a=0.1:0.2:2 --transient 8 --duration 16 --extend 1"
        assert_same_bits(standin, scan + " --force", LYAPSCAN_CACHE="cache")
        cached = [path.read_bytes() for path in Path("cache").iterdir()]
        return [code for code in cached if b".entry" in code]

    first = kernels_after("x'=a-x^2+y/4\ny'=x/2-y", "a=1")
    second = kernels_after("x'=a*exp(-x)-b*x*y\ny'=x/(b+x^2)-y*c", "a=1,b=2,c=0.3")
    new = set(second) - set(first)
    assert any(b"lyapscan_measure" in kernel for kernel in new)
    assert not any(b"lyapscan_advance" in kernel for kernel in new)


def test_the_whole_kernel_has_every_entry_point():
    integrations = {"shoot", "survey", "replay", "watch", "measure", "average"}
    others = {"measure_in_single", "advance", "footprint"}
    assert entries_of("logistic").keys() == integrations | others


def test_the_vigilance_loop_is_short_and_nothing_may_be_fused():
    run("compile vigilance -o k.ptx")
    ptx = Path("k.ptx").read_text()
    counts = count_instructions.per_step(ptx)
    assert 40 < sum(count_instructions.double_precision(counts).values()) <= 55
    assert not [name for name in counts if name.startswith(("div", "rcp", "sqrt", "call"))]
    assert not re.search(r"\b(add|sub|mul)\.f(32|64)|\.approx|\.ftz", ptx)


def test_cuda_12_builds_the_kernel_and_the_back_end():
    wheels = cuda_12_wheels()
    nvrtc = wheels / "cuda_nvrtc" / "lib" / "libnvrtc.so.12"
    assert (
        "sm_70" in json_of("compile logistic --arch sm_70 -o k.cubin", LYAPSCAN_NVRTC=nvrtc)["log"]
    )
    includes = [f"-I{ROOT / part}" for part in ("", "src", "include")]
    includes += [f"-isystem{path}" for path in wheels.glob("*/include")]
    folder = ROOT / "src/backend/cuda"
    sources = [path for path in folder.glob("*.c*") if path.name != "without_cuda.cpp"]
    Path("all.cpp").write_text("".join(f'#include "{path}"\n' for path in sources))
    flags = ["-std=c++20", "-fsyntax-only", "-DTHRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_CPP"]
    subprocess.run(["g++", *flags, *includes, "all.cpp"], check=True)
