"""The sum over many combinations of discrete values, all at once.

Each combination gets a Student t at its own peak, by Newton's method on the whole batch. One run of
importance sampling then draws combinations and points together.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from bfmodels.common.progress import stage
from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph.batching import Batched
from bfmodels.estimators.options import Options
from bfmodels.estimators.sampling import diagnostics
from bfmodels.estimators.sampling.mixture import Mixture, Student, guarded, widened
from bfmodels.estimators.sampling.run import REPLICATES, TRACE_CHAINS, Draws, Run, to_accuracy
from bfmodels.estimators.sampling.tempering import effective_size, heaviest_of, log_mean, resample

_AT_ONCE = 2**20  # coordinates
_STEPS = 60
_LENGTHS = np.array([1, 0.3, 0.05, 0.003])
_FIRST_DRAWS = 64
_EVEN_SHARE = 0.1  # of the draws, spread over all combinations alike
_NEGLIGIBLE = 25.0  # nats
_KEPT = 1024  # draws a chain


@dataclass(frozen=True)
class Survey:
    """`choices` has a column for each combination that is possible; the others' axis 0 matches."""

    density: Density
    choices: Array
    means: Array
    roots: Array
    log_masses: Array

    @property
    def _standard(self) -> Mixture:
        size = self.density.dimension
        student = Student(np.zeros(size), np.eye(size), 3.0 + size)
        return widened(guarded(np.ones(1), [student], student), np.arange(size))

    def weigh(self, which: Array, standard: Array) -> tuple[Array, Array]:
        """The points for these standard draws, each in its own combination, and their weights."""
        points, step = np.empty_like(standard), _AT_ONCE // len(standard) ** 2
        for block in (slice(i, i + step) for i in range(0, which.size, step)):
            spread = np.einsum("nij,jn->in", self.roots[which[block]], standard[:, block])
            points[:, block] = self.means[which[block]].T + spread
        complete = _complete(self.density, self.choices[:, which], points)
        logs = _finite(self.density.of_complete(complete)) - self._standard.log_pdf(standard)
        return complete, logs + np.linalg.slogdet(self.roots)[1][which]

    def with_masses(self, rng: np.random.Generator) -> "Survey":
        step, found = max(_AT_ONCE // _FIRST_DRAWS // self.density.dimension, 1), []
        advance = stage("Weighing the combinations", -(-len(self.means) // step))
        for first in range(0, len(self.means), step):
            own = np.arange(first, min(first + step, len(self.means)))
            standard = self._standard.draw(own.size, _FIRST_DRAWS, rng)
            logs = self.weigh(own.repeat(_FIRST_DRAWS), standard)[1]
            found.append(log_mean(logs.reshape(own.size, -1)))
            advance()
        return replace(self, log_masses=np.concatenate(found))

    def run(self, options: Options, rng: np.random.Generator) -> Run:
        return to_accuracy(self.density, options, lambda each: self._estimate(each, rng))

    def _estimate(self, each: int, rng: np.random.Generator) -> Run:
        size = len(self.means)
        chances = (1 - _EVEN_SHARE) * special.softmax(self.log_masses) + _EVEN_SHARE / size
        marks = (np.arange(each) + rng.random((REPLICATES, 1))).ravel() / each
        which = np.searchsorted(np.cumsum(chances)[:-1], marks)
        # Each combination gets a run of neighbours in the Sobol sequence, which is evenly spread.
        points, logs = self.weigh(which, self._standard.draw(REPLICATES, each, rng))
        log_weights = logs - np.log(chances[which])
        replicates = log_mean(log_weights.reshape(REPLICATES, -1))
        ess, (k, largest) = effective_size(log_weights), diagnostics.tail_of(log_weights)
        top = self.log_masses.max()
        totals = np.bincount(which, np.exp(logs - top), size)
        masses = (totals + _FIRST_DRAWS * np.exp(self.log_masses - top)) / (
            np.bincount(which, None, size) + _FIRST_DRAWS
        )
        kept = points[:, resample(log_weights[None], TRACE_CHAINS * _KEPT, rng)]
        return Run(
            float(log_mean(replicates)),
            diagnostics.replicate_error(replicates),
            Draws(kept.reshape(len(kept), TRACE_CHAINS, -1)),
            {"ess": ess, "pareto_k": k, "draws_from": "survey", "references": 1}
            | {"route": "enumerated", "estimator": "importance"},
            diagnostics.weight_doubts(ess, k, largest, 1.0),
            heaviest=heaviest_of(points, log_weights),
            branches=(self.choices, masses / masses.sum()),
        )


def survey(
    density: Density, choices: Array, draws: Array, rng: np.random.Generator
) -> Survey | None:
    """`draws` are of one combination's posterior. None unless each has one clear peak."""
    if (gradient := density.gradient) is None:
        return None
    centre, scale = np.median(draws, axis=1), draws.std(axis=1) + 1e-150
    far = density.base[density.rows, None] + rng.uniform(-1, 1, (centre.size, choices.shape[1]))
    step, found = max(_AT_ONCE // (centre.size + 4) ** 2 // 2, 1), []
    advance = stage("Fitting each combination", -(-choices.shape[1] // step))
    for block in (slice(i, i + step) for i in range(0, choices.shape[1], step)):
        own = choices[:, block]
        starts = np.c_[np.repeat(centre[:, None], own.shape[1], axis=1), far[:, block]]
        peaks = _Newton(density, gradient, np.tile(own, 2), scale).from_(starts)
        found.append([each.reshape(2, own.shape[1], *each.shape[1:]) for each in peaks])
        advance()
    means, roots, heights, is_peak = (np.concatenate(x, axis=1) for x in zip(*found, strict=True))
    better = heights.argmax(axis=0), np.arange(choices.shape[1])
    gaps = np.linalg.solve(roots[better], (means[0] - means[1])[..., None])[..., 0]
    is_double = is_peak.all(axis=0) & (np.linalg.norm(gaps, axis=1) > 1)
    is_possible = np.isfinite(heights[better])
    masses = heights[better] + np.linalg.slogdet(roots[better])[1]
    matters = masses > masses.max() - _NEGLIGIBLE
    if not is_peak[better][is_possible].all() or (is_double & matters).any() or not matters.any():
        return None
    kept = (each[is_possible] for each in (means[better], roots[better], masses))
    return Survey(density, choices[:, is_possible], *kept).with_masses(rng)


@dataclass(frozen=True)
class _Newton:
    density: Density
    gradient: Batched
    choices: Array
    scale: Array

    def from_(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """Each column's peak, the root of its covariance, its height, and whether it is one."""
        size, count = points.shape
        heights = self._heights(np.arange(count), points[:, :, None])[:, 0]
        roots, is_peak = np.tile(np.diag(self.scale), (count, 1, 1)), np.zeros(count, dtype=bool)
        on = np.flatnonzero(np.isfinite(heights))
        for _ in range(_STEPS):
            if not on.size:
                break
            # Differences along the last root's axes keep their digits in any units.
            steps = 1e-4 * np.concatenate([roots[on], np.zeros((on.size, size, 1))], axis=2)
            slopes = roots[on].mT @ self._slopes(on, points[:, on, None] + steps.swapaxes(0, 1))
            bends = np.nan_to_num((slopes[..., -1:] - slopes[..., :-1]) / 1e-4, posinf=0, neginf=0)
            values, vectors = np.linalg.eigh((bends + bends.mT) / 2)
            turn = vectors / np.abs(values).clip(1e-4, 1e12)[:, None] ** 0.5
            roots[on], white = roots[on] @ turn, turn.mT @ slopes[..., -1:]
            offers = points[:, on, None] + (roots[on] @ white).swapaxes(0, 1) * _LENGTHS
            tried = self._heights(on, offers)
            best, rises = tried.argmax(axis=1), tried.max(axis=1) > heights[on]
            points[:, on[rises]] = offers[:, rises, best[rises]]
            heights[on] = np.maximum(heights[on], tried.max(axis=1))
            is_peak[on] = ((white**2).sum(axis=(1, 2)) < 1e-3) & (values[:, 0] > 1e-4)
            on = on[~is_peak[on] & (rises | (values[:, 0] <= 1e-4))]
        return points.T, roots, heights, is_peak

    def _at(self, on: Array, points: Array) -> Array:
        choices = self.choices[:, on.repeat(points.shape[2])]
        return _complete(self.density, choices, points.reshape(len(points), -1))

    def _heights(self, on: Array, points: Array) -> Array:
        return _finite(self.density.of_complete(self._at(on, points))).reshape(on.size, -1)

    def _slopes(self, on: Array, points: Array) -> Array:
        [slopes] = self.gradient(self._at(on, points))
        return slopes[self.density.rows].reshape(points.shape).swapaxes(0, 1)


def _complete(density: Density, choices: Array, points: Array) -> Array:
    complete = density.complete(points)
    complete[density.choice_rows] = choices
    return complete


def _finite(values: Array) -> Array:
    return np.where(values < np.inf, values, -np.inf)
