"""Configuring with the cpp-httplib of other distributions."""

import subprocess
from pathlib import Path

import pytest

from support.program import ROOT


@pytest.mark.parametrize(("version", "has_explorer"), [("0.10.3", True), ("0.9.1", False)])
def test_an_older_cpp_httplib_does_not_stop_the_build(version, has_explorer, monkeypatch):
    Path("httplib.h").touch()
    Path("cpp-httplib.pc").write_text(f"Name: cpp-httplib\nDescription: old\nVersion: {version}\n")
    monkeypatch.setenv("PKG_CONFIG_PATH", str(Path.cwd()))
    options = ["-DLYAPSCAN_CUDA=OFF", f"-DHTTPLIB_INCLUDE_DIR={Path.cwd()}"]
    done = subprocess.run(
        ["cmake", "-S", ROOT, "-B", "build", *options], capture_output=True, text=True, check=True
    )
    assert ("left out" not in " ".join(done.stderr.split())) == has_explorer
    assert ("server.cpp" in Path("build/compile_commands.json").read_text()) == has_explorer
