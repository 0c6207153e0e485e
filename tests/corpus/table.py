"""Reads corpus.toml into cases: a whole study each, with the answer that it must give."""

import copy
import functools
from dataclasses import dataclass
from pathlib import Path

import tomllib

from support.program import ROOT

FOLDER = Path(__file__).parent
MODEL_KEYS = ("tables", "positive", "define", "wrap", "events", "noise", "forcing_period")
TABLES = ("parameters", "initial", "history", "observe", "scan")
# Without these settings a flow's run is fitted to its time scale, which a variant can change.
FLOW_WINDOW = {"transient": 500, "duration": 2000}


@dataclass
class Case:
    name: str
    study: dict
    answer: dict
    suits_reference: bool


def study_of(row):
    if "shipped" in row:
        assert not set(row) & set(MODEL_KEYS), "a shipped model cannot be changed"
        study = tomllib.loads((ROOT / "configs" / "models" / f"{row['shipped']}.toml").read_text())
    else:
        kind = "map" if "map" in row else "flow"
        study = {"model": {"kind": kind, "state": list(row[kind]), "equations": row[kind]}}
        study["model"] |= {key: row[key] for key in MODEL_KEYS if key in row}
    for table in TABLES:
        study[table] = study.get(table, {}) | row.get(table, {})
    study["scan"].pop("axes", None)
    if study["model"]["kind"] == "flow":
        study["scan"] = FLOW_WINDOW | study["scan"]
    return {key: study[key] for key in ("model", *TABLES)}


def with_changes(study, changes):
    study = copy.deepcopy(study)
    for change in changes.split():
        name, value = change.split("=")
        table = next((each for each in ("parameters", "initial") if name in study[each]), "scan")
        study[table][name] = value if value[0].isalpha() else float(value)
    return study


@functools.cache
def cases():
    found = []
    for name, row in tomllib.loads((FOLDER / "corpus.toml").read_text()).items():
        assert row["lesson"], name
        assert row["source"], name
        for answer in row["cases"]:
            changes = answer.pop("with", "")
            study = with_changes(study_of(row), changes)
            found.append(
                Case(f"{name} {changes}".strip(), study, answer, row.get("reference", False))
            )
    return found


@functools.cache
def shortfalls():
    """The missing feature for which a variant falls short, by the names of the case and variant."""
    table = tomllib.loads((FOLDER / "shortfalls.toml").read_text())
    return {
        (case, variant): feature
        for feature, variants in table.items()
        for variant, names in variants.items()
        for case in names
    }
