"""Priors with several components, some of them spikes or point masses."""

from itertools import product as combinations

import numpy as np
import pymc as pm
from scipy import special, stats

from validation.generated import integrals, priors
from validation.generated.choices import Choices, Piece, Units
from validation.generated.likelihoods import normal_noise, product


def mixture_prior(c: Choices) -> Piece:
    k, n, sd = int(c.rng.integers(2, 4)), c.count(300), c.between(0.3, 5)
    u, weights = c.units(0.01), c.rng.dirichlet(np.full(k, 2.0))
    means, sds = u.snap(c.rng.normal(0, 4, k)), c.between(0.1, 2, k)
    y = u.snap(c.rng.normal(c.rng.choice(means) + c.surprise(), sd, n))
    how = c.pick("NormalMixture", "Mixture of a list", "Mixture of a batch", "Dirichlet weights")
    observe = normal_noise(c, y, sd, u)

    def write() -> None:
        name, mu, sigma = c.name("mu"), u(means), u.scale * sds
        w = pm.Dirichlet(c.name("w"), 6 * weights) if how == "Dirichlet weights" else weights
        if how == "Mixture of a list":
            observe(pm.Mixture(name, w, list(map(pm.Normal.dist, mu, sigma))))
        elif how == "Mixture of a batch":
            observe(pm.Mixture(name, w, pm.Normal.dist(mu, sigma)))
        else:
            observe(pm.NormalMixture(name, w, mu=mu, sigma=sigma))

    each = integrals.normal_mean(y, sd, means, sds)[0]
    return write, special.logsumexp(each, b=weights) + u.jacobian(n)


def narrow_spike(c: Choices) -> Piece:
    return _selection(c, c.between(1e-5, 0.1))


def point_spike(c: Choices) -> Piece:
    return _selection(c, 0.0)


def _selection(c: Choices, spike: float) -> Piece:
    """A regression whose coefficients each come from a spike at zero or from a slab."""
    k, n, sd, u = c.width(1, 4), c.count(200), c.between(0.5, 4), Units(0, c.scale())
    x, share = c.rng.normal(size=(n, k)), c.rng.uniform(0.15, 0.85)
    y = c.rng.normal(x @ (c.rng.normal(size=k) * (c.rng.random(k) < share)), sd)
    is_learnt = c.chance(0.25, "Beta share")
    how = c.pick("vector", "scalars", *["NormalMixture"] * int(spike > 0))
    multiply, observe = product(c, x), normal_noise(c, y, sd, u)
    c.route = "draws"

    def write() -> None:
        p = pm.Beta(c.name("share"), 4 * share, 4 * (1 - share)) if is_learnt else np.float64(share)
        name, w, slab = c.name("b"), [1 - p, p], np.float64(u.scale)

        def parts() -> list[object]:
            narrow = pm.Normal.dist(0, spike * slab) if spike else pm.DiracDelta.dist(np.float64(0))
            return [narrow, pm.Normal.dist(0, slab)]

        if how == "NormalMixture":
            b = pm.NormalMixture(name, w, mu=np.zeros(2), sigma=[spike * slab, slab], shape=k)
        elif how == "vector":
            b = pm.Mixture(name, w, parts(), shape=k)
        else:
            b = pm.math.stack([pm.Mixture(f"{name}{i}", w, parts()) for i in range(k)])
        observe(multiply(b))

    chosen = np.array(list(combinations([0, 1], repeat=k)))
    counts = np.c_[chosen.sum(axis=1), k - chosen.sum(axis=1)]
    shares = np.array([share, 1 - share])
    before = counts @ np.log(shares)
    if is_learnt:
        before = integrals.log_beta(4 * shares + counts) - integrals.log_beta(4 * shares)
    each = [integrals.linear(y, x * np.where(row, 1, spike), sd) for row in chosen]
    return write, special.logsumexp(before + each) + u.jacobian(n)


def hurdle_prior(c: Choices) -> Piece:
    n, sd, psi, shape = c.count(200), c.between(0.5, 4), c.rng.uniform(0.2, 0.8), c.between(1, 4)
    u, how = Units(0, c.scale()), c.pick("HurdleGamma", "HurdleLogNormal", "DiracDelta and Gamma")
    slab = stats.lognorm(0.7) if how == "HurdleLogNormal" else stats.gamma(shape, scale=1 / shape)
    y = c.rng.normal(slab.rvs(random_state=c.rng) * (c.rng.random() < psi), sd, n)
    observe = normal_noise(c, y, sd, u)
    c.route = "draws"

    def write() -> None:
        name, rate = c.name("effect"), shape / u.scale
        if how == "HurdleGamma":
            observe(pm.HurdleGamma(name, psi=psi, alpha=shape, beta=rate))
        elif how == "HurdleLogNormal":
            observe(pm.HurdleLogNormal(name, psi=psi, mu=np.log(u.scale), sigma=0.7))
        else:
            parts = [pm.DiracDelta.dist(np.float64(0)), pm.Gamma.dist(shape, rate)]
            observe(pm.Mixture(name, [1 - psi, psi], parts))

    above = integrals.log_integral(
        lambda t: np.c_[integrals.log_normal(y, np.exp(t), sd), slab.logpdf(np.exp(t)), t], -40, 6
    )
    each = [integrals.log_normal(y, 0, sd).sum(), above]
    return write, special.logsumexp(each, b=[1 - psi, psi]) + u.jacobian(n)


def censored_prior(c: Choices) -> Piece:
    n, sd, side = c.count(200), c.between(0.3, 3), c.pick("lower", "upper", "both")
    u = c.units(1e-3)
    low = u.snap(c.rng.uniform(-1.5, 0.2)) if side != "upper" else -np.inf
    high = u.snap(c.rng.uniform(0.4, 1.5)) if side != "lower" else np.inf
    y = u.snap(c.rng.normal(np.clip(c.rng.normal(), low, high), sd, n))
    how = c.pick("Censored", "Censored", "clip", "switch", "maximum", "boolean arithmetic")
    latent = None if how == "Censored" else priors.normal(c, "latent", u.offset, u.scale)
    observe = normal_noise(c, y, sd, u)
    c.route = "draws"

    def write() -> None:
        # Infinite bounds would give 0 * inf in the arithmetic; fifty sds are as good.
        lower, upper = np.float64(u(max(low, -50))), np.float64(u(min(high, 50)))
        if latent is None:
            base = pm.Normal.dist(np.float64(u.offset), np.float64(u.scale))
            bounds = (None if side == "upper" else lower, None if side == "lower" else upper)
            observe(pm.Censored(c.name("mu"), base, *bounds))
            return
        x = latent()
        if how == "clip":
            observe(pm.math.clip(x, lower, upper))
        elif how == "switch":
            observe(pm.math.switch(x < lower, lower, pm.math.switch(x > upper, upper, x)))
        elif how == "maximum":
            observe(pm.math.minimum(pm.math.maximum(x, lower), upper))
        else:
            observe(lower * (x < lower) + upper * (x > upper) + x * ((x >= lower) & (x <= upper)))

    whole, mean, spread = integrals.normal_mean(y, sd, 0, 1)
    each = [whole + integrals.log_normal_mass((low - mean) / spread, (high - mean) / spread)]
    for bound, tail in ((low, low), (high, -high)):
        if np.isfinite(bound):
            each.append(special.log_ndtr(tail) + integrals.log_normal(y, bound, sd).sum())
    return write, special.logsumexp(each) + u.jacobian(n)
