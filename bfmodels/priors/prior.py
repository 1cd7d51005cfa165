"""A user's prior on a positive parameter, for both routes: a density, and a model variable."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.order import Order
from bfmodels.common.types import Array, Tensor
from bfmodels.exact.density import PriorDensity
from bfmodels.priors import as_pymc
from bfmodels.priors.families import by_keywords, known_density
from bfmodels.priors.frozen import Frozen, is_foreign, translated
from bfmodels.priors.joint import JointPrior
from bfmodels.priors.line import ONE_SIGMA, SUMMARY_LEVELS, USUAL_RANGE, LinePrior
from bfmodels.priors.text import Call, parse

# Intervals of the parameter's logarithm. The two outermost bounds may be symbolic.
LogIntervals = Sequence[tuple[Tensor, Tensor]]
WHOLE_LINE = ((-math.inf, math.inf),)
_WHOLE = 1e-8  # a judgement: a log mass this near zero is quadrature's rounding


class Prior:
    """Text, or a PyMC, SciPy or PreliZ distribution, as a prior on a positive parameter.

    PyMC loads only for a model, or for a family that `families` lacks.
    """

    def __init__(self, given: Any) -> None:
        given = translated(given) if is_foreign(given) else given
        self._given = parse(given) if isinstance(given, str) else given
        if not math.isfinite(self.density.log_kept):
            raise InputError(
                f"The prior {self} has no mass above zero, where the parameter lies. Check its "
                "arguments."
            )

    @cached_property
    def density(self) -> PriorDensity:
        if isinstance(self._given, Frozen):
            return self._given.density()
        if isinstance(self._given, Call) and (known := known_density(self._given)):
            return known
        as_pymc.check(distribution := self._distribution)
        return as_pymc.density_of(distribution)

    def __getstate__(self) -> dict[str, Any]:
        # For a process pool: a density holds closures, and is quickly made again.
        return {"_given": self._given}

    def __str__(self) -> str:
        is_written = isinstance(self._given, Call | Frozen)
        return str(self._given if is_written else as_pymc.describe(self._given))

    @property
    def label(self) -> str:
        return f"{self}{self._adjustment}"

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The prior as it was really built, so that a mistaken parameter shows."""
        built = by_keywords(self._given) if isinstance(self._given, Call) else None
        is_frozen = isinstance(self._given, Frozen)
        built = built or (self._given if is_frozen else as_pymc.describe(self._distribution))
        logs = self.density.quantiles(SUMMARY_LEVELS)
        median, lower, upper = np.exp(np.minimum(logs, 709)).tolist()
        text = f"{built}{self._adjustment}"
        return {"built": text, "median": median, "lower": lower, "upper": upper}

    @property
    def has_atoms(self) -> bool:
        return bool(self.density.atoms.size)

    def is_far_from(self, estimate: float) -> bool:
        """Whether a usable estimate lies outside the prior's central 99%."""
        low, high = self._usual_range
        return 0 < estimate < math.inf and not low <= math.log(estimate) <= high

    @cached_property
    def _usual_range(self) -> Array:
        return self.density.quantiles(USUAL_RANGE)

    @property
    def _adjustment(self) -> str:
        if abs(self.density.log_kept) < _WHOLE:
            return ""
        is_cut = self.density.log_kept < 0 and self.density.lower == -math.inf
        return ", truncated at zero" if is_cut else ", renormalised"

    @property
    def width(self) -> float:
        """Half the central 68% interval of the logarithm: sigma, for a LogNormal."""
        low, high = self.density.quantiles(ONE_SIGMA)
        return float(high - low) / 2

    @cached_property
    def _distribution(self) -> Tensor:
        return as_pymc.build(self._given) if isinstance(self._given, Call) else self._given

    def variable(self, name: str, dims: str | None = None, order: Order | None = None) -> Tensor:
        """Independent copies of the prior in the model that is being built, cut to any `order`."""
        is_frozen = isinstance(self._given, Frozen)
        if order or is_frozen or as_pymc.reaches_below_zero(self._distribution):
            whole = self.within_support(WHOLE_LINE)
            return self.restricted(name, whole, 0.0, dims=dims, order=order)
        return as_pymc.copies(self._distribution, name, dims)

    def within_support(self, intervals: LogIntervals) -> LogIntervals:
        if self.has_atoms:  # they may lie outside the continuous part
            return intervals
        lower, upper = self.density.lower, self.density.upper
        clipped = [(float(max(low, lower)), float(min(high, upper))) for low, high in intervals]
        return [(low, high) for low, high in clipped if low < high]

    def restricted(
        self,
        name: str,
        intervals: LogIntervals,
        log_mass: float,
        *,
        dims: str | None = None,
        log_tilt: Callable[[Array], Array] | None = None,
        order: Order | None = None,
    ) -> Tensor:
        """The prior on these intervals, over exp(`log_mass`). `log_tilt` weights forward draws."""
        return as_pymc.confined(
            self._distribution, self.density, name, intervals, log_mass, dims, log_tilt, order
        )


def read_priors(
    priors: Any, names: Sequence[str], joint: Sequence[str] = (), signed: Sequence[str] = ()
) -> dict[str, Any]:
    """The user's `priors=` as a checked prior for each of `names` that was given one.

    Those in `joint` may have a function for a prior, and those in `signed` may be negative.
    """
    if priors is None:
        return {}
    if not isinstance(priors, Mapping):
        raise InputError(
            f"priors must map parameter names ({listing(names)}) to priors, as in "
            f"{{{[*names, 'rate'][0]!r}: 'Gamma(alpha=2, beta=1)'}}."
        )
    if unknown := [name for name in priors if name not in names]:
        raise InputError(f"Unknown prior name {listing(unknown)}. Choose from {listing(names)}.")
    given = [name for name in names if priors.get(name) is not None]
    return {name: as_prior(priors[name], name in joint, name in signed) for name in given}


def as_prior(given: Any, may_be_joint: bool = False, is_signed: bool = False) -> Any:
    # SciPy's unfrozen families and PyMC's classes can be called too.
    is_function = callable(given) and not (is_foreign(given) or isinstance(given, type))
    if not (is_function or isinstance(given, JointPrior)):
        kind = LinePrior if is_signed else Prior
        return given if isinstance(given, kind) else kind(given)
    if not may_be_joint:
        raise InputError(
            "A function can only be the joint prior of a parameter that each group has. Here, give "
            "one distribution, such as 'LogNormal(mu=0, sigma=0.5)'."
        )
    return given if isinstance(given, JointPrior) else JointPrior(given)


def densities(priors: Mapping[str, Prior], *names: str) -> list[PriorDensity | None]:
    """The named priors' densities for the exact route, with None for a reference prior."""
    return [priors[name].density if name in priors else None for name in names]
