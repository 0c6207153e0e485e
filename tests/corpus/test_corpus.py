"""Every case as it is written, and a seeded sample of its variants. README.md says more."""

import os
import random

import pytest

from corpus.answers import faults, result_of
from corpus.table import cases, known_failures
from corpus.variants import VARIANTS, variant_of

SAMPLE = 16  # pairs of a model and a variant, each of which needs a kernel of its own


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
    if choice == "all":
        return runs
    pairs = sorted({(model_of(case), name) for case, name in runs if name != "as_written"})
    sample = random.Random(int(choice)).sample(pairs, SAMPLE)
    return [(c, name) for c, name in runs if name == "as_written" or (model_of(c), name) in sample]


def parameter(case, name):
    is_known = name in known_failures().get(case.name, [])
    marks = [pytest.mark.xfail(reason="it is a known failure", strict=True)] if is_known else []
    return pytest.param(case, name, id=f"{name}: {case.name}", marks=marks)


@pytest.mark.parametrize(("case", "name"), [parameter(*run) for run in chosen_runs()])
def test_a_case_has_its_answer(case, name):
    variant = variant_of(case.study, name)
    assert faults(case.answer, result_of(variant), variant) == []


def test_every_known_failure_is_a_variant_of_a_case():
    names = [case.name for case in cases()]
    assert len(set(names)) == len(names)
    for case, variants in known_failures().items():
        assert case in names
        assert set(variants) <= set(VARIANTS)
