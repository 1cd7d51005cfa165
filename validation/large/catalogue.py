"""The models by name. The benchmarks time those of `MAIN`."""

from collections.abc import Callable
from functools import partial
from typing import Any

from validation.large import dense, discrete, hierarchies, maps, series, shrinkage
from validation.large.case import Case

MAIN: dict[str, Callable[[], Case]] = {
    "1,000 groups": hierarchies.logistic,
    "1,000 groups, non-centred": partial(hierarchies.logistic, centred=False),
    "300 × 40 crossed": hierarchies.crossed,
    "random walk": series.random_walk,
    "Gaussian process": dense.gaussian_process,
    "two factors": dense.factors,
    "change point": discrete.change_point,
    "mixture with labels": discrete.labelled_mixture,
    "index": discrete.toy_index,
}
FURTHER: dict[str, Callable[[], Case]] = {
    "crossed, non-centred": partial(hierarchies.crossed, centred=False),
    "nested": hierarchies.nested,
    "nested, centred, no class effect": partial(hierarchies.nested, centred=True, sd=0),
    "gamma frailties": hierarchies.frailties,
    "correlated slopes": hierarchies.correlated_slopes,
    "random walk, non-centred": partial(series.random_walk, centred=False),
    "stochastic volatility": series.volatility,
    "latent Gaussian process": partial(dense.gaussian_process, 80, is_latent=True),
    "wide regression": dense.wide_regression,
    "inclusion indicators": discrete.inclusion,
    "collinear regression": dense.collinear_regression,
    "horseshoe, 200 means": shrinkage.horseshoe_means,
    "horseshoe, centred": partial(shrinkage.horseshoe_means, centred=True),
    "capture and recapture": shrinkage.recaptures,
    "ICAR, 1,600 sites": maps.normal_map,
}
CASES = MAIN | FURTHER
# These have no truth, so the two methods' different routes are set against each other.
PAIRED: dict[str, Callable[[], Any]] = {
    "horseshoe, 50 columns": shrinkage.horseshoe_regression,
    "item response": shrinkage.item_response,
    "BYM2, 900 sites": maps.counts_map,
}
