"""A joint prior of all the blocks, as a user's function that builds PyMC variables."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bfmodels.common.errors import InputError
from bfmodels.common.order import Order
from bfmodels.common.types import Tensor
from bfmodels.priors import as_pymc


@dataclass(frozen=True)
class JointPrior:
    function: Callable[[str, list[str]], Any]
    width = math.nan
    has_atoms = False

    def __post_init__(self) -> None:
        try:
            inspect.signature(self.function).bind("rate", ["A", "B"])
        except (TypeError, ValueError):
            raise InputError(
                f"The prior {self} must take two arguments: the parameter's name, and the names of "
                "the blocks."
            ) from None

    def __str__(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)

    @property
    def label(self) -> str:
        return f"joint, from the function {self}"

    def variable(self, name: str, dims: str, order: Order | None = None) -> Tensor:
        variable = as_pymc.joint_variable(self.function, str(self), name, dims)
        if order and order.pairs:
            as_pymc.cut_to_order(variable, order)
        return variable
