"""What a file keeps of one method's posteriors."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bfmodels.common.types import Array
from bfmodels.common.weighted import WeightedDraws
from bfmodels.record.estimates import Table


@dataclass(frozen=True)
class Kept:
    tables: Mapping[str, Table] = field(default_factory=dict)  # of estimates, by their case's key
    draws: Mapping[int, WeightedDraws] = field(default_factory=dict)  # by part
    units: Mapping[str, Array] = field(default_factory=dict)  # columns of the data, to predict from
