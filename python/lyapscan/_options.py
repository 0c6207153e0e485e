"""Python's arguments as the program's options."""

import numbers
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from lyapscan._errors import InputError
from lyapscan._values import as_list, as_mapping, number_text, path_text, plain


@dataclass(frozen=True)
class ListedValues:
    """An axis of these values. `lyapscan.values` makes one."""

    texts: tuple[str, ...]


Axes = str | Sequence[str] | Mapping[str, Sequence[float | str] | ListedValues] | None
Values = Mapping[str, float | str] | None


def values(listed: Iterable[float]) -> ListedValues:
    """An axis of listed values, as in `{"k": lyapscan.values([0, 0.9, 500])}`. A plain tuple or
    list is read as (from, to, points)."""
    given = as_list(listed, "the values of an axis", "[0, 0.9, 500]")
    if not given:
        raise InputError("an axis needs at least one value")
    return ListedValues(tuple(number_text(value, "each value of an axis") for value in given))


def range_words(option: str, ranges: Axes) -> list[str]:
    if ranges is None:
        return []
    if isinstance(ranges, Mapping):
        return [
            f"--{option}={name}={_range_text(name, spec, option)}" for name, spec in ranges.items()
        ]
    example = "['v=0:1:800'], or a dictionary such as {'v': (0, 1, 800)}"
    specs = [ranges] if isinstance(ranges, str) else as_list(ranges, f"the {option}", example)
    if not all(isinstance(spec, str) for spec in specs):
        raise InputError(f"each {option} needs its name: give texts such as {example}")
    return [f"--{option}={spec}" for spec in specs]


def _range_text(name: str, spec: object, option: str) -> str:
    if isinstance(spec, str):
        return spec
    if isinstance(spec, ListedValues):
        return "".join(f"{text}," for text in spec.texts)
    role = f"the range of {name}"
    parts = as_list(spec, role, "(0, 1, 800)")
    if option != "axis":
        return ":".join(number_text(part, f"each part of {role}") for part in parts)
    is_numeric = all(isinstance(plain(part), numbers.Real) for part in parts)
    has_no_count = is_numeric and len(parts) > 2 and (len(parts) > 3 or parts[2] % 1 != 0)
    if len(parts) > 4 or isinstance(spec, range) or has_no_count:
        raise InputError(
            f"{role} is (from, to, points), not the points themselves; "
            "give those as lyapscan.values([...])"
        )
    return ":".join(number_text(part, f"each part of {role}") for part in parts)


def axis_words(axes: Axes) -> list[str]:
    """It warns of three rising or falling numbers, in a list or an array, since they may be
    meant as the values themselves. The warning points at the user's call."""
    words = range_words("axis", axes)
    for name, spec in axes.items() if isinstance(axes, Mapping) else ():
        parts = [] if isinstance(spec, tuple | str | ListedValues) else as_list(spec, name, "")
        if len(parts) != 3 or not all(isinstance(part, numbers.Real) for part in parts):
            continue
        first, second, third = parts
        if first < second < third or first > second > third:
            warnings.warn(
                f"{name}: {parts} is read as {third:g} points from {first:g} to {second:g}. For "
                f"these three values write lyapscan.values({parts}). For the range, a tuple "
                "avoids this warning.",
                stacklevel=3,
            )
    return words


def assignments(given: Values, role: str, example: str = "{'r': 3}") -> list[str]:
    empty = given is None or (isinstance(given, list | tuple) and len(given) == 0)
    named = {} if empty else as_mapping(given, role, example)
    return [f"{name}={number_text(value, f'the value of {name}')}" for name, value in named.items()]


def option_words(options: Mapping[str, Any]) -> list[str]:
    words = []
    for key, value in options.items():
        if value is None:
            continue
        if key in ("set", "extinction"):
            words += [f"--{key}={assignment}" for assignment in assignments(value, key)]
        elif key in ("box", "vary"):
            words += range_words(key, value)
        elif key == "where":
            conditions = [value] if isinstance(value, str) else as_list(value, key, "['r < 2']")
            words += [f"--where={condition}" for condition in conditions]
        elif key in ("force", "quiet", "cycles", "working"):
            words += [f"--{key}"] if value else []
        elif key in ("output", "plot", "seeds", "points", "times"):
            words.append(f"--{key}={path_text(value, key)}")
        else:
            words.append(f"--{key.replace('_', '-')}={number_text(value, key)}")
    return words


def as_table(table: Any, role: str) -> dict[str, Any]:
    """The columns of a dictionary or a data frame. A frame's index is one too, if it has a name."""
    if hasattr(table, "columns") and hasattr(table, "reset_index") and any(table.index.names):
        table = table.reset_index()
    return dict(as_mapping(table, role, "{'r': [2, 3], 'v': [0.5, 1]}"))


def columns_of(table: object, role: str) -> dict[str, npt.NDArray[Any]]:
    """The same as arrays of one length. A single value is repeated."""
    given = as_table(table, role)
    columns = {str(name): np.asarray(column) for name, column in given.items()}
    lengths = {name: len(column) for name, column in columns.items() if column.ndim == 1}
    for name, column in columns.items():
        if column.ndim > 1 or column.size == 0:
            raise InputError(f"{name} must be a number or a list, but has the shape {column.shape}")
    if len(set(lengths.values())) > 1:
        listed = ", ".join(f"{name} has {length}" for name, length in lengths.items())
        raise InputError(f"each column of {role} needs the same number of values, but {listed}")
    length = max(lengths.values(), default=1)
    return {name: np.broadcast_to(column, length) for name, column in columns.items()}


def _field(value: object) -> str:
    if isinstance(value, numbers.Real):
        return repr(float(value) if isinstance(value, bool | float) else value)
    return '"' + " ".join(str(value).splitlines()).replace('"', '""') + '"'


def with_tables_as_files(options: Mapping[str, Any], scratch: str) -> dict[str, Any]:
    """Writes `points` and `times` into the folder `scratch`, unless they name files."""
    named = dict(options)
    for key in ("points", "times"):
        table = named.get(key)
        if table is None or isinstance(table, str | os.PathLike):
            continue
        columns = columns_of(table if key == "points" else {"t": table}, key)
        rows = zip(*(map(_field, column.tolist()) for column in columns.values()), strict=True)
        lines = [",".join(map(_field, columns)), *map(",".join, rows)]
        named[key] = Path(scratch, f"{key}.csv")
        named[key].write_text("\n".join(lines) + "\n", encoding="utf-8")
    return named
