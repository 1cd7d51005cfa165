"""What was read, and which priors were used."""

from typing import Any

from bfmodels.common.errors import listing
from bfmodels.record.setting import Setting
from bfmodels.report import answer
from bfmodels.report.numbers import shortened
from bfmodels.report.wording import told

_TRAINING = (
    "An improper prior leaves an arbitrary constant in a Bayes factor. This {} intrinsic Bayes "
    "factor cancels it with the smallest subsets of the data that make the prior proper."
)
_KINDS = {
    "ordinary": "The Bayes factor is the plain ratio of the data's probabilities under two "
    "hypotheses, each averaged over its prior.",
    "fractional": "This is a fractional Bayes factor. A fraction of the likelihood is spent on "
    "turning a vague prior into a proper one, and the rest compares the hypotheses.",
} | {kind: _TRAINING.format(kind) for kind in ("arithmetic", "median", "expected")}

_GLOSSES = {
    "improper": "An improper prior is so vague that it does not integrate to one.",
    "reference": "A reference prior is the standard choice of that kind.",
    "Cauchy(alpha": "A Cauchy's alpha is its centre, and beta its scale.",
    "LogNormal(": "A LogNormal's mu and sigma are the logarithm's mean and standard deviation.",
}


def inputs_of(setting: Setting, sample_header: str) -> dict[str, Any]:
    priors = [["Parameter", "Prior", "Median", "Central 95%"]]
    for name, label in setting.priors.items():
        if own := setting.prior_summaries.get(name):
            interval = f"{own['lower']:.3g} to {own['upper']:.3g}"
            priors.append([name, shortened(own["built"]), f"{own['median']:.3g}", interval])
        else:
            priors.append([name, label, "", ""])
    width = 4 if setting.prior_summaries else 2
    columns = (setting.columns or {}).items()
    return {
        "data": _data_rows(setting, sample_header),
        "has_censoring": any(counts.get("censored") for counts in setting.data.values()),
        "columns": [f"{role} {listing(names, 12)}" for role, names in columns if names],
        "priors": [row[:width] for row in priors] if setting.priors else [],
        "glosses": [gloss for word, gloss in _GLOSSES.items() if word in str(priors)],
        "kind": _KINDS[setting.kind],
        "fractions": setting.fractions and answer.fractions_in_words(setting.fractions),
    }


def _data_rows(setting: Setting, sample_header: str) -> list[list[str]]:
    nouns = list(dict.fromkeys(noun for counts in setting.data.values() for noun in counts))
    rows = [[sample_header, *(told(noun.capitalize(), setting) for noun in nouns)]]
    if setting.total_times:
        rows[0].append("Total time" + f", {setting.time_unit}" * bool(setting.time_unit))
    for name, counts in setting.data.items():
        rows.append([name, *(f"{int(counts.get(noun, 0)):,}" for noun in nouns)])
        if setting.total_times:
            rows[-1].append(
                f"{setting.total_times[name]:.8g}" if name in setting.total_times else ""
            )
    return rows
