"""Our censored likelihood, for a user's own model."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors

from bfmodels.common.errors import InputError
from bfmodels.common.keywords import helpful
from bfmodels.common.types import Tensor
from bfmodels.data.lifetimes import as_lifetimes
from bfmodels.distributions.censoring import kinds_of, log_likelihood
from bfmodels.estimators.model.graph.translate import evaluate, fresh_generators
from bfmodels.estimators.model.terms.densities import log_density
from bfmodels.estimators.model.terms.kinds import is_dist
from bfmodels.estimators.model.terms.tails import log_tails


@helpful
def observe(name: str, dist: Tensor, sample: Any, *, dims: str | None = None) -> Tensor:
    """Observe `Lifetimes`, under any censoring and late entry, in the model that is being built.

    `dist` is any `pm.X.dist(...)` of one number. It needs a log CDF only under censoring or late
    entry. Its parameters are scalars, or have a value for each unit. Predictive draws are whole
    lifetimes, from new.

    >>> import bfmodels as bf, pymc as pm
    >>> with pm.Model() as model:
    ...     law = pm.Weibull.dist(pm.LogNormal("shape"), pm.LogNormal("scale", 7, 2))
    ...     time = bf.observe("time", law, bf.datasets.cracks())
    >>> round(bf.evidence(model, rng=1).log_evidence)
    -315
    """
    model = pm.Model.get_context(error_if_none=False)
    sample = as_lifetimes(
        sample, isinstance(getattr(getattr(dist, "owner", None), "op", None), pm.Exponential)
    )
    if model is None:
        raise InputError("bf.observe needs a model. Call it inside `with pm.Model():`.")
    _check(dist, model, sample.n)
    named = [*model.basic_RVs, *model.deterministics]
    inputs = [
        v
        for v in ancestors([dist], blockers=named)
        if v in named or (isinstance(v, SharedVariable) and isinstance(v.type, pt.TensorType))
    ]

    def law(*values: Tensor) -> Tensor:
        own = clone_replace(dist, dict(zip(inputs, values, strict=False)), rebuild_strict=False)
        return pm.distributions.shape_utils.change_dist_size(own, (sample.n,))

    def logp(time: Tensor, *values: Tensor) -> Tensor:
        own = law(*values)
        bounds = (
            pt.constant(np.array(each), dtype="float64") for each in (sample.lower, sample.entry)
        )
        return log_likelihood(
            lambda x: log_density(own, x),
            lambda x: log_tails(own, x),
            (time, sample.event, *bounds),
            kinds_of(sample),
        )

    try:
        logp(pt.constant(sample.times), *(each.type() for each in inputs))
    except NotImplementedError:
        raise InputError(
            f"The law of {name!r} has no log CDF in PyMC, which censored data need. Choose "
            "another, or give a pm.CustomDist a logcdf."
        ) from None
    # The plots read these, to tell the failures from the survivors.
    for role in ["event"] if sample.is_right_censored else ["event", "lower", "entry"]:
        if model.name_for(f"{name}_{role}") not in model.named_vars:
            pm.Data(f"{name}_{role}", 1 * getattr(sample, role))
    observed = pm.CustomDist(name, *inputs, dist=law, logp=logp, observed=sample.times, dims=dims)
    observed.tag.law = dist  # for the report to write out
    return observed


def _check(dist: Any, model: Any, units: int) -> None:
    example = "such as pm.Weibull.dist(shape, scale)"
    if not hasattr(dist, "owner") or not is_dist(dist) or dist in model.basic_RVs:
        raise InputError(f"dist is {dist!r}, but must be an unnamed distribution, {example}.")
    if dist.owner.op.ndim_supp or not dist.dtype.startswith("float"):
        raise InputError(f"dist must be the law of one continuous number, {example}.")
    try:
        shape = tuple(evaluate([dist.shape], fresh_generators([dist], 0))[0].tolist())
    except (NotImplementedError, ValueError):  # an improper parent has no draws
        shape = tuple(units if length is None else length for length in dist.type.shape)
    if shape not in [(), (1,), (units,)]:
        raise InputError(
            f"dist has the shape {shape}, but the sample has {units:,} units. Give each parameter "
            "one value, or one for each unit; a row with a count stands for that many."
        )
