import os
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

from support.program import DATA, SMALL, bits, json_of, refusal, run


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_shows_named_coordinates(engine):
    run(f"scan {SMALL} --axis x=0.01:1:3:log --keep 4 -o a.h5")
    with xr.open_dataset("a.h5", engine=engine) as result:
        assert result.lyapunov_max.dims == ("x", "r", "v")
        assert result.orbit.dims == ("sample", "state", "x", "r", "v")
        assert list(result.state.values) == ["x", "y"]
        assert list(result.x.values) == [0.01, 0.1, 1]
        assert list(result["sample"].values) == [4997, 4998, 4999, 5000]
        assert result.regime.flag_meanings.split()[:3] == ["pending", "fixed_point", "periodic"]
        assert result.regime.dtype == np.int8
        assert (result.orbit[-1] == result.state_final).all()
        corner = result.sel(v=0, r=3.2, x=0.1)
    one = json_of("orbit vigilance --set r=3.2 --transient 2000 --duration 3000")
    assert one["lyapunov_spectrum"] == list(corner.lyapunov_spectrum.values)


def test_a_result_repeats_its_own_run_whatever_the_threads():
    summary = json_of(f"scan {SMALL} --threads 1 -o a.h5")
    assert sum(summary["regimes"].values()) == 23 * 17
    run("scan a.h5 --threads 5 -o b.h5")
    assert bits("a.h5") == bits("b.h5")
    assert sorted(os.listdir()) == ["a.h5", "b.h5"]


def test_an_output_is_never_replaced_without_force():
    Path("a.h5").write_text("precious")
    assert "--force" in refusal(f"scan {SMALL} -o a.h5")
    assert Path("a.h5").read_text() == "precious"
    run(f"scan {SMALL} -o a.h5 --force")
    written = os.stat("a.h5").st_ino
    assert "already holds" in run(f"scan {SMALL} -o a.h5").stderr
    assert "--force" in refusal(f"scan {SMALL} --set k=6 -o a.h5")
    assert os.stat("a.h5").st_ino == written


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("scan vigilance-chaos -o nowhere/a.h5", "cannot write a.h5 in the folder nowhere"),
        ("scan vigilance -o a.h5", "needs at least one axis"),
        ("scan vigilanse -o a.h5", "did you mean 'vigilance'"),
        ("scan vigilance-chaos --set v=1 -o a.h5", "v is an axis"),
        ("scan vigilance-chaos --set mue=1 -o a.h5", "did you mean 'mu'"),
        ("scan vigilance-chaos --duratoin 5 -o a.h5", "did you mean '--duration'"),
        ("scan vigilance-chaos --backend gpu -o a.h5", "choose from auto, cuda"),
        ("scan vigilance-chaos --shard 4/4 -o a.h5", "from 0 to 3"),
        ("scan vigilance-chaos --keep 1e9 -o a.h5", "--keep: keep must be a whole number"),
        ("scan vigilance-chaos --follow up -o a.h5", "one axis"),
        ("scan vigilance-chaos -o a.h5 --plot a.gif", ".png, .pdf, .svg"),
        ("scan henon-plane --starts 4 -o a.h5", "needs a range for x"),
        ("basins vigilance-chaos -o a.h5", "axes that are state variables"),
        ("sacn", "did you mean 'scan'"),
    ],
)
def test_bad_input_is_refused_before_any_work(words, message):
    assert message in refusal(words)
    assert os.listdir() == []


def test_a_mistake_names_file_line_and_column():
    run("new mine")
    text = Path("mine.toml").read_text()
    Path("mine.toml").write_text(text.replace('x = "x*exp(r*', 'x = "x*exp(R*'))
    assert "mine.toml:15:12: unknown name 'R' in the equation for x" in refusal("orbit mine.toml")
    Path("mine.toml").write_text(text.replace("\nr =", "\nperiod =").replace("(r*", "(period*"))
    assert "name of a dataset" in refusal("scan mine.toml --axis period=1:2:3 -o a.h5")


def test_a_missing_compiler_that_is_asked_for_says_what_to_install():
    done = run(
        f"scan {SMALL} --backend cpu -o a.h5",
        status=1,
        PATH="/nowhere",
        CXX="",
        LYAPSCAN_CACHE="cold",
        LYAPSCAN_COMPILE="always",
    )
    assert "apt install g++" in done.stderr
    assert "LYAPSCAN_CXX" in done.stderr
    assert os.listdir() == []


def test_clang_gives_the_same_bits():
    clang = shutil.which("clang++-19") or shutil.which("clang++") or pytest.skip("no clang++")
    run(f"scan {SMALL} -o a.h5")
    run(f"scan {SMALL} -o b.h5", LYAPSCAN_CXX=clang, LYAPSCAN_COMPILE="always")
    assert bits("a.h5") == bits("b.h5")


def test_every_command_has_an_example():
    listing = run("--help").stdout.split("Subcommands:")[1].split("\n\n")[0]
    names = [line.split()[0] for line in listing.strip().splitlines()]
    assert len(names) == 20
    for name in names:
        assert f"Example:\n  lyapscan {name}" in run(f"{name} --help").stdout


def test_orbit_writes_the_trajectory():
    run("orbit logistic --set r=3 --transient 0 --duration 2 --start x=0.5 --start x=0.25 -o a.csv")
    assert Path("a.csv").read_text().split() == [
        "start,t,x", "1,0,0.5", "1,1,0.75", "1,2,0.5625",
        "2,0,0.25", "2,1,0.5625", "2,2,0.73828125",
    ]  # fmt: skip
    Path("spin.ode").write_text("x'=-y\ny'=x\nx(0)=1")
    run("orbit spin.ode --transient 1 --duration 10 --keep 50 -o b.csv")
    t, x, y = np.loadtxt("b.csv", delimiter=",", skiprows=1).T
    assert (t[0], t[-1]) == (1.2, 11)
    np.testing.assert_allclose(x + 1j * y, np.exp(1j * t), atol=1e-5)


def test_an_ode_file_equals_its_conversion():
    run(f"convert {DATA}/ricker.ode -o ricker.toml")
    for suffix, study in enumerate((DATA / "ricker.ode", "ricker.toml")):
        run(f"scan {study} --axis r=1:3:9 --duration 1000 -o {suffix}.h5")
    assert bits("0.h5") == bits("1.h5")


def test_damaged_and_foreign_files_get_one_line():
    run(f"scan {SMALL} -o a.h5")
    Path("cut.h5").write_bytes(Path("a.h5").read_bytes()[:9000])
    Path("text.h5").write_text("hello")
    with h5py.File("other.h5", "w") as other:
        other["x"] = [1]
    shutil.copy("a.h5", "future.h5")
    with h5py.File("future.h5", "r+") as future:
        future.attrs["format_version"] = 99
    for name, cause in [
        ("cut", "damaged"),
        ("text", "not an HDF5"),
        ("other", "not a lyapscan"),
        ("future", "upgrade"),
    ]:
        for words in ("info", "validate", "plot -o a.png", "merge -o b.h5"):
            (line,) = refusal(f"{words} {name}.h5").splitlines()
            assert cause in line


def test_a_file_of_format_version_1_still_opens_whole():
    old = DATA / "format-1.h5"
    assert json_of(f"info {old}")["regimes"] == {
        "fixed_point": 3,
        "periodic": 4,
        "chaotic": 2,
        "diverged": 3,
    }
    assert json_of(f"validate {old}")["passed"]
    run(f"scan {old} -o new.h5")
    with xr.open_dataset(old) as before, xr.open_dataset("new.h5") as after:
        for name in ("regime", "period", "a", "b"):
            xr.testing.assert_equal(before[name], after[name])
