"""Evidence for Freund pairs with exchangeable components (Cho)."""

from collections.abc import Sequence

import numpy as np

from bfmodels.common.types import Array
from bfmodels.data.pairs import Pairs
from bfmodels.exact.density import PriorDensity
from bfmodels.exact.groups.curves import Curves, rate_curves
from bfmodels.exact.rates import log_sum


def freund_curves(
    groups: Sequence[Pairs],
    fractions: Array,
    rate_prior: PriorDensity | None,
    rate_after_prior: PriorDensity | None,
) -> tuple[Curves, Curves]:
    """The likelihood is one rate's for the first failures, times another's for the second."""
    first = rate_curves(
        np.array([pairs.n_first_failures for pairs in groups]),
        np.array([np.log(2) + log_sum(np.minimum(pairs.x, pairs.y)) for pairs in groups]),
        fractions,
        rate_prior,
    )
    second = rate_curves(
        np.array([pairs.n_second_failures for pairs in groups]),
        np.array([log_sum(np.abs(pairs.x - pairs.y)) for pairs in groups]),
        fractions,
        rate_after_prior,
    )
    return first, second
