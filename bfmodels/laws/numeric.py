"""A law's functions on NumPy arrays, for predictions, plots and maximum likelihood."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels import estimators
from bfmodels.common.deferred import pt
from bfmodels.common.types import Array, Tensor
from bfmodels.laws.law import Law

_LEAST_LOG_SURVIVAL = -15.0  # one less that survival still has nine digits


def noise_of(law: Law, **parameters: Array) -> Any:
    """The distribution of (log T − location) / dispersion, in the form of `Law.exact`.

    The exact route's is taken where there is one, since it loads no PyTensor.
    """
    return law.exact(**parameters) or DeclaredNoise(law, parameters)


def log_life(law: Law, share: float | Array, **parameters: Array) -> Array:
    """The log of the age by which this share fails, at a location of zero."""
    return parameters["dispersion"] * law.quantile(np.asarray(share), **parameters) / law.noise_sd


def log_life_after(law: Law, share: float, start: Array, parameters: Mapping[str, Array]) -> Array:
    """`log_life` among the units that reach the log age `start`, for each draw."""
    dispersion = parameters["dispersion"]
    wanted = noise_of(law, **parameters).logsf(start / dispersion) + np.log1p(-share)
    logs = log_life(law, -np.expm1(np.maximum(wanted, _LEAST_LOG_SURVIVAL)), **parameters)
    if (is_far := wanted < _LEAST_LOG_SURVIVAL).any():
        # The share that has failed rounds to 1, so the log of the step from `start` is bisected.
        noise = noise_of(law, **{name: x[is_far] for name, x in parameters.items()})
        low, width = np.full(is_far.sum(), -30.0), 37.0
        for _ in range(32):
            width /= 2
            ages = start[is_far] + np.exp(low + width)
            low += np.where(noise.logsf(ages / dispersion[is_far]) > wanted[is_far], width, 0)
        logs[is_far] = start[is_far] + np.exp(low)
    return logs


@dataclass(frozen=True)
class DeclaredNoise:
    """Evaluates the PyTensor functions that a law declares."""

    law: Law
    parameters: Mapping[str, Array]

    def logpdf(self, noise: Array) -> Array:
        return self._evaluated(self.law.log_pdf, noise) + np.log(self.law.noise_sd)

    def logcdf(self, noise: Array) -> Array:
        return self._evaluated(self.law.log_cdf, noise)

    def logsf(self, noise: Array) -> Array:
        return self._evaluated(self.law.log_survival, noise)

    def _evaluated(self, function: Callable[..., Tensor], noise: Array) -> Array:
        z, *values = (
            pt.constant(np.array(x, dtype=float), dtype="float64")
            for x in (self.law.noise_sd * noise, *self.parameters.values())
        )
        graph = function(z, **dict(zip(self.parameters, values, strict=True)))
        return np.asarray(estimators.translate([graph], {})[0])
