"""The results of `compare` and `crosscheck`: thin views of a record."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import nullcontext
from functools import cached_property, partial
from os import PathLike
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bfmodels.checks.reach import marked
from bfmodels.common.deferred import pd, xr
from bfmodels.common.errors import InputError, check_number, listing, warn
from bfmodels.common.files import check_writable
from bfmodels.common.keywords import helpful
from bfmodels.common.quiet import quietly
from bfmodels.common.text import Printed, figure
from bfmodels.comparison.evidence import Evidence
from bfmodels.comparison.page import write_page
from bfmodels.comparison.solving.estimates import within_budget
from bfmodels.data.checks import as_numbers, refuse_first
from bfmodels.hypotheses.spaces import Parts
from bfmodels.record import storage
from bfmodels.record.estimates import COLUMNS, Case, Table
from bfmodels.record.findings import Findings
from bfmodels.record.record import Record
from bfmodels.report.answer import SHOWN_SHARES
from bfmodels.report.family import Family
from bfmodels.report.plain import as_dict
from bfmodels.report.text import as_text

_FOR_REGRESSIONS = "is for LifetimeLaws and LifetimeRegression. For groups, see estimates()."


class Result(Printed):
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

    @helpful
    def estimates(self, hypothesis: str | None = None, ci_prob: float = 0.95) -> "pd.DataFrame":
        """Parameters, mean life, median life and B10: by group, or at the average covariates.

        For two groups it adds their ratio, and for a regression the effects as time ratios.

        They are averaged over the hypotheses, unless one is named. `lower` and `upper` end the
        central interval. A `mean` or `sd` is infinite if it diverges, and NaN if it may. Rows
        that lie far beyond the data are listed in `attrs["beyond_data"]`; all but a mean life warn.

        >>> import bfmodels as bf
        >>> result = bf.compare(bf.ExponentialRates(bf.datasets.leukaemia()), method="exact")
        >>> table = result.estimates("control != 6-MP")
        >>> table.loc[["B10[control]", "B10[6-MP]"], "median"].round(2)
        B10[control]    0.93
        B10[6-MP]       4.36
        Name: median, dtype: float64
        """
        probability = check_number("ci_prob", ci_prob, 0, 1)
        table = self._family.estimates(self._case(hypothesis), [probability])
        beyond = [row for row in self._family.beyond if row in table]
        # A mean is beyond the data in many an ordinary test, which calls for no warning.
        is_quiet = all(row.startswith("mean_life") for row in beyond)
        with quietly() if is_quiet else nullcontext():
            return _marked(_frame(table), beyond, [])

    def inclusion_bf(self, name: str) -> float:
        """For a term or a law: the factor by which the data moved the odds of its hypotheses.

        >>> import bfmodels as bf
        >>> round(bf.compare(bf.example("remissions"), method="exact").inclusion_bf("treat"))
        397
        """
        log_bf = self._ability("log_inclusion_bf", f"inclusion_bf {_FOR_REGRESSIONS}")(name)
        with np.errstate(over="ignore"):
            return float(np.exp(log_bf))

    @helpful
    def life(
        self,
        fraction: ArrayLike,
        at: Mapping[str, Any] | None = None,
        *,
        given: float = 0.0,
        hypothesis: str | None = None,
        ci_prob: float = 0.95,
    ) -> "pd.DataFrame":
        """The time by which each fraction fails, averaged over laws and terms, as in `estimates`.

        `at` gives covariates: a term's value, or that of the column in a term such as "log(volts)".
        One that is left out is at its average. A value outside the data's range gets a warning,
        and so does a life that is beyond the data, or a blend of hypotheses that disagree.

        With `given`, the fraction is of the units that reach that age. Ages still count from new.

        >>> import bfmodels as bf
        >>> result = bf.compare(bf.example("remissions"), method="exact")
        >>> result.life(0.1, at={"treat": "6-MP"})["median"].round().item()
        5.0
        """
        shares = [check_number("fraction", each, 0, 1) for each in np.ravel(fraction).tolist()]
        frame = self._predicted("life", shares, at, given, hypothesis, ci_prob)
        return frame.rename_axis("fraction")

    @helpful
    def survival(
        self,
        times: ArrayLike,
        at: Mapping[str, Any] | None = None,
        *,
        given: float = 0.0,
        hypothesis: str | None = None,
        ci_prob: float = 0.95,
    ) -> "pd.DataFrame":
        """The share of units that outlive each time. The other arguments are those of `life`.

        >>> import bfmodels as bf
        >>> result = bf.compare(bf.example("cracks"), method="exact")
        >>> result.survival([1000])["mean"].round(2).item()
        0.72
        """
        values = as_numbers("times", np.ravel(times))
        refuse_first(
            "times",
            values,
            ~((values >= 0) & (values < np.inf)),
            "it must be finite and at least 0",
        )
        frame = self._predicted("survival", values.tolist(), at, given, hypothesis, ci_prob)
        return frame.rename_axis("time")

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
            return storage.save(self._family, path, traces)

    @helpful
    def report(
        self,
        path: str | PathLike[str],
        *,
        at: Mapping[str, Any] | None = None,
        robustness: "xr.Dataset | None" = None,
    ) -> Path:
        """Write one offline HTML page: the answer, estimates, fits, robustness, checks and methods.

        Args:
            path: The file to write.
            at: For a regression, covariates at which to show the lives too, as in `life`.
            robustness: The result of `bf.sweep`, to be plotted in place of the page's own check.

        >>> import bfmodels as bf
        >>> bf.compare(bf.example("planes"), rng=1).report("planes.html").name
        'planes.html'
        """
        check_writable(path)
        if at is None:
            return write_page(self._family, path, robustness, {}, {})
        with quietly():  # the page says what these warnings would
            frame = self.life(SHOWN_SHARES, at, given=self._family.first_entry)
        lives = {name: frame.loc[p].to_numpy()[2:] for p, name in life_labels(frame).items()}
        return write_page(self._family.led_by(at), path, robustness, dict(at.items()), lives)

    def __str__(self) -> str:
        return as_text(self._family)

    @property
    def _found(self) -> Findings:
        return self._family.record.leading

    def _case(self, hypothesis: str | None) -> Case:
        return self._found.case(None if hypothesis is None else self._found.space.parts(hypothesis))

    def _ability(self, method: str, refusal: str) -> Callable[..., Any]:
        """A method that only some families have."""
        if not hasattr(self._family, method):
            raise InputError(refusal)
        return getattr(self._family, method)

    def _predicted(
        self,
        what: str,
        places: list[float],
        at: Any,
        given: float,
        hypothesis: str | None,
        ci_prob: float,
    ) -> "pd.DataFrame":
        predict = self._ability("predict", f"{what} {_FOR_REGRESSIONS}")
        probability, given = check_number("ci_prob", ci_prob, 0, 1), check_number("given", given)
        if given < 0:
            raise InputError(f"given is {given:g}, but must be an age, so at least 0.")
        table, beyond, notes = predict(what, places, at, given, self._case(hypothesis), probability)
        frame = _marked(_frame(table).loc[places], beyond, notes, f"the {what} at ")
        frame.attrs["given"] = given
        return frame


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


def _frame(table: Table) -> "pd.DataFrame":
    return pd.DataFrame(
        np.reshape(list(table.values()), (-1, len(COLUMNS))), list(table), list(COLUMNS)
    )


def _marked(
    frame: "pd.DataFrame", beyond: list[Any], notes: list[str], noun: str = ""
) -> "pd.DataFrame":
    """Warn of the rows that lie beyond the data and of other notes, and keep both in `attrs`."""
    if beyond:
        rows = listing(beyond, 6)
        notes = [*notes, f"Beyond the data, and so resting on the law's form alone: {noun}{rows}."]
    for note in notes:
        warn(note)
    frame.attrs |= {"notes": notes, "beyond_data": beyond}
    return frame


def life_labels(frame: "pd.DataFrame") -> dict[float, str]:
    """For each share of a table from `life`, its row's name in the text and on the page."""
    given, beyond = frame.attrs["given"], frame.attrs["beyond_data"]
    reached = f" of those that reach {figure(given)}" if given else ""
    return {p: marked(f"{p:.0%}{reached} fail by", p in beyond) for p in frame.index}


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
