"""A law's functions on NumPy arrays, for predictions, plots and maximum likelihood."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels import estimators
from bfmodels.common.deferred import pt
from bfmodels.common.types import Array, Tensor
from bfmodels.laws.law import Law


def noise_of(law: Law, **parameters: Array) -> Any:
    """The distribution of (log T − location) / dispersion, in the form of `Law.exact`.

    The exact route's is taken where there is one, since it loads no PyTensor.
    """
    return law.exact(**parameters) or DeclaredNoise(law, parameters)


def log_life(law: Law, share: float | Array, **parameters: Array) -> Array:
    """The log of the age by which this share fails, at a location of zero."""
    return parameters["dispersion"] * law.quantile(np.asarray(share), **parameters) / law.noise_sd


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
