"""Does a model fit? Its failures are counted in cells of its own cumulative hazard.

This is the chi-square test of Akritas ("Pearson-type goodness-of-fit tests: the univariate case")
and Hjort ("Goodness of fit tests in models for life history data based on cumulative hazard
rates"). It is taken as a likelihood ratio, which serves for intervals too. No degree of freedom is
subtracted for the parameters, so it errs on the side of the model.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from bfmodels.checks.residuals import Fitted, Residuals, poisson_deviance
from bfmodels.checks.rounding import most_tied, unrounded
from bfmodels.common.text import figure
from bfmodels.common.types import Array

# Judgements. "Conclusions" in docs/validation.md measures their false alarms and their power.
LEVEL = 0.03  # for all the tests together, by Bonferroni's rule
_LEAST_FAILURES = 6  # seen or expected; with fewer, no check applies
# Shares of the expected failures, at which cells end. Coarse cells find a trend, and fine ones a
# late start or a late halt.
_COARSE, _FINE = (0.2, 0.8), (0.02, 0.08, 0.2, 0.4, 0.6, 0.8, 0.92, 0.98)
_PLAIN_GAP = 9.0  # the deviance of three standard errors
_LEAST_TIED = 8  # failures in one step, for its rounding to matter
_SAME_AGE = 0.1  # relative
_WHOLE = np.array([-np.inf, np.inf])
_ROUNDED = (
    "The times are rounded so coarsely that this alone can bias the estimates, and hide a misfit. "
    "Give each as the interval that it stands for, with Lifetimes.intervals or --lower and --upper."
)


@dataclass(frozen=True)
class Fit:
    """`fits` is None where the check cannot tell. `caution` is empty if there is none."""

    fits: bool | None = None
    p_value: float | None = None
    caution: str = ""


@dataclass(frozen=True)
class _Test:
    """Of the hazard's level in each stratum if `shares` is empty, and else of its shape there."""

    strata: Mapping[str, Array]
    shares: tuple[float, ...]
    p_value: float


@dataclass(frozen=True)
class _Gap:
    """The stretch of one stratum where the failures differ most from those expected."""

    stratum: str
    ends: Array
    observed: float
    expected: float


def check_fit(given: Fitted) -> Fit:
    """Test the hazard's level and shape: over all the units, and in the strata of each split."""
    with np.errstate(all="ignore"):
        fitted = unrounded(given) or given
        residuals = fitted.residuals()
        if not np.isfinite(residuals.lower).all():
            return Fit()
        if np.max(residuals.counts(_WHOLE)) < _LEAST_FAILURES:
            return Fit()
        tests = list(_tests(residuals, {"": np.ones(fitted.lower.size, bool)}, [_COARSE, _FINE]))
        tests += [test for split in fitted.splits for test in _tests(residuals, split, [_COARSE])]
        worst = min(tests, key=lambda test: test.p_value)
        if (p_value := min(worst.p_value * len(tests), 1.0)) > LEVEL:
            return Fit(True, p_value)
        gap = max(_gaps(residuals, worst), key=lambda g: poisson_deviance(g.observed, g.expected))
    units = worst.strata[gap.stratum]
    is_near = units & (residuals.upper >= gap.ends[0]) & (residuals.lower <= gap.ends[1])
    if fitted is not given and _may_be_rounding(gap, most_tied(given, is_near)):
        return Fit(None, p_value, _ROUNDED)
    place = _place(gap.ends, fitted.lower[units], residuals.lower[units], fitted.clock)
    where = " ".join(filter(None, [place, gap.stratum])) or "in all"
    amount = "few" if gap.observed < gap.expected else "many"
    caution = f"The model does not fit: there are too {amount} failures {where} ({_size(gap)})."
    return Fit(False, p_value, f"{caution} {fitted.advice}")


def _tests(
    residuals: Residuals, strata: Mapping[str, Array], divisions: list[tuple[float, ...]]
) -> Iterator[_Test]:
    each = [residuals.take(units) for units in strata.values()]
    of_levels = sum(own.deviance(_WHOLE) for own in each)
    yield _Test(strata, (), _p_value(of_levels, len(each)))
    for shares in divisions:
        edges = [own.edges(shares) for own in each]
        if freedom := sum(own.size - 2 for own in edges):
            of_cells = sum(own.deviance(cells) for own, cells in zip(each, edges, strict=True))
            yield _Test(strata, shares, _p_value(of_cells - of_levels, freedom))


def _p_value(deviance: float, freedom: int) -> float:
    return float(special.chdtrc(freedom, max(deviance, 0)))


def _gaps(residuals: Residuals, test: _Test) -> Iterator[_Gap]:
    """Every run of neighbouring cells, in every stratum."""
    for stratum, units in test.strata.items():
        own = residuals.take(units)
        edges = own.edges(_FINE if test.shares else ())
        observed, expected = own.counts(edges)
        for first, last in zip(*np.triu_indices(edges.size, 1), strict=True):
            cells = slice(first, last)
            yield _Gap(stratum, edges[[first, last]], observed[cells].sum(), expected[cells].sum())


def _may_be_rounding(gap: _Gap, tied: int) -> bool:
    """Times that were rounded up or down, and not to the nearest, move half a step's failures."""
    excess = gap.observed - gap.expected
    left = poisson_deviance(gap.observed - np.clip(excess, -tied / 2, tied / 2), gap.expected)
    whole = poisson_deviance(gap.observed, gap.expected)
    return bool(tied >= _LEAST_TIED and left < min(_PLAIN_GAP, 2 / 3 * whole))


def _place(ends: Array, ages: Array, hazards: Array, clock: str) -> str:
    """The stretch in ages, if the units meet one hazard at nearly one age; else as a phase."""
    is_first, is_last = np.isinf(ends)
    if is_first and is_last:
        return ""
    by_hazard = ages[np.argsort(hazards)]
    if (np.abs(by_hazard - np.sort(ages)) <= _SAME_AGE * by_hazard).all():
        start, end = map(figure, np.interp(ends, np.sort(hazards), np.sort(ages)))
        if is_first or is_last:
            return f"up to {clock} {end}" if is_first else f"after {clock} {start}"
        return f"from {clock} {start} to {end}"
    return "early in life" if is_first else "late in life" if is_last else "in mid-life"


def _size(gap: _Gap) -> str:
    seen, expected = f"{gap.observed:,.0f}", figure(gap.expected)
    if not 0.5 < (ratio := gap.observed / max(gap.expected, 1e-9)) < 1.5:
        return f"{seen}, where its hazard predicts {expected}"
    side = "more" if ratio > 1 else "fewer"
    return f"{seen}, or {figure(100 * abs(ratio - 1), 2)}% {side} than the {expected} it predicts"
