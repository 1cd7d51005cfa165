"""Probabilities, simplexes and angles."""

import numpy as np
import pymc as pm
from scipy import special, stats

from validation.generated import integrals, priors
from validation.generated.choices import Choices, Piece
from validation.generated.likelihoods import groups, likelihood, lookup


def beta_binomial(c: Choices) -> Piece:
    k, a = c.width(), priors.concentration(c)
    b = a if c.rng.random() < 0.5 else priors.concentration(c)
    group, how = groups(c, k), c.pick("Bernoulli", "Binomial", "Binomial", "Geometric")
    n = len(group)
    p = (c.rng.random(k) if c.chance(0.12, "conflict") else c.rng.beta(a, b, k))[group]
    if how == "Geometric":
        y = trials = c.rng.geometric(np.maximum(p, 1e-3))
        wins, ways = np.ones(n), 0.0
    else:
        trials = c.between(1, 300, n).astype(int) if how == "Binomial" else np.ones(n, int)
        y = wins = c.rng.binomial(trials, p)
        ways = (-np.log(trials + 1) - special.betaln(wins + 1, trials - wins + 1)).sum()
    on_logits = how != "Geometric" and c.chance(0.25, "logit_p")
    prior, rows, observe = priors.beta(c, "p", a, b, k), lookup(c, group), likelihood(c, y)

    def write() -> None:
        p = rows(prior())
        given = {"logit_p": pm.math.logit(p)} if on_logits else {"p": p}
        observe(getattr(pm, how), **given, **({"n": trials} if how == "Binomial" else {}))

    after = special.betaln(a + np.bincount(group, wins), b + np.bincount(group, trials - wins))
    return write, ways + (after - special.betaln(a, b)).sum()


def dirichlet_multinomial(c: Choices) -> Piece:
    k, n = c.width(2) + 1, c.count()
    alpha = c.between(0.5, 8, k) if c.rng.random() < 0.5 else np.ones(k)
    labels = c.rng.choice(k, n, p=c.rng.dirichlet(alpha))
    counts, how = np.bincount(labels, minlength=k), c.pick("Multinomial", "Categorical")
    form = c.pick(*["Dirichlet"] * 5, "normalised gammas", "normalised gammas", "no transform")
    observe = likelihood(c, counts if how == "Multinomial" else labels, whole=True)

    def write() -> None:
        if form == "normalised gammas":
            raw = pm.Gamma(c.name("p"), alpha, 1)
            p = raw / raw.sum()
        elif form == "no transform" and not c.literal:
            p = pm.Dirichlet(c.name("p"), alpha, default_transform=None)
        else:
            p = pm.Dirichlet(c.name("p"), alpha)
        observe(getattr(pm, how), p=p, **({"n": n} if how == "Multinomial" else {}))

    ways = special.gammaln(n + 1) - special.gammaln(counts + 1).sum()
    truth = integrals.log_beta(alpha + counts) - integrals.log_beta(alpha)
    return write, truth + ways * (how == "Multinomial")


def binary_regression(c: Choices) -> Piece:
    n, spread = c.count(400), c.between(0.5, 5)
    x, how = c.rng.normal(0.5, 1, n), c.pick("logit_p", "sigmoid", "invprobit")
    # Keeps the probit's argument where a probability does not round to one.
    x *= 0.3 if how == "invprobit" else 1
    link = special.log_ndtr if how == "invprobit" else special.log_expit
    y = (np.log(c.rng.random(n)) < link(spread * c.rng.normal() * x)).astype(int)
    scale = c.scale()
    slope, observe = priors.normal(c, "slope", 0, spread / scale), likelihood(c, y)

    def write() -> None:
        eta = slope() * (x * scale)
        given = {how: eta} if how == "logit_p" else {"p": getattr(pm.math, how)(eta)}
        observe(pm.Bernoulli, **given)

    return write, integrals.log_integral(
        lambda z: np.c_[link((2 * y - 1) * x * spread * z), integrals.log_normal(z)], -20, 20
    )


def direction(c: Choices) -> Piece:
    n, kappa = c.count(300), c.between(0.5, 20)
    y = c.rng.vonmises(np.pi if c.chance(0.4, "at the seam") else c.rng.uniform(-3, 3), kappa, n)
    belief = c.between(0.3, 4) * (c.pick("VonMises", "Uniform") == "VonMises")
    observe = likelihood(c, y)

    def write() -> None:
        name = c.name("angle")
        angle = pm.VonMises(name, 0, belief) if belief else pm.Uniform(name, -np.pi, np.pi)
        observe(pm.VonMises, mu=angle, kappa=kappa)

    c.route = "draws"  # PyMC's circular transform repeats the density along the whole line
    length = np.abs(belief + kappa * np.exp(1j * y).sum())
    peaks = stats.vonmises.logpdf(0, [kappa, length]) - [kappa, length]
    return write, n * peaks[0] - peaks[1] - np.log(2 * np.pi * special.i0(belief))
