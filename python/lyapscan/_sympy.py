"""SymPy's expressions as a study's formulas. SymPy is needed only by those who use it."""

import functools
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from lyapscan._errors import InputError
from lyapscan._terms import FUNCTIONS, Term, as_term, call, negate, operate

# Those whose name in FUNCTIONS is not SymPy's own.
NAMES = {"Abs": "abs", "Mod": "mod", "ceiling": "ceil", "loggamma": "lgamma", "Not": "logical_not"}
REDUCING = {"Max": "maximum", "Min": "minimum", "And": "logical_and", "Or": "logical_or"}


def is_sympy(value: object) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic)


def _is_variable(value: Any) -> bool:
    """Whether it is a function that the user has declared, as in x(t)."""
    return (
        isinstance(value, sys.modules["sympy"].core.function.AppliedUndef) and len(value.args) == 1
    )


def _name(symbol: Any) -> str:
    """A name that was written for LaTeX, such as \\alpha_{1}, loses its marks."""
    name = "".join(c for c in str(symbol.name) if c not in "\\{}")
    if not name.isidentifier():
        raise InputError(f"'{symbol.name}' cannot be a name in a model; use letters, digits and _")
    return name


class _Translator:
    """`time` is the symbol of which the variables are functions, if they are."""

    def __init__(self, time: Any = None, state: Iterable[str] = ()) -> None:
        self.time, self.state = time, set(state)
        self.has_met_delay = False

    def term(self, expression: Any) -> Term:
        sympy, kind = sys.modules["sympy"], type(expression).__name__
        if expression.is_Symbol:
            return Term("t" if expression == self.time else _name(expression))
        if expression is sympy.pi:
            return Term("pi")
        if expression is sympy.E:
            return call("exp", 1)
        if expression is sympy.true or expression is sympy.false:
            return as_term(bool(expression))
        if expression.is_Rational and not expression.is_Integer:
            return operate(expression.p, "/", expression.q)
        if expression.is_Number and expression.is_finite:
            return as_term(float(expression))
        if expression.is_Add:
            return self.sum(expression)
        if expression.is_Mul or expression.is_Pow:
            return self.product(expression)
        if expression.is_Relational:
            return operate(self.term(expression.lhs), expression.rel_op, self.term(expression.rhs))
        if kind == "Piecewise":
            return self.pieces(expression)
        if _is_variable(expression):
            return self.function_of_time(expression)
        if kind in REDUCING:
            return functools.reduce(FUNCTIONS[REDUCING[kind]], map(self.term, expression.args))
        if (expression.is_Function or kind == "Not") and (
            name := NAMES.get(kind, kind.lower())
        ) in FUNCTIONS:
            return FUNCTIONS[name](*map(self.term, expression.args))
        raise InputError(
            f"SymPy's {kind}, in {expression!s:.60}, has no counterpart in a study's formulas"
        )

    def sum(self, expression: Any) -> Term:
        first, *others = sorted(
            expression.as_ordered_terms(), key=lambda part: part.could_extract_minus_sign()
        )
        total = self.term(first)
        for part in others:
            is_taken = part.could_extract_minus_sign()
            total = operate(total, "-" if is_taken else "+", self.term(-part if is_taken else part))
        return total

    def product(self, expression: Any) -> Term:
        coefficient, rest = expression.as_coeff_Mul()
        above: list[Term] = []
        below: list[Term] = []
        for number, side in zip(abs(coefficient).as_numer_denom(), (above, below), strict=True):
            side += [self.term(number)] if number != 1 else []
        for factor in rest.as_ordered_factors():
            if not factor.is_Pow:
                above.append(self.term(factor))
                continue
            is_divisor = factor.exp.is_Number and factor.exp < 0
            base, power = self.term(factor.base), -factor.exp if is_divisor else factor.exp
            if power != 1:
                base = (
                    call("sqrt", base) if 2 * power == 1 else operate(base, "^", self.term(power))
                )
            (below if is_divisor else above).append(base)
        multiply = functools.partial(functools.reduce, FUNCTIONS["multiply"])
        whole: Term = multiply(above or [as_term(1)])
        whole = operate(whole, "/", multiply(below)) if below else whole
        return negate(whole) if coefficient < 0 else whole

    def pieces(self, expression: Any) -> Term:
        *earlier, (last, otherwise) = expression.args
        if otherwise is not sys.modules["sympy"].true:
            raise InputError(
                f"the last condition of {expression!s:.60} must be True, so that it has a value"
            )
        whole = self.term(last)
        for value, condition in reversed(earlier):
            whole = call("if", self.term(condition), self.term(value), whole)
        return whole

    def function_of_time(self, expression: Any) -> Term:
        """A variable, its value at an earlier time, or a table's value."""
        name, (argument,) = _name(expression), expression.args
        if name not in self.state or self.time is None:
            return call(name, self.term(argument))
        lag = self.time - argument
        self.has_met_delay |= lag != 0
        return Term(name) if lag == 0 else call("delay", Term(name), self.term(lag))


def _left_side(left: Any) -> tuple[str, Any, str | None]:
    """The variable of an equation, the symbol of time, and the kind of model that it shows."""
    if not is_sympy(left) or left.is_Symbol:
        return _name(left) if is_sympy(left) else str(left), None, None
    if left.is_Derivative and left.derivative_count == 1 and _is_variable(left.expr):
        return _name(left.expr), left.variables[0], "flow"
    if _is_variable(left) and left.args[0].is_Symbol:
        return _name(left), left.args[0], None
    if _is_variable(left) and (left.args[0] - 1).is_Symbol:
        return _name(left), left.args[0] - 1, "map"
    raise InputError(
        f"the left side of an equation is x, x(t).diff(t) or x(t + 1), not {left!s:.60}"
    )


def equations_of(given: Any) -> dict[Any, Any]:
    """Gives the right side for each left side, from a dictionary, one Eq, or several."""
    if isinstance(given, Mapping):
        return dict(given)
    listed = [given] if is_sympy(given) else list(given)
    for each in listed:
        if not (is_sympy(each) and each.is_Equality):
            raise InputError(f"{each!s:.60} is not an equation; write it as Eq(x(t).diff(t), ...)")
    return {each.lhs: each.rhs for each in listed}


def kind_shown_by(equations: Mapping[Any, Any]) -> str | None:
    kinds = {_left_side(left)[2] for left in equations} - {None}
    if len(kinds) > 1:
        raise InputError("some equations are those of a map, and some those of a flow")
    return kinds.pop() if kinds else None


def without_sympy(study: Mapping[str, Any]) -> dict[str, Any]:
    """A study's dictionary, with text in place of SymPy's keys and values."""
    equations = study.get(
        "equations",
        study["model"].get("equations") if isinstance(study.get("model"), Mapping) else None,
    )
    if "sympy" not in sys.modules:
        return dict(study)
    sides = [_left_side(left) for left in equations] if isinstance(equations, Mapping) else []
    time = next((time for _, time, _ in sides if time is not None), None)
    translator = _Translator(time, (name for name, _, _ in sides))

    def key_text(key: Any) -> Any:
        if not is_sympy(key):
            return key
        return _name(key) if _is_variable(key) else _left_side(key)[0]

    def translated(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key_text(key): translated(each) for key, each in value.items()}
        if isinstance(value, list | tuple):
            return [translated(each) for each in value]
        return translator.term(value).text if is_sympy(value) else value

    kind = kind_shown_by(equations) if isinstance(equations, Mapping) else None
    said = study.get(
        "kind",
        study.get("model", {}).get("kind") if isinstance(study.get("model"), Mapping) else None,
    )
    result = translated(study)
    if kind is None and said != "flow" and translator.has_met_delay:
        raise InputError(
            "write a map as x(t + 1) = f(x(t)), since x(t) = f(x(t - 1)) could be misread"
        )
    return {**({"kind": kind} if kind and said is None else {}), **result}
