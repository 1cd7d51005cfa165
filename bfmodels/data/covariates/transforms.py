"""Terms that are made from a column, such as "log(volts)"."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from bfmodels.common.types import Array

_BOLTZMANN = 8.617333262e-5  # electronvolts for each kelvin
# How a term may be made from a column: its pattern, its function, and what the column must exceed.
TRANSFORMS: dict[str, tuple[str, Callable[[Array], Array], float]] = {
    "log": (r"log\((.+)\)", np.log, 0),
    "sqrt": (r"sqrt\((.+)\)", np.sqrt, -5e-324),
    "1/x": (r"1\s*/(.+)", lambda x: 1 / x, -np.inf),
    "arrhenius": (r"arrhenius\((.+)\)", lambda x: 1 / (_BOLTZMANN * (x + 273.15)), -273.15),
}

INVERSES: dict[str, Callable[[Any], Any]] = {
    "log": np.exp,
    "sqrt": np.square,
    "1/x": np.reciprocal,
    "arrhenius": lambda x: 1 / (_BOLTZMANN * x) - 273.15,
}
FALLING = ("1/x", "arrhenius")  # as their column rises


def parse_term(text: str) -> tuple[str, str] | None:
    """The transform and the column of a term such as "log(volts)". The text is never run."""
    for name, (pattern, _, _) in TRANSFORMS.items():
        if found := re.fullmatch(pattern, text.strip()):
            return name, found[1].strip()
    return None


def transformed(name: str, values: Array) -> Array:
    """NaN where the transform is not defined."""
    _, function, least = TRANSFORMS[name]
    with np.errstate(all="ignore"):
        found = function(values)
    return np.where((values > least) & np.isfinite(found), found, np.nan)
