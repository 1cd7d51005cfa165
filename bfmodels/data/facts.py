"""What a result says of each sample that it read."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from bfmodels.common.text import counted
from bfmodels.data.lifetimes import Lifetimes, of_age_zero, rows_of, tally
from bfmodels.data.pairs import Pairs
from bfmodels.data.repairs import Fleet, Repairs
from bfmodels.data.systems import SequentialSystems

Sample = TypeVar("Sample")
Columns = dict[str, list[str]]  # a table's columns, by role


@dataclass(frozen=True)
class Origin:
    """How a sample was read from a table."""

    columns: Columns | None = None
    layout: str = ""  # a phrase, such as "one a row"
    cautions: Mapping[str, str] = field(default_factory=dict)  # by subject
    time_unit: str = ""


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
        case Fleet():
            return {"systems": sample.end.size, "repairs": sample.ages.size + sample.marks}
    return {"observations": len(sample) if isinstance(sample, Sized) else 1}


def total_time_of(sample: Any) -> float | None:
    with np.errstate(over="ignore"):
        match sample:
            case Lifetimes():
                rows = rows_of(sample)  # what they are known to have lived
                return float(((rows.lower - rows.entry) * rows.counts).sum())
            case Pairs():
                return float(sample.x.sum() + sample.y.sum())
            case SequentialSystems():
                # The survivors count up to their system's last failure.
                survivors = sample.n - sample.times.shape[1]
                return float(sample.times.sum() + survivors * sample.times[:, -1].sum())
            case Fleet() | Repairs():
                return float(np.sum(sample.end - sample.start))
    return None


def reading_of(samples: Sequence[Any]) -> str:
    """The data in one plain sentence. It is empty for data of a kind that is not ours."""
    kinds = {type(sample) for sample in samples}
    if kinds in ({Fleet}, {Repairs}):
        return _reading_of_fleet(samples[0] if Fleet in kinds else Fleet.of(samples))
    if kinds not in ({Lifetimes}, {Pairs}, {SequentialSystems}):
        return ""
    each = list(map(counts_of, samples))
    total = {noun: int(sum(own.get(noun, 0) for own in each)) for own in each for noun in own}
    layouts = {origin_of(sample).layout for sample in samples}
    if kinds == {Lifetimes}:
        head, failed = counted(total["failures"] + total["censored"], "unit"), "failed"
    else:
        noun = "pair" if kinds == {Pairs} else "system"
        head = counted(total[f"{noun}s"], noun)
        failed = f"component{'s' * (total['failures'] != 1)} failed"
    head += f" in {len(samples)} groups" * (len(samples) > 1)
    watched, when = "watched from new", ""
    if late := total.get("entered late"):
        share = "all" if late == total["failures"] + total["censored"] else f"{late:,}"
        watched = f"{share} watched only from a later age"
    if total.get("in intervals"):
        when = f" ({_when_they_failed(samples, total['failures'])})"
    parts = [head, layouts.pop() if len(layouts) == 1 else "", watched]
    survivors = f"{total['censored']:,}" if total["censored"] else "none"
    ends = f"{total['failures']:,} {failed}{when}, {survivors} still working"
    if kinds == {Lifetimes} and (left_out := sum(map(of_age_zero, samples))):
        ends += f"; {left_out:,} more of age zero left out"
    return f"{', '.join(filter(None, parts))}: {ends}."


def _reading_of_fleet(fleet: Fleet) -> str:
    late = int(np.count_nonzero(fleet.start))
    watched = f"{late:,} watched only from a later age, and up" if late else "watched from new up"
    repairs = counted(fleet.ages.size + fleet.marks, "repair")
    return f"{counted(fleet.end.size, 'system')}, {watched} to age {fleet.end.max():g}: {repairs}."


def _when_they_failed(samples: Sequence[Lifetimes], failures: int) -> str:
    each = list(map(rows_of, samples))
    before = sum(rows.count(rows.is_interval & (rows.lower == 0)) for rows in each)
    exact = sum(rows.count(rows.is_exact) for rows in each)
    ways = {
        "at a known age": exact,
        "by a known age": before,
        "between two ages": failures - exact - before,
    }
    return ", ".join(
        f"{'all' if n == failures else f'{n:,}'} {way}" for way, n in ways.items() if n
    )


def with_origin(sample: Sample, origin: Origin) -> Sample:
    """The data remember how they were read, so that any result can say so."""
    object.__setattr__(sample, "_origin", origin)
    return sample


def origin_of(sample: Any) -> Origin:
    return getattr(sample, "_origin", Origin())


def columns_of(samples: list[Any]) -> Columns | None:
    """None unless all the samples were read from a table, and in one way."""
    found = [origin_of(sample).columns for sample in samples]
    return deepcopy(found[0]) if found and all(each == found[0] for each in found) else None


def time_unit_of(samples: Iterable[Any]) -> str:
    """Empty unless every sample was read with the same one."""
    units = {origin_of(sample).time_unit for sample in samples}
    return units.pop() if len(units) == 1 else ""


def cautions_of(samples: Iterable[Any]) -> dict[str, str]:
    return {key: text for each in samples for key, text in origin_of(each).cautions.items()}
