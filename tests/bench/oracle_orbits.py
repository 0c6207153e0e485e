"""Six flows in SciPy, written apart from the product.

Each function takes the two parameters and the starts, with a column for each cell, and a time. It
returns an Orbit a cell, for the later part of that time.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import DOP853, odeint, solve_ivp

TIGHT = {"rtol": 1e-9, "atol": 1e-9}


@dataclass
class Orbit:
    """The times and states of its spikes, or of the starts of the forcing periods."""

    times: list = field(default_factory=list)
    points: list = field(default_factory=list)
    spread: float = 0  # of the state over the last quarter of the time, relative to its size

    def has_settled(self):
        """Whether its last three cycles, of however many spikes, are alike."""
        points = np.array(self.points)
        return any(
            np.allclose(points[-2 * count :], points[-3 * count : -count], rtol=2e-5)
            for count in range(1, len(points) // 3 + 1)
        )


def spread_of(states):
    return float(np.max(np.ptp(states, axis=0) / (np.abs(states).max(axis=0) + 1e-3)))


def sampled(rates, kick, logs, periods, count):
    """All cells as one system in the logarithms, with time counted in forcing periods."""
    history = []
    for _ in range(count):
        solver = DOP853(lambda t, u: rates(t, *u.reshape(2, -1)), 0, logs.ravel(), 1, **TIGHT)
        while solver.status == "running":
            if solver.t < 0.4:
                middle = solver.y.reshape(2, -1)
            solver.step()
        logs = kick(*solver.y.reshape(2, -1))
        history.append((np.exp(middle), np.exp(logs)))
    middle, after = np.moveaxis(np.array(history[count // 2 :]), (1, 3), (0, 1))
    return [
        Orbit(
            period * np.arange(len(own)),
            own,
            spread_of(np.vstack([own[len(own) // 2 :], between[len(own) // 2 :]])),
        )
        for period, own, between in zip(periods, after, middle, strict=True)
    ]


def epidemic(r0, a, start, time):
    def rates(t, s, i):
        beta = r0 * 28.1 * (1 + a * np.cos(2 * np.pi * t))
        return np.hstack([0.02 * np.exp(-s) - beta * np.exp(i) - 0.02, beta * np.exp(s) - 28.1])

    return sampled(rates, lambda *u: np.array(u), np.log(start), np.ones_like(a), int(time))


def pest(period, release, start, time):
    def rates(_, u, v):
        x, y = np.exp(u), np.exp(v)
        return np.hstack([period * (1 - x / 6 - y / (1 + x)), period * (x / (1 + x) - 0.4)])

    def kick(u, v):
        return np.array([np.maximum(u + np.log(0.8), -600), np.log(np.exp(v) + release)])

    return sampled(rates, kick, np.log(np.maximum(start, 1e-200)), period, int(time / 10))


def hermite(s, h, start, start_rate, end, end_rate):
    bend = (1 - 2 * s) * (end - start) + h * ((s - 1) * start_rate + s * end_rate)
    return start + s * (end - start) + s * (s - 1) * bend


def burster(b, current, start, time):
    def rates(_, u):
        x, y, z = u.reshape(3, -1)
        return np.hstack(
            [y + x * x * (b - x) - z + current, 1 - 5 * x * x - y, 0.04 * (x + 1.6) - 0.01 * z]
        )

    orbits, late = [Orbit() for _ in b], []
    solver = DOP853(rates, 0, start.ravel(), time, **TIGHT)
    while solver.status == "running":
        before, slopes = solver.y.reshape(3, -1), solver.f.reshape(3, -1)
        solver.step()
        after = solver.y.reshape(3, -1)
        if len(late) < solver.t - 0.75 * time:
            late.append(after.T)
        risen = np.flatnonzero((before[0] < 0) & (after[0] >= 0) & (solver.t > time / 2))
        ends = [each[:, risen] for each in (before, slopes, after, solver.f.reshape(3, -1))]
        share = ends[0][0] / (ends[0][0] - ends[2][0])
        for _ in range(3):
            share -= hermite(share, solver.step_size, *ends)[0] / (ends[2][0] - ends[0][0])
        for cell, own, z in zip(
            risen, share, hermite(share, solver.step_size, *ends)[2], strict=True
        ):
            orbits[cell].times.append(solver.t_old + own * solver.step_size)
            orbits[cell].points.append([z])
    for orbit, states in zip(orbits, np.moveaxis(late, 1, 0), strict=True):
        orbit.spread = spread_of(states)
    return orbits


def one_by_one(follow):
    def all_cells(first, second, start, time):
        return [follow(*cell, time) for cell in zip(first, second, start.T, strict=True)]

    return all_cells


def event(function, direction, *, terminal=True):
    function.direction, function.terminal = direction, terminal
    return function


def finished(orbit, pieces):
    time = pieces[-1].t[-1]
    times, states = np.hstack([p.t for p in pieces]), np.hstack([p.y for p in pieces]).T
    orbit.spread = spread_of(states[min(np.searchsorted(times, 0.75 * time), len(times) - 2) :])
    return orbit


@one_by_one
def neuron(c, current, state, time):
    def rates(_, s):
        v, u = s.tolist()
        return 0.04 * v * v + 5 * v + 140 - u + current, 0.02 * (0.2 * v - u)

    spike = event(lambda _, s: s[0] - 30, 1)
    orbit, pieces, now = Orbit(), [], 0
    while now < time and not orbit.has_settled():
        piece = solve_ivp(rates, (now, time), state, "DOP853", events=spike, rtol=1e-7, atol=1e-7)
        pieces.append(piece)
        now, state = piece.t[-1], (c, piece.y[1, -1] + 2)
        if piece.status == 1:
            orbit.times.append(now)
            orbit.points.append(state)
    return finished(orbit, pieces)


@one_by_one
def harvest(threshold, h, state, time):
    """`side` is -1 below the threshold, 1 above it and 0 on it."""

    def growth(x, y):
        return 1 - x / 6 - y / (1 + x)

    def rates(_, s):
        x, y = s.tolist()
        return abs(side) * x * (growth(x, y) - h * (side > 0)), y * (x / (1 + x) - 0.6)

    peak = event(lambda _, s: s[0] - 1.5, -1, terminal=False)
    orbit, pieces, now, side = Orbit(), [], 0, np.sign(state[0] - threshold)
    while now < time and not orbit.has_settled():
        ends = [event(lambda _, s: s[0] - threshold, -side)]
        if side == 0:
            ends = [event(lambda _, s: growth(*s), -1), event(lambda _, s: growth(*s) - h, 1)]
        piece = solve_ivp(
            rates, (now, time), state, "DOP853", events=[peak, *ends], rtol=1e-8, atol=1e-12
        )
        pieces.append(piece)
        orbit.times += list(piece.t_events[0])
        orbit.points += list(piece.y_events[0])
        now, y = piece.t[-1], piece.y[1, -1]
        if side == 0:
            side = -1 if piece.t_events[1].size else 1
        else:
            side = -1 if growth(threshold, y) < 0 else int(growth(threshold, y) > h)
        state = (threshold * (1 + 1e-13 * side), y)
    return finished(orbit, pieces)


def oregonator_rates(state, _, f, w):
    x, y, z = state.tolist()
    return 77.27 * (y + x * (1 - 8.375e-6 * x - y)), (f * z - (1 + x) * y) / 77.27, w * (x - z)


@one_by_one
def oregonator(f, w, state, time):
    """A coarse grid finds the last cycles, and a fine one their times."""

    def run(start, times):
        return odeint(oregonator_rates, start, times, (f, w), rtol=1e-8, atol=1e-10, mxstep=10**6)

    times = np.linspace(0, time, 801)
    states = run(state, times)
    orbit = Orbit(spread=spread_of(states[400:]))
    level = np.sqrt(states[400:, 1].min() * states[400:, 1].max())
    for k in np.flatnonzero((states[:-1, 1] > level) & (states[1:, 1] <= level))[-3:]:
        fine = np.linspace(times[k], times[k + 1], 1001)
        _, y, z = run(states[k], fine).T
        orbit.times.append(np.interp(-level, -y, fine))
        orbit.points.append([np.interp(-level, -y, z)])
    return orbit
