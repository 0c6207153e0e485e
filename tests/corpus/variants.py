"""Ways to rewrite a study that must not change its answer."""

import copy
import math
import re
from dataclasses import dataclass, field


@dataclass
class Variant:
    study: dict
    # A variable's unit, as a multiple of its unit in the table.
    units: dict = field(default_factory=dict)
    # The exponents that added variables put into the spectrum.
    added_exponents: list = field(default_factory=list)
    # No number need be nearer to its answer than this.
    least_tolerance: float = 0
    backend: str = "cpu"
    compiling: str = "auto"


def as_written(study):
    return Variant(study, compiling="never")


def compiled(study):
    return Variant(study, compiling="always")


def on_gpu(study):
    return Variant(study, backend="cuda")


def mixed(study):
    """A model with noise, a delay or many variables refuses mixed precision."""
    model = study["model"]
    has_delay = re.search(rf"\b(delay|{'|'.join(model['state'])})\(", str(study))
    if has_delay or "noise" in model or "extinction" in study or "precision" in study["scan"]:
        return None
    study["scan"]["precision"] = "mixed"
    return Variant(study, least_tolerance=1e-6)


def reference(study):
    return Variant(study, backend="reference")


def reordered(study):
    state = study["model"]["state"]
    if len(state) == 1:
        return None
    if study["model"]["kind"] == "flow":
        study["scan"].setdefault("spike_variable", state[0])
    state.reverse()
    return Variant(study)


def rescaled(study):
    """The units are powers of two, so a start that is exactly on a repeller stays there."""
    model = study["model"]
    units = {name: 2.0 ** (10 if k % 2 else -10) for k, name in enumerate(model["state"])}
    variable = re.compile(rf"\b({'|'.join(units)})\b")

    def in_old_units(formula):
        return variable.sub(lambda name: f"({name[0]}*{units[name[0]]})", str(formula))

    def in_new_units(formulas):
        return {name: f"({in_old_units(text)})/{units[name]}" for name, text in formulas.items()}

    model["equations"] = in_new_units(model["equations"])
    model["define"] = {name: in_old_units(text) for name, text in model.get("define", {}).items()}
    study["observe"] = {name: in_old_units(text) for name, text in study["observe"].items()}
    model["wrap"] = in_new_units(model.get("wrap", {}))
    for event in model.get("events", []):
        event["set"] = in_new_units(event["set"])
        if "when" in event:
            event["when"] = in_old_units(event["when"])
    for table in ("initial", "history"):
        study[table] = in_new_units(study[table])
    if "spike_threshold" in study["scan"]:
        spiking = study["scan"].get("spike_variable", model["state"][0])
        study["scan"]["spike_threshold"] /= units[spiking]
    return Variant(study, units)


def padded(study, size):
    """Adds variables that settle by themselves, each at a rate of its own."""
    model = study["model"]
    rates = [3 + k / 16 for k in range(size - len(model["state"]))]
    for k, rate in enumerate(rates):
        name = f"passive{k}"
        model["state"].append(name)
        model["equations"][name] = (
            f"{rate}*(1 - {name})" if model["kind"] == "flow" else f"1 + {math.exp(-rate)}*{name}"
        )
        study["initial"][name] = 0.5
    return Variant(study, added_exponents=[-rate for rate in rates])


def padded_to_9(study):
    return padded(study, 9)


def padded_to_40(study):
    """It asks for as many exponents as the model has, since all forty would take minutes."""
    study["scan"].setdefault("exponents", max(len(study["model"]["state"]), 3))
    return padded(study, 40)


def two_exponents(study):
    """Two exponents are the whole spectrum of most small models, so this pads the model too."""
    study["scan"]["exponents"] = 2
    return padded(study, 9)


VARIANTS = {
    each.__name__: each
    for each in (
        as_written,
        compiled,
        on_gpu,
        mixed,
        reference,
        reordered,
        rescaled,
        padded_to_9,
        padded_to_40,
        two_exponents,
    )
}


def variant_of(study, name):
    """None where the variant would be the same study."""
    return VARIANTS[name](copy.deepcopy(study))
