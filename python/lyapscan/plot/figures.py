"""Whole figures: which panels a result gets, and where."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from string import ascii_lowercase

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from lyapscan._errors import InputError
from lyapscan._values import PathLike, as_mapping, path_text, plain
from lyapscan.plot import diagrams, orbits, planes, samples, style, unfinished
from lyapscan.plot.curves import draw_curves
from lyapscan.plot.cycles import draw_cycles
from lyapscan.plot.layers import attractor_labels, expand, layer
from lyapscan.plot.planes import Limits

Curves = Sequence[xr.Dataset | PathLike]

OVERVIEW = ("lyapunov_max", "spectrum_class", "period", "kaplan_yorke")
MOST_SLICES = 6
MOST_VARIABLES = 3
LEAST_SHOWN = 1e-3  # of the cells; fewer would not be seen in a panel of their own
PANEL = 3.3  # inches; at 300 dots an inch, more than the 800 cells of a usual plane


def _extinction_fields(result: xr.Dataset) -> list[str]:
    """The probability and time of extinction of the first two variables that have a threshold."""
    if "extinction_probability" not in result.data_vars:
        return []
    probabilities = result["extinction_probability"]
    names = [
        name for name in result["state"].values if probabilities.sel(state=name).notnull().any()
    ]
    return [f"extinction_{what}:{name}" for name in names[:2] for what in ("probability", "time")]


def _usual_fields(result: xr.Dataset, *, sliced: bool) -> Sequence[str]:
    if "basin" in result:
        return ["basin", "settling_time"] if "settling_time" in result.data_vars else ["basin"]
    if "stability" in result:
        several = not sliced and (result["interior_count"] > 1).mean() > LEAST_SHOWN
        return ["stability", "interior_count"] if several else ["stability"]
    if "permanent" in result.data_vars:
        return ["permanent"]
    if "attractors" in result:
        sets = ["coexistence"] if attractor_labels(result) else []
        return ["attractors"] if sliced else ["attractors", "period", *sets]
    if "settling_time" in result.data_vars:
        return ["settling_time"] if sliced else ["settling_time", "period"]
    if sliced:
        return _extinction_fields(result)[:1] or OVERVIEW[:1]
    if "escape_probability" in result.data_vars:
        first = style.variables(result)[0]
        means = [f"state_mean:{first}", f"state_min:{first}"]
        return ["lyapunov_max", "regime", *(_extinction_fields(result) or means)]
    if "resolved_exponents" in result.data_vars and "observed_mean" in result.data_vars:
        return [*OVERVIEW[:3], f"observed_mean:{result['observable'].values[0]}"]
    if "forcing_cycles" in result.data_vars and result["forcing_cycles"].any():
        return [name.replace("period", "forcing_cycles") for name in OVERVIEW]
    return OVERVIEW


def _panels(count: int) -> tuple[Figure, list[Axes]]:
    columns = count if count < 4 else 2 if count == 4 else 3
    rows = math.ceil(count / columns)
    # Fixed places keep the maps equal in size and aligned, whatever stands beside them.
    width, height = PANEL + 2.3, PANEL + 1.35
    made = Figure((columns * width, rows * height))
    axes = []
    for k in range(count):
        left, bottom = k % columns * width + 0.7, (rows - 1 - k // columns) * height + 1
        size = made.get_size_inches()
        box = (left / size[0], bottom / size[1], PANEL / size[0], PANEL / size[1])
        axes.append(made.add_axes(box))
    return made, axes


def _plane_figure(
    result: xr.Dataset, fields: Sequence[str], curves: Curves, limits: Limits | None
) -> Figure:
    grid = style.grid_axes(result)
    slices = [result]
    if len(grid) == 3:
        last = result.sizes[grid[2]] - 1
        picks = np.unique(np.linspace(0, last, MOST_SLICES).round().astype(int))
        result = result.isel({grid[2]: picks})
        slices = [result.isel({grid[2]: k}) for k in range(len(picks))]
    wanted = fields or _usual_fields(result, sliced=len(slices) > 1)
    names = [name for given in wanted for name in expand(result, given)]
    made, axes = _panels(len(names) * len(slices))
    for k, ax in enumerate(axes):
        name, part = names[k // len(slices)], slices[k % len(slices)]
        ends = limits
        if len(slices) > 1 and limits is None:  # one scale for all slices
            whole = layer(result, name)
            if whole.values is not None and np.isfinite(whole.values).any():
                ends = planes.colour_scale(
                    whole.values, signed=whole.signed, limits=None
                ).get_clim()
        planes.field(part, name, ax, limits=ends)
        fixed = [
            n for n in str(part.attrs["axes"]).split() if n in part.coords and n not in part.dims
        ]
        title = ", ".join(
            [ax.get_title("left")] * (len(slices) == 1 or k % len(slices) == 0 or len(names) > 1)
            + [f"{style.symbol(n)} = {float(part[n]):.4g}" for n in fixed]
        )
        letter = f"({ascii_lowercase[k % 26]}) " if len(axes) > 1 else ""
        ax.set_title(letter + title, loc="left", fontsize="medium", **style.PLAIN)
        for source in curves:
            draw_curves(source, ax, axes=(grid[0], grid[1]))
    return made


def _stack(count: int) -> tuple[Figure, list[Axes]]:
    made = Figure((8, 0.6 + 2.2 * count), layout="constrained")
    return made, list(made.subplots(count, sharex=True, squeeze=False)[:, 0])


def _line_figure(
    result: xr.Dataset, fields: Sequence[str], curves: Curves, limits: Limits | None
) -> Figure:
    state = style.variables(result)
    with_shares = not fields and "basin_share" in result.data_vars
    if not fields:
        scanned = "lyapunov_max" in result and "basin" not in result
        usual = [*state[:MOST_VARIABLES], *_extinction_fields(result)]
        usual += ["settling_time"] if "settling_time" in result.data_vars else []
        fields = usual if scanned else _usual_fields(result, sliced=False)
        if "permanent" in result.data_vars and result.sizes["species"] <= 2:
            fields = [*fields, "invasion_rate"]
    variables = [name for name in fields if name in state and "lyapunov_max" in result]
    others = [n for given in fields if given not in variables for n in expand(result, given)]
    made, axes = _stack(len(variables) + len(others) + with_shares + bool(variables))
    for name, ax in zip(variables, axes, strict=False):
        diagrams.diagram(result, name, ax, limits=limits)
        for source in curves:
            draw_curves(source, ax, axes=(str(diagrams.line_axis(result).name), name))
        if ax is not axes[0] and (repeated := ax.get_legend()):
            repeated.remove()
    for name, ax in zip(others, axes[len(variables) :], strict=False):
        diagrams.profile(result, name, ax, limits=limits)
    if with_shares:
        diagrams.shares(result, axes[len(variables) + len(others)])
    if variables:
        diagrams.exponents(result, axes[-1])
    for ax in axes[:-1]:
        ax.set_xlabel("")
    return made


def _orbit_figure(result: xr.Dataset, fields: Sequence[str]) -> Figure:
    names = list(fields) or style.variables(result)[:MOST_VARIABLES]
    pair = (names[0], names[-1]) if len(names) > 1 else None
    if "orbit" not in result:
        made, (ax,) = _panels(1)
        orbits.portrait(result, pair, ax)
        return made
    made = Figure((11, 4.2), layout="constrained")
    grid = made.add_gridspec(len(names), 2, width_ratios=(1.25, 1))
    for row, name in enumerate(names):
        ax = orbits.time_series(result, name, made.add_subplot(grid[row, 0]))
        if row + 1 < len(names):
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False)
    orbits.portrait(result, pair, made.add_subplot(grid[:, 1]))
    return made


def _curve_figure(result: xr.Dataset, fields: Sequence[str], limits: Limits | None) -> Figure:
    parameters = [str(name) for name in result["parameter"].values]
    state = list(fields) or style.variables(result)[:MOST_VARIABLES]
    made, axes = _panels(1) if len(parameters) == 2 else _stack(len(state))
    for name, ax in zip(parameters[1:] or state, axes, strict=True):
        draw_curves(result, ax, axes=(parameters[0], name))
        style.label(ax, parameters[0] if ax is axes[-1] else "", name)
        ax.set_ylim(limits)
        for which, axis in zip("xy", parameters, strict=False):
            one = result.sel(parameter=axis)
            style.set_range(
                ax, which, one["parameter_range"].values, log=bool(one["parameter_log"])
            )
        if ax is not axes[0] and (repeated := ax.get_legend()):
            repeated.remove()
    return made


def figure(
    result: xr.Dataset,
    fields: Sequence[str] = (),
    *,
    curves: Curves | xr.Dataset | PathLike = (),
    at: Mapping[str, float] | None = None,
    limits: Limits | None = None,
    title: str = "",
) -> Figure:
    """The figure that `lyapscan plot` draws. `at` picks the nearest slice along some axes."""
    if not isinstance(result, xr.Dataset):
        raise InputError("figure draws a result, as lyapscan.scan or lyapscan.open gives it")
    fields = [fields] if isinstance(fields, str) else fields
    curves = [curves] if isinstance(curves, str | os.PathLike | xr.Dataset) else curves
    at = {name: plain(value) for name, value in as_mapping(at or {}, "at", "{'k': 1}").items()}
    for name in at:
        if name not in style.grid_axes(result):
            known = ", ".join(style.grid_axes(result))
            raise InputError(f"the result has no axis '{name}'; its axes are {known}")
    if unfinished.DONE in result:
        result, note = unfinished.fill_in(result)
        title = f"{title}\n{note}".strip()
    result = style.in_order(result)
    result = result.sel(at, method="nearest") if at else result
    numeric = [n for n in style.grid_axes(result) if result[n].dtype.kind == "f"]
    single = [n for n in numeric if result.sizes[n] == 1]
    result = result.squeeze(single[: len(numeric) - 1])
    command = result.attrs.get("command")
    if samples.varied(result):
        made = samples.sample_figure(result, fields, limits)
    elif command == "bifurcations":
        made = _curve_figure(result, fields, limits)
    elif command == "cycles":
        made, (ax,) = _panels(1)
        draw_cycles(result, fields, ax)
    elif command == "invasion" and not style.grid_axes(result) and not at:
        raise InputError("the result of invasion at one point has no figure; give it axes")
    elif command in ("orbit", "equilibria"):
        made = _orbit_figure(result, fields)
    elif len(numeric) - len(single) > 1:
        made = _plane_figure(result, fields, curves, limits)
    else:
        made = _line_figure(result, fields, curves, limits)
    if title:
        made.suptitle(title, y=1.02, va="bottom", **style.PLAIN)
    return made


def save(made: Figure, path: PathLike, dpi: float = 300, *, tag: str = "") -> None:
    """Write PNG, PDF or SVG, cropped, with fonts that journals accept. `tag` goes into the file's
    keywords."""
    name = path_text(path, "the figure")
    suffix = Path(name).suffix
    date = {".pdf": "CreationDate", ".svg": "Date"}.get(suffix)
    metadata: dict[str, str | None] = {date: None} if date else {}
    if tag:
        metadata["Keywords"] = tag
    with mpl.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "lyapscan"}):
        made.savefig(name, dpi=dpi, bbox_inches="tight", pad_inches=0.08, metadata=metadata or None)
