"""Regressions with no groups."""

import numpy as np
import pymc as pm
from scipy import interpolate, special, stats

from validation.census.case import Case
from validation.census.integrals import by_importance, linear_normal, of_logs, on_a_lattice


def wells() -> Case:
    """posteriordb's wells: a logistic regression on raw metres, with an interaction."""
    rng, n = np.random.default_rng(101), 3020
    metres, arsenic = rng.gamma(1.6, 30, n), 0.5 + rng.exponential(1.15, n)
    x = np.column_stack([metres, arsenic, metres * arsenic, rng.integers(0, 13, n)])
    switched = rng.binomial(1, special.expit(-0.3 + x @ [-0.006, 0.55, -0.002, 0.04]))
    with pm.Model(coords={"term": ["metres", "arsenic", "both", "schooling"]}) as model:
        alpha, beta = pm.Normal("alpha", 0, 10), pm.Normal("beta", 0, 10, dims="term")
        p = pm.Deterministic("p", pm.math.invlogit(alpha + pm.Data("x", x) @ beta))
        pm.Bernoulli("switched", p, observed=switched)
    return Case(model)


def kid_iq() -> Case:
    """posteriordb's kidiq_interaction: uncentred columns under vague priors."""
    rng, n = np.random.default_rng(102), 434
    school, iq = rng.binomial(1, 0.79, n), rng.normal(100, 15, n)
    x = np.column_stack([np.ones(n), school, iq, school * iq])
    score = rng.normal(x @ [-11, 51, 0.97, -0.48], 18)
    with pm.Model() as model:
        beta = pm.Normal("beta", 0, 1000, shape=4)
        pm.Normal("score", pm.math.dot(x, beta), pm.HalfCauchy("sigma", 2.5), observed=score)
    fit, prior = linear_normal(score, x), of_logs(stats.halfcauchy(scale=2.5))

    def log_f(p):
        return fit(np.full(4, 1000), np.exp(p[0])) + prior(p)

    return Case(model, lambda rng: on_a_lattice(log_f, [3], "closed form"))


def robust() -> Case:
    """pymc-examples' robust regression: a line, three outliers, and Student's t."""
    rng = np.random.default_rng(103)
    x = np.r_[np.linspace(0, 1, 100), 0.1, 0.15, 0.2]
    y = np.r_[rng.normal(1 + 2 * x[:100], 0.5), 8, 6, 9]
    with pm.Model() as model:
        mu = pm.Normal("intercept", 0, 10) + pm.Normal("slope", 0, 10) * x
        nu, sigma = pm.Gamma("nu", 2, 0.1), pm.HalfCauchy("sigma", 10)
        pm.StudentT("y", nu=nu, mu=mu, sigma=sigma, observed=y)
    return Case(model)


def ordinal() -> Case:
    """pymc-examples' ordinal regression: 500 ratings on a scale of seven."""
    rng, n, cuts = np.random.default_rng(104), 500, 6
    x = np.column_stack([rng.normal(size=n), rng.normal(size=n), rng.binomial(1, 0.4, n)])
    rating = np.digitize(x @ [0.8, 0.3, -0.6] + rng.logistic(size=n), np.linspace(-3, 3, cuts))
    with pm.Model() as model:
        cutpoints = pm.Normal(
            "cutpoints",
            0,
            3,
            shape=cuts,
            transform=pm.distributions.transforms.ordered,
            initval=np.linspace(-2, 2, cuts),
        )
        eta = pm.math.dot(x, pm.Normal("beta", 0, 1, shape=3))
        pm.OrderedLogistic("rating", eta=eta, cutpoints=cutpoints, observed=rating)
    return Case(model, missing=special.gammaln(cuts + 1))


def sneezes() -> Case:
    """pymc-examples' negative binomial regression: 4,000 counts in four cells."""
    rng = np.random.default_rng(105)
    alcohol, no_pills = np.repeat([0, 1, 0, 1], 1000), np.repeat([0, 0, 1, 1], 1000)
    count = rng.poisson(rng.gamma(10, np.repeat([1, 3, 6, 36], 1000) / 10))
    with pm.Model() as model:
        a, b = pm.Normal("a", 0, 1), pm.Normal("b", 0, 1, shape=3)
        mu = pm.math.exp(a + b[0] * alcohol + b[1] * no_pills + b[2] * alcohol * no_pills)
        pm.NegativeBinomial("count", mu=mu, alpha=pm.Exponential("alpha", 0.5), observed=count)
    return Case(model)


def fish() -> Case:
    """The zero-inflated Poisson regression of 250 parties' catches, with both parts modelled."""
    rng, n = np.random.default_rng(106), 250
    persons, children, camper = rng.integers(1, 5, n), rng.poisson(0.7, n), rng.binomial(1, 0.6, n)
    x = np.column_stack([np.ones(n), persons, children, camper])
    fished = rng.binomial(1, special.expit(x @ [-1, 0.9, -1.8, 0.8]))
    catch = fished * rng.poisson(np.exp(x @ [-0.8, 0.8, -1.1, 0.7]))
    with pm.Model() as model:
        psi = pm.math.sigmoid(pm.math.dot(x, pm.Normal("gamma", 0, 2.5, shape=4)))
        mu = pm.math.exp(pm.math.dot(x, pm.Normal("beta", 0, 2.5, shape=4)))
        pm.ZeroInflatedPoisson("catch", psi=psi, mu=mu, observed=catch)
    return Case(model)


def softmax() -> Case:
    """The softmax regression of 150 irises: every class has weights, and one is separated."""
    rng, species = np.random.default_rng(107), np.repeat([0, 1, 2], 50)
    means = np.array([[5.0, 3.4, 1.5, 0.2], [5.9, 2.8, 4.3, 1.3], [6.6, 3.0, 5.6, 2.0]])
    size = rng.normal(size=(150, 1)) * [0.4, 0.2, 0.35, 0.1]
    x = stats.zscore(rng.normal(means[species] + size, [0.3, 0.25, 0.25, 0.17]))
    with pm.Model() as model:
        alpha, beta = pm.Normal("alpha", 0, 5, shape=3), pm.Normal("beta", 0, 5, shape=(4, 3))
        p = pm.math.softmax(alpha + pm.math.dot(x, beta), axis=-1)
        pm.Categorical("species", p=p, observed=species)
    return Case(model)


def splines() -> Case:
    """pymc-examples' cherry blossoms: 827 years on a basis of cubic B-splines."""
    rng = np.random.default_rng(108)
    year = np.sort(rng.choice(np.arange(812.0, 2016), 827, replace=False))
    day = rng.normal(104 + 3 * np.sin(year / 70) - 8 * (year > 1950), 6).round()
    knots = np.pad(np.quantile(year, np.linspace(0, 1, 17)), 3, mode="edge")
    basis = interpolate.BSpline.design_matrix(year, knots, 3).toarray()
    with pm.Model() as model:
        a, w = pm.Normal("a", 100, 5), pm.Normal("w", 0, 3, shape=basis.shape[1])
        mu = pm.Deterministic("mu", a + pm.math.dot(basis, w.T))
        pm.Normal("day", mu, pm.Exponential("sigma", 1), observed=day)
    fit = linear_normal(day - 100, np.column_stack([np.ones(year.size), basis]))

    def log_f(p):
        return fit(np.r_[5, np.full(basis.shape[1], 3)], np.exp(p[0])) + of_logs(stats.expon)(p)

    return Case(model, lambda rng: on_a_lattice(log_f, [2], "closed form"))


def shrinkage() -> Case:
    """Piironen and Vehtari's regularised horseshoe, at the size of the diabetes data."""
    rng, n, columns = np.random.default_rng(109), 442, 10
    x = stats.zscore(rng.normal(size=(n, columns)) + 0.7 * rng.normal(size=(n, 1)))
    y = rng.normal(x @ [0, -0.14, 0.33, 0.2, 0, 0, -0.15, 0, 0.3, 0], 0.7)
    guess = 1 / np.sqrt(n)  # for five columns of the ten
    with pm.Model() as model:
        sigma = pm.HalfNormal("sigma", 2.5)
        tau = pm.HalfStudentT("tau", nu=2, sigma=guess * sigma)
        local = pm.HalfStudentT("local", nu=5, sigma=1, shape=columns)
        slab = pm.InverseGamma("slab", 1, 1)
        shrunk = local * pm.math.sqrt(slab / (slab + tau**2 * local**2))
        beta = pm.Deterministic("beta", pm.Normal("z", shape=columns) * tau * shrunk)
        pm.Normal("y", pm.Normal("intercept", 0, 10) + pm.math.dot(x, beta), sigma, observed=y)
    fit = linear_normal(y, np.column_stack([np.ones(n), x]))
    priors = [of_logs(each) for each in (stats.halfnorm(0, 2.5), stats.t(2), stats.invgamma(1))]
    local_prior = of_logs(stats.t(5))

    def log_f(p):
        noise, ratio, width = np.exp(p[:3])
        sds = (1 / width + 1 / (guess * noise * ratio * np.exp(p[3:])) ** 2) ** -0.5
        prior = sum(own(log) for own, log in zip(priors, p, strict=False)) + local_prior(p[3:])
        return fit(np.r_[10, sds], noise) + prior + (columns + 1) * np.log(2)

    return Case(model, lambda rng: by_importance(log_f, np.zeros(13), "closed form", rng))
