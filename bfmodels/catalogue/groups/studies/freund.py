"""Cho, "Bayesian multiple comparisons in Freund's bivariate exponential populations with type I
censored data".
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bfmodels import distributions
from bfmodels.catalogue.groups.blocks import WithCurves
from bfmodels.catalogue.groups.design import Design
from bfmodels.catalogue.groups.study import GroupStudy, worded
from bfmodels.checks.residuals import Fitted
from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.contract.abilities import Fractional
from bfmodels.contract.description import Description, ReportText
from bfmodels.data.pairs import Pairs
from bfmodels.exact.freund import freund_curves
from bfmodels.exact.groups.curves import Curves
from bfmodels.exact.margins import Margin, exponential_lives
from bfmodels.priors.prior import densities


class FreundRates(GroupStudy, WithCurves, Fractional):
    """Which groups of two-component systems are alike? By default all partitions are compared.

    Both components fail at `rate`, and the survivor at `rate_after`. A block shares both.
    Orders, ratios and spreads are about `rate`; under the last two, each group has its own
    `rate_after`.

    Args:
        groups: Maps each group's name to its `Pairs`.
        priors: Priors for `"rate"` (or its `"ratio"` or `"spread"`) and `"rate_after"`. The default
            for each is 1/rate.
        hypotheses: Chosen partitions and orders, such as "A = B" and "A < B".

    >>> import bfmodels as bf
    >>> bf.compare(bf.FreundRates(bf.datasets.freund_simulated()), method="exact").best
    '1 = 2 != 3 = 4'
    """

    title = "Freund pairs"
    report_text = ReportText(
        model="Pairs of components were modelled by Freund's bivariate exponential distribution, "
        "in which the survivor's failure rate changes when its partner fails",
        citation="Cho, 2010",
        reference="Cho, J. S. (2010). Bayesian multiple comparisons in Freund's bivariate "
        "exponential populations with type I censored data.",
        meanings={
            "rate": "A rate counts failures per unit of time.",
            "rate_after": "The rate after is that of a component whose partner has failed.",
        },
    )
    parameters = ("rate", "rate_after")
    misfit_advice = (
        "The rates may change with age, so look at the first failures alone with bf.LifetimeLaws."
    )

    def as_sample(self, given: Any) -> Pairs:
        if not isinstance(given, Pairs):
            raise InputError(f"the data are a {type(given).__name__}. Pass bf.Pairs(x, y).")
        return given

    def add_variables(self, design: Design) -> None:
        rate = design.parameter("rate", lambda block: np.log(_rates(block)[0]))
        after = design.parameter("rate_after", lambda block: np.log(_rates(block)[1]))
        times = np.hstack([[pairs.x, pairs.y] for pairs in design.samples]).T
        event = np.hstack([[pairs.x_event, pairs.y_event] for pairs in design.samples]).T
        dims = "unit", "component"
        pm.modelcontext(None).add_coord("component", ["x", "y"])
        distributions.freund.censored_freund(
            "time",
            design.per_unit(rate),
            design.per_unit(after),
            event=pm.Data("time_event", event.astype("int32"), dims=dims),
            observed=pm.Data("time_data", times, dims=dims),
            dims=dims,
        )

    def checked_lives(self, sample: Pairs, parameters: Mapping[str, float]) -> dict[str, Fitted]:
        """The time to the first failure, and the survivor's further life."""
        first, gap = np.minimum(sample.x, sample.y), np.abs(sample.x - sample.y)
        has_failed = sample.x_event | sample.y_event
        rate, after = (partial(np.multiply, parameters[name]) for name in self.parameters)
        firsts = Fitted.right_censored(first, has_failed, lambda ages: 2 * rate(ages))
        if not has_failed.any():
            return {"among first failures": firsts}
        is_second = (sample.x_event & sample.y_event)[has_failed]
        seconds = Fitted.right_censored(gap[has_failed], is_second, after)
        return {"among first failures": firsts, "among second failures": seconds}

    def block_evidences(self, members: Array, fractions: Array) -> Array:
        first, second = (each.log_integrals(members) for each in self.curves(fractions).values())
        return first + second

    def curves(self, fractions: Array) -> dict[str, Curves]:
        priors = densities(self.priors, *self.parameters)
        found = freund_curves(list(self.samples.values()), fractions, *priors)
        return dict(zip(self.parameters, found, strict=True))

    def lives(self, group: int, margins: Mapping[str, Margin], draws: object) -> dict[str, Margin]:
        return exponential_lives(margins["rate"], 2)

    def finite_powers(self, name: str, samples: Sequence[Pairs]) -> tuple[float, float]:
        if name == "rate":
            return -sum(pairs.n_first_failures for pairs in samples), np.inf
        has_gap = any((pairs.x != pairs.y).any() for pairs in samples)
        return -sum(pairs.n_second_failures for pairs in samples), np.inf if has_gap else 0

    def describe(self) -> Description:
        subject, aside = "failure rates before and after a first failure", ""
        if self.tie:
            subject, aside = "failure rates before a first failure", "the rates after it are free"
        noun, lives = "rate of first failures", "A life is the time to a pair's first failure."
        wording = worded("rate", noun, subject, aside, "stays whole for longer", lives)
        return replace(super().describe(), wording=wording)

    def reference_need(self, sample: Pairs) -> str | None:
        if "rate" not in self.priors and not sample.n_first_failures:
            return "at least one failure"
        has_gap = sample.n_second_failures and (sample.x != sample.y).any()
        if "rate_after" not in self.priors and not has_gap:
            return "a pair in which both components failed, and some time after a first failure"
        return None

    def default_fractions(self) -> Array:
        return 1 / np.array([max(pairs.n_second_failures, 1) for pairs in self.samples.values()])

    def maximise(self, sample: Pairs) -> list[float]:
        return _rates([sample]).tolist()


def _rates(groups: Sequence[Pairs]) -> Array:
    """The maximum-likelihood rates before and after the first failure."""
    counts = np.sum([[p.n_first_failures, p.n_second_failures] for p in groups], axis=0)
    exposures = [[2 * np.minimum(p.x, p.y).sum(), np.abs(p.x - p.y).sum()] for p in groups]
    with np.errstate(divide="ignore", invalid="ignore"):
        return counts / np.sum(exposures, axis=0)
