"""Are the hazards proportional? Each term's effect is tested for a trend in time.

This is the score test of Grambsch and Therneau ("Proportional hazards tests and diagnostics based
on weighted residuals"), with the failures' ranks as the times.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bfmodels.checks.fit import LEVEL, Fit
from bfmodels.data.covariates.terms import Term
from bfmodels.data.risk_sets import RiskSets
from bfmodels.exact.cox.likelihood import PartialLikelihood

# Judgements.
_LEAST_FAILURES = 6
_PRECISION = 0.01  # of a prior that only keeps an unbounded effect finite
_LEAST_INFORMATION = 1e-3


def trend_tests(
    likelihood: PartialLikelihood, sets: RiskSets, terms: Sequence[Term]
) -> dict[str, float]:
    """The p-value of each term that the data can test."""
    if sets.failures.size < _LEAST_FAILURES or not any(term.size for term in terms):
        return {}
    _, place, ties = np.unique(
        sets.times[sets.of_failures], return_inverse=True, return_counts=True
    )
    trend = (np.cumsum(ties) - ties / 2)[place] / place.size - 0.5
    effects = likelihood.maximum(_PRECISION)[0]
    (score, information), (lean, shared), (_, variance) = (
        likelihood.derivatives(effects, trend**power) for power in range(3)
    )
    # What the constant effects could explain of the trends is taken out.
    explained = shared @ np.linalg.pinv(information, hermitian=True)
    lean, variance = lean - explained @ score, variance - explained @ shared
    owners, found = np.repeat(range(len(terms)), [term.size for term in terms]), {}
    for index, term in enumerate(terms):
        sizes, axes = np.linalg.eigh(variance[np.ix_(own := owners == index, own)])
        if (is_seen := sizes > _LEAST_INFORMATION).any():
            statistic = ((lean[own] @ axes[:, is_seen]) ** 2 / sizes[is_seen]).sum()
            found[term.name] = float(special.chdtrc(is_seen.sum(), statistic))
    return found


def proportionality(p_values: dict[str, float]) -> Fit:
    """The verdict of all the terms' tests together, by Bonferroni's rule."""
    if not p_values:
        return Fit()
    worst = min(p_values, key=p_values.__getitem__)
    if (p_value := min(p_values[worst] * len(p_values), 1.0)) > LEVEL:
        return Fit(True, p_value)
    caution = (
        f"The hazards are not proportional: the effect of {worst!r} changes with age, so its "
        "hazard ratio is only an average, and may hide a difference. See how in bf.plots.survival "
        "or the report, and put it in strata= or try LifetimeRegression."
    )
    return Fit(False, p_value, caution)
