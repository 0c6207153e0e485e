"""Whole figures, as `lyapscan plot` draws and saves them."""

import os
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path

import matplotlib as mpl
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap
from matplotlib.figure import Figure

from lyapscan._errors import InputError
from lyapscan._values import PathLike, as_mapping, path_text, plain
from lyapscan.plot import page, style, unfinished
from lyapscan.plot.panels import Curves, Look, draw_panels, kind_of, numeric_axes
from lyapscan.plot.planes import Limits

PAGE_WIDTH = 174  # millimetres; the width of a figure of several results, unless another is given
PAGE_FONT_SIZE = 8  # points; the size of text in a figure of a set width
WIDTH_RANGE, FONT_SIZE_RANGE = (30, 1000), (3, 40)


def _selected(result: xr.Dataset, at: Mapping[str, float]) -> xr.Dataset:
    """The slice that `at` picks, without the axes that have a single value."""
    for name in at:
        if name not in style.grid_axes(result):
            known = ", ".join(style.grid_axes(result))
            raise InputError(f"the result has no axis '{name}'; its axes are {known}")
    result = style.in_order(result)
    result = result.sel(at, method="nearest") if at else result
    numeric = numeric_axes(result)
    single = [n for n in numeric if result.sizes[n] == 1]
    return result.squeeze(single[: len(numeric) - 1])


def _name_panels(panels: Sequence[Axes], titles: Sequence[str], *, lettered: bool) -> None:
    if len(titles) > len(panels):
        raise InputError(f"there are {len(titles)} titles for {len(panels)} panels")
    for k, ax in enumerate(panels):
        title = titles[k] if k < len(titles) else ax.get_title("left")
        title = f"{page.letter(k)} {title}".strip() if lettered and len(panels) > 1 else title
        style.title(ax, title)


def _check_range(what: str, value: float | None, ends: tuple[int, int], unit: str) -> None:
    if value is not None and not (isinstance(value, Real) and ends[0] <= float(value) <= ends[1]):
        raise InputError(f"{what} must be a number from {ends[0]} to {ends[1]}, in {unit}")


def figure(
    result: xr.Dataset | Sequence[xr.Dataset],
    fields: Sequence[str] = (),
    *,
    curves: Curves | xr.Dataset | PathLike = (),
    at: Mapping[str, float] | None = None,
    limits: Limits | None = None,
    title: str = "",
    titles: Sequence[str] = (),
    labels: Mapping[str, str] | None = None,
    view: str | None = None,
    cmap: str | Colormap | None = None,
    columns: int | None = None,
    width: float | None = None,
    font_size: float | None = None,
) -> Figure:
    """The figure that `lyapscan plot` draws, of one result or of a list of them.

    `at` picks the nearest slice along some axes. `titles` are those of the panels, and `labels`
    gives the text for an axis by its name. `view` is "3d" or "overlay". `width` is in
    millimetres, and `font_size` in points.
    """
    results = list(result) if isinstance(result, list | tuple) else [result]
    if not results or not all(isinstance(each, xr.Dataset) for each in results):
        raise InputError("figure draws a result, as lyapscan.scan or lyapscan.open gives it")
    _check_range("the width", width, WIDTH_RANGE, "millimetres")
    _check_range("the font size", font_size, FONT_SIZE_RANGE, "points")
    if columns is not None and not (isinstance(columns, Integral) and int(columns) > 0):
        raise InputError("the number of columns must be a whole number above 0")
    fields = [fields] if isinstance(fields, str) else fields
    curves = [curves] if isinstance(curves, str | os.PathLike | xr.Dataset) else curves
    at = {name: plain(value) for name, value in as_mapping(at or {}, "at", "{'k': 1}").items()}
    for k, each in enumerate(results):
        if unfinished.DONE in each:
            each, note = unfinished.fill_in(each)
            title = f"{title}\n{note}".strip()
        results[k] = _selected(each, at)
    width = width or (PAGE_WIDTH if len(results) > 1 else None)
    font_size = font_size or (PAGE_FONT_SIZE if width else mpl.rcParams["font.size"])
    with mpl.rc_context({"font.size": font_size}):
        made = draw_panels(results, fields, Look(curves, limits, cmap, columns, width, view))
        panels = [ax for ax in made.axes if ax.get_label() != "<colorbar>"]
        lettered = bool(width) or kind_of(results[0]) == "plane"
        _name_panels(panels, [titles] if isinstance(titles, str) else titles, lettered=lettered)
        page.rename_axes(panels, as_mapping(labels or {}, "labels", "{'r': 'growth rate'}"))
        for ax in panels:  # The numbers on an axis are made later, when the usual size holds again.
            ax.tick_params(labelsize=ax.xaxis.majorTicks[0].label1.get_fontsize(), which="both")
        if width:
            page.fit(made, panels, width, title)
        elif title:
            made.suptitle(title, y=1.02, va="bottom", **style.PLAIN)
    return made


def save(made: Figure, path: PathLike, dpi: float = 300, *, tag: str = "") -> None:
    """Write PNG, PDF or SVG, with fonts that journals accept.

    A figure is cropped to its contents unless it has a set width. `tag` goes into the file's
    keywords.
    """
    name = path_text(path, "the figure")
    suffix = Path(name).suffix
    date = {".pdf": "CreationDate", ".svg": "Date"}.get(suffix)
    metadata: dict[str, str | None] = {date: None} if date else {}
    if tag:
        metadata["Keywords"] = tag
    with mpl.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "lyapscan"}):
        box = made.bbox_inches if made.get_gid() == page.FITTED else "tight"
        made.savefig(name, dpi=dpi, bbox_inches=box, pad_inches=0.08, metadata=metadata or None)
