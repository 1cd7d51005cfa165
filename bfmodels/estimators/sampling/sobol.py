"""Independent replicates of a scrambled Sobol sequence, and the variates made from them."""

from functools import cache

import numpy as np
from scipy import special
from scipy.stats import qmc

from bfmodels.common.types import Array

_BITS = 30
_SCORES = np.linspace(-6.2, 6.2, 4097)


def sobol_replicates(dimension: int, replicates: int, each: int, rng: np.random.Generator) -> Array:
    """Uniform points (dimension, replicates · each); `each` is a power of two.

    One scrambled net gets an independent digital shift for each replicate. Given the net, the
    replicates are independent and unbiased, so their spread is an honest error.
    """
    net = qmc.Sobol(dimension, bits=_BITS, seed=rng.integers(2**63)).random(each)
    digits = (net.T * 2**_BITS).astype(np.uint32)
    shifts = rng.integers(2**_BITS, size=(dimension, replicates, 1), dtype=np.uint32)
    return ((digits[:, None, :] ^ shifts).reshape(dimension, -1) + 0.5) / 2**_BITS


def student_scale(uniform: Array, dof: float) -> Array:
    """The factor that turns a normal draw into a Student-t draw, by its quantile function."""
    table = _log_scale_table(dof)
    place = (special.ndtri(uniform) - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
    cell = place.astype(np.intp)
    return np.exp(table[cell] + (place - cell) * (table[cell + 1] - table[cell]))


@cache
def _log_scale_table(dof: float) -> Array:
    # The quantile function is slow, and nearly straight against the normal score.
    return -0.5 * np.log(special.gammaincinv(dof / 2, special.ndtr(_SCORES)) * 2 / dof)
