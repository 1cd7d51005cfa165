"""Which runs count as answered, and which as wrong."""

import math
from collections.abc import Mapping, Sequence

from validation.census.case import Reference
from validation.census.catalogue import CASES
from validation.census.references import stored
from validation.census.runs import MOST_SECONDS, Row, measure
from validation.findings import Effort, Findings

# Of the 32 models, on the first run of any of them. Later work does not change it.
FIRST_RUN_ANSWERED = 30
_QUICK = ["kid_iq", "robust", "occupancy"]
_MOST_MEGABYTES = 2000
_LEAST_SHARE = 0.9
_MOST_Z, _NEGLIGIBLE = 4, 0.01
_ROUGH = 0.05  # a reference with a larger error checks little


def run(effort: Effort) -> Findings:
    # One at a time, since their seconds count.
    return judged([measure(CASES[name]) for name in (_QUICK if effort.quick else CASES)], stored())


def verdict(row: Row, reference: Reference) -> str:
    if "failure" in row:
        return "no answer"
    if not row["reliable"]:
        return "doubted"
    allowed = max(_MOST_Z * math.hypot(row["mcse"], reference.error), _NEGLIGIBLE)
    if not abs(row["estimate"] - reference.value) <= allowed:
        return "wrong"
    is_cheap = row["seconds"] <= MOST_SECONDS and row["megabytes"] <= _MOST_MEGABYTES
    return "answered" if is_cheap else "too costly"


def judged(rows: Sequence[Row], references: Mapping[str, Reference]) -> Findings:
    found = Findings("A census of analysts' models")
    verdicts = {row["name"]: verdict(row, references[row["name"]]) for row in rows}
    answered, wrong = (list(verdicts.values()).count(word) for word in ("answered", "wrong"))
    for name, word in verdicts.items():
        found.require(word != "wrong", f"{name}: a reliable estimate is far from the reference.")
    found.require(answered >= _LEAST_SHARE * len(rows), f"Only {answered} models are answered.")
    found.add(
        "`bf.evidence(model)` with no options, on the models of `validation/census/`. They take "
        "their forms and sizes from pymc-examples, posteriordb and textbooks, on simulated data, "
        "and were listed before any was run. Each runs in a fresh process. It is answered if it "
        f"is reliable within {MOST_SECONDS} s and {_MOST_MEGABYTES / 1000:g} GB. It is wrong if it "
        f"is reliable, and further from the reference than {_MOST_Z} combined standard errors and "
        f"than {_NEGLIGIBLE}. At least {_LEAST_SHARE:.0%} must be answered, and none wrong.",
        "No reference uses the package. Most integrate what they can by a closed form, quadrature "
        "or a filter, and the rest on a lattice or by importance sampling. The others bridge from "
        "nutpie's draws, on PyMC's compiled density. `python -m validation.census.references` "
        "remakes them, and `python -m validation.census NAME...` runs some of the models.",
    )
    header = ["Model", "Verdict", "Route", "Seconds", "Peak MB", "Estimate", "Reference", "From"]
    found.add_table(header, [_line(row, references[row["name"]]) for row in rows])
    for row in rows:
        if reasons := [row["failure"]] if "failure" in row else row["doubts"]:
            found.add(f"{row['name']}: {' '.join(' '.join(reasons).split())}")
    found.headline = (
        f"Of {len(rows)} models, {answered} ({answered / len(rows):.0%}) are answered within two "
        f"minutes and 2 GB, and {wrong or 'none'} wrongly."
    )
    share = f"{FIRST_RUN_ANSWERED} of 32 ({FIRST_RUN_ANSWERED / 32:.0%})"
    found.headline += f" The first run, before any work on them, answered {share}."
    return found


def _line(row: Row, reference: Reference) -> list[str]:
    return [
        row["name"],
        verdict(row, reference),
        row.get("route", ""),
        f"{row['seconds']:.1f}" if "seconds" in row else "",
        f"{row['megabytes']:.0f}" if "megabytes" in row else "",
        f"{row['estimate']:.4f} ± {row['mcse']:.4f}" if "estimate" in row else "",
        f"{reference.value:.4f} ± {reference.error:.4f}" + " (rough)" * (reference.error > _ROUGH),
        reference.recipe,
    ]
