"""The cycles of a map, stable or not."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from lyapscan.plot import style
from lyapscan.plot.curves import MARKERS


def draw_cycles(result: xr.Dataset, names: Sequence[str] = (), ax: Axes | None = None) -> Axes:
    """Draw the result of `cycles` in the plane of two variables, or one variable by period.

    A stable cycle has filled markers, and an unstable one has open markers.
    """
    names = list(names) or style.variables(result)[:2]
    style.check_variables(result, *names)
    ax = style.axes_or_new(ax)
    handles = {}
    for number in result["cycle"].values:
        one = result.sel(cycle=number)
        period, stable = int(one["cycle_period"]), bool(one["cycle_stable"])
        points = one["cycle_points"].sel(state=names).values[:period]
        colour = style.CATEGORIES[(period - 1) % len(style.CATEGORIES)]
        name = f"{'stable' if stable else 'unstable'}, period {period}"
        (line,) = ax.plot(
            points[:, 0],
            points[:, 1] if len(names) > 1 else np.full(period, period),
            MARKERS[(period - 1) % len(MARKERS)],
            mec="k" if stable else colour,
            mfc=colour if stable else "none",
            ms=7 if stable else 4.5,
            label=name,
        )
        handles[name] = line
    style.label(ax, names[0], names[1] if len(names) > 1 else "period")
    if len(names) == 1:
        ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    shown: list[Line2D] = list(handles.values())
    style.legend(ax, shown)
    return ax
