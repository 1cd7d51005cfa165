"""The density of the latent block, and its gradient, at one value of the hubs."""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import NullTypeGradError

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph.batching import Batched, batched, stabilised


class Unsuited(Exception):
    """The model is no latent block under a few hubs. The message says why not."""

    modes: Array | None = None  # if it has several: those with real mass, as columns


class Conditional:
    """Blocks are columns, with a row for each of `latent`. Those rows may be put in any order."""

    def __init__(self, density: Density, hubs: Array) -> None:
        self.density, self.hubs, graph = density, hubs, density.graph
        self.latent = np.setdiff1d(np.arange(density.dimension), hubs)
        names = dict.fromkeys(density.owners[self.latent].tolist())
        variables = [graph.statement.coordinate(graph.model[name]) for name in names]
        self._shared = set(graph.layout) - set(variables)
        is_varying = np.isin(graph.owners, list(names)) & ~graph.is_choice
        self._place = np.cumsum(is_varying) - 1
        self._probes = np.where(is_varying[:, None], graph.probes, graph.probes[:, [1]])
        self._probes[graph.is_choice] = density.base[graph.is_choice, None]
        try:
            slopes = pt.grad(density.tensor, variables, disconnected_inputs="ignore")
        except (NotImplementedError, NullTypeGradError):
            raise Unsuited("its density has no gradient") from None
        self._slopes = self.compile(stabilised(slopes))
        self._value = self.compile([density.tensor]) if density.is_batched else None
        self.cost = self._slopes.cost

    def compile(self, outputs: Sequence[Tensor]) -> Batched:
        return batched(self.density.graph.interpreter(outputs), self._probes, self._shared)

    def points(self, hubs: Array, blocks: Array) -> Array:
        """In the density's own coordinates."""
        points = np.empty((self.density.dimension, blocks.shape[1]))
        points[self.hubs], points[self.latent] = hubs[:, None], blocks
        return points

    def complete(self, hubs: Array, blocks: Array) -> Array:
        self.density.tally.count(blocks.shape[1])
        return self.density.complete(self.points(hubs, blocks))

    def values(self, hubs: Array, blocks: Array) -> Array:
        if self._value is None:
            return self.density(self.points(hubs, blocks))
        [values] = self._value(self.complete(hubs, blocks))
        return np.where(values < np.inf, values, -np.inf)

    def slopes(self, hubs: Array, blocks: Array) -> Array:
        found = self._slopes(self.complete(hubs, blocks))
        rows = np.concatenate([each.reshape(-1, blocks.shape[1]) for each in found])
        return rows[self._place[self.density.rows[self.latent]]]

    def usable_point(self) -> tuple[Array, Array]:
        """Hubs and a block near the support point, at which no term is flat by accident."""
        density, rng = self.density, np.random.default_rng(0)
        for reach in (0.3, 0.01, 1e-4, 2.0):
            point = density.base[density.rows] + reach * rng.uniform(-1, 1, density.dimension)
            hubs, block = point[self.hubs], point[self.latent, None]
            if np.isfinite(self.values(hubs, block) + self.slopes(hubs, block).sum()).all():
                return hubs, block[:, 0]
        raise Unsuited("its density or its gradient is not finite near the prior's centre")
