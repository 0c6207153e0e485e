"""Against real Slurm, started in namespaces of its own so that it reaches only its loopback."""

import json
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from support.program import SMALL, bits, json_of, refusal, run, skip_outside_ci


def until(condition, what):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)


class Cluster:
    def __init__(self, pid):
        self.prefix = ["nsenter", f"--net=/proc/{pid}/ns/net", f"--uts=/proc/{pid}/ns/uts"]

    def __call__(self, *words):
        return subprocess.run([*self.prefix, *words], capture_output=True, text=True).stdout.strip()

    def submit(self, words):
        return json.loads(run([*words, "--json"], prefix=self.prefix).stdout)

    def drain(self):
        until(lambda: not self("squeue", "--noheader"), "the queue to empty")


@pytest.fixture
def slurm(monkeypatch):
    if os.geteuid() != 0 or not all(map(shutil.which, ("slurmctld", "slurmd", "munged", "ip"))):
        skip_outside_ci("Slurm needs root and the packages slurmctld, slurmd, munge and iproute2")
    with tempfile.TemporaryDirectory() as folder:
        monkeypatch.setenv("SLURM_CONF", f"{folder}/slurm.conf")
        isolated = ["unshare", "--net", "--uts", "--pid", "--mount-proc", "--fork", "--kill-child"]
        holder = subprocess.Popen([*isolated, "bash", Path(__file__).with_name("slurm.sh"), folder])
        try:
            until(lambda: Path(folder, "started").exists() or holder.poll() is not None, "Slurm")
            if holder.poll() is not None:
                skip_outside_ci("Slurm could not start")
            cluster = Cluster(holder.pid)
            until(lambda: cluster("sinfo", "--noheader", "--format=%T") == "idle", "the node")
            yield cluster
        finally:
            holder.kill()
            holder.wait()


def test_cancel_requeue_and_submit_again(slurm):
    folder = Path('it\'s a "folder" $(touch oops)')
    folder.mkdir()
    output = folder / "a b.h5"
    study = 'extends = "vigilance"\n[scan]\naxes = ["v=0:1:72", "r=2:3.2:72"]\nduration = 200000\n'
    Path("study.toml").write_text(study)
    run("scan study.toml -o single.h5")
    # Five shards need more tasks than MaxArraySize allows, and the nodes have no compiler.
    submit = [
        "submit",
        "study.toml",
        "-o",
        output,
        "--shards=5",
        "--cpus=1",
        "--time=10",
        "--isa=scalar",
    ]
    submit += ["--setup=export LYAPSCAN_CXX=/nowhere", "--sbatch=--comment=test"]
    first = slurm.submit(submit)
    Path("study.toml").write_text(study + "transient = 5\n")
    run_folder = Path(first["folder"])
    job = first["array_job"]

    def started(shard):
        journal = run_folder / f"shard-{shard}.h5.journal"
        return lambda: journal.exists() and journal.stat().st_size > 1000

    until(started(0), "work on shard 0")
    slurm("scancel", f"{job}_0")
    until(started(2), "work on shard 2")
    slurm("scancel", "--batch", "--signal=USR1", f"{job}_2")  # as before the time limit
    slurm.drain()

    assert not output.exists()
    progress = json.loads(run(["info", output, "--json"]).stdout)
    assert [shard["state"] for shard in progress["shards"]] == [
        "started",
        "done",
        "done",
        "waiting",
        "done",
    ]
    logs = "".join(log.read_text() for log in (run_folder / "logs").iterdir())
    assert "missing shards, of 5: 0,3" in logs
    assert "resuming" in logs
    assert "(1 thread," in logs

    assert "a different study" in refusal(submit, prefix=slurm.prefix)
    Path("study.toml").write_text(study)
    assert slurm.submit(submit)["shards"] == [0, 3]
    slurm.drain()
    assert bits(output) == bits("single.h5")
    assert slurm.submit(submit)["finished"]
    assert not list(Path().rglob("oops"))


def test_a_job_submitted_from_inside_an_allocation_uses_all_of_its_own_cpus(slurm, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "8")  # as an enclosing job would have set it
    words = ["submit", *SMALL.split(), "-o", "a.h5", "--shards=1", "--isa=scalar"]
    folder = Path(slurm.submit([*words, "--sbatch=--exclusive"])["folder"])
    slurm.drain()
    threads = min(2, json_of("devices")["cpu"]["threads"])  # the node has two
    assert f"({threads} thread" in "".join(log.read_text() for log in (folder / "logs").iterdir())


def test_the_time_limit_of_a_task_is_not_the_time_of_the_model():
    Path("m.ode").write_text("par a=1\nx'=a*sin(t)-x\ndone\n")
    stability = "submit m.ode --command stability --axis a=0:1:8 -o a.h5 --dry-run --time 30"
    assert "--time=30" in json_of(f"{stability} --hold-time 1")["array_script"]
    assert "depend on t" in refusal(stability)
    assert "--time=30" in json_of(f"submit {SMALL} -o a.h5 --dry-run --time 30")["array_script"]


def test_a_dry_run_prints_scripts_and_writes_nothing():
    options = (
        "--shards 2000 --partition gpu --account lab --gpus 2 --mem 2G --setup 'module load cuda'"
    )
    scripts = json_of(f"submit {SMALL} -o a.h5 {options} --dry-run", PATH="/nowhere")
    for line in (
        "--array=0-1000",
        "--gres=gpu:2",
        "--partition=gpu",
        "module load cuda",
        "--backend cuda",
    ):
        assert line in scripts["array_script"]
    assert "--gres" not in scripts["merge_script"]
    assert "only letters" in refusal(f"submit {SMALL} -o a.h5 --partition 'a\nrm x' --dry-run")
    assert os.listdir() == []
