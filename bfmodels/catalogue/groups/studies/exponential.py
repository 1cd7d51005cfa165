"""Kim, Kang and Kim, "Intrinsic Bayes Factors for Exponential Model Comparison with Censored
Data".
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels import distributions
from bfmodels.catalogue.groups.blocks import WithCurves
from bfmodels.catalogue.groups.design import Design
from bfmodels.catalogue.groups.study import GroupStudy, worded
from bfmodels.common.deferred import pm
from bfmodels.common.types import Array
from bfmodels.contract.abilities import MOST_TRAINING_FAILURES, Fractional, Intrinsic
from bfmodels.contract.description import Description, ReportText
from bfmodels.contract.looks import rows_for
from bfmodels.data.counted import CountedRows
from bfmodels.data.facts import total_time_of
from bfmodels.data.lifetimes import Lifetimes, as_lifetimes, rows_of
from bfmodels.exact import order_statistics, rates
from bfmodels.exact.groups.censored import interval_rate_curve
from bfmodels.exact.groups.curves import Curves, by_quadrature, rate_curves
from bfmodels.exact.margins import Margin, exponential_lives
from bfmodels.hypotheses.spaces import Parts
from bfmodels.priors.prior import densities


class ExponentialRates(GroupStudy, WithCurves, Fractional, Intrinsic):
    """Which groups fail at the same constant rate? By default all partitions are compared.

    Args:
        groups: Maps each group's name to its `Lifetimes`, or to a sequence of complete times.
        priors: A prior for `"rate"`, which may be a function that builds a joint one; or for the
            `"ratio"` or `"spread"` of the rates. The default is the reference prior 1/rate.
        hypotheses: Chosen partitions and orders, such as "A = B" and "A < B".

    >>> import bfmodels as bf
    >>> result = bf.compare(bf.ExponentialRates(bf.datasets.leukaemia()), method="exact")
    >>> round(result.bf("control != 6-MP", "control = 6-MP"), 4)
    562.2135
    """

    title = "Exponential rates"
    report_text = ReportText(
        model="Lifetimes were modelled as exponential, with a constant failure rate in each group",
        citation="Kim, Kang and Kim",
        reference="Kim, D. H., Kang, S. G., and Kim, S. W. Intrinsic Bayes factors for exponential "
        "model comparison with censored data.",
        meanings={"rate": "A rate counts failures per unit of time."},
    )
    parameters = ("rate",)
    _takes_counts = True
    intrinsic_kinds = ("arithmetic", "median", "expected")
    misfit_advice = (
        "The rate may change with age, so give bf.LifetimeRegression (bfmodels regression) the "
        "group as a term."
    )

    def add_variables(self, design: Design) -> None:
        rate = design.per_unit(design.parameter("rate", _rough_log_rate))
        distributions.exponential.censored_exponential("time", rate, **design.data)

    def cumulative_hazard(self, ages: Array, parameters: Mapping[str, float]) -> Array:
        return parameters["rate"] * ages

    def as_sample(self, given: Any) -> Lifetimes:
        return as_lifetimes(given, may_fail_at_zero=True)

    def reference_need(self, sample: Lifetimes) -> str | None:
        if not sample.n_failures:
            return "at least one failure"
        return None if _has_lived(sample) else "a unit that is known to have lived"

    def maximise(self, sample: Lifetimes) -> list[float]:
        if _has_intervals(sample) and not self.reference_need(sample):
            return [np.exp(interval_rate_curve(rows_of(sample), 1.0).centre)]
        return [np.divide(sample.n_failures, total_time_of(sample) or 0)]

    def describe(self) -> Description:
        wording = worded("rate", "failure rate", "failure rates", lower="lasts longer")
        shown = replace(super().describe(), wording=wording)
        is_plain = not any(
            self.reference_need(s) or _has_intervals(s) for s in self.samples.values()
        )
        if len(self.samples) != 2 or not is_plain:
            return shown
        is_exact = all(sample.is_type2 for sample in self.samples.values())
        name = "F-test P-value" if is_exact else "F-test P-value (approximate under this censoring)"
        return replace(shown, statistics={name: rates.f_test_p_value(*self._totals)})

    def why_no_martingale(self, null: Parts, are_looks_at_failures: bool) -> str | None:
        each = list(map(rows_of, self.samples.values()))
        if type(self) is not ExponentialRates or self.tie != "ratio":
            return "that needs a prior on the ratio of two exponential rates"
        if self._regions[null[0] - 1].point is None:
            return "neither hypothesis fixes the ratio"
        if not all(rows.is_right_censored for rows in each):
            return "the data have intervals or late entry"
        last = max(rows.times.max(where=rows.event, initial=0) for rows in each)
        if any((rows.times[~rows.event] < last).any() for rows in each):
            return "some units were withdrawn before the last failure"
        return None if are_looks_at_failures else "some looks were not taken at failures"

    def log_evidences_by_look(self, looks: Array, starts: Mapping[str, Any]) -> Array | None:
        each = [
            (rows_for(own, starts[n]), starts[n]) for n, own in self.samples.items() if n in starts
        ]
        is_plain = type(self) is ExponentialRates and self.tie == "ratio"
        if not (is_plain and all(rows.is_right_censored for rows, _ in each)):
            return None
        times = looks[:, None]
        counts = np.array([(start + r.times <= times) @ (r.counts * r.event) for r, start in each])
        exposures = np.array([np.clip(times - start, 0, r.times) @ r.counts for r, start in each])
        logs = np.full((looks.size, self.space.size), np.nan)
        if (is_defined := counts.any(axis=0) & exposures.all(axis=0)).any():
            totals = counts[:, is_defined], np.log(exposures[:, is_defined])
            for part, region in enumerate(self._regions):
                place = region.log_intervals if region.point is None else np.log(region.point)
                logs[is_defined, part] = rates.log_ratio_evidences(
                    *totals, self.priors["ratio"].density, place
                )
        return logs

    @property
    def _regions(self) -> list[Any]:
        """Each hypothesis's, under a prior on the ratio."""
        return [constraint.region for constraint in getattr(self.space, "constraints", [])]

    def block_evidences(self, members: Array, fractions: Array) -> Array:
        return self.curves(fractions)["rate"].log_integrals(members)

    def curves(self, fractions: Array) -> dict[str, Curves]:
        samples, [prior] = self.samples.values(), densities(self.priors, "rate")
        if any(map(_has_intervals, samples)):
            return {
                "rate": by_quadrature(
                    list(map(interval_rate_curve, map(rows_of, samples), fractions)), prior
                )
            }
        return {"rate": rate_curves(*self._totals, fractions, prior)}

    def lives(self, group: int, margins: Mapping[str, Margin], draws: object) -> dict[str, Margin]:
        return exponential_lives(margins["rate"], 1)

    def finite_powers(self, name: str, samples: Sequence[Lifetimes]) -> tuple[float, float]:
        has_lived = any(map(_has_lived, samples))
        return -sum(sample.n_failures for sample in samples), np.inf if has_lived else 0

    def default_fractions(self) -> Array:
        return 1 / np.maximum(self._totals[0], 1)

    def why_not_intrinsic(self) -> str | None:
        if not all(sample.is_type2 for sample in self.samples.values()):
            return "it needs complete or Type II censored groups"
        if any(rows_of(sample).times.min() == 0 for sample in self.samples.values()):
            return "a failure at age zero makes no proper training sample"
        if self._totals[0].max() > MOST_TRAINING_FAILURES:
            return f"its limit is {MOST_TRAINING_FAILURES:,} failures a group"
        return None

    def exact_correction(self, kind: str) -> float:
        first, second = self.samples.values()
        if kind == "expected":
            log_ratio = np.diff(np.log(self._totals[0]) - self._totals[1])[0]
            return order_statistics.log_expected_factor(first, second, log_ratio)
        return rates.log_average(order_statistics.log_training_factors(first, second), kind)

    def training_halves(self, kind: str, size: int, rng: np.random.Generator) -> list[Array]:
        tables = []
        for sample in self.samples.values():
            rank, time = np.arange(1.0, sample.n_failures + 1), sample.failures
            if kind == "expected":
                rank = rng.choice(rank, size)
                uniform = rng.beta(rank, sample.n - rank + 1)
                time = -np.log1p(-uniform) * np.exp(-_rough_log_rate([rows_of(sample)]))
            tables.append(np.column_stack([time, rank, np.full(rank.size, sample.n)]))
        return tables

    def training_model(self, groups: int) -> "pm.Model":
        with pm.Model(model=None) as model:
            halves = pm.Data("halves", np.ones((groups, 3)))
            time, rank, n = halves[:, 0], halves[:, 1], halves[:, 2]
            centre = pm.math.log(rank.sum() / (n * time).sum())
            rate = pm.math.exp(centre + pm.Flat("log_rate_offset"))
            pm.Potential("training", distributions.exponential.order_statistic(time, rate, rank, n))
        return model

    @cached_property
    def _totals(self) -> tuple[Array, Array]:
        return self._counted()

    def _counted(self) -> tuple[Array, Array]:
        """Each group's failures, and the log of its total time on test."""
        each = list(map(rows_of, self.samples.values()))
        log_times = [rates.log_sum(rows.lower - rows.entry, rows.counts) for rows in each]
        return np.array([rows.n_failures for rows in each]), np.array(log_times)


def _has_intervals(sample: Lifetimes) -> bool:
    return bool(rows_of(sample).is_interval.any())


def _has_lived(sample: Lifetimes) -> bool:
    return bool((rows_of(sample).lower > rows_of(sample).entry).any())


def _rough_log_rate(samples: Sequence[CountedRows]) -> float:
    """The log of the maximum-likelihood rate, if there are no intervals."""
    times = np.concatenate([rows.times - rows.entry for rows in samples])
    total = (times / times.max()) @ np.concatenate([rows.counts for rows in samples])
    return np.log(sum(rows.n_failures for rows in samples)) - np.log(times.max()) - np.log(total)
