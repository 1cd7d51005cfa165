"""Random models whose log evidence is known by construction.

A case joins one to three independent pieces, so their log evidences add. The conventions:

- A `pm.Potential` counts as likelihood, and is not normalised.
- A transform that bounds or orders a prior conditions it on that region, given its parents.
- A point mass, in a prior or at an observed value, counts with its probability.
- Missing values are integrated out.
- The truth is the mathematical one, even where PyMC's own logp underflows or lacks a constant.
"""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from importlib import import_module

import numpy as np
import pymc as pm

from validation.generated.choices import Choices, Piece
from validation.generated.pieces import (
    censored,
    joint,
    mixed_data,
    mixed_priors,
    normal,
    proportions,
    rates,
    structured,
    truncated,
)

Maker = Callable[[Choices], Piece]

FAMILIES: dict[str, list[Maker]] = {
    "normal": [
        normal.one_mean,
        normal.group_means,
        normal.regression,
        normal.normal_inverse_gamma,
        normal.multivariate,
        normal.log_normal_data,
        normal.mean_and_sd,
        normal.correlation,
    ],
    "hierarchy": [structured.hierarchy, structured.zero_sum, structured.named_dimensions],
    "time series": [
        structured.random_walk,
        structured.latent_autoregression,
        structured.observed_autoregression,
    ],
    "rates": [rates.gamma_poisson, rates.gamma_lifetimes, rates.uniform_pareto, rates.log_link],
    "proportions and angles": [
        proportions.beta_binomial,
        proportions.dirichlet_multinomial,
        proportions.binary_regression,
        proportions.direction,
    ],
    "mixture prior": [mixed_priors.mixture_prior, mixed_priors.narrow_spike],
    "point mass or clipped prior": [
        mixed_priors.point_spike,
        mixed_priors.hurdle_prior,
        mixed_priors.censored_prior,
    ],
    "mixture likelihood": [
        mixed_data.clusters,
        mixed_data.outliers,
        mixed_data.zero_inflated,
        mixed_data.hurdle_data,
    ],
    "heavy tails and signs": [mixed_data.robust, mixed_data.signs],
    "censored": [censored.censored_location, censored.censored_lifetimes, censored.censored_counts],
    "truncated": [
        truncated.truncated_prior,
        truncated.truncated_rate,
        truncated.truncated_data,
        truncated.delayed_entry,
    ],
    "bounded or ordered by transform": [truncated.positive_by_transform, truncated.ordered_means],
    "missing values": [joint.late_gaps, joint.vectors_with_gaps],
    "spatial field": [joint.spatial_field],
    "marginalized": [joint.marginalized_label],
}
KIND = {maker: kind for kind, makers in FAMILIES.items() for maker in makers}
WIDE: list[Maker] = [
    normal.group_means,
    normal.regression,
    normal.normal_inverse_gamma,
    structured.hierarchy,
    structured.zero_sum,
    structured.random_walk,
    structured.latent_autoregression,
    joint.spatial_field,
    rates.gamma_poisson,
    proportions.beta_binomial,
    proportions.dirichlet_multinomial,
]
# These have the most variants, so they are drawn twice as often.
_RICH: list[Maker] = [
    normal.regression,
    structured.hierarchy,
    rates.gamma_lifetimes,
    mixed_data.clusters,
    censored.censored_location,
    censored.censored_lifetimes,
    truncated.truncated_prior,
]


@dataclass(frozen=True)
class Case:
    recipe: str
    kinds: tuple[str, ...]
    build: Callable[[], pm.Model]
    log_evidence: float


def case(seed: int) -> Case:
    rng = np.random.default_rng(seed)
    pool, count = [*KIND, *_RICH], int(rng.choice([1, 2, 3], p=[0.5, 0.33, 0.17]))
    makers = [pool[i] for i in rng.integers(len(pool), size=count)]
    wide, room = 0, [9, 4, 3][count - 1]
    if rng.random() < 0.02:
        wide, room = int(rng.integers(31, 36)), 2
        makers = [WIDE[rng.integers(len(WIDE))], *makers[1:2]]
    may_edit = bool(rng.random() < 0.15)
    choices = [
        Choices(own, "abc"[i], room, wide * (i == 0), may_edit)
        for i, own in enumerate(rng.spawn(len(makers)))
    ]
    return compose(list(zip(makers, choices, strict=True)))


def compose(parts: Sequence[tuple[Maker, Choices]]) -> Case:
    for _, c in parts:
        c.nested = c.chance(0.12, "nested")
    pieces = [maker(c) for maker, c in parts]

    def build() -> pm.Model:
        with pm.Model() as model:
            for (_, c), (write, _) in zip(parts, pieces, strict=True):
                with pm.Model(c.label) if c.nested else nullcontext():
                    write()
        for _, c in parts:
            if c.interventions:
                model = pm.do(model, c.interventions)
            if c.observations:
                model = pm.observe(model, c.observations)
        if labels := [name for _, c in parts for name in c.marginalized]:
            extras = import_module("pymc_extras")
            model = getattr(extras, "marginal", extras).marginalize(model, labels)
        # Last, since pm.do and pm.observe refuse a model with initial values.
        for _, c in parts:
            for name, value in c.starts.items():
                model.set_initval(model[name], value)
        return model

    kinds = [KIND[maker] for maker, _ in parts] + ["over 30 dimensions"] * bool(parts[0][1].wide)
    return Case(
        " + ".join(f"{maker.__name__}({'; '.join(c.words)})" for maker, c in parts),
        tuple(dict.fromkeys(kinds)),
        build,
        float(sum(truth for _, truth in pieces)),
    )
