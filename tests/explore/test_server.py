import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

import lyapscan
from support.explorer import PATIENCE, Client, Server
from support.program import DATA, ROOT, bits, json_of, run

SHORT = "--transient 2000 --duration 3000"
STUDY = f"vigilance --axis v=0:1 --axis r=2:3.5 {SHORT}"
AXES = ["v=0:1:41", "r=2:3.5:31"]


@pytest.fixture
def server():
    with Server(STUDY) as running:
        yield running


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def by_field(answer):
    cells = answer["cells"]
    order = np.argsort(cells[0])
    assert cells[0, order].tolist() == list(range(cells.shape[1]))
    return {field["name"]: cells[1 + field["row"], order] for field in answer["layout"]["fields"]}


def assert_as_in(answer, path):
    fields = by_field(answer)
    with h5py.File(path) as result:
        for name in ("lyapunov_max", "lyapunov_error", "kaplan_yorke", "period", "regime"):
            np.testing.assert_array_equal(fields[name], result[name][:].ravel())
        np.testing.assert_array_equal(fields["state_final:y"], result["state_final"][1].ravel())


def scan(axes, output="expected.h5"):
    run(f"scan vigilance {SHORT} -o {output} --force " + " ".join(f"--axis {a}" for a in axes))
    return output


def test_previews_come_first_and_are_replaced_by_the_bits_of_a_scan(server):
    frames = {True: [], False: []}
    is_preview, answer = False, {}
    for frame in server.frames("plane", study=server.study(), axes=AXES, previews=True):
        if isinstance(frame, dict):
            answer |= frame
            is_preview = frame.get("preview", is_preview)
        elif frame.size > 0:
            assert not (is_preview and frames[False])
            frames[is_preview].append(frame.reshape(answer["layout"]["rows"] + 1, -1))
    final = answer | {"cells": np.hstack(frames[False])}
    assert_as_in(final, scan(AXES))

    previews = np.hstack(frames[True])
    numbers = previews[0].astype(int)
    assert sorted(numbers) == [41 * j + i for j in range(0, 31, 4) for i in range(0, 41, 4)]
    rows = {field["name"]: 1 + field["row"] for field in answer["layout"]["fields"]}
    exact = by_field(final)
    assert np.mean(previews[rows["regime"]] == exact["regime"][numbers]) > 0.9
    assert previews[rows["steps"]].sum() < exact["steps"][numbers].sum()


@pytest.mark.parametrize(
    "later", [["v=0.25:1.25:81", "r=2.5:3.5:21"], ["v=0.01:1:9:log", "r=3.5:2:16"]]
)
def test_cells_have_the_bits_of_a_scan_whether_cached_or_not(server, later):
    for axes in (AXES, later):
        assert_as_in(server.ask("plane", study=server.study(), axes=axes), scan(axes))


def test_cached_cells_come_first_and_only_for_their_own_problem(server):
    study = server.study()
    server.ask("plane", study=study, axes=["v=0.5:1:21", "r=2:3.5:31"])
    numbers = server.ask("plane", study=study, axes=AXES)["cells"][0]
    assert (numbers[: 21 * 31] % 41 >= 20).all()
    run(f"scan vigilance {SHORT} --axis {AXES[0]} --axis {AXES[1]} --set x=0.9 -o moved.h5")
    assert_as_in(server.ask("plane", study=study, axes=AXES, set=["x=0.9"]), "moved.h5")


def test_a_dropped_request_stops_its_threads(server):
    endless = server.study().replace("duration = 3000", "duration = 1e11")
    frames = server.frames("plane", study=endless, axes=AXES)
    next(frame for frame in frames if isinstance(frame, np.ndarray))
    wait_until(server.is_computing)
    frames.close()
    wait_until(lambda: not server.is_computing())


def test_a_noisy_plane_is_that_of_a_scan():
    axes = ["r=1:3:4", "sigma=0.1:0.8:3"]
    run(f"scan noisy-ricker --axis {axes[0]} --axis {axes[1]} -o noisy.h5")
    with Server("noisy-ricker") as noisy, h5py.File("noisy.h5") as result:
        plane = by_field(noisy.ask("plane", study=noisy.study(), axes=axes))
        assert np.array_equal(
            plane["extinction_probability:N"], result["extinction_probability"][:].ravel()
        )


def test_a_delay_has_basins_but_no_curves_of_cycles():
    with Server("mackey-glass-plane") as server:
        study = server.study()
        basins = server.ask("basins", study=study, axes=["x=0.1:2:5"], set=["tau=2"])
        curves = server.ask("curves", study=study, axes=["tau=0:30:2", "n=6:14:2"], curves=2)
    # Before the Hopf point, every positive past leads to the equilibrium at 1.
    [attractor] = basins["basins"]["attractors"]
    assert attractor["mean"]["x"] == pytest.approx(1, abs=1e-6)
    assert curves["error"].startswith("following cycles is not available with a delay")


def test_a_line_and_an_orbit_are_those_of_the_commands(server):
    line = by_field(server.ask("line", study=server.study(), axes=["v=0:1:5", "r=2:3:5"]))
    orbit = by_field(server.ask("orbit", study=server.study(), set=["v=0.75", "r=2.75"]))
    expected = json_of(f"orbit vigilance {SHORT} --set v=0.75 --set r=2.75")
    assert orbit["lyapunov_max"][0] == expected["lyapunov_max"]
    assert line["lyapunov_max"][3] == pytest.approx(expected["lyapunov_max"], abs=1e-3)


@pytest.mark.parametrize("name", ["new", "old"])
def test_a_result_file_is_shown_as_it_is(name):
    path = scan(AXES) if name == "new" else DATA / "format-1.h5"
    with Server(str(path)) as server, h5py.File(path) as result:
        start = server.ask("start")
        answer = server.ask("plane", study=start["model"]["text"], axes=start["stored"])
        assert "compiling" not in answer
        np.testing.assert_array_equal(by_field(answer)["regime"], result["regime"][:].ravel())
        assert ("rotation_number" in by_field(answer)) == ("rotation_number" in result)


@pytest.mark.parametrize("edited", [False, True])
def test_the_exported_command_repeats_the_view(server, edited):
    study = server.study().replace("duration = 3000", f"duration = {2000 if edited else 3000}")
    view = {"study": study, "axes": AXES, "set": ["x=0.9"]}
    commands = server.ask("commands", **view)["commands"]
    assert commands["needsFile"] == edited
    Path("shown.h5").write_bytes(server.ask("file", **view, format="h5")["file"])
    if edited:
        Path("view.toml").write_text(commands["study"])
    run(commands["scan"].removeprefix("lyapscan "))
    assert bits("shown.h5") == bits("view.h5")
    assert "PASSED" in run("validate shown.h5 --cells 50 --reference-cells 4").stdout


@pytest.mark.parametrize(
    ("route", "request_", "message"),
    [
        ("plane", {"axes": ["v=0:1:5000", "r=2:3:5000"]}, "may have"),
        ("plane", {"axes": ["v=0:1:5"]}, "two axes"),
        ("plane", {"axes": 3}, "malformed"),
        ("line", {"axes": ["v=0:1:5", "r=2:3:6"]}, "the same number"),
        ("line", {"axes": ["v=0:1:5000", "r=2:2:1"]}, "at most 1024"),
        ("basins", {"axes": ["x=0:1:5000", "y=0:1:5000"]}, "may have"),
        ("curves", {"axes": AXES, "curves": 1e300}, "periods 1 to"),
        ("file", {"axes": AXES, "format": "../x"}, "one of"),
        ("model", {"study": "[model]\nkind = 3 3"}, "study:2:"),
        ("model", {"study": '[model]\nkind = "map\n'}, "closing quote"),
    ],
)
def test_bad_requests_are_explained(server, route, request_, message):
    assert message in server.ask(route, **{"study": server.study()} | request_)["error"]


def test_no_request_reads_a_file(server, tmp_path):
    Path("secret.toml").write_text(server.study())

    def refusal(name):
        return server.ask("model", study=f'extends = "{name}"')["error"].replace(name, "")

    for name in ("secret.toml", "secret", str(tmp_path / "secret"), str(tmp_path / "secret.toml")):
        assert refusal(name) == refusal(name.replace("secret", "absent"))
    assert server.ask("model", study='extends = "henon"')["model"]["name"] == "henon"
    for path in ("../secret.toml", "%2e%2e/kernels/codes.hpp", "secret.toml", "deno.json"):
        assert server.request("GET", server.path + path).status == 404


def test_only_the_page_itself_is_answered(server):
    start = ("POST", f"{server.path}api/start", "{}")
    own = f"http://127.0.0.1:{server.port}"
    assert server.request(*start, Origin=own).status == 200
    assert server.request(*start, Host="localhost:9", Origin="http://localhost:9").status == 200
    for host in ("example.org", "localhost.example.org", "127.0.0.1.example.org:80", ""):
        assert server.request(*start, Host=host).status == 403
    for origin in ("http://example.org", "null", "http://127.0.0.1:1", own + ".example.org"):
        assert server.request(*start, Origin=origin).status == 403
    for path in ("/", "/main.js", "/" + "0" * 40 + "/", server.path[:-2] + "/"):
        assert server.request("GET", path).status == 403
    assert server.request(*start, Content_Encoding="gzip").status == 411
    assert server.request(*start[:2], " " * (2**21 + 1)).status == 413
    assert (
        "script-src 'self'" in server.request("GET", server.path).headers["Content-Security-Policy"]
    )


def test_it_listens_on_loopback_alone_and_shares_no_port(server):
    rows = [line.split() for line in Path("/proc/net/tcp").read_text().splitlines()[1:]]
    bound = [
        row[1][:8] for row in rows if row[1].endswith(f":{server.port:04X}") and row[3] == "0A"
    ]
    assert [socket.inet_ntoa(int(each, 16).to_bytes(4, sys.byteorder)) for each in bound] == [
        "127.0.0.1"
    ]
    assert "choose another" in run(f"explore henon --port {server.port}", status=1).stderr


def test_the_browser_gets_an_address_that_works_once():
    Path("browser").write_text('#!/bin/sh\necho "$1" >opening && mv opening opened\n')
    Path("browser").chmod(0o755)
    with Server("henon", browser="./browser") as server:
        wait_until(Path("opened").exists)
        ticket = Client(Path("opened").read_text()).path
        first, second = (server.request("GET", ticket) for _ in range(2))
    assert ticket not in server.path
    assert (first.headers["Location"], second.status) == (server.path, 403)


def test_python_shows_it_in_a_notebook_and_ends_it():
    model = {"equations": {"x": "r*x*(1 - x)"}, "parameters": {"r": 3}, "initial": {"x": 0.3}}
    with lyapscan.explore(model, {"r": (2.8, 4)}, browser=False) as explorer:
        assert f'<iframe src="{explorer.url}"' in explorer._repr_html_()
        server = Client(explorer.url)
        inputs = server.ask("start")["model"]["inputs"]
        assert [(each["name"], each["low"]) for each in inputs] == [("r", 2.8), ("x", 0.15)]
    with pytest.raises(ConnectionError):
        server.request("GET", server.path)
    with pytest.raises(lyapscan.InputError, match="no 'q'"):
        lyapscan.explore("henon", set={"q": 1}, browser=False)


def test_it_does_not_outlive_a_killed_notebook():
    code = """import lyapscan, os
print(lyapscan.explore("henon", browser=False).url, flush=True)
os._exit(0)"""
    url = subprocess.check_output(
        [sys.executable, "-c", code],
        text=True,
        env=os.environ | {"PYTHONPATH": str(ROOT / "python")},
    )

    def is_closed():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", Client(url).port)) != 0

    wait_until(is_closed)


def test_headers_are_bounded_before_they_are_stored(server):
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        connection.sendall(b"GET / HTTP/1.1\r\n" + b"X-Filler: " + b"x" * 70_000)
        assert connection.makefile("rb").readline().startswith(b"HTTP/1.1 431")
    assert server.request("GET", server.path, Cookie="a=" + "b" * 4000).status == 200


def test_a_request_may_come_long_after_its_connection(server):
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        time.sleep(2.5)
        connection.sendall(f"GET {server.path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        assert connection.makefile("rb").readline().startswith(b"HTTP/1.1 200")


def test_a_table_may_be_written_out_but_not_read_from_a_file(server):
    Path("rain.csv").write_text("0,1\n1,2\n")
    study = "extends = 'logistic'\n[model.tables]\nrain = {}\n"
    assert "no file can be read" in str(server.ask("model", study=study.format("'rain.csv'")))
    assert "model" in server.ask("model", study=study.format("'''\n0,1\n1,2\n'''"))
