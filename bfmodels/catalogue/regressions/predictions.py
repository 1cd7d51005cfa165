"""Lives, survival and time ratios, averaged over laws and sets of terms."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from bfmodels.catalogue.terms.posterior import NO_MOMENTS, Effects, Weights, mixed, weighty
from bfmodels.checks.reach import Reach
from bfmodels.checks.residuals import Fitted
from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.data.covariates.at import by_name, coded_at
from bfmodels.data.covariates.terms import Term, plain
from bfmodels.data.covariates.transforms import parse_term
from bfmodels.exact.margins import Fixed, Log, Margin, Points
from bfmodels.hypotheses.spaces import Parts
from bfmodels.laws.law import Law
from bfmodels.laws.location_scale import Weibull
from bfmodels.laws.numeric import log_life, log_life_after, noise_of

_ALL = (-np.inf, np.inf)  # the powers at which a moment is known to exist
# An average over k draws adds 1/k to a deviance for each parameter, so a few will do.
_HAZARD_DRAWS, _HAZARDS_AT_ONCE = (8, 48), 200_000
_SLOPES = {"arrhenius": "activation_energy", "log": "exponent"}  # of log life in such a term


@dataclass(kw_only=True)
class Predictions(Effects):
    ratio_name = "time_ratio"
    multiplied = "life"
    compared = "{one} lasts {ratio} times as long as {other}"

    laws: Mapping[str, Law]  # a saved result may lack a user's own
    moments: int  # how many the dispersion has
    _reaches: dict[Any, Reach] = field(default_factory=dict)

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
        return self.draws(part)["location"][chosen] + self.shifts(part, at, chosen)

    def margins(self, weights: Weights, only: str | None) -> dict[str, Any]:
        """Lives are those at the average covariates, and in a new cluster."""
        found = self.of_terms(weights, only)
        for term in (term for term in plain(self.terms) if only in (None, term.name)):
            if row := slope_row(term):
                found[row] = Log(found[next(iter(self.rows_of(term)))])
        if all(isinstance(self.laws.get(self.space.models[p - 1][0]), Weibull) for p in weights):
            found |= self.hazard_ratios(weights, only)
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

    def hazard_ratios(self, weights: Weights, only: str | None) -> dict[str, Margin]:
        """For hypotheses of the Weibull law, under which stretching life multiplies the hazard."""

        def margin(place: int, step: Array, part: int) -> Margin:
            if place not in self.places(part):
                return Fixed(0.0)
            shape = Weibull.noise_sd / self.draws(part)["dispersion"]
            return self.margin(part, -shape * self.log_ratios(part, place, step))

        return {
            f"hazard_ratio[{name}]": mixed(weights, partial(margin, place, step))
            for place, term in enumerate(self.terms)
            for name, step in term.steps.items()
            if only in (None, term.name) and not slope_row(term)
        }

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

    def quantile_functions(
        self, parts: Parts, count: int, rng: np.random.Generator, at: Any
    ) -> list[dict[Any, Callable[[Array], Array]]]:
        """For each of so many draws, those of life in each group; `at` has their covariates."""
        [part], groups = parts, {None: None} if at is None else by_name(at, "at")
        chosen = rng.choice(self.draws(part).weights.size, count, p=self.draws(part).weights)
        centres = {
            g: self.centres(part, coded_at(self.terms, x)[0], chosen) for g, x in groups.items()
        }
        law, parameters = self.law(part), self.parameters(part)
        return [
            {
                g: partial(_lives_at, law, own[i], {n: x[draw] for n, x in parameters.items()})
                for g, own in centres.items()
            }
            for i, draw in enumerate(chosen)
        ]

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
        centres = self.centres(part, coded_at(self.terms, None)[0])
        return centres + self.law(part).log_mean(**self.parameters(part))

    def _lives(self, weights: Weights, logs: Callable[[int], Array]) -> Margin:
        is_plain = all(self.space.models[part - 1] == ("exponential", ()) for part in weights)
        is_plain &= bool((self.sample.lower > self.sample.entry).any())
        # With a free dispersion or a Cauchy effect, a life has no mean.
        finite = (0, self.sample.n_failures) if is_plain else NO_MOMENTS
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
        return Points(logs, self.draws(part).weights, (0, np.inf) if is_held else NO_MOMENTS)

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


def _lives_at(law: Law, centre: float, parameters: Mapping[str, Any], shares: Array) -> Array:
    each = {name: np.full(shares.shape, x) for name, x in parameters.items()}
    return np.exp(centre + log_life(law, shares, **each))


def slope_row(term: Term) -> str | None:
    """The row of a term whose effect is quoted as a slope: in electronvolts, or as a power."""
    made = parse_term(term.name) if plain([term]) and not term.levels else None
    return f"{_SLOPES[made[0]]}[{made[1]}]" if made and made[0] in _SLOPES else None
