"""Models that loop. Each gives the model, and its log likelihood by a loop in NumPy and SciPy.

Every prior is a standard normal, on the elements of one vector `x`.
"""

import warnings

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.pytensorf import collect_default_updates
from scipy import signal, special, stats

LOOPS = {}


def looping(size):
    def register(write):
        def build(steps):
            y = np.random.default_rng(1).normal(size=steps)
            y += 2 * (np.arange(steps) // 15 % 2) - 1
            with pm.Model() as model:
                log_likelihood = write(pm.Normal("x", shape=size), y)
            return model, log_likelihood

        LOOPS[write.__name__] = build
        return build

    return register


def scan(step, **arguments):
    return pytensor.scan(step, **arguments, return_updates=False)


@looping(3)
def garch(x, y):
    a, b = pt.sigmoid(x[1]), pt.sigmoid(x[2])
    pm.GARCH11("y", omega=pt.exp(x[0]), alpha_1=a, beta_1=(1 - a) * b, initial_vol=1.0, observed=y)

    def log_likelihood(x):
        a, b, variances = special.expit(x[1]), special.expit(x[2]), [1.0]
        for last in y[:-1]:
            variances.append(np.exp(x[0]) + a * last**2 + (1 - a) * b * variances[-1])
        return stats.norm.logpdf(y, 0, np.sqrt(variances)).sum()

    return log_likelihood


@looping(4)
def arma(x, y):
    """It looks two steps back in its state, and one in its sequence."""
    errors = scan(
        lambda last, now, older, old, c: now - c[0] * last - c[1] * old - c[2] * older,
        sequences=[{"input": pt.as_tensor(np.r_[0, y]), "taps": [-1, 0]}],
        outputs_info=[{"initial": pt.zeros(2), "taps": [-2, -1]}],
        non_sequences=[pt.tanh(x[:3]) / 2],
    )
    pm.Potential("y", pm.logp(pm.Normal.dist(0, pt.exp(x[3])), errors))

    def log_likelihood(x):
        c = np.tanh(x[:3]) / 2
        errors = signal.lfilter([1, -c[0]], [1, c[1], c[2]], y)
        return stats.norm.logpdf(errors, 0, np.exp(x[3])).sum()

    return log_likelihood


@looping(3)
def forward_filter(x, y):
    """Its sums of exponentials underflow as they are written, since the data lie far out."""
    stay, means, y = pt.sigmoid(x[0]), pt.stack([x[1], x[1] + pt.exp(x[2])]), np.r_[45, y]
    moves = pt.log(pt.stack([[stay, 1 - stay], [1 - stay, stay]]))

    def step(value, before, moves, means):
        reached = pt.logsumexp(before[:, None] + moves, axis=0)
        return reached + pm.logp(pm.Normal.dist(means, 1), value)

    first = pt.constant(np.log([0.5, 0.5]))
    logs = scan(step, sequences=[pt.constant(y)], outputs_info=first, non_sequences=[moves, means])
    pm.Potential("y", pt.logsumexp(logs[-1]))

    def log_likelihood(x):
        stay, chances, total = special.expit(x[0]), np.array([0.5, 0.5]), 0.0
        for logs in stats.norm.logpdf(y[:, None], [x[1], x[1] + np.exp(x[2])]):
            logs = logs + np.log(stay * chances + (1 - stay) * chances[::-1])
            chances, total = special.softmax(logs), total + special.logsumexp(logs)
        return total

    return log_likelihood


@looping(3)
def euler(x, y):
    """A damped pendulum, with two states and an output that no step reads."""

    def step(angle, speed, pull, drag, sin=pt.sin):
        speed = speed - 0.1 * (pull * sin(angle) + drag * speed)
        return angle + 0.1 * speed, speed, sin(angle)

    rates, first = [pt.exp(x[0]), pt.sigmoid(x[1])], [x[2], pt.zeros(()), None]
    pm.Normal(
        "y", scan(step, outputs_info=first, non_sequences=rates, n_steps=y.size)[2], observed=y
    )

    def log_likelihood(x):
        angle, speed, seen = x[2], 0.0, np.zeros(y.size)
        for t in range(y.size):
            angle, speed, seen[t] = step(angle, speed, np.exp(x[0]), special.expit(x[1]), np.sin)
        return stats.norm.logpdf(y, seen).sum()

    return log_likelihood


@looping(2)
def derived(x, y):
    """PyMC infers the density of a loop that draws, with its checks inside the body."""

    def dist(rho, sigma, size):
        def step(last, rho, sigma):
            drawn = pm.Normal.dist(rho * last, sigma)
            return drawn, collect_default_updates([drawn])

        arguments = {"outputs_info": [pt.zeros(())], "non_sequences": [rho, sigma]}
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            return pytensor.scan(step, **arguments, n_steps=y.size)[0]

    pm.CustomDist("y", pt.tanh(x[0]), pt.exp(x[1]), dist=dist, observed=y)
    return lambda x: stats.norm.logpdf(y, np.tanh(x[0]) * np.r_[0, y[:-1]], np.exp(x[1])).sum()


@looping(3)
def indexed(x, y):
    """Its steps pick from arrays by whole numbers, one of which is a state."""

    def step(t, level, count, x):
        return level / 2 + x[count % 3] * pt.constant(y)[t], count + 2

    first = [pt.zeros(()), pt.constant(0, dtype="int64")]
    levels, _ = scan(step, sequences=[pt.arange(y.size)], outputs_info=first, non_sequences=[x])
    pm.Normal("y", levels, observed=y[::-1])

    def log_likelihood(x):
        levels = signal.lfilter([1], [1, -0.5], x[2 * np.arange(y.size) % 3] * y)
        return stats.norm.logpdf(y[::-1], levels).sum()

    return log_likelihood


@looping(2)
def nested(x, y):
    """Three steps of Euler's method between each two observations."""

    def interval(level, x):
        return scan(lambda u, x: u + (x[0] - pt.sigmoid(x[1]) * u) / 3, **inner(level, x))[-1]

    def inner(level, x, steps=3):
        return {"outputs_info": [level], "non_sequences": [x], "n_steps": steps}

    pm.Normal("y", scan(interval, **inner(pt.zeros(()), x, y.size)), observed=y)

    def log_likelihood(x):
        rate = special.expit(x[1])
        levels = x[0] / rate * (1 - (1 - rate / 3) ** (3 * np.arange(1, y.size + 1)))
        return stats.norm.logpdf(y, levels).sum()

    return log_likelihood


@looping(2)
def kalman(x, y):
    """A local linear trend, with matrices for states."""
    move = np.array([[1.0, 1.0], [0.0, 1.0]])

    def step(value, mean, cov, noises):
        mean, cov = move @ mean, move @ cov @ move.T + noises[0] * np.eye(2)
        variance, miss = cov[0, 0] + noises[1], value - mean[0]
        gain = cov[:, 0] / variance
        log = -(pt.log(2 * np.pi * variance) + miss**2 / variance) / 2
        return mean + gain * miss, cov - pt.outer(gain, gain) * variance, log

    first = [pt.zeros(2), pt.constant(np.eye(2)), None]
    found = scan(step, sequences=[pt.constant(y)], outputs_info=first, non_sequences=[pt.exp(x)])
    pm.Potential("y", found[2])

    def log_likelihood(x):
        lags = np.arange(1, y.size + 1)[:, None] - np.arange(y.size + 1)
        variances = np.r_[1, np.full(y.size, np.exp(x[0]))]
        cov = sum(w * variances @ w.T for w in (1.0 * (lags >= 0), np.maximum(lags, 0)))
        return stats.multivariate_normal(cov=cov + np.exp(x[1]) * np.eye(y.size)).logpdf(y)

    return log_likelihood
