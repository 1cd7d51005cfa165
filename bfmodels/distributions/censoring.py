"""Observations under any censoring, and late entry.

`pm.Censored` takes a failure at the bound as censored and underflows in the tails, so each family
writes its own log distribution and survival functions.
"""

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bfmodels.common.types import Array, Tensor
from bfmodels.data.lifetimes import Lifetimes

Tails = tuple[Tensor, Tensor]  # log P(X ≤ x) and log P(X > x)
_MOST_HAZARD = 1e9  # before a unit's entry; beyond it, what is left after the entry is rounding


def censored(
    name: str,
    *parameters: Tensor,
    event: Tensor,
    observed: Tensor,
    log_pdf: Callable[..., Tensor],
    log_survival: Callable[..., Tensor],
    draw: Callable[..., Array],
    dims: str,
    log_cdf: Callable[..., Tensor] | None = None,
    bounds: Mapping[str, Tensor] | None = None,
    counts: Tensor | None = None,
) -> Tensor:
    """Observe lifetimes. Predictive draws are uncensored, as survival plots need them.

    `bounds` has the "lower" and "entry" of data that are more than right-censored, and `counts`
    the number of units that each time stands for.
    """
    units = [event, *(bounds or {}).values()]
    data = units if counts is None else [*units, counts]

    def logp(time: Tensor, *inputs: Tensor) -> Tensor:
        own, values = inputs[: len(units)], inputs[len(data) :]
        if not bounds or log_cdf is None:
            logs = pt.switch(own[0], log_pdf(time, *values), log_survival(time, *values))
        else:
            logs = log_likelihood(
                lambda x: log_pdf(x, *values),
                lambda x: (log_cdf(x, *values), log_survival(x, *values)),
                (time, *own),
                ("right", "left", "between", "late"),
            )
        return logs if counts is None else inputs[len(units)] * logs

    def random(*inputs: Array, rng: object = None, size: object = None) -> Array:
        return draw(rng, *inputs[len(data) :], size=size)

    return pm.CustomDist(
        name, *data, *parameters, logp=logp, random=random, observed=observed, dims=dims
    )


def kinds_of(sample: Lifetimes) -> list[str]:
    """Which of the terms of `log_likelihood` these data need, besides the density."""
    kinds = {
        "right": ~sample.event,
        "left": (sample.lower == 0) & (sample.times > 0),
        "between": (sample.lower > 0) & (sample.lower < sample.times),
        "late": sample.entry > 0,
    }
    return [kind for kind, is_so in kinds.items() if is_so.any()]


def log_likelihood(
    log_pdf: Callable[[Tensor], Tensor],
    log_tails: Callable[[Tensor], Tails],
    units: Sequence[Tensor],
    kinds: Collection[str],
) -> Tensor:
    """`units` has their times, events, lower bounds and entries."""
    time, failed, lower, entry = units
    logs, is_left = log_pdf(time), pt.eq(lower, 0) & (time > 0)
    # A unit that does not need a bound gets a harmless one, which keeps gradients finite.
    time = pt.switch(time > 0, time, pt.max(time))
    if "right" in kinds:
        logs = pt.switch(failed, logs, log_tails(time)[1])
    if "between" in kinds:
        is_between = (lower > 0) & (lower < time)
        between = log_between(log_tails(pt.switch(is_between, lower, time / 2)), log_tails(time))
        logs = pt.switch(is_between, between, logs)
    if "left" in kinds:
        logs = pt.switch(is_left, log_tails(time)[0], logs)
    if "late" in kinds:
        before = log_tails(pt.switch(entry > 0, entry, time))[1]
        logs = pt.switch(entry > 0, after_entry(logs, before), logs)
        logs = pt.switch(pt.eq(failed, 0) & pt.eq(entry, time), 0.0, logs)
    return logs


def log_between(low: Tails, high: Tails) -> Tensor:
    """From the nearer tail."""
    is_below = low[0] < high[1]
    larger, smaller = pt.switch(is_below, high[0], low[1]), pt.switch(is_below, low[0], high[1])
    return pt.switch(larger > smaller, larger + pt.log1mexp(smaller - larger), -np.inf)


def after_entry(logs: Tensor, log_survival_to_entry: Tensor) -> Tensor:
    return pt.switch(log_survival_to_entry > -_MOST_HAZARD, logs - log_survival_to_entry, -np.inf)
