"""The PyMC model of one side of a life target."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from bfmodels import estimators
from bfmodels.catalogue.regressions.priors import LawPriors
from bfmodels.catalogue.targets.law import OneOf
from bfmodels.common.deferred import pm, pt
from bfmodels.common.types import Array, Tensor
from bfmodels.data.counted import CountedRows
from bfmodels.data.line import Line
from bfmodels.laws.observed import observe_law


def target_model(
    law: OneOf, sample: CountedRows, line: Line, priors: LawPriors, share: float, side: int
) -> "pm.Model":
    """`side` is −1 if under `share` fail by the life, which is the line's origin; and else 1."""
    with pm.Model(model=None) as model:
        model.add_coord("unit", length=sample.size)
        size = len(law.laws)
        if size > 1:
            place = pm.Categorical("law_index", np.ones(size) / size)
        else:
            place = pm.Deterministic("law_index", pt.constant(0))
        free = None if law.dispersion else priors.log_dispersion("free_dispersion")
        each = [np.log(own.dispersion) if own.dispersion else free for own in law.laws]
        log_dispersion = law.chosen(place, each)
        dispersion = pm.Deterministic("dispersion", pt.exp(log_dispersion))
        further = {"law_index": place} | {n: priors.further.each[n].variable(n) for n in law.priors}
        z = _z_at_the_life(law, {"dispersion": dispersion} | further, share, side)
        pm.Deterministic("location", line.origin - dispersion * z)
        observe_law(
            law, sample, np.zeros((sample.size, 0)), line, log_dispersion, -z[None], further
        )
    return model


def _z_at_the_life(law: OneOf, parameters: Mapping[str, Tensor], share: float, side: int) -> Tensor:
    """Its prior makes the log odds of failing by then logistic, around those of `share`.

    The variable is its distance from the z of `share`. The log odds themselves would need a
    quantile where the share that fails rounds to 0 or 1.
    """

    def named(values: Any) -> dict[str, Any]:
        return dict(zip(parameters, values, strict=True))

    def edge(*values: Array) -> Array:
        return law.quantile(np.array(share), **named(values))

    edge_at = estimators.Special(edge)

    def logp(margin: Tensor, *values: Tensor) -> Tensor:
        z, own = edge_at(*values) + side * margin, named(values)
        below = law.log_cdf(z, **own) + np.log1p(-share)
        above = law.log_survival(z, **own) + np.log(share)
        log_sum = pt.maximum(below, above) + pt.log1p(pt.exp(-abs(below - above)))
        return law.log_pdf(z, **own) + np.log(2 * share * (1 - share)) - 2 * log_sum

    def random(*values: Array, rng: np.random.Generator, size: Any) -> Array:
        shape = np.broadcast(*values).shape if size is None else size
        p = special.expit(special.logit(share) + side * np.abs(rng.logistic(size=shape)))
        return np.abs(law.quantile(p, **named(values)) - edge(*values))

    margin = pm.CustomDist(
        "margin_score",
        *parameters.values(),
        logp=logp,
        random=random,
        support_point=lambda rv, size, *_: pt.full_like(rv, 0.5),
        default_transform=pm.distributions.transforms.log,
    )
    return edge_at(*parameters.values()) + side * margin
