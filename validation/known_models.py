"""PyMC models whose log evidence is known without sampling.

Each answer comes from a closed form or a fine quadrature; `source` says which.
"""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from scipy import integrate, special, stats

DATA = Path(__file__).parent / "data"
TOY = np.array([0.5, 1.2, 0.8])
TWO_MODES = np.array([-5.1, -4.8, -5.3, 4.9, 5.2, 5.0])
TIMES = np.array([3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487.0])


@dataclass(frozen=True)
class Known:
    build: Callable[[], pm.Model]
    log_evidence: float
    source: str


def toy(prior: Callable[[], object], extra: Callable[[object], object] | None = None) -> pm.Model:
    with pm.Model() as model:
        mu = prior()
        if extra:
            extra(mu)
        pm.Normal("y", mu, 1, observed=TOY)
    return model


def standard() -> object:
    return pm.Normal("mu", 0, 1)


def ordered_means() -> pm.Model:
    with pm.Model() as model:
        mu = pm.Normal("mu", shape=3, transform=pm.distributions.transforms.ordered)
        pm.Normal("y", mu, 1, observed=np.zeros(3))
    return model


def lkj() -> pm.Model:
    with pm.Model() as model:
        pm.LKJCorr("corr", n=2, eta=1)
    return model


def multinomial() -> pm.Model:
    with pm.Model() as model:
        pm.Multinomial("y", 10, pm.Dirichlet("p", np.ones(3)), observed=[7, 0, 3])
    return model


def exponential(alpha: float, beta: float, times: np.ndarray) -> pm.Model:
    with pm.Model() as model:
        pm.Exponential("y", pm.Gamma("rate", alpha, beta), observed=times)
    return model


def censored_exponential() -> pm.Model:
    with pm.Model() as model:
        life = pm.Exponential.dist(pm.Gamma("rate", 1, 1))
        limits = [np.inf, np.inf, np.inf, 3, 3]
        pm.Censored("y", life, lower=None, upper=limits, observed=[1, 2, 3, 3, 3])
    return model


def two_modes() -> pm.Model:
    with pm.Model() as model:
        pm.NormalMixture("y", [0.5, 0.5], pm.Normal("m", 0, 5, shape=2), 1, observed=TWO_MODES)
    return model


def coin(weight: float) -> pm.Model:
    with pm.Model() as model:
        pm.Bernoulli("y", pm.Beta("p", weight, weight), observed=np.arange(100) % 2)
    return model


def _effects(mu: Any, tau: Any, groups: int, centred: bool) -> Any:
    if centred:
        return pm.Normal("theta", mu, tau, shape=groups)
    return mu + tau * pm.Normal("z", shape=groups)


def eight_schools(centred: bool = False) -> pm.Model:
    data = pd.read_csv(DATA / "eight_schools.csv")
    with pm.Model() as model:
        theta = _effects(pm.Normal("mu", 0, 5), pm.HalfCauchy("tau", 5), 8, centred)
        pm.Normal("y", theta, data["sigma"].to_numpy(float), observed=data["y"].to_numpy(float))
    return model


def radiata(covariate: str) -> pm.Model:
    data = pd.read_csv(DATA / "radiata_pine.csv")
    centred = (data[covariate] - data[covariate].mean()).to_numpy()
    with pm.Model() as model:
        mean = pm.Normal("intercept", 3000, 1000) + pm.Normal("slope", 185, 100) * centred
        precision = pm.Gamma("precision", 3, 180000)
        pm.Normal("y", mean, tau=precision, observed=data["y"].to_numpy(float))
    return model


def sleep(has_effect: bool) -> pm.Model:
    extra = pd.read_csv(DATA / "sleep.csv").pivot(index="ID", columns="group", values="extra")
    with pm.Model() as model:
        sigma = pt.exp(pm.Flat("log_variance") / 2)
        delta = pm.Cauchy("delta", 0, np.sqrt(0.5)) if has_effect else 0
        pm.Normal("y", delta * sigma, sigma, observed=(extra[2] - extra[1]).to_numpy())
    return model


def hierarchy(groups: int, noise: float = 0.5, centred: bool = True) -> Known:
    """With an unknown mean and spread. Given the spread, the data are jointly normal."""
    y = np.random.default_rng(groups).normal(1, np.hypot(1, noise), groups)

    def build() -> pm.Model:
        with pm.Model() as model:
            theta = _effects(pm.Normal("mu", 0, 5), pm.HalfNormal("tau", 2), groups, centred)
            pm.Normal("y", theta, noise, observed=y)
        return model

    tau = np.linspace(0, 12, 24001)
    variance = tau**2 + noise**2
    within = -(groups - 1) / 2 * np.log(2 * np.pi * variance) - groups * y.var() / (2 * variance)
    between = stats.norm.logpdf(y.mean(), 0, np.sqrt(25 + variance / groups)) - np.log(groups) / 2
    logs = within + between + stats.halfnorm.logpdf(tau, scale=2)
    answer = logs.max() + np.log(integrate.simpson(np.exp(logs - logs.max()), x=tau))
    return Known(build, float(answer), "quadrature over the spread")


def _gamma_exponential(alpha: float, beta: float, count: int, exposure: float) -> float:
    gammas = special.gammaln(alpha + count) - special.gammaln(alpha)
    return float(gammas + alpha * np.log(beta) - (alpha + count) * np.log(beta + exposure))


_TOY = float(stats.multivariate_normal.logpdf(TOY, cov=np.eye(3) + 1))
_TOY_POSITIVE = _TOY + float(stats.norm.logcdf(TOY.sum() / 2))
_HALF = _TOY_POSITIVE + np.log(2)
_LOG = pm.distributions.transforms.log
_FORMULA = "closed form"
_QUADRATURE = "quadrature"

KNOWN = {
    "toy": Known(lambda: toy(standard), _TOY, _FORMULA),
    "toy, initval": Known(lambda: toy(lambda: pm.Normal("mu", initval=0)), _TOY, _FORMULA),
    "toy, unused": Known(lambda: toy(standard, lambda _: pm.Gamma("idle", 2, 3)), _TOY, _FORMULA),
    "half-normal": Known(lambda: toy(lambda: pm.HalfNormal("mu")), _HALF, _FORMULA),
    "half-normal, truncated": Known(
        lambda: toy(lambda: pm.Truncated("mu", pm.Normal.dist(), lower=0)), _HALF, _FORMULA
    ),
    "half-normal, log transform": Known(
        lambda: toy(lambda: pm.Normal("mu", transform=_LOG)), _HALF, _FORMULA
    ),
    "wall": Known(
        lambda: toy(standard, lambda mu: pm.Potential("wall", pt.switch(mu < 0, -np.inf, 0))),
        _TOY_POSITIVE,
        _FORMULA,
    ),
    "ordered": Known(ordered_means, float(3 * stats.norm.logpdf(0, 0, np.sqrt(2))), _FORMULA),
    "lkj": Known(lkj, 0.0, "no data"),
    "multinomial": Known(multinomial, float(-np.log(66)), _FORMULA),
    "vague gamma": Known(
        lambda: exponential(0.001, 0.001, TIMES),
        _gamma_exponential(0.001, 0.001, 12, 1297),
        _FORMULA,
    ),
    "imputed": Known(
        lambda: exponential(1, 1, np.array([1, 2, np.nan, 3])),
        _gamma_exponential(1, 1, 3, 6),
        _FORMULA,
    ),
    "censored": Known(censored_exponential, _gamma_exponential(1, 1, 3, 12), _FORMULA),
    "two modes": Known(two_modes, -14.403456, "sum over the 64 assignments"),
    "coin, flat": Known(lambda: coin(1), float(special.betaln(51, 51)), _FORMULA),
    "coin, peaked": Known(
        lambda: coin(30), float(special.betaln(80, 80) - special.betaln(30, 30)), _FORMULA
    ),
    "eight schools": Known(eight_schools, -31.311347, _QUADRATURE),
    "eight schools, centred": Known(lambda: eight_schools(True), -31.311347, _QUADRATURE),
    "radiata, x": Known(lambda: radiata("x"), -309.92433, _QUADRATURE),
    "radiata, z": Known(lambda: radiata("z"), -301.43510, _QUADRATURE),
}
