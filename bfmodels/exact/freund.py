"""Evidence for Freund pairs with exchangeable components (Cho)."""

from collections.abc import Sequence

import numpy as np

from bfmodels.common.types import Array
from bfmodels.data.pairs import Pairs
from bfmodels.exact.density import Density
from bfmodels.exact.rates import log_pooled_evidence, log_sum


def log_freund_evidence(
    groups: Sequence[Pairs],
    members: Array,
    fractions: Array,
    rate_prior: Density | None,
    rate_after_prior: Density | None,
) -> Array:
    """The log evidence of each block: one rate integral for first failures, one for second."""
    first = log_pooled_evidence(
        members,
        np.array([pairs.n_first_failures for pairs in groups]),
        np.array([np.log(2) + log_sum(np.minimum(pairs.x, pairs.y)) for pairs in groups]),
        fractions,
        rate_prior,
    )
    second = log_pooled_evidence(
        members,
        np.array([pairs.n_second_failures for pairs in groups]),
        np.array([log_sum(np.abs(pairs.x - pairs.y)) for pairs in groups]),
        fractions,
        rate_after_prior,
    )
    return first + second
