"""Draws of a whole partition, put together from those of its independent blocks."""

from collections.abc import Sequence

import numpy as np

from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.sampling.run import Draws


def joined_draws(whole: ModelGraph, blocks: Sequence[tuple[ModelGraph, Draws]]) -> Draws:
    """Each variable has one dimension, whose labels say where a block's draws belong."""
    chains, length = np.min([draws.points.shape[1:] for _, draws in blocks], axis=0)
    points = np.empty((whole.dimension, chains, length))
    for name in whole.prior_names:
        [dim] = whole.model.named_vars_to_dims[name]
        labels = list(whole.coords[dim])
        # A variable with point masses has a second set of rows, for its choices.
        rows = np.flatnonzero(whole.owners == name).reshape(-1, len(labels))
        for graph, draws in blocks:
            own = draws.points[graph.owners == name, :chains, :length]
            places = [labels.index(label) for label in graph.coords[dim]]
            points[rows[:, places].ravel()] = own
    return Draws(points)
