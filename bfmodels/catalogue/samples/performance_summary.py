"""The estimates, bounds, test and decision of Yi and Wijekularathna, in one readable result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bfmodels.common.text import Printed, chance_in_words, from_log, table
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.exact import performance as exact
from bfmodels.exact.density import PriorDensity


@dataclass(frozen=True, repr=False)
class PerformanceSummary(Printed):
    """What `PerformanceIndex.summary` returns. The bounds have the level 1 − `alpha`.

    `statistic` and `statistic_threshold` are the two sides of the paper's (29), and None unless
    the prior is a gamma. The Gini fields are None with fewer than three failures. If
    `is_scale_chosen` by the Gini statistic, its P-value tests nothing. `posterior_probability`
    starts from `prior_probability`, which is what the shape's prior gives to the target.

    >>> import bfmodels as bf
    >>> summary = bf.example("carbon-fibres").summary()
    >>> summary.passes_test, round(summary.critical_value, 6)
    (False, 0.928262)
    """

    scale: float
    target: float
    alpha: float
    ml_index: float
    bayes_index: float
    ml_conforming_rate: float
    bayes_conforming_rate: float
    ml_lower_bound: float
    bayes_lower_bound: float
    critical_value: float
    passes_test: bool
    posterior_probability: float
    statistic: float | None
    statistic_threshold: float | None
    passes_decision: bool
    log_bf: float
    gini_statistic: float | None
    gini_p_value: float | None
    prior_probability: float | None = None
    is_scale_chosen: bool = False

    def __str__(self) -> str:
        rows = [
            ["", "maximum likelihood", "Bayes"],
            *(
                [name, f"{ml:.6f}", f"{bayes:.6f}"]
                for name, ml, bayes in (
                    ("index", self.ml_index, self.bayes_index),
                    (
                        f"{1 - self.alpha:.4g} lower bound",
                        self.ml_lower_bound,
                        self.bayes_lower_bound,
                    ),
                    ("conforming rate", self.ml_conforming_rate, self.bayes_conforming_rate),
                )
            ),
        ]
        test, decision = (
            "meets the target" if passes else "is not shown to meet the target"
            for passes in (self.passes_test, self.passes_decision)
        )
        sides = ""
        if self.prior_probability is not None:
            sides = f", from {chance_in_words(self.prior_probability)} under the prior alone"
        if self.statistic is not None:
            sides += f"; statistic {self.statistic:.7g} against {self.statistic_threshold:.7g}"
        lines = [
            f"Performance index against the target {self.target:g}, at scale {self.scale:.7g}",
            *table(rows),
            f"Test at level {self.alpha:g}: the product {test} "
            f"(critical value {self.critical_value:.6f}).",
            f"Bayes decision: the product {decision} "
            f"(probability {chance_in_words(self.posterior_probability)}{sides}).",
            f"Bayes factor of index > target over index <= target: {from_log(self.log_bf, 3)}.",
        ]
        if self.is_scale_chosen:
            lines.append("The scale was chosen to pass the Gini test, so that says nothing of fit.")
        elif self.gini_statistic is not None:
            lines.append(
                f"Gini test of fit: {self.gini_statistic:.4f}, P = {self.gini_p_value:.4f}."
            )
        return "\n".join(lines)


def summarise(
    sample: Lifetimes,
    regions: Sequence[exact.IndexRegion],
    prior: PriorDensity,
    scale: float,
    alpha: float,
    loss_ratio: float,
) -> PerformanceSummary:
    count, target = sample.n_failures, regions[0].target
    log_exposure = float(exact.sufficient_statistics(sample, np.log([scale]))[1][0])
    log_hazard = float(exact.log_y(np.log(scale / regions[0].limit)))
    ml_shortfall = count * np.exp(log_hazard - log_exposure)
    mean, bound = np.exp(log_hazard) * np.array(
        exact.posterior_shape(count, log_exposure, prior, 1 - alpha)
    )
    stretch = exact.chi2_quantile(count, 1 - alpha) / (2 * count)
    below, above = (exact.log_index_evidence(sample, r, prior, scale, 1.0) for r in regions)
    log_masses = [region.log_mass(prior, scale) for region in regions]
    log_odds = above - below + log_masses[1] - log_masses[0]
    statistic = threshold = gini = p_value = None
    if prior.gamma is not None and prior.gamma[2] == 1:
        shape, rate, _ = prior.gamma
        log_total = np.logaddexp(np.log(rate), log_exposure)
        statistic = float(2 * (1 - target) * np.exp(min(log_total - log_hazard, 700)))
        threshold = exact.chi2_quantile(count + shape, loss_ratio / (1 + loss_ratio))
    if count >= 3 and np.ptp(sample.failures) > 0:
        gini = exact.gini_statistic(sample, scale)
        p_value = exact.gini_p_value(gini, count)
    return PerformanceSummary(
        scale=scale,
        target=target,
        alpha=alpha,
        ml_index=float(1 - ml_shortfall),
        bayes_index=float(1 - mean),
        ml_conforming_rate=float(np.exp(-ml_shortfall)),
        bayes_conforming_rate=float(np.exp(-mean)),
        ml_lower_bound=float(1 - ml_shortfall * stretch),
        bayes_lower_bound=float(1 - bound),
        critical_value=1 - (1 - target) / stretch,
        passes_test=bool(ml_shortfall * stretch < 1 - target),
        posterior_probability=float(np.exp(-np.logaddexp(0, -log_odds))),
        statistic=statistic,
        statistic_threshold=threshold,
        passes_decision=bool(log_odds > np.log(loss_ratio)),
        log_bf=above - below,
        gini_statistic=gini,
        gini_p_value=p_value,
        prior_probability=float(np.exp(log_masses[1])),
    )
