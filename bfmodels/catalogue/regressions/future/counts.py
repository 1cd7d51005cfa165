"""The distribution of the number of failures among units with unlike chances."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from bfmodels.common.types import Array

# Past this standard deviation a normal distribution function is right to 0.002.
_MOST_EXACT_SD = 30.0
_CELLS = 8  # to a unit of log odds; pooling so finely moves the variance by under 0.04%
_SCORES = np.linspace(-7, 7, 561)


def distribution_function(chances: Array, counts: Array) -> tuple[Array, Array]:
    """Places, and the probability of no more failures than each. `counts` units have each chance.

    It is the inverse Fourier transform of the binomials' product, on a window around the mean.
    """
    mean, sd = counts @ chances, np.sqrt(counts @ (chances * (1 - chances)))
    if sd > _MOST_EXACT_SD:
        return mean - 0.5 + sd * _SCORES, special.ndtr(_SCORES)
    cell = np.unique(np.round(_CELLS * special.logit(chances).clip(-30, 30)), return_inverse=True)[
        1
    ]
    sizes = np.bincount(cell, counts)
    pooled = np.bincount(cell, counts * chances) / sizes
    width = 2 * int(7 * sd + 10) + 1  # odd, so that no factor below is zero
    turns = np.exp(-2j * np.pi * np.arange(width // 2 + 1) / width)
    transform = np.exp(special.log1p(np.outer(turns - 1, pooled)) @ sizes)
    places = round(float(mean)) + np.arange(width) - width // 2
    return places, np.cumsum(np.fft.irfft(transform, width)[places % width])


def count_quantiles(
    functions: Sequence[tuple[Array, Array]], weights: Array, levels: Array, most: int
) -> Array:
    """The least whole numbers at which a mixture of distribution functions reaches the levels."""
    low, high = np.full(levels.size, -1), np.full(levels.size, most)
    while (high - low > 1).any():
        middle = (low + high + 1) // 2
        is_short = weights @ [np.interp(middle, *each, 0, 1) for each in functions] < levels
        low, high = (
            np.where(is_short & (middle < high), middle, low),
            np.where(is_short, high, middle),
        )
    return high
