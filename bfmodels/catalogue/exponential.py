"""Kim, Kang and Kim, "Intrinsic Bayes Factors for Exponential Model Comparison with Censored
Data".
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bfmodels.common.types import Array
from bfmodels.contract.groups import Design, GroupStudy
from bfmodels.contract.study import MOST_TRAINING_FAILURES, Training
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.distributions.observed import lifetime_data
from bfmodels.exact import order_statistics, rates

if TYPE_CHECKING:
    import pymc as pm


class ExponentialRates(GroupStudy):
    """Which groups fail at the same constant rate? The hypotheses are all their partitions.

    Args:
        groups: Maps each group's name to its `Lifetimes`, or to a sequence of complete times.
        priors: A prior for `"rate"`. The default is the reference prior 1/rate.

    >>> import bfmodels as bf
    >>> result = bf.compare(bf.ExponentialRates(bf.datasets.leukaemia()), method="exact")
    >>> round(result.bf("control != 6-MP", "control = 6-MP"), 4)
    562.2135
    """

    _title = "Exponential rates"
    _parameters = ("rate",)
    _intrinsic_kinds = ("arithmetic", "median", "expected")

    def _add_variables(self, design: Design) -> None:
        from bfmodels.distributions.exponential import censored_exponential

        rate = self._block_parameter("rate", design, _rough_log_rate)
        censored_exponential("time", design.per_unit(rate), **lifetime_data(design.samples))

    @cached_property
    def _totals(self) -> tuple[Array, Array]:
        """Each group's failures, and the log of its total time on test."""
        counts = np.array([sample.n_failures for sample in self._samples])
        return counts, np.array([rates.log_sum(sample.times) for sample in self._samples])

    def _exact(self, fractions: Array) -> Array:
        members = self._space.members()
        return rates.log_pooled_evidence(members, *self._totals, fractions, self._density("rate"))

    def _reference_need(self, sample: Lifetimes) -> str | None:
        return "at least one failure" if not self._priors and not sample.n_failures else None

    def _default_fractions(self) -> Array:
        return 1 / np.maximum(self._totals[0], 1)

    def _maximise(self, sample: Lifetimes) -> list[float]:
        return [sample.n_failures / sample.times.sum()]

    def _statistics(self) -> dict[str, float]:
        if len(self._samples) != 2 or not self._totals[0].all():
            return {}
        is_exact = all(sample.is_type2 for sample in self._samples)
        name = "F-test P-value" if is_exact else "F-test P-value (approximate under this censoring)"
        return {name: rates.f_test_p_value(*self._totals)}

    def _why_not_intrinsic(self, kind: str) -> str | None:
        if reason := super()._why_not_intrinsic(kind):
            return reason
        if not all(sample.is_type2 for sample in self._samples):
            return "it needs complete or Type II censored groups"
        if self._totals[0].max() > MOST_TRAINING_FAILURES:
            return f"its limit is {MOST_TRAINING_FAILURES:,} failures a group"
        return None

    def _exact_correction(self, kind: str) -> float:
        if kind == "expected":
            log_ratio = np.diff(np.log(self._totals[0]) - self._totals[1])[0]
            first, second = self._samples
            return order_statistics.log_expected_factor(first, second, log_ratio)
        return rates.log_average(order_statistics.log_training_factors(*self._samples), kind)

    def _training(self, kind: str, size: int, rng: np.random.Generator) -> Training:
        tables = []
        for sample in self._samples:
            rank, time = np.arange(1.0, sample.n_failures + 1), sample.failures
            if kind == "expected":
                rank = rng.choice(rank, size)
                uniform = rng.beta(rank, sample.n - rank + 1)
                time = -np.log1p(-uniform) * np.exp(-_rough_log_rate([sample]))
            tables.append(np.column_stack([time, rank, np.full(rank.size, sample.n)]))
        return Training((tables[0], tables[1]), is_simulated=kind == "expected")

    def _training_model(self, groups: int) -> "pm.Model":
        import pymc as pm

        from bfmodels.distributions.exponential import order_statistic

        with pm.Model(model=None) as model:
            halves = pm.Data("halves", np.ones((groups, 3)))
            time, rank, n = halves[:, 0], halves[:, 1], halves[:, 2]
            centre = pm.math.log(rank.sum() / (n * time).sum())
            rate = pm.math.exp(centre + pm.Flat("log_rate_offset"))
            pm.Potential("training", order_statistic(time, rate, rank, n))
        return model


def _rough_log_rate(samples: Sequence[Lifetimes]) -> float:
    """The log of the maximum-likelihood rate."""
    log_times = np.log(np.concatenate([sample.times for sample in samples]))
    failures = sum(sample.n_failures for sample in samples)
    return np.log(failures) - log_times.max() - np.log(np.exp(log_times - log_times.max()).sum())
