"""A model's priors, made wider or narrower."""

from collections.abc import Callable, Sequence

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph.rebuild import op_name
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.model.terms.kinds import unwrapped
from bfmodels.estimators.model.terms.masses import improper_names, parents_of
from bfmodels.estimators.proposal.optimise import climb
from bfmodels.estimators.sampling.run import Draws

# Their peak is at zero, so their width is their scale.
_FROM_ZERO = ("HalfNormalRV", "HalfCauchyRV", "HalfStudentTRV", "ExponentialRV")
_CLIMB_STEPS = 60  # to the prior's peak; a judgement


def stretchable(graph: ModelGraph) -> list[str]:
    """The continuous variables whose priors are proper, and depend on no other variable."""
    statement = graph.statement
    unfit = {*improper_names(statement), *statement.ranges, *statement.splits}
    # An LKJ prior is a funnel in these coordinates, and has no peak to stretch it about.
    unfit |= {rv.name for rv in graph.free if "LKJ" in op_name(rv) or statement.is_joint(rv)}
    return [n for n in graph.prior_names if n not in unfit and not parents_of(statement, n)]


def stretched(graph: ModelGraph, draws: Draws, names: Sequence[str]) -> Callable[[float], Array]:
    """Maps a factor to the log of the wider prior over the model's own, at each draw.

    The prior is stretched about its peak in PyMC's unconstrained coordinates, so it keeps its mass.
    """
    density = Density(graph, dict.fromkeys(names, 1.0))
    points = draws.flat[density.rows]
    scaled = [name for name in names if op_name(unwrapped(graph.model[name])) in _FROM_ZERO]
    is_scaled = np.isin(density.owners, scaled)[:, None]
    start = density.base[density.rows, None]
    peak = climb(density, start, points.std(axis=1) + 1e-12, _CLIMB_STEPS).points

    def log_ratios(factor: float) -> Array:
        moved = np.where(is_scaled, points - np.log(factor), peak + (points - peak) / factor)
        return density(moved) - density(points) - np.log(factor) * (~is_scaled).sum()

    return log_ratios
