"""Lives, survival and time ratios, averaged over laws and sets of terms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from bfmodels.catalogue.regressions.hypotheses import Models
from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.common.weighted import WeightedDraws
from bfmodels.contract.study import LEAST_WEIGHT
from bfmodels.data.covariates import Term, coded_at
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.exact.margins import Fixed, Margin, Mixed, Points
from bfmodels.laws.law import Law
from bfmodels.laws.numeric import log_life, noise_of

Weights = Mapping[int, float]  # the probability of each hypothesis, by its part
_ALL, _NONE = (-np.inf, np.inf), (0, 0)  # the powers at which a moment is known to exist


@dataclass
class Predictions:
    """`stretch`, which a saved result lacks, maps a prior's name, a part, its draws and a factor
    to the log ratio, at each draw, of that much wider a prior to the study's own.
    """

    space: Models
    laws: Mapping[str, Law]  # a saved result may lack a user's own
    sample: Lifetimes
    terms: Sequence[Term]
    source: Callable[[int], WeightedDraws]  # of each part's posterior
    moments: int  # how many the dispersion has
    needs_draws: bool = False
    stretch: Any = None
    _known: dict[int, WeightedDraws] = field(default_factory=dict)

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
        return {name: self.draws(part)[name] for name in ["dispersion", *self.law(part).priors]}

    def centres(self, part: int, at: Sequence[Array]) -> Array:
        """The location plus the effects, for each draw.

        `at` has each term's coded columns. If these are rows, the result has one for each.
        """
        places, draws = self.space.models[part - 1][1], self.draws(part)
        shift = np.hstack([at[place] for place in places]) @ draws["effects"].T if places else 0.0
        return draws["location"] + shift

    def margins(self, weights: Weights, only: str | None) -> dict[str, Any]:
        """Lives are those at the average covariates."""
        found: dict[str, Any] = {
            name: _mixed(weights, partial(self._ratio, place=place, step=step))
            for place, term in enumerate(self.terms)
            for name, step in steps_of(term).items()
            if only in (None, term.name)
        }
        if only in self.space.terms:
            return found
        found["dispersion"] = _mixed(weights, self._dispersion)
        counted = _weighty(weights)
        is_one_law = len({self.law(part).name for part in weights}) == 1
        if is_one_law and self._declares("shape", counted):
            found["shape"] = _mixed(weights, self._shape)
        for name in dict.fromkeys(name for part in weights for name in self.law(part).priors):
            found[name] = self._further(name, weights)
        middle = coded_at(self.terms, None)[0]
        if self._declares("log_mean", counted):
            found["mean_life"] = self._lives(weights, middle, lambda law, **p: law.log_mean(**p))
        found["median_life"] = self.life(weights, 0.5, middle)
        return found | {"B10": self.life(weights, 0.1, middle)}

    def life(self, weights: Weights, share: float, at: Sequence[Array]) -> Margin:
        return self._lives(weights, at, partial(log_life, share=share))

    def survival(self, weights: Weights, time: float, at: Sequence[Array]) -> Margin:
        def margin(part: int) -> Margin:
            draws, noise = self.draws(part), noise_of(self.law(part), **self.parameters(part))
            logs = noise.logsf((np.log(time) - self.centres(part, at)) / draws["dispersion"])
            return Points(np.nan_to_num(logs).clip(-749, 0), draws.weights, _ALL)

        return _mixed(weights, margin) if time else Fixed(0.0)

    def _declares(self, method: str, weights: Weights) -> bool:
        """Whether each of these parts' laws has this optional method."""
        for part in weights:
            first = {name: x[:1] for name, x in self.parameters(part).items()}
            if getattr(self.law(part), method)(**first) is None:
                return False
        return True

    def _lives(self, weights: Weights, at: Sequence[Array], log_factor: Callable) -> Margin:
        is_plain = all(self.space.models[part - 1] == ("exponential", ()) for part in weights)
        is_plain &= bool((self.sample.lower > self.sample.entry).any())
        # With a free dispersion or a Cauchy effect, a life has no mean.
        finite = (0, self.sample.n_failures) if is_plain else _NONE

        def margin(part: int) -> Margin:
            logs = self.centres(part, at) + log_factor(self.law(part), **self.parameters(part))
            return Points(logs, self.draws(part).weights, finite)

        return _mixed(weights, margin)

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
        is_held = np.unique(self.sample.failures).size > coefficients and not law.priors
        return Points(logs, self.draws(part).weights, (0, np.inf) if is_held else _NONE)

    def _further(self, name: str, weights: Weights) -> "_Pooled":
        """A further parameter, under the hypotheses that have it."""
        having = _weighty({p: w for p, w in weights.items() if name in self.law(p).priors})
        values = np.hstack([self.draws(part)[name] for part in having])
        shares = np.hstack([weight * self.draws(part).weights for part, weight in having.items()])
        return _Pooled(values, shares)

    def _ratio(self, part: int, place: int, step: Array) -> Margin:
        if place not in self.space.models[part - 1][1]:
            return Fixed(0.0)
        at = [step if i == place else np.zeros(term.size) for i, term in enumerate(self.terms)]
        draws = self.draws(part)
        return Points(self.centres(part, at) - draws["location"], draws.weights, _NONE)


@dataclass(frozen=True)
class _Pooled:
    """Weighted draws of a quantity of either sign, whose moments may not exist."""

    values: Array
    weights: Array

    def summary(self, levels: Array) -> Array:
        ends = np.quantile(self.values, levels, weights=self.weights, method="inverted_cdf")
        return np.hstack([np.nan, np.nan, ends])


def _weighty(weights: Weights) -> Weights:
    least = LEAST_WEIGHT * sum(weights.values())
    return {part: weight for part, weight in weights.items() if weight > least}


def _mixed(weights: Weights, margin: Callable[[int], Margin]) -> Margin:
    return Mixed([(weight, margin(part)) for part, weight in _weighty(weights).items()])


def steps_of(term: Term) -> dict[str, Array]:
    """Each time ratio's step in the coded columns: a unit up, or from the first level."""
    if not term.levels:
        return {f"time_ratio[{term.name}]": np.array([1 / term.centre_and_spread[1]])}
    first, *others = term.coded(np.arange(len(term.levels)))
    names = (f"time_ratio[{term.name}={level}]" for level in term.levels[1:])
    return {name: other - first for name, other in zip(names, others, strict=True)}
