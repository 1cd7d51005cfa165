"""The methods paragraph, written to be pasted into a paper."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bfmodels.checks.fit import LEVEL
from bfmodels.common.text import chance_in_words
from bfmodels.record.record import Record
from bfmodels.record.setting import INTRINSIC, Setting
from bfmodels.report import answer
from bfmodels.report.answer import in_words
from bfmodels.report.family import Family
from bfmodels.report.numbers import shortened
from bfmodels.report.page.references import Citations
from bfmodels.report.page.robustness import spans
from bfmodels.report.robustness import Robustness
from bfmodels.report.sections import Sections

# By the "estimator" of a run: what follows "were computed", and the works to cite.
_ESTIMATORS = {
    "bridge": ("by warp bridge sampling", "Meng", "Meng, warp"),
    "smc": ("by sequential Monte Carlo", "Del Moral"),
    "pymc": ("by sequential Monte Carlo", "Del Moral"),
    "importance": ("by importance sampling",),
    "annealed": ("by annealed importance sampling", "Neal"),
    "direct": ("by direct evaluation or summation",),
}


def methods_of(
    family: Family, models: Mapping[str, Sequence[str]], robustness: Robustness | None
) -> dict[str, Any]:
    record, sections, cite = family.record, family.sections(family), Citations()
    sentences = [
        *_design(sections, cite),
        *_priors(record.setting, models, cite),
        *_computation(record, cite),
        *sections.findings(),
    ]
    lead, versions = record.leading, record.setting.versions
    if len(lead.ranked) > 2:
        chance = chance_in_words(lead.probability(lead.posterior.ranked[0]))
        sentences.append(f"The most probable hypothesis was {lead.best!r}, at {chance}.")
    if lead.has_rivals:
        sentences.append(
            f"The words for the strength of evidence follow a usual scale {cite('Lee')}."
        )
    if robustness:
        sentences += spans(robustness)
    if (fits := family.checks.fits) is not None:
        test, *sources = sections.fit_test
        outcome = f"{'no' if fits else 'a'} misfit at the significance level {LEVEL:g}"
        sentences.append(f"{test} {cite(*sources)} found {outcome}.")
    if record.doubts:
        sentences.append("Some diagnostics did not pass, so these figures are not reliable.")
    sentences.append(
        f"The analysis used bfmodels {versions['bfmodels']}, with PyMC {versions['pymc']} "
        f"{cite('Abril-Pla')} and ArviZ {cite('Martin')}."
    )
    return {"paragraph": " ".join(sentences), "references": cite.entries, "call": _call(record)}


def _design(sections: Sections, cite: Citations) -> Iterator[str]:
    setting, text = sections.setting, sections.setting.text
    yield f"The data had {sections.data_in_words()}."
    if setting.time_unit:
        yield f"Times are in {setting.time_unit}."
    elif column := (setting.columns or {}).get("time"):
        yield f"Times are in the units of the column {column[0]!r}."
    if text.get("model"):
        source = f" (after {text['citation']})" if text["citation"] else ""
        cite.add(text["reference"])
        yield f"{text['model']}{source}."
    start = answer.prior_in_words(setting).replace("your", "chosen")
    if sections.found.has_rivals:
        yield f"We compared {sections.hypotheses_in_words()}, with {start}."
    else:
        yield f"We assumed {sections.found.best!r}."


def _priors(
    setting: Setting, models: Mapping[str, Sequence[str]], cite: Citations
) -> Iterator[str]:
    for name, lines in models.items():
        yield f"The model {name!r} was: {shortened('; '.join(lines))}."
    built = {name: own["built"] for name, own in setting.prior_summaries.items()}
    if priors := [f"{name}, {built.get(name, label)}" for name, label in setting.priors.items()]:
        listed = shortened("; for ".join(priors))
        yield f"The prior{'s were' if priors[1:] else ' was'}: for {listed}."
    if setting.fractions:
        fractions = answer.fractions_in_words(setting.fractions)
        source = cite("O'Hagan")
        yield f"We used the fractional Bayes factor {source}, with a fraction of {fractions}."
    elif setting.kind in INTRINSIC:
        source = cite("Berger, median" if setting.kind == "median" else "Berger")
        yield f"We used the {setting.kind_in_words} {source}."


def _computation(record: Record, cite: Citations) -> Iterator[str]:
    ways = ["in closed form or by quadrature"] if "exact" in record.methods else []
    for method, found in record.methods.items():
        for run in found.runs(tuple(found.part_diagnostics)):
            words, *sources = _ESTIMATORS[run.get("estimator", method)]
            ways.append(f"{words} {cite(*sources)}" if sources else words)
    seed = "" if list(record.methods) == ["exact"] else f", with the seed {record.setting.seed}"
    yield f"Marginal likelihoods were computed {in_words(list(dict.fromkeys(ways)))}{seed}."
    if record.is_crosscheck and not record.disagreements:
        yield "The estimates agreed within their Monte Carlo errors."


def _call(result: Record) -> str:
    setting = result.setting
    arguments: dict[str, Any] = {
        "kind": setting.kind,
        "method": None if result.is_crosscheck else result.leading.method,
    }
    if fractions := setting.fractions:
        values = list(fractions.values())
        arguments["fraction"] = values[0] if len(values) == 1 else fractions
    if setting.prior_probabilities != "uniform":
        arguments["prior_probabilities"] = setting.prior_probabilities
    arguments |= setting.options | {"rng": setting.seed}
    arguments.pop("trace", None)
    if arguments["target_mcse"] is None:
        del arguments["max_evaluations"]
    written = ", ".join(
        f"{name}={value!r}" for name, value in arguments.items() if value is not None
    )
    if setting.options.get("trace"):
        written += ", trace=trace"
    return f"bf.{'compare' if arguments['method'] else 'crosscheck'}(study, {written})"
