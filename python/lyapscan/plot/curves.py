"""Branches and bifurcation curves, alone or over another figure."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from lyapscan._errors import InputError
from lyapscan._results import names_of, open_result
from lyapscan._values import PathLike
from lyapscan.plot import style
from lyapscan.plot.style import Floats

NAMES = {
    "neimark_sacker": "Neimark-Sacker",
    "hopf": "Hopf",
    "bogdanov_takens": "Bogdanov-Takens",
    "fold_transcritical": "fold-transcritical",
    "generalized_hopf": "generalized Hopf",
    "chenciner": "Chenciner",
    "double_hopf": "double Hopf",
    "double_neimark_sacker": "double Neimark-Sacker",
    "cycle_fold": "fold of cycles",
    "cycle_flip": "flip of cycles",
    "cycle_crossing": "crossing of cycles",
    **{f"resonance_1_{q}": f"1:{q} resonance" for q in range(1, 5)},
}
# Curves differ by their dashes, so that they can be told apart over any colours.
DASHES: dict[str, Any] = {
    "fold": "-",
    "transcritical": (0, (5, 2)),
    "flip": (0, (5, 1.5, 1, 1.5)),
    "pitchfork": (0, (9, 2)),
    "cycle_fold": "-",
    "cycle_crossing": (0, (9, 2, 3, 2)),
    "cycle_flip": (0, (5, 1.5, 1, 1.5)),
    "torus": (0, (3, 1.5)),
    "homoclinic": (0, (7, 1.5, 1, 1.5, 1, 1.5)),
}
COLOURS = {
    "fold": "k",
    "transcritical": "#0077BB",
    "flip": "#009988",
    "pitchfork": "#EE7733",
    "cycle_fold": style.INDIGO,
    "cycle_crossing": "#33BBEE",
    "cycle_flip": "#009988",
    "torus": style.OLIVE,
    "homoclinic": style.PURPLE,
}
MOST_NAMED_PERIODS = 3
MARKERS = "os^Dv*Ph<>X"


@dataclass
class Piece:
    """A curve, or a single point."""

    type: str
    period: int
    values: dict[str, Floats]  # of parameters and state variables
    stable: Floats
    ranges: tuple[dict[str, Floats], ...] = ()  # of a flow's cycle: the minima, then the maxima

    def lines(self, names: Sequence[str]) -> list[tuple[Floats, Floats]]:
        """A flow's cycle is drawn as its least and greatest value."""
        if self.ranges and names[1] in self.ranges[0]:
            return [(self.values[names[0]], ends[names[1]]) for ends in self.ranges]
        return [(self.values[names[0]], self.values[names[1]])]


@dataclass
class Curves:
    axes: list[str]
    state: list[str]
    curves: list[Piece]
    points: list[Piece]
    unexplained: dict[str, Floats]  # by axis: the edges of a scan that the diagram does not explain


def _from_dataset(result: xr.Dataset) -> Curves:
    if "vertex_curve" not in result:
        raise InputError("curves must be the result of 'bifurcations'")
    axes, state = ([str(name) for name in result[key].values] for key in ("parameter", "state"))

    def pieces(kind: str, groups: Floats) -> list[Piece]:
        table = np.hstack([result[f"{kind}_parameters"].values, result[f"{kind}_state"].values])
        types, periods = names_of(result[f"{kind}_type"]).values, result[f"{kind}_period"].values
        stable = result["vertex_stable"].values if kind == "vertex" else groups
        timed = f"{kind}_cycle_time" in result
        is_cycle = result[f"{kind}_cycle_time"].values > 0 if timed else groups < 0
        ends = [result[f"{kind}_state_{end}"].values for end in ("min", "max") if timed]
        return [
            Piece(
                str(types[at][0]),
                int(periods[at][0]),
                dict(zip(axes + state, table[at].T, strict=True)),
                stable[at],
                tuple(dict(zip(state, e[at].T, strict=True)) for e in ends if is_cycle[at][0]),
            )
            for at in (groups == number for number in np.unique(groups))
        ]

    curves = pieces("vertex", result["vertex_curve"].values)
    unexplained = {}
    if "edge_reason" in result:
        chosen = names_of(result["edge_reason"]).values == "unexplained"
        if chosen.any():
            unexplained = dict(zip(axes, result["edge_parameters"].values[chosen].T, strict=True))
    return Curves(axes, state, curves, pieces("point", result["point"].values), unexplained)


def _from_json(path: Path) -> Curves:
    def piece(entry: dict[str, Any]) -> Piece:
        def arrays(*keys: str) -> dict[str, Floats]:
            return {name: np.atleast_1d(each) for key in keys for name, each in entry[key].items()}

        ranges = tuple(arrays(key) for key in ("state_min", "state_max") if key in entry)
        stable = np.atleast_1d(entry.get("stable", 1))
        return Piece(entry["type"], entry["period"], arrays("parameters", "state"), stable, ranges)

    try:
        found = json.loads(path.read_bytes())
        edges = found["check"]["edges"].get("unexplained", {}) if "check" in found else {}
        unexplained = {name: np.array(values) for name, values in edges.items()}
        first = (found["curves"] or [{"parameters": unexplained, "state": {}}])[0]
        curves, points = ([piece(entry) for entry in found[key]] for key in ("curves", "points"))
        return Curves(list(first["parameters"]), list(first["state"]), curves, points, unexplained)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not the result of 'bifurcations'") from error


def read_curves(source: xr.Dataset | PathLike) -> Curves:
    if isinstance(source, xr.Dataset):
        return _from_dataset(source)
    if Path(source).suffix == ".json":
        return _from_json(Path(source))
    with open_result(source) as result:
        return _from_dataset(result)


def _type_name(piece: Piece) -> str:
    return NAMES.get(piece.type, style.words(piece.type))


def _name(piece: Piece, *, with_period: bool) -> str:
    name = _type_name(piece)
    if not with_period and piece.period > 1 and not piece.ranges:
        return f"{name} of cycles"
    return f"{name}, period {piece.period}" if with_period and piece.period > 1 else name


def _draw_branch(ax: Axes, piece: Piece, x: Floats, y: Floats) -> list[Artist]:
    colours = ("#0077BB", "#EE7733", "#009988", "#EE3377", "#33BBEE")
    colour = colours[(piece.period.bit_length() - 1) % len(colours)]
    name = "equilibrium" if piece.period == 1 else f"period {piece.period}"
    if piece.ranges:
        colour = colours[piece.period.bit_length() % len(colours)]
        name = "cycle" if piece.period == 1 else name
    # A stretch is stable if either end is: the vertex at a bifurcation may count as either.
    stable = np.maximum(piece.stable[:-1], piece.stable[1:]).astype(bool)
    cuts = np.concatenate([[0], np.flatnonzero(np.diff(stable)) + 1, [len(stable)]])
    handles: list[Artist] = []
    for first, last in pairwise(cuts):
        if last > first:
            dashes, state = ("-", "stable") if stable[first] else ("--", "unstable")
            part = slice(first, last + 1)
            handles += ax.plot(x[part], y[part], dashes, c=colour, lw=1.1, label=f"{state} {name}")
    return handles


def _draw_curve(
    ax: Axes, piece: Piece, x: Floats, y: Floats, name: str, *, alone: bool
) -> list[Line2D]:
    """Faint where the equilibrium is unstable anyway, since no attractor changes there."""
    colour = COLOURS.get(piece.type, "#CC3311") if alone else "k"
    look: dict[str, Any] = {"c": colour, "ls": DASHES.get(piece.type, (0, (1, 1))), "zorder": 2.6}
    width = 0.6 if piece.period > 1 else 1 if piece.ranges and not alone else 1.4
    stable = np.logical_or(piece.stable, piece.type == "homoclinic")
    if not stable.all():
        ax.plot(x, y, lw=0.7 * width, alpha=0.4, **look)
    y = np.where(stable, y, np.nan)
    if not alone:
        ax.plot(x, y, color="w", lw=1.9 * width, zorder=2.5)
    return ax.plot(x, y, lw=width, label=name, **look)


def _mark_unexplained(ax: Axes, edges: dict[str, Floats], names: Sequence[str]) -> list[Artist]:
    """Over two axes each edge is a cross. Over one it has no state, so it is a line."""
    look: dict[str, Any] = {"color": "#D40000", "label": "unexplained edge", "zorder": 3}
    if len(edges) == 2:
        return [*ax.plot(edges[names[0]], edges[names[1]], "x", ms=3.5, mew=0.9, **look)]
    draw = ax.axvline if names[0] in edges else ax.axhline
    return [draw(value, ls=":", lw=1, **look) for values in edges.values() for value in values]


def draw_curves(
    source: xr.Dataset | PathLike, ax: Axes | None = None, *, axes: tuple[str, str] | None = None
) -> Axes:
    """Draw the result of `bifurcations`. `axes` names the horizontal and vertical quantity: by
    default the two parameters, or the one parameter and the first variable."""
    found = read_curves(source)
    ax = style.axes_or_new(ax)
    if not found.curves and not found.unexplained:
        return ax
    names = axes or (*found.axes, *found.state, "")[:2]
    if not set(found.axes) <= set(names) <= {*found.axes, *found.state, ""}:
        raise InputError(
            f"these curves are over {' and '.join(found.axes)}, "
            f"but the figure shows {' and '.join(names)}"
        )
    alone = not ax.has_data()
    if not alone:
        ax.autoscale(enable=False)
    else:
        style.label(ax, *names)

    handles: list[Artist] = []
    # Among the outlines of many windows, each one's name and special points would hide the rest.
    few = len({piece.period for piece in found.curves}) <= MOST_NAMED_PERIODS
    for piece in found.curves:
        for x, y in piece.lines(names):
            if len(found.axes) == 1:
                handles += _draw_branch(ax, piece, x, y)
            else:
                handles += _draw_curve(ax, piece, x, y, _name(piece, with_period=few), alone=alone)
    handles += _mark_unexplained(ax, found.unexplained, names)
    points = [point for point in found.points if few or len(found.axes) == 1 or point.period == 1]
    kinds = list(dict.fromkeys(point.type for point in points))
    for point in points:
        marker = MARKERS[kinds.index(point.type) % len(MARKERS)]
        look: dict[str, Any] = {"ls": "", "marker": marker, "mfc": "w", "mec": "k", "ms": 5.5}
        for x, y in point.lines(names):
            ax.plot(x, y, zorder=4, **look)
        handles.append(Line2D([], [], label=_type_name(point), **look))
    style.legend(
        ax,
        list({handle.get_label(): handle for handle in handles}.values()),
        below=bool(ax.child_axes),
    )
    return ax
