"""Laws made from a plain one: with a share that never fails, a threshold, or two kinds of unit.

Each keeps the location and the dispersion of the plain law inside it.
"""

from types import MappingProxyType

import numpy as np
from scipy import special

from bfmodels import estimators
from bfmodels.common.deferred import pt
from bfmodels.common.types import Array, Tensor
from bfmodels.exact.laws.modified import (
    MOST_DELAYED_DISPERSION,
    CuredNoise,
    DelayedNoise,
    MixedNoise,
)
from bfmodels.laws.law import Law
from bfmodels.laws.numeric import log_life

# Without a bound, one kind would shrink onto a tie in rounded times. See Hathaway, "A constrained
# formulation of maximum-likelihood estimation for normal mixture distributions".
MOST_DISPERSION_RATIO = 10.0
SEPARATION_SIGMA = 2.0
_BISECTIONS = 48
# A model also gives a threshold as its gap, in log age, below the z of the first failure. That gap
# may be far smaller than the rounding of an age.
GAP, FIRST = "gap", "first_z"


class Modified(Law):
    """`form` ends its name."""

    form: str

    def __init__(self, plain: Law) -> None:
        self.plain, self.name = plain, f"{plain.name}-{self.form}"
        self.dispersion, self.noise_sd = plain.dispersion, plain.noise_sd
        self.has_power_tail = plain.has_power_tail

    def log_median(self, dispersion: Array) -> Array:
        """That of the plain law, at a location of zero."""
        return log_life(self.plain, 0.5, dispersion=dispersion)

    def symbolic_log_median(self, dispersion: Tensor) -> Tensor:
        """`log_median` in PyTensor. Under most laws it is a multiple of the dispersion."""
        at_one, at_two = self.log_median(np.array([1.0, 2.0]))
        if at_two == 2 * at_one:
            return at_one * dispersion
        return estimators.Special(self.log_median)(dispersion)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.plain!r})"


class Cure(Modified):
    """Only the share `susceptible` of the units can ever fail."""

    form = "cure"
    priors = MappingProxyType({"susceptible": "Uniform(0, 1)"})
    shares = ("susceptible",)

    def log_pdf(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        return pt.log(further["susceptible"]) + self.plain.log_pdf(z, dispersion)

    def log_cdf(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        return pt.log(further["susceptible"]) + self.plain.log_cdf(z, dispersion)

    def log_survival(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        return _log_blend(further["susceptible"], self.plain.log_survival(z, dispersion), 0.0)

    def log_between(
        self, low: Tensor, high: Tensor, dispersion: Tensor, **further: Tensor
    ) -> Tensor:
        return pt.log(further["susceptible"]) + self.plain.log_between(low, high, dispersion)

    @np.errstate(all="ignore")
    def quantile(self, p: Array, dispersion: Array, **further: Array) -> Array:
        among = p / further["susceptible"]
        return np.where(among < 1, self.plain.quantile(among, dispersion), np.inf)

    def log_mean(self, dispersion: Array, **further: Array) -> Array:
        return np.full_like(dispersion, np.inf)

    def shape(self, dispersion: Array, **further: Array) -> Array | None:
        return self.plain.shape(dispersion)

    def quantities(self, location: Array, dispersion: Array, **further: Array) -> dict[str, Array]:
        median = np.exp(location + self.log_median(dispersion))
        return further | {"median_life[susceptible units]": median}

    def exact(self, dispersion: Array, **further: Array) -> CuredNoise:
        return CuredNoise(self.plain.exact(dispersion), further["susceptible"])


class Threshold(Modified):
    """Life is a threshold plus a plain life. The parameter is its share of the median life."""

    form = "threshold"
    priors = MappingProxyType({"threshold": "Uniform(0, 1)"})
    shares = ("threshold",)

    def log_pdf(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        is_past, own, log_left = self._after(z, dispersion, further)
        is_past &= dispersion < MOST_DELAYED_DISPERSION
        return pt.switch(is_past, self.plain.log_pdf(own, dispersion) - log_left, -np.inf)

    def log_cdf(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        is_past, own, _ = self._after(z, dispersion, further)
        return pt.switch(is_past, self.plain.log_cdf(own, dispersion), -np.inf)

    def log_survival(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        is_past, own, _ = self._after(z, dispersion, further)
        return pt.switch(is_past, self.plain.log_survival(own, dispersion), 0.0)

    def quantile(self, p: Array, dispersion: Array, **further: Array) -> Array:
        rest = log_life(self.plain, p, dispersion=dispersion)
        total = np.logaddexp(self._log_threshold(dispersion, further), rest)
        return self.noise_sd * total / dispersion

    def log_mean(self, dispersion: Array, **further: Array) -> Array:
        rest = np.asarray(self.plain.log_mean(dispersion))
        return np.logaddexp(self._log_threshold(dispersion, further), rest)

    def shape(self, dispersion: Array, **further: Array) -> Array | None:
        return self.plain.shape(dispersion)

    def quantities(self, location: Array, dispersion: Array, **further: Array) -> dict[str, Array]:
        return {"threshold": np.exp(location + self._log_threshold(dispersion, further))}

    def exact(self, dispersion: Array, **further: Array) -> DelayedNoise:
        log_threshold = self._log_threshold(dispersion, further)
        return DelayedNoise(self.plain.exact(dispersion), dispersion, log_threshold)

    def _log_threshold(self, dispersion: Array, further: dict[str, Array]) -> Array:
        return self.log_median(dispersion) + special.logit(further["threshold"])

    def _after(
        self, z: Tensor, dispersion: Tensor, further: dict[str, Tensor]
    ) -> tuple[Tensor, ...]:
        """Whether an age is past the threshold; the z of what is left; and its log share of it."""
        if GAP in further:
            log_ratio = (further[FIRST] - z) * (dispersion / self.noise_sd) - further[GAP]
        else:
            log_odds = pt.log(further["threshold"]) - pt.log1p(-further["threshold"])
            log_ratio = self.symbolic_log_median(dispersion) + log_odds
            log_ratio = log_ratio - z * (dispersion / self.noise_sd)
        log_left = pt.log(-pt.expm1(pt.minimum(log_ratio, -1e-300)))
        return log_ratio < 0, z + log_left * (self.noise_sd / dispersion), log_left


class Mixture(Modified):
    """Two kinds of unit. The early kind has the lower median, and the location and the dispersion.

    `separation` is the log of the medians' ratio. `dispersion_ratio`, late over early, has no prior
    of its own: each kind's dispersion has the dispersion's.
    """

    form = "mixture"
    priors = MappingProxyType(
        {"early_share": "Uniform(0, 1)", "separation": f"HalfNormal(sigma={SEPARATION_SIGMA:g})"}
    )
    shares = ("early_share",)

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*self.priors, "dispersion_ratio") if self.dispersion is None else (*self.priors,)

    def log_pdf(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        late = self.plain.log_pdf(*self._late([z], dispersion, further))
        late = late - pt.log(further.get("dispersion_ratio", 1.0))
        return _log_blend(further["early_share"], self.plain.log_pdf(z, dispersion), late)

    def log_cdf(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        late = self.plain.log_cdf(*self._late([z], dispersion, further))
        return _log_blend(further["early_share"], self.plain.log_cdf(z, dispersion), late)

    def log_survival(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        late = self.plain.log_survival(*self._late([z], dispersion, further))
        return _log_blend(further["early_share"], self.plain.log_survival(z, dispersion), late)

    def log_between(
        self, low: Tensor, high: Tensor, dispersion: Tensor, **further: Tensor
    ) -> Tensor:
        early = self.plain.log_between(low, high, dispersion)
        late = self.plain.log_between(*self._late([low, high], dispersion, further))
        return _log_blend(further["early_share"], early, late)

    @np.errstate(all="ignore")
    def quantile(self, p: Array, dispersion: Array, **further: Array) -> Array:
        """By bisection, between the two kinds' own quantiles."""
        offset, late_dispersion = self._late_parameters(dispersion, further)
        early = log_life(self.plain, p, dispersion=dispersion) / dispersion
        late = (offset + log_life(self.plain, p, dispersion=late_dispersion)) / dispersion
        low, high = np.minimum(early, late), np.maximum(early, late)
        noise, log_p = self.exact(dispersion, **further), np.log1p(-p)
        for _ in range(_BISECTIONS):
            is_short = noise.logsf(middle := low / 2 + high / 2) > log_p
            low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
        return self.noise_sd * high

    def log_mean(self, dispersion: Array, **further: Array) -> Array:
        offset, late_dispersion = self._late_parameters(dispersion, further)
        early, late = (np.asarray(self.plain.log_mean(x)) for x in (dispersion, late_dispersion))
        share = further["early_share"]
        return np.logaddexp(np.log(share) + early, np.log1p(-share) + offset + late)

    def quantities(self, location: Array, dispersion: Array, **further: Array) -> dict[str, Array]:
        early = location + self.log_median(dispersion)
        kinds = {
            "the early kind": (early, dispersion),
            "the late kind": (
                early + further["separation"],
                self._late_parameters(dispersion, further)[1],
            ),
        }
        found = {"early_share": further["early_share"]}
        for kind, (log_median, own) in kinds.items():
            found |= {f"median_life[{kind}]": np.exp(log_median), f"dispersion[{kind}]": own}
            if (shape := self.plain.shape(own)) is not None:
                found[f"shape[{kind}]"] = shape
        return found

    def exact(self, dispersion: Array, **further: Array) -> MixedNoise:
        offset, late_dispersion = self._late_parameters(dispersion, further)
        kinds = self.plain.exact(dispersion), self.plain.exact(late_dispersion)
        ratio = late_dispersion / dispersion
        return MixedNoise(*kinds, further["early_share"], offset / dispersion, ratio)

    def symbolic_offset(self, dispersion: Tensor, further: dict[str, Tensor]) -> Tensor:
        """The late kind's location less the early kind's, in PyTensor."""
        late = self.symbolic_log_median(dispersion * further.get("dispersion_ratio", 1.0))
        return self.symbolic_log_median(dispersion) + further["separation"] - late

    def _late_parameters(self, dispersion: Array, further: dict[str, Array]) -> tuple[Array, Array]:
        """The late kind's location, less the early kind's; and its dispersion."""
        late = dispersion * further.get("dispersion_ratio", 1.0)
        return self.log_median(dispersion) + further["separation"] - self.log_median(late), late

    def _late(
        self, places: list[Tensor], dispersion: Tensor, further: dict[str, Tensor]
    ) -> list[Tensor]:
        """The late kind's z at each of these, and then its dispersion."""
        ratio = further.get("dispersion_ratio", 1.0)
        offset = self.noise_sd * self.symbolic_offset(dispersion, further) / dispersion
        return [*((z - offset) / ratio for z in places), dispersion * ratio]


def _log_blend(share: Tensor, first: Tensor, second: Tensor) -> Tensor:
    """log(share · exp(first) + (1 − share) · exp(second))."""
    a, b = pt.log(share) + first, pt.log1p(-share) + second
    larger = pt.maximum(a, b)
    # The floor keeps two impossible terms from giving NaN.
    return larger + pt.log1p(pt.exp(pt.minimum(a, b) - pt.maximum(larger, -1e300)))
