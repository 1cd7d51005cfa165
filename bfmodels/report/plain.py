"""A result as plain values that are valid JSON."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from bfmodels.record.estimates import COLUMNS
from bfmodels.record.findings import Findings
from bfmodels.report.answer import headline_pair, strength
from bfmodels.report.family import Family
from bfmodels.report.wording import told

# Released keys that every result has. They are null unless its family fills them.
_OPTIONAL = dict.fromkeys(["compared", "all_equal"])
_OPTIONAL_BY_METHOD = dict.fromkeys(["pairwise", "inclusion"])


def as_dict(family: Family) -> dict[str, Any]:
    record, setting = family.record, asdict(family.setting)
    for key in ("family", "labels", "design", "text", "wording"):
        del setting[key]
    table, pair = family.shown_estimates() or {}, headline_pair(record.leading)
    rows = {name: dict(zip(COLUMNS, row.tolist(), strict=True)) for name, row in table.items()}
    return finite(
        {
            **setting,
            "answer": told(" ".join(family.answer() + family.footnotes()), family.setting),
            "estimates": rows or None,
            **_OPTIONAL,
            **family.json_keys(),
            "best": record.leading.best,
            "agrees": not record.disagreements if record.is_crosscheck else None,
            "reliable": not record.doubts,
            "doubts": record.doubts,
            "fits": family.checks.fits,
            "fit_p_value": family.checks.p_value,
            "cautions": family.cautions,
            "beyond_data": family.beyond,
            "notes": record.notes,
            "methods": {
                method: _method_as_dict(found, *pair) | family.json_keys_by_method(found)
                for method, found in record.methods.items()
            },
        }
    )


def finite(value: Any) -> Any:
    """With None for each infinity and NaN, which JSON lacks."""
    if isinstance(value, dict):
        return {key: finite(entry) for key, entry in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _method_as_dict(found: Findings, a: str, b: str) -> dict[str, Any]:
    evidences = {name: found.log_ratio(parts) for name, parts in found.ranked.items()}
    log_bf, mcse = found.log_bf(a, b)
    with np.errstate(over="ignore"):
        factor = float(np.exp(log_bf))
    return {
        "probabilities": {name: found.probability(parts) for name, parts in found.ranked.items()},
        "log_evidence": {name: value for name, (value, _) in evidences.items()},
        "mcse": {name: error for name, (_, error) in evidences.items()},
        "bayes_factor": {
            "of": a,
            "over": b,
            "bf": factor,
            "log_bf": log_bf,
            "mcse": mcse,
            "strength": strength(log_bf),
        }
        if found.has_rivals
        else None,
        **_OPTIONAL_BY_METHOD,
        "reliable": not found.doubts,
    }
