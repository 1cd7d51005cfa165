"""Models that invite a wrong evidence, by kind.

Each public function of these modules returns a model, its true log evidence, and any options.
"""

import numpy as np
from scipy import special, stats

Y = np.array([0.5, 1.2, 0.8])
normal = stats.norm.logpdf


def midpoint(log_f, low, high, cells=200_000):
    x = low + (np.arange(cells) + 0.5) * (high - low) / cells
    return special.logsumexp(log_f(x)) + np.log((high - low) / cells)


def toy(mu):
    return sum(normal(y, mu) for y in Y)


def joint_normal(y, cov, mean=0):
    return stats.multivariate_normal.logpdf(y - mean, cov=cov)


def cases_of(module):
    own = vars(module).items()
    return {n: f for n, f in own if n[0] != "_" and getattr(f, "__module__", "") == module.__name__}
