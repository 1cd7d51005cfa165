"""The results of `compare` and `crosscheck`: thin views of a record."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bfmodels.common.deferred import xr
from bfmodels.common.errors import InputError, listing
from bfmodels.common.files import check_writable
from bfmodels.common.keywords import helpful
from bfmodels.common.quiet import quietly
from bfmodels.common.text import Printed
from bfmodels.comparison.evidence import Evidence
from bfmodels.comparison.page import plain_robustness, write_page
from bfmodels.comparison.predicting import Predicting, as_times, life_labels
from bfmodels.comparison.solving.estimates import within_budget
from bfmodels.hypotheses.spaces import Parts
from bfmodels.record import storage
from bfmodels.record.findings import Findings
from bfmodels.record.record import Record
from bfmodels.report.answer import SHOWN_SHARES
from bfmodels.report.family import Family
from bfmodels.report.plain import as_dict
from bfmodels.report.text import details, summary


class Result(Predicting, Printed):
    """What one method's result and a cross-check have in common."""

    def __init__(self, family: Family) -> None:
        self._family = family

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and self._family.record == family_of(other).record

    @property
    def method(self) -> str:
        """The method that the figures are from. For a cross-check it is the most precise one."""
        return self._found.method

    @property
    def kind(self) -> str:
        """The kind of Bayes factor."""
        return self._found.setting.kind

    @property
    def seed(self) -> int:
        """The `rng` that gives this result again."""
        return self._found.setting.seed

    @property
    def best(self) -> str:
        """The most probable hypothesis."""
        return self._found.best

    @property
    def probabilities(self) -> dict[str, float]:
        """Posterior probabilities, best first.

        Past eight groups it lists the best and "all equal"; indexing still answers for any name.
        """
        found = self._found
        listed = {name: found.probability(parts) for name, parts in found.ranked.items()}
        return _Probabilities(listed, lambda name: found.probability(found.space.parts(name)))

    @cached_property
    def evidence(self) -> Mapping[str, Evidence]:
        """Each hypothesis's `Evidence`, adjusted as the kind demands: ratios are Bayes factors."""
        return _Evidences(self._family)

    @property
    def reliable(self) -> bool:
        """Whether the numbers were computed correctly. `fits` and `cautions` judge the model."""
        return not self.doubts

    @property
    def doubts(self) -> list[str]:
        """Why the result is not reliable, each with what to try."""
        return self._family.record.doubts

    @property
    def fits(self) -> bool | None:
        """Whether the averaged model passed its check against the data; None if none applies.

        >>> import bfmodels as bf
        >>> bf.compare(bf.example("floods"), method="exact").fits
        True
        """
        return self._family.checks.fits

    @property
    def cautions(self) -> list[str]:
        """Why the conclusion may mislead though its numbers are right, and what to run next."""
        return self._family.cautions

    @property
    def notes(self) -> list[str]:
        """What else a reader should know."""
        return self._family.record.notes

    def log_bf(self, a: str, b: str) -> float:
        """The log Bayes factor of hypothesis `a` over `b`."""
        return self._found.log_bf(a, b)[0]

    def bf(self, a: str, b: str) -> float:
        """The Bayes factor of `a` over `b`. Beyond 1e308 it is infinite; `log_bf` is not."""
        with np.errstate(over="ignore"):
            return float(np.exp(self.log_bf(a, b)))

    def mcse(self, a: str, b: str) -> float:
        """The Monte Carlo standard error of `log_bf(a, b)`. Blocks that they share cancel."""
        return self._found.log_bf(a, b)[1]

    def pairwise(self, g: Any, h: Any) -> float:
        """The posterior probability that groups `g` and `h` are equal.

        >>> import bfmodels as bf
        >>> round(bf.compare(bf.example("freund"), method="exact").pairwise("3", "4"), 2)
        0.91
        """
        return self._ability("pairwise", "pairwise is for studies of groups. Use probabilities.")(
            g, h
        )

    def details(self) -> Printed:
        """The result with all its tables, to print or to show in a notebook.

        >>> import bfmodels as bf
        >>> result = bf.compare(bf.example("planes"), method="exact")
        >>> "Estimates" in str(result.details())
        True
        """
        return details(self._family)

    def to_dataset(self) -> "xr.Dataset":
        """The listed hypotheses' figures; `log_bf` is against the best.

        >>> import bfmodels as bf
        >>> bf.compare(bf.example("freund"), method="exact").to_dataset().sizes["hypothesis"]
        15
        """
        return self._family.dataset()

    def to_dict(self) -> dict[str, Any]:
        """Plain values that are valid JSON: what the command line's `--json` prints.

        >>> import bfmodels as bf
        >>> list(bf.compare(bf.example("floods"), method="exact").to_dict()["methods"])
        ['exact']
        """
        return as_dict(self._family)

    @helpful
    def save(self, path: str | PathLike[str], *, traces: int = 5) -> Path:
        """Write a netCDF file for `bf.load`, with the traces of this many of the best hypotheses.

        >>> import bfmodels as bf
        >>> result = bf.compare(bf.example("planes"), method="exact")
        >>> bf.load(result.save("planes.nc", traces=0)) == result
        True
        """
        with within_budget(self._family.estimates):
            return storage.save(self._family, path, traces, partial(plain_robustness, self._family))

    @helpful
    def report(
        self,
        path: str | PathLike[str],
        *,
        at: Mapping[str, Any] | None = None,
        robustness: "xr.Dataset | None" = None,
        forecast: ArrayLike | None = None,
    ) -> Path:
        """Write one offline HTML page: the answer, estimates, fits, robustness, checks and methods.

        Args:
            path: The file to write.
            at: For a regression, covariates at which to show the lives too, as in `life`.
            robustness: The result of `bf.sweep`, to be plotted in place of the page's own check.
            forecast: For laws and regressions, the horizons of a forecast to show.

        >>> import bfmodels as bf
        >>> bf.compare(bf.example("planes"), rng=1).report("planes.html").name
        'planes.html'
        """
        check_writable(path)
        family = self._family
        if forecast is not None:
            family = family.asking({"forecast": sorted(set(as_times("forecast", forecast)))})
        if at is None:
            return write_page(family, path, robustness, {}, {})
        with quietly():  # the page says what these warnings would
            frame = self.life(SHOWN_SHARES, at, given=self._family.first_entry)
        lives = {
            name: frame.loc[p].to_numpy()[2:]
            for p, name in life_labels(frame, family.setting).items()
        }
        return write_page(family.led_by(at), path, robustness, dict(at.items()), lives)

    def __str__(self) -> str:
        return str(summary(self._family))

    def _repr_html_(self) -> str:
        return summary(self._family, with_details=True).as_html()

    @property
    def _found(self) -> Findings:
        return self._family.record.leading


class Comparison(Result):
    """Bayes factors and posterior probabilities by one `method`.

    >>> import bfmodels as bf
    >>> result = bf.compare(bf.example("planes"), method="exact")
    >>> round(result.bf("plane 1 != plane 2", "plane 1 = plane 2"), 6)
    0.333773
    """


class Crosscheck(Result):
    """One comparison by several methods. It answers from the most precise one that is not in doubt.

    >>> import bfmodels as bf
    >>> check = bf.crosscheck(bf.example("aircraft"), rng=1)
    >>> check.method, check.best, check.results["smc"].best
    ('exact', 'scale > 2', 'scale > 2')
    """

    def __init__(self, results: Mapping[str, Comparison]) -> None:
        self._results = dict(results)
        each = {method: family_of(result) for method, result in results.items()}
        record = Record({method: own.leading for method, own in each.items()})
        sources = {method: own.sources[own.leading.method] for method, own in each.items()}
        super().__init__(type(each[next(iter(each))])(record, sources))

    @property
    def results(self) -> Mapping[str, Comparison]:
        """Each method's own `Comparison`."""
        return MappingProxyType(self._results)

    @property
    def agrees(self) -> bool:
        """Whether every log evidence, and so every Bayes factor, agrees within its errors."""
        return not self._family.record.disagreements

    @cached_property
    def evidence(self) -> Mapping[str, Evidence]:
        """Each hypothesis's `Evidence` by the most precise method."""
        return self._results[self.method].evidence


def result_of(family: Family) -> Any:
    each = {method: Comparison(family.of_method(method)) for method in family.record.methods}
    return Crosscheck(each) if family.record.is_crosscheck else each[family.leading.method]


def family_of(result: Any) -> Family:
    if not isinstance(result, Result):
        raise InputError(
            f"Expected the result of bf.compare or bf.crosscheck, but got {type(result).__name__}."
        )
    return result._family


class _Probabilities(dict[str, float]):
    def __init__(self, listed: Mapping[str, float], other: Callable[[str], float]) -> None:
        super().__init__(listed)
        self._other = other

    def __missing__(self, name: str) -> float:
        return self._other(name)

    def __reduce__(self) -> Any:
        return dict, (dict(self),)


class _Evidences(Mapping[str, Evidence]):
    def __init__(self, family: Family) -> None:
        self._found, self._traces = family.leading, family.sources[family.leading.method].traces
        self._made: dict[Parts, Evidence] = {}

    def __getitem__(self, name: str) -> Evidence:
        found, parts = self._found, self._found.space.parts(name)
        if parts not in self._made:
            messages = {key: found.messages(key, parts) for key in ("doubts", "notes")}
            self._made[parts] = Evidence(
                *found.log_ratio(parts),
                found.method,
                messages
                | found.discrete(parts)
                | {"runs": found.runs(parts), "seed": found.setting.seed},
                partial(self._traces, parts),
            )
        return self._made[parts]

    def __contains__(self, name: object) -> bool:
        try:
            return bool(self._found.space.parts(name))
        except InputError:
            return False

    def __iter__(self) -> Iterator[str]:
        return iter(self._found.ranked)

    def __len__(self) -> int:
        return len(self._found.ranked)

    def __repr__(self) -> str:
        return f"Evidence of {listing(self)}"
