"""What `lyapscan plot` runs."""

import argparse
import math
import sys
from contextlib import ExitStack

from lyapscan._errors import InputError
from lyapscan._results import open_result
from lyapscan.plot.figures import figure, save

DPI_RANGE = (20, 1200)


def _number(option: str, text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"--{option}: '{text}' is not a number")
    return value


def _draw(given: argparse.Namespace) -> None:
    at = {name: _number("at", text) for name, _, text in (a.partition("=") for a in given.at)}
    limits = None
    if given.limits is not None:
        low, _, high = given.limits.partition(":")
        limits = (_number("limits", low), _number("limits", high))
        if limits[0] >= limits[1]:
            raise InputError("--limits must run from low to high")
    dpi = _number("dpi", given.dpi)
    if not DPI_RANGE[0] <= dpi <= DPI_RANGE[1]:
        raise InputError(f"--dpi must be between {DPI_RANGE[0]} and {DPI_RANGE[1]}")
    if any("=" not in label for label in given.label):
        raise InputError("--label must be NAME=TEXT, as in --label 'r=growth rate'")
    if given.columns is not None and not given.columns.isdecimal():
        raise InputError(f"--columns: '{given.columns}' is not a whole number")
    with ExitStack() as stack:
        results = [stack.enter_context(open_result(path)) for path in given.results]
        fields = [name for names in given.field for name in names.split(",")]
        made = figure(
            results,
            fields,
            curves=given.curves,
            at=at,
            limits=limits,
            title=given.title,
            titles=given.panel_title,
            labels=dict(label.split("=", 1) for label in given.label),
            view=given.view,
            cmap=given.cmap,
            columns=None if given.columns is None else int(given.columns),
            width=None if given.width is None else _number("width", given.width),
            font_size=None if given.font_size is None else _number("font-size", given.font_size),
        )
        save(made, given.figure, dpi, tag=given.tag)


def main() -> int:
    parser = argparse.ArgumentParser()
    parser.add_argument("results", nargs="+")
    parser.add_argument("figure")
    for repeatable in ("--field", "--curves", "--at", "--label", "--panel-title"):
        parser.add_argument(repeatable, action="append", default=[])
    for single in ("--limits", "--view", "--cmap", "--columns", "--width", "--font-size"):
        parser.add_argument(single)
    parser.add_argument("--title", default="")
    parser.add_argument("--tag", default="")
    parser.add_argument("--dpi", default="300")
    try:
        _draw(parser.parse_args())
    except InputError as error:
        print(error, file=sys.stderr)
        return 2
    return 0
