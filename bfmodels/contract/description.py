"""What a study tells its reader: the data, the priors, and what to know about them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bfmodels.data.facts import (
    Columns,
    cautions_of,
    columns_of,
    counts_of,
    reading_of,
    time_unit_of,
    total_time_of,
)
from bfmodels.priors.joint import JointPrior
from bfmodels.priors.line import LinePrior
from bfmodels.priors.prior import Prior

REFERENCE = "reference (improper)"
SHARED = "flat (improper, and shared by all hypotheses)"
SHARED_IN_LOG = SHARED.replace("flat", "flat in the log")


@dataclass(frozen=True)
class Description:
    data: dict[str, dict[str, float]]  # counts, for each sample
    total_times: dict[str, float] = field(default_factory=dict)
    columns: Columns | None = None
    priors: dict[str, str] = field(default_factory=dict)
    prior_summaries: dict[str, dict[str, Any]] = field(default_factory=dict)
    statistics: dict[str, float] = field(default_factory=dict)  # classical figures to show
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    wording: dict[str, str] | None = None  # words for the parameters, for the study's family
    cautions: dict[str, str] = field(default_factory=dict)  # by subject; a note may repeat one
    reading: str = ""  # the data in one sentence
    time_unit: str = ""

    @property
    def improper(self) -> list[str]:
        return [name for name, label in self.priors.items() if label == REFERENCE]

    @property
    def shares_improper(self) -> bool:
        return not {SHARED, SHARED_IN_LOG}.isdisjoint(self.priors.values())


@dataclass(frozen=True)
class ReportText:
    """What the page says of a study. `model` is a sentence with no full stop."""

    question: str = ""
    model: str = ""  # for the methods paragraph
    citation: str = ""  # of the model's source, in the text
    reference: str = ""  # the same, in the list
    meanings: dict[str, str] = field(default_factory=dict)  # a sentence for each of its estimates


def described(
    samples: Mapping[str, Any],
    priors: Mapping[str, Prior | LinePrior | JointPrior | str],
    own_estimates: Callable[[str], Mapping[str, float]] = lambda _: {},
) -> Description:
    """A prior may be a label. `own_estimates` is what each sample alone says of a parameter."""
    proper = {name: prior for name, prior in priors.items() if isinstance(prior, Prior | LinePrior)}
    totals = {name: total_time_of(sample) for name, sample in samples.items()}
    far: dict[str, list[str]] = {}
    for name, prior in proper.items():
        for of, value in own_estimates(name).items():
            if prior.is_far_from(value):  # the priors that several laws each have share a caution
                far.setdefault(name.removesuffix(f"[{of}]"), []).append(f"{value:.3g} for {of!r}")
    conflicts = {f"prior: {name}": _conflict(name, own) for name, own in far.items()}
    return Description(
        data={name: counts_of(sample) for name, sample in samples.items()},
        total_times={name: total for name, total in totals.items() if total is not None},
        columns=columns_of(list(samples.values())),
        priors={n: p if isinstance(p, str) else p.label for n, p in priors.items()},
        prior_summaries={name: dict(prior.summary) for name, prior in proper.items()},
        notes=list(conflicts.values()),
        cautions=cautions_of(samples.values()) | conflicts,
        reading=reading_of(list(samples.values())),
        time_unit=time_unit_of(samples.values()),
    )


def _conflict(name: str, far: list[str]) -> str:
    rest = f" and {len(far) - 3} more" if len(far) > 3 else ""
    return (
        f"The data lie far out in the tail of the prior for {name}: their own estimate "
        f"({', '.join(far[:3])}{rest}) is outside its central 99%. The Bayes factor leans on that "
        "tail, so check the prior's parameters and units."
    )
