"""Figures over one axis."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from lyapscan._errors import InputError
from lyapscan.plot import style
from lyapscan.plot.layers import (
    NO_ANSWER_COLOURS,
    Category,
    attractor_labels,
    coded,
    layer,
    share_of_attractor,
)
from lyapscan.plot.periods import innermost
from lyapscan.plot.planes import Limits
from lyapscan.plot.style import Floats

ROWS = 700  # of a diagram's image
SWEEP_COLOURS = {"up": "#004488", "down": "#DD7700"}


def line_axis(result: xr.Dataset) -> xr.DataArray:
    grid = [name for name in style.grid_axes(result) if not _is_direction(result, name)]
    if len(grid) != 1:
        raise InputError(f"a diagram needs a result with one axis, and this one has {len(grid)}")
    return result[grid[0]]


def kept_points(result: xr.Dataset) -> xr.DataArray:
    if "orbit" not in result:
        raise InputError("this figure needs the points of each orbit; scan again with --keep 200")
    return result["orbit"]


def _is_direction(result: xr.Dataset, name: str) -> bool:
    return name in result.dims and result[name].dtype.kind in "UO"


def _sweeps(result: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    if _is_direction(result, "direction"):
        yield from ((str(way), result.sel(direction=way)) for way in result["direction"].values)
    else:
        yield "", result


def _shade(ax: Axes, axis: xr.DataArray, categories: list[Category]) -> list[Patch]:
    edges = style.cell_edges(axis)
    present = [category for category in categories if category.cells.any()]
    for category in present:
        ax.fill_between(
            np.repeat(edges, 2)[1:-1].tolist(),
            0,
            1,
            where=np.repeat(category.cells, 2).tolist(),
            color=category.colour,
            lw=0,
            transform=ax.get_xaxis_transform(),
            zorder=0.5,
        )
    return [style.swatch(each.name, each.colour) for each in present]


def _finish(ax: Axes, result: xr.Dataset) -> Axes:
    axis = line_axis(result)
    first = next(_sweeps(result))[1]
    if "regime" in first:
        pale = {name: colour + "66" for name, colour in NO_ANSWER_COLOURS.items()}
        style.legend(ax, _shade(ax, axis, coded(first["regime"], pale)))
    style.set_range(ax, "x", style.cell_edges(axis), log=style.is_log(axis))
    style.label(ax, axis.name)
    return ax


def _darkness(points: Floats, low: float, high: float) -> Floats:
    """How dark each pixel is. Every column is scaled by itself, so that a cycle is black and a
    chaotic band shows its structure, however many points there are."""
    columns = points.shape[1]
    rows = np.floor((points - low) / (high - low) * ROWS)
    inside = (rows >= 0) & (rows < ROWS)
    pixels = (rows * columns + np.arange(columns))[inside].astype(np.int64)
    counts = np.bincount(pixels, minlength=ROWS * columns).reshape(ROWS, columns)
    occupied = np.maximum((counts > 0).sum(axis=0), 1)
    typical = np.maximum(counts.sum(axis=0) / occupied, 1)
    thin = occupied < ROWS / 20
    darkness = np.minimum(counts / typical / np.where(thin, 0.3, 3), 1) ** 0.6
    lines = np.pad(darkness[:, thin], ((2, 1), (0, 0)))
    darkness[:, thin] = np.max([lines[k : k + ROWS] for k in range(4)], axis=0)  # four pixels thick
    return np.asarray(darkness)


def diagram(
    result: xr.Dataset,
    variable: str | None = None,
    ax: Axes | None = None,
    *,
    limits: Limits | None = None,
) -> Axes:
    """A bifurcation diagram of the kept points, or without them each attractor's mean and range."""
    result = style.in_order(result)
    axis = line_axis(result)
    variable = variable or style.variables(result)[0]
    style.check_variables(result, variable)
    ax = style.axes_or_new(ax)
    one = result.sel(state=variable)
    if "orbit" not in one:
        for way, sweep in _sweeps(one):
            colour = SWEEP_COLOURS.get(way, "k")
            ends = sweep["state_min"], sweep["state_max"]
            ax.fill_between(axis, *ends, color=colour, alpha=0.2, lw=0, label=f"range {way}")
            ax.plot(axis, sweep["state_mean"], color=colour, lw=1, label=f"mean {way}")
        style.legend(ax, ax.get_legend_handles_labels()[0])
        ax.set_ylim(limits)
    else:
        finite = one["orbit"].values[np.isfinite(one["orbit"].values)]
        low, high = (finite.min(), finite.max()) if finite.size else (0.0, 1.0)
        margin = 0.03 * (high - low or abs(high) or 1)
        low, high = limits or (low - margin, high + margin)
        image = np.ones((ROWS, axis.size, 3))
        handles = []
        for way, sweep in _sweeps(one):
            colour = SWEEP_COLOURS.get(way, "k")
            darkness = _darkness(sweep["orbit"].transpose("sample", axis.name).values, low, high)
            image *= 1 - darkness[..., None] * (1 - np.array(to_rgb(colour)))
            handles += [Line2D([], [], color=colour, label=f"swept {way}")] if way else []
        x = style.cell_edges(axis)
        if not style.is_even(axis):
            style.draw_cells(ax, x, np.linspace(low, high, ROWS + 1), image).set_zorder(0)
        else:
            ax.imshow(image, origin="lower", extent=(x[0], x[-1], low, high), aspect="auto")
        ax.set_ylim(low, high)
        style.legend(ax, handles)
    style.label(ax, y=variable)
    return _finish(ax, result)


def exponents(result: xr.Dataset, ax: Axes | None = None, *, count: int = 2) -> Axes:
    """The largest `count` exponents over one axis."""
    result = style.in_order(result)
    axis = line_axis(result)
    ax = style.axes_or_new(ax)
    for way, sweep in _sweeps(result):
        for k, values in enumerate(sweep["lyapunov_spectrum"].values[: 1 if way else count]):
            colour = SWEEP_COLOURS.get(way, style.LINES[k % len(style.LINES)])
            name = f"λ{style.subscript(k + 1)} {way}".strip()
            ax.plot(axis, values, color=colour, lw=0.8, label=name, zorder=3 - k / 10)
    # An exponent falls without bound near a superstable cycle.
    drawn = np.concatenate([np.asarray(line.get_ydata()) for line in ax.lines])
    finite = np.append(drawn[np.isfinite(drawn)], 0)
    low, high = max(2 * min(np.percentile(finite, 2), 0), finite.min()), finite.max()
    margin = 0.08 * (high - low or 1)
    ax.set_ylim(low - margin, high + margin)
    style.legend(ax, ax.get_legend_handles_labels()[0])
    ax.axhline(0, color="0.5", lw=0.6, zorder=1)
    ax.set_ylabel("Lyapunov exponent")
    return _finish(ax, result)


def exponent_over(result: xr.Dataset, ax: Axes) -> Axes:
    """Lays the largest exponent over the diagram in `ax`, and returns its own axes."""
    result = style.in_order(result)
    over = ax.inset_axes((0, 0, 1, 1), sharex=ax)
    exponents(result, over, count=1)
    for shading in list(over.collections):  # the diagram has it already
        shading.remove()
    if repeated := over.get_legend():
        repeated.remove()
    if len(list(_sweeps(result))) == 1:
        over.lines[0].set_color(style.ROSE)
        over.yaxis.label.set_color(style.ROSE)
    over.patch.set_visible(False)
    over.xaxis.set_visible(False)
    over.yaxis.tick_right()
    over.yaxis.set_label_position("right")
    if beside := ax.get_legend():  # the new axis takes its place
        entries = style.legend_entries(beside)
        beside.remove()
        style.legend(ax, entries, below=True)
    return over


def shares(result: xr.Dataset, ax: Axes) -> Axes:
    """The share of the starts that reaches each attractor, stacked, over one axis."""
    edges = style.cell_edges(line_axis(result))
    below = np.zeros(edges.size - 1)
    # A result from before the labels has only each cell's own list.
    named = [(k + 1, share) for k, share in enumerate(result["basin_share"].fillna(0).values)]
    if labels := attractor_labels(result):
        named = [(k, np.nan_to_num(share_of_attractor(result, k))) for k in labels]
    for k, (label, share) in enumerate(named):
        if share.any():
            is_named = k < len(style.CATEGORIES)
            colour = style.CATEGORIES[k] if is_named else style.OTHER
            name = f"attractor {label}" if is_named else "other"
            ax.stairs(below + share, edges, baseline=below, fill=True, color=colour, label=name)
        below = below + share
    handles, names = ax.get_legend_handles_labels()
    style.legend(ax, list(dict(zip(names, handles, strict=True)).values()))
    ax.set(ylim=(0, 1), ylabel="share of the starts")
    return _finish(ax, result)


def _lifted(rotation: xr.DataArray) -> xr.DataArray:
    """Without the jumps by a whole turn, so that a staircase ends at 1/1."""
    values = rotation.values.copy()
    known = np.isfinite(values)
    turns = np.round(np.unwrap(values[known], discont=0.7, period=1) - values[known])
    values[known] += turns - turns.min(initial=0)
    return rotation.copy(data=values)


def profile(result: xr.Dataset, name: str, ax: Axes, *, limits: Limits | None = None) -> Axes:
    """Any field over one axis: a curve, or coloured stretches."""
    axis = line_axis(result)
    labels = []
    for way, sweep in _sweeps(result):
        lifted = {name: _lifted(sweep[name])} if name == "rotation_number" else {}
        shown = layer(sweep.assign(lifted), name)
        counted = name in ("period", "forcing_cycles")
        values = sweep[name].where(sweep[name] > 0).values if counted else shown.values
        if values is not None:
            marker = "." if counted or shown.labels else "-"
            ax.plot(axis, values, marker, color=SWEEP_COLOURS.get(way, "k"), lw=1, ms=2)
            dataset, _, pick = name.partition(":")
            if dataset.startswith("extinction_") and f"{dataset}_error" in sweep.data_vars:
                error = 2 * sweep[f"{dataset}_error"].sel(state=pick).values
                ax.fill_between(axis, values - error, values + error, color="k", alpha=0.2, lw=0)
            places = [(text, innermost(cells)) for text, cells in shown.labels]
            labels += [(text, axis.values[k], values[k]) for text, k in places]
        elif way != "down":
            taken = np.zeros(axis.size, dtype=bool)
            for category in reversed(shown.categories):
                category.cells, taken = category.cells & ~taken, taken | category.cells
            style.legend(ax, _shade(ax, axis, shown.categories))
            ax.set_yticks([])
        style.title(ax, shown.title)
    ax.set_ylim(limits)
    style.write_labels(_finish(ax, result), labels, rise=7)
    return ax
