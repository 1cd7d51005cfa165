"""The results of `compare` and `crosscheck`."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from bfmodels.common.errors import InputError, listing
from bfmodels.common.text import Printed
from bfmodels.common.types import Array
from bfmodels.comparison.evidence import METHOD_NAMES, Evidence
from bfmodels.hypotheses.posterior import Posterior
from bfmodels.hypotheses.spaces import Parts
from bfmodels.record.setting import Setting
from bfmodels.report import summaries

if TYPE_CHECKING:
    from xarray import Dataset

_FALSE_ALARMS = 1e-4  # the share of sound cross-checks that may fail
_NEGLIGIBLE_GAP = 1e-4
_DEGREES_OF_FREEDOM = 31


class _Result(Printed):
    """What one method's result and a cross-check have in common."""

    doubts: list[str]

    @property
    def reliable(self) -> bool:
        """Whether there is no doubt."""
        return not self.doubts

    def to_dict(self) -> dict[str, Any]:
        """Plain values that are valid JSON: what the command line's `--json` prints.

        >>> import bfmodels as bf
        >>> list(bf.compare(bf.example("floods"), method="exact").to_dict()["methods"])
        ['exact']
        """
        return summaries.as_dict(self)

    def save(self, path: str | PathLike[str], *, traces: int = 5) -> Path:
        """Write a netCDF file for `bf.load`, with the traces of this many of the best hypotheses.

        >>> import bfmodels as bf
        >>> result = bf.compare(bf.example("planes"), method="exact")
        >>> bf.load(result.save("planes.nc", traces=0)) == result
        True
        """
        from bfmodels.record.storage import save

        return save(self, path, traces)

    def report(self, path: str | PathLike[str]) -> Path:
        """Write one self-contained HTML page with the answer, the plots and ArviZ's diagnostics.

        >>> import bfmodels as bf
        >>> bf.compare(bf.example("planes"), rng=1).report("planes.html").name
        'planes.html'
        """
        from bfmodels.report.page import write_report

        return write_report(self, path)

    def __str__(self) -> str:
        return summaries.as_text(self)


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(_Result):
    """Bayes factors and posterior probabilities by one `method`.

    >>> import bfmodels as bf
    >>> result = bf.compare(bf.example("planes"), method="exact")
    >>> round(result.bf("plane 1 != plane 2", "plane 1 = plane 2"), 6)
    0.333773
    """

    method: str
    _setting: Setting
    _log_parts: Array  # part i stands at i − 1
    _part_errors: Array
    _part_diagnostics: dict[int, dict[str, Any]]
    _make_trace: Callable[..., Any]

    @property
    def kind(self) -> str:
        """The kind of Bayes factor."""
        return self._setting.kind

    @property
    def seed(self) -> int:
        """The `rng` that gives this result again."""
        return self._setting.seed

    @property
    def best(self) -> str:
        """The most probable hypothesis."""
        return self._posterior.space.name(self._posterior.ranked[0])

    @property
    def probabilities(self) -> dict[str, float]:
        """Posterior probabilities, best first.

        Past eight groups it lists the best and "all equal"; indexing still answers for any name.
        """
        space, ranked = self._posterior.space, self._posterior.ranked
        listed = {space.name(parts): self._probability(parts) for parts in ranked}
        return _Probabilities(listed, lambda name: self._probability(space.parts(name)))

    @cached_property
    def evidence(self) -> Mapping[str, Evidence]:
        """Each hypothesis's `Evidence`, adjusted as the kind demands: ratios are Bayes factors."""
        return _Evidences(self)

    @property
    def doubts(self) -> list[str]:  # type: ignore[override]
        """Why the result is not reliable, each with what to try."""
        return self._setting.doubts + self._said("doubts")

    @property
    def notes(self) -> list[str]:
        """What else a reader should know."""
        return self._setting.notes + self._said("notes")

    def log_bf(self, a: str, b: str) -> float:
        """The log Bayes factor of hypothesis `a` over `b`."""
        return self._log_ratio(*map(self._posterior.space.parts, (a, b)))[0]

    def bf(self, a: str, b: str) -> float:
        """The Bayes factor of `a` over `b`. Beyond 1e308 it is infinite; `log_bf` is not."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.log_bf(a, b)))

    def mcse(self, a: str, b: str) -> float:
        """The Monte Carlo standard error of `log_bf(a, b)`. Blocks that they share cancel."""
        return self._log_ratio(*map(self._posterior.space.parts, (a, b)))[1]

    def pairwise(self, g: Any, h: Any) -> float:
        """The posterior probability that groups `g` and `h` are equal.

        >>> import bfmodels as bf
        >>> round(bf.compare(bf.example("freund"), method="exact").pairwise("3", "4"), 2)
        0.91
        """
        groups = self._setting.labels
        if not self._setting.is_partition:
            raise InputError("pairwise is for studies of groups. Use probabilities.")
        if unknown := [name for name in (g, h) if str(name) not in groups]:
            raise InputError(f"Unknown group {listing(unknown)}. Choose from {listing(groups)}.")
        both = 1 << groups.index(str(g)) | 1 << groups.index(str(h))
        shares = self._posterior.block_probabilities
        return min(float(shares[np.arange(shares.size) & both == both].sum()), 1.0)

    def to_dataset(self) -> "Dataset":
        """The listed hypotheses' figures; `log_bf` is against the best.

        >>> import bfmodels as bf
        >>> bf.compare(bf.example("freund"), method="exact").to_dataset().sizes["hypothesis"]
        15
        """
        return summaries.as_dataset(self)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Comparison)
            and (self.method, self._setting) == (other.method, other._setting)
            and np.array_equal(self._log_parts, other._log_parts)
            and np.array_equal(self._part_errors, other._part_errors)
            and self.doubts == other.doubts
        )

    @property
    def _methods(self) -> Mapping[str, "Comparison"]:
        return {self.method: self}

    @cached_property
    def _posterior(self) -> Posterior:
        return Posterior(self._setting.space, self._log_parts, self._setting.prior_probabilities)

    def _probability(self, parts: Parts) -> float:
        return math.exp(self._posterior.log_probability(parts))

    def _log_ratio(self, top: Parts, bottom: Parts) -> tuple[float, float]:
        """The log ratio of two sets of parts' evidences, and its standard error."""
        log_evidence = self._posterior.log_evidence
        errors = (self._part_errors[part - 1] for part in sorted(set(top) ^ set(bottom)))
        return log_evidence(top) - log_evidence(bottom), math.hypot(*errors)

    def _said(self, key: str, parts: Parts | None = None) -> list[str]:
        """Each message once, with the parts that it is about."""
        about: dict[str, list[str]] = {}
        for part, diagnostics in self._part_diagnostics.items():
            for message in diagnostics[key] if parts is None or part in parts else []:
                about.setdefault(message, []).append(self._posterior.space.name((part,)))
        return [f"In {listing(names, 3)}: {message}" for message, names in about.items()]

    def _evidence_of(self, parts: Parts) -> Evidence:
        runs = [
            {"part": self._posterior.space.name((part,))} | run
            for part in parts
            for run in self._part_diagnostics.get(part, {}).get("runs", [])
        ]
        said = {key: self._said(key, parts) for key in ("doubts", "notes")}
        return Evidence(
            *self._log_ratio(parts, ()),
            self.method,
            said | {"runs": runs, "seed": self.seed},
            partial(self._make_trace, parts),
        )


@dataclass(frozen=True, repr=False)
class Crosscheck(_Result):
    """One comparison by several methods: `results` maps each method to its `Comparison`.

    >>> import bfmodels as bf
    >>> bf.crosscheck(bf.example("aircraft"), rng=1).results["exact"].best
    'scale > 2'
    """

    results: Mapping[str, Comparison]

    def __post_init__(self) -> None:
        object.__setattr__(self, "results", MappingProxyType(dict(self.results)))

    @property
    def agrees(self) -> bool:
        """Whether every log evidence, and so every Bayes factor, agrees within its errors."""
        return not self._disagreements

    @property
    def doubts(self) -> list[str]:  # type: ignore[override]
        """Where the methods disagree, and each method's own doubts."""
        own = [
            f"({METHOD_NAMES[m]}) {d}" for m, r in self.results.items() for d in r._said("doubts")
        ]
        return self._setting.doubts + self._disagreements + own

    @property
    def notes(self) -> list[str]:
        """What else a reader should know."""
        return list(
            dict.fromkeys(note for result in self.results.values() for note in result.notes)
        )

    @property
    def _methods(self) -> Mapping[str, Comparison]:
        return self.results

    @property
    def _setting(self) -> Setting:
        return next(iter(self.results.values()))._setting

    @cached_property
    def _disagreements(self) -> list[str]:
        pairs, space = list(combinations(self.results.values(), 2)), self._setting.space
        tail = _FALSE_ALARMS / (2 * len(pairs) * space.size)
        most_z, found = -special.stdtrit(_DEGREES_OF_FREEDOM, tail), []
        for one, other in pairs:
            gaps = np.abs(one._log_parts - other._log_parts)
            errors = np.hypot(one._part_errors, other._part_errors)
            worst = int(np.argmax(excess := gaps - most_z * errors))
            if not excess[worst] <= _NEGLIGIBLE_GAP:
                found.append(
                    f"{METHOD_NAMES[one.method]} and {METHOD_NAMES[other.method]} disagree: their "
                    f"log evidences of {space.name((worst + 1,))!r} differ by {gaps[worst]:.3g}, "
                    f"with a standard error of {errors[worst]:.2g}. Raise draws; if the gap stays, "
                    "trust neither."
                )
        return found


class _Probabilities(dict[str, float]):
    def __init__(self, listed: Mapping[str, float], other: Callable[[str], float]) -> None:
        super().__init__(listed)
        self._other = other

    def __missing__(self, name: str) -> float:
        return self._other(name)

    def __reduce__(self) -> Any:
        return dict, (dict(self),)


class _Evidences(Mapping[str, Evidence]):
    def __init__(self, result: Comparison) -> None:
        self._result, self._posterior = result, result._posterior
        self._made: dict[Parts, Evidence] = {}

    def __getitem__(self, name: str) -> Evidence:
        parts = self._posterior.space.parts(name)
        if parts not in self._made:
            self._made[parts] = self._result._evidence_of(parts)
        return self._made[parts]

    def __contains__(self, name: object) -> bool:
        try:
            return bool(self._posterior.space.parts(name))
        except InputError:
            return False

    def __iter__(self) -> Iterator[str]:
        return map(self._posterior.space.name, self._posterior.ranked)

    def __len__(self) -> int:
        return len(self._posterior.ranked)

    def __repr__(self) -> str:
        return f"Evidence of {listing(self)}"
