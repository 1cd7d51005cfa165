"""The posterior of the terms' effects, averaged over the hypotheses."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from scipy import special

from bfmodels.catalogue.terms.effects import variable_name
from bfmodels.catalogue.terms.hypotheses import Models
from bfmodels.common.types import Array
from bfmodels.common.weighted import WeightedDraws
from bfmodels.contract.study import LEAST_WEIGHT
from bfmodels.data.counted import CountedRows
from bfmodels.data.covariates.terms import Cluster, Term, plain
from bfmodels.exact.margins import Fixed, Margin, Mixed, Points

Weights = Mapping[int, float]  # the probability of each hypothesis, by its part
NO_MOMENTS = (0, 0)  # the powers at which a moment is known to exist
_LEAST_DRAWS, _MOST_FRAILTIES = 1000, 2_000_000  # that are kept of one hypothesis
_GOLDEN = (5**0.5 - 1) / 2


@dataclass(kw_only=True)
class Effects:
    """A part's draws have its "effects", and each cluster term's "frailty_i" and "clusters_i".

    The last of the clusters is a new one. `stretch`, which a saved result lacks, maps a prior's
    name, a part, its draws and a factor to the log ratio, at each draw, of that much wider a prior
    to the study's own.
    """

    ratio_name: ClassVar[str]  # begins the row of a term's effect
    multiplied: ClassVar[str]  # what that ratio multiplies
    compared: ClassVar[str]  # a clause on that {ratio}, of {one} to the {other}

    space: Models
    sample: CountedRows
    terms: Sequence[Term]
    source: Callable[[int], WeightedDraws]  # of each part's posterior
    needs_draws: bool = False
    stretch: Any = None
    _known: dict[int, WeightedDraws] = field(default_factory=dict)

    @property
    def first_entry(self) -> float:
        return float(self.sample.entry.min())

    def draws(self, part: int) -> WeightedDraws:
        if part not in self._known:
            self._known[part] = self.source(part)
        return self._known[part]

    def places(self, part: int) -> tuple[int, ...]:
        return self.space.models[part - 1][1]

    def terms_of(self, part: int) -> list[Term]:
        return [self.terms[place] for place in self.places(part)]

    def rows_of(self, term: Term) -> dict[str, Array]:
        """The term's steps, by their rows in the estimates."""
        return {f"{self.ratio_name}[{name}]": step for name, step in term.steps.items()}

    def shifts(self, part: int, at: Sequence[Array], chosen: Any = ...) -> Any:
        """The sum of the effects, for each draw or for the `chosen` ones.

        `at` has each term's coded columns. If these are rows, the result has one for each.
        """
        draws, total = self.draws(part), np.zeros_like(self.draws(part).weights[chosen])
        if fixed := [at[place] for place in self.places(part) if self.terms[place].size]:
            total = np.hstack(fixed) @ draws["effects"][chosen].T
        for place in (place for place in self.places(part) if not self.terms[place].size):
            total = total + draws[f"clusters_{place}"][chosen].T[at[place][..., 0].astype(int)]
        return total

    def log_ratios(self, part: int, place: int, step: Array) -> Array:
        """For each draw, the log ratio of this step in one term's coded columns."""
        start = sum(self.terms[other].size for other in self.places(part) if other < place)
        return self.draws(part)["effects"][:, start : start + step.size] @ step

    def ratio(self, weights: Weights, place: int, step: Array) -> Margin:
        def margin(part: int) -> Margin:
            if place not in self.places(part):
                return Fixed(0.0)
            return self.margin(part, self.log_ratios(part, place, step))

        return mixed(weights, margin)

    def contrast(self, weights: Weights, at: Sequence[Array], over: Sequence[Array]) -> Margin:
        """The ratio between two units, given as their coded columns."""

        def margin(part: int) -> Margin:
            logs = self.shifts(part, at) - self.shifts(part, over)
            return self.margin(part, logs) if logs.any() else Fixed(0.0)

        return mixed(weights, margin)

    def margin(self, part: int, logs: Array) -> Margin:
        """With a Cauchy effect, a ratio has no mean."""
        return Points(logs, self.draws(part).weights, NO_MOMENTS)

    def of_terms(self, weights: Weights, only: str | None) -> dict[str, Any]:
        """The rows of the estimates for every term, or for `only` one."""
        found: dict[str, Any] = {}
        for place, term in enumerate(self.terms):
            if only in (None, term.name):
                found |= {
                    row: self.ratio(weights, place, x) for row, x in self.rows_of(term).items()
                }
                having = {part: w for part, w in weights.items() if place in self.places(part)}
                if isinstance(term, Cluster) and having:
                    found[f"frailty[{term.name}]"] = self._frailty(having, place)
        return found

    def evenly(self, weights: Weights, count: int) -> dict[int, Array]:
        """About so many draws, spread evenly over the averaged posterior: their places, by part."""
        weights, chosen = weighty(weights), {}
        edges = np.round(count * np.cumsum([0, *weights.values()]) / sum(weights.values()))
        for part, size in zip(weights, np.diff(edges), strict=True):
            if size:
                below = np.cumsum(self.draws(part).weights)
                chosen[part] = np.searchsorted(below, below[-1] * (np.arange(size) + 0.5) / size)
        return chosen

    def ratios_beyond(self) -> list[str]:
        """The rows of ratios that the data do not reach: at a level with no failure, or far off."""
        rows: list[str] = []
        for term in self.terms:
            if term.is_narrow:
                rows += self.rows_of(term)
            elif term.levels and term.size:
                first, *others = np.bincount(term.values, self.sample.event) > 0
                pairs = zip(self.rows_of(term), others, strict=True)
                rows += [row for row, has_failed in pairs if not (first and has_failed)]
        return rows

    def is_at_empty_level(self, factor: Term, at: Sequence[Array]) -> bool:
        """Whether any of these coded columns are those of a level at which no unit failed."""
        empty = factor.coded(np.flatnonzero(np.bincount(factor.values, self.sample.event) == 0))
        return any(np.allclose(row, coded) for row in empty for coded in at)

    def is_far_outside(self, at: Sequence[Array]) -> bool:
        """Whether a number lies outside the data's range by over half of that range."""
        for term, coded in zip(self.terms, at, strict=True):
            if plain([term]) and not term.levels:
                low, high = term.coded(np.array([term.values.min(), term.values.max()]))[:, 0]
                if abs(coded[0] - (low + high) / 2) > high - low:
                    return True
        return False

    def chance_of_frailty(self, weights: Weights) -> float:
        has_one = [any(isinstance(t, Cluster) for t in self.terms_of(part)) for part in weights]
        return float(np.average(has_one, weights=list(weights.values())))

    def _frailty(self, weights: Weights, place: int) -> Margin:
        return mixed(weights, lambda p: self.margin(p, np.log(self.draws(p)[f"frailty_{place}"])))


def sampled(
    posterior: Any, values: dict[str, Array], terms: Sequence[Term], places: Sequence[int]
) -> WeightedDraws:
    """These `values` of a trace's `posterior`, with the effects of the terms at these places."""
    size = posterior.sizes["chain"] * posterior.sizes["draw"]
    if any(terms[place].size for place in places):
        values["effects"] = posterior["effects"].to_numpy().reshape(size, -1)
    clusters = {place: terms[place] for place in places if not terms[place].size}
    width = sum(len(term.levels) for term in clusters.values())
    kept = np.linspace(0, size - 1, min(size, max(_MOST_FRAILTIES // (width + 1), _LEAST_DRAWS)))
    values = {name: x[kept.astype(int)] for name, x in values.items()}
    for place, term in clusters.items():
        spread, scores = (
            posterior[variable_name(kind, term)].to_numpy().reshape(size, -1)[kept.astype(int)]
            for kind in ("frailty", "clusters")
        )
        spread = spread * np.reshape(values.get("dispersion", 1.0), (-1, 1))
        new = special.ndtri((np.arange(kept.size) + 1) * _GOLDEN * (place + 1) ** 0.5 % 1)
        values[f"frailty_{place}"] = spread[:, 0]
        values[f"clusters_{place}"] = (spread * np.column_stack([scores, new])).astype("float32")
    return WeightedDraws(values, np.full(kept.size, 1 / kept.size))


def weighty(weights: Weights) -> Weights:
    least = LEAST_WEIGHT * sum(weights.values())
    return {part: weight for part, weight in weights.items() if weight > least}


def mixed(weights: Weights, margin: Callable[[int], Margin]) -> Margin:
    return Mixed([(weight, margin(part)) for part, weight in weighty(weights).items()])
