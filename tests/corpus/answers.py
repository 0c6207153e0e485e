"""Runs a variant of a case, and lists how its result differs from the right answer."""

import json
import math
import os
import subprocess
from pathlib import Path

from support.program import command

EXACT_KEYS = ("regime", "period", "forcing_cycles", "undecided_reason", "spectrum_class")
NUMBER_KEYS = ("cycle_time", "kaplan_yorke", "lyapunov_error")
RANGE_KEYS = ("mean", "min", "max")
# A multiplier of 0 gets an exponent below this if its cycle is off by a rounding error.
ROUNDED_ZERO = math.log(2**-50)
OTHER_KEYS = ("exponents", "within", "sum", "extinct", "observed")


def toml_value(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {toml_value(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(value)


def result_of(variant):
    """The summary of `orbit`. A study that is refused has the message as its regime."""
    study = Path("case.toml")
    study.write_text("".join(f"{k} = {toml_value(v)}\n" for k, v in variant.study.items()))
    done = subprocess.run(
        command(["orbit", study, "--json", "--backend", variant.backend]),
        capture_output=True,
        text=True,
        env=os.environ | {"LYAPSCAN_COMPILE": variant.compiling},
    )
    assert done.returncode in (0, 2), done.stderr
    return json.loads(done.stdout) if done.returncode == 0 else {"regime": done.stderr.strip()}


def number(value):
    return math.nan if value is None else float(value)


def own_exponents(result, variant):
    """The spectrum without the exponents of added variables, as far as it reaches."""
    spectrum = [number(value) for value in result["lyapunov_spectrum"]]
    for added in variant.added_exponents:
        nearest = min(spectrum, key=lambda value: abs(value - added), default=math.nan)
        if abs(nearest - added) < 0.02:
            spectrum.remove(nearest)
    return spectrum


def comparisons(answer, result, variant):
    """Yields the name, the value, the right value and the tolerance of each number."""
    spectrum = own_exponents(result, variant)
    # Added variables can push the model's own exponents out of a spectrum that is cut short.
    if not variant.added_exponents:
        yield "missing exponents", max(0, len(answer.get("exponents", [])) - len(spectrum)), 0, 0
    for k, (value, right) in enumerate(zip(spectrum, answer.get("exponents", []), strict=False)):
        if right == -math.inf and value < ROUNDED_ZERO:
            continue
        if not math.isnan(right):
            yield f"exponent {k + 1}", value, right, answer.get("within", 1e-4)
    is_whole = len(result["lyapunov_spectrum"]) >= len(variant.study["model"]["state"])
    if "sum" in answer and is_whole:
        yield "sum", sum(spectrum), *answer["sum"]
    for key in NUMBER_KEYS:
        # Added variables take part in the dimension.
        if key in answer and not (key == "kaplan_yorke" and variant.added_exponents):
            yield key, number(result[key]), *answer[key]
    for key in RANGE_KEYS:
        for name, right in answer.get(key, {}).items():
            value = number(result[f"state_{key}"][name]) * variant.units.get(name, 1)
            yield f"{key} {name}", value, *right
    for name, right in answer.get("observed", {}).items():
        yield f"observed {name}", number(result["observed_mean"][name]), *right


def faults(answer, result, variant):
    assert set(answer) <= {*EXACT_KEYS, *NUMBER_KEYS, *RANGE_KEYS, *OTHER_KEYS}
    if result["regime"] != answer["regime"]:
        return [f"the regime is {result['regime']} {result.get('undecided_reason', '')}"]
    found = [
        f"{key} is {result[key]}"
        for key in EXACT_KEYS
        if key in answer and result[key] != answer[key]
    ]
    if "extinct" in answer and sorted(result["extinct"]) != sorted(answer["extinct"]):
        found.append(f"the extinct are {result['extinct']}")
    return found + [
        f"{name} is {value}, not {right}"
        for name, value, right, tolerance in comparisons(answer, result, variant)
        if not (value == right or abs(value - right) <= max(tolerance, variant.least_tolerance))
    ]
