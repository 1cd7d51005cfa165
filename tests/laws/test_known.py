"""Every plain law, on its sampled side and on its exact one, against SciPy's."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import bfmodels as bf
from bfmodels.laws.known import DEFAULT, KNOWN
from bfmodels.laws.numeric import DeclaredNoise, log_life
from tests.helpers import exact
from tests.laws.samples import MIXED


def gamma(sd):
    shape = optimize.brentq(lambda k: special.polygamma(1, k) - sd**2, 1e-3, 1e6, xtol=1e-15)
    return stats.gamma(shape, scale=1 / shape)


# The distribution of life at a location of zero, from the standard deviation of its log.
SCIPY = {
    "exponential": lambda sd: stats.weibull_min(1),
    "weibull": lambda sd: stats.weibull_min(np.pi / np.sqrt(6) / sd),
    "inverse-weibull": lambda sd: stats.invweibull(np.pi / np.sqrt(6) / sd),
    "lognormal": stats.lognorm,
    "loglogistic": lambda sd: stats.fisk(np.pi / np.sqrt(3) / sd),
    "gamma": gamma,
}
SHARES = np.array([1e-6, 0.02, 0.3, 0.8, 0.9999])


@pytest.mark.parametrize("sd", [0.005, 0.4, 1.1, 7])
@pytest.mark.parametrize("name", SCIPY)
def test_its_functions(name, sd):
    law = KNOWN[name]
    dispersion = np.array([sd := law.dispersion or sd])
    times = (life := SCIPY[name](sd)).ppf(SHARES)
    noise = np.log(times) / sd
    for side in (DeclaredNoise(law, {"dispersion": dispersion}), law.exact(dispersion)):
        assert side.logpdf(noise) == pytest.approx(np.log(life.pdf(times) * times * sd), abs=1e-7)
        assert side.logcdf(noise) == pytest.approx(np.log(SHARES), abs=1e-7)
        assert side.logsf(noise) == pytest.approx(np.log1p(-SHARES), abs=1e-7)
    assert log_life(law, SHARES, dispersion=dispersion) == pytest.approx(np.log(times), abs=1e-6)
    if (shape := law.shape(dispersion)) is not None:
        assert shape == pytest.approx(life.args[0])
    has_mean = not law.has_power_tail or life.args[0] > 1
    assert np.exp(law.log_mean(dispersion)) == pytest.approx(life.mean() if has_mean else np.inf)
    logs = np.log(life.ppf((np.arange(20_000) + 0.5) / 20_000))
    assert logs.std() == pytest.approx(sd, rel=2e-3)


@pytest.mark.parametrize("name", SCIPY)
def test_its_maximum_under_every_kind_of_censoring(name):
    study = bf.LifetimeLaws(MIXED, laws=list(SCIPY))
    found = study.ml_estimates()[name]

    def log_likelihood(x):
        life, scale = SCIPY[name](np.exp(x[1])), np.exp(x[0])
        lower, upper, entry = (t / scale for t in (MIXED.lower, MIXED.upper, MIXED.entry))
        seen = np.where(lower == upper, life.pdf(lower) / scale, life.sf(lower) - life.sf(upper))
        return np.log(seen / life.sf(entry)).sum()

    with np.errstate(divide="ignore"):
        best = optimize.minimize(lambda x: -log_likelihood(x), [2.0, 0.0])
    assert found["log_likelihood"] == pytest.approx(-best.fun, abs=1e-6)
    assert found["location"] == pytest.approx(best.x[0], abs=1e-3)


def test_the_default_laws_are_the_released_five():
    assert DEFAULT == ("exponential", "weibull", "inverse-weibull", "lognormal", "loglogistic")
    assert bf.LifetimeLaws(MIXED).hypotheses == list(DEFAULT)


def test_a_covariate_may_have_the_name_of_a_law_that_is_not_compared():
    values = [3, 2, 1, 3, 4, 4, 1, 2, 2, 5, 1, 2]
    gamma, x = (
        exact(bf.LifetimeRegression(MIXED, {n: values}, laws=["exponential"])).inclusion_bf(n)
        for n in ("gamma", "x")
    )
    assert gamma == x
    assert "weibull: gamma" in bf.LifetimeRegression(MIXED, {"gamma": values}).hypotheses
    with pytest.raises(bf.InputError, match="'gamma' has the name of a law"):
        bf.LifetimeRegression(MIXED, {"gamma": values}, laws=["gamma"])
