"""A result as plain values that are valid JSON."""

import math
from dataclasses import asdict
from typing import Any

import numpy as np

from bfmodels.record.estimates import COLUMNS
from bfmodels.record.findings import Findings
from bfmodels.record.record import Record
from bfmodels.report.answer import headline_pair, strength
from bfmodels.report.verdict import against_all_equal, verdict


def as_dict(record: Record) -> dict[str, Any]:
    setting = asdict(record.setting)
    for key in ("labels", "is_partition", "claims", "models"):
        del setting[key]
    words, table = setting.pop("wording"), record.leading.shown_estimates()
    rows = {n: dict(zip(COLUMNS, row.tolist(), strict=True)) for n, row in (table or {}).items()}
    pair = headline_pair(record)
    return finite(
        setting
        | {
            "answer": " ".join(verdict(record)),
            "compared": words and words["compared"],
            "estimates": rows or None,
            "all_equal": against_all_equal(record.leading),
            "best": record.leading.best,
            "agrees": not record.disagreements if record.is_crosscheck else None,
            "reliable": not record.doubts,
            "doubts": record.doubts,
            "notes": record.notes,
            "methods": {
                method: _method_as_dict(each, *pair, record.setting.groups)
                for method, each in record.methods.items()
            },
        }
    )


def finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: finite(entry) for key, entry in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _method_as_dict(found: Findings, a: str, b: str, groups: list[str]) -> dict[str, Any]:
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
        },
        "pairwise": {g: {h: found.pairwise(g, h) for h in groups} for g in groups} or None,
        "inclusion": {
            name: dict(zip(("probability", "log_bf", "mcse"), figures, strict=True))
            for name, figures in found.inclusions().items()
        }
        or None,
        "reliable": not found.doubts,
    }
