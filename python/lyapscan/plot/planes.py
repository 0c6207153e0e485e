"""Maps over two axes."""

import difflib
import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, ListedColormap, LogNorm, Normalize, TwoSlopeNorm, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from lyapscan._errors import InputError
from lyapscan.plot import style
from lyapscan.plot.layers import Layer, layer
from lyapscan.plot.periods import innermost, period_colour
from lyapscan.plot.style import Floats

Limits = tuple[float, float]

MOST_CELLS = 2600  # along an axis; no figure shows more, and they would only cost memory
# The two lengths have no common factor, so twelve zero lines all look different.
DASHES = ("solid", "dashed", "dotted", "dashdot")
LINE_COLOURS = ("k", style.WINE, style.INDIGO)
NEGATIVE = colormaps["Blues"](np.linspace(1, 0.25, 128))
AMOUNT = colormaps["YlGnBu"](np.linspace(0.03, 0.85, 256))  # clear of the greys and black
ROTATION = ListedColormap(colormaps["turbo"](np.linspace(0.08, 0.95, 256)))
POSITIVE = colormaps["YlOrRd"](np.linspace(0.25, 1, 128))


def _ends(values: Floats, *, signed: bool) -> Limits:
    """The range of all but a few extreme cells, which would flatten the scale."""
    finite = values[np.isfinite(values)]
    if not signed:
        low, high = np.percentile(finite, [0.1, 99.9])
        return float(low), float(high)
    below, above = finite[finite < 0], finite[finite > 0]
    low = np.percentile(below, 2) if below.size else 0.0
    high = np.percentile(above, 99.5) if above.size else 0.0
    # A few cells of noise around zero should not take half of the scale.
    noise = 0.02 * max(-low, high)
    few = 0.01 * finite.size
    return (
        0.0 if -low < noise and below.size < few else float(low),
        0.0 if high < noise and above.size < few else float(high),
    )


def colour_scale(values: Floats, *, signed: bool, limits: Limits | None) -> ScalarMappable:
    low, high = limits or _ends(values, signed=signed)
    if signed and low < 0 < high:
        colours = ListedColormap(np.vstack([NEGATIVE, POSITIVE]))
        return ScalarMappable(TwoSlopeNorm(0, low, high), colours)
    if low == high:
        high = low + 1
    one_sided = ListedColormap(NEGATIVE if high <= 0 else POSITIVE)
    return ScalarMappable(Normalize(low, high), one_sided if signed else ListedColormap(AMOUNT))


def colour_bar(image: ScalarMappable, values: Floats, axes: Sequence[Axes]) -> Colorbar:
    """One bar for the maps in `axes`. It has a pointed end where `values` go beyond it."""
    low, high = image.get_clim()
    slack = 0.02 * (high - low)
    below, above = bool((values < low - slack).any()), bool((values > high + slack).any())
    extend = ("neither", "min", "max", "both")[below + 2 * above]
    place: dict[str, Any] = (
        {"ax": list(axes), "pad": 0.02, "aspect": 25}
        if len(axes) > 1
        else {"cax": axes[0].inset_axes((1.03, 0, 0.045, 1))}
    )
    bar = axes[0].figure.colorbar(image, extend=extend, **place)
    bar.ax.tick_params(labelsize="small")
    if isinstance(image.norm, TwoSlopeNorm):
        middle = image.norm.vcenter
        halves = [MaxNLocator(3).tick_values(*ends) for ends in ((low, middle), (middle, high))]
        ticks = sorted({tick for half in halves for tick in half if low <= tick <= high})
        bar.set_ticks(
            ticks, labels=[f"{tick + 0:.3g}".replace("-", "\N{MINUS SIGN}") for tick in ticks]
        )
    return bar


def visible_values(shown: Layer) -> Floats:
    """The values that no category covers, with NaN in the other cells; empty if there are none."""
    if shown.values is None:
        return np.empty(0)
    covered = np.zeros(shown.values.shape, dtype=bool)
    for category in shown.categories:
        covered |= category.cells
    return np.where(covered, np.nan, shown.values)


def scale_of(
    shown: Layer, values: Floats, limits: Limits | None, cmap: str | Colormap | None
) -> ScalarMappable:
    """The colour scale of a layer, for these of its values."""
    scale = colour_scale(values, signed=shown.signed, limits=limits)
    low, high = scale.get_clim()
    if shown.logarithmic and (positive := values[values > 0]).size:
        low = low if low > 0 else positive.min()
        scale.set_norm(LogNorm(low, max(high, 2 * low)))
    if shown.pale is not None:
        scale.set_cmap(ROTATION)
    if isinstance(cmap, str) and cmap not in colormaps:
        close = difflib.get_close_matches(cmap, list(colormaps), n=1)
        hint = f"; did you mean '{close[0]}'?" if close else ""
        raise InputError(f"matplotlib has no colour map '{cmap}'{hint}")
    if cmap is not None:
        scale.set_cmap(cmap)
    return scale


def _draw_cells(ax: Axes, across: xr.DataArray, up: xr.DataArray, cells: Floats) -> ScalarMappable:
    """Draws a number, or a colour of four numbers, in each cell."""
    x, y = style.cell_edges(across), style.cell_edges(up)
    if style.is_even(across) and style.is_even(up):
        extent = (x[0], x[-1], y[0], y[-1])
        return ax.imshow(cells, origin="lower", extent=extent, aspect="auto", interpolation="none")
    if cells.ndim == 2:
        return ax.pcolormesh(x, y, np.ma.masked_invalid(cells), rasterized=True)
    return style.draw_cells(ax, x, y, cells)


def _paint_categories(shown: Layer, image: Floats) -> list[Patch]:
    """Paints them into `image`, and returns the legend's entries for those that can be seen."""
    owner = np.full(image.shape[:2], -1)
    for k, category in enumerate(shown.categories):
        owner[category.cells] = k
    handles = []
    for k, category in enumerate(shown.categories):
        if (cells := owner == k).any():
            image[cells] = to_rgba(category.colour)
            handles.append(style.swatch(category.name, category.colour))
    return handles


def _describe_periods(image: ScalarMappable, periods: list[int]) -> None:
    """Makes a colour bar of this image show each period as a step of its own colour."""
    steps = [period_colour(p) if p in periods else style.OTHER for p in range(1, periods[-1] + 1)]
    image.set_cmap(ListedColormap(steps))
    image.set_norm(Normalize(0.5, len(steps) + 0.5))


def _paint(
    ax: Axes,
    shown: Layer,
    across: xr.DataArray,
    up: xr.DataArray,
    scale: ScalarMappable | None,
    *,
    colorbar: bool,
) -> None:
    """Draws the values, so that the first image holds them, and the categories over them."""
    values = visible_values(shown)
    above = np.zeros((up.size, across.size, 4))
    if scale is not None:
        image = _draw_cells(ax, across, up, values)
        image.set_norm(scale.norm)
        image.set_cmap(scale.get_cmap())
        if colorbar:
            colour_bar(image, values, [ax])
        # Matplotlib would leave out the values that have no place on the scale.
        too_low = values <= 0 if isinstance(scale.norm, LogNorm) else np.isneginf(values)
        above[too_low], above[np.isposinf(values)] = scale.get_cmap()([0.0, 1.0])
        if shown.pale is not None:
            above[shown.pale] = (1, 1, 1, 0.7)
    elif shown.values is not None:
        above[np.isneginf(values)] = NEGATIVE[0]
    handles = _paint_categories(shown, above)
    if scale is None or above.any():
        image = _draw_cells(ax, across, up, above)
        if shown.periods and ax.images:
            _describe_periods(image, shown.periods)
    style.legend(ax, handles, below=scale is not None)


def _draw_zero_lines(ax: Axes, x: Floats, y: Floats, shown: Layer) -> None:
    crossing = [(name, v) for name, v in shown.zero_lines if (v > 0).any() and (v < 0).any()]
    handles = []
    for (name, values), dashes, colour in zip(crossing, cycle(DASHES), cycle(LINE_COLOURS)):
        ax.contour(x, y, values, levels=[0], colors=colour, linewidths=1, linestyles=dashes)
        handles.append(Line2D([], [], color=colour, lw=1, ls=dashes, label=name))
    style.legend(ax, handles, below=shown.values is not None)


def _mark_attractors(ax: Axes, result: xr.Dataset, names: list[str]) -> None:
    markers = "os^Dv<>ph"
    handles = []
    for k, points in enumerate(result["attractor_points"].sel(state=names).values[: len(markers)]):
        points = points[np.isfinite(points).all(axis=1)]
        if len(points) > 64:
            (line,) = ax.plot(*points.T, ".", color="k", ms=1.2, mew=0, rasterized=True)
            handles.append(Line2D([], [], color="k", ls=":", label=f"attractor {k + 1}"))
        else:
            (line,) = ax.plot(*points.T, markers[k], mfc="w", mec="k", ms=4.5, mew=0.8)
            line.set(
                label=f"attractor {k + 1}", clip_on=len(points) > 1 or not _near(ax, points[0])
            )
            handles.append(line)
    style.legend(ax, handles)


def _near(ax: Axes, point: Floats) -> bool:
    """Whether a point is inside the axes or on their edge."""
    return bool((np.abs(ax.transLimits.transform(point) - 0.5) < 0.51).all())


def field(
    result: xr.Dataset,
    name: str = "lyapunov_max",
    ax: Axes | None = None,
    *,
    limits: Limits | None = None,
    cmap: str | Colormap | None = None,
    norm: Normalize | None = None,
    colorbar: bool = True,
    legend: bool = True,
) -> Axes:
    """Draw one map of a plane; `field_names` lists them. Slice three axes first, with `sel`.

    `cmap` and `norm` replace the colour scale of a field of numbers. Categories, such as regimes
    and periods, keep their colours. The first image of the axes holds the numbers themselves.
    """
    if norm is not None and limits is not None:
        raise InputError("give limits or norm, but not both")
    grid = style.grid_axes(result)
    if len(grid) != 2:
        raise InputError(f"a map needs a result with two axes, and this one has {len(grid)}")
    stride = {n: slice(None, None, math.ceil(result.sizes[n] / MOST_CELLS)) for n in grid}
    result = style.in_order(result).isel(stride).transpose(..., grid[1], grid[0])
    shown = layer(result, name)
    ax = style.axes_or_new(ax)
    across, up = result[grid[0]], result[grid[1]]
    values, scale = visible_values(shown), None
    if np.isfinite(values).any():
        scale = scale_of(shown, values, limits, cmap)
        if norm is not None:
            norm.autoscale_None(np.ma.masked_invalid(values))
            scale.set_norm(norm)
    _paint(ax, shown, across, up, scale, colorbar=colorbar)

    places = [(text, innermost(cells)) for text, cells in shown.labels]
    x, y = style.cell_edges(across), style.cell_edges(up)
    style.set_range(ax, "x", x, log=style.is_log(across))
    style.set_range(ax, "y", y, log=style.is_log(up))
    style.label(ax, *grid)
    style.title(ax, shown.title)
    ax.set_box_aspect(1)
    style.write_labels(ax, [(text, across.values[k[1]], up.values[k[0]]) for text, k in places])
    if shown.zero_lines and min(across.size, up.size) > 1:
        _draw_zero_lines(ax, across.values, up.values, shown)
    if name == "basin":
        _mark_attractors(ax, result, grid)
    if not legend and (drawn := ax.get_legend()):
        drawn.remove()
    return ax
