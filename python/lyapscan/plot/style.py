"""Colours, labels and legends that all figures share."""

import math
import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.text import Text

from lyapscan._errors import InputError

Floats = npt.NDArray[np.float64]

# Paul Tol's "muted" scheme, which stays distinct with each common kind of colour blindness.
INDIGO, CYAN, TEAL, GREEN, OLIVE = "#332288", "#88CCEE", "#44AA99", "#117733", "#999933"
SAND, ROSE, WINE, PURPLE = "#DDCC77", "#CC6677", "#882255", "#AA4499"
CATEGORIES = (CYAN, ROSE, SAND, INDIGO, GREEN, WINE, TEAL, OLIVE, PURPLE)
LINES = (INDIGO, ROSE, GREEN, OLIVE, PURPLE, TEAL, WINE, CYAN, SAND)
PALE_BLUE = "#6699CC"
NO_ANSWER, UNDECIDED, NOTHING, OTHER = "#9A9A9A", "#000000", "#F4F4F4", "#FF7F00"

LEGEND_ROWS, MOST_LEGEND_ROWS = 16, 22  # in one column, and in several with less space between

# Text that comes from a study is never read as TeX or as mathematics.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


def subscript(number: int) -> str:
    return str(number).translate(_SUBSCRIPTS)


def symbol(name: object) -> str:
    """A variable's name as it is printed: delta becomes δ, and r0 becomes r₀."""
    match = re.fullmatch(r"([A-Za-z]+|[^\W\d_])_?([0-9]*)", str(name))
    if not match:
        return str(name)
    stem, digits = match.groups()
    case = "SMALL" if stem.islower() else "CAPITAL"
    try:
        letter = stem.upper().replace("LAMBDA", "LAMDA")
        stem = unicodedata.lookup(f"GREEK {case} LETTER {letter}") if len(stem) > 1 else stem
    except KeyError:
        if len(stem) > 1:
            return str(name)
    return stem + digits.translate(_SUBSCRIPTS)


def words(name: object) -> str:
    return str(name).replace("_", " ")


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # only here, since it may open a window

    return plt.subplots(layout="constrained")[1]


def label(ax: Axes, x: object = None, y: object = None) -> None:
    """Name the axes after a study's variables."""
    if x is not None:
        ax.set_xlabel(symbol(x), style="italic", fontsize="large", **PLAIN)
    if y is not None:
        text = symbol(y)
        upright = {"rotation": 0, "labelpad": 9, "va": "center"} if len(text) <= 2 else {}
        ax.set_ylabel(text, **{"style": "italic", "fontsize": "large", **upright, **PLAIN})


def title(ax: Axes, text: str) -> Text:
    """Write a panel's title, at its left."""
    return ax.set_title(text, loc="left", fontsize="medium", **PLAIN)


def legend_entries(made: Legend) -> list[Artist]:
    """The symbols of a legend, each labelled with its text."""
    kept = getattr(made, "legend_handles", None) or vars(made)["legendHandles"]  # matplotlib 3.6
    for handle, text in zip(kept, made.get_texts(), strict=True):
        handle.set_label(text.get_text())  # the copy of a filled area has lost it
    return list(kept)


def legend(ax: Axes, handles: Sequence[Artist], *, below: bool = False) -> None:
    """Add to the legend, which stands beside the axes, or below them if a colour bar is there."""
    if old := ax.get_legend():
        below = old.get_gid() == "below"
        kept = legend_entries(old)
        known = [handle.get_label() for handle in kept]
        handles = kept + [handle for handle in handles if handle.get_label() not in known]
    if not handles:
        return
    place: dict[str, Any] = (
        {"loc": "upper center", "bbox_to_anchor": (0.5, -0.15), "ncols": 3, "columnspacing": 1}
        if below
        else {"loc": "upper left", "bbox_to_anchor": (1.02, 1)}
    )
    if not below and len(handles) > LEGEND_ROWS:
        place |= {"columnspacing": 0.8, "labelspacing": 0.15, "handletextpad": 0.4}
        place["ncols"] = max(2, math.ceil(len(handles) / MOST_LEGEND_ROWS))
    made = ax.legend(
        handles=handles, frameon=False, fontsize="small", borderaxespad=0, handlelength=1.5, **place
    )
    made.set_gid("below" if below else "beside")
    for text in made.get_texts():
        text.set(**PLAIN)


def swatch(name: str, colour: str) -> Patch:
    return Patch(fc=colour, ec="0.3", lw=0.4, label=name)


def write_labels(ax: Axes, labels: Sequence[tuple[str, float, float]], *, rise: float = 0) -> None:
    """Each text at its place, or `rise` points above, unless an earlier one is in the way."""
    taken: list[Floats] = []
    for text, x, y in labels:
        place = (ax.transData + ax.transAxes.inverted()).transform((x, y))
        if any((np.abs(place - other) < (0.06, 0.09 if rise else 0.045)).all() for other in taken):
            continue
        taken.append(place)
        ax.annotate(
            text,
            (x, y),
            (0, rise),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize="x-small",
            path_effects=[withStroke(linewidth=2, foreground="w")],
        )


def grid_axes(result: xr.Dataset) -> list[str]:
    """The axes that a result, or a selection from one, still has; the horizontal one first."""
    return [name for name in str(result.attrs.get("axes", "")).split() if name in result.dims]


def variables(result: xr.Dataset) -> list[str]:
    return [str(name) for name in result["state"].values]


def check_variables(result: xr.Dataset, *names: str) -> None:
    known = variables(result)
    for name in names:
        if name not in known:
            raise InputError(f"there is no variable '{name}'; choose from {', '.join(known)}")


def is_log(axis: xr.DataArray) -> bool:
    return bool(axis.attrs.get("spacing") == "log")


def is_even(axis: xr.DataArray) -> bool:
    return "spacing" not in axis.attrs


def in_order(result: xr.Dataset) -> xr.Dataset:
    """The result with the values of each listed axis in rising order."""
    listed = [name for name in grid_axes(result) if result[name].attrs.get("spacing") == "listed"]
    return result.isel({name: np.argsort(result[name].values) for name in listed})


def draw_cells(ax: Axes, x: Floats, y: Floats, colours: Floats) -> QuadMesh:
    """An image on uneven edges. Before version 3.7 `pcolormesh` takes no colours."""
    mesh = ax.pcolormesh(x, y, np.zeros(colours.shape[:2]), rasterized=True)
    mesh.set(array=None, facecolor=colours.reshape(-1, colours.shape[-1]))
    return mesh


def cell_edges(axis: xr.DataArray) -> Floats:
    values = np.asarray(axis.values, dtype=np.float64)
    if len(values) == 1:
        return np.asarray(values[0] + np.array([-0.5, 0.5]) * (abs(values[0]) or 1))
    if axis.attrs.get("spacing") == "listed":
        middles = (values[1:] + values[:-1]) / 2
        return np.array([2 * values[0] - middles[0], *middles, 2 * values[-1] - middles[-1]])
    spaced = np.log(np.abs(values)) if is_log(axis) else values
    half = (spaced[-1] - spaced[0]) / (len(values) - 1) / 2
    edges = np.linspace(spaced[0] - half, spaced[-1] + half, len(values) + 1)
    return np.asarray(np.sign(values[0]) * np.exp(edges) if is_log(axis) else edges)


def set_range(ax: Axes, which: str, ends: Floats, *, log: bool) -> None:
    low, high = float(ends.min()), float(ends.max())
    if log and low > 0:
        ax.set(**{f"{which}scale": "log"})
    elif log:
        getattr(ax, f"set_{which}scale")("symlog", linthresh=-high)
    ax.set(**{f"{which}lim": (low, high)})
