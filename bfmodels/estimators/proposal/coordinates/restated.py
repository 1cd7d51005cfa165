"""A density restated in the coordinates of `hierarchy`, as a graph, so that it has a gradient."""

from dataclasses import dataclass, replace

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace

from bfmodels.common.types import Array
from bfmodels.estimators.model import patterns
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.proposal.coordinates.changes import Straightened
from bfmodels.estimators.proposal.coordinates.hierarchy import (
    Standardised,
    fit_group_effect,
    fit_offsets,
)
from bfmodels.estimators.sampling.run import Run, Unsuited

_CHECKED = 8  # draws


@dataclass(frozen=True)
class Restated(Straightened):
    """`density` has the integral of `original`, with each hierarchy's effects standardised."""

    original: Density
    density: Density

    def restore(self, run: Run) -> Run:
        """A run on `density` with its draws in the model's coordinates, where it is checked."""
        if not self.changes:
            return run
        points, log_jacobians = self._unwind(run.draws.flat)
        theirs = self.original(points[:, :_CHECKED]) + log_jacobians[:_CHECKED]
        if not np.allclose(self.density(run.draws.flat[:, :_CHECKED]), theirs, 1e-9, 1e-4):
            raise Unsuited("its density changed when its hierarchy was standardised")
        heaviest = None if run.heaviest is None else self.to_model(run.heaviest)
        draws = replace(run.draws, points=points.reshape(run.draws.points.shape))
        return replace(run, draws=draws, heaviest=heaviest)


def restate(density: Density, draws: Array) -> Restated:
    """Centre or non-centre each hierarchy as far as these posterior draws ask for it."""
    graph, changes = density.graph, list[Standardised]()
    terms = dict(graph.terms)
    centred = patterns.centred_effects(graph.statement)
    offsets = patterns.offset_spreads(graph.statement)
    # Children first: each needs its parents in the model's own coordinates.
    for name in [*reversed(graph.group_effects), *graph.offset_spreads]:
        if name not in density.variable_rows or name in graph.statement.splits:
            continue
        coordinate = graph.coordinate(name)
        if name in centred:
            changes.append(fit_group_effect(density, name, draws))
            (location, scale), spread = centred[name], 1.0
        else:
            changes.append(fit_offsets(density, name, draws, np.zeros(0, int)))
            location, scale, [spread] = 0.0, 1.0, offsets[name]
        draws = changes[-1].to_straight(draws)
        data_mean, data_precision = (x.reshape(graph.layout[coordinate]) for x in changes[-1].data)
        # The prior, times a normal likelihood of spread · effect.
        deviation = scale / pt.sqrt(1 + data_precision * (scale * spread) ** 2)
        mean = location + (data_mean - spread * location) * data_precision * spread * deviation**2
        effect = coordinate.type.filter_variable(mean + deviation * coordinate)
        moved = graph_replace(list(terms.values()), {coordinate: effect}, strict=False)
        terms = dict(zip(terms, moved, strict=True))
        logs = pt.log(deviation)
        terms[name] += logs if logs.ndim == terms[name].ndim else logs.sum()
    if not changes:
        return Restated([], density, density)
    flat = graph.restated(terms)
    flat.group_effects = flat.offset_spreads = {}  # they must not be standardised twice
    straight = Density(flat, density.powers).given(density.base)
    straight.tally = density.tally
    return Restated(changes, density, straight)
