"""The keywords of the functions, with their types and meanings. Each is also an option."""

import inspect
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, Literal, TypedDict, TypeVar, get_args, get_type_hints

from lyapscan._values import PathLike

Ranges = str | Sequence[str] | Mapping[str, Sequence[float | str]]
Function = TypeVar("Function", bound=Callable[..., Any])


class MachineKeywords(TypedDict, total=False):
    threads: Annotated[int, "The most CPU threads; all by default."]
    quiet: Annotated[bool, "Show no progress."]


class IntegrationKeywords(MachineKeywords, total=False):
    method: Annotated[Literal["auto", "dopri5", "rodas4", "rk4"], "How a flow is stepped."]
    tolerance: Annotated[float, "The relative error of a flow's step; 1e-7 by default."]
    step: Annotated[float, "The step of rk4, or of a flow with noise."]
    max_steps: Annotated[float, "The steps after which a flow counts as stiff."]
    history_points: Annotated[int, "With a delay, the steps of the past that there is room for."]
    seed: Annotated[int, "Chooses the noise, the states of `starts` and the points of `vary`."]
    backend: Annotated[Literal["auto", "cuda", "cpu", "reference"], "Where to compute."]
    isa: Annotated[Literal["auto", "scalar", "avx2", "avx512"], "The CPU's instruction set."]


class StepKeywords(IntegrationKeywords, total=False):
    """Those that shape a trajectory."""

    precision: Annotated[Literal["double", "mixed", "single"], "The arithmetic."]
    extinction: Annotated[Mapping[str, float | str], "Thresholds at which variables are extinct."]


class LengthKeywords(TypedDict, total=False):
    transient: Annotated[float, "The steps, or time, to discard."]
    duration: Annotated[float, "The steps, or time, to measure after that."]
    extend: Annotated[int, "An undecided cell may run up to this many times as long."]
    time_hint: Annotated[float, "The least length of a run that is fitted to a flow's time scale."]
    max_period: Annotated[int, "The longest period to look for."]
    realisations: Annotated[int, "With noise, the runs of each cell."]
    early_exit: Annotated[bool, "Stop a cell once it is on a stable cycle; True by default."]


class FateKeywords(IntegrationKeywords, LengthKeywords, total=False):
    """Those that matter where only the fate of an orbit is wanted."""


class CellKeywords(StepKeywords, LengthKeywords, total=False):
    """Those that shape the result of a cell."""

    keep: Annotated[int, "Store this many points of each orbit."]
    keep_at: Annotated[Literal["default", "forcing"], "Keep one point in each forcing period."]
    exponents: Annotated[int, "Compute only this many of the largest exponents."]
    target_error: Annotated[float, "Stop a chaotic cell once its exponent has this error."]
    settle: Annotated[float, "Give the time to come within this fraction of the attractor."]
    spike_variable: Annotated[str, "The variable whose maxima a flow's period counts."]
    spike_threshold: Annotated[float, "Count its rises through this value instead."]


class RunKeywords(CellKeywords, total=False):
    starts: Annotated[int, "Also try this many initial states, and count the attractors."]
    box: Annotated[Ranges, "Where those states are drawn, as in {'x': (0, 1)}."]


class FileKeywords(TypedDict, total=False):
    output: Annotated[PathLike, "Keep the result in this file. An interrupted call carries on."]
    plot: Annotated[PathLike, "Also draw the result into this file."]
    force: Annotated[bool, "Replace files that exist."]


class SampleKeywords(TypedDict, total=False):
    points: Annotated[
        PathLike | Mapping[str, Any], "In place of axes, a table with a row for each cell."
    ]
    vary: Annotated[Ranges, "In place of axes, the ranges of a sample, as in {'r': (1, 3)}."]
    samples: Annotated[int, "The number of points of that sample; 4096 by default."]


class ShardKeywords(FileKeywords, total=False):
    shard: Annotated[str, "Compute only one part, as in '0/4'."]


class ScanKeywords(RunKeywords, SampleKeywords, ShardKeywords, total=False):
    follow: Annotated[Literal["up", "down", "both"], "Start each cell where the last one ended."]


class BasinKeywords(CellKeywords, ShardKeywords, total=False):
    pass


class OrbitKeywords(CellKeywords, FileKeywords, total=False):
    times: Annotated[Any, "Give the trajectory at these times, which count from the start."]


class SearchKeywords(MachineKeywords, total=False):
    box: Annotated[Ranges, "Where equilibria are looked for, as in {'x': (0, 1)}."]
    time: Annotated[float, "Hold t at this value."]


class EquilibriumKeywords(SearchKeywords, FileKeywords, total=False):
    control: Annotated[str, "Check that this parameter can control each equilibrium."]


class StabilityKeywords(SearchKeywords, SampleKeywords, ShardKeywords, total=False):
    seed: Annotated[int, "Chooses the points of `vary`."]
    backend: Annotated[Literal["auto", "cpu", "reference"], "Any of these uses the CPU."]
    isa: Annotated[str, "It has no effect here."]


class BifurcationKeywords(SearchKeywords, FileKeywords, total=False):
    period: Annotated[int, "Also follow cycles up to this period."]
    cycles: Annotated[bool, "Also follow a flow's cycles."]
    working: Annotated[bool, "Put each point's working into the attribute `working`, as JSON."]
    seeds: Annotated[PathLike, "Also follow the cycles of this scan."]
    check: Annotated[
        int, "The points on each axis of the scan that checks the diagram; 0 for none."
    ]


class InvasionKeywords(FateKeywords, SampleKeywords, ShardKeywords, total=False):
    starts: Annotated[int, "Also start each community from this many other states."]
    box: Annotated[Ranges, "Where those states are drawn, as in {'x': (0, 1)}."]


class CycleKeywords(MachineKeywords, FileKeywords, total=False):
    period: Annotated[int, "The longest period; 6 by default."]
    box: Annotated[Ranges, "Where cycles are looked for, as in {'x': (0, 1)}."]


class FindKeywords(FateKeywords, SampleKeywords, total=False):
    where: Annotated[str | Sequence[str], "Conditions on the parameters, as in 'r < 2*a'."]
    starts: Annotated[int, "Also try this many initial states at each point."]
    box: Annotated[Ranges, "Where those states are drawn, as in {'x': (0, 1)}."]
    period: Annotated[int, "The longest period of a map's unstable rival; 6 by default."]
    limit: Annotated[int, "Stop after this many finds; 3 by default."]
    output: Annotated[PathLike, "Keep the result in this file, as JSON."]
    force: Annotated[bool, "Replace a file that exists."]


def documented(keywords: type) -> Callable[[Function], Function]:
    """Lists the keywords in a function's signature and docstring, where help() and a notebook's
    completion look for them."""

    def add_keywords(function: Function) -> Function:
        signature = inspect.signature(function)
        parameters = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        lines = [
            inspect.cleandoc(function.__doc__ or ""),
            "",
            "Keywords, which override the study:",
        ]
        for name, hint in get_type_hints(keywords, include_extras=True).items():
            kind, meaning = get_args(hint)
            only = inspect.Parameter.KEYWORD_ONLY
            parameters.append(inspect.Parameter(name, only, default=None, annotation=kind))
            lines.append(textwrap.indent(f"{name}: {meaning}", "    "))
        function.__doc__ = "\n".join(lines)
        vars(function)["__signature__"] = signature.replace(parameters=parameters)
        return function

    return add_keywords
