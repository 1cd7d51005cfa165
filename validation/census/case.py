"""A model of the census, and the recipe for its log evidence."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Reference:
    value: float
    error: float
    recipe: str


@dataclass(frozen=True)
class Case:
    """Without a `reference`, PyMC's own density is integrated, and `missing` is added to its log.

    That is the constant that PyMC leaves out of a prior that it restricts to an order.
    """

    model: Any
    reference: Callable[[np.random.Generator], Reference] | None = None
    missing: float = 0.0
