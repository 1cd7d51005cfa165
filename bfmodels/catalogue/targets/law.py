"""Several laws as one, so that a hypothesis about a target can average over them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels.common.deferred import pt
from bfmodels.common.types import Array, Tensor
from bfmodels.laws.law import Law
from bfmodels.laws.numeric import noise_of


class OneOf(Law):
    """The parameter `law_index` is a place among `laws`. Its z has a standard deviation of one."""

    name = "any"
    shares = ("share_failed",)

    def __init__(self, laws: Sequence[Law], life: float) -> None:
        self.laws, self.life = list(laws), life
        self.priors = {name: prior for law in laws for name, prior in law.priors.items()}
        fixed = {law.dispersion for law in laws}
        self.dispersion = fixed.pop() if len(fixed) == 1 else None

    @property
    def parameters(self) -> tuple[str, ...]:
        return ("law_index", *self.priors)

    def log_pdf(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        scale = self.chosen(further["law_index"], [law.noise_sd for law in self.laws])
        return self._declared("log_pdf", z, dispersion, further) + pt.log(scale)

    def log_cdf(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        return self._declared("log_cdf", z, dispersion, further)

    def log_survival(self, z: Tensor, dispersion: Tensor, **further: Tensor) -> Tensor:
        return self._declared("log_survival", z, dispersion, further)

    @np.errstate(all="ignore")
    def quantile(self, p: Array, dispersion: Array, **further: Array) -> Array:
        each = [
            law.quantile(p, dispersion, **_own(law, further)) / law.noise_sd for law in self.laws
        ]
        return _selected(further["law_index"], each)

    def quantities(self, location: Array, dispersion: Array, **further: Array) -> dict[str, Array]:
        scores = (np.log(self.life) - location) / dispersion
        return {"share_failed": np.exp(self.exact(dispersion, **further).logcdf(scores))}

    def exact(self, dispersion: Array, **further: Array) -> "_Noises":
        each = [noise_of(law, dispersion=dispersion, **_own(law, further)) for law in self.laws]
        return _Noises(further["law_index"], each)

    @staticmethod
    def chosen(place: Tensor, values: Sequence[Tensor]) -> Tensor:
        """The one of `values` at this place, in PyTensor."""
        first, *others = (pt.as_tensor_variable(x).astype("float64") for x in values)
        for i, value in enumerate(others, 1):
            first = pt.switch(pt.eq(place, i), value, first)
        return first

    def _declared(self, method: str, z: Tensor, dispersion: Tensor, further: Any) -> Tensor:
        each = [
            getattr(law, method)(law.noise_sd * z, dispersion, **_own(law, further))
            for law in self.laws
        ]
        return self.chosen(further["law_index"], each)


@dataclass(frozen=True)
class _Noises:
    place: Array
    each: list[Any]

    def logpdf(self, noise: Array) -> Array:
        return self._evaluated("logpdf", noise)

    def logcdf(self, noise: Array) -> Array:
        return self._evaluated("logcdf", noise)

    def logsf(self, noise: Array) -> Array:
        return self._evaluated("logsf", noise)

    @np.errstate(all="ignore")
    def _evaluated(self, method: str, noise: Array) -> Array:
        return _selected(self.place, [getattr(own, method)(noise) for own in self.each])


def _selected(place: Array, values: list[Array]) -> Array:
    return np.select([place == i for i in range(len(values))], values, np.nan)


def _own(law: Law, further: dict[str, Any]) -> dict[str, Any]:
    return {name: further[name] for name in law.parameters}
