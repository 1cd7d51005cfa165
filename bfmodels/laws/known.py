"""The laws that can be asked for by name, and those that are compared by default."""

from bfmodels.laws import gamma, location_scale
from bfmodels.laws.law import Law

_LAWS = [
    location_scale.Exponential(),
    location_scale.Weibull(),
    location_scale.InverseWeibull(),
    location_scale.Lognormal(),
    location_scale.Loglogistic(),
    gamma.Gamma(),
]
KNOWN: dict[str, Law] = {law.name: law for law in _LAWS}
# Released programs get their answers from these, so the list never grows.
DEFAULT = ("exponential", "weibull", "inverse-weibull", "lognormal", "loglogistic")
