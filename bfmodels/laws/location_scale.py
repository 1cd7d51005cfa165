"""The five laws under which the noise of log life has the same shape at every dispersion."""

import numpy as np
from scipy import special

from bfmodels.common import extreme_value
from bfmodels.common.deferred import pm, pt
from bfmodels.common.types import Array, Tensor
from bfmodels.exact.laws import noises
from bfmodels.laws.law import Law


class Weibull(Law):
    name = "weibull"
    noise_sd = np.pi / np.sqrt(6)
    has_power_tail = False
    is_regular = True

    def log_pdf(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        return extreme_value.log_pdf(z)

    def log_survival(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        return extreme_value.log_survival(z)

    def log_cdf(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        return extreme_value.log_cdf(z)

    def quantile(self, p: Array, dispersion: Array, **_: Array) -> Array:
        return np.log(-np.log1p(-p))

    def log_mean(self, dispersion: Array, **_: Array) -> Array:
        return special.gammaln(1 + dispersion / self.noise_sd)

    def shape(self, dispersion: Array, **_: Array) -> Array:
        return self.noise_sd / dispersion

    def exact(self, dispersion: Array, **_: Array) -> noises.Noise:
        return noises.SMALLEST_EXTREME_VALUE


class Exponential(Weibull):
    name = "exponential"
    dispersion = Weibull.noise_sd


class InverseWeibull(Law):
    name = "inverse-weibull"
    noise_sd = np.pi / np.sqrt(6)
    is_regular = True

    def log_pdf(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        return extreme_value.log_pdf(-z)

    def log_survival(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        return extreme_value.log_cdf(-z)

    def log_cdf(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        return extreme_value.log_survival(-z)

    def quantile(self, p: Array, dispersion: Array, **_: Array) -> Array:
        return -np.log(-np.log(p))

    def log_mean(self, dispersion: Array, **_: Array) -> Array:
        return _log_gamma_above_zero(1 - dispersion / self.noise_sd)

    def shape(self, dispersion: Array, **_: Array) -> Array:
        return self.noise_sd / dispersion

    def exact(self, dispersion: Array, **_: Array) -> noises.Noise:
        return noises.LARGEST_EXTREME_VALUE


class Lognormal(Law):
    name = "lognormal"
    has_power_tail = False
    is_regular = True

    def log_pdf(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        return -0.5 * z**2 - 0.5 * np.log(2 * np.pi)

    def log_survival(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        return self.log_cdf(-z, dispersion)

    def log_cdf(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        return pm.distributions.dist_math.normal_lcdf(0, 1, z)

    def quantile(self, p: Array, dispersion: Array, **_: Array) -> Array:
        return special.ndtri(p)

    def log_mean(self, dispersion: Array, **_: Array) -> Array:
        return dispersion**2 / 2

    def exact(self, dispersion: Array, **_: Array) -> noises.Noise:
        return noises.NORMAL


class Loglogistic(Law):
    name = "loglogistic"
    noise_sd = np.pi / np.sqrt(3)
    is_regular = True

    def log_pdf(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        return z - 2 * pt.softplus(z)

    def log_survival(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        return -pt.softplus(z)

    def log_cdf(self, z: Tensor, dispersion: Tensor, **_: Tensor) -> Tensor:
        return -pt.softplus(-z)

    def quantile(self, p: Array, dispersion: Array, **_: Array) -> Array:
        return special.logit(p)

    def log_mean(self, dispersion: Array, **_: Array) -> Array:
        scale = dispersion / self.noise_sd
        return special.gammaln(1 + scale) + _log_gamma_above_zero(1 - scale)

    def shape(self, dispersion: Array, **_: Array) -> Array:
        return self.noise_sd / dispersion

    def exact(self, dispersion: Array, **_: Array) -> noises.Noise:
        return noises.LOGISTIC


def _log_gamma_above_zero(x: Array) -> Array:
    return np.where(x > 0, special.gammaln(x), np.inf)
