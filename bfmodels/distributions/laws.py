"""Lifetimes whose log is a location, plus effects, plus a dispersion times unit noise."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters, normal_lcdf

from bfmodels.common.types import Array, Tensor
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.data.line import Line
from bfmodels.distributions.censoring import after_entry, log_between, log_complement


@dataclass(frozen=True)
class Noise:
    """Before it is scaled to unit variance."""

    sd: float
    log_pdf: Callable[[Tensor], Tensor]
    log_tails: Callable[[Tensor], tuple[Tensor, Tensor]]
    draw: Callable[[np.random.Generator, Any], Array]


_SMALLEST = Noise(
    np.pi / np.sqrt(6),
    lambda z: z - pt.exp(z),
    lambda z: (log_complement(z), -pt.exp(z)),
    lambda rng, size: -rng.gumbel(size=size),
)
NOISES = {
    "exponential": _SMALLEST,
    "weibull": _SMALLEST,
    "inverse-weibull": Noise(
        _SMALLEST.sd,
        lambda z: _SMALLEST.log_pdf(-z),
        lambda z: _SMALLEST.log_tails(-z)[::-1],
        lambda rng, size: rng.gumbel(size=size),
    ),
    "lognormal": Noise(
        1.0,
        lambda z: -0.5 * z**2 - 0.5 * np.log(2 * np.pi),
        lambda z: (normal_lcdf(0, 1, z), normal_lcdf(0, 1, -z)),
        lambda rng, size: rng.standard_normal(size),
    ),
    "loglogistic": Noise(
        np.pi / np.sqrt(3),
        lambda z: z - 2 * pt.softplus(z),
        lambda z: (-pt.softplus(-z), -pt.softplus(z)),
        lambda rng, size: rng.logistic(size=size),
    ),
}


def observe_law(
    law: str, sample: Lifetimes, columns: Array, line: Line, log_dispersion: Tensor, scores: Tensor
) -> Tensor:
    """The observed `time`. `scores` are the location and the effects: from `line`, in dispersions.

    Units that are alike are computed once, and each kind only by its own formula.
    """
    noise, table = NOISES[law], [sample.lower, sample.times, sample.entry, sample.event, columns]
    distinct, place = np.unique(np.column_stack(table), axis=0, return_inverse=True)
    (lower, times, entry, event), own_columns = distinct[:, :4].T, distinct[:, 4:]
    kinds = np.select([event == 0, lower == times, lower == 0], [0, 1, 2], 3) + 4 * (entry > 0)
    place = np.argsort(np.argsort(kinds, kind="stable"))[place.ravel()]

    def logp(value: Tensor, log_dispersion: Tensor, scores: Tensor) -> Tensor:
        log_dispersion, scores = log_dispersion.flatten()[0], scores.flatten()
        inverse = pt.exp(-pt.clip(log_dispersion, -600, 600))

        def z(at: Array, rows: Array) -> Tensor:
            residuals = line.residuals(at[rows], own_columns[rows])
            if not columns.size:  # in this form the estimators find sufficient statistics
                return noise.sd * residuals * inverse - noise.sd * scores[0]
            weights = np.column_stack([residuals, -np.ones(residuals.size), -own_columns[rows]])
            return pt.dot(noise.sd * weights, pt.concatenate([inverse[None], scores]))

        def term(kind: int, rows: Array) -> Tensor:
            if kind == 1:
                constant = np.log(noise.sd / times[rows])
                return noise.log_pdf(z(times, rows)) - log_dispersion + constant
            tails = noise.log_tails(z(times, rows))
            return (
                log_between(noise.log_tails(z(lower, rows)), tails)
                if kind == 3
                else tails[kind == 0]
            )

        terms = []
        for kind in np.unique(kinds).tolist():
            own = term(kind % 4, rows := kinds == kind)
            if kind >= 4:
                is_idle = ((event == 0) & (entry == times))[rows]
                own = pt.switch(is_idle, 0.0, after_entry(own, noise.log_tails(z(entry, rows))[1]))
            terms.append(own)
        is_same = pt.eq(value, sample.times).all()
        return check_parameters(pt.concatenate(terms)[place], is_same, msg="the study's own data")

    def random(log_dispersion: Array, scores: Array, rng: np.random.Generator, size: Any) -> Array:
        noises = (
            np.ravel(scores)[0] + columns @ np.ravel(scores)[1:] + noise.draw(rng, size) / noise.sd
        )
        with np.errstate(over="ignore"):
            return np.exp(line.origin + columns @ line.offsets + np.exp(log_dispersion) * noises)

    return pm.CustomDist(
        "time",
        log_dispersion,
        scores,
        logp=logp,
        random=random,
        signature="(),(p)->()",
        observed=sample.times,
        dims="unit",
    )
