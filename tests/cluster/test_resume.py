import os
import random
import signal
import subprocess
import time
from pathlib import Path

import pytest

from support.program import SMALL, bits, command, json_of, refusal, run, skip_outside_ci

SCAN = "scan vigilance --axis v=0:3:90 --axis r=2:3.2:90 --transient 1000 --duration 6000 --keep 60"
LONG = "scan vigilance --axis v=0:1:64 --axis r=2:3.2:64 --duration 200000"


def start(words):
    return subprocess.Popen(
        command(words), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )


def wait_for_work(process, journal):
    while not (os.path.exists(journal) and os.path.getsize(journal) > 1000):
        assert process.poll() is None
        time.sleep(0.005)


def test_a_running_and_an_interrupted_scan_can_be_drawn():
    with start(f"{LONG} -o a.h5 --threads 1") as process:
        wait_for_work(process, "a.h5.journal")
        process.send_signal(signal.SIGSTOP)
        try:
            run("plot a.h5 -o running.png --field regime --dpi 40")
        finally:
            process.terminate()
            process.send_signal(signal.SIGCONT)
    before = Path("a.h5.journal").read_bytes()
    run("plot a.h5 -o stopped.svg --field lyapunov_max")
    share = 1000 * json_of("info a.h5")["done"] // 64**2 / 10
    assert f"unfinished: {share:g}% of the cells" in Path("stopped.svg").read_text()
    assert Path("running.png").exists()
    assert Path("a.h5.journal").read_bytes() == before


def test_fifty_kills_at_random_moments():
    # The cells of a batch end together. Long runs make many batches, so a kill finds some done.
    scan = "scan vigilance --axis v=0:3:70 --axis r=2:3.2:70 --duration 200000 --keep 60"
    run(f"scan {SMALL} -o warm.h5", LYAPSCAN_COMPILE="always")
    began = time.monotonic()
    run(f"{scan} -o whole.h5")
    duration = time.monotonic() - began
    expected = bits("whole.h5")
    moments = random.Random(1)
    kills = resumes = 0
    while kills < 50:
        with start(f"{scan} -o a.h5") as process:
            time.sleep(moments.uniform(0, 0.8 * duration))
            process.kill()
            resumes += "resuming" in process.stderr.read()
        kills += process.returncode == -signal.SIGKILL
        if os.path.exists("a.h5"):
            assert bits("a.h5") == expected
            os.remove("a.h5")
    run(f"{scan} -o a.h5")
    assert bits("a.h5") == expected
    assert resumes > 0
    assert sorted(os.listdir()) == ["a.h5", "warm.h5", "whole.h5"]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_keeps_the_work_and_guards_it(stop):
    with start(f"{LONG} -o a.h5") as process:
        wait_for_work(process, "a.h5.journal")
        process.send_signal(signal.SIGSTOP)
        assert "another lyapscan is writing" in run(f"{LONG} -o a.h5", status=1).stderr
        process.send_signal(stop)
        process.send_signal(signal.SIGCONT)
        assert "the same command carries on" in process.stderr.read()
    assert process.returncode == 1
    assert os.listdir() == ["a.h5.journal"]
    done = json_of("info a.h5")["done"]
    assert "different problem" in refusal(f"{LONG} --set k=6 -o a.h5")
    assert f"resuming: {done} cells" in run(f"{LONG} -o a.h5").stderr
    assert json_of("validate a.h5 --cells 100 --reference-cells 1")["passed"]


def test_an_interrupted_scan_with_noise_resumes_to_the_same_bits():
    scan = "scan noisy-ricker --axis r=1:3.4:24 --axis sigma=0:0.8:24 --seed 5"
    with start(f"{scan} -o a.h5 --threads 1") as process:
        wait_for_work(process, "a.h5.journal")
        process.terminate()
        process.communicate()
    done = json_of("info a.h5")["done"]
    assert 0 < done < 24**2
    assert f"resuming: {done} cells" in run(f"{scan} -o a.h5").stderr
    run(f"{scan} -o whole.h5")
    assert bits("a.h5") == bits("whole.h5")


def test_a_full_disk_loses_nothing():
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode != 0:
        skip_outside_ci("cannot mount a small disk without root")
    run(f"{SCAN} -o whole.h5")
    os.mkdir("disk")
    # Each size fills up at another point; the last has room.
    script = """mount -t tmpfs -o size=4k none disk
        for size in 4k 40k 3m 9m 14m; do
          mount -o remount,size=$size disk
          "$@" -o disk/a.h5; [ $? = 1 ] && [ ! -e disk/a.h5 ] || exit 9
        done
        mount -o remount,size=99m disk; "$@" -o disk/a.h5 && cp disk/a.h5 ."""
    said = run(SCAN, prefix=["unshare", "--mount", "sh", "-c", script, "sh"]).stderr
    assert said.count("No space left on device") == 5
    assert "resuming" in said
    assert bits("a.h5") == bits("whole.h5")


def test_sixteen_processes_share_a_cold_cache(monkeypatch):
    monkeypatch.setenv("LYAPSCAN_CACHE", "cache")
    scan = "scan logistic --axis r=3:4:50 --duration 1000 --isa scalar"
    for k, process in enumerate([start(f"{scan} -o {k}.h5") for k in range(16)]):
        said = process.communicate()[1]
        assert process.returncode == 0, said
        assert bits(f"{k}.h5") == bits("0.h5")
    for entry in Path("cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:-100])
    run(f"{scan} -o rebuilt.h5")
    assert bits("rebuilt.h5") == bits("0.h5")
