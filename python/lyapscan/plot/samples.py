"""Figures of a sample or a table of points: each outcome against each parameter."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
import numpy.typing as npt
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from lyapscan._errors import InputError
from lyapscan.plot import style
from lyapscan.plot.layers import Layer, expand, layer
from lyapscan.plot.planes import Limits
from lyapscan.plot.style import Floats

MOST_COLUMNS = 5
MOST_VARIABLES = 2
MOST_BINS = 32
MOST_DOTS = 20_000  # more would only hide each other
CONSTANT = 1e-7  # a smaller range, relative to the values, is only rounding
PANEL = (2.1, 1.7)  # inches


def varied(result: xr.Dataset) -> list[str]:
    """The parameters and initial values that differ between the points. A grid has none."""
    names = str(result.attrs.get("columns", "")).split() if "point" in result.dims else []
    return [name for name in names if name in result.coords and result[name].dtype.kind == "f"]


def _bins(column: xr.DataArray) -> tuple[Floats, npt.NDArray[np.intp]]:
    """The edges of the bins, and the bin of each point. A few distinct values get one each."""
    distinct = np.unique(column.values)
    count = int(np.clip(math.sqrt(column.size) / 2, 4, MOST_BINS))
    if len(distinct) <= 2 * count:
        edges = style.cell_edges(xr.DataArray(distinct, attrs={"spacing": "listed"}))
        edges = (
            np.maximum(edges, distinct[0] / 2)
            if style.is_log(column) and distinct[0] > 0
            else edges
        )
    else:
        edges = np.unique(np.quantile(column.values, np.linspace(0, 1, count + 1)))
    return edges, np.clip(np.searchsorted(edges, column.values) - 1, 0, len(edges) - 2)


def _draw_shares(ax: Axes, column: xr.DataArray, shown: Layer) -> None:
    edges, bins = _bins(column)
    owner = np.full(column.size, -1)
    for k, category in enumerate(shown.categories):
        owner[category.cells] = k
    totals = np.maximum(np.bincount(bins, minlength=len(edges) - 1), 1)
    below = np.zeros(len(totals))
    for k, category in enumerate(shown.categories):
        if (owner == k).any():
            above = below + np.bincount(bins[owner == k], minlength=len(totals)) / totals
            ax.stairs(
                above,
                edges,
                baseline=below,
                fill=True,
                fc=category.colour,
                lw=0,
                label=category.name,
            )
            below = above
    ax.set_ylim(0, 1)


def _draw_values(ax: Axes, column: xr.DataArray, values: Floats) -> None:
    is_finite = np.isfinite(values)
    edges, bins = _bins(column)
    x, y, bins = column.values[is_finite], values[is_finite], bins[is_finite]
    dots = np.random.default_rng(0).permutation(len(x))[:MOST_DOTS]
    size = float(np.clip(60 / math.sqrt(len(dots) + 1), 0.9, 5))
    ax.plot(
        x[dots], y[dots], "o", ms=size, mew=0, color=style.PALE_BLUE, alpha=0.6, rasterized=True
    )
    if len(x) >= 4 * len(edges):
        counts = np.bincount(bins)
        means = [np.bincount(bins, each)[counts > 0] / counts[counts > 0] for each in (x, y)]
        ax.plot(*means, color="k", lw=1.2, label="mean")
    if len(y) > 0 and np.ptp(y) < CONSTANT * np.abs(y).max():
        ax.set_ylim(y[0] - 0.1 * abs(y[0]), y[0] + 0.1 * abs(y[0]))
    elif len(y) > 1000:  # a few extreme points would flatten the others
        low, high = np.percentile(y, [0.5, 99.5])
        if high > low:
            ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))


def _use_log_scale(ax: Axes, values: Floats) -> None:
    """A panel is too narrow for the labels that matplotlib would give a few orders of magnitude."""
    style.set_range(ax, "x", values, log=True)
    decades = abs(math.log10(values.max() / values.min()))
    if values.min() > 0 and decades >= 2.5:
        ax.xaxis.set_major_locator(LogLocator(numticks=5))
    elif values.min() > 0:
        ax.xaxis.set_major_locator(MaxNLocator(3) if decades < 1 else LogLocator(subs=(1, 3)))
        ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())


def _draw(ax: Axes, result: xr.Dataset, shown: Layer, parameter: str) -> None:
    column = result[parameter]
    if style.is_log(column):
        _use_log_scale(ax, column.values)
    if shown.values is None:
        _draw_shares(ax, column, shown)
    else:
        _draw_values(ax, column, shown.values)
    style.set_range(ax, "x", _bins(column)[0], log=False)
    style.label(ax, parameter)


def _name_outcome(first: Axes, last: Axes, shown: Layer) -> None:
    text = f"share by {shown.title}" if shown.values is None else shown.title
    first.set_ylabel(textwrap.fill(text, 20), **style.PLAIN)
    handles, names = last.get_legend_handles_labels()
    if shown.values is None:
        handles = [
            style.swatch(c.name, c.colour) for c in shown.categories[::-1] if c.name in names
        ]
    style.legend(last, handles)


def against(result: xr.Dataset, name: str, parameter: str, ax: Axes | None = None) -> Axes:
    """One outcome of a sample against one parameter. An outcome of categories is drawn as the share
    of each, and a number as a dot for each point, with the mean."""
    if parameter not in varied(result):
        known = ", ".join(varied(result)) or "nothing, since this is not a sample"
        raise InputError(f"the points do not differ in '{parameter}', but in {known}")
    ax = style.axes_or_new(ax)
    shown = layer(result, name)
    _draw(ax, result, shown, parameter)
    _name_outcome(ax, ax, shown)
    return ax


def _usual_outcomes(result: xr.Dataset) -> list[str]:
    if "stability" in result.data_vars:
        return ["stability", "interior_count"]
    if "permanent" in result.data_vars:
        return ["permanent"]
    names = [
        "regime",
        "lyapunov_max",
        *(name for name in ("attractors", "settling_time") if name in result.data_vars),
    ]
    for dataset in ("state_mean", "observed_mean", "extinction_probability"):
        if dataset in result.data_vars:
            known = [
                n
                for n in expand(result, dataset)
                if np.isfinite(np.asarray(layer(result, n).values)).any()
            ]
            names += known[:MOST_VARIABLES]
    return names


def sample_figure(result: xr.Dataset, fields: Sequence[str], limits: Limits | None) -> Figure:
    """Each outcome has a row of panels, or several rows if there are many parameters."""
    parameters = varied(result)
    names = [name for given in fields or _usual_outcomes(result) for name in expand(result, given)]
    wraps = math.ceil(len(parameters) / MOST_COLUMNS)
    columns = math.ceil(len(parameters) / wraps)
    made = Figure((PANEL[0] * columns + 2, PANEL[1] * wraps * len(names)), layout="constrained")
    grid = made.add_gridspec(wraps * len(names), columns)
    for row, name in enumerate(names):
        shown = layer(result, name)
        axes: list[Axes] = []
        for k, parameter in enumerate(parameters):
            place = grid[row * wraps + k // columns, k % columns]
            axes.append(made.add_subplot(place, sharey=axes[0] if axes else None))
            _draw(axes[k], result, shown, parameter)
            axes[k].tick_params(labelleft=k % columns == 0, labelsize="small")
        if limits and shown.values is not None:
            axes[0].set_ylim(limits)
        _name_outcome(axes[0], axes[columns - 1], shown)
        for ax in axes[columns::columns]:
            ax.set_ylabel(axes[0].get_ylabel(), **style.PLAIN)
    return made
