"""Listed axes, tables of points and samples."""

import csv
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import qmc

import lyapscan
from support.program import bits, command, json_of, refusal, run

SHORT = "--transient 500 --duration 1000"
SAMPLE = f"vigilance --vary r=1:3.5 --vary v=0:3 --vary a=0.1:10:log {SHORT}"
ISHIGAMI = """
[model]
kind = "map"
state = ["x"]
equations = { x = "sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a) + 0*idle" }
[parameters]
a = 0
b = 0
c = 0
idle = 0
[initial]
x = 0
[scan]
vary = ["idle=0:1", "a=-pi:pi", "b=-pi:pi", "c=-pi:pi"]
samples = 8000
transient = 10
duration = 32
"""


def scanned(words, name="a.h5"):
    run(f"scan {words} -o {name} --force")
    with lyapscan.open(name) as result:
        return result.load()


@pytest.mark.parametrize(
    ("study", "first", "second"),
    [
        (f"vigilance {SHORT}", "r=1:3.4:4", "x=0.1:2:3"),
        ("lorenz --transient 20 --duration 50", "rho=10:40:4", "sigma=8:12:3"),
        ("noisy-ricker --realisations 8 --duration 200", "r=1:3:4", "N=10:100:3"),
        ("hutchinson --transient 20 --duration 50", "r=1:2:4", "tau=0.5:1.5:3"),
    ],
)
def test_a_point_has_the_bits_of_the_grids_cell(study, first, second):
    grid = scanned(f"{study} --axis {first} --axis {second}")
    a, b = first.split("=")[0], second.split("=")[0]
    pairs = np.random.default_rng(1).permutation(
        [(p, q) for p in grid[a].values for q in grid[b].values]
    )
    np.savetxt("points.csv", pairs, delimiter=",", header=f"{a},{b}")
    table = scanned(f"{study} --points points.csv")
    lists = [f"--axis {n}={','.join(map(repr, grid[n].values[::-1].tolist()))}" for n in (a, b)]
    listed = scanned(f"{study} {' '.join(lists)}").sel({a: grid[a], b: grid[b]})
    at_points = grid.sel({a: table[a], b: table[b]})
    for name in grid.data_vars:
        assert table[name].values.tobytes() == at_points[name].values.tobytes(), name
        assert listed[name].values.tobytes() == grid[name].values.tobytes(), name


def test_a_sample_is_seeded_even_and_can_be_lengthened():
    def points(words):
        result = scanned(f"{SAMPLE} --duration 8 --extend 1 {words}")
        return np.column_stack([(result.r - 1) / 2.5, result.v / 3, np.log10(result.a) / 2 + 0.5])

    usual, other = points("--samples 1000"), points("--samples 1000 --seed 1")
    assert (usual[:100] == points("--samples 100")).all()
    assert not np.isin(usual, other).any()
    by_chance = qmc.discrepancy(np.random.default_rng(0).random((1000, 3)))
    assert max(qmc.discrepancy(usual), qmc.discrepancy(other)) < by_chance / 20


def test_the_summary_has_the_first_order_indices_of_ishigamis_function():
    Path("ishigami.toml").write_text(ISHIGAMI)
    ranked = json_of("scan ishigami.toml -o a.h5")["influence"]
    indices = {each["name"]: each["indices"]["state_mean:x"] for each in ranked}
    assert list(indices)[:2] == ["b", "a"]
    assert indices == pytest.approx({"a": 0.3139, "b": 0.4424, "c": 0, "idle": 0}, abs=0.015)
    own = lyapscan.influence(lyapscan.open("a.h5")["state_mean"].sel(state="x"))
    assert own.to_series().to_dict() == pytest.approx(indices)


@pytest.mark.parametrize("cells", ["sample", "table", "listed"])
def test_they_shard_validate_plot_and_run_again_from_the_result(cells):
    rows = np.random.default_rng(2).uniform((1, 0), (3.5, 3), (300, 2))
    odd = " ''' " + '"a" \\'
    with open("p.csv", "w", newline="") as file:
        csv.writer(file).writerows(
            [("r", "site", "v"), *((r, f"#{k}{odd}", v) for k, (r, v) in enumerate(rows))]
        )
    words = {
        "sample": f"{SAMPLE} --samples 300 --seed 4",
        "table": f"vigilance --points p.csv {SHORT}",
        "listed": f"vigilance --axis v=3,0,1/3 --axis r={','.join(map(str, rows[:, 0]))} {SHORT}",
    }[cells]
    run(f"scan {words} -o whole.h5 --plot whole.png")
    for index in range(3):
        run(f"scan {words} --shard {index}/3 -o part{index}.h5")
    Path("p.csv").unlink()
    run("merge part0.h5 part1.h5 part2.h5 -o merged.h5")
    Path("study.toml").write_text(run("info whole.h5 --study").stdout)
    run("scan study.toml -o again.h5")
    assert bits("whole.h5") == bits("merged.h5") == bits("again.h5")
    assert lyapscan.open("whole.h5").identical(lyapscan.open("again.h5"))
    assert "PASSED" in run("validate merged.h5 --reference-cells 4").stdout
    assert "sbatch" in run("submit study.toml -o far.h5 --dry-run").stdout.lower()
    if cells == "table":
        assert lyapscan.open("again.h5")["site"][7] == f"#7{odd}"


def test_a_long_table_resumes_and_is_drawn_while_unfinished():
    rows = np.random.default_rng(3).uniform((2, 0), (3.5, 1), (40_000, 2))
    np.savetxt("p.csv", rows, header="r v")
    words = "scan vigilance --points p.csv --transient 1000 --duration 4000 --extend 1 --threads 1"
    with subprocess.Popen(command(f"{words} -o a.h5 -q")) as process:
        while not (os.path.exists("a.h5.journal") and os.path.getsize("a.h5.journal") > 2.5e6):
            assert process.poll() is None
            time.sleep(0.005)
        process.send_signal(signal.SIGKILL)
    run("plot a.h5 -o so_far.png --dpi 40")
    assert "resuming" in run(f"{words} -o a.h5").stderr
    assert (lyapscan.open("a.h5")["r"] == rows[:, 0]).all()
    assert "PASSED" in run("validate a.h5 --reference-cells 1").stdout
    Path("long.toml").write_text(run("info a.h5 --study").stdout)
    assert "already holds" in run("scan long.toml -o a.h5").stderr


@pytest.mark.parametrize(
    "text",
    [
        "r,x\n2.5,0.1\n3.25,0.2\n",
        '"","r","x"\n"1",2.5,0.1\n"2",3.25,0.2\n',
        '"r" "x"\n"1" 2.5 0.1\n"2" 3.25 0.2\n',
        "\ufeffValues of r;;\r\n\r\nr;x;\r\n2,5;0,1;\r\n;;\r\n3,25;2,0E-01;\r\n",
        "# r x\n2.5 0.1\n# a remark\n3.25 0.2",
        "id\t x \tr\n17\t0.1\t2.5\n4\t0.2\t3.25\n",
    ],
)
def test_tables_are_read_as_people_save_them(text):
    Path("p.csv").write_bytes(text.encode())
    result = scanned("logistic --points p.csv")
    assert (result.r.values.tolist(), result.x.values.tolist()) == ([2.5, 3.25], [0.1, 0.2])
    assert result.period.values.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("r,mmu\n2,0.5\n", "p.csv:1: the column 'mmu' is neither.*did you mean 'mu'"),
        ("r,v\n2,0.5\n3,NA\n", "p.csv:3: this row has no value of v"),
        ("r,v\n2,0.5\n3\n4,1\n", "p.csv:3: this row has no value of v"),
        ("r,v\n2,0.5\n3,1 kg\n", "p.csv:3: '1 kg' under v"),
        ("r,v\nNA,NA\n3,1\n", "p.csv:2: this row has no value of r"),
        ("2,0.5\n3,1\n", "needs a line of headings"),
        ("r,v\n", "needs a line of headings"),
        ("r\tv\n2.1\t0.4\t7\n", "3 fields under 2 headings"),
        ("r,r\n2,3\n", "two columns"),
        ("r\n2,5\n3,5\n", "2 fields under 1 heading"),
        ("r;v\n1.200;1\n", "could mark decimals or thousands"),
        ("r,state\n2,Ohio\n", "'state' is also the name of a dataset"),
    ],
)
def test_a_bad_table_is_refused(text, message):
    Path("p.csv").write_text(text)
    with pytest.raises(lyapscan.InputError, match=message):
        lyapscan.scan("vigilance", points="p.csv")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("scan vigilance --vary r=1:3:50", "--samples gives the number"),
        ("scan vigilance --vary r=3:1", "from low to high"),
        ("scan vigilance --vary r=0:1:log", "cannot reach or cross zero"),
        ("scan vigilance-chaos --samples 10", "needs its ranges"),
        ("scan vigilance --vary r=1:3 --axis v=0:1:5", "give only one"),
        ("scan vigilance --vary r=1:3 --set r=2", "cannot be set"),
        ("scan vigilance --vary r=1:3 --follow up", "needs a grid"),
        ("scan vigilance --axis r=1,3,2 --follow up", "rising or falling"),
        ("scan vigilance --axis r=1,2,1", "lists 1 twice"),
        ("scan hutchinson --axis tau=1,-1,2", "a delay must be 0 or more"),
        ("scan pest-control --vary T=-1:1", "above zero"),
        ("basins vigilance --vary x=1:3", "needs a grid"),
    ],
)
def test_bad_options_are_refused(words, message):
    assert message in refusal(f"{words} -o a.h5")


def test_a_row_of_totals_gets_a_warning():
    Path("p.csv").write_text("site,r\na,0.5\nb,1.25\nc,2\nTotal,3.75\n")
    assert "p.csv:5: this row is the sum" in run("scan logistic --points p.csv -o a.h5").stderr


def test_text_stays_text_in_a_spreadsheet():
    labels = ["=1+1", "+a", "-b", "@c", 'say "hi", twice', "plain"]
    with open("p.csv", "w", newline="") as file:
        csv.writer(file).writerows([("=site name", "r"), *((label, 2.5) for label in labels)])
    run("scan logistic --points p.csv -o out.csv")
    with open("out.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["_site_name"] for row in rows] == [f"'{label}" for label in labels[:4]] + labels[4:]
    assert [rows[1][key] for key in ("point", "r", "regime")] == ["2", "2.5", "fixed_point"]


def test_a_rare_value_of_a_parameter_has_its_influence():
    rates = np.repeat([2.0, 2.5], [5, 35])
    result = lyapscan.scan("logistic", points={"r": rates}, quiet=True)
    assert lyapscan.influence(result.state_mean.isel(state=0)).item() == pytest.approx(1)


def test_stability_takes_a_sample():
    result = lyapscan.stability("logistic", vary={"r": (1.1, 4)}, samples=100, seed=2, quiet=True)
    np.testing.assert_allclose(
        result.equilibrium_state.isel(equilibrium=0, state=0), 1 - 1 / result.r
    )
    assert ((lyapscan.names_of(result.stability) == "stable_node") == (result.r < 3)).all()


def test_a_listed_axis_is_drawn_at_its_values():
    result = scanned(f"vigilance --axis v=4,0,1 --axis r=1:3:5 {SHORT}")
    (mesh,) = lyapscan.plot.field(result, "period").collections
    assert mesh.get_coordinates()[0, :, 0].tolist() == [-0.5, 0.5, 2.5, 5.5]


def test_a_samples_figure_has_each_outcome_against_each_parameter():
    result = scanned(f"{SAMPLE} --samples 200")
    axes = lyapscan.plot.figure(result, ["regime", "state_mean:x"]).axes
    assert [ax.get_xlabel() for ax in axes] == ["r", "v", "a"] * 2
    assert axes[5].get_xscale() == "log"
    dots = axes[3].lines[0].get_xydata()
    assert set(dots[:, 1]) == set(result.state_mean.sel(state="x").dropna("point").values)
