"""The CUDA back end against the CPU: on a stand-in driver that runs the real PTX, and on a GPU."""

import os
from pathlib import Path

import pytest

from support.program import BUILD, ROOT, bits, json_of, run, skip_outside_ci

STANDIN = BUILD / "bin" / "lyapscan_standin"
SHORT = "--transient 300 --duration 320 --max-period 32 --keep 3"
SHORT_FLOW = "--transient 16 --duration 8 --keep 2"
SCANS = {
    "vigilance": f"--axis r=0.05:4.5:6 {SHORT}",  # the last cells need the wide pass
    "leslie-gower": f"--axis k=0:0.7:5 {SHORT}",
    "group-defense": f"--axis delta=1.2:3:6 {SHORT}",
    "fear": f"--axis b=10:20:5 {SHORT}",
    "fear-hybrid": f"--axis eta=0.3:0.8:5 {SHORT}",
    "fear-exponential": f"--axis e2=-12:-7:4 {SHORT}",
    "logistic": f"--axis r=2.5:4:7 {SHORT}",
    "henon": f"--axis a=0.2:1.4:5 {SHORT}",
    "standard": f"--axis k=0.1:3:4 {SHORT}",
    "lorenz": "--axis rho=5:28:2 --transient 8 --duration 2 --keep 2",
    "rossler": "--axis c=2:5.7:2 --transient 160 --duration 16 --keep 2",
    "allee-generalist": f"--axis eta=0.2:0.8:3 {SHORT_FLOW}",
    "allee-specialist": f"--axis eta=0.016:0.018:3 {SHORT_FLOW}",
}
WIDE_OR_NOT = "e=0:1e-200:2"  # too small for the fast pass
HENON = f"scan henon --axis a=0.2:1.4:131 {SHORT}"


def standin(words, **options):
    if not STANDIN.exists():
        skip_outside_ci("built without the CUDA Toolkit")
    return run(words, program=STANDIN, LD_LIBRARY_PATH=BUILD / "standin", **options)


@pytest.fixture(params=["standin", pytest.param("gpu", marks=pytest.mark.gpu)])
def on_device(request):
    if request.param == "standin":
        return standin
    if reason := json_of("devices").get("no_gpu"):
        pytest.skip(f"no GPU: {reason}")
    return run


def assert_same_bits(on_device, scan, **environment):
    done = on_device(f"{scan} --backend cuda -o gpu.h5", **environment)
    assert "match the CPU bit for bit" in done.stderr
    run(f"{scan} --backend cpu -o cpu.h5")
    assert bits("gpu.h5") == bits("cpu.h5")


def test_every_shipped_model_is_listed_here():
    assert {path.stem for path in (ROOT / "configs" / "models").iterdir()} == SCANS.keys()


@pytest.mark.parametrize("precision", ["double", "single"])
@pytest.mark.parametrize("model", SCANS)
def test_same_bits(on_device, model, precision):
    assert_same_bits(on_device, f"scan {model} {SCANS[model]} --precision {precision}")


def test_same_bits_for_a_large_forced_model(on_device):
    lines = [f"x{i}'=0.9*a*sin(x{i})+0.1*tanh(x{(i + 1) % 9})+0.01*cos(pi*t)" for i in range(9)]
    Path("ring.ode").write_text("\n".join([*lines, "p a=1", "i x0=1", "@ meth=discrete"]))
    assert_same_bits(
        on_device, "scan ring.ode --axis a=1.5:3.3:2 --transient 40 --duration 16 --max-period 4"
    )


def test_same_bits_on_the_loop_of_a_planar_flow_in_both_passes(on_device):
    Path("hopf.ode").write_text("x'=x*(a-x^2-y^2)-6*y+e*y\ny'=y*(a-x^2-y^2)+6*x\np a=1,e=0\ni x=1")
    axes = f"--axis a=-1:1:2 --axis {WIDE_OR_NOT}"
    assert_same_bits(on_device, f"scan hopf.ode {axes} --transient 24 --duration 24")
    assert json_of("info gpu.h5")["regimes"] == {"fixed_point": 2, "periodic": 2}


def test_same_bits_in_both_passes_for_as_many_constants_as_variables(on_device):
    Path("fold.ode").write_text("x'=a-x^2+y/4\ny'=x+e*y\np a=1,e=0\n@ meth=discrete")
    run("compile fold.ode -o k.cu")
    assert "kConstants = 2," in Path("k.cu").read_text()
    assert_same_bits(on_device, f"scan fold.ode --axis a=0.2:1.8:5 --axis {WIDE_OR_NOT} {SHORT}")
    assert json_of("info gpu.h5")["regimes"].keys() >= {"periodic", "chaotic", "diverged"}


def test_two_devices_share_the_work_in_small_batches():
    scan = HENON.replace("131", "401") + " --shard 0/2"  # a shard has many small tiles
    assert_same_bits(standin, scan, STANDIN_DEVICES=2, STANDIN_MEMORY=200_000, STANDIN_LOG="log")
    log = [tuple(map(int, line.split())) for line in Path("log").read_text().splitlines()]
    assert sorted(device for device, _, _ in log) == [0, 1]
    assert all(launches > 150 and leaks == 0 for _, launches, leaks in log)


def test_a_grid_larger_than_a_block_and_a_watchdog_slice():
    scan = "scan vigilance --axis v=2:3:1801 --transient 0 --duration 2 --max-period 1"
    assert_same_bits(standin, scan, STANDIN_WATCHDOG=1)


def test_different_rounding_is_caught():
    fusing = BUILD / "standin" / "libfusing_nvrtc.so"
    scan = f"scan logistic {SCANS['logistic']} --backend cuda -o a.h5"
    done = standin(scan, status=1, LYAPSCAN_NVRTC=fusing, LYAPSCAN_CACHE="cache")
    assert "does not give the same bits" in done.stderr


@pytest.mark.parametrize(
    ("environment", "cause"),
    [
        ({"STANDIN_DEVICES": 0}, "sees no device"),
        ({"STANDIN_VERSION": 11080}, "driver is too old"),
        ({"STANDIN_ARCH": 35}, "sm_35 is too old"),
        ({"STANDIN_MEMORY": 100}, "out of memory"),
        ({"STANDIN_FAIL_ALLOCATION": 2}, "out of memory"),
        ({"STANDIN_FAIL_LAUNCH": 3}, "launch failure"),
    ],
)
def test_cuda_fails_with_its_cause_and_auto_says_why_it_took_the_cpu(environment, cause):
    assert cause in standin(f"{HENON} --backend cuda -o a.h5", status=1, **environment).stderr
    assert not any(name.startswith("a.h5") for name in os.listdir())
    said = standin(f"{HENON} -o a.h5", **environment).stderr
    assert "cells on cpu" in said
    assert cause in said


@pytest.mark.parametrize("failure", [{"STANDIN_FAIL_LAUNCH": 200}, {"STANDIN_FAIL_ALLOCATION": 9}])
def test_a_failure_midway_leaks_nothing_and_the_cpu_can_carry_on(failure):
    standin(f"{HENON} -o a.h5", status=1, STANDIN_MEMORY=200_000, STANDIN_LOG="log", **failure)
    assert Path("log").read_text().split()[2] == "0"
    assert not Path("a.h5").exists()
    run(f"{HENON} --backend cpu -o a.h5")
    run(f"{HENON} --backend cpu -o b.h5")
    assert bits("a.h5") == bits("b.h5")


def test_a_known_device_is_given_a_cubin():
    scan = f"scan logistic {SCANS['logistic']} --backend cuda -o a.h5"
    assert "cannot run a CUBIN" in standin(scan, status=1, STANDIN_ARCH=86).stderr


def test_without_a_driver_cuda_never_falls_back():
    if "no_gpu" not in json_of("devices"):
        pytest.skip("there is a GPU")
    assert json_of("devices")["no_gpu"] in run(f"{HENON} --backend cuda -o a.h5", status=1).stderr
