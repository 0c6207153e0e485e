"""`devices --check`, on the stand-in driver and on a GPU if there is one."""

import json
import re

import pytest

from support.program import BUILD, json_of, refusal, run
from support.standin import SM_80, cuda_12_wheels, standin

SMALL_CHECK = "devices --check --size 2"


def test_the_stand_in_passes_with_a_driver_and_an_nvrtc_for_cuda_12():
    old = {"STANDIN_VERSION": 12000, "LYAPSCAN_PACKAGES": cuda_12_wheels().parent}
    report = json.loads(standin(f"{SMALL_CHECK} --json", **old).stdout)
    assert report["passed"]
    assert report["nvrtc"].startswith("12.")
    (card,) = report["checked"]
    passes = {name for case in card["cases"] for name in case["passes"]}
    assert passes == {"fast", "wide", "implicit", "wide implicit"}
    cases = {case["name"]: case for case in card["cases"]}
    assert cases["two large batches"]["cells"] == 40_000
    assert cases["hand-over to the CPU"]["cells_handed_over"] > 0
    assert card["plane"]["plain_kernel_agreement"] == 1
    assert min(card["plane"]["seconds"], card["plane"]["plain_kernel_seconds"]) > 0


def test_a_planted_fault_is_found_and_named_and_every_card_has_its_verdict():
    """The wide pass of the first card rounds differently, and the second card is busy."""
    planted = {"STANDIN_FUSE": "wide", "LYAPSCAN_CACHE": BUILD / "standin-cache" / "fused"}
    two_cards = {"STANDIN_DEVICES": 2, "STANDIN_BUSY": "0,1"}
    said = standin(SMALL_CHECK, status=1, **SM_80 | planted | two_cards).stdout
    first, second = said.split("bits of gpu")[1:]
    found = re.search(
        r"FAILED map +in the model vigilance at r=\S+ y=1e-200, "
        r"\S+ is (\S+), but the CPU gives (\S+)",
        first,
    )
    assert float(found[1]) != float(found[2])
    assert float(found[1]) == pytest.approx(float(found[2]), rel=1e-3)
    assert "ok     single precision" in first  # it has no wide cells
    assert "ok " not in second
    assert "busy or unavailable" in second
    assert "at 2x2, REDUCED from 800x800" in said
    assert said.endswith("FAILED\n")


@pytest.mark.parametrize("lack", [{"STANDIN_DEVICES": 0}, {"LYAPSCAN_NVRTC": "none"}])
def test_without_a_usable_gpu_nothing_passes(lack):
    assert "SKIPPED" in standin("devices --check", status=77, **lack).stdout
    report = json.loads(standin("devices --check --json", status=77, **lack).stdout)
    assert not report["passed"]
    assert report["no_gpu"]


def test_the_cpu_can_be_checked_alone():
    said = run(f"{SMALL_CHECK} --backend cpu").stdout
    assert said.count("  ok  ") == 16
    assert said.endswith("PASSED on the CPU; no GPU was tested\n")


def test_bad_options_are_refused():
    assert "an option of 'devices --check'" in refusal("devices --size 8")
    assert "cuda" in refusal("devices --check --backend reference")


@pytest.mark.gpu
def test_this_machines_cards_pass():
    if reason := json_of("devices").get("no_gpu"):
        pytest.skip(f"no GPU: {reason}")
    assert json_of("devices --check")["passed"]
