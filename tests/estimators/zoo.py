"""Models that between them use most of what PyMC offers."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

RNG = np.random.default_rng(7)
Y = RNG.normal(1, 2, 24)
X = RNG.normal(size=(24, 3))
GROUP = RNG.integers(3, size=24)
PAIRS = RNG.normal(size=(6, 2))
COUNTS = RNG.poisson(3, 24)
ZOO = {}


def model(build):
    def in_context():
        with pm.Model() as built:
            build()
        return built

    ZOO[build.__name__] = in_context


@model
def regression():
    mean = pm.Normal("a") + pt.dot(pm.Data("X", X), pm.Normal("b", shape=3))
    pm.StudentT("y", nu=pm.Gamma("nu", 2, 0.1), mu=mean, sigma=pm.HalfNormal("s"), observed=Y)


@model
def grouped_normal():
    mean = pm.Normal("m", shape=4)[GROUP] + pm.Normal("slope") * X[:, 0]
    pm.Normal("y", mean, pm.LogNormal("s", shape=4)[GROUP], observed=Y)


@model
def crossed_groups():
    rate = pm.Gamma("a", 2, 1, shape=3)[GROUP] * pm.Exponential("b", 1, shape=3)[GROUP[::-1]]
    pm.Poisson("y", rate, observed=COUNTS)


@model
def grouped_gamma():
    pm.Gamma("y", pm.HalfNormal("a", shape=3)[GROUP], pm.HalfCauchy("b", 1), observed=np.exp(Y))


@model
def logistic():
    pm.Bernoulli("y", p=pm.math.sigmoid(X @ pm.Normal("b", shape=3)), observed=Y > 1)


@model
def softmax():
    weights = pm.Normal("w", shape=(3, 3))
    pm.Categorical("y", pm.math.softmax(X @ weights, axis=-1), observed=GROUP)


@model
def ordered_mixture():
    means = pm.Normal("m", 0, 3, shape=2, transform=pm.distributions.transforms.ordered)
    pm.NormalMixture("y", pm.Dirichlet("w", [1, 2]), means, 1, observed=np.append(Y, 90))


@model
def zero_sum():
    pm.Normal("y", pm.ZeroSumNormal("z", shape=(2, 3))[GROUP % 2, GROUP], 1, observed=Y)


@model
def cholesky():
    sd = pm.Exponential.dist(1, shape=2)
    chol, _, _ = pm.LKJCholeskyCov("chol", n=2, eta=2, sd_dist=sd)
    pm.MvNormal("y", np.zeros(2), chol=chol, observed=PAIRS)


@model
def correlation():
    pm.LKJCorr("corr", n=3, eta=2)


@model
def covariance():
    scale, rho = pm.HalfNormal("s"), pm.Uniform("rho", -1, 1)
    cov = scale * pt.stack([[1, rho], [rho, 1]])
    pm.MvNormal("y", pm.Normal("m", shape=2), cov=cov, observed=PAIRS)


@model
def truncated():
    limit = pm.Uniform("limit", 8, 12)
    centre = pm.Truncated("m", pm.Logistic.dist(0, 1), lower=-1, upper=limit)
    pm.TruncatedNormal("y", centre, 2, lower=-8, upper=limit, observed=Y)


@model
def censored_weibull():
    life = pm.Weibull.dist(pm.Gamma("k", 4, 4), pm.InverseGamma("s", 3, 9))
    pm.Censored("y", life, lower=None, upper=5, observed=np.minimum(np.exp(Y), 5))


@model
def custom():
    pm.CustomDist(
        "y",
        pm.Normal("m"),
        dist=lambda m, size: pt.exp(pm.Normal.dist(m, 2, size=size)),
        observed=np.exp(Y),
    )


@model
def random_walk():
    walk = pm.GaussianRandomWalk("walk", sigma=1, init_dist=pm.Normal.dist(), steps=4)
    pm.Normal("y", walk, 1, observed=Y[:5])


@model
def repeated_increment():
    mean = pt.inc_subtensor(pt.zeros(24)[np.array([0, 0, 5])], pm.Normal("bump", shape=3))
    pm.Normal("y", pt.inc_subtensor(mean[2:4], pm.Normal("more")), 2, observed=Y)


@model
def change_point():
    rate = pt.switch(np.arange(24) < pm.Uniform("when", 0, 24), pm.Exponential("early", 1), 3)
    pm.Poisson("y", rate, observed=COUNTS)


@model
def zero_inflated():
    pm.ZeroInflatedPoisson("y", pm.Beta("psi", 2, 2), pm.Gamma("mu", 2, 1), observed=COUNTS)


@model
def recursion():
    rho = pm.Uniform("rho", -1, 1)
    path = pytensor.scan(
        lambda last, rho: rho * last,
        outputs_info=[pt.constant(1.0, dtype="float64")],
        non_sequences=[rho],
        n_steps=5,
        return_updates=False,
    )
    pm.Normal("y", path, 1, observed=Y[:5])


@model
def selection():
    m = pm.Normal("m")
    pm.Potential("excess", -((pt.constant(Y)[pt.constant(Y) > m] - m) ** 2).sum() / 100)
