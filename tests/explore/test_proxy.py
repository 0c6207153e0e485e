"""The explorer behind a Jupyter server with jupyter-server-proxy, all on the loopback address."""

import http.client
import json
import os
import socket
import subprocess
import sys
import time
from urllib.parse import urlsplit

import pytest

import lyapscan
from support.explorer import Client, Page, Server, has_chromium
from support.program import refusal, skip_outside_ci

BASE = "/user/me/"
HUB = "hub.example.org"  # only ever a header
SHORT = "vigilance --axis v=0:1 --axis r=2:3.5 --transient 200 --duration 300"


@pytest.fixture(scope="module")
def jupyter(tmp_path_factory):
    """Its port. It has no login of its own, so that only the explorer's checks are tested."""
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    home = tmp_path_factory.mktemp("jupyter")
    words = [
        sys.executable,
        "-m",
        "jupyter_server",
        "--allow-root",
        "--ip=127.0.0.1",
        f"--port={port}",
    ]
    words += [
        f"--ServerApp.base_url={BASE}",
        "--IdentityProvider.token=",
        f"--ServerApp.local_hostnames={HUB}",
    ]
    words += ["--ServerApp.local_hostnames=other.example.org", "--ServerApp.port_retries=0"]
    with subprocess.Popen(
        words, cwd=home, env=os.environ | {"HOME": str(home)}, stderr=subprocess.DEVNULL
    ) as process:
        try:
            while True:
                assert process.poll() is None
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", port)) == 0:
                        break
                time.sleep(0.1)
            yield port
        finally:
            process.terminate()


def through(port, address):
    return Client(f"http://127.0.0.1:{port}{urlsplit(address.strip()).path}")


def status_of(client, path=None, **headers):
    return client.request("POST", f"{path or client.path}api/start", "{}", **headers).status


def test_on_a_hub_the_token_and_the_origin_are_still_checked(jupyter, monkeypatch):
    monkeypatch.setenv("JUPYTERHUB_SERVICE_PREFIX", BASE)
    with lyapscan.explore("vigilance", browser=False) as explorer:
        assert f'src="{BASE}proxy/' in explorer._repr_html_()
        client = through(jupyter, explorer.proxy_url)
        assert status_of(client, Host=HUB, Origin=f"https://{HUB}") == 200
        assert status_of(client, Host=HUB, Origin="https://other.example.org") == 403
        assert status_of(client, client.path[:-3] + "zz/", Host=HUB) == 403
        moved = client.request("GET", client.path[:-1], Host=HUB).getheader("Location")
        assert client.path.endswith(f"/{moved}")

        direct = Client(explorer.url)
        assert status_of(direct) == 200
        assert status_of(direct, Host=HUB) == 403


def test_a_whole_address_also_fixes_the_host(jupyter):
    with Server(f"vigilance --proxy https://{HUB}{BASE}") as server:
        address = server.process.stdout.readline()
        assert address.startswith(f"https://{HUB}{BASE}proxy/")
        client = through(jupyter, address)
        assert status_of(client, Host=HUB, Origin=f"https://{HUB}") == 200
        assert status_of(client, Host=HUB, Origin=f"http://{HUB}") == 403
        assert status_of(client, Host="other.example.org") == 403
    assert "Jupyter server's address" in refusal("explore vigilance --proxy 'javascript:x'")


def test_an_answer_streams_and_a_later_request_of_its_channel_ends_it(jupyter):
    with Server(f"vigilance --proxy {BASE}") as server:
        client = through(jupyter, server.process.stdout.readline())
        endless = {
            "study": 'extends = "logistic"\n[scan]\nduration = 1e12',
            "axes": ["r=3.99:4:4", "x=0.1:0.2:4"],
        }
        path, stream = f"{client.path}api/plane", "text/event-stream"
        first = client.request("POST", path, json.dumps(endless), Accept=stream, X_Channel="a 1")
        assert len(first.read(8)) == 8
        client.request("POST", path, "{}", Accept=stream, X_Channel="a 2").read()
        try:
            rest = first.read()
        except http.client.IncompleteRead as cut:
            rest = cut.partial
        assert b'"done":true' not in rest


def test_the_page_draws_its_plane_through_the_proxy(jupyter):
    if not has_chromium():
        skip_outside_ci("needs chromium and chromium-driver")
    with Server(f"{SHORT} --proxy {BASE}") as server, Page() as page:
        page.open(through(jupyter, server.process.stdout.readline()).url + "#detail=8")
        page.finish()
        assert page.errors() == []
