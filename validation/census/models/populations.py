"""Survival, animal populations and mixtures."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special

from validation.census.case import Case
from validation.census.integrals import by_importance, on_a_lattice
from validation.large.grids import log_of_half_normal, normal


def frailty() -> Case:
    """BUGS's kidney infections: two censored Weibull times and a normal frailty for 38 patients."""
    rng, patient = np.random.default_rng(301), np.repeat(np.arange(38), 2)
    x = np.column_stack([np.ones(38), rng.normal(0, 1.5, 38), rng.binomial(1, 0.7, 38)])[patient]
    lives = np.exp(x @ [3.6, -0.05, 1.3] + rng.normal(0, 0.6, 38)[patient]) * rng.weibull(1.2, 76)
    ends = rng.uniform(10, 500, 76)
    days, failed = np.minimum(lives, ends), lives < ends
    with pm.Model() as model:
        beta, shape = pm.Normal("beta", [4, 0, 0], 5), pm.Gamma("shape", 2, 1)
        effect = pm.HalfNormal("sd", 1) * pm.Normal("z", shape=38)
        law = pm.Weibull.dist(shape, pm.math.exp(pm.math.dot(x, beta) + effect[patient]))
        pm.Censored("days", law, lower=None, upper=np.where(failed, np.inf, ends), observed=days)
    nodes = np.linspace(-7, 7, 141)[:, None]

    def log_f(p):
        z = np.exp(p[3]) * (np.log(days) - x @ p[:3] - np.exp(p[4]) * nodes)
        each = (failed * (p[3] + z - np.log(days)) - np.exp(z)).reshape(-1, 38, 2).sum(axis=2)
        fit = np.log(np.exp(each - nodes**2 / 2).sum(axis=0) * 0.1 / np.sqrt(2 * np.pi)).sum()
        prior = normal(p[:3] - [4, 0, 0], 5) + 2 * p[3] - np.exp(p[3]) + log_of_half_normal(p[4])
        return fit + prior

    return Case(model, lambda rng: by_importance(log_f, [3.6, 0, 1.3, 0, -0.5], "quadrature", rng))


def piecewise_hazard() -> Case:
    """pymc-examples' mastectomies: 44 patients, and Gamma(0.01, 0.01) hazards for 75 intervals."""
    rng = np.random.default_rng(302)
    spread = rng.binomial(1, 0.7, 44)
    lives, ends = rng.exponential(220 * np.exp(-0.8 * spread)), rng.uniform(50, 225, 44)
    months, starts = np.minimum(lives, ends)[:, None], np.arange(0, 225, 3)
    exposure = np.clip(months - starts, 0, 3)
    deaths = ((lives < ends)[:, None] & (months // 3 == starts // 3)).astype(int)
    with pm.Model() as model:
        baseline = pm.Gamma("baseline", 0.01, 0.01, shape=starts.size)
        hazard = pt.outer(pt.exp(pm.Normal("beta", 0, 1000) * spread), baseline)
        pm.Poisson("deaths", exposure * hazard, observed=deaths)
    shapes = 0.01 + deaths.sum(axis=0)

    def log_f(p):
        risk = exposure * np.exp(p[0] * spread)[:, None]
        gammas = special.gammaln(shapes) - shapes * np.log(0.01 + risk.sum(axis=0))
        constant = 0.01 * np.log(0.01) - special.gammaln(0.01)
        return np.log(risk[deaths == 1]).sum() + (gammas + constant).sum() + normal(p, 1000)

    return Case(model, lambda rng: on_a_lattice(log_f, [0.8], "closed form"))


def occupancy() -> Case:
    """Kéry and Schaub's site occupancy: 200 sites, three visits, presence summed out by hand."""
    rng = np.random.default_rng(303)
    cover, wind = rng.uniform(-1, 1, 200), rng.uniform(-1, 1, (200, 3))
    present = rng.binomial(1, special.expit(0.3 + 2 * cover))
    seen = rng.binomial(1, present[:, None] * special.expit(-0.2 - 1.5 * wind))

    def logp(value, psi, p):
        visits = pm.logp(pm.Bernoulli.dist(p), value).sum(axis=-1) + pt.log(psi)
        return pt.switch(value.sum(axis=-1) > 0, visits, pt.logaddexp(visits, pt.log1p(-psi)))

    with pm.Model() as model:
        a, b = pm.Normal("a", 0, 2, shape=2), pm.Normal("b", 0, 2, shape=2)
        psi, p = pm.math.invlogit(a[0] + a[1] * cover), pm.math.invlogit(b[0] + b[1] * wind)
        pm.CustomDist("seen", psi, p, logp=logp, signature="(),(v)->(v)", observed=seen)
    return Case(model)


def recaptures() -> Case:
    """The dippers: Cormack, Jolly and Seber's model, whose last two rates are confounded."""
    rng, released = np.random.default_rng(304), np.array([22, 60, 78, 80, 88, 98])

    def first_recapture(phi, p, start):
        unseen, chances = 1.0, []
        for year in range(start, released.size):
            chances.append(unseen * phi[year] * p[year])
            unseen = unseen * phi[year] * (1 - p[year])
        return [*chances, 1 - sum(chances)]

    with pm.Model() as model:
        phi, p = pm.Uniform("phi", 0, 1, shape=6), pm.Uniform("p", 0, 1, shape=6)
        for year, birds in enumerate(released):
            counts = rng.multinomial(birds, first_recapture([0.56] * 6, [0.85] * 6, year))
            chances = pt.stack(first_recapture(phi, p, year))
            pm.Multinomial(f"cohort_{year}", birds, chances, observed=counts)
    return Case(model)


def dugongs() -> Case:
    """posteriordb's dugongs: a curve with an asymptote, 27 animals, and BUGS's vague priors."""
    rng = np.random.default_rng(305)
    age = np.sort(1 + 30 * rng.beta(1, 2, 27)).round(1)
    length = rng.normal(2.65 - 0.97 * 0.87**age, 0.1)
    with pm.Model() as model:
        alpha, beta = pm.Normal("alpha", 0, 1000), pm.Normal("beta", 0, 1000)
        curve = alpha - beta * pm.Uniform("rate", 0.5, 1) ** age
        pm.Normal("length", curve, tau=pm.Gamma("tau", 0.001, 0.001), observed=length)

    def log_f(p):
        design = np.column_stack([np.ones(27), (0.5 + special.expit(p[0]) / 2) ** age])
        axes, sizes, _ = np.linalg.svd(design)
        sds = np.sqrt(np.pad(1000 * sizes, (0, 25)) ** 2 + np.exp(-p[1]))
        precision = 0.001 * (np.log(0.001) + p[1] - np.exp(p[1])) - special.gammaln(0.001)
        return normal(length @ axes, sds) + precision - np.logaddexp(0, [p[0], -p[0]]).sum()

    return Case(model, lambda rng: on_a_lattice(log_f, [1, 4.6], "closed form"))


def mixture() -> Case:
    """pymc-examples' Gaussian mixture: 500 values from three components, with ordered means."""
    rng = np.random.default_rng(306)
    label = rng.choice(3, 500, p=[0.35, 0.4, 0.25])
    x = rng.normal(np.array([-4, 0, 3.5])[label], np.array([0.8, 1.2, 1])[label])
    with pm.Model(coords={"cluster": range(3)}) as model:
        ordered = pm.distributions.transforms.ordered
        mu = pm.Normal("mu", 0, 5, transform=ordered, initval=[-4, 0, 4], dims="cluster")
        sigma = pm.HalfNormal("sigma", 1, dims="cluster")
        weights = pm.Dirichlet("w", np.ones(3), dims="cluster")
        pm.NormalMixture("x", w=weights, mu=mu, sigma=sigma, observed=x)
    return Case(model, missing=np.log(6))
