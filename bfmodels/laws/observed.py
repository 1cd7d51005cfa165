"""The observed variable of a law's PyMC model, under any censoring and late entry."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bfmodels import distributions
from bfmodels.common.deferred import pm, pt
from bfmodels.common.types import Array, Tensor
from bfmodels.data.counted import CountedRows
from bfmodels.data.line import Line
from bfmodels.laws.law import Law
from bfmodels.laws.modifiers import FIRST, GAP, Threshold
from bfmodels.laws.numeric import log_life
from bfmodels.laws.own import is_known

_SURVIVED, _EXACT, _BEFORE, _BETWEEN = range(4)  # the kinds of unit
_LATE = 4  # is added to the kind of a unit that entered late
_HUGE_Z = 1e12  # where the rounding of z itself reaches 1e-4


def observe_law(
    law: Law,
    sample: CountedRows,
    columns: Array,
    line: Line,
    log_dispersion: Tensor,
    scores: Tensor,
    further: Mapping[str, Tensor],
    frailties: Tensor | None = None,
) -> Tensor:
    """The observed `time`. `scores` are the location and the effects: from `line`, in dispersions.

    `frailties` has each row's further shift, in dispersions too. Without them, units that are alike
    are computed once. Each kind is computed only by its own formula.
    """
    table = [sample.lower, sample.times, sample.entry, sample.event, columns]
    distinct, place = np.column_stack(table), np.arange(sample.size)
    shifted = [] if frailties is None else [frailties]
    if not shifted:
        distinct, place = np.unique(distinct, axis=0, return_inverse=True)
    (lower, times, entry, event), own_columns = distinct[:, :4].T, distinct[:, 4:]
    conditions = [event == 0, lower == times, lower == 0]
    kinds = np.select(conditions, [_SURVIVED, _EXACT, _BEFORE], _BETWEEN)
    kinds[entry > 0] += _LATE
    place = np.argsort(np.argsort(kinds, kind="stable"))[place.ravel()]
    sd, names = law.noise_sd, list(further)

    def logp(value: Tensor, log_dispersion: Tensor, scores: Tensor, *others: Tensor) -> Tensor:
        log_dispersion, scores = log_dispersion.flatten()[0], scores.flatten()
        inverse = pt.exp(-(clipped := pt.clip(log_dispersion, -600, 600)))
        parameters = {name: x.flatten()[0] for name, x in zip(names, others, strict=False)}
        parameters["dispersion"] = pt.exp(clipped)

        def z(at: Array, rows: Array) -> Tensor:
            residuals = line.residuals(at[rows], own_columns[rows])
            if columns.size:
                weights = np.column_stack([residuals, -np.ones(residuals.size), -own_columns[rows]])
                own = pt.dot(sd * weights, pt.concatenate([inverse[None], scores]))
            else:  # in this form the estimators find sufficient statistics
                own = sd * residuals * inverse - sd * scores[0]
            return own - sd * others[-1].flatten()[np.flatnonzero(rows)] if shifted else own

        def tails(at: Array, rows: Array) -> tuple[Tensor, Tensor]:
            own = z(at, rows)
            below, above = law.log_cdf(own, **parameters), law.log_survival(own, **parameters)
            return (below, above) if is_known(law) else (pt.minimum(below, 0), pt.minimum(above, 0))

        def term(kind: int, rows: Array) -> Tensor:
            if kind == _EXACT:
                constant = np.log(sd / times[rows])
                return _log_pdf(law, z(times, rows), parameters) - log_dispersion + constant
            if kind == _BETWEEN:
                return law.log_between(z(lower, rows), z(times, rows), **parameters)
            below, above = tails(times, rows)
            return below if kind == _BEFORE else above

        if GAP in names and isinstance(law, Threshold):
            # By the same arithmetic as the failures' own z's, so that one equals it exactly.
            failed = [kinds == kind for kind in np.unique(kinds) if kind % _LATE != _SURVIVED]
            parameters[FIRST] = pt.min(pt.concatenate([z(times, rows) for rows in failed]))
        terms = []
        for kind in np.unique(kinds).tolist():
            own = term(kind % _LATE, rows := kinds == kind)
            if kind >= _LATE:
                is_idle = ((event == 0) & (entry == times))[rows]
                own = distributions.censoring.after_entry(own, tails(entry, rows)[1])
                own = pt.switch(is_idle, 0.0, own)
            terms.append(own)
        logs = pt.concatenate(terms)[place]
        return pm.distributions.dist_math.check_parameters(
            logs * sample.counts.astype(float) if sample.is_counted else logs,
            pt.eq(value, sample.times).all(),
            msg="the study's own data",
        )

    def random(log_dispersion: Array, scores: Array, *others: Array, rng: Any, size: Any) -> Array:
        parameters = dict(zip(names, others, strict=False))
        with np.errstate(all="ignore"):
            dispersion, scores = np.exp(log_dispersion), np.ravel(scores)
            centres = line.origin + columns @ line.offsets
            centres = centres + dispersion * (scores[0] + columns @ scores[1:])
            centres = centres + dispersion * np.ravel(others[-1]) if shifted else centres
            noise = log_life(law, rng.random(size), dispersion=dispersion, **parameters)
            return np.exp(centres + noise)

    return pm.CustomDist(
        "time",
        log_dispersion,
        scores,
        *further.values(),
        *shifted,
        logp=logp,
        random=random,
        signature=",".join(["()", "(p)", *("()" for _ in names), *("(n)" for _ in shifted)])
        + "->()",
        observed=sample.times,
        dims="unit",
    )


def log_first_failure(
    sample: CountedRows, columns: Array, line: Line, log_dispersion: Tensor, scores: Tensor
) -> Tensor | None:
    """The least log age by which a unit had failed, less its location. None if no unit failed."""
    if not sample.event.any():
        return None
    cells, place = np.unique(columns[sample.event], axis=0, return_inverse=True)
    firsts = np.full(len(cells), np.inf)
    np.minimum.at(firsts, place.ravel(), sample.times[sample.event])
    centres = pt.dot(np.column_stack([np.ones(len(cells)), cells]), scores)
    return pt.min(line.residuals(firsts, cells) - pt.exp(log_dispersion) * centres)


def _log_pdf(law: Law, z: Tensor, parameters: Mapping[str, Tensor]) -> Tensor:
    """A user's formula may cancel at a huge z, and the search for modes would climb its rounding.

    So out there it is held under tails that are heavier than Cauchy's.
    """
    log_pdf = law.log_pdf(z, **parameters)
    if is_known(law):
        return log_pdf
    # A density with one mode is below 1 / |z| at the start of this bound.
    bound = np.log(_HUGE_Z) / 2 - 1.5 * pt.log1p(abs(z))
    return pt.minimum(log_pdf, pt.switch(abs(z) > _HUGE_Z, bound, np.inf))
