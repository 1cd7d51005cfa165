"""Lives, survival and time ratios, averaged over laws and sets of terms."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from bfmodels.common.types import Array
from bfmodels.data.covariates import Term, coded_at
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.exact.laws.cloud import Cloud
from bfmodels.exact.laws.noises import FAMILIES, Family
from bfmodels.exact.margins import Fixed, Margin, Mixed, Points
from bfmodels.hypotheses.models import Models

LEAST_WEIGHT = 1e-4  # of a hypothesis that counts in an average
_ALL, _NONE = (-np.inf, np.inf), (0, 0)  # the powers at which a moment is known to exist


class Predictions:
    """`clouds` gives a hypothesis's posterior by its part. `moments` of the dispersion exist.

    `stretch`, which a saved result lacks, maps a prior's name, a part, its cloud and a factor to
    the log of that much wider a prior over the study's own, at each point.
    """

    def __init__(
        self,
        space: Models,
        sample: Lifetimes,
        terms: Sequence[Term],
        clouds: Callable[[int], Cloud],
        moments: int,
        needs_draws: bool = False,
        stretch: Any = None,
    ) -> None:
        self.space, self.sample, self.terms, self.moments = space, sample, terms, moments
        self._clouds, self.needs_draws = clouds, needs_draws
        self.stretch = stretch
        self._known: dict[int, Cloud] = {}

    def cloud(self, part: int) -> Cloud:
        if part not in self._known:
            self._known[part] = self._clouds(part)
        return self._known[part]

    def margins(self, weights: Mapping[int, float], only: str | None) -> dict[str, Margin]:
        """Lives are those at the average covariates."""
        found = {
            name: self._mixed(weights, partial(self._ratio, place=place, step=step))
            for place, term in enumerate(self.terms)
            for name, step in steps_of(term).items()
            if only in (None, term.name)
        }
        if only in self.space.terms:
            return found
        found["dispersion"] = self._mixed(weights, self._dispersion)
        laws = {self.space.models[part - 1][0] for part in weights}
        if len(laws) == 1 and laws != {"lognormal"}:
            found["shape"] = self._mixed(weights, self._shape)
        middle = coded_at(self.terms, None)[0]
        found["mean_life"] = self._lives(weights, middle, lambda family, s: family.log_mean(s))
        return found | {
            name: self.life(weights, share, middle)
            for name, share in {"median_life": 0.5, "B10": 0.1}.items()
        }

    def life(self, weights: Mapping[int, float], share: float, at: Sequence[Array]) -> Margin:
        return self._lives(weights, at, lambda family, s: s * family.quantile(np.array(share)))

    def survival(self, weights: Mapping[int, float], time: float, at: Sequence[Array]) -> Margin:
        def margin(part: int) -> Margin:
            family, centres, scales = self.at(part, at)
            logs = family.log_above((np.log(time) - centres) / scales)
            return Points(np.nan_to_num(logs).clip(-749, 0), self.cloud(part).weights, _ALL)

        return self._mixed(weights, margin) if time else Fixed(0.0)

    def at(self, part: int, at: Sequence[Array]) -> tuple[Family, Array, Array]:
        """The family, and for each point the centre and the scale of log life.

        `at` has each term's coded columns, which may be rows of them.
        """
        (law, places), cloud = self.space.models[part - 1], self.cloud(part)
        shift = np.hstack([at[place] for place in places]) @ cloud.effects.T if places else 0.0
        return FAMILIES[law], cloud.location + shift, cloud.dispersion * FAMILIES[law].unit

    def _mixed(self, weights: Mapping[int, float], margin: Callable[[int], Margin]) -> Margin:
        least = LEAST_WEIGHT * sum(weights.values())
        return Mixed([(weight, margin(part)) for part, weight in weights.items() if weight > least])

    def _lives(
        self,
        weights: Mapping[int, float],
        at: Sequence[Array],
        log_factor: Callable[[Family, Array], Any],
    ) -> Margin:
        def margin(part: int) -> Margin:
            family, centres, scales = self.at(part, at)
            # With a free dispersion or a Cauchy effect, a life has no mean.
            finite = (0, self.sample.n_failures) if is_plain else _NONE
            return Points(centres + log_factor(family, scales), self.cloud(part).weights, finite)

        is_plain = all(self.space.models[part - 1] == ("exponential", ()) for part in weights)
        is_plain &= bool((self.sample.lower > self.sample.entry).any())
        return self._mixed(weights, margin)

    def _dispersion(self, part: int) -> Margin:
        if fixed := FAMILIES[self.space.models[part - 1][0]].dispersion:
            return Fixed(np.log(fixed))
        cloud = self.cloud(part)
        return Points(np.log(cloud.dispersion), cloud.weights, (0, self.moments + 0.5))

    def _shape(self, part: int) -> Margin:
        family, cloud = FAMILIES[self.space.models[part - 1][0]], self.cloud(part)
        if family.dispersion:
            return Fixed(0.0)
        finite = (
            (0, np.inf)
            if np.unique(self.sample.failures).size > cloud.effects.shape[1] + 1
            else _NONE
        )
        return Points(-np.log(cloud.dispersion * family.unit), cloud.weights, finite)

    def _ratio(self, part: int, place: int, step: Array) -> Margin:
        if place not in self.space.models[part - 1][1]:
            return Fixed(0.0)
        at = [step if i == place else np.zeros(term.size) for i, term in enumerate(self.terms)]
        cloud = self.cloud(part)
        return Points(self.at(part, at)[1] - cloud.location, cloud.weights, _NONE)


def steps_of(term: Term) -> dict[str, Array]:
    """Each time ratio's step in the coded columns: a unit up, or from the first level."""
    if not term.levels:
        return {f"time_ratio[{term.name}]": np.array([1 / term.centre_and_spread[1]])}
    first, *others = term.coded(np.arange(len(term.levels)))
    names = (f"time_ratio[{term.name}={level}]" for level in term.levels[1:])
    return {name: other - first for name, other in zip(names, others, strict=True)}
