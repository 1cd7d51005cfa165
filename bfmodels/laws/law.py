"""What a law of life must provide, and what it may."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from bfmodels import distributions
from bfmodels.common.deferred import pt
from bfmodels.common.types import Array, Tensor


class Law(ABC):
    """A distribution of lifetimes T, for `laws=`. Subclass it, and pass an instance.

    It is declared as the distribution of z = `noise_sd` · (log T − location) / dispersion, where
    the location takes in any covariates. Each method also gets the dispersion, and a keyword for
    each further parameter. All must work elementwise.

    Attributes:
        name: Its name in hypotheses and results.
        priors: Maps each further parameter to its default prior, which must be proper.
        signed: The further parameters that may be negative. The others are positive.
        shares: The further parameters that lie between 0 and 1.
        dispersion: Its value, if the law fixes it.
        noise_sd: The standard deviation of z. It makes the dispersion that of log T, as under the
            other laws, so that their shared prior means the same.
        has_power_tail: False only if the hazard stays far above 1/age at great ages. A flat
            location is then allowed even if every unit entered late.
        is_regular: Whether its posteriors always have one mode, and so need fewer draws.

    >>> import bfmodels as bf, numpy as np, pymc as pm
    >>> class LogLaplace(bf.Law):
    ...     name, noise_sd = "log-laplace", np.sqrt(2)
    ...     def log_pdf(self, z, dispersion):
    ...         return -abs(z) - np.log(2)
    ...     def log_survival(self, z, dispersion):
    ...         return pm.logcdf(pm.Laplace.dist(0, 1), -z)
    ...     def quantile(self, p, dispersion):
    ...         return np.sign(0.5 - p) * np.log(2 * np.minimum(p, 1 - p))
    >>> bf.LifetimeLaws(bf.datasets.cracks(), laws=["weibull", LogLaplace()]).hypotheses
    ['weibull', 'log-laplace']
    """

    name: str
    priors: Mapping[str, Any] = MappingProxyType({})
    signed: tuple[str, ...] = ()
    shares: tuple[str, ...] = ()
    dispersion: float | None = None
    noise_sd: float = 1.0
    has_power_tail: bool = True
    is_regular: bool = False

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the further parameters."""
        return tuple(self.priors)

    @abstractmethod
    def log_pdf(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        """The log density of z with all its constants, in PyTensor."""

    @abstractmethod
    def log_survival(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        """The log probability above z, in PyTensor."""

    def log_cdf(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        """The log probability below z. Override it to keep the far lower tail from rounding."""
        return pt.log1mexp(self.log_survival(z, dispersion, **further))

    def log_between(
        self, low: Tensor, high: Tensor, dispersion: Tensor, **further: Tensor
    ) -> Tensor:
        """The log probability between two z's. Override it where both tails would cancel."""

        def tails(z: Tensor) -> tuple[Tensor, Tensor]:
            below, above = (f(z, dispersion, **further) for f in (self.log_cdf, self.log_survival))
            return pt.minimum(below, 0), pt.minimum(above, 0)

        return distributions.censoring.log_between(tails(low), tails(high))

    @abstractmethod
    def quantile(self, p: Array, dispersion: Array, **further: Array) -> Array:
        """The z below which a share `p` lies, in NumPy. It is infinite if so many never fail."""

    def log_mean(self, dispersion: Array, **further: Array) -> Array | None:
        """The log of the mean life at a location of zero, in NumPy, for the row `mean_life`."""
        return None

    def shape(self, dispersion: Array, **further: Array) -> Array | None:
        """The law's usual shape parameter, in NumPy, for the row `shape`."""
        return None

    def quantities(self, location: Array, dispersion: Array, **further: Array) -> dict[str, Array]:
        """The law's own rows of `estimates()`, in NumPy. By default, the further parameters."""
        return further

    def exact(self, dispersion: Array, **further: Array) -> Any:
        """For `method="exact"`: the distribution of (log T − location) / dispersion.

        It needs `logpdf`, `logcdf` and `logsf`, as SciPy's frozen distributions have. It must share
        no code with the methods above, or a cross-check proves nothing.
        """
        return None

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"
