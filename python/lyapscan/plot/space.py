"""Figures in three dimensions: a bifurcation diagram, and the boundary of stability."""

import math
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Poly3DCollection  # type: ignore[import-untyped]

from lyapscan._errors import InputError
from lyapscan._results import names_of
from lyapscan.plot import style
from lyapscan.plot.diagrams import kept_points, line_axis
from lyapscan.plot.periods import Mask
from lyapscan.plot.style import Floats

MOST_POINTS = 200_000  # more would only darken the picture and slow it down
ZOOM = 0.8  # leaves room for the labels, which matplotlib's layout does not see


def _space(ax: Axes | None) -> Any:
    if ax is None:
        import matplotlib.pyplot as plt  # only here, since it may open a window

        return plt.figure(layout="constrained").add_subplot(projection="3d")
    if ax.name != "3d":
        raise InputError("this figure needs axes that were made with projection='3d'")
    return ax


def _coordinate(axis: xr.DataArray) -> tuple[Floats, str]:
    """Its values and its label. Matplotlib has no logarithmic axes in three dimensions."""
    name = style.symbol(axis.name)
    if style.is_log(axis) and (axis > 0).all():
        return np.log10(axis.values), f"log₁₀ {name}"
    return axis.values, name


def _finish(ax: Any, labels: list[str]) -> None:
    for axis, text in zip((ax.xaxis, ax.yaxis, ax.zaxis), labels, strict=True):
        axis.set_label_text(text, style="italic", fontsize="large", **style.PLAIN)
        axis.set_rotate_label(False)
        axis.labelpad = -2
        axis.set_major_locator(MaxNLocator(4))
    ax.tick_params(pad=0)
    ax.set_box_aspect(None, zoom=ZOOM)


def diagram_3d(
    result: xr.Dataset, variables: tuple[str, str] | None = None, ax: Axes | None = None
) -> Axes:
    """The kept points of a scan over one axis, against the parameter and two variables."""
    known = style.variables(result)
    if len(known) < 2:
        raise InputError("a diagram in three dimensions needs a model with two variables or more")
    names = list(variables or known[:2])
    style.check_variables(result, *names)
    axis = line_axis(result)
    points = kept_points(result).sel(state=names).transpose("state", axis.name, ...).values
    points = points.reshape(2, axis.size, -1)[:, :, -math.ceil(MOST_POINTS / axis.size) :]
    along, label = _coordinate(axis)
    space = _space(ax)
    space.plot(
        np.repeat(along, points.shape[2]),
        *points.reshape(2, -1),
        ".",
        color=style.INDIGO,
        ms=0.8,
        mew=0,
        rasterized=True,
    )
    _finish(space, [label, *map(style.symbol, names)])
    return cast(Axes, space)


def surface_between(inside: Mask) -> Floats:
    """Quadrilaterals that part the cells inside from the others, with corners in grid indices.

    This is Gibson's surface net. Each cube of eight neighbouring cells that the surface passes has
    one corner, at the mean of the middles of the cube's edges that join the two kinds of cells.
    """
    # A copy of the outer cells on each side takes the surface to the walls of the box.
    padded = np.pad(inside, 1, mode="edge")
    total, count = np.zeros((*padded.shape, 3)), np.zeros(padded.shape)
    around = []
    for direction, unit in enumerate(np.eye(3, dtype=int)):
        edges = np.argwhere(np.diff(padded, axis=direction))
        u, v = np.roll(unit, 1), np.roll(unit, 2)
        cubes = edges[:, None] - np.array([0 * u, u, u + v, v])
        for corner in cubes.transpose(1, 0, 2):
            within = (corner >= 0).all(axis=1)
            np.add.at(total, tuple(corner[within].T), edges[within] + unit / 2)
            np.add.at(count, tuple(corner[within].T), 1)
        around.append(cubes[((cubes >= 0) & (cubes <= inside.shape)).all(axis=(1, 2))])
    faces = tuple(np.moveaxis(np.concatenate(around), 2, 0))
    return np.asarray(
        np.clip(total[faces] / count[faces][..., None] - 1, 0, np.array(inside.shape) - 1)
    )


def boundary(result: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The surface around the cells with a stable equilibrium, from `stability` over three axes."""
    grid = style.grid_axes(result)
    if "stability" not in result.data_vars or len(grid) != 3:
        raise InputError("a boundary needs the result of 'stability' over three axes")
    result = style.in_order(result).transpose(*grid, ...)
    stable = np.isin(names_of(result["stability"]).values, ["stable_node", "stable_spiral"])
    values, labels = zip(*(_coordinate(result[name]) for name in grid), strict=True)
    indices = surface_between(stable)
    faces = np.stack(
        [np.interp(indices[..., k], np.arange(len(v)), v) for k, v in enumerate(values)], axis=-1
    )
    space = _space(ax)
    if faces.size:
        # The colour repeats the height, which makes the shape easier to see.
        colours = colormaps["viridis"](indices[..., 2].mean(axis=1) / max(stable.shape[2] - 1, 1))
        space.add_collection3d(
            Poly3DCollection(faces, facecolors=colours, edgecolors=colours, lw=0.2, rasterized=True)
        )
    space.set(**{f"{which}lim": (v.min(), v.max()) for which, v in zip("xyz", values, strict=True)})
    title = (
        "boundary of stability"
        if faces.size
        else f"{'every' if stable.all() else 'no'} cell is stable"
    )
    style.title(space, title)
    _finish(space, list(labels))
    return cast(Axes, space)
