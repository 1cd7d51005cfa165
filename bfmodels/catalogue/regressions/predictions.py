"""Lives, survival and time ratios, averaged over laws and sets of terms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from bfmodels.catalogue.regressions.hypotheses import Models
from bfmodels.checks.reach import Reach
from bfmodels.checks.residuals import Fitted
from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.common.weighted import WeightedDraws
from bfmodels.contract.study import LEAST_WEIGHT
from bfmodels.data.counted import CountedRows
from bfmodels.data.covariates import Term, coded_at
from bfmodels.exact.margins import Fixed, Margin, Mixed, Points
from bfmodels.laws.law import Law
from bfmodels.laws.numeric import log_life, log_life_after, noise_of

Weights = Mapping[int, float]  # the probability of each hypothesis, by its part
_ALL, _NONE = (-np.inf, np.inf), (0, 0)  # the powers at which a moment is known to exist
# An average over k draws adds 1/k to a deviance for each parameter, so a few will do.
_HAZARD_DRAWS, _HAZARDS_AT_ONCE = (8, 48), 200_000


@dataclass
class Predictions:
    """`stretch`, which a saved result lacks, maps a prior's name, a part, its draws and a factor
    to the log ratio, at each draw, of that much wider a prior to the study's own.
    """

    space: Models
    laws: Mapping[str, Law]  # a saved result may lack a user's own
    sample: CountedRows
    terms: Sequence[Term]
    source: Callable[[int], WeightedDraws]  # of each part's posterior
    moments: int  # how many the dispersion has
    needs_draws: bool = False
    stretch: Any = None
    _known: dict[int, WeightedDraws] = field(default_factory=dict)
    _reaches: dict[Any, Reach] = field(default_factory=dict)

    def draws(self, part: int) -> WeightedDraws:
        if part not in self._known:
            self._known[part] = self.source(part)
        return self._known[part]

    def law(self, part: int) -> Law:
        if (name := self.space.models[part - 1][0]) not in self.laws:
            raise InputError(
                f"This needs the law {name!r}, which is your own, and a file keeps no code. Give "
                "it to bf.load, as laws=[...]."
            )
        return self.laws[name]

    def parameters(self, part: int) -> dict[str, Array]:
        """The draws that the law's functions take."""
        return {name: self.draws(part)[name] for name in ["dispersion", *self.law(part).parameters]}

    def centres(self, part: int, at: Sequence[Array], chosen: Any = ...) -> Array:
        """The location plus the effects, for each draw or for the `chosen` ones.

        `at` has each term's coded columns. If these are rows, the result has one for each.
        """
        places, draws = self.space.models[part - 1][1], self.draws(part)
        if not places:
            return draws["location"][chosen]
        columns = np.hstack([at[place] for place in places])
        return draws["location"][chosen] + columns @ draws["effects"][chosen].T

    def margins(self, weights: Weights, only: str | None) -> dict[str, Any]:
        """Lives are those at the average covariates."""
        found: dict[str, Any] = {
            name: self.ratio(weights, place, step)
            for place, term in enumerate(self.terms)
            for name, step in steps_of(term).items()
            if only in (None, term.name)
        }
        if only in self.space.terms:
            return found
        found["dispersion"] = mixed(weights, self._dispersion)
        counted = weighty(weights)
        is_one_law = len({self.law(part).name for part in weights}) == 1
        if is_one_law and self._declares("shape", counted):
            found["shape"] = mixed(weights, self._shape)
        # Unlike laws' shapes have no common scale.
        own = self._quantities(weights)
        found |= {name: x for name, x in own.items() if is_one_law or not name.startswith("shape")}
        middle = coded_at(self.terms, None)[0]
        if self._declares("log_mean", counted):
            found["mean_life"] = self._lives(weights, self._log_means)
        found["median_life"] = self.life(weights, 0.5, middle)
        return found | {"B10": self.life(weights, 0.1, middle)}

    def life(self, weights: Weights, share: float, at: Sequence[Array], given: float = 0) -> Margin:
        return self._lives(weights, partial(self.log_lives, share=share, at=at, given=given))

    def log_lives(self, part: int, share: float, at: Sequence[Array], given: float) -> Array:
        """For each draw, the log age by which this share fails, of the units that reach `given`."""
        centres, law = self.centres(part, at), self.law(part)
        if not given:
            return centres + log_life(law, share, **self.parameters(part))
        return centres + log_life_after(law, share, np.log(given) - centres, self.parameters(part))

    @np.errstate(all="ignore")
    def log_survival(self, part: int, ages: Array, at: Sequence[Array], chosen: Any = ...) -> Array:
        """At `ages`, which broadcast against `centres`: the last axis is that of the draws."""
        own = {name: x[chosen] for name, x in self.parameters(part).items()}
        scores = (np.log(ages) - self.centres(part, at, chosen)) / own["dispersion"]
        return np.where(ages > 0, noise_of(self.law(part), **own).logsf(scores), 0.0)

    def survival(
        self, weights: Weights, time: float, at: Sequence[Array], given: float = 0
    ) -> Margin:
        def margin(part: int) -> Margin:
            logs = self.log_survival(part, np.array(time), at)
            if given:
                logs = logs - self.log_survival(part, np.array(given), at)
            return Points(np.nan_to_num(logs).clip(-749, 0), self.draws(part).weights, _ALL)

        return mixed(weights, margin) if time > given else Fixed(0.0)

    def ratio(self, weights: Weights, place: int, step: Array) -> Margin:
        return mixed(weights, partial(self._ratio, place=place, step=step))

    def log_ratios(self, part: int, place: int, step: Array) -> Array:
        """For each draw, the log time ratio of this step in one term's coded columns."""
        at = [step if i == place else np.zeros(term.size) for i, term in enumerate(self.terms)]
        return self.centres(part, at) - self.draws(part)["location"]

    def evenly(self, weights: Weights, count: int) -> dict[int, Array]:
        """About so many draws, spread evenly over the averaged posterior: their places, by part."""
        weights, chosen = weighty(weights), {}
        edges = np.round(count * np.cumsum([0, *weights.values()]) / sum(weights.values()))
        for part, size in zip(weights, np.diff(edges), strict=True):
            if size:
                below = np.cumsum(self.draws(part).weights)
                chosen[part] = np.searchsorted(below, below[-1] * (np.arange(size) + 0.5) / size)
        return chosen

    def hazards(self, weights: Weights) -> Callable[[Array], Array]:
        """Maps an age for each row to its cumulative hazards under a few draws, rows by draws."""
        count = int(np.clip(_HAZARDS_AT_ONCE // self.sample.size, *_HAZARD_DRAWS))
        chosen, coded = (
            self.evenly(weights, count),
            [term.coded(term.values) for term in self.terms],
        )

        def of(ages: Array) -> Array:
            ages, units = (ages, ...) if coded else np.unique(ages, return_inverse=True)
            logs = [self.log_survival(p, ages[:, None], coded, own) for p, own in chosen.items()]
            return -np.hstack(logs)[units]

        return of

    @property
    def first_entry(self) -> float:
        return float(self.sample.entry.min())

    def reach(self, weights: Weights) -> Reach:
        if (key := tuple(weights.items())) not in self._reaches:
            hazards = self.hazards(weights)
            fitted = Fitted.of_rows(self.sample, lambda ages: np.median(hazards(ages), axis=1))
            self._reaches[key] = Reach.of(fitted)
        return self._reaches[key]

    def _declares(self, method: str, weights: Weights) -> bool:
        """Whether each of these parts' laws has this optional method."""
        for part in weights:
            first = {name: x[:1] for name, x in self.parameters(part).items()}
            if getattr(self.law(part), method)(**first) is None:
                return False
        return True

    def _log_means(self, part: int) -> Array:
        return self.draws(part)["location"] + self.law(part).log_mean(**self.parameters(part))

    def _lives(self, weights: Weights, logs: Callable[[int], Array]) -> Margin:
        is_plain = all(self.space.models[part - 1] == ("exponential", ()) for part in weights)
        is_plain &= bool((self.sample.lower > self.sample.entry).any())
        # With a free dispersion or a Cauchy effect, a life has no mean.
        finite = (0, self.sample.n_failures) if is_plain else _NONE
        return mixed(weights, lambda part: Points(logs(part), self.draws(part).weights, finite))

    def _dispersion(self, part: int) -> Margin:
        if fixed := self.law(part).dispersion:
            return Fixed(np.log(fixed))
        draws = self.draws(part)
        return Points(np.log(draws["dispersion"]), draws.weights, (0, self.moments + 0.5))

    def _shape(self, part: int) -> Margin:
        law, places = self.law(part), self.space.models[part - 1][1]
        logs = np.log(np.asarray(law.shape(**self.parameters(part))))
        if law.dispersion and not law.priors:
            return Fixed(float(logs[0]))
        coefficients = 1 + sum(self.terms[place].size for place in places)
        failures = np.unique(self.sample.times[self.sample.is_exact])
        is_held = failures.size > coefficients and not law.priors
        return Points(logs, self.draws(part).weights, (0, np.inf) if is_held else _NONE)

    def _quantities(self, weights: Weights) -> dict[str, "_Pooled"]:
        """Each of the laws' own quantities, under the hypotheses that have it."""
        pieces: dict[str, list[tuple[Array, Array, bool]]] = {}
        for name in dict.fromkeys(self.law(p).name for p in weights if self.law(p).parameters):
            having = {p: w for p, w in weights.items() if self.law(p).name == name}
            for part, weight in weighty(having).items():
                law, draws = self.law(part), self.draws(part)
                for row, x in law.quantities(draws["location"], **self.parameters(part)).items():
                    is_share = row in law.shares
                    # A threshold's row is an age, which only the first failure bounds.
                    is_free = row == "threshold" and bool(self.terms or not self.sample.n_failures)
                    piece = x, weight * draws.weights, is_share and not is_free
                    pieces.setdefault(row, []).append(piece)
        columns = {row: list(zip(*own, strict=True)) for row, own in pieces.items()}
        return {
            row: _Pooled(np.hstack(x), np.hstack(w), all(b)) for row, (x, w, b) in columns.items()
        }

    def _ratio(self, part: int, place: int, step: Array) -> Margin:
        if place not in self.space.models[part - 1][1]:
            return Fixed(0.0)
        return Points(self.log_ratios(part, place, step), self.draws(part).weights, _NONE)


@dataclass(frozen=True)
class _Pooled:
    """Weighted draws of a quantity of either sign, whose moments exist if it `is_bounded`."""

    values: Array
    weights: Array
    is_bounded: bool

    def summary(self, levels: Array) -> Array:
        ends = np.quantile(self.values, levels, weights=self.weights, method="inverted_cdf")
        if not self.is_bounded:
            return np.hstack([np.nan, np.nan, ends])
        mean = np.average(self.values, weights=self.weights)
        variance = np.average((self.values - mean) ** 2, weights=self.weights)
        return np.hstack([mean, np.sqrt(variance), ends])


def weighty(weights: Weights) -> Weights:
    least = LEAST_WEIGHT * sum(weights.values())
    return {part: weight for part, weight in weights.items() if weight > least}


def mixed(weights: Weights, margin: Callable[[int], Margin]) -> Margin:
    return Mixed([(weight, margin(part)) for part, weight in weighty(weights).items()])


def steps_of(term: Term) -> dict[str, Array]:
    """Each time ratio's step in the coded columns: a unit up, or from the first level."""
    if not term.levels:
        return {f"time_ratio[{term.name}]": np.array([1 / term.centre_and_spread[1]])}
    first, *others = term.coded(np.arange(len(term.levels)))
    names = (f"time_ratio[{term.name}={level}]" for level in term.levels[1:])
    return {name: other - first for name, other in zip(names, others, strict=True)}
