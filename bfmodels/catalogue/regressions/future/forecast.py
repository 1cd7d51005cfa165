"""The failures to come among the units that were still working when last seen."""

import numpy as np
from scipy import special

from bfmodels.catalogue.regressions.future.counts import count_quantiles, distribution_function
from bfmodels.catalogue.regressions.predictions import Predictions
from bfmodels.catalogue.terms.posterior import Weights, weighty
from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.data.counted import distinct

# Judgements. "Forecasts" in docs/validation.md measures the coverage that they give.
_WORK, _LEAST_DRAWS = 8_000_000, 2000  # chances to compute, and draws over all the hypotheses
_AT_ONCE = 1_000_000
_STRATA = 25  # to a standard deviation of the expected count


class Forecast:
    """The count is a sum of each survivor's chance, mixed over the posterior and the hypotheses."""

    def __init__(self, predictions: Predictions, weights: Weights, effort: float = 1.0) -> None:
        sample = predictions.sample
        if sample.event.all():
            raise InputError(
                "Every unit has failed, so there is no survivor to forecast for. For new units, "
                "use survival(); if some are still working, give them as censored."
            )
        coded = [term.coded(term.values) for term in predictions.terms]
        table = np.column_stack([sample.times, *coded])[~sample.event]
        rows, self._counts = distinct(table, sample.counts[~sample.event])
        self.ages, *self._at = np.split(rows, np.cumsum([1, *(x.shape[1] for x in coded)]), axis=1)
        self.survivors, self._predictions = int(self._counts.sum()), predictions
        self._draws = _thinned(predictions, weights, max(effort * _WORK / len(rows), _LEAST_DRAWS))

    def summary(self, horizon: float, probability: float) -> Array:
        """The count's mean, sd and median, and the ends of its central interval."""
        parts, places, weights = self._draws
        means, variances = np.empty((2, weights.size))
        for part in np.unique(parts).tolist():
            own = np.flatnonzero(parts == part)
            for chunk in np.array_split(own, -(-own.size * self.ages.size // _AT_ONCE)):
                chances = self._chances(part, places[chunk], horizon)
                means[chunk] = self._counts @ chances
                variances[chunk] = self._counts @ (chances * (1 - chances))
        mean = weights @ means
        sd = np.sqrt(weights @ (variances + (means - mean) ** 2))
        chosen, shares = _representatives(means, weights)
        functions, order = [], []
        for part in np.unique(parts[chosen]).tolist():
            order.append(own := np.flatnonzero(parts[chosen] == part))
            each = self._chances(part, places[chosen[own]], horizon).T
            functions += [distribution_function(chances, self._counts) for chances in each]
        levels = np.array([1, 1 - probability, 1 + probability]) / 2
        ends = count_quantiles(functions, shares[np.hstack(order)], levels, self.survivors)
        return np.hstack([mean, sd, ends])

    @np.errstate(all="ignore")
    def _chances(self, part: int, chosen: Array, horizon: float) -> Array:
        """Of failing within the horizon: survivors by draws."""
        now, then = (
            self._predictions.log_survival(part, ages, self._at, chosen)
            for ages in (self.ages, self.ages + horizon)
        )
        return np.nan_to_num(-np.expm1(then - now), nan=1.0).clip(0, 1)


def is_beyond(predictions: Predictions, weights: Weights, horizon: float) -> bool:
    """Whether the oldest survivor would by then be far older than any unit that was seen."""
    sample = predictions.sample
    return predictions.reach(weights).is_too_late(sample.times[~sample.event].max() + horizon)


def _thinned(predictions: Predictions, weights: Weights, most: float) -> tuple[Array, Array, Array]:
    """About so many draws in all, or all that there are: their parts, places and weights."""
    found, total = [], sum((weights := weighty(weights)).values())
    for part, weight in weights.items():
        own, wanted = predictions.draws(part).weights, int(most * weight / total) + 50
        places = np.arange(own.size)
        if wanted < own.size:
            places, own = predictions.evenly({part: 1.0}, wanted)[part], np.ones(wanted) / wanted
        found.append([np.full(own.size, part), places, own * weight / total])
    parts, places, shares = map(np.hstack, zip(*found, strict=True))
    return parts, places, shares


def _representatives(means: Array, weights: Array) -> tuple[Array, Array]:
    """A draw for each narrow stratum of the expected count, and that stratum's weight."""
    order = np.argsort(means)
    below = np.cumsum(weights[order])
    scores = special.ndtri((below - weights[order] / 2).clip(1e-6, 1 - 1e-6))
    shares = np.bincount(
        np.unique(np.round(_STRATA * scores), return_inverse=True)[1], weights[order]
    )
    middles = np.searchsorted(below, np.cumsum(shares) - shares / 2)
    return order[middles.clip(max=order.size - 1)], shares
