"""Times the Python library: a short trajectory, a fit beside SciPy's, and points beside a grid."""

import sys
import time
from pathlib import Path

import numpy as np
from harness import BIN, HERE, RESULT, SCRATCH, seconds_for
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

sys.path.insert(0, str(HERE.parents[1] / "python"))
import lyapscan

YEARS = np.arange(21.0)
NAMES = ("a", "b", "c", "d", "hare", "lynx")
TRUTH = np.array([0.55, 0.028, 0.84, 0.026, 30, 4])
GUESS = np.array([0.5, 0.03, 0.8, 0.03, 25, 5])


def lotka_volterra(t, y, a, b, c, d):
    hare, lynx = y
    return [a * hare - b * hare * lynx, d * hare * lynx - c * lynx]


def median_seconds(work, repeats):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def by_scipy(values, **options):
    span = (0, YEARS[-1])
    return solve_ivp(
        lotka_volterra, span, values[4:], t_eval=YEARS, args=tuple(values[:4]), **options
    ).y.T


def fits():
    start = dict(zip(NAMES[4:], TRUTH[4:], strict=True))
    model = lyapscan.Model(lotka_volterra, initial=start, parameters=TRUTH[:4])
    exact = by_scipy(TRUTH, method="DOP853", rtol=1e-13, atol=1e-13)
    counts = exact * np.random.default_rng(1).lognormal(0, 0.2, exact.shape)
    solvers = {
        "lyapscan": lambda values: model.trajectory(
            YEARS, set=dict(zip(NAMES, values, strict=True))
        ),
        "solve_ivp, rtol 1e-7": lambda values: by_scipy(values, rtol=1e-7, atol=1e-9),
        "solve_ivp, LSODA, rtol 1e-7": lambda values: by_scipy(
            values, method="LSODA", rtol=1e-7, atol=1e-9
        ),
        "solve_ivp, its defaults": by_scipy,
    }
    own = None
    for name, solve in solvers.items():

        def fit(solve=solve):
            return least_squares(
                lambda logs: np.log(solve(np.exp(logs)) / counts).ravel(),
                np.log(GUESS),
                diff_step=1e-5,
            )

        error = np.abs(solve(TRUTH) / exact - 1).max()
        one, whole = median_seconds(lambda solve=solve: solve(TRUTH), 200), median_seconds(fit, 7)
        own = own or whole
        print(
            f"{name}: a trajectory {1e3 * one:.2f} ms, with the error {error:.0e}; "
            f"the fit {1e3 * whole:.0f} ms, {whole / own:.1f}x; its cost {fit().cost:.5f}"
        )


def short_calls():
    model = lyapscan.Model("vigilance")
    model.trajectory([1])
    seconds = median_seconds(lambda: model.trajectory(YEARS, set={"r": 2.5}), 200)
    print(f"20 steps of a map from a Model: {1e3 * seconds:.2f} ms")
    seconds = median_seconds(lambda: lyapscan.orbit("vigilance", transient=0, duration=20), 9)
    print(f"the same from lyapscan.orbit: {1e3 * seconds:.0f} ms")


def points_beside_grid():
    table = Path(SCRATCH.name, "points.csv")
    box = np.random.default_rng(1).uniform((0, 2), (1, 3.5), (100_000, 2))
    np.savetxt(table, box, delimiter=",", header="v,r")
    cells = {
        "grid": ["--axis=v=0:1:400", "--axis=r=2:3.5:250"],
        "sample": ["--vary=v=0:1", "--vary=r=2:3.5", "--samples=100000"],
        "table": [f"--points={table}"],
    }
    scan = [BIN / "lyapscan", "scan", "vigilance", "--backend=cpu", "-o", RESULT, "--force", "-q"]
    best = np.min(
        [[seconds_for([*scan, *words]) for words in cells.values()] for _ in range(3)], axis=0
    )
    for name, seconds in zip(cells, best, strict=True):
        print(f"100,000 cells as a {name}: {seconds:.2f} s, {seconds / best[0]:.2f} of the grid's")


if __name__ == "__main__":
    fits()
    short_calls()
    points_beside_grid()
