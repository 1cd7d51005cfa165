"""Evidence for Weibull and inverse Weibull samples that share a shape (Kang).

With t = sign · log x, both have the cumulative hazard exp(β(t − τ)) in t, where τ = sign · log η.
The sign is 1 for the Weibull and −1 for the inverse Weibull, for which censoring has no formula.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import optimize, special

from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows, distinct
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.groups.curves import Curve, log_block_integrals
from bfmodels.exact.numerics.interpolant import Interpolant
from bfmodels.exact.numerics.quadrature import around

_CHUNK = 2**18
_SPANS = np.array([2.5, 5, 10, 20, 60, 200])


class ShapeLikelihood:
    """One group's likelihood as a function of log β, with the scale integrated out."""

    def __init__(self, sample: CountedRows, sign: int) -> None:
        t = sign * np.log(sample.times)
        self.sign, self.origin, self.failures = sign, t.max(), sample.n_failures
        # Measured from the largest t, no exponential below can overflow.
        self.offsets, self.repeats = distinct(t - self.origin, sample.counts)
        failed, counts = t[sample.event], sample.counts[sample.event]
        self.failure_offsets = float((failed - self.origin) @ counts)
        self.log_jacobian = -sign * float(failed @ counts)

    def log_hazard_sum(self, shape: Array) -> Array:
        flat, rows = shape.ravel(), max(1, _CHUNK // self.offsets.size)
        # The floor changes no sum, and keeps exp off its slow path for tiny results.
        sums = [
            self.repeats @ np.exp(np.maximum(np.outer(self.offsets, flat[i : i + rows]), -300))
            for i in range(0, flat.size, rows)
        ]
        return np.log(np.concatenate(sums)).reshape(shape.shape)

    def __call__(
        self, log_shape: Array, fraction: float, scale_prior: PriorDensity | None
    ) -> Array:
        shape, count = np.exp(np.clip(log_shape, -600, 600)), fraction * self.failures
        log_sum = np.log(fraction) + self.log_hazard_sum(shape)
        outside = count * log_shape + fraction * (shape * self.failure_offsets + self.log_jacobian)
        if scale_prior is None:
            return outside + special.gammaln(count) - count * log_sum - log_shape
        inner = self.over_scale(shape.ravel(), log_sum.ravel(), count, scale_prior)
        return outside + inner.reshape(shape.shape)

    def curve(self, fraction: float, scale_prior: PriorDensity | None) -> Curve:
        has_spread = self.failures > 1 and self.failure_offsets < 0
        centre = np.log(self.maximise()[0]) if has_spread else 0.0
        count = fraction * self.failures
        width, far = 0.8 * max(count, 1) ** -0.5, 600 * 4.0 ** np.arange(8)
        near = np.hstack([around(centre, width)[0, 2:-2], centre + _SPANS, centre - _SPANS])
        edges = np.hstack([near.clip(-600, 600), far, -far])
        quick = Interpolant(lambda u: self(u, fraction, scale_prior), edges, 2e-9)
        return Curve(quick, centre, width, count - 1 if scale_prior is None else count)

    def over_scale(
        self, shape: Array, log_sum: Array, count: float, prior: PriorDensity, power: int = 0
    ) -> Array:
        """`power` tilts the integrand by that power of the scale."""
        # The variable is log η less a data value, so that a narrow peak lies near zero, where
        # floats are dense.
        centre = self.sign * self.origin

        def log_f(offset: Array, row: Array) -> Array:
            z = -self.sign * shape[row, None] * offset
            return count * z - np.exp(z + log_sum[row, None]) + power * (offset + centre)

        at_least_one = max(count, 1)
        peak = self.sign * (log_sum - np.log(at_least_one)) / shape
        return prior.log_mean_of(log_f, [around(peak, at_least_one**-0.5 / shape)], origin=centre)

    def maximise(self) -> tuple[float, float]:
        """The maximum-likelihood shape and scale. Needs two distinct failure times."""

        def score(log_shape: float) -> float:
            weights = self.repeats * np.exp(np.exp(log_shape) * self.offsets)
            mean = weights @ self.offsets / weights.sum()
            return np.exp(-log_shape) + self.failure_offsets / self.failures - mean

        shape = np.exp(optimize.brentq(score, -50, 50, xtol=1e-14))
        log_sum = self.log_hazard_sum(np.array([shape]))[0]
        tau = self.origin + (log_sum - np.log(self.failures)) / shape
        return float(shape), float(np.exp(self.sign * tau))


def log_shared_shape_evidence(
    groups: Sequence[ShapeLikelihood],
    members: Array,
    fractions: Array,
    shape_prior: PriorDensity | None,
    scale_prior: PriorDensity | None,
) -> Array:
    """The log evidence of each block of groups with one shape; `members` is blocks by groups."""
    # A rough shape: the largest of r values of t lies about (0.58 + log r) / β above their mean.
    lead = sum(g.failures * (0.58 + np.log(max(g.failures, 1))) for g in groups)
    spread = -sum(group.failure_offsets for group in groups)
    count = np.mean(fractions * [group.failures for group in groups])
    peak = around(np.log(lead / spread) if spread > 0 else 0.0, max(count, 1) ** -0.5)
    functions = [
        partial(group, fraction=fraction, scale_prior=scale_prior)
        for group, fraction in zip(groups, fractions, strict=True)
    ]
    return log_block_integrals(functions, members, shape_prior, peak)
