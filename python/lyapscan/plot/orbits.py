"""Time series and phase portraits."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from lyapscan._results import names_of
from lyapscan.plot import style

SHOWN_STEPS = 100
SHOWN_MAXIMA = 25
SETTLED = 0.005  # of the range: about a line's width from the final state
# Filled if it attracts, open if it repels, half of each for a saddle.
FILL = {"stable": "full", "unstable": "none", "saddle": "left", "non": "top"}


def _starts(result: xr.Dataset) -> list[xr.Dataset]:
    if "orbit" not in result:
        return []
    result = result.sortby("sample")  # given times may come in any order
    if "start" not in result.dims:
        return [result]
    return [result.isel(start=k) for k in range(result.sizes["start"])]


def _start_name(one: xr.Dataset) -> str:
    return "from (" + ", ".join(f"{value:g}" for value in one["state_initial"].values[:4]) + ")"


def _readable_length(result: xr.Dataset) -> int:
    """How many samples can be told apart: a few dozen maxima, or until the orbits have settled."""
    length = 2
    for one in _starts(result):
        points = one["orbit"].values
        points = points[np.isfinite(points).all(axis=1)]
        if result.attrs["kind"] == "map" or len(points) < 3:
            length = max(length, min(len(points), SHOWN_STEPS))
            continue
        maxima = np.flatnonzero(np.diff(np.sign(np.diff(points[:, 0]))) < 0)
        moving = np.flatnonzero((np.abs(points - points[-1]) > SETTLED * np.ptp(points, 0)).any(1))
        settled = int(1.3 * moving[-1]) if moving.size else len(points)
        length = max(
            length, min(settled, maxima[SHOWN_MAXIMA]) if len(maxima) > SHOWN_MAXIMA else settled
        )
    return length


def time_series(
    result: xr.Dataset, variable: str | None = None, ax: Axes | None = None, *, samples: int = 0
) -> Axes:
    """One variable of an orbit against time, for `samples` points or as many as stay readable."""
    variable = variable or style.variables(result)[0]
    style.check_variables(result, variable)
    ax = style.axes_or_new(ax)
    part = result.isel(sample=slice(samples or _readable_length(result)))
    is_map = result.attrs["kind"] == "map"
    for k, one in enumerate(_starts(part)):
        series = one["orbit"].sel(state=variable)
        colour = style.LINES[k % len(style.LINES)]
        ax.plot(series["sample"], series, ".-" if is_map else "-", color=colour, lw=0.7, ms=3)
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.margins(x=0.01)
    style.label(ax, "t", variable)
    return ax


def _nullclines(ax: Axes, result: xr.Dataset) -> list[Artist]:
    handles: list[Artist] = []
    for name, dashes in zip(result["state"].values, ("--", ":"), strict=True):
        change = result["nullcline"].sel(state=name)
        if not change.min() < 0 < change.max():
            continue
        x, y = change["portrait_x"], change["portrait_y"]
        ax.contour(x, y, change, [0], colors="0.35", linestyles=dashes, linewidths=1)
        text = f"{style.symbol(name)} nullcline"
        handles.append(Line2D([], [], color="0.35", ls=dashes, lw=1, label=text))
    return handles


def _equilibria(ax: Axes, result: xr.Dataset, names: list[str]) -> list[Artist]:
    handles: dict[str, Artist] = {}
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    points = result["equilibrium_state"].sel(state=names).values
    for (x, y), kind in zip(points, names_of(result["equilibrium_type"]).values, strict=True):
        if left <= x <= right and bottom <= y <= top:
            (mark,) = ax.plot(x, y, "s" if "node" in kind else "o", color="k", ms=6.5, zorder=5)
            fill = FILL[kind.split("_")[0]]
            mark.set(label=style.words(kind), clip_on=False, markerfacecoloralt="w")
            mark.set(**({"markerfacecolor": "w"} if fill == "none" else {"fillstyle": fill}))
            handles[kind] = mark
    return list(handles.values())


def portrait(
    result: xr.Dataset, variables: tuple[str, str] | None = None, ax: Axes | None = None
) -> Axes:
    """Two variables of orbits against each other, with equilibria and nullclines. A model of one
    variable is drawn against its next value."""
    known = style.variables(result)
    names = list(variables or (known[0], known[-1]))
    style.check_variables(result, *names)
    ax = style.axes_or_new(ax)
    handles: list[Artist] = []
    starts = _starts(result)
    for k, one in enumerate(starts):
        x, y = one["orbit"].sel(state=names).values.T
        x, y = (x[:-1], x[1:]) if len(known) == 1 else (x, y)
        colour = style.LINES[k % len(style.LINES)]
        if result.attrs["kind"] == "flow":
            settles = names_of(result["regime"]).values.flat[k] in ("fixed_point", "periodic")
            width = 1.4 if settles else 0.15
            ax.plot(x, y, color=colour, lw=width, rasterized=True, zorder=3, clip_on=False)
        else:
            few = int(one["period"]) > 0 or len(x) < 500
            ax.plot(x, y, "o", color=colour, ms=4 if few else 0.7, mew=0, rasterized=not few)
        if len(starts) > 1:
            handles.append(Line2D([], [], color=colour, lw=2, label=_start_name(one)))
    if "nullcline" in result and names == known:
        handles += _nullclines(ax, result)
        ax.set(xlim=result["portrait_x"].values[[0, -1]], ylim=result["portrait_y"].values[[0, -1]])
    elif not starts and result.sizes["equilibrium"] > 0:
        ax.update_datalim(result["equilibrium_state"].sel(state=names).values)
        ax.autoscale()
    if "equilibrium_state" in result and result.sizes["equilibrium"] > 0:
        handles += _equilibria(ax, result, names)
    style.label(ax, names[0], names[1] if len(known) > 1 else f"next {style.symbol(names[0])}")
    style.legend(ax, handles)
    ax.set_box_aspect(1)
    return ax
