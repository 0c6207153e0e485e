"""A model that is kept ready in this process."""

import difflib
import os
import re
import sys
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import numpy.typing as npt
import xarray as xr

from lyapscan._engine import Floats, Reply, engine, request
from lyapscan._errors import InputError
from lyapscan._keywords import RunKeywords, StepKeywords, documented
from lyapscan._options import Values, as_table, columns_of, option_words
from lyapscan._study import CompleteStudy, Study, study_source
from lyapscan._sympy import equations_of, is_sympy, kind_shown_by
from lyapscan._tracing import traced_study
from lyapscan._values import as_mapping

if TYPE_CHECKING:
    from typing_extensions import Unpack

KEPT_SCANNERS = 8
# Fewer points than this never repay the start of a GPU. So small calls share one scanner, and large
# calls another, which may be on a GPU.
MANY_POINTS = 1000


def _check_keywords(given: Mapping[str, Any], known: type) -> None:
    for key in given.keys() - known.__annotations__.keys():
        close = difflib.get_close_matches(key, list(known.__annotations__), n=1)
        hint = (
            f"did you mean '{close[0]}'?"
            if close
            else f"choose from {', '.join(known.__annotations__)}"
        )
        raise InputError(f"there is no keyword '{key}' here (values go into set); {hint}")


def _numbers(values: npt.ArrayLike, role: str) -> Floats:
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{role} must be real numbers: {error}") from None


def _is_label(name: str, column: npt.NDArray[Any]) -> bool:
    """Whether a column that the model does not know only names the points, as in a file."""
    if name.lower() in ("id", "label", "name") or name.lower().endswith("_id"):
        return True
    # A column with some numbers is more probably a misspelt parameter.
    texts = (isinstance(cell, str) and not re.fullmatch(r"[-+.\deE]+", cell) for cell in column)
    return column.dtype.kind == "M" or 2 * sum(texts) > len(column)


def _as_study(model: Any, keys: dict[str, Any]) -> Study:
    """`keys` are those of a study's dictionary that were given as keywords."""
    if callable(model) and not is_sympy(model):
        return traced_study(model, keys.pop("initial", None), keys.pop("parameters", None)) | keys
    if isinstance(model, Mapping) and {"equations", "model", "extends"} & model.keys():
        return {**model, **keys}
    if is_sympy(model) or isinstance(model, Mapping | list | tuple):
        equations = equations_of(model)
        if "kind" not in keys and kind_shown_by(equations) is None:
            raise InputError(
                "give kind='flow' if these equations are rates, or kind='map' if they are steps"
            )
        return {"equations": equations, **keys}
    if keys:
        raise InputError(
            f"{next(iter(keys))} is for a function or equations; change a study's values with set"
        )
    study: Study = model
    return study


class Model(CompleteStudy):
    """A model that is kept ready in this process, for many calls. Its methods release the GIL, and
    it can be pickled. It can stand for a study in `lyapscan.scan` and the other functions.

    `study` is a shipped name, a file or a dictionary, as for `scan`. It may also be a function
    f(t, y, a, b, ...) as for solve_ivp, or SymPy's equations: a list of Eq, or a dictionary from
    each variable to its right side. Those two take `initial`, `parameters`, `kind`, the names of
    the populations as `positive`, and formulas to `observe`. `set` changes values of any study.
    """

    @documented(RunKeywords)
    def __init__(
        self,
        study: Study | Callable[..., Any] | Mapping[Any, Any] | Sequence[Any],
        *,
        initial: Mapping[Any, float] | Sequence[float] | None = None,
        parameters: Mapping[Any, float] | Sequence[float] | None = None,
        kind: Literal["map", "flow"] | None = None,
        positive: Sequence[Any] | None = None,
        observe: Mapping[str, Any] | None = None,
        set: Values = None,
        **options: "Unpack[RunKeywords]",
    ) -> None:
        """The keywords given here are the defaults of `run` and `trajectory`."""
        _check_keywords(options, RunKeywords)
        keys = {
            "initial": initial,
            "parameters": parameters,
            "kind": kind,
            "positive": positive,
            "observe": observe,
        }
        source = study_source(_as_study(study, {k: v for k, v in keys.items() if v is not None}))
        try:
            about = engine().call("describe", request(source, option_words({"set": set}))).content()
        except InputError as error:
            # A place in a text that the user has not written would only confuse.
            place = r"^model\.toml(:\d+)*: " if "text" in source else "^"
            raise InputError(re.sub(place, "", error.args[0])) from None
        for warning in about["warnings"]:
            print(f"warning: {warning}", file=sys.stderr)
        self.__setstate__((about, dict(options)))

    def __getstate__(self) -> tuple[dict[str, Any], dict[str, Any]]:
        return self._about, self.options

    def __setstate__(self, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
        self._about, self.options = state
        self.study = self._about["study"]
        self._forget_scanners()

    def _forget_scanners(self) -> None:
        self._scanners: dict[tuple[bool, tuple[str, ...]], Reply] = {}
        self._lock = threading.Lock()
        self._process = os.getpid()

    @property
    def state(self) -> list[str]:
        """The names of the state variables, in the order of a trajectory's columns."""
        return list(self._about["state"])

    @property
    def observables(self) -> list[str]:
        return list(self._about["columns"][len(self.state) :])

    @property
    def parameters(self) -> dict[str, float]:
        return dict(zip(self._about["parameters"], self._about["inputs"], strict=False))

    @property
    def initial(self) -> dict[str, float]:
        return dict(zip(self.state, self._about["inputs"][-len(self.state) :], strict=True))

    @property
    def latex(self) -> str:
        """The equations and values, as an `aligned` environment of amsmath."""
        return str(self._about["latex"])

    def _repr_latex_(self) -> str:
        return f"$$\n{self.latex}\n$$"

    def __repr__(self) -> str:
        left = "d{}/dt" if self._about["flow"] else "next {}"
        lines = [f"{left.format(name)} = {text}" for name, text in self._about["equations"]]
        lines += [f"{name} = {text}" for name, text in self._about["definitions"]]
        lines += [", ".join(f"{name} = {value:g}" for name, value in self.parameters.items())]
        return "\n  ".join([f"<lyapscan.Model {self._about['name']!r}>", *filter(None, lines)])

    def _scanner(self, options: Mapping[str, Any], cells: int) -> Reply:
        """The settings are compiled in, so each set of keywords has a scanner of its own."""
        words = option_words({**options, "quiet": None})
        key = (cells >= MANY_POINTS, tuple(sorted(words)))
        if self._process != os.getpid():
            self._forget_scanners()
        with self._lock:
            scanner = self._scanners.pop(key, None)
            if scanner is None:
                scanner = engine().wait_for("open", request({"text": self.study}, words), cells)
                scanner.content()
            self._scanners[key] = scanner
            if len(self._scanners) > KEPT_SCANNERS:
                del self._scanners[next(iter(self._scanners))]
        return scanner

    @documented(RunKeywords)
    def run(
        self,
        points: Mapping[str, npt.ArrayLike] | None = None,
        *,
        set: Mapping[str, float] | None = None,
        **options: "Unpack[RunKeywords]",
    ) -> xr.Dataset:
        """Exponents, period, dimension and regime of each point, along the dimension `point`.

        `points` is a dictionary of arrays or a data frame, with a column for each parameter or
        initial value that differs between the points. `set` gives values that they all share.
        Without either, the study's own cells are run.
        """
        _check_keywords(options, RunKeywords)
        given = as_table({} if points is None else points, "points")
        shared = as_mapping(set or {}, "set", "{'r': 3}")
        for name in given.keys() & shared.keys():
            raise InputError(f"{name} differs from point to point, so it cannot be set")
        columns = columns_of({**given, **shared}, "points")
        inputs = self.parameters | self.initial
        labels = {
            n: c
            for n, c in columns.items()
            if n not in inputs and n not in shared and _is_label(n, c)
        }
        numeric = {
            n: _numbers(c, f"the values of {n}") for n, c in columns.items() if n not in labels
        }
        if labels and not numeric:
            raise InputError(
                f"the points have no parameter or variable; those are {', '.join(inputs)}"
            )
        chosen = self.options | options
        cells = len(next(iter(numeric.values()))) if numeric else sys.maxsize
        scanner = self._scanner(chosen, cells)
        reply = engine().wait_for(
            "run", scanner.pointer, engine().points(numeric), quiet=bool(chosen.get("quiet"))
        )
        result = reply.dataset()
        for name in labels.keys() & result.variables.keys():
            raise InputError(f"'{name}' is also the name of a dataset in the result; rename it")
        return result.assign_coords({name: ("point", texts) for name, texts in labels.items()})

    @documented(StepKeywords)
    def trajectory(
        self,
        times: npt.ArrayLike,
        set: Mapping[str, npt.ArrayLike] | None = None,
        *,
        observables: bool = False,
        **options: "Unpack[StepKeywords]",
    ) -> Floats:
        """The state at the given times, as an array of shape (time, state).

        The orbit starts from the initial state at time 0, whatever the first of the times is.
        `set` gives parameters and initial values. If any of those is an array, there is one orbit
        for each entry, and the shape is (point, time, state). With `observables` these follow the
        state variables. An orbit that escapes has NaN from then on, and gives a RuntimeWarning.
        """
        _check_keywords(options, StepKeywords)
        at = np.atleast_1d(_numbers(times, "the times"))
        if at.ndim > 1:
            raise InputError(f"the times must be a list, but have the shape {at.shape}")
        given = {
            str(name): _numbers(value, f"the values of {name}")
            for name, value in as_mapping({} if set is None else set, "set", "{'r': 3}").items()
        }
        is_single = all(value.ndim == 0 for value in given.values())
        columns = (
            {n: v.reshape(1) for n, v in given.items()} if is_single else columns_of(given, "set")
        )
        chosen = {
            k: v for k, v in self.options.items() if k in StepKeywords.__annotations__
        } | options
        quiet = bool(chosen.get("quiet"))
        if chosen.get("backend") != "reference":
            chosen["backend"] = "cpu"
        # The times say how long the run is. These stand-ins keep the study's own run from being
        # fitted or checked.
        shortest = {"transient": 0, "duration": 1e-12 if self._about["flow"] else 1, "keep": 0}
        scanner = self._scanner(chosen | shortest, 0)
        native = engine()
        arguments = (scanner.pointer, native.points(columns), native.doubles(at), len(at))
        # A thread would cost a short call as much as its work, so it is first tried without one.
        reply = native.call("trajectories", *arguments, native.ffi.NULL)
        if reply.was_stopped():
            reply = native.wait_for("trajectories", *arguments, quiet=quiet)
        content = reply.content()
        failures = content["failures"]
        for message in content["warnings"]:
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        if reasons := sorted({reason for reason in failures if reason}):
            which = "the orbit has" if is_single else f"{sum(map(bool, failures))} orbits have"
            message = f"{which} ended early ({', '.join(reasons)}), so the later values are NaN"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        values = reply.array(0, (len(failures), len(at), len(self._about["columns"])))
        values = values if observables else values[..., : len(self._about["state"])]
        return values[0] if is_single else values
