"""The vigilance plane in pynamicalsys and in JAX, as their users would write it.

Usage: peers.py pynamicalsys|jax X0 X1 NX Y0 Y1 NY TRANSIENT DURATION OUTPUT
Prints the version and the seconds taken, leaving out compilation.
"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib.metadata import version
from multiprocessing import get_context

import numpy as np

D, A, K, MU, M = 0.1, 0.2, 5.0, 0.7, 0.3
START = (0.1, 0.2)


def with_pynamicalsys(v, r, transient, duration):
    from numba import njit
    from pynamicalsys import DiscreteDynamicalSystem

    @njit
    def step(u, p):
        x, y = u
        risk = 1 / (K + p[0])
        ex = np.exp((p[1] - A * x) / (1 + p[0]) - D - risk * y)
        return np.array([x * ex, y * np.exp(MU * risk * x - M)])

    @njit
    def jacobian(u, p, *args):
        x, y = u
        risk = 1 / (K + p[0])
        ex = np.exp((p[1] - A * x) / (1 + p[0]) - D - risk * y)
        ey = np.exp(MU * risk * x - M)
        return np.array([[ex * (1 - A * x / (1 + p[0])), -risk * x * ex], [MU * risk * y * ey, ey]])

    system = DiscreteDynamicalSystem(
        mapping=step, jacobian=jacobian, system_dimension=2, number_of_parameters=2
    )

    def largest(*p):
        total = transient + duration
        return np.max(
            system.lyapunov(np.array(START), total, np.array(p), transient_time=transient)
        )

    largest(v[0], r[0])
    start = time.perf_counter()
    return np.array(list(map(largest, v, r))), time.perf_counter() - start


def with_jax(v, r, transient, duration):
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)

    def largest(v, r):
        def step(x, y):
            risk = 1 / (K + v)
            return x * jnp.exp((r - A * x) / (1 + v) - D - risk * y), y * jnp.exp(MU * risk * x - M)

        def measure(carry, _):
            state, u, w, first, second = carry
            state, push = jax.linearize(step, *state)
            u, w = push(*u), push(*w)
            length = jnp.sqrt(u[0] ** 2 + u[1] ** 2)
            u = (u[0] / length, u[1] / length)
            across = jnp.abs(u[0] * w[1] - u[1] * w[0])
            return (
                state,
                u,
                (-u[1], u[0]),
                first + jnp.log(length),
                second + jnp.log(across),
            ), None

        state, _ = jax.lax.scan(lambda s, _: (step(*s), None), START, length=transient)
        begin = (state, (1.0, 0.0), (0.0, 1.0), 0.0, 0.0)
        (*_, first, second), _ = jax.lax.scan(measure, begin, length=duration)
        return jnp.maximum(first, second) / duration

    compiled = jax.jit(jax.vmap(largest)).lower(v, r).compile()
    start = time.perf_counter()
    return np.asarray(compiled(v, r)), time.perf_counter() - start


def on_core(core, peer, *arguments):
    os.sched_setaffinity(0, {core})
    return {"pynamicalsys": with_pynamicalsys, "jax": with_jax}[peer](*arguments)


def main():
    peer, x0, x1, nx, y0, y1, ny, transient, duration, output = sys.argv[1:]
    axes = np.linspace(float(x0), float(x1), int(nx)), np.linspace(float(y0), float(y1), int(ny))
    v, r = (grid.ravel() for grid in np.meshgrid(*axes))
    # Neither spreads such a loop over cores by itself, so each core gets a process.
    cores = sorted(os.sched_getaffinity(0))
    shares = zip(cores, np.array_split(v, len(cores)), np.array_split(r, len(cores)), strict=True)
    with ProcessPoolExecutor(len(cores), get_context("spawn")) as pool:
        jobs = [
            pool.submit(on_core, c, peer, a, b, int(transient), int(duration)) for c, a, b in shares
        ]
        values, seconds = zip(*(job.result() for job in jobs), strict=True)
    np.concatenate(values).tofile(output)
    print(version(peer), max(seconds))


if __name__ == "__main__":
    main()
