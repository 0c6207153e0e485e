"""How a user's function takes the time, the state and its parameters."""

import dis
import inspect
import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from lyapscan._errors import InputError
from lyapscan._terms import Term
from lyapscan._values import as_list, as_mapping

# The surest names come first. A name of underscores alone counts as the empty one.
TIME_NAMES = (("t", "time"), ("", "T", "tt", "ts", "times", "tau", "step"))


class _Bundle:
    """All parameters as one argument. They can be had by name, as attributes or in order."""

    def __init__(self, terms: Mapping[str, Any]) -> None:
        vars(self).update(terms)

    def __getitem__(self, key: str | int | slice) -> Any:
        return vars(self)[key] if isinstance(key, str) else list(self)[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(vars(self).values())

    def __len__(self) -> int:
        return len(vars(self))

    def get(self, key: str, otherwise: Any = None) -> Any:
        return vars(self).get(key, otherwise)


def named_values(given: object, role: str, names: Callable[[int], str]) -> dict[str, Any]:
    if hasattr(given, "items"):
        return dict(as_mapping(given, role, "{'x': 1}"))
    return {names(k): value for k, value in enumerate(as_list(given, role, "{'x': 1, 'y': 2}"))}


def check_unpacking(function: Callable[..., Any], names: Sequence[str], role: str) -> None:
    """Refuses a dictionary whose names the function unpacks in another order, as in `N, P = y`."""
    steps = list(dis.get_instructions(function)) if inspect.isfunction(function) else []
    for k, step in enumerate(steps):
        if step.opname != "UNPACK_SEQUENCE" or step.argval != len(names):
            continue
        stores = itertools.takewhile(lambda later: "STORE" in later.opname, steps[k + 1 :])
        stored = [str(name) for store in stores for name in np.ravel(store.argval)][: len(names)]
        if sorted(stored) == sorted(names) and stored != list(names):
            raise InputError(
                f"the function unpacks {', '.join(stored)}, so {role} needs that order"
            )


def _roles(declared: list[inspect.Parameter], parameters: object) -> tuple[str, ...]:
    """Says what the first arguments are. A wrong guess would give a model that runs, so an
    argument is the time only if its name says so."""
    by_name = list(as_mapping(parameters, "", "")) if hasattr(parameters, "items") else []
    free = [p for p in declared[:2] if p.default is p.empty and p.name not in by_name]
    for names in TIME_NAMES:
        for k, each in enumerate(free):
            if each.name.strip("_") in names and len(free) == 2:
                return ("state", "time") if k else ("time", "state")
    by_position = 0 if by_name else len(as_list(parameters, "parameters", "(1, 2)"))
    if len(free) == 1 or (free and by_position == len(declared) - 1):
        return ("state",)
    raise InputError("a model's function is f(t, state, ...), and its time must be called t")


class Signature:
    """`values` has a number or an array for each of the function's parameters."""

    def __init__(self, function: Callable[..., Any], parameters: object) -> None:
        declared = list(inspect.signature(function).parameters.values())
        self.roles = _roles(declared, parameters)
        further = declared[len(self.roles) :]
        named = [p for p in further if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
        by_position = [p.name for p in named]
        if not hasattr(parameters, "items") and len(as_list(parameters, "", "")) > len(named):
            by_position = []
        given = named_values(
            parameters, "parameters", lambda k: by_position[k] if by_position else f"p{k}"
        )
        is_alone = len(further) == 1 and bool(given) and further[0].name not in given
        self.bundle = further[0].kind if is_alone else None
        self.values = given
        if is_alone:
            check_unpacking(function, list(given), "parameters")
            return
        defaults = {p.name: p.default for p in named if type(p.default) in (float, int, np.float64)}
        self.values = defaults | given
        for name in given.keys() - {p.name for p in named}:
            known = ", ".join(p.name for p in named) or "none"
            raise InputError(f"the function has no parameter '{name}'; it has {known}")
        for each in named:
            if each.name not in self.values and each.default is each.empty:
                raise InputError(f"the parameter {each.name} needs a value under parameters")

    def call(
        self, function: Callable[..., Any], time: Term, state: Any, terms: Mapping[str, Any]
    ) -> Any:
        first = [time if role == "time" else state for role in self.roles]
        if self.bundle in (None, inspect.Parameter.VAR_KEYWORD):
            return function(*first, **terms)
        if self.bundle == inspect.Parameter.VAR_POSITIONAL:
            return function(*first, *terms.values())
        return function(*first, _Bundle(terms))
