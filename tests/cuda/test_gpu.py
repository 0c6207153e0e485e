"""The CUDA back end against the CPU: on a stand-in driver that runs the real PTX, and on a GPU."""

from pathlib import Path

import pytest

from support.models import oscillators, ring
from support.program import ROOT, bits, json_of, run
from support.standin import SHORT, SM_80, WIDE_OR_NOT, assert_same_bits, standin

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
    "seasonal-epidemic": "--axis a=0:0.01:2 --transient 3 --duration 1 --keep 2 --keep-at forcing",
    "pest-control": "--axis release=0.5:5:2 --set T=2 --transient 48 --duration 16 --keep 2",
    "hindmarsh-rose": f"--axis I=0:4:2 {SHORT_FLOW}",
    "oregonator": "--axis f=0.2:3:2 --transient 1 --duration 0.5 --tolerance 1e-5 --method rodas4",
}
# These run in double precision only.
DOUBLE_SCANS = {
    # The second start needs the wide pass.
    "noisy-ricker": "--axis N=500:1e-200:2 --transient 9 --duration 21 --realisations 34 --keep 2",
    "noisy-allee": "--axis N=2:9:2 --transient 1 --duration 3 --realisations 2 --keep 2",
    "hutchinson": "--axis tau=0:1:2 --transient 0 --duration 4 --exponents 1 --keep 2",
    "mackey-glass": "--axis tau=9:9:1 --transient 0 --duration 200 --exponents 2",
    "gestation": "--axis tau=1:1:1 --transient 1 --duration 20 --exponents 1",
    "ricker-ring": "--axis r=2:3:2 --transient 32 --duration 64 --keep 2",
}


@pytest.fixture(params=["standin", pytest.param("gpu", marks=pytest.mark.gpu)])
def on_device(request):
    if request.param == "standin":
        return standin
    if reason := json_of("devices").get("no_gpu"):
        pytest.skip(f"no GPU: {reason}")
    return run


def test_every_shipped_model_is_listed_here():
    assert {path.stem for path in (ROOT / "configs" / "models").iterdir()} == {
        *SCANS,
        *DOUBLE_SCANS,
    }


# NVRTC has one front end for sm_75 to sm_90 and another for newer cards, and their PTX differs.
# The models take turns, and one of each kind also runs in single precision.
SINGLE = ("vigilance", "standard", "rossler", "pest-control", "oregonator")


@pytest.mark.parametrize(
    ("model", "precision"), [(m, "double") for m in SCANS] + [(m, "single") for m in SINGLE]
)
def test_same_bits(on_device, model, precision):
    older = on_device is standin and (precision == "double") == (list(SCANS).index(model) % 2 == 0)
    scan = f"scan {model} {SCANS[model]} --precision {precision}"
    assert_same_bits(on_device, scan, **(SM_80 if older else {}))


@pytest.mark.parametrize("model", DOUBLE_SCANS)
def test_same_bits_with_noise_delays_or_patches(on_device, model):
    older = on_device is standin and list(DOUBLE_SCANS).index(model) % 2 == 1
    assert_same_bits(on_device, f"scan {model} {DOUBLE_SCANS[model]}", **(SM_80 if older else {}))


def test_same_bits_with_noise_in_single_precision(on_device):
    assert_same_bits(
        on_device, f"scan noisy-ricker {DOUBLE_SCANS['noisy-ricker']} --precision single"
    )


def test_same_bits_for_a_flow_that_works_in_its_arena(on_device):
    Path("ring.ode").write_text(ring(7, flow=True))
    assert_same_bits(on_device, "scan ring.ode --axis r=0.1:3:2 --transient 16 --duration 4")
    assert json_of("info gpu.h5")["regimes"]["fixed_point"] == 1


def test_same_bits_for_a_large_forced_model(on_device):
    lines = [f"x{i}'=0.9*a*sin(x{i})+0.1*tanh(x{(i + 1) % 11})+0.01*cos(pi*t)" for i in range(11)]
    Path("ring.ode").write_text("\n".join([*lines, "p a=1", "i x0=1", "@ meth=discrete"]))
    assert_same_bits(
        on_device, "scan ring.ode --axis a=1.5:3.3:2 --transient 40 --duration 16 --max-period 4"
    )


def test_same_bits_where_sums_are_loops(on_device):
    Path("m.toml").write_text(oscillators(34))
    run("compile m.toml -o m.cu")
    assert "for (int k = 0; k < 25; ++k) s = " in Path("m.cu").read_text()
    assert_same_bits(on_device, "scan m.toml --axis K=0.1:1:2 --transient 8 --duration 16")


def test_same_bits_on_the_loop_of_a_planar_flow_in_both_passes(on_device):
    Path("hopf.ode").write_text("x'=x*(a-x^2-y^2)-6*y+e*y\ny'=y*(a-x^2-y^2)+6*x\np a=1,e=0\ni x=1")
    axes = f"--axis a=-1:1:2 --axis {WIDE_OR_NOT}"
    assert_same_bits(on_device, f"scan hopf.ode {axes} --transient 24 --duration 24 --keep 2")
    assert json_of("info gpu.h5")["regimes"] == {"fixed_point": 2, "periodic": 2}


def test_same_bits_through_sliding_and_a_reset(on_device):
    Path("relay.ode").write_text("x'=1-a*heav(x-1)\ny'=x\nglobal 1 y-2 {x=0;y=0}\np a=2")
    assert_same_bits(
        on_device, "scan relay.ode --axis a=0.5:2:2 --transient 40 --duration 40 --keep 2"
    )
    assert json_of("info gpu.h5")["regimes"] == {"periodic": 2}


def test_same_bits_in_both_passes_of_a_map(on_device):
    Path("fold.ode").write_text("x'=a-x^2+y/4\ny'=x+e*y\np a=1,e=0\n@ meth=discrete")
    assert_same_bits(on_device, f"scan fold.ode --axis a=0.2:1.8:5 --axis {WIDE_OR_NOT} {SHORT}")
    assert json_of("info gpu.h5")["regimes"].keys() >= {"periodic", "chaotic", "diverged"}


def test_same_bits_on_a_curve_that_needs_a_longer_run(on_device):
    Path("m.toml").write_text(
        '[model]\nkind = "map"\nstate = ["x", "y"]\nequations = { x = "a*x*(1 - y)", y = "x" }\n'
        '[parameters]\na = 2\n[initial]\nx = 0.3\ny = 0.2\n[observe]\nodds = "exp(x - y)"\n'
    )
    scan = "scan m.toml --axis a=2.05:2.177:2 --transient 600 --duration 300 --extend 8"
    assert_same_bits(on_device, f"{scan} --max-period 32")
    assert json_of("info gpu.h5")["regimes"] == {"periodic": 1, "quasiperiodic": 1}


@pytest.mark.parametrize("study", ["mixed-precision", "mixed-flow"])
def test_same_bits_in_mixed_precision(on_device, study):
    assert_same_bits(on_device, f"scan {ROOT}/configs/checks/{study}.toml")
    assert json_of("info gpu.h5")["regimes"]["chaotic"] > 0
    run(f"scan {ROOT}/configs/checks/{study}.toml --precision double -o double.h5")
    assert bits("double.h5") != bits("gpu.h5")


def test_same_bits_on_the_torus_of_a_flow(on_device):
    Path("m.ode").write_text(
        "x'=x*(1-x^2-y^2)-w*y+0.1*cos(3*t)\ny'=y*(1-x^2-y^2)+w*x\np w=1\ni x=1"
    )
    scan = "scan m.ode --axis w=1.1:1.1:1 --transient 20 --duration 1200 --tolerance 1e-4"
    assert_same_bits(on_device, scan)
    assert json_of("info gpu.h5")["regimes"] == {"quasiperiodic": 1}
