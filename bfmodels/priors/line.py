"""A user's prior on a parameter that may have either sign: a location, or an effect."""

import inspect
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array, Tensor
from bfmodels.exact.density import LANDMARK_LEVELS, LineDensity, PriorDensity, line_density
from bfmodels.exact.numerics.quadrature import around
from bfmodels.priors import as_pymc
from bfmodels.priors.frozen import Frozen, is_foreign, translated
from bfmodels.priors.text import Call, parse

SUMMARY_LEVELS = np.array([0.5, 0.025, 0.975])
ONE_SIGMA = np.array([0.158655254, 0.841344746])  # Φ(−1) and Φ(1)
USUAL_RANGE = np.array([0.005, 0.995])  # a judgement: an estimate outside it is far from the prior
_LEAST_KEPT = 1e-6  # a judgement: a prior with less on one side contradicts that direction
# With PyMC's arguments: the degrees of freedom, the centre and the scale of a Student's t.
_STUDENTS: dict[str, Callable[..., tuple[float, float, float]]] = {
    "Normal": lambda mu=0, sigma=1: (math.inf, mu, sigma),
    "Cauchy": lambda alpha, beta: (1, alpha, beta),
    "StudentT": lambda nu, *, mu=0, sigma=1: (nu, mu, sigma),
}


class LinePrior:
    """Text, or a PyMC, SciPy or PreliZ distribution, as a prior on the whole line."""

    def __init__(self, given: Any) -> None:
        given = translated(given) if is_foreign(given) else given
        self._given = parse(given) if isinstance(given, str) else given
        if not (is_written := isinstance(self._given, Call | Frozen)):
            as_pymc.check(self._given)
        self._shown = self._given if is_written else as_pymc.describe(self._given)
        self.student = _as_student(self._shown)
        _ = self.density  # refuses a bad prior now

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("_given", "_shown", "student")}

    def __str__(self) -> str:
        return str(self._shown)

    @property
    def label(self) -> str:
        return str(self)

    @cached_property
    def density(self) -> PriorDensity:
        """The density of the parameter itself, not of its logarithm."""
        if self.student:
            return student_density(*self.student)
        if isinstance(law := self._given, Frozen):
            return line_density(law.signed_log_pdf, [law.quantiles()], *law.support())
        return as_pymc.signed_density_of(self._distribution)

    @cached_property
    def summary(self) -> dict[str, Any]:
        median, lower, upper = self.density.quantiles(SUMMARY_LEVELS).tolist()
        return {"built": str(self), "median": median, "lower": lower, "upper": upper}

    @property
    def width(self) -> float:
        return float(np.diff(self.density.quantiles(ONE_SIGMA))[0]) / 2

    def is_far_from(self, estimate: float) -> bool:
        low, high = self.density.quantiles(USUAL_RANGE)
        return math.isfinite(estimate) and not low <= estimate <= high

    def variable(self, name: str) -> Tensor:
        if isinstance(self._given, Frozen):
            return as_pymc.signed_law(name, self.density, self._given.quantiles)
        return as_pymc.copies(self._distribution, name, None)

    def log_widening(self, x: Array, factor: float) -> Array:
        """At each value, the log of a prior that is this much wider over this one."""
        return log_widening(self.density, x, factor)

    @cached_property
    def _distribution(self) -> Tensor:
        return as_pymc.build(self._given) if isinstance(self._given, Call) else self._given


class CutPrior(LinePrior):
    """A prior that is cut to one `side` of zero, 1 or −1, and renormalised."""

    def __init__(self, whole: LinePrior, side: int, subject: str) -> None:
        self._whole, self._side, self.student = whole, side, None
        if not self._log_mass_beyond(0.0) > math.log(_LEAST_KEPT):
            raise InputError(
                f"The prior {whole} for {subject} has next to no mass {self._where}, where its "
                "direction puts it. Turn the prior's sign, or the direction."
            )

    def __getstate__(self) -> dict[str, Any]:
        return {name: vars(self)[name] for name in ("_whole", "_side", "student")}

    def __str__(self) -> str:
        return f"{self._whole}, cut to {self._where}"

    @cached_property
    def density(self) -> PriorDensity:
        whole, side, log_kept = self._whole.density, self._side, self._log_mass_beyond(0.0)
        kept = math.exp(log_kept)
        start = 1 - kept if side > 0 else 0.0

        def quantiles(levels: Array) -> Array:
            return whole.quantiles(np.clip(start + kept * levels, 1e-300, 1 - 1e-16))

        ends = (
            (max(whole.lower, 0), whole.upper) if side > 0 else (whole.lower, min(whole.upper, 0))
        )
        return LineDensity(
            lambda x: np.where(side * x >= 0, whole.log_pdf(x) - log_kept, -np.inf),
            np.hstack([whole.landmarks, quantiles(LANDMARK_LEVELS)[None]]),
            *ends,
            log_quantiles=quantiles,
        )

    def variable(self, name: str) -> Tensor:
        return as_pymc.signed_law(name, self.density, self.density.quantiles)

    def log_widening(self, x: Array, factor: float) -> Array:
        """The whole prior is widened, and cut again."""
        [centre] = self._whole.density.quantiles(np.array([0.5]))
        gain = self._log_mass_beyond(centre - centre / factor) - self._log_mass_beyond(0.0)
        return self._whole.log_widening(x, factor) - gain

    @property
    def _where(self) -> str:
        return "above zero" if self._side > 0 else "below zero"

    def _log_mass_beyond(self, edge: float) -> float:
        ends = (edge, np.inf) if self._side > 0 else (-np.inf, edge)
        return float(self._whole.density.log_mass(*ends)[0])


def log_widening(density: PriorDensity, x: Array, factor: float) -> Array:
    """The log of the density stretched about its median, over the density itself."""
    [centre] = density.quantiles(np.array([0.5]))
    return density.log_pdf(centre + (x - centre) / factor) - density.log_pdf(x) - np.log(factor)


def student_density(freedom: float, centre: float, scale: float) -> PriorDensity:
    def log_pdf(x: Array) -> Array:
        squares = ((x - centre) / scale) ** 2
        if freedom == math.inf:
            return -squares / 2 - np.log(scale * np.sqrt(2 * np.pi))
        constant = -special.betaln(freedom / 2, 0.5) - np.log(scale * np.sqrt(freedom))
        return constant - (freedom + 1) / 2 * np.log1p(squares / freedom)

    def quantiles(levels: Array) -> Array:
        scores = special.ndtri(levels) if freedom == math.inf else special.stdtrit(freedom, levels)
        return centre + scale * np.where(levels == 0.5, 0, scores)

    return LineDensity(log_pdf, around(centre, scale), log_quantiles=quantiles)


def _as_student(call: Any) -> tuple[float, float, float] | None:
    if not isinstance(call, Call) or call.family not in _STUDENTS:
        return None
    try:
        inspect.signature(form := _STUDENTS[call.family]).bind(*call.args, **call.keywords)
    except TypeError:
        return None  # PyMC may know this form, or else says what is wrong with it
    freedom, centre, scale = values = form(*call.args, **call.keywords)
    is_numbers = all(isinstance(value, int | float) for value in values)
    if not (is_numbers and freedom > 0 and math.isfinite(centre) and 0 < scale < math.inf):
        raise InputError(f"The prior {call} needs a finite centre, and a positive, finite scale.")
    return values
