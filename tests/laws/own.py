"""Laws as a user would declare them, outside the package."""

from typing import ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special, stats

import bfmodels as bf


class WeibullCure(bf.Law):
    """Only a share of the units can ever fail. It has a third parameter and an exact route."""

    name = "cured"
    priors: ClassVar = {"susceptible": "Uniform(0, 1)"}
    noise_sd = np.pi / np.sqrt(6)

    def log_pdf(self, z, dispersion, susceptible):
        return pt.log(susceptible) + z - pt.exp(z)

    def log_survival(self, z, dispersion, susceptible):
        return pt.log1p(susceptible * pt.expm1(-pt.exp(z)))

    def quantile(self, p, dispersion, susceptible):
        return np.where(p < susceptible, np.log(-np.log1p(-p / susceptible)), np.inf)

    def exact(self, dispersion, susceptible):
        return _CuredNoise(susceptible)


class _CuredNoise:
    plain = stats.gumbel_l(scale=np.sqrt(6) / np.pi)

    def __init__(self, share):
        self.share = share

    def logpdf(self, x):
        return np.log(self.share) + self.plain.logpdf(x)

    def logcdf(self, x):
        return np.log(self.share) + self.plain.logcdf(x)

    def logsf(self, x):
        return np.log(1 - self.share + self.share * self.plain.sf(x))


class SinhArcsinh(bf.Law):
    """Jones and Pewsey's skewed normal, with a signed parameter and no exact route."""

    name = "skewed"
    priors: ClassVar = {"skew": "Normal(0.2, 0.5)"}
    signed = ("skew",)

    def log_pdf(self, z, dispersion, skew):
        x = pt.arcsinh(z) - skew
        return pm.logp(pm.Normal.dist(), pt.sinh(x)) + pt.log(pt.cosh(x)) - pt.log1p(z**2) / 2

    def log_survival(self, z, dispersion, skew):
        return pm.logcdf(pm.Normal.dist(), -pt.sinh(pt.arcsinh(z) - skew))

    def quantile(self, p, dispersion, skew):
        return np.sinh(np.arcsinh(special.ndtri(p)) + skew)


class Burr(bf.Law):
    """Burr's type XII. Its log density, as anyone would write it, cancels at a huge z."""

    name = "burr"
    priors: ClassVar = {"k": "LogNormal(0, 0.7)"}
    noise_sd = np.pi / np.sqrt(3)

    def log_pdf(self, z, dispersion, k):
        return pt.log(k) + z - (k + 1) * pt.softplus(z)

    def log_survival(self, z, dispersion, k):
        return -k * pt.softplus(z)

    def quantile(self, p, dispersion, k):
        return np.log((1 - p) ** (-1 / k) - 1)
