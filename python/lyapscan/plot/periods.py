"""The colour of each period, and the names of rotation numbers."""

import colorsys
from fractions import Fraction
from typing import Any

import numpy as np
import numpy.typing as npt
from matplotlib.colors import to_hex, to_rgb

from lyapscan.plot.style import Floats

Mask = npt.NDArray[np.bool_]

# Each period up to 64 is one of these, doubled at most twice. A doubling is a darker shade of the
# hue, and a second doubling a paler one. Each hue from 25 on is far, in CIELAB, from
# the colours of the shorter periods.
HUES = {
    1: "#88CCEE", 3: "#CC6677", 5: "#DDCC77", 7: "#5544CC", 8: "#22A04A", 9: "#C2185B",
    11: "#44AA99", 13: "#A6B800", 15: "#B565E0", 17: "#0077BB", 19: "#B5651D", 21: "#EE3311",
    23: "#FF77CC", 24: "#00C8D7", 25: "#33CC00", 27: "#1100CC", 29: "#FF33FF", 31: "#22EEAA",
    33: "#FF9977", 35: "#5588FF", 37: "#FFBB33", 39: "#9933FF", 40: "#99EE77", 41: "#DD11AA",
    43: "#9977BB", 45: "#AAEE22", 47: "#88AA66", 49: "#FF3355", 51: "#AA8800", 53: "#44AAFF",
    55: "#EEDD22", 56: "#BB9966", 57: "#DD99FF", 59: "#9900BB", 61: "#669911", 63: "#0055BB",
    64: "#FF77FF",
}  # fmt: skip
SHADES = 3  # a period, its double and its quadruple
GOLDEN_ANGLE = 137  # degrees; its multiples spread evenly around the circle of hues
# A legend names at least the first number of periods. It names more, up to the second number,
# while the others cover more than this share of the cells.
USUALLY_NAMED, MOST_NAMED, MOST_UNNAMED = 36, 57, 0.04
MOST_TONGUES = 16


def by_area(values: npt.NDArray[Any]) -> list[Any]:
    """The distinct values, the commonest first."""
    present, counts = np.unique(values, return_counts=True)
    return list(present[np.argsort(-counts, kind="stable")].tolist())


def _shade(hue: str, doublings: int) -> str:
    colour = np.array(to_rgb(hue))
    red, green, blue = (colour, 0.55 * colour, 0.4 * colour + 0.6)[doublings]
    return to_hex((red, green, blue))


def period_colour(period: int) -> str:
    """The colour of a period in every figure. `periodColour` in web/palette.js gives the same."""
    doublings = ((period & -period).bit_length() - 1) % SHADES
    family = period >> doublings
    if family in HUES:
        return _shade(HUES[family], doublings)
    hue = colorsys.hls_to_rgb(family * GOLDEN_ANGLE % 360 / 360, 0.45, 0.7)
    return _shade(to_hex(hue), doublings)


def named_periods(periods: npt.NDArray[np.int64]) -> list[int]:
    """The periods that a legend has room for, which are those that cover the most cells."""
    present, counts = np.unique(periods[periods > 0], return_counts=True)
    order = np.argsort(-counts, kind="stable")
    unnamed = counts.sum() - np.cumsum(counts[order])
    needed = 1 + int((unnamed > MOST_UNNAMED * periods.size).sum())
    return sorted(present[order][: min(max(needed, USUALLY_NAMED), MOST_NAMED)].tolist())


def tongues(rotation: Floats, locked: Mask) -> list[tuple[str, Mask]]:
    """The cells of the commonest rational rotation numbers, each named p/q."""
    found = []
    for value in by_area(rotation[locked & np.isfinite(rotation)])[:MOST_TONGUES]:
        ratio = Fraction(value).limit_denominator(10**6)
        found.append((f"{ratio.numerator}/{ratio.denominator}", locked & (rotation == value)))
    return found


def innermost(cells: Mask) -> tuple[int, ...]:
    """The index of a cell that is farthest from the others, and from the edge."""
    core = np.pad(cells, 1)
    while True:
        inner = core.copy()
        for axis in range(core.ndim):
            inner &= np.roll(core, 1, axis) & np.roll(core, -1, axis)
        if not inner.any():
            places = np.argwhere(core)
            return tuple(int(index) - 1 for index in places[len(places) // 2])
        core = inner
