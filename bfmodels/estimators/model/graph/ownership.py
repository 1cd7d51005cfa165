"""Which unit, such as a label or a group, each element of a log density depends on."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.rebuild import op_name

NOBODY = -1
_ROUNDING = 1e-12  # relative; a judgement: matrix routines round each column differently
# Given a column of flags for each trial, which say which units move, gives each output's values.
Trial = Callable[[Array], list[Array]]


def has_changed(after: Array, before: Array) -> Array:
    """Whether each element differs by more than rounding."""
    return ~np.isclose(after, before, rtol=_ROUNDING, atol=1e-300, equal_nan=True)


def owners_of(trials: Iterable[Trial], units: int) -> list[Array] | None:
    """For each element of each output, its unit or `NOBODY`; None if some element depends on two.

    The units whose number has a given bit move together, and so do the others. An element of one
    unit changes with exactly one of those two sets, which spells out that unit's number.
    """
    bits = 2 ** np.arange(max(units - 1, 1).bit_length())
    has_bit = np.arange(units)[:, None] & bits > 0
    flags = np.c_[has_bit, ~has_bit, np.zeros(units, dtype=bool)]
    seen = np.asarray(False)
    for trial in trials:
        outputs = [output.reshape(-1, flags.shape[1]) for output in trial(flags)]
        values = np.concatenate(outputs)
        seen = seen | has_changed(values[:, :-1], values[:, -1:])
    ones, zeros = np.split(seen, 2, axis=1)
    is_owned = seen.any(axis=1)
    if (ones == zeros)[is_owned].any() or (ones @ bits >= units).any():
        return None
    ends = np.cumsum([len(output) for output in outputs])
    return np.split(np.where(is_owned, ones @ bits, NOBODY), ends[:-1])


def unsummed(terms: Sequence[Tensor]) -> list[Tensor]:
    """Each term without its final sum. A potential often has one, which hides its elements."""
    return [t.owner.inputs[0] if op_name(t) == "Sum" and not t.ndim else t for t in terms]
