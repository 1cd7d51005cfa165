"""The symmetries of a factor model. The graph suggests each, and the density confirms it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pytensor.graph.traversal import ancestors
from scipy import linalg, special, stats

from bfmodels.common.types import Array
from bfmodels.estimators.model.graph.ownership import has_changed
from bfmodels.estimators.model.graph.rebuild import depends_on
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.proposal.optimise import Optima

# Judgements: the largest models that are searched, and how a symmetry is tested.
_MOST_FACTORS, _MOST_LOADINGS, _MOST_DIMENSIONS = 8, 400, 3000
_REACHES = np.geomspace(0.3, 30, 8)  # a scale for each of the graph's probes
_COPIES, _TOO_FEW_FINITE = 3, 8  # random images of each point; finite points that prove nothing
_RTOL, _ATOL = 1e-7, 1e-6


@dataclass(frozen=True)
class Pins:
    """Picks one point of each orbit: that with `positive` rows above zero and `zero` rows at zero.

    The orbit's volume is exp(`log_volume`) times the positive values raised to `powers`.
    """

    pivots: Array
    positive: Array
    zero: Array
    powers: Array
    log_volume: float


@dataclass(frozen=True)
class Rotation:
    """The symmetry W → WQ. Each of `turned` has a matrix's rows, with a column for each factor.

    With W = LQ and k rows of L a triangle, the Jacobian is Π Lᵢᵢ^(k − i) (Muirhead, "Aspects of
    Multivariate Statistical Theory", chapter 2).
    """

    turned: list[Array]

    @property
    def rows(self) -> Array:
        return self.turned[0]

    def at_random(self, points: Array, rng: np.random.Generator) -> Array:
        size = self.rows.shape[1]
        turns = stats.ortho_group.rvs(size, points.shape[1], random_state=rng)
        return self._applied(points, turns.reshape(-1, size, size))

    def pins(self, peak: Optima) -> Pins:
        """Pin a triangle in the rows that lie farthest from zero and from each other's span."""
        rows, k = self.rows, self.rows.shape[1]
        scores = peak.points[rows, 0] / peak.scales[rows, 0].mean(axis=1, keepdims=True)
        pivots = rows[linalg.qr(np.nan_to_num(scores).T, pivoting=True)[2][:k]]
        volume = k * np.log(2) + k**2 / 2 * np.log(np.pi) - special.multigammaln(k / 2, k)
        above = pivots[np.triu_indices(k, 1)]
        return Pins(pivots, pivots.diagonal(), above, np.arange(k)[::-1], volume)

    def pinned(self, points: Array, pins: Pins) -> Array:
        turns, triangles = np.linalg.qr(points[pins.pivots].T)
        return self._applied(points, turns * np.sign(triangles.diagonal(axis1=1, axis2=2))[:, None])

    def _applied(self, points: Array, turns: Array) -> Array:
        moved = points.copy()
        for rows in self.turned:
            moved[rows] = np.einsum("ikn,nkj->ijn", points[rows], turns)
        return moved


@dataclass(frozen=True)
class Reflections:
    """A symmetry of signs. Each of `sets` has rows that change sign together; no row is in two."""

    sets: list[Array]
    sizes: Array  # for each row of the graph, that of its variable

    @property
    def rows(self) -> Array:
        return np.concatenate(self.sets)

    def at_random(self, points: Array, rng: np.random.Generator) -> Array:
        signs = rng.choice([-1, 1], (len(self.sets), points.shape[1]))
        return self._applied(points, signs)

    def pins(self, peak: Optima) -> Pins:
        """Pin the sign of each set's clearest loading. Scores, many and vague, count for less."""
        scores = np.nan_to_num(np.abs(peak.points[:, 0]) / peak.scales[:, 0])
        scores /= np.maximum(self.sizes / _MOST_FACTORS**2, 1) ** 2
        pivots = np.array([rows[scores[rows].argmax()] for rows in self.sets])
        return Pins(pivots, pivots, pivots[:0], np.zeros_like(pivots), pivots.size * np.log(2))

    def pinned(self, points: Array, pins: Pins) -> Array:
        return self._applied(points, np.sign(points[pins.pivots]))

    def _applied(self, points: Array, signs: Array) -> Array:
        moved = points.copy()
        for rows, own in zip(self.sets, signs, strict=True):
            moved[rows] *= own
        return moved


Symmetry = Rotation | Reflections


def holds(symmetry: Symmetry, graph: ModelGraph, points: Array) -> bool:
    """Whether the symmetry keeps each term's value at the points, and so any fraction's too."""
    program = graph.compile([term.sum() for term in graph.terms.values()])
    points = np.tile(points, _COPIES)
    before, after = program(points), program(symmetry.at_random(points, np.random.default_rng(0)))
    has_enough = np.isfinite(before).all(axis=0).sum() > _TOO_FEW_FINITE
    return bool(has_enough) and np.allclose(before, after, _RTOL, _ATOL, equal_nan=True)


def find_symmetry(graph: ModelGraph) -> Symmetry | None:
    """A rotation that holds at the probes, or else the reflections that do, or None."""

    def is_true(symmetry: Symmetry) -> bool:
        points = graph.probes.copy()
        points[symmetry.rows] *= _REACHES
        return holds(symmetry, graph, points)

    if graph.is_choice.any() or graph.dimension > _MOST_DIMENSIONS:
        return None
    if rotation := next(filter(is_true, _rotations(graph)), None):
        return rotation
    _, place, counts = np.unique(graph.owners, return_inverse=True, return_counts=True)
    sets: list[Array] = []
    for rows in _factors(graph):
        is_new = not any(np.isin(rows, other).any() for other in sets)
        if is_new and is_true(Reflections([rows], counts[place])):
            sets.append(rows)
    return Reflections(sets, counts[place]) if sets else None


def _rotations(graph: ModelGraph) -> Iterator[Rotation]:
    """The candidate rotations: of one matrix, or of two, as loadings turn with their scores."""
    matrices: list[tuple[str, Array]] = []
    for name, shape in zip(graph.prior_names, graph.layout.values(), strict=True):
        own = graph.rows_of(name).reshape(shape)
        if own.ndim == 2 and not graph.is_transformed[own].any():
            tall = [x for x in (own, own.T) if 2 <= len(x.T) <= min(len(x), _MOST_FACTORS)]
            matrices += [(name, x) for x in tall]
    for name, rows in sorted(matrices, key=lambda found: found[1].size):
        partners = [[x] for other, x in matrices if other != name and len(x.T) == len(rows.T)]
        if rows.size <= _MOST_LOADINGS:
            yield from (Rotation([rows, *others]) for others in [[], *partners])


def _factors(graph: ModelGraph) -> Iterator[Array]:
    """For a product AB of two unknown matrices, the rows behind column j of A and row j of B."""
    for product in ancestors(list(graph.terms.values())):
        op = product.owner.op if product.owner else None
        if type(getattr(op, "core_op", op)).__name__ != "Dot" or product.ndim != 2:
            continue
        if not all(depends_on([x], graph.layout) for x in product.owner.inputs):
            continue
        program, point = graph.compile(product.owner.inputs), graph.probes[:, [1]]
        left, right = program(point)
        if len(right) > _MOST_FACTORS:
            continue
        feeds = np.zeros((len(right), graph.dimension), dtype=bool)
        for rows in np.array_split(np.arange(graph.dimension), graph.dimension // 64 + 1):
            a, b = program(point + (np.arange(graph.dimension)[:, None] == rows))
            feeds[:, rows] = has_changed(a, left).any(axis=0) | has_changed(b, right).any(axis=1)
        # A coordinate that feeds several factors, such as a shared scale, keeps its sign.
        feeds &= ~graph.is_transformed & (feeds.sum(axis=0) == 1)
        yield from (np.flatnonzero(own) for own in feeds if own.any())
