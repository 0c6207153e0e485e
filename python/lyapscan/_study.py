"""Passing a study on, be it a name, a dictionary or a Model."""

import json
import numbers
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from lyapscan._errors import InputError
from lyapscan._results import open_result
from lyapscan._sympy import without_sympy
from lyapscan._values import PathLike, as_mapping, number_text, path_text, plain


class CompleteStudy:
    """A study that needs no other file. This is the base of Model."""

    study: str
    options: dict[str, Any]  # the defaults of keywords


Study = PathLike | Mapping[str, Any] | CompleteStudy

MODEL_KEYS = (
    "name",
    "source",
    "kind",
    "state",
    "positive",
    "wrap",
    "define",
    "equations",
    "events",
    "forcing_period",
    "noise",
    "calculus",
    "sizes",
    "periodic",
    "tables",
)


def _toml(value: object) -> str:
    value = plain(value)
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, numbers.Real):
        return number_text(value, "a value")
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{_toml(str(k))} = {_toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, Iterable):
        return "[" + ", ".join(map(_toml, value)) + "]"
    raise InputError(f"a study cannot hold {value!r}; give numbers, text, lists or dictionaries")


def _table(name: str, table: Mapping[str, Any]) -> str:
    text = f"[{name}]\n" if name else ""
    inner = ""
    for key, value in table.items():
        quoted = _toml(str(key))
        if isinstance(value, Mapping):
            inner += _table(f"{name}.{quoted}" if name else quoted, value)
        else:
            text += f"{quoted} = {_toml(value)}\n"
    return text + inner


def _absolute(value: Any) -> Any:
    """The study may be read in another folder, so the name of a file is made absolute."""
    is_file = isinstance(value, str | os.PathLike) and os.path.isfile(value)
    return os.path.abspath(value) if is_file else value


def study_text(study: Mapping[str, Any]) -> str:
    """A study file's text. The keys of [model] may stand at the top, `state` defaults to the
    equations' names, and `kind` to "map"."""
    study = without_sympy(study)
    if study.get("extends") is not None:
        base = path_text(study["extends"], "extends")
        study = {**study, "extends": _absolute(base)}
    if isinstance(scan := study.get("scan"), Mapping) and "points" in scan:
        study = {**study, "scan": {**scan, "points": _absolute(scan["points"])}}
    given = as_mapping(study.get("model", {}), "model", "{'equations': {'x': 'r*x*(1-x)'}}")
    model = {**given, **{k: v for k, v in study.items() if k in MODEL_KEYS}}
    if isinstance(tables := model.get("tables"), Mapping):
        model["tables"] = {name: _absolute(table) for name, table in tables.items()}
    if "extends" not in study:
        if "equations" not in model:
            raise InputError("a model needs its equations, as in {'equations': {'x': 'r*x*(1-x)'}}")
        state = list(as_mapping(model["equations"], "equations", "{'x': 'r*x*(1-x)'}"))
        model = {"name": "model", "kind": "map", "state": state, **model}
    return _table("", {**{k: v for k, v in study.items() if k not in MODEL_KEYS}, "model": model})


def _text_in_memory(study: Study) -> str | None:
    if isinstance(study, CompleteStudy):
        return study.study
    return study_text(study) if isinstance(study, Mapping) else None


def study_name(study: Study, scratch: str) -> str:
    """What the program knows a study by. One in memory is written into the folder `scratch`."""
    if (text := _text_in_memory(study)) is not None:
        study = Path(scratch, "model.toml")
        study.write_text(text, encoding="utf-8")
    return path_text(study, "a study that is not a dictionary")


def _is_result(name: str) -> bool:
    if not (os.path.isfile(name) and os.access(name, os.R_OK)):
        return False
    with open(name, "rb") as file:
        return file.read(4) == b"\x89HDF"


def study_source(study: Study) -> dict[str, str]:
    """The same for the engine in this process. That has no HDF5, so a result's study is read here.
    It gets no folder, since a result from someone else must not name this machine's files."""
    if (text := _text_in_memory(study)) is not None:
        return {"text": text, "folder": "."}
    name = path_text(study, "a study that is not a dictionary")
    if not _is_result(name):
        return {"name": name}
    with open_result(name) as result:
        return {"text": str(result.attrs["study"])}
