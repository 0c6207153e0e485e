"""Every case as it is written, and a seeded sample of its variants. README.md says more."""

import os
import random

import pytest

from corpus.answers import faults, result_of
from corpus.table import cases, shortfalls
from corpus.variants import VARIANTS, variant_of
from support.program import ROOT

SAMPLE = 16  # pairs of a model and a variant


def model_of(case):
    return case.name.split()[0]


def chosen_runs():
    runs = [
        (case, name)
        for name in VARIANTS
        for case in cases()
        if variant_of(case.study, name) and (name != "reference" or case.suits_reference)
    ]
    choice = os.environ.get("LYAPSCAN_CORPUS", "1")
    # The stand-in would take days over whole runs, so this variant needs a real card.
    runs = [(case, name) for case, name in runs if (name == "on_gpu") == (choice == "gpu")]
    if choice in ("all", "gpu"):
        return runs
    pairs = sorted({(model_of(case), name) for case, name in runs if name != "as_written"})
    sample = random.Random(int(choice)).sample(pairs, SAMPLE)
    return [(c, name) for c, name in runs if name == "as_written" or (model_of(c), name) in sample]


@pytest.mark.parametrize(
    ("case", "name"),
    [pytest.param(case, name, id=f"{name}: {case.name}") for case, name in chosen_runs()],
)
def test_a_case_has_its_answer(case, name):
    variant = variant_of(case.study, name)
    result = result_of(variant)
    if name in ("compiled", "on_gpu"):
        assert result == result_of(variant_of(case.study, "as_written"))
        return
    found = faults(case.answer, result, variant)
    feature = shortfalls().get((case.name, name))
    if feature is None:
        assert found == []
        return
    assert found, "it has its answer now, so take it out of shortfalls.toml"
    # It may be less accurate, make no claim or be refused, but it may not claim another regime.
    is_honest = result["regime"] in (case.answer["regime"], "undecided", "stiff")
    assert is_honest or f"{feature} is not available" in result["regime"] or "warnings" in result


def test_every_shortfall_is_a_variant_of_a_case_and_has_a_stated_reason():
    names = [case.name for case in cases()]
    assert len(set(names)) == len(names)
    capabilities = (ROOT / "docs" / "capabilities.md").read_text()
    for (case, variant), feature in shortfalls().items():
        assert case in names
        assert variant in VARIANTS
        assert f"| {feature} |" in capabilities or f"**{feature}**" in capabilities
