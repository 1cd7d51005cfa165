"""The laws that can be asked for by name, and those that are compared by default or as "all"."""

from bfmodels.laws import gamma, location_scale, modifiers
from bfmodels.laws.law import Law

PLAIN = [
    location_scale.Exponential(),
    location_scale.Weibull(),
    location_scale.InverseWeibull(),
    location_scale.Lognormal(),
    location_scale.Loglogistic(),
    gamma.Gamma(),
]
FORMS: list[type[modifiers.Modified]] = [modifiers.Cure, modifiers.Threshold, modifiers.Mixture]
_LAWS = [*PLAIN, gamma.GeneralizedGamma(), *(form(law) for form in FORMS for law in PLAIN)]
KNOWN: dict[str, Law] = {law.name: law for law in _LAWS}
# Released programs get their answers from these two, so neither list grows.
DEFAULT = ("exponential", "weibull", "inverse-weibull", "lognormal", "loglogistic")
ALL = (
    *DEFAULT,
    *("gamma", "generalized-gamma"),
    *("weibull-cure", "lognormal-cure", "weibull-threshold", "lognormal-threshold"),
    "weibull-mixture",
)
