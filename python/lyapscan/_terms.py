"""A stand-in for a number, which writes down what is done to it as a formula of a study."""

import math
import numbers
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from lyapscan._errors import InputError

# How tightly a formula holds together, from the loosest.
COMPARISON, SUM, PRODUCT, NEGATIVE, POWER, ATOM = range(6)
BINDINGS = {"+": SUM, "-": SUM, "*": PRODUCT, "/": PRODUCT, "^": POWER}
# A longer formula gets a name, so that a term which is used again and again is written only once.
LONGEST = 400


class Term:
    """`definitions` gathers the named parts of one model, by their formulas."""

    def __init__(
        self, text: str, binding: int = ATOM, definitions: dict[str, str] | None = None
    ) -> None:
        if definitions is not None and len(text) > LONGEST:
            text, binding = definitions.setdefault(text, f"term_{len(definitions) + 1}_"), ATOM
        self.text, self.binding, self.definitions = text, binding, definitions
        self.is_truth = False  # whether it joins comparisons, and so is 0 or 1

    def __repr__(self) -> str:
        return self.text

    def bound(self, least: int) -> str:
        return self.text if self.binding >= least else f"({self.text})"

    def __bool__(self) -> NoReturn:
        raise InputError(
            f"a branch depends on '{self.text:.60}', and only one side of it could be traced; "
            "write np.where(condition, a, b), max or min, with & and | for 'and' and 'or'"
        )

    def __float__(self) -> NoReturn:
        raise InputError(
            f"'{self.text:.60}' is turned into a plain number, which would hide what it depends "
            "on; use NumPy's elementary functions, and return the rates as a list"
        )

    __int__ = __index__ = __float__

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **keywords: Any) -> Any:
        if method != "__call__" or keywords.keys() - {"out"}:
            raise InputError(f"{ufunc.__name__}.{method} cannot be traced in this form")
        result = elementwise(ufunc.__name__)(*inputs)
        if "out" in keywords:
            keywords["out"][0][...] = result
            return keywords["out"][0]
        return result

    def __array_function__(
        self, function: Callable[..., Any], _: Any, given: Any, keywords: Any
    ) -> Any:
        if function.__name__ in (
            "hstack",
            "concatenate",
            "append",
            "stack",
            "sum",
        ):
            return function(*_as_arrays(given), **keywords)
        return elementwise(function.__name__)(*given, **keywords)

    def __getattr__(self, name: str) -> Callable[..., "Term"]:
        # NumPy applies a function such as exp to objects by calling the method of that name.
        if name not in FUNCTIONS:
            raise AttributeError(name)
        return lambda *others: FUNCTIONS[name](self, *others)


def _as_arrays(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return type(given)(map(_as_arrays, given))
    return np.array(given, dtype=object) if isinstance(given, Term) else given


def as_term(value: object) -> Term:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, Term):
        return value
    if not isinstance(value, numbers.Real | np.bool_) or not math.isfinite(value):
        raise InputError(f"a formula can hold only finite real numbers, not {value!r:.60}")
    text = repr(float(value)).removesuffix(".0")
    return Term(text, NEGATIVE if text.startswith("-") else ATOM)


def _joined(text: str, binding: int, *parts: Term) -> Term:
    return Term(
        text, binding, next((p.definitions for p in parts if p.definitions is not None), None)
    )


def operate(left: object, sign: str, right: object) -> Term:
    """Brackets keep the order of the operations, and so their rounding."""
    a, b = as_term(left), as_term(right)
    binding = BINDINGS.get(sign, COMPARISON)
    first = a.bound(binding if binding in (SUM, PRODUCT) else binding + 1)
    space = " " if binding <= SUM else ""
    return _joined(f"{first}{space}{sign}{space}{b.bound(binding + 1)}", binding, a, b)


def call(function: str, *arguments: object) -> Term:
    terms = [as_term(argument) for argument in arguments]
    return _joined(f"{function}({', '.join(term.text for term in terms)})", ATOM, *terms)


def negate(value: object) -> Term:
    term = as_term(value)
    return _joined(f"-{term.bound(POWER)}", NEGATIVE, term)


def _operator(sign: str) -> Callable[..., Term]:
    return lambda a, b: operate(a, sign, b)


def _function(name: str) -> Callable[..., Term]:
    return lambda *arguments: call(name, *arguments)


def _truth(value: object) -> Term:
    term = as_term(value)
    return term if term.is_truth or term.binding == COMPARISON else operate(term, "!=", 0)


def _logical(combine: Callable[[Term, Term], Term]) -> Callable[[object, object], Term]:
    def combined(a: object, b: object) -> Term:
        term = combine(_truth(a), _truth(b))
        term.is_truth = True
        return term

    return combined


def _clip(x: object, low: object = None, high: object = None) -> Term:
    above = as_term(x) if low is None else call("max", x, low)
    return above if high is None else call("min", above, high)


_OPERATORS = {
    "add": "+", "subtract": "-", "multiply": "*", "divide": "/", "true_divide": "/", "power": "^",
    "pow": "^", "float_power": "^", "less": "<", "less_equal": "<=", "greater": ">",
    "greater_equal": ">=", "equal": "==", "not_equal": "!=",
}  # fmt: skip
_SAME_NAME = "exp log log10 sqrt abs sign floor mod sin cos tan atan atan2 sinh cosh tanh"
_SAME_NAME += " expm1 log1p asin acos erf erfc lgamma"
_OTHER_NAME = {
    "absolute": "abs", "fabs": "abs", "remainder": "mod", "minimum": "min", "maximum": "max",
    "fmin": "min", "fmax": "max", "arctan": "atan", "arctan2": "atan2", "arcsin": "asin",
    "arccos": "acos", "gamma": "tgamma", "gammaln": "lgamma", "where": "if",
}  # fmt: skip

# The keys are the names that NumPy, SciPy and the module math have for them.
FUNCTIONS: dict[str, Callable[..., Term]] = {
    **{name: _operator(sign) for name, sign in _OPERATORS.items()},
    **{name: _function(name) for name in _SAME_NAME.split()},
    **{name: _function(own) for name, own in _OTHER_NAME.items()},
    "negative": negate,
    "positive": as_term,
    "conjugate": as_term,
    **dict.fromkeys(("bitwise_and", "logical_and"), _logical(_operator("*"))),
    **dict.fromkeys(("bitwise_or", "logical_or"), _logical(_function("max"))),
    "invert": lambda x: operate(x, "==", 0),
    "logical_not": lambda x: operate(x, "==", 0),
    "square": lambda x: operate(x, "^", 2),
    "reciprocal": lambda x: operate(1, "/", x),
    "exp2": lambda x: operate(2, "^", x),
    "log2": lambda x: operate(call("log", x), "/", call("log", 2)),
    "ceil": lambda x: negate(call("floor", negate(x))),
    "floor_divide": lambda a, b: call("floor", operate(a, "/", b)),
    "hypot": lambda a, b: call("sqrt", operate(operate(a, "^", 2), "+", operate(b, "^", 2))),
    "expit": lambda x: operate(1, "/", operate(1, "+", call("exp", negate(x)))),
    "heaviside": lambda x, at_zero: call(
        "if", operate(x, ">", 0), 1, call("if", operate(x, "<", 0), 0, at_zero)
    ),
    "clip": _clip,
}


def elementwise(name: str) -> Callable[..., Any]:
    """A function of FUNCTIONS for terms, numbers and arrays of both."""
    if name not in FUNCTIONS:
        raise InputError(
            f"{name} has no counterpart in a study's formulas; write it with arithmetic and "
            "elementary functions, or give measured values as a table in a study file"
        )

    def apply(*arguments: Any) -> Any:
        arrays = [np.asarray(argument, dtype=object) for argument in arguments]
        return np.frompyfunc(FUNCTIONS[name], len(arrays), 1)(*arrays)

    return apply


def _add_operators() -> None:
    def reflected(name: str) -> Callable[[Term, Any], Any]:
        return lambda self, other: elementwise(name)(other, self)

    def direct(name: str) -> Callable[..., Any]:
        return lambda self, *others: elementwise(name)(self, *others)

    arithmetic = {
        "add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "pow": "power",
        "mod": "mod", "floordiv": "floor_divide", "and": "bitwise_and", "or": "bitwise_or",
    }  # fmt: skip
    others = {
        "lt": "less", "le": "less_equal", "gt": "greater", "ge": "greater_equal", "eq": "equal",
        "ne": "not_equal", "neg": "negative", "pos": "positive", "abs": "abs", "invert": "invert",
        "floor": "floor", "ceil": "ceil",
    }  # fmt: skip
    for method, name in (arithmetic | others).items():
        setattr(Term, f"__{method}__", direct(name))
    for method, name in arithmetic.items():
        setattr(Term, f"__r{method}__", reflected(name))


_add_operators()
