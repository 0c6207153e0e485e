"""Maps over two axes."""

import math
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize, TwoSlopeNorm, to_rgba
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from lyapscan._errors import InputError
from lyapscan.plot import style
from lyapscan.plot.layers import Layer, layer
from lyapscan.plot.periods import innermost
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


def _colour_bar(ax: Axes, scale: ScalarMappable, values: Floats) -> None:
    low, high = scale.get_clim()
    slack = 0.02 * (high - low)
    below, above = bool((values < low - slack).any()), bool((values > high + slack).any())
    extend = ("neither", "min", "max", "both")[below + 2 * above]
    bar = ax.figure.colorbar(scale, cax=ax.inset_axes((1.03, 0, 0.045, 1)), extend=extend)
    bar.ax.tick_params(labelsize="small")
    if isinstance(scale.norm, TwoSlopeNorm):
        ticks = [*MaxNLocator(4).tick_values(low, 0), *MaxNLocator(4).tick_values(0, high)]
        ticks = sorted({tick for tick in ticks if low <= tick <= high})
        bar.set_ticks(
            ticks, labels=[f"{tick + 0:.3g}".replace("-", "\N{MINUS SIGN}") for tick in ticks]
        )


def _paint(ax: Axes, shown: Layer, shape: tuple[int, ...], limits: Limits | None) -> Floats:
    owner = np.full(shape, -1)
    for k, category in enumerate(shown.categories):
        owner[category.cells] = k
    image = np.ones((*shape, 4))
    scaled = shown.values is not None and bool(np.isfinite(shown.values[owner < 0]).any())
    if shown.values is not None and scaled:
        scale = colour_scale(shown.values[owner < 0], signed=shown.signed, limits=limits)
        low, high = scale.get_clim()
        if shown.logarithmic and (positive := shown.values[shown.values > 0]).size:
            low = low if low > 0 else positive.min()
            scale.set_norm(LogNorm(low, max(high, 2 * low)))
        if shown.pale is not None:
            scale.set_cmap(ROTATION)
        image = np.asarray(scale.to_rgba(np.clip(np.nan_to_num(shown.values), *scale.get_clim())))
        _colour_bar(ax, scale, shown.values[owner < 0])
        if shown.pale is not None:
            image[shown.pale] = 0.7 + 0.3 * image[shown.pale]
    elif shown.values is not None:
        image[np.isneginf(shown.values)] = NEGATIVE[0]
    handles = []
    for k, category in enumerate(shown.categories):
        if (cells := owner == k).any():
            image[cells] = to_rgba(category.colour)
            handles.append(style.swatch(category.name, category.colour))
    style.legend(ax, handles, below=scaled)
    return image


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
) -> Axes:
    """Draw one map of a plane; `field_names` lists them. Slice three axes first, with `sel`."""
    grid = style.grid_axes(result)
    if len(grid) != 2:
        raise InputError(f"a map needs a result with two axes, and this one has {len(grid)}")
    stride = {n: slice(None, None, math.ceil(result.sizes[n] / MOST_CELLS)) for n in grid}
    result = style.in_order(result).isel(stride).transpose(..., grid[1], grid[0])
    shown = layer(result, name)
    ax = style.axes_or_new(ax)
    across, up = result[grid[0]], result[grid[1]]
    image = _paint(ax, shown, (up.size, across.size), limits)

    places = [(text, innermost(cells)) for text, cells in shown.labels]
    x, y = style.cell_edges(across), style.cell_edges(up)
    if not (style.is_even(across) and style.is_even(up)):
        style.draw_cells(ax, x, y, image)
    else:
        extent = (x[0], x[-1], y[0], y[-1])
        ax.imshow(image, origin="lower", extent=extent, aspect="auto", interpolation="none")
    style.set_range(ax, "x", x, log=style.is_log(across))
    style.set_range(ax, "y", y, log=style.is_log(up))
    style.label(ax, *grid)
    ax.set_title(shown.title, loc="left", fontsize="medium", **style.PLAIN)
    ax.set_box_aspect(1)
    style.write_labels(ax, [(text, across.values[k[1]], up.values[k[0]]) for text, k in places])
    if shown.zero_lines and min(across.size, up.size) > 1:
        _draw_zero_lines(ax, across.values, up.values, shown)
    if name == "basin":
        _mark_attractors(ax, result, grid)
    return ax
