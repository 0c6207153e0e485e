"""Six flows in SciPy, written apart from the product.

Each function takes the two parameters and the starts, with a column for each cell, and a time. It
returns an Orbit a cell, for the later part of that time.
"""

import warnings
from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import DOP853, ode, odeint, solve_ivp

TIGHT = {"rtol": 1e-9, "atol": 1e-9}
INTERRUPTED, PROBABLY_STIFF = 2, -4  # return codes of dop853
warnings.filterwarnings("ignore", "dop853: problem is probably stiff")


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
            np.allclose(points[-2 * count :], points[-3 * count : -count], rtol=1e-6)
            for count in range(1, min(len(points) // 3, 64) + 1)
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


def rise_to(level, rates, now, state):
    """The time and state at which a rising first variable is at `level`, by Henon's trick."""

    def by_first(point, _):
        slopes = np.array([1, *rates(point[0], point[1:])])
        return slopes / slopes[1]

    point = odeint(by_first, (now, *state), (state[0], level), rtol=1e-11, atol=1e-11)[-1]
    return point[0], point[1:]


def spiking(rates, state, time, level, reset):
    """A spike is a rise of the first variable through 0. It is noted, and reset, at `level`."""

    def after_step(now, s):
        nonlocal below
        if now > 0.75 * time:
            late.append(s.tolist())
        rises = below and s[0] > 0
        below = below or s[0] < -1e-6
        return -1 if rises else 0

    solver = ode(rates).set_integrator("dop853", nsteps=10**8, **TIGHT)
    solver.set_solout(after_step)
    orbit, late, now = Orbit(spread=1), [], 0
    while len(orbit.points) % 16 or not orbit.has_settled():
        below = False
        state = solver.set_initial_value(state, now).integrate(time)
        while solver.get_return_code() == PROBABLY_STIFF:  # as it is near rest
            state = solver.set_initial_value(state, solver.t).integrate(time)
        if solver.get_return_code() != INTERRUPTED:
            orbit.spread = spread_of(np.array(late))
            break
        now, state = rise_to(level, rates, solver.t, state)
        state = reset(*state)
        orbit.times.append(now)
        orbit.points.append(state[1:])
    return orbit


@one_by_one
def neuron(c, current, state, time):
    def rates(_, s):
        v, u = s.tolist()
        return 0.04 * v * v + 5 * v + 140 - u + current, 0.02 * (0.2 * v - u)

    return spiking(rates, state, time, 30, lambda _, u: (c, u + 2))


@one_by_one
def burster(b, current, state, time):
    def rates(_, s):
        x, y, z = s.tolist()
        return y + x * x * (b - x) - z + current, 1 - 5 * x * x - y, 0.04 * (x + 1.6) - 0.01 * z

    return spiking(rates, state, time, 0, lambda *s: s)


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
        # A long step would miss a brief crossing. An orbit that has stopped crossing needs no care.
        careful = not pieces or pieces[-1].status == 1
        until, longest = (min(now + 50, time), 0.2) if careful else (time, np.inf)
        piece = solve_ivp(
            rates,
            (now, until),
            state,
            "DOP853",
            events=[peak, *ends],
            rtol=1e-8,
            atol=1e-12,
            max_step=longest,
        )
        pieces.append(piece)
        orbit.times += list(piece.t_events[0])
        orbit.points += list(piece.y_events[0])
        now, y = piece.t[-1], piece.y[1, -1]
        if piece.status == 0:
            state = piece.y[:, -1]
            continue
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
