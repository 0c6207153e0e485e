"""The program's commands as functions."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import xarray as xr

from lyapscan._engine import engine_of_program, request
from lyapscan._errors import InputError
from lyapscan._keywords import (
    BasinKeywords,
    BifurcationKeywords,
    CycleKeywords,
    EquilibriumKeywords,
    FateKeywords,
    FindKeywords,
    InvasionKeywords,
    MachineKeywords,
    OrbitKeywords,
    ScanKeywords,
    StabilityKeywords,
    documented,
)
from lyapscan._options import (
    Axes,
    Values,
    assignments,
    axis_words,
    option_words,
    with_tables_as_files,
)
from lyapscan._program import run
from lyapscan._results import open_result
from lyapscan._study import CompleteStudy, Study, study_name, study_source
from lyapscan._values import as_list

if TYPE_CHECKING:
    from typing_extensions import Unpack

KEYWORDS: dict[str, type] = {
    "scan": ScanKeywords,
    "orbit": OrbitKeywords,
    "basins": BasinKeywords,
    # A Model's box is that of its starts, so the analyses of equilibria do not take it.
    **dict.fromkeys(("stability", "bifurcations", "equilibria", "cycles"), MachineKeywords),
    "invasion": FateKeywords,
    "find": FindKeywords,
}
# These commands run in this process if they have only these keywords. Any other keyword needs
# files, or is a mistake that the program explains.
IN_PROCESS = {
    command: {"set", *KEYWORDS[command].__annotations__} - {"output", "plot", "shard"}
    for command in ("scan", "orbit")
}


def _run_program(
    command: str, study: Study, words: list[str], options: Mapping[str, Any], scratch: str
) -> xr.Dataset:
    name = study_name(study, scratch)
    output = options.get("output") or Path(scratch, "result.h5")
    run([command, *words, *option_words({**options, "output": output}), "--", name])
    if options.get("output"):
        return open_result(output)
    with open_result(output) as result:
        return result.load()


def _with_options_of(study: Study, command: str, options: Mapping[str, Any]) -> Mapping[str, Any]:
    """A Model's own keywords count wherever the command takes them."""
    if not isinstance(study, CompleteStudy):
        return options
    known = KEYWORDS[command].__annotations__
    return {k: v for k, v in study.options.items() if k in known} | dict(options)


def _call(command: str, study: Study, words: list[str], options: Mapping[str, Any]) -> xr.Dataset:
    options = _with_options_of(study, command, options)
    given = {key for key, value in options.items() if value is not None}
    engine = engine_of_program() if command in IN_PROCESS and given <= IN_PROCESS[command] else None
    with tempfile.TemporaryDirectory(prefix="lyapscan-") as scratch:
        options = with_tables_as_files(options, scratch)
        try:
            if engine is None:
                return _run_program(command, study, words, options, scratch)
            asked = request(study_source(study), [*words, *option_words(options)])
            return engine.wait_for(command, asked, quiet=bool(options.get("quiet"))).dataset()
        except InputError as error:
            raise InputError(error.args[0].replace(f"{scratch}/", "")) from None


@documented(ScanKeywords)
def scan(
    study: Study, axes: Axes = None, *, set: Values = None, **options: "Unpack[ScanKeywords]"
) -> xr.Dataset:
    """Exponents, period, dimension and regime of every cell of a grid, a table or a sample.

    `study` is a shipped name, a file, or a dictionary laid out like a study file. `axes` is
    `{"v": (0, 1, 800)}` or `["v=0:1:800"]`, and `set` gives parameters and initial values.

    Raises InputError or RunError with the program's message.
    """
    return _call("scan", study, axis_words(axes), {"set": set, **options})


@documented(BasinKeywords)
def basins(
    study: Study, axes: Axes = None, *, set: Values = None, **options: "Unpack[BasinKeywords]"
) -> xr.Dataset:
    """Attractors and their basins, over axes that are state variables. Arguments as for `scan`."""
    return _call("basins", study, axis_words(axes), {"set": set, **options})


@documented(StabilityKeywords)
def stability(
    study: Study, axes: Axes = None, *, set: Values = None, **options: "Unpack[StabilityKeywords]"
) -> xr.Dataset:
    """Interior equilibria and their types over a grid of parameters. Arguments as for `scan`."""
    return _call("stability", study, axis_words(axes), {"set": set, **options})


@documented(BifurcationKeywords)
def bifurcations(
    study: Study, axes: Axes = None, *, set: Values = None, **options: "Unpack[BifurcationKeywords]"
) -> xr.Dataset:
    """Branches over one range such as `{"v": (0, 5)}`, or bifurcation curves over two."""
    return _call("bifurcations", study, axis_words(axes), {"set": set, **options})


@documented(OrbitKeywords)
def orbit(
    study: Study,
    starts: Sequence[Values] | Values = (),
    *,
    set: Values = None,
    **options: "Unpack[OrbitKeywords]",
) -> xr.Dataset:
    """The trajectory and summary of one orbit, or of several `starts` such as `[{"x": 0.5}]`."""
    each = [starts] if isinstance(starts, Mapping) else as_list(starts, "starts", "[{'x': 0.5}]")
    words = ["--start=" + ",".join(assignments(s, "each start", "{'x': 0.5}")) for s in each]
    return _call("orbit", study, words, {"set": set, **options})


@documented(EquilibriumKeywords)
def equilibria(
    study: Study, *, set: Values = None, **options: "Unpack[EquilibriumKeywords]"
) -> xr.Dataset:
    """Fixed points with their eigenvalues and types."""
    return _call("equilibria", study, [], {"set": set, **options})


@documented(InvasionKeywords)
def invasion(
    study: Study, axes: Axes = None, *, set: Values = None, **options: "Unpack[InvasionKeywords]"
) -> xr.Dataset:
    """Each missing species's invasion rate in each community, and whether all are permanent.

    Without axes the result is that of one point. Arguments as for `scan`.
    """
    return _call("invasion", study, axis_words(axes), {"set": set, **options})


@documented(CycleKeywords)
def cycles(study: Study, *, set: Values = None, **options: "Unpack[CycleKeywords]") -> xr.Dataset:
    """A map's cycles, stable or not, with their multipliers."""
    return _call("cycles", study, [], {"set": set, **options})


@documented(FindKeywords)
def find(
    what: Literal["chaos", "multistability", "extinction", "rival"],
    study: Study,
    axes: Axes = None,
    *,
    set: Values = None,
    **options: "Unpack[FindKeywords]",
) -> dict[str, Any]:
    """Look for parameters with some behaviour, among those of `vary`, `points` or `axes`.

    The result has the number of points `tried`, and in `found` the `parameters` and `evidence` of
    each find. An empty list is no proof that there is none.
    """
    with tempfile.TemporaryDirectory(prefix="lyapscan-") as scratch:
        given = _with_options_of(study, "find", {"set": set, **options})
        output = given.get("output") or Path(scratch, "found.json")
        words = option_words({**with_tables_as_files(given, scratch), "output": output})
        run(["find", *axis_words(axes), *words, "--", what, study_name(study, scratch)])
        found: dict[str, Any] = json.loads(Path(output).read_text())
    for each in found["found"]:
        if scratch in each["command"]:
            each["command"] = None  # the study has no file that a command could name
    return found
