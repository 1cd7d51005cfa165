"""What a result says of each sample that it read."""

from collections.abc import Iterable, Mapping, Sized
from copy import deepcopy
from typing import Any, TypeVar

import numpy as np

from bfmodels.data.lifetimes import Lifetimes, tally
from bfmodels.data.pairs import Pairs
from bfmodels.data.systems import SequentialSystems

Sample = TypeVar("Sample")
Columns = dict[str, list[str]]  # a table's columns, by role


def counts_of(sample: Any) -> dict[str, float]:
    match sample:
        case Lifetimes():
            return dict(tally(sample))
        case Pairs():
            failures = sample.n_first_failures + sample.n_second_failures
            return {"pairs": sample.n, "failures": failures, "censored": 2 * sample.n - failures}
        case SequentialSystems():
            systems, failures = len(sample.times), sample.times.size
            censored = systems * sample.n - failures
            return {"systems": systems, "failures": failures, "censored": censored}
    return {"observations": len(sample) if isinstance(sample, Sized) else 1}


def total_time_of(sample: Any) -> float | None:
    with np.errstate(over="ignore"):
        match sample:
            case Lifetimes():
                return float((sample.lower - sample.entry).sum())  # known to have been lived
            case Pairs():
                return float(sample.x.sum() + sample.y.sum())
            case SequentialSystems():
                # The survivors count up to their system's last failure.
                survivors = sample.n - sample.times.shape[1]
                return float(sample.times.sum() + survivors * sample.times[:, -1].sum())
    return None


def with_columns(sample: Sample, columns: Columns, cautions: Mapping[str, str]) -> Sample:
    """The data remember their table's columns and its cautions, so that any result can say them."""
    object.__setattr__(sample, "_cautions", dict(cautions))
    object.__setattr__(sample, "_columns", columns)
    return sample


def columns_of(samples: list[Any]) -> Columns | None:
    """None unless all the samples were read from a table, and in one way."""
    found = [getattr(sample, "_columns", None) for sample in samples]
    return deepcopy(found[0]) if found and all(each == found[0] for each in found) else None


def cautions_of(samples: Iterable[Any]) -> dict[str, str]:
    return {key: text for each in samples for key, text in getattr(each, "_cautions", {}).items()}
