"""Fits a figure to the width that a journal asks for, with its legends gathered below it."""

import textwrap
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from string import ascii_lowercase

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from matplotlib.text import Text

from lyapscan._errors import InputError
from lyapscan.plot import style

MM = 1 / 25.4  # inches
FITTED = "fitted"  # the id of a figure that must be saved at its own size, and not cropped
NARROWEST_PANEL = 12 * MM  # a narrower one has no room for two numbers on its axis
FLATTEST_PANEL = 0.4  # its height over its width
MOST_LEGEND_COLUMNS = 16
MOST_ROUNDS = 12  # titles and colour bars depend on the size of the panels, and that size on them


def letter(k: int) -> str:
    return f"({ascii_lowercase[k % 26]})"


def _axes_of(ax: Axes) -> list[Axis]:
    return [getattr(ax, name) for name in ("xaxis", "yaxis", "zaxis") if hasattr(ax, name)]


def rename_axes(panels: Sequence[Axes], labels: Mapping[str, str]) -> None:
    """Replaces the names of parameters and variables on the axes by the user's own words."""
    shown = [(axis, axis.get_label_text()) for ax in panels for axis in _axes_of(ax)]
    for name, text in labels.items():
        named = [axis for axis, old in shown if old in (name, style.symbol(name))]
        if not named:
            known = ", ".join(dict.fromkeys(old for _, old in shown if old))
            raise InputError(f"no axis of the figure is called '{name}'; its axes are {known}")
        for axis in named:
            axis.set_label_text(text, style="normal", fontsize="medium", **style.PLAIN)
            if any(axis is ax.yaxis and ax.name != "3d" for ax in panels):
                axis.label.set(rotation=90, va="bottom")
                axis.labelpad = 4


def _areas(entries: Sequence[Artist]) -> set[tuple[str, str]]:
    return {
        (str(e.get_label()), to_hex(e.get_facecolor())) for e in entries if isinstance(e, Patch)
    }


@dataclass
class _SharedLegend:
    entries: list[Artist] = field(default_factory=list)
    letters: list[str] = field(default_factory=list)  # of the panels that it serves

    def can_take(self, entries: Sequence[Artist]) -> bool:
        """Whether each name would still have one colour, and each colour one name."""
        areas = _areas([*self.entries, *entries])
        return len({name for name, _ in areas}) == len({c for _, c in areas}) == len(areas)

    def in_order(self) -> list[Artist]:
        """Each entry once, with the periods first and in rising order."""
        named = {str(entry.get_label()): entry for entry in self.entries}
        numbers = sorted((name for name in named if name.isdecimal()), key=int)
        return [named[name] for name in dict.fromkeys([*numbers, *named])]


def _take_legends(panels: Sequence[Axes]) -> list[_SharedLegend]:
    shared: list[_SharedLegend] = []
    for k, ax in enumerate(panels):
        if own := ax.get_legend():
            entries = style.legend_entries(own)
            own.remove()
            home = next((each for each in shared if each.can_take(entries)), None)
            if home is None:
                shared.append(home := _SharedLegend())
            home.entries += entries
            home.letters.append(letter(k))
    return shared


def _widest_legend(made: Figure, entries: list[Artist], title: str) -> Legend:
    """The legend with the most columns that the width of the figure allows."""
    for columns in range(min(len(entries), MOST_LEGEND_COLUMNS), 0, -1):
        legend = made.legend(
            handles=entries, title=title, ncols=columns, loc="lower center", frameon=False,
            fontsize="small", title_fontsize="small", borderaxespad=0, handlelength=1.4,
            handletextpad=0.4, columnspacing=0.9, labelspacing=0.25,
        )  # fmt: skip
        for text in legend.get_texts():
            text.set(**style.PLAIN)
        if columns == 1 or legend.get_window_extent().width <= made.bbox.width:
            break
        legend.remove()
    return legend


def _wrap(text: Text, whole: str, pixels: float, *, upright: bool = False) -> None:
    """Breaks the text into lines of at most this length."""
    text.set_text(whole)
    for characters in range(len(whole) - 1, 0, -1):
        box = text.get_window_extent()
        if (box.height if upright else box.width) <= pixels:
            return
        lines = [
            textwrap.fill(line, characters, break_long_words=False) for line in whole.splitlines()
        ]
        text.set_text("\n".join(lines))


def _lay_out(made: Figure, legends: Sequence[Legend]) -> None:
    """Stacks the legends at the foot of the figure, and gives the rest of it to the panels."""
    taken = 0.0
    for legend in reversed(legends):
        legend.set_bbox_to_anchor((0.5, taken))
        taken += legend.get_window_extent().height / made.bbox.height
    made.set_layout_engine("constrained", rect=(0, taken, 1, 1 - taken))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "constrained_layout not applied")
        made.draw_without_rendering()


def fit(made: Figure, panels: Sequence[Axes], width: float, title: str) -> None:
    """Sets the width in millimetres, and the height at which the panels keep their shape."""
    first = panels[0]
    is_square = first.name == "3d" or first.get_box_aspect() == 1
    shape = 1 if is_square else max(first.bbox.height / first.bbox.width, FLATTEST_PANEL)
    rows = len({round(ax.bbox.y0) for ax in panels})
    made.set_gid(FITTED)
    made.set_size_inches(width * MM, (rows + 2) * max(width * MM, 3))  # tall enough for anything
    shared = _take_legends(panels)
    legends = [
        _widest_legend(made, each.in_order(), " ".join(each.letters) if len(shared) > 1 else "")
        for each in shared
    ]
    if title:
        _wrap(made.suptitle(title, **style.PLAIN), title, 0.98 * made.bbox.width)
    titles = [ax.get_title("left") for ax in panels]
    bars = [ax.yaxis.label for ax in made.axes if ax not in panels]
    bar_labels = [(label, label.get_text()) for label in bars]
    for ax in panels:
        if ax.name != "3d":
            ax.set_box_aspect(None)
    crowded = InputError(
        f"the panels do not fit into {width:g} mm; "
        "ask for fewer columns, a smaller font or a greater width"
    )
    try:
        for _ in range(MOST_ROUNDS):
            _lay_out(made, legends)
            for ax, whole in zip(panels, titles, strict=True):
                text = style.title(ax, whole)
                _wrap(text, whole, ax.bbox.width)
            for label, whole in bar_labels:
                _wrap(label, whole, 1.2 * first.bbox.height, upright=True)
            room = first.get_position(original=True).transformed(made.transFigure)
            missing = rows * (shape * room.width - room.height)
            if abs(missing) < 0.5:  # pixels
                break
            made.set_figheight((made.bbox.height + missing) / made.dpi)
        _lay_out(made, legends)
    except UserWarning:
        raise crowded from None
    if min(ax.bbox.width for ax in panels) < NARROWEST_PANEL * made.dpi:
        raise crowded
