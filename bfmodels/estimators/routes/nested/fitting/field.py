"""The density of the latent field, and its gradient, at one value of the hyperparameters."""

from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors

from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph.batching import Batched, batched, batched_gradient
from bfmodels.estimators.model.graph.rebuild import beneath, made_by
from bfmodels.estimators.sampling.run import Unsuited
from bfmodels.estimators.sampling.weights import or_impossible

NO_PEAK = "its latent values have no clear peak"
_SHIFT, _LEAST_BEND = 0.01, 1e-9  # judgements: a step that measures a constraint, and its rounding


class NoLatentField(Unsuited):
    """The model is no latent field under a few hyperparameters. The message says why not."""

    def __init__(self, reason: str, modes: Array | None = None) -> None:
        super().__init__(reason)
        self.modes = modes  # if the field has several: those with real mass, as columns


class LatentField:
    """A density whose rows are split into `hyper` and `latent`. The latter may be put in any order.

    Its methods take one value of the hyperparameters, and many of the field, as columns.
    """

    def __init__(self, density: Density, hyper: Array) -> None:
        self.density, self.hyper, graph = density, hyper, density.graph
        self.latent = np.setdiff1d(np.arange(density.dimension), hyper)
        names = dict.fromkeys(density.owners[self.latent].tolist())
        variables = [graph.coordinate(name) for name in names]
        self._shared = set(graph.layout) - set(variables)
        is_varying = np.isin(graph.owners, list(names)) & ~graph.is_choice
        self._place = np.cumsum(is_varying) - 1
        self._probes = np.where(is_varying[:, None], graph.probes, graph.probes[:, [1]])
        self._probes[graph.is_choice] = density.base[graph.is_choice, None]
        self._slopes = self._sparse_slopes = self._gradient(density.tensor, variables)
        if squares := _squared_sums(density.tensor, variables):
            free = graph_replace(
                density.tensor, {v: pt.zeros(v.type.shape, v.dtype) for v in squares}
            )
            self._sparse_slopes = self._gradient(free, variables)
        self.has_soft_constraints = bool(squares)
        self._value = self.compile([density.tensor]) if density.is_batched else None
        self.cost = self._slopes.cost

    def _gradient(self, tensor: Tensor, variables: list[Tensor]) -> Batched:
        if (found := batched_gradient(tensor, variables, self.compile, self._probes)) is None:
            raise NoLatentField("its density has no gradient")
        return found

    def compile(self, outputs: Sequence[Tensor]) -> Batched:
        return batched(self.density.graph.interpreter(outputs), self._probes, self._shared)

    def points(self, hyper: Array, latents: Array) -> Array:
        """The two joined, in the density's own coordinates."""
        points = np.empty((self.density.dimension, latents.shape[1]))
        points[self.hyper], points[self.latent] = hyper[:, None], latents
        return points

    def complete(self, hyper: Array, latents: Array) -> Array:
        self.density.tally.count(latents.shape[1])
        return self.density.complete(self.points(hyper, latents))

    def values(self, hyper: Array, latents: Array) -> Array:
        if self._value is None:
            return self.density(self.points(hyper, latents))
        return or_impossible(self._value(self.complete(hyper, latents))[0])

    def slopes(self, hyper: Array, latents: Array) -> Array:
        return self._in_order(self._slopes, hyper, latents)

    def sparse_slopes(self, hyper: Array, latents: Array) -> Array:
        """The slopes without any soft constraint on a sum, which ties every element to the rest."""
        return self._in_order(self._sparse_slopes, hyper, latents)

    def soft_constraints(self, hyper: Array, latent: Array) -> tuple[Array, Array]:
        """Their slope, and a few columns U such that they add UUᵀ to the precision."""
        owners = self.density.owners[self.latent]
        steps = _SHIFT * (owners[:, None] == np.unique(owners))
        latents = np.c_[latent[:, None] + steps, latent]
        pulls = self.slopes(hyper, latents) - self.sparse_slopes(hyper, latents)
        falls = np.nan_to_num(pulls[:, -1:] - pulls[:, :-1], posinf=0, neginf=0)
        bends = np.einsum("in,in->n", steps, falls)
        is_bent = bends > _LEAST_BEND
        return pulls[:, -1:], falls[:, is_bent] / np.sqrt(bends[is_bent])

    def _in_order(self, program: Batched, hyper: Array, latents: Array) -> Array:
        [rows] = program(self.complete(hyper, latents))
        return rows[self._place[self.density.rows[self.latent]]]

    def modest(self, hyper: Array) -> Array:
        """With scales of about one, since the centre of a vague prior may lie very far out."""
        return np.where(self.density.is_transformed[self.hyper], hyper.clip(-1, 1), hyper)

    def usable_point(self) -> tuple[Array, Array]:
        """Hyperparameters and a field near the support point, with no term flat by accident."""
        density, rng = self.density, np.random.default_rng(0)
        for reach in (0.3, 0.01, 1e-4, 2.0):
            point = density.base[density.rows] + reach * rng.uniform(-1, 1, density.dimension)
            hyper, latent = point[self.hyper], point[self.latent, None]
            if np.isfinite(self.values(hyper, latent) + self.slopes(hyper, latent).sum()).all():
                return hyper, latent[:, 0]
        raise NoLatentField("its density or its gradient is not finite near the prior's centre")


def _squared_sums(tensor: Tensor, variables: list[Tensor]) -> list[Tensor]:
    """The squares that depend on the field only through one variable's sum, as an ICAR's does."""
    sums = [
        v
        for v in made_by(["Sum"], [tensor])
        if not v.ndim and beneath(v.owner.inputs[0], "DimShuffle", "SpecifyShape") in variables
    ]
    squares = (v for v in made_by(["Sqr", "Pow"], [tensor]) if all(v.type.broadcastable))
    inputs = {v: set(ancestors([v], blockers=sums)) for v in squares}
    return [
        v for v, own in inputs.items() if len(own & set(sums)) == 1 and own.isdisjoint(variables)
    ]
