"""The gamma law's evidences, estimates and extremes."""

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import bfmodels as bf
from bfmodels.laws.known import KNOWN
from bfmodels.laws.numeric import DeclaredNoise
from tests.helpers import SAMPLERS, assert_evidence, exact
from tests.laws.samples import REAL

LAWS = ["gamma", "exponential"]
EFFECTIVE_DRAWS = 1800  # of the 4,096 weighted points from which the exact route predicts


def checked(sample):
    """The exact result, once both samplers have met it."""
    check = bf.crosscheck(bf.LifetimeLaws(sample, laws=LAWS), rng=1)
    truth = check.results["exact"].evidence["gamma"].log_evidence
    for method in SAMPLERS:
        assert_evidence(check.results[method].evidence["gamma"], truth, 0.005)
    return check.results["exact"]


# From an implementation that shares nothing with this one, and good to 0.003.
@pytest.mark.parametrize(
    ("name", "truth"), [("6-MP", -43.587), ("circuits", -304.891), ("alloy", -374.780)]
)
def test_reference_evidences(name, truth):
    assert checked(REAL[name]).evidence["gamma"].log_evidence == pytest.approx(truth, abs=0.003)


@pytest.mark.parametrize(
    "sample",
    [
        [5.0] * 20,
        bf.Lifetimes([100, 100.02, 99.97, 100.01, 100.04], [1, 0, 1, 1, 0]),
        bf.Lifetimes([1e-40, 1e-9, 3, 1e12, 1e30], [1, 0, 1, 1, 0]),
    ],
    ids=["tied", "narrow", "wide"],
)
def test_the_routes_agree_on_awkward_data(sample):
    checked(sample)


def test_evidence_and_estimates_of_complete_data_by_one_integral():
    """Given the shape, the rate is a gamma variable."""
    times = bf.datasets.leukaemia()["control"].times
    k, step = np.geomspace(0.1, 20, 4001), np.log(200) / 4000
    size, trigamma = times.size, special.polygamma(1, k)
    prior = stats.norm.pdf(np.log(trigamma) / 2, 0, 1.5) * -special.polygamma(2, k) / trigamma / 2
    logs = (k - 1) * np.log(times).sum() - size * special.gammaln(k)
    logs += special.gammaln(size * k) - size * k * np.log(times.sum())
    weights = np.exp(logs) * prior * k * step
    result = exact(bf.LifetimeLaws(times, laws=LAWS))
    assert result.evidence["gamma"].log_evidence == pytest.approx(np.log(weights.sum()), abs=1e-5)
    weights /= weights.sum()
    loaded = bf.load(result.save("gamma.nc", traces=0))
    table, rate = loaded.estimates("gamma"), stats.gamma(size * k, scale=1 / times.sum())
    assert table.loc["shape", "mean"] == pytest.approx(weights @ k, rel=0.01)
    for row, life in {"mean_life": k, "B10": special.gammaincinv(k, 0.1)}.items():
        assert weights @ rate.sf(life / table.loc[row, "upper"]) == pytest.approx(0.975, abs=0.003)
    surviving = weights @ stats.betaprime(k, size * k).sf(15 / times.sum())
    row = loaded.survival(15, hypothesis="gamma").loc[15]
    assert row["mean"] == pytest.approx(surviving, abs=row["sd"] / np.sqrt(EFFECTIVE_DRAWS))


@pytest.mark.parametrize(
    ("shape", "x"),
    [(0.001, "1e-400"), (0.001, 900), (2.5, "1e-300"), (2.5, 5000), (5e4, 4.2e4), (5e4, 5.9e4)],
)
def test_tails_that_underflow(shape, x):
    law, sd = KNOWN["gamma"], np.sqrt(special.polygamma(1, [shape]))
    with mpmath.workdps(30):
        x = mpmath.mpf(x)
        ends = (0, x) if x < shape else (x, mpmath.inf)
        truth = float(mpmath.log(mpmath.gammainc(shape, *ends, regularized=True)))
        noise = float(mpmath.log(x / shape)) / sd
    for side in (DeclaredNoise(law, {"dispersion": sd}), law.exact(sd)):
        tail = side.logcdf if x < shape else side.logsf
        assert tail(noise) == pytest.approx(truth, rel=1e-9)


@pytest.mark.parametrize(
    ("sd", "limit", "sign"),
    [(1e-5, stats.norm, 1), (1e-200, stats.norm, 1), (1e200, stats.expon, -1)],
)
def test_its_limits(sd, limit, sign):
    law, sd, shares = KNOWN["gamma"], np.array([sd]), np.array([1e-6, 0.2, 0.9])
    noise = limit.ppf(shares) if sign > 0 else -limit.isf(shares)
    assert law.quantile(shares, sd) == pytest.approx(noise, abs=1e-4)
    for side in (DeclaredNoise(law, {"dispersion": sd}), law.exact(sd)):
        assert side.logcdf(noise) == pytest.approx(np.log(shares), abs=1e-3)
        assert side.logpdf(noise) == pytest.approx(limit.logpdf(sign * noise), abs=1e-3)
