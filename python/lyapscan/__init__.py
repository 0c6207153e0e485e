"""Lyapunov exponents, periods and bifurcations over parameter planes.

The functions here return their results as labelled datasets, and `lyapscan.plot` draws those. A
`Model` keeps one model ready for many calls.
"""

from lyapscan import plot
from lyapscan._commands import (
    basins,
    bifurcations,
    cycles,
    equilibria,
    find,
    invasion,
    orbit,
    scan,
    stability,
)
from lyapscan._errors import InputError, LyapscanError, RunError
from lyapscan._explorer import Explorer, explore
from lyapscan._influence import influence
from lyapscan._model import Model
from lyapscan._options import values
from lyapscan._results import names_of
from lyapscan._results import open_result as open

__all__ = [
    "Explorer",
    "InputError",
    "LyapscanError",
    "Model",
    "RunError",
    "basins",
    "bifurcations",
    "cycles",
    "equilibria",
    "explore",
    "find",
    "influence",
    "invasion",
    "names_of",
    "open",
    "orbit",
    "plot",
    "scan",
    "stability",
    "values",
]
