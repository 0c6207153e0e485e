"""Figures of results. Functions take and return matplotlib axes; `figure` makes a whole one."""

from lyapscan.plot.curves import draw_curves as curves
from lyapscan.plot.cycles import draw_cycles as cycles
from lyapscan.plot.diagrams import diagram, exponent_over, exponents
from lyapscan.plot.figures import figure, save
from lyapscan.plot.layers import field_names
from lyapscan.plot.orbits import portrait, time_series
from lyapscan.plot.planes import field
from lyapscan.plot.samples import against
from lyapscan.plot.space import boundary, diagram_3d

__all__ = [
    "against",
    "boundary",
    "curves",
    "cycles",
    "diagram",
    "diagram_3d",
    "exponent_over",
    "exponents",
    "field",
    "field_names",
    "figure",
    "portrait",
    "save",
    "time_series",
]
