"""Figures of results. Functions take and return matplotlib axes; `figure` makes a whole one."""

from lyapscan.plot.curves import draw_curves as curves
from lyapscan.plot.cycles import draw_cycles as cycles
from lyapscan.plot.diagrams import diagram, exponents
from lyapscan.plot.figures import figure, save
from lyapscan.plot.layers import field_names
from lyapscan.plot.orbits import portrait, time_series
from lyapscan.plot.planes import field
from lyapscan.plot.samples import against

__all__ = [
    "against",
    "curves",
    "cycles",
    "diagram",
    "exponents",
    "field",
    "field_names",
    "figure",
    "portrait",
    "save",
    "time_series",
]
