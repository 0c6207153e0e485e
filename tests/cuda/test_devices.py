"""How the CUDA back end treats its cards, on the stand-in driver."""

import json
import os
import re
import subprocess
import time
from pathlib import Path

import pytest

from support.program import BUILD, bits, command, json_of, run, skip_outside_ci
from support.standin import (
    SHORT,
    SM_80,
    STANDIN,
    assert_same_bits,
    cuda_12_wheels,
    devices_in,
    standin,
)

HENON = f"scan henon --axis a=0.2:1.4:131 {SHORT}"
LOGISTIC = f"scan logistic --axis r=2.5:4:7 {SHORT}"
SOME_WIDE = f"scan logistic --axis x=1e-200:0.4:3 {SHORT}"
# By their number and length these cells are work for a GPU, but in fact they come to rest at once.
FOR_A_GPU = "scan logistic --axis r=1.5:2.5:2000 --duration 100000000 --threads 1"
# A card that holds about a hundred cells, and a scan of many small tiles.
SMALL_CARD = {"STANDIN_MULTIPROCESSORS": 1, "STANDIN_THREADS": 32, "STANDIN_MEMORY": 1_400_000}
MANY_TILES = HENON.replace("131", "801") + " --shard 0/2 --threads 1"


def test_two_devices_share_the_work_in_small_batches_without_spinning():
    assert_same_bits(standin, MANY_TILES, STANDIN_DEVICES=2, STANDIN_LOG="log", **SMALL_CARD)
    devices = devices_in("log")
    assert sorted(devices) == [0, 1]
    for counts in devices.values():
        assert counts["launches"] > 150
        assert counts["leaks"] == counts["spinning_waits"] == 0


@pytest.mark.parametrize(("penalty", "cut"), [(2, False), (64, True)])
def test_a_launch_is_cut_only_on_a_slow_card(penalty, cut):
    scan = "scan vigilance --axis v=2:3:1801 --transient 0 --duration 2 --max-period 1 --threads 1"
    card = {"STANDIN_MULTIPROCESSORS": 1, "STANDIN_DOUBLE_PENALTY": penalty}
    assert_same_bits(standin, scan, STANDIN_LOG="log", **card)
    assert (devices_in("log")[0]["widest_launch"] < 1801) == cut


def test_the_hosts_threads_take_cells_from_a_job_that_fills_the_card():
    scan = "scan logistic --axis r=1.5:2.5:40000 --transient 0 --duration 2 --max-period 1 --force"
    card = {"STANDIN_MULTIPROCESSORS": 1}
    launches = {}
    for threads in (1, 3):
        assert_same_bits(standin, f"{scan} --threads {threads}", STANDIN_LOG=threads, **card)
        assert json_of("info gpu.h5")["backend"] == "cuda"
        launches[threads] = devices_in(str(threads))[0]["launches"]
    assert 0 < launches[3] < launches[1]


@pytest.mark.parametrize(
    ("options", "penalty", "is_advised"),
    [("", 64, True), ("--precision mixed", 64, False), ("", 2, False)],
)
def test_a_card_with_slow_doubles_mentions_mixed_precision(options, penalty, is_advised):
    scan = f"{LOGISTIC} {options} --backend cuda -o a.h5"
    said = standin(scan, STANDIN_DOUBLE_PENALTY=penalty).stderr
    assert ("try --precision mixed" in said) == is_advised


@pytest.mark.parametrize("which", ["fast", "wide"])
def test_different_rounding_is_caught_in_either_pass(which):
    environment = SM_80 | {"LYAPSCAN_CACHE": "cache", "STANDIN_FUSE": which}
    done = standin(f"{SOME_WIDE} --backend cuda -o a.h5", status=1, **environment)
    assert f"same bits as the CPU on trial cells of the {which} pass" in done.stderr


def test_other_cells_go_on_while_the_wide_pass_is_compiled():
    standin("--version")
    environment = SM_80 | {"LYAPSCAN_CACHE": "cache", "LD_LIBRARY_PATH": BUILD / "standin"}
    environment |= SMALL_CARD | {"STANDIN_HOLD_WIDE": "go"}
    words = f"scan logistic --axis x=1e-200:0.4:801 {SHORT} --shard 0/2 --backend cuda -o a.h5"
    with subprocess.Popen(
        command(words, STANDIN), env=os.environ | {k: str(v) for k, v in environment.items()}
    ) as process:
        try:
            # The first cell is held, so whatever reaches the journal is another batch.
            deadline = time.monotonic() + 120
            while not any(path.stat().st_size > 20_000 for path in Path().glob("a.h5*journal")):
                assert process.poll() is None
                assert time.monotonic() < deadline
                time.sleep(0.1)
            assert not Path("a.h5").exists()
        finally:
            Path("go").touch()
    assert process.returncode == 0


UNUSABLE = [
    ("STANDIN_BUSY", 1, 0, "busy or unavailable"),
    ("STANDIN_ARCH", 35, 990, "sm_35 is too old"),
    ("STANDIN_MEMORY", 100, 1 << 34, "out of memory"),
    ("STANDIN_MEMORY", 100 << 20, 1 << 34, "the threads' stacks may need"),
    ("STANDIN_FAIL_ALLOCATION", 2, 0, "out of memory"),
    ("STANDIN_FAIL_LAUNCH", 3, 0, "launch failure"),
]


@pytest.mark.parametrize(
    ("environment", "cause"),
    [
        ({"STANDIN_DEVICES": 0}, "sees no device"),
        ({"STANDIN_VERSION": 11080}, "driver is too old"),
        *(({name: bad}, cause) for name, bad, _, cause in UNUSABLE),
    ],
)
def test_cuda_fails_with_its_cause_and_auto_says_why_it_took_the_cpu(environment, cause):
    assert cause in standin(f"{HENON} --backend cuda -o a.h5", status=1, **environment).stderr
    assert not any(name.startswith("a.h5") for name in os.listdir())
    said = standin(f"{FOR_A_GPU} -o a.h5", **environment).stderr
    assert "cells on cpu" in said
    assert cause in said


@pytest.mark.parametrize(("name", "bad", "good", "cause"), UNUSABLE)
def test_an_unusable_card_is_skipped_while_another_works(name, bad, good, cause):
    said = assert_same_bits(standin, HENON, STANDIN_DEVICES=2, **{name: f"{bad},{good}"})
    assert "warning: GPU 0 (Stand-in 0) cannot be used" in said
    assert cause in said
    assert "cells on cuda (Stand-in 1" in said


def test_a_card_that_fails_midway_leaves_its_cells_to_another():
    failing = {"STANDIN_DEVICES": 2, "STANDIN_FAIL_LAUNCH": "200,0", "STANDIN_LOG": "log"}
    said = assert_same_bits(standin, MANY_TILES, **failing, **SMALL_CARD)
    assert said.count("warning: GPU 0") == 1
    assert [counts["leaks"] for counts in devices_in("log").values()] == [0, 0]


@pytest.mark.parametrize("failure", [{"STANDIN_FAIL_LAUNCH": 200}, {"STANDIN_FAIL_ALLOCATION": 6}])
def test_a_failure_midway_leaks_nothing_and_the_cpu_can_carry_on(failure):
    standin(
        f"{MANY_TILES} --backend cuda -o a.h5", status=1, STANDIN_LOG="log", **SMALL_CARD, **failure
    )
    assert devices_in("log")[0]["leaks"] == 0
    assert not Path("a.h5").exists()
    run(f"{MANY_TILES} --backend cpu -o a.h5")
    run(f"{MANY_TILES} --backend cpu -o b.h5")
    assert bits("a.h5") == bits("b.h5")


def test_a_known_device_is_given_a_cubin():
    scan = f"{LOGISTIC} --backend cuda -o a.h5"
    assert "cannot run a CUBIN" in standin(scan, status=1, STANDIN_ARCH=86).stderr


def test_a_cubin_serves_the_later_cards_of_its_generation_and_no_others():
    scan = f"{LOGISTIC} --backend cuda -o a.h5 --force"
    standin(scan, **SM_80 | {"LYAPSCAN_CACHE": "cache", "STANDIN_ARCH": 86})
    without_nvrtc = {"LYAPSCAN_CACHE": "cache", "LYAPSCAN_NVRTC": "none"}
    for arch in (86, 89):
        standin(scan, STANDIN_ARCH=arch, **without_nvrtc)
    for arch in (80, 90):
        said = standin(scan, status=1, STANDIN_ARCH=arch, **without_nvrtc).stderr
        assert "NVRTC was not found" in said


def test_without_a_driver_cuda_never_falls_back():
    if "no_gpu" not in json_of("devices"):
        pytest.skip("there is a GPU")
    assert json_of("devices")["no_gpu"] in run(f"{HENON} --backend cuda -o a.h5", status=1).stderr


# Only the last cell is chaotic. The others rest, and end with the first block of the window.
LORENZ = {"x": "10*(y-x)", "y": "x*(28-z)-y", "z": "x*y-8*z/3"}
ONE_LONG_CELL = {
    "map": ("x(t+1)=if(p<1)then(x/2+0.15)else(3.9*x*(1-x))\ninit x=0.3", 2000),
    "flow": (
        "".join(f"{x}'=if(p<1)then(1-{x})else({rate})\ninit {x}=1\n" for x, rate in LORENZ.items()),
        40,
    ),
}


@pytest.mark.parametrize(("equations", "duration"), ONE_LONG_CELL.values(), ids=ONE_LONG_CELL)
def test_the_cpu_finishes_the_last_sixteenth_of_a_batch(equations, duration):
    Path("m.ode").write_text(f"par p=0\n{equations}\ndone\n")
    launches = []
    for cells in (15, 16):
        scan = f"scan m.ode --axis p=0:1:{cells} --transient 0 --duration {duration} --keep 3"
        assert_same_bits(standin, f"{scan} --force", STANDIN_LOG=f"log{cells}")
        launches.append(devices_in(f"log{cells}")[0]["launches"])
    assert launches[1] < launches[0]


def test_the_cpu_finishes_half_of_a_small_batch_whose_runs_are_long():
    """The stand-in would take an hour over the chaotic cells."""
    scan = "scan logistic --axis r=1.2:3.9:6 --axis x=0.2:0.3:3 --duration 100000000 --threads 2"
    assert "the CPU is likely to be quicker" in assert_same_bits(standin, scan, STANDIN_LOG="log")
    assert json_of("info gpu.h5")["regimes"]["chaotic"] == 3
    assert 0 < devices_in("log")[0]["launches"] < 1000


def test_the_last_cells_are_downloaded_without_the_rest_of_their_warps():
    """Three of six cells go to the CPU. The card holds their records among those of 32 cells."""
    scan = "scan logistic --axis r=1.2:3.9:2 --axis x=0.2:0.3:3 --duration 10000000 --extend 16"
    assert_same_bits(standin, scan, STANDIN_LOG="log")
    counts = devices_in("log")[0]
    assert 0 < counts["largest_download"] <= counts["largest_allocation"] * 3 / 32


@pytest.mark.parametrize(
    ("scan", "card", "backend"),
    [
        ("scan vigilance --axis v=0:1:2 --axis r=2:3.5:2", {}, "cpu"),
        (FOR_A_GPU, {}, "cuda"),
        (FOR_A_GPU, {"STANDIN_MULTIPROCESSORS": 1, "STANDIN_DOUBLE_PENALTY": 64}, "cpu"),
    ],
    ids=["few cells", "many cells", "slow card"],
)
def test_auto_takes_the_quicker_and_says_why(scan, card, backend):
    said = standin(f"{scan} -o a.h5", **card).stderr
    assert f"cells on {backend}" in said
    assert f"the {'CPU' if backend == 'cpu' else 'GPU'} is likely to be quicker" in said
    assert re.search(r"roughly \d.* on the CPU, and \d.* on the GPU", said)


def test_the_cpu_works_while_the_kernel_of_a_card_is_compiled():
    run(f"{FOR_A_GPU} --backend cpu -o cpu.h5")
    standin(f"{FOR_A_GPU} -o first.h5", LYAPSCAN_CACHE="cache")
    standin(f"{FOR_A_GPU} -o second.h5", LYAPSCAN_CACHE="cache")
    assert "cpu" in json_of("info first.h5")["backend"]
    assert json_of("info second.h5")["backend"] == "cuda"
    assert bits("first.h5") == bits("second.h5") == bits("cpu.h5")


def test_a_card_reads_tables():
    Path("m.toml").write_text(
        "extends = 'logistic'\n[model.tables]\nw = '''\n0,1\n0.3,0.9\n1,0.97\n'''\n"
        "[model.equations]\nx = 'r*w(x)*x*(1 - x)'\n"
    )
    assert_same_bits(standin, f"scan m.toml --axis r=2.5:4:7 {SHORT}", **SM_80)


def test_auto_counts_the_compiling_that_is_still_to_do():
    def seconds_to_start_the_gpu(backend):
        said = standin(f"{LOGISTIC} --backend {backend} -o a.h5 --force", LYAPSCAN_CACHE="cache")
        return float(re.search(r"and ([\d.]+) s to start", said.stderr)[1])

    before = seconds_to_start_the_gpu("cuda")
    assert seconds_to_start_the_gpu("auto") <= before - 5


@pytest.mark.parametrize(
    ("driver", "arch", "nvrtc"), [(12000, 990, "12."), (13000, 990, "13."), (13000, 70, "12.")]
)
def test_the_nvrtc_is_one_that_suits_the_driver_and_the_card(driver, arch, nvrtc):
    if not json_of("devices").get("nvrtc", "").startswith("13."):
        skip_outside_ci("the system's NVRTC is not that of CUDA 13")
    machine = {"STANDIN_VERSION": driver, "STANDIN_ARCH": arch}
    said = standin("devices --json", LYAPSCAN_PACKAGES=cuda_12_wheels().parent, **machine)
    assert json.loads(said.stdout)["nvrtc"].startswith(nvrtc)


def test_a_driver_for_cuda_12_is_never_given_the_code_of_13():
    if not json_of("devices").get("nvrtc", "").startswith("13."):
        skip_outside_ci("the system's NVRTC is not that of CUDA 13")
    assert_same_bits(standin, LOGISTIC, LYAPSCAN_CACHE="cache")  # which leaves that code cached
    old = {"STANDIN_VERSION": 12040, "LYAPSCAN_CACHE": "cache"}
    said = standin(f"{LOGISTIC} --backend cuda -o a.h5", status=1, **old).stderr
    assert "a driver for CUDA 12.4 cannot load the code of NVRTC 13" in said
    assert "pip install nvidia-cuda-nvrtc-cu12" in said
    packages = cuda_12_wheels().parent
    assert_same_bits(standin, f"{LOGISTIC} --force", LYAPSCAN_PACKAGES=packages, **old)


def test_a_card_is_compared_with_the_cpu_without_a_compiler():
    assert_same_bits(standin, LOGISTIC, LYAPSCAN_CXX="absent++", **SM_80)


@pytest.mark.parametrize(("threads", "life_cycles"), [(2, 1), (16, 2)])
def test_idle_cores_compile_the_wide_pass_before_a_cell_needs_it(threads, life_cycles):
    scan = f"scan logistic --axis r=3:3.2:2 {SHORT} --backend cuda --threads {threads} -o a.h5"
    standin(scan, LYAPSCAN_CACHE="cache")
    kernels = [path.read_bytes() for path in Path("cache").iterdir() if path.is_file()]
    assert sum(b".entry lyapscan_advance" in kernel for kernel in kernels) == life_cycles
