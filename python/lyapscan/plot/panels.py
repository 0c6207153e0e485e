"""Which panels each kind of result gets, and how they are arranged."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, Normalize
from matplotlib.figure import Figure

from lyapscan._errors import InputError
from lyapscan._values import PathLike
from lyapscan.plot import diagrams, orbits, planes, samples, space, style
from lyapscan.plot.curves import draw_curves
from lyapscan.plot.cycles import draw_cycles
from lyapscan.plot.layers import attractor_labels, expand, layer
from lyapscan.plot.planes import Limits

Curves = Sequence[xr.Dataset | PathLike]

OVERVIEW = ("lyapunov_max", "spectrum_class", "period", "kaplan_yorke")
# The other ways to draw a result, each with the kinds of results that have it.
VIEWS = {"3d": {"line", "plane"}, "overlay": {"line"}}
MOST_SLICES = 6
MOST_VARIABLES = 3
LEAST_SHOWN = 1e-3  # of the cells; fewer would not be seen in a panel of their own
PANEL = 3.3  # inches; at 300 dots an inch, more than the 800 cells of a usual plane


@dataclass(frozen=True)
class Look:
    """What the caller of `figure` has asked for."""

    curves: Curves
    limits: Limits | None
    cmap: str | Colormap | None
    columns: int | None
    width: float | None
    view: str | None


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


def _grid_shape(count: int, columns: int | None) -> tuple[int, int]:
    """The rows and columns for this many panels, with the columns that were asked for, if any."""
    columns = min(columns or (2 if count == 4 else 3), count)
    return math.ceil(count / columns), columns


def _panels(count: int, columns: int | None = None) -> tuple[Figure, list[Axes]]:
    rows, columns = _grid_shape(count, columns)
    # Fixed places keep the maps equal in size and aligned, whatever stands beside them.
    width, height = PANEL + 2.3, PANEL + 1.35
    made = Figure((columns * width, rows * height))
    axes = []
    for k in range(count):
        left, bottom = k % columns * width + 0.7, (rows - 1 - k // columns) * height + 1
        size = made.get_size_inches()
        box = (left / size[0], bottom / size[1], PANEL / size[0], PANEL / size[1])
        axes.append(made.add_subplot(rows, columns, k + 1))
        axes[k].set_position(box)
        axes[k].set_in_layout(True)  # so that the figure can still be fitted to a width
    return made, axes


def _slices(result: xr.Dataset) -> list[xr.Dataset]:
    """A plane itself, or some evenly spaced planes of a result with three axes."""
    grid = style.grid_axes(result)
    if len(grid) != 3:
        return [result]
    picks = np.unique(np.linspace(0, result.sizes[grid[2]] - 1, MOST_SLICES).round().astype(int))
    return [result.isel({grid[2]: k}) for k in picks]


def _fixed_values(part: xr.Dataset) -> list[str]:
    fixed = [n for n in str(part.attrs["axes"]).split() if n in part.coords and n not in part.dims]
    return [f"{style.symbol(n)} = {float(part[n]):.4g}" for n in fixed]


def _plane_figure(results: Sequence[xr.Dataset], fields: Sequence[str], look: Look) -> Figure:
    """A panel for each field of each plane. The panels of one field share their colour scale."""
    parts = [part for result in results for part in _slices(result)]
    wanted = fields or _usual_fields(parts[0], sliced=len(parts) > 1)
    names = [name for given in wanted for name in expand(results[0], given)]
    made, axes = _panels(
        len(names) * len(parts),
        look.columns or (len(parts) if len(results) > 1 and len(names) > 1 else None),
    )
    for row, name in enumerate(names):
        group = axes[row * len(parts) : (row + 1) * len(parts)]
        limits, values, shared = look.limits, np.empty(0), None
        if len(parts) > 1:
            layers = [layer(part, name) for part in parts]
            values = np.concatenate([planes.visible_values(each).ravel() for each in layers])
            if np.isfinite(values).any():
                shared = planes.scale_of(layers[0], values, limits, look.cmap)
                limits = None
        one_bar = shared if look.width else None
        for part, ax in zip(parts, group, strict=True):
            planes.field(
                part,
                name,
                ax,
                limits=limits,
                cmap=look.cmap,
                norm=cast(Normalize, shared.norm) if shared else None,
                colorbar=not one_bar,
            )
            what = ax.get_title("left")
            named = ax is group[0] or len(names) > 1
            title = ", ".join([what] * (named and not one_bar) + _fixed_values(part))
            style.title(ax, title)
            across, up = style.grid_axes(part)
            for source in look.curves:
                draw_curves(source, ax, axes=(across, up))
        if one_bar:
            made.set_layout_engine("constrained")
            planes.colour_bar(one_bar, values, group).set_label(what, **style.PLAIN)
    return made


def _stack(count: int) -> tuple[Figure, list[Axes]]:
    made = Figure((8, 0.6 + 2.2 * count), layout="constrained")
    return made, list(made.subplots(count, sharex=True, squeeze=False)[:, 0])


def _line_figure(
    result: xr.Dataset,
    fields: Sequence[str],
    look: Look,
    stack: Callable[[int], tuple[Figure, list[Axes]]] = _stack,
) -> Figure:
    curves, limits = look.curves, look.limits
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
    with_exponents = bool(variables) and look.view != "overlay"
    made, axes = stack(len(variables) + len(others) + with_shares + with_exponents)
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
    if with_exponents:
        diagrams.exponents(result, axes[-1])
    elif variables:
        diagrams.exponent_over(result, axes[0])
    for ax in axes[:-1]:
        ax.set_xlabel("")
    return made


def _lines_side_by_side(results: Sequence[xr.Dataset], fields: Sequence[str], look: Look) -> Figure:
    """The stack of panels of each result with one axis, in a grid of such stacks."""
    rows, columns = _grid_shape(len(results), look.columns)
    made = Figure()
    places = iter(made.add_gridspec(rows, columns))

    def stack(count: int) -> tuple[Figure, list[Axes]]:
        made.set_size_inches(4 * columns, 2.2 * rows * count)
        grid = next(places).subgridspec(count, 1)
        return made, list(grid.subplots(sharex=True, squeeze=False)[:, 0])

    for result in results:
        _line_figure(result, fields, look, stack)
    return made


def _pair(fields: Sequence[str]) -> tuple[str, str] | None:
    if len(fields) not in (0, 2):
        raise InputError("this figure shows two variables; name two fields or none")
    return (fields[0], fields[1]) if fields else None


def _parameters(result: xr.Dataset) -> dict[str, float]:
    """The values in the result's study, where the program has written one on each line."""
    table = str(result.attrs.get("study", "")).partition("\n[parameters]\n")[2].partition("\n[")[0]
    lines = re.findall(r'^"?(\w+)"? = (-?\d[\d.e+-]*)$', table, re.MULTILINE)
    return {name: float(value) for name, value in lines}


def _portraits(results: Sequence[xr.Dataset], fields: Sequence[str], look: Look) -> Figure:
    """A portrait of each result, under the values of the parameters in which they differ."""
    made, axes = _panels(len(results), look.columns)
    values = [_parameters(result) for result in results]
    for result, own, ax in zip(results, values, axes, strict=True):
        orbits.portrait(result, _pair(fields), ax)
        differing = [
            name for name in own if any(v.get(name, own[name]) != own[name] for v in values)
        ]
        title = ", ".join(f"{style.symbol(name)} = {own[name]:g}" for name in differing)
        style.title(ax, title)
    return made


def _space_figure(results: Sequence[xr.Dataset], fields: Sequence[str], look: Look) -> Figure:
    rows, columns = _grid_shape(len(results), look.columns)
    made = Figure((1.6 * PANEL * columns, 1.6 * PANEL * rows), layout="constrained")
    for k, result in enumerate(results):
        ax = made.add_subplot(rows, columns, k + 1, projection="3d")
        if kind_of(result) == "line":
            space.diagram_3d(result, _pair(fields), ax)
        else:
            space.boundary(result, ax)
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


def numeric_axes(result: xr.Dataset) -> list[str]:
    return [n for n in style.grid_axes(result) if result[n].dtype.kind == "f"]


def kind_of(result: xr.Dataset) -> str:
    command = str(result.attrs.get("command"))
    if samples.varied(result):
        return "sample"
    if command in ("bifurcations", "cycles", "orbit", "equilibria"):
        return command
    if command == "invasion" and not str(result.attrs.get("axes", "")):
        raise InputError("the result of invasion at one point has no figure; give it axes")
    return "plane" if len(numeric_axes(result)) > 1 else "line"


def draw_panels(results: Sequence[xr.Dataset], fields: Sequence[str], look: Look) -> Figure:
    kinds = {kind_of(result) for result in results}
    if look.view is not None and not kinds <= VIEWS.get(look.view, set()):
        raise InputError(
            f"the view '{look.view}' does not suit this result; the views are 3d and overlay "
            "for a scan over one axis, and 3d for 'stability' over three axes"
        )
    if look.view == "3d":
        return _space_figure(results, fields, look)
    if kinds <= {"orbit", "equilibria"} and len(results) > 1:
        return _portraits(results, fields, look)
    if kinds == {"plane"}:
        return _plane_figure(results, fields, look)
    if len(results) > 1 and kinds != {"line"}:
        raise InputError(
            "the results in one figure must be all planes, all scans over one axis, or all orbits"
        )
    if len(results) > 1:
        return _lines_side_by_side(results, fields, look)
    (result,) = results
    if kinds == {"sample"}:
        return samples.sample_figure(result, fields, look.limits)
    if kinds == {"bifurcations"}:
        return _curve_figure(result, fields, look.limits)
    if kinds == {"cycles"}:
        made, (ax,) = _panels(1)
        draw_cycles(result, fields, ax)
        return made
    return (
        _line_figure(result, fields, look) if kinds == {"line"} else _orbit_figure(result, fields)
    )
