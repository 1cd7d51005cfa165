"""Models with an effect for each group, team or person."""

from itertools import permutations

import numpy as np
import pymc as pm
from scipy import special, stats

from validation.census.case import Case
from validation.census.integrals import by_importance, linear_normal, of_logs, on_a_lattice
from validation.large.grids import log_of_half_normal, normal

_COUNTIES = 85


def _houses(seed: int, slope_sd: float) -> tuple[np.ndarray, ...]:
    rng = np.random.default_rng(seed)
    shares = special.softmax(rng.normal(0, 1.1, _COUNTIES))
    county = np.r_[np.arange(_COUNTIES), rng.choice(_COUNTIES, 919 - _COUNTIES, p=shares)]
    floor, uranium = rng.binomial(1, 0.17, 919), rng.normal(0, 0.37, _COUNTIES)
    a, b = rng.normal(1.5 + 0.7 * uranium, 0.16), rng.normal(-0.65, slope_sd, _COUNTIES)
    return county, floor, uranium, rng.normal(a[county] + b[county] * floor, 0.73)


def radon() -> Case:
    """The radon survey: centred intercepts for 85 counties, with a predictor of their own."""
    county, floor, uranium, y = _houses(201, 0)
    with pm.Model(coords={"county": range(_COUNTIES)}) as model:
        gamma, sigma_a = pm.Normal("gamma", 0, 10, shape=2), pm.HalfCauchy("sigma_a", 5)
        a = pm.Normal("a", gamma[0] + gamma[1] * uranium, sigma_a, dims="county")
        mu = a[pm.Data("county_index", county)] + pm.Normal("b", 0, 10) * pm.Data("floor", floor)
        pm.Normal("log_radon", mu, pm.Uniform("sigma_y", 0, 100), observed=y)
    fixed = [np.ones(y.size), uranium[county], floor]
    fit = linear_normal(y, np.column_stack([*fixed, np.eye(_COUNTIES)[county]]))
    prior = of_logs(stats.halfcauchy(scale=5))

    def log_f(p):
        sds = np.r_[10, 10, 10, np.full(_COUNTIES, np.exp(p[0]))]
        return fit(sds, np.exp(p[1])) + prior(p[0]) + p[1] - np.log(100)

    return Case(model, lambda rng: on_a_lattice(log_f, [-2, -0.3], "closed form"))


def radon_slopes() -> Case:
    """The radon survey with correlated intercepts and slopes: LKJ, not centred."""
    county, floor, _, y = _houses(202, 0.3)
    with pm.Model() as model:
        sd_dist = pm.Exponential.dist(0.5, shape=2)
        chol, _, _ = pm.LKJCholeskyCov("chol", n=2, eta=2.0, sd_dist=sd_dist)
        means, z = pm.Normal("means", 0, 5, shape=2), pm.Normal("z", shape=(2, _COUNTIES))
        effects = pm.Deterministic("effects", pm.math.dot(chol, z).T)
        mu = means[0] + effects[county, 0] + (means[1] + effects[county, 1]) * floor
        pm.Normal("log_radon", mu, pm.Exponential("sigma", 1), observed=y)
    x = np.column_stack([np.ones(y.size), floor, y])
    grams = np.array([x[county == c].T @ x[county == c] for c in range(_COUNTIES)])

    def log_f(p):
        (first, second, noise), rho = np.exp(p[:3]), np.tanh(p[3])
        root = np.array([[first, 0], [second * rho, second / np.cosh(p[3])]])
        crossed = root.T @ grams[:, :2] / noise**2
        inner = np.eye(2) + crossed[:, :, :2] @ root
        # The products of the columns of x, under the inverse covariance within counties.
        left = (grams / noise**2 - crossed.swapaxes(1, 2) @ np.linalg.solve(inner, crossed)).sum(0)
        outer = np.eye(2) + 25 * left[:2, :2]
        squares = left[2, 2] - 25 * left[2, :2] @ np.linalg.solve(outer, left[2, :2])
        spread = np.linalg.slogdet(inner)[1].sum() + np.linalg.slogdet(outer)[1]
        fit = -(squares + spread + y.size * np.log(2 * np.pi * noise**2)) / 2
        scales = p[:3].sum() + 2 * np.log(0.5) - (first + second) / 2 - noise
        return fit + scales + np.log(0.75) - 4 * np.log(np.cosh(p[3]))

    return Case(model, lambda rng: by_importance(log_f, [-1, -1, -0.3, 0], "closed form", rng))


def rat_tumours() -> Case:
    """The 71 experiments on rats: a beta-distributed rate for each, and many zeros."""
    rng = np.random.default_rng(203)
    rats = rng.choice([10, 14, 19, 20, 20, 20, 24, 49, 50], 71)
    tumours = rng.binomial(rats, rng.beta(2.4, 14, 71))
    with pm.Model() as model:
        phi = pm.Uniform("phi", 0, 1)
        kappa = pm.Deterministic("kappa", pm.math.exp(pm.Exponential("log_kappa", 1.5)))
        theta = pm.Beta("theta", alpha=phi * kappa, beta=(1 - phi) * kappa, shape=71)
        pm.Binomial("tumours", n=rats, p=theta, observed=tumours)
    prior = of_logs(stats.expon(scale=1 / 1.5))

    def log_f(p):
        shapes = special.expit([p[0], -p[0]]) * np.exp(np.exp(p[1]))
        fit = stats.betabinom.logpmf(tumours, rats, *shapes).sum()
        return fit + stats.logistic.logpdf(p[0]) + prior(p[1])

    return Case(model, lambda rng: on_a_lattice(log_f, [-1.8, 1], "closed form"))


def election() -> Case:
    """Gelman and Hill's last poll of 1988: 2,015 votes, and five crossed or nested factors."""
    rng, n = np.random.default_rng(204), 2015
    age, school = rng.integers(0, 4, (2, n))
    state = rng.choice(51, n, p=special.softmax(rng.normal(0, 0.9, 51)))
    female, black = rng.binomial(1, 0.58, n), rng.binomial(1, 0.1, n)
    x = np.column_stack([np.ones(n), female, black, female * black])
    factors = {
        "age": (age, 4, 0.1),
        "school": (school, 4, 0.2),
        "age_school": (4 * age + school, 16, 0.15),
        "state": (state, 51, 0.25),
        "region": (state % 5, 5, 0.3),
    }
    effects = sum(rng.normal(0, sd, levels)[index] for index, levels, sd in factors.values())
    vote = rng.binomial(1, special.expit(x @ [0.4, -0.1, -1.7, -0.2] + effects))
    with pm.Model() as model:
        eta = pm.math.dot(x, pm.Normal("beta", 0, 2.5, shape=4))
        for name, (index, levels, _) in factors.items():
            eta += (pm.HalfNormal(f"sd_{name}", 1) * pm.Normal(f"z_{name}", shape=levels))[index]
        pm.Bernoulli("vote", logit_p=eta, observed=vote)
    return Case(model)


def rugby() -> Case:
    """pymc-examples' Six Nations: attack and defence, less their means, from 60 games."""
    rng = np.random.default_rng(205)
    home, away = np.tile(np.array(list(permutations(range(6), 2))).T, 2)
    attack, defence = rng.normal(0, 0.3, (2, 6))
    home_points = rng.poisson(np.exp(3.1 + attack[home] + defence[away]))
    away_points = rng.poisson(np.exp(2.9 + attack[away] + defence[home]))
    with pm.Model(coords={"team": list("ABCDEF")}) as model:
        advantage, intercept = pm.Normal("advantage", 0, 1), pm.Normal("intercept", 3, 1)
        atts = pm.Normal("atts", 0, pm.HalfNormal("sd_att", 2), dims="team")
        defs = pm.Normal("defs", 0, pm.HalfNormal("sd_def", 2), dims="team")
        atts, defs = atts - atts.mean(), defs - defs.mean()
        at_home = pm.math.exp(intercept + advantage + atts[home] + defs[away])
        pm.Poisson("home", at_home, observed=home_points)
        pm.Poisson("away", pm.math.exp(intercept + atts[away] + defs[home]), observed=away_points)
    return Case(model)


def graded_response() -> Case:
    """Item response at the size of posteriordb's science survey: 392 people, 7 items, 4 grades."""
    rng, people, items = np.random.default_rng(206), 392, 7
    signal = rng.lognormal(0, 0.3, items) * rng.normal(size=(people, 1)) - rng.normal(0, 0.7, items)
    grade = np.digitize(signal + rng.logistic(size=signal.shape), [-2, -0.3, 1.6])
    person, item = np.indices(grade.shape).reshape(2, -1)
    with pm.Model() as model:
        ability = pm.Normal("ability", shape=people)
        slope = pm.LogNormal("slope", 0, 0.5, shape=items)
        difficulty = pm.Normal("difficulty", 0, 1, shape=items)
        ordered = pm.distributions.transforms.ordered
        cuts = pm.Normal("cuts", 0, 2, shape=3, transform=ordered, initval=[-1, 0, 1])
        eta = slope[item] * ability[person] - difficulty[item]
        pm.OrderedLogistic("grade", eta=eta, cutpoints=cuts, observed=grade.ravel())
    nodes = np.linspace(-6, 6, 41)
    weights = stats.norm.pdf(nodes) * (nodes[1] - nodes[0])
    chosen = np.eye(4)[grade].reshape(people, -1)

    def log_f(p):
        log_slopes, levels, edges = np.split(p, [items, 2 * items])
        etas = np.exp(log_slopes)[:, None] * nodes - levels[:, None]
        below = special.expit(np.r_[-np.inf, edges, np.inf][:, None] - etas[:, None])
        logs = np.log(np.maximum(np.diff(below, axis=1), 1e-300)).reshape(-1, nodes.size)
        prior = normal(log_slopes, 0.5) + normal(levels) + normal(edges, 2) + np.log(6)
        return np.log(np.exp(chosen @ logs) @ weights + 1e-300).sum() + prior

    start = np.r_[np.zeros(2 * items), -2, -0.3, 1.6]
    return Case(model, lambda rng: by_importance(log_f, start, "quadrature", rng))


def measurement_error() -> Case:
    """McElreath's divorce rates: 50 states, with known errors in a predictor and the outcome."""
    rng, n = np.random.default_rng(207), 50
    age = rng.normal(size=n)
    true_marriage = rng.normal(-0.7 * age, 0.6)
    marriage_se, divorce_se = rng.uniform(0.1, 0.8, n), rng.uniform(0.1, 1.2, n)
    marriage = rng.normal(true_marriage, marriage_se)
    divorce = rng.normal(rng.normal(-0.55 * age + 0.2 * true_marriage, 0.55), divorce_se)
    with pm.Model() as model:
        a, b = pm.Normal("a", 0, 0.2), pm.Normal("b", 0, 0.5, shape=2)
        m = pm.Normal("true_marriage", 0, 1, shape=n)
        d = pm.Normal("true_divorce", a + b[0] * age + b[1] * m, pm.Exponential("sigma", 1))
        pm.Normal("marriage", m, marriage_se, observed=marriage)
        pm.Normal("divorce", d, divorce_se, observed=divorce)
    total = 1 + marriage_se**2

    def log_f(p):
        residuals = divorce - p[0] - p[1] * age - p[2] * marriage / total
        variances = np.exp(2 * p[3]) + divorce_se**2 + (p[2] * marriage_se) ** 2 / total
        prior = normal(p[:3], np.array([0.2, 0.5, 0.5])) + p[3] - np.exp(p[3])
        return normal(marriage, total**0.5) + normal(residuals, variances**0.5) + prior

    return Case(model, lambda rng: by_importance(log_f, np.zeros(4), "closed form", rng))


def growth_curves() -> Case:
    """The orange trees: a logistic curve in raw days, with a height for each of five trees."""
    rng, days = np.random.default_rng(208), np.array([118, 484, 664, 1004, 1231, 1372, 1582])
    girth = rng.normal(rng.normal(192, 32, (5, 1)) * special.expit((days - 728) / 348), 8)
    with pm.Model() as model:
        height = pm.Normal("height", pm.Normal("mean", 200, 100), pm.HalfNormal("sd", 50), shape=5)
        middle, scale = pm.Normal("middle", 700, 300), pm.LogNormal("scale", 6, 1)
        curve = height[:, None] / (1 + pm.math.exp(-(days - middle) / scale))
        pm.Normal("girth", curve, pm.HalfNormal("sigma", 20), observed=girth)

    def log_f(p):
        shape = special.expit((days - 700 - 300 * p[0]) / np.exp(6 + p[1]))
        design = np.column_stack([np.tile(shape, 5), np.kron(np.eye(5), shape[:, None])])
        fit = linear_normal((girth - 200 * shape).ravel(), design)
        prior = normal(p[:2]) + log_of_half_normal(p[2], 50) + log_of_half_normal(p[3], 20)
        return fit(np.r_[100, np.full(5, np.exp(p[2]))], np.exp(p[3])) + prior

    return Case(model, lambda rng: by_importance(log_f, [0, 0, 3.5, 2], "closed form", rng))
