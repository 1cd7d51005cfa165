"""Likelihoods that are mixtures, or that give the posterior several modes."""

from itertools import product

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import special, stats

from validation.generated import integrals, priors
from validation.generated.choices import Choices, Piece
from validation.generated.likelihoods import groups, likelihood, lookup, normal_noise


def clusters(c: Choices) -> Piece:
    """Unknown means, summed over every allocation of the data to the components."""
    k = c.width(2, 3)
    n, sd, u = c.count(14 if k == 2 else 9, least=2), c.between(0.08, 0.8), c.units(0.01)
    means, spreads, weights = np.zeros(k), np.ones(k), np.full(k, 1 / k)
    is_unequal = c.chance(0.45, "unequal priors")
    if is_unequal:
        means, spreads = u.snap(c.rng.normal(0, 0.7, k)), c.between(0.5, 2, k)
    form = c.pick("equal weights", "Dirichlet weights", "unequal weights")
    if form == "unequal weights":
        weights = c.rng.dirichlet(np.full(k, 4.0))
    # With exchangeable components, conditioning on their order leaves the evidence as it was.
    is_ordered = not is_unequal and form != "unequal weights" and c.chance(0.4, "ordered")
    y = u.snap(c.rng.normal(c.rng.normal(means, spreads)[c.rng.choice(k, n, p=weights)], sd))
    prior = None if is_ordered else priors.normal(c, "mu", u(means), u.scale * spreads, k)
    how = c.pick("NormalMixture", "Mixture of a list", "logsumexp Potential")
    observe = None if how == "logsumexp Potential" else likelihood(c, u(y), whole=True)
    if is_ordered:
        c.starts[c.full_name("mu")], c.route = u(np.linspace(-1, 1, k)), "ratio"

    def write() -> None:
        order, sigma = pm.distributions.transforms.ordered, u.scale * sd
        mu = prior() if prior else pm.Normal(c.name("mu"), u(means), u.scale, transform=order)
        w = pm.Dirichlet(c.name("w"), np.full(k, 2.0)) if form == "Dirichlet weights" else weights
        if observe is None:
            terms = pt.log(w) + pm.logp(pm.Normal.dist(mu, sigma), u(y)[:, None])
            pm.Potential(c.name("y"), pm.math.logsumexp(terms, axis=1).sum())
        elif how == "NormalMixture":
            observe(pm.NormalMixture, w=w, mu=mu, sigma=sigma)
        else:
            observe(pm.Mixture, w=w, comp_dists=[pm.Normal.dist(mu[j], sigma) for j in range(k)])

    member = np.array(list(product(range(k), repeat=n)))[:, :, None] == np.arange(k)
    counts, residuals = member.sum(axis=1), member * (y[:, None] - means) / sd
    ratio = (spreads / sd) ** 2
    squares = (residuals**2).sum(axis=1) - ratio * residuals.sum(axis=1) ** 2 / (1 + counts * ratio)
    each = -0.5 * (squares + np.log1p(counts * ratio)).sum(axis=1)
    if form == "Dirichlet weights":
        each += integrals.log_beta(2.0 + counts) - integrals.log_beta(np.full(k, 2.0))
    else:
        each += counts @ np.log(weights)
    return write, special.logsumexp(each) + n * integrals.log_normal(0, 0, sd) + u.jacobian(n)


def outliers(c: Choices) -> Piece:
    """A mean, with a known share of the data from a wide background."""
    n, sd, share, u = c.count(200), c.between(0.05, 1), c.rng.uniform(0.05, 0.5), c.units(1e-3)
    is_wild = c.rng.random(n) < share
    y = u.snap(np.where(is_wild, c.rng.normal(0, 5, n), c.rng.normal(c.surprise(), sd, n)))
    mean, observe = priors.normal(c, "mu", u.offset, u.scale), likelihood(c, u(y))

    def arguments(mu: object) -> dict[str, object]:
        background = pm.Normal.dist(np.float64(u.offset), np.float64(5 * u.scale))
        parts = [pm.Normal.dist(mu, u.scale * sd), background]
        return {"w": np.array([1 - share, share]), "comp_dists": parts}

    def log_f(m: np.ndarray) -> np.ndarray:
        wild = np.log(share) + integrals.log_normal(y, 0, 5)
        rows = np.logaddexp(np.log1p(-share) + integrals.log_normal(y, m, sd), wild)
        return np.c_[rows, integrals.log_normal(m)]

    truth = integrals.log_integral(log_f, -30, 30, y) + u.jacobian(n)
    return lambda: observe(pm.Mixture, arguments, mu=mean()), truth


def robust(c: Choices) -> Piece:
    """Far from the prior, heavy tails leave one mode at the prior and another at the data."""
    n, sd, u = c.count(100), c.between(0.05, 1), c.units(1e-3)
    how = c.pick("StudentT", "Cauchy")
    nu = 1 if how == "Cauchy" else c.between(2, 8)
    centre = c.rng.uniform(4, 14) if c.chance(0.5, "far from the prior") else c.rng.normal()
    y = u.snap(centre + sd * c.rng.standard_t(nu, n))
    mean, observe = priors.normal(c, "mu", u.offset, u.scale), likelihood(c, u(y))

    def write() -> None:
        if how == "Cauchy":
            observe(pm.Cauchy, alpha=mean(), beta=u.scale * sd)
        else:
            observe(pm.StudentT, nu=nu, mu=mean(), sigma=u.scale * sd)

    truth = integrals.log_integral(
        lambda m: np.c_[stats.t.logpdf(y, nu, m, sd), integrals.log_normal(m)], -30, 30, y
    )
    return write, truth + u.jacobian(n)


def signs(c: Choices) -> Piece:
    """The data see only each parameter's size. Off-centre priors make the modes unequal."""
    k, sd, u = c.width(1, 3), c.between(0.1, 1), c.units(1e-3)
    group, how = groups(c, k, 200), c.pick("abs", "square", "switch on the sign")
    size = np.square if how == "square" else np.abs
    means = c.rng.normal(0, 0.5, k) * c.chance(0.5, "off centre")
    y = u.snap(c.rng.normal(size(c.rng.uniform(0.3, 2.5, k))[group], sd))
    prior, rows = priors.normal(c, "root", means, 1, k), lookup(c, group)
    observe = normal_noise(c, y, sd, u)

    def write() -> None:
        x = prior()
        sizes = {"abs": abs(x), "square": x**2}.get(how, pm.math.switch(x > 0, x, -x))
        observe(np.float64(u.offset) + np.float64(u.scale) * rows(sizes))

    def one(own: np.ndarray, mean: float) -> float:
        def log_f(x: np.ndarray) -> np.ndarray:
            both = np.logaddexp(integrals.log_normal(x, mean), integrals.log_normal(-x, mean))
            return np.c_[integrals.log_normal(own, size(x), sd), both]

        return integrals.log_integral(log_f, 0, 12)

    return write, sum(one(y[group == j], means[j]) for j in range(k)) + u.jacobian(len(y))


def zero_inflated(c: Choices) -> Piece:
    """Summed over the number of zeros that came from the Poisson component."""
    n, a, b, alpha = c.count(1000), *(priors.concentration(c) for _ in range(3))
    beta = alpha / c.between(0.5, 10)
    y = c.rng.poisson(c.rng.gamma(alpha, 1 / beta), n) * (c.rng.random(n) < c.rng.beta(a, b))
    psi, rate = priors.beta(c, "psi", a, b), priors.gamma(c, "rate", alpha, beta)
    observe, zeros = likelihood(c, y), (y == 0).sum()
    own = np.arange(zeros + 1)
    each = -np.log(zeros + 1) - special.betaln(own + 1, zeros - own + 1)
    each += special.betaln(a + n - zeros + own, b + zeros - own) - special.betaln(a, b)
    each += integrals.gamma_kernel(alpha, beta, y.sum(), n - zeros + own)
    truth = special.logsumexp(each) - special.gammaln(y + 1).sum()
    return lambda: observe(pm.ZeroInflatedPoisson, psi=psi(), mu=rate()), truth


def hurdle_data(c: Choices) -> Piece:
    n, a, b, sd = c.count(), priors.concentration(c), priors.concentration(c), c.between(0.3, 1.5)
    centre, is_positive = np.log(c.scale()), c.rng.random(n) < c.rng.beta(a, b)
    y = np.exp(centre + c.rng.normal(c.surprise(), sd, n)) * is_positive
    psi, mean = priors.beta(c, "psi", a, b), priors.normal(c, "mu", centre, 1)
    observe, logs = likelihood(c, y, atoms=True), np.log(y[is_positive])
    truth = special.betaln(a + len(logs), b + n - len(logs)) - special.betaln(a, b)
    if len(logs):
        truth += integrals.normal_mean(logs, sd, centre, 1)[0] - logs.sum()
    return lambda: observe(pm.HurdleLogNormal, psi=psi(), mu=mean(), sigma=sd), truth
