"""Turns a Python function, such as one written for solve_ivp, into a study's equations. It is
called with terms in place of numbers."""

import functools
import math
import traceback
import types
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from lyapscan._errors import InputError
from lyapscan._signature import Signature, check_unpacking, named_values
from lyapscan._terms import FUNCTIONS, Term, as_term, elementwise


def _has_term(values: Any) -> bool:
    if isinstance(values, np.ndarray):
        return values.dtype == object and _has_term(values.tolist())
    return (
        any(map(_has_term, values))
        if isinstance(values, list | tuple)
        else isinstance(values, Term)
    )


def _for_terms(original: Callable[..., Any], traced: Callable[..., Any]) -> Callable[..., Any]:
    return lambda *given, **keywords: (traced if _has_term(given) else original)(*given, **keywords)


def _reducing(name: str) -> Callable[..., Any]:
    return lambda *given: functools.reduce(FUNCTIONS[name], given if len(given) > 1 else given[0])


def _holding_terms(make: Callable[..., Any]) -> Callable[..., Any]:
    """An array that is to be filled in must be able to hold terms, unless it is one of indices."""

    def made(*given: Any, **keywords: Any) -> Any:
        array = make(*given, **keywords)
        return array.astype(object) if array.dtype.kind == "f" else array

    return made


def _like_number(value: object) -> object:
    return np.float64(1) if isinstance(value, Term) else value


def _object_array(values: Any, *_: Any, **__: Any) -> Any:
    return np.array(values, dtype=object)


def _replacements() -> dict[int, Any]:
    """Gives a stand-in for each function that would turn a term into a number, or branch on it. The
    keys are the identities of those functions."""
    found: dict[int, Any] = {}
    for name in FUNCTIONS:
        for module in (math, np):
            # math.remainder can be negative, unlike NumPy's function of that name.
            if (original := getattr(module, name, None)) and original is not math.remainder:
                found[id(original)] = _for_terms(original, elementwise(name))
    reducing: list[tuple[Callable[..., Any], str]] = [
        (max, "maximum"),
        (min, "minimum"),
        (np.max, "maximum"),
        (np.min, "minimum"),
    ]
    for original, name in reducing:
        found[id(original)] = _for_terms(original, _reducing(name))
    for original in (np.array, np.asarray):
        found[id(original)] = _for_terms(original, _object_array)
    for original in (np.zeros, np.ones, np.empty, np.full):
        found[id(original)] = _holding_terms(np.zeros if original is np.empty else original)
    found[id(isinstance)] = lambda value, kind: isinstance(_like_number(value), kind)
    found[id(np.isscalar)] = lambda value: np.isscalar(_like_number(value))
    return found


class _Module:
    """NumPy or math, with those functions replaced."""

    def __init__(self, module: types.ModuleType, replacements: Mapping[int, Any]) -> None:
        self._module, self._replacements = module, replacements

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._module, name)
        # The methods of a ufunc, such as np.add.outer, must stay, and most work on terms anyway.
        if isinstance(value, np.ufunc) and name in ("add", "subtract", "multiply"):
            return value
        return self._replacements.get(id(value), value)


def _for_tracing(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy of the function, and of its neighbours in its module, that sees the replacements. The
    user's own names are not changed."""
    if not isinstance(function, types.FunctionType):
        return function
    replacements, original = _replacements(), function.__globals__
    scope: dict[str, Any] = {f.__name__: replacements[id(f)] for f in (max, min, isinstance)}

    def copy(value: types.FunctionType) -> types.FunctionType:
        made = types.FunctionType(
            value.__code__, scope, value.__name__, value.__defaults__, value.__closure__
        )
        made.__kwdefaults__ = value.__kwdefaults__
        return made

    for name, value in list(original.items()):
        if value is np or value is math:
            scope[name] = _Module(value, replacements)
        elif isinstance(value, types.FunctionType) and value.__globals__ is original:
            scope[name] = copy(value)
        else:
            scope[name] = replacements.get(id(value), value)
    return copy(function)


def _entry_names(name: str, value: object) -> Any:
    """Each entry of an array is a parameter of its own, such as r0 or A1_2."""
    names = np.empty(np.shape(np.asarray(value)), dtype=object)
    for index in np.ndindex(names.shape):
        names[index] = name + "_".join(map(str, index))
    return names


def _explain(error: Exception) -> InputError:
    """Names the last line of the user's code that the error has passed."""
    cause: BaseException = error
    while not isinstance(cause, InputError) and cause.__cause__ is not None:
        cause = cause.__cause__
    frames = traceback.extract_tb(error.__traceback__)
    own = [
        f for f in frames if not any(part in f.filename for part in ("/lyapscan/_", "-packages/"))
    ]
    frame = (own or frames)[-1]
    text = str(cause) if isinstance(cause, InputError) else f"{type(error).__name__}: {error}"
    return InputError(f"{frame.filename}:{frame.lineno}: {frame.name} cannot be traced: {text}")


def _formulas(
    function: Callable[..., Any], signature: Signature, state: list[str]
) -> dict[str, Any]:
    definitions: dict[str, str] = {}
    to_terms = np.frompyfunc(lambda name: Term(name, definitions=definitions), 1, 1)
    variables = to_terms(state)
    terms = {name: to_terms(_entry_names(name, value)) for name, value in signature.values.items()}
    try:
        returned = signature.call(function, Term("t", definitions=definitions), variables, terms)
    except Exception as error:
        raise _explain(error) from error
    rates = np.ravel(np.array(returned, dtype=object))
    if returned is None or len(rates) != len(state):
        raise InputError(
            f"the function must return {len(state)} values, one for each of {', '.join(state)}, "
            f"but returns {returned!r:.60}"
        )
    return {
        "equations": {name: as_term(rate).text for name, rate in zip(state, rates, strict=True)},
        "define": {name: text for text, name in definitions.items()},
    }


def traced_study(
    function: Callable[..., Any], initial: object, parameters: object
) -> dict[str, Any]:
    """`initial` and `parameters` are dictionaries, or sequences in the function's order."""
    if initial is None:
        raise InputError("a function needs its initial state, as in initial={'x': 1, 'y': 2}")
    start = named_values(initial, "initial", lambda k: f"y{k}")
    signature = Signature(function, () if parameters is None else parameters)
    for name in (*start, *signature.values):
        if not str(name).isidentifier() or name == "t":
            raise InputError(f"'{name}' cannot name a variable or a parameter of a function")
    check_unpacking(function, list(start), "initial")
    copy = _for_tracing(function)
    formulas = _formulas(copy, signature, list(start))
    if formulas != _formulas(copy, signature, list(start)):
        raise InputError(
            "the function gives other equations each time, as with random numbers or a counter; "
            "a model with noise needs a study file or a dictionary"
        )
    entries = {
        entry: number
        for name, value in signature.values.items()
        for entry, number in zip(_entry_names(name, value).flat, np.ravel(value), strict=True)
    }
    name = getattr(function, "__name__", "model").strip("<>")
    return {
        "name": name,
        "kind": "flow",
        **formulas,
        "parameters": entries,
        "initial": start,
    }
