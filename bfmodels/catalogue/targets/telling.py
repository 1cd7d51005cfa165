"""The verdict on a life target, and the cautions that go with it."""

import math

import numpy as np

from bfmodels.catalogue.regressions.cautions import PLAUSIBLE
from bfmodels.catalogue.regressions.lives import Lives
from bfmodels.catalogue.regressions.verdict import in_percent
from bfmodels.catalogue.terms import inclusion
from bfmodels.catalogue.terms.cautions import Cautions
from bfmodels.common.text import chance_in_words, figure
from bfmodels.record.view import RecordView
from bfmodels.report.answer import GRADES
from bfmodels.report.numbers import plainly
from bfmodels.report.verdict import by_a_factor
from bfmodels.report.wording import in_unit

_BEYOND = "lives: beyond"  # the subject of a caution
_SAME = 0.01  # in a log Bayes factor
_CLEAR = 0.75  # a judgement: the probability at which a law takes a side


def target_in_words(view: RecordView) -> str:
    life, share = (view.setting.statistics[name] for name in ("life", "share"))
    return f"no more than {100 * share:g}% fail by {in_unit(f'{life:g}', view.setting)}"


def verdict(view: RecordView) -> list[str]:
    found, statistics = view.leading, view.setting.statistics
    log_bf, chance = found.log_bf("met", "missed")[0], found.probability(found.space.parts("met"))
    before = math.exp(found.posterior.log_prior(found.space.parts("met")))
    sentences = [
        f"The target is that {target_in_words(view)}. The data favour its being "
        f"{'met' if log_bf > 0 else 'missed'} {by_a_factor(log_bf)}.",
        f"The probability that it is met is {chance_in_words(chance)}, from {before:.3g} "
        "before the test.",
    ]
    if view.setting.design["by_dispersion"] and not any(of_dispersion(view)):
        sentences.append(_say_of_dispersion(view))
    if (confidence := statistics.get("success-run confidence")) is not None:
        shown = "over 99.9" if confidence > 0.999 else f"{100 * confidence:.1f}"
        sentences.append(
            f"The classical success-run confidence is {shown}%. It assumes no law, so it gains "
            "nothing from ages past the target."
        )
    if table := view.shown_estimates():
        failed = f"By the target age, {in_percent(table['share_failed'][2:])} fail"
        is_beyond = _BEYOND in view.checks.cautions
        sentences.append(f"{failed}, but that is beyond the data." if is_beyond else f"{failed}.")
    return sentences


def cautions(view: RecordView) -> Cautions:
    yield from of_dispersion(view)
    predictions, weights = inclusion.posteriors_of(view), view.leading.case().weights
    life = view.setting.statistics["life"]
    rows = predictions.sample
    if rows.n > 1 and rows.is_exact.all() and not np.ptp(rows.times):
        age = f"{rows.times[0]:g}"
        caution = (
            f"Every unit was read as failing at exactly {age}. If they lasted to the end of the "
            f"test, mark them as survivors: in a table, as {age}+."
        )
        yield "all failed", caution
    reach = Lives(predictions, weights).reach
    if reach.is_too_late(life) or reach.first_entry > life / 10:
        span = f"{figure(reach.first_entry)} to {figure(reach.oldest, 4)}"
        caution = (
            f"Units were seen at the ages from {span}, so the share that fails from new to "
            f"{life:g} rests on the laws' forms and the priors. Test over those ages, or give the "
            "dispersion a prior that you can defend."
        )
        yield _BEYOND, caution
    names = view.setting.design["laws"]
    joint = np.zeros((2, len(names)))
    for part, weight in weights.items():
        draws = predictions.draws(part)
        joint[part - 1] = weight * np.bincount(
            draws["law_index"].astype(int), draws.weights, len(names)
        )
    likely = np.flatnonzero(joint.sum(axis=0) > PLAUSIBLE)
    chances = {names[i]: joint[0, i] / joint[:, i].sum() for i in likely}
    if chances and min(chances.values()) < 1 - _CLEAR and max(chances.values()) > _CLEAR:
        low, high = (end(chances, key=chances.__getitem__) for end in (min, max))
        caution = (
            f"The answer depends on the law: the target is met with a probability of "
            f"{chances[low]:.2f} under the {low} law, and "
            f"{chance_in_words(chances[high], 2)} under the {high}. Report both, from laws=, and "
            "not the average alone."
        )
        yield "blend", caution


def of_dispersion(view: RecordView) -> Cautions:
    """Whether, with no failure, the Bayes factor moves threefold with the dispersion."""
    if (ends := view.setting.design["by_dispersion"]) and (
        abs(ends[0][1] - ends[1][1]) > math.log(GRADES[0])
    ):
        mend = "Give it a prior from earlier tests, or test units to exactly the target life."
        yield "prior: dispersion", f"{_say_of_dispersion(view)} {mend}"


def _say_of_dispersion(view: RecordView) -> str:
    (low, at_low), (high, at_high) = view.setting.design["by_dispersion"]
    if abs(at_low - at_high) < _SAME:
        return "No unit failed, but the answer does not rest on the prior for the dispersion."
    return (
        "No unit failed, so the answer rests on the prior for the dispersion. The Bayes factor of "
        f"'met' would be {plainly(at_low, 2)} at a dispersion of {figure(low, 2)}, and "
        f"{plainly(at_high, 2)} at {figure(high, 2)}, which end that prior's central 80%."
    )
