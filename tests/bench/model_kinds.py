"""Times models with noise, with delays and with many patches."""

import json
import os
from pathlib import Path

import h5py
import numpy as np
from harness import (
    BIN,
    HERE,
    PEER_PYTHON,
    RAW,
    RESULT,
    SCRATCH,
    Plane,
    output_of,
    seconds_for,
)


def noise(backend, _):
    # All of these cells are chaotic, so both measure every step and do nothing else.
    ranges = ("v", 0.02, 0.04), ("r", 3.2, 3.22)
    plain, noisy = (
        Plane("", study, *ranges, span=(0, 100000)).scan(
            64, backend, "--extend=1", "--max-period=1"
        )
        for study in ("vigilance", HERE / "noisy-vigilance.toml")
    )
    without, with_noise = np.min(
        [[seconds_for(plain), seconds_for(noisy)] for _ in range(4)], axis=0
    )
    print(f"a noisy vigilance step costs {with_noise / without:.2f} plain ones")

    risk = Plane("", "noisy-ricker", ("r", 0.02, 3.6), ("sigma", 0.01, 1), 48, (100, 900))
    ours = min(seconds_for(risk.scan(risk.size, backend)) for _ in range(3))
    with h5py.File(RESULT) as result:
        chance = result["extinction_probability"][0].ravel()
        error = result["extinction_probability_error"][0].ravel()
    for peer in ("numpy", "jax"):
        grid = risk.arguments(risk.size)[:6]
        words = [PEER_PYTHON, HERE / "extinction_loops.py", peer, *grid, 1000, 256, RAW]
        version, taken = output_of(words).split()
        close = np.abs(np.fromfile(RAW) - chance) < 3 * np.sqrt(2) * error
        print(
            f"extinction plane, {ours:.1f} s: {float(taken) / ours:.1f}x {peer} {version}; "
            f"{close.mean():.1%} of its cells are within three errors"
        )


def delay_planes(backend, _):
    """The shipped planes beside those of an earlier release, with the kernels already compiled."""
    for study in ("mackey-glass-plane", "hutchinson-plane", "gestation-plane"):
        seconds, regimes = [], []
        for program in (os.environ["LYAPSCAN_LATEST"], BIN / "lyapscan"):
            scan = [program, "scan", study, backend, "-o", RESULT, "--force", "-q"]
            seconds.append(min(seconds_for(scan) for _ in range(3)))
            with h5py.File(RESULT) as result:
                regimes.append(result["regime"][:])
        print(
            f"{study}: {seconds[1]:.1f} s, {seconds[0] / seconds[1]:.2f} times as fast; "
            f"{np.sum(regimes[0] != regimes[1])} of {regimes[0].size} regimes differ"
        )


def delays(backend, _):
    plane = Plane("", "mackey-glass", ("tau", 2, 30), ("n", 6, 14), 17, (4000, 16000))
    # The two programs are compared by their final states, so every cell runs to the end.
    scan = plane.scan(17, backend, "--threads=1", "--early-exit=false")
    ours = min(seconds_for(scan) for _ in range(2)) / 17**2
    with h5py.File(RESULT) as result:
        taus, mine = result["tau"][::4], result["lyapunov_spectrum"][:, 8, ::4].T
        cycles = np.flatnonzero(result["period"][8, ::4]) * 4
        ends = [[result["tau"][k], result["state_final"][0, 8, k]] for k in cycles]
    given = json.dumps([*plane.span, list(taus), ends])
    answer = output_of([PEER_PYTHON, HERE / "against_jitcdde.py", given]).splitlines()[-1]
    version, tolerance, errors, (theirs, rough), exponents = json.loads(answer)
    print(
        f"Mackey-Glass: {1000 * ours:.1f} ms a cell, {theirs / ours:.0f}x jitcdde {version} at "
        f"tolerance {tolerance:.0e} (errors {errors[0]:.1e} and {errors[1]:.1e}), and "
        f"{rough / ours:.0f}x at its default"
    )
    for tau, own, other in zip(taus, mine, exponents, strict=True):
        print(f"  tau = {tau:g}: {np.round(own, 5)} against {np.round(other, 5)}")


def patches(backend, _):
    for count in (25, 100, 250):
        study = Path(SCRATCH.name, "ring.toml")
        study.write_text(f'extends = "ricker-ring"\n[model]\nsizes = {{ n = {count} }}\n')
        plane = Plane("", study, ("r", 3.2, 3.3), ("m", 0.01, 0.03), 16, (4000, 8000))
        scan = plane.scan(plane.size, backend, "--extend=1", "--threads=1")
        first, again = seconds_for(scan), seconds_for(scan)
        memory = output_of(["time", "-o/dev/stdout", "-f%M", *scan]).split()[-1]
        print(f"{count} patches: {again:.2f} s, {int(memory) // 1024} MB; at first {first:.0f} s")
