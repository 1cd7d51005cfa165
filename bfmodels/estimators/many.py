"""The evidences of one small model on many data sets, from a single graph.

Each data set is standardised by its own posterior mean and covariance. They then all look alike,
and are tempered together as the populations of one run.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels.common.threads import one_blas_thread
from bfmodels.common.types import Array
from bfmodels.estimators.methods.bridge import solve, symmetric_log_weights
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.sampling.mixture import Student
from bfmodels.estimators.sampling.tempering import Schedule, temper
from bfmodels.estimators.sampling.weights import log_mean, or_impossible

REPLICATES = 8  # a judgement, as are the sizes of the runs below
EVALUATIONS_EACH = 4000  # roughly, for each data set
_BATCH = 128


@dataclass(frozen=True)
class Many:
    """The estimates for the distinct data sets. `place` says which is each set's."""

    log_evidences: Array
    errors: Array
    place: Array

    def values(self) -> Array:
        return self.log_evidences[self.place]

    def perturbed(self, rng: np.random.Generator) -> Array:
        return rng.normal(self.log_evidences, self.errors)[self.place]


def log_evidences(
    model: Any, name: str, sets: Array, method: str, rng: np.random.Generator
) -> Many:
    """The model's log evidence with each of `sets` in turn as the `pm.Data` of this name.

    The posteriors must be unimodal, and near the origin in the model's coordinates.
    """
    graph = ModelGraph(model, inputs=[name])
    program = graph.compile([graph.log_density(graph.whole())])
    distinct, place = np.unique(sets.reshape(len(sets), -1), axis=0, return_inverse=True)
    with np.errstate(all="ignore"), one_blas_thread():
        batches = [
            _DataSets(program, graph.dimension, distinct[i : i + _BATCH]).estimate(method, rng)
            for i in range(0, len(distinct), _BATCH)
        ]
    replicates = np.vstack(batches)
    errors = replicates.std(axis=1, ddof=1) / np.sqrt(REPLICATES)
    return Many(log_mean(replicates), errors, place.ravel())


class _DataSets:
    def __init__(self, program: Any, dimension: int, table: Array) -> None:
        self.program, self.table, self.sets = program, table, len(table)
        self.mean = np.zeros((self.sets, dimension, 1))
        self.root = np.tile(2 * np.eye(dimension), (self.sets, 1, 1))
        self.proposal = Student(np.zeros(dimension), np.eye(dimension), 4.0).guarded()

    def _to_model(self, points: Array) -> Array:
        return self.mean + self.root @ points.reshape(len(points), self.sets, -1).swapaxes(0, 1)

    def __call__(self, points: Array) -> Array:
        each = points.shape[1] // self.sets
        coordinates = self._to_model(points).swapaxes(0, 1).reshape(points.shape)
        [values] = self.program(np.vstack([coordinates, np.repeat(self.table.T, each, axis=1)]))
        log_jacobian = np.log(self.root.diagonal(axis1=1, axis2=2)).sum(axis=1)
        return or_impossible(values) + np.repeat(log_jacobian, each)

    def estimate(self, method: str, rng: np.random.Generator) -> Array:
        for _ in range(2):
            pilot = temper(self, self.proposal, Schedule(self.sets, 256, 128, 128, 0.4, 4), rng)
            draws = self._to_model(pilot.particles.points)
            self.mean = draws.mean(axis=2, keepdims=True)
            centred = draws - self.mean
            covariance = centred @ centred.swapaxes(1, 2) / centred.shape[2]
            self.root = np.linalg.cholesky(0.8 * covariance + 1e-12 * np.eye(draws.shape[1]))
        if method == "smc":
            schedule = Schedule(self.sets * REPLICATES, 256, 64, 1, most_moves=6)
            return temper(self, self.proposal, schedule, rng).log_evidences.reshape(self.sets, -1)
        schedule = Schedule(self.sets * REPLICATES, 64, 32, 16, 0.2, 6)
        posterior = temper(self, self.proposal, schedule, rng).particles.points
        outer, inner = (
            symmetric_log_weights(self, self.proposal, points).reshape(schedule.populations, -1)
            for points in (self.proposal.draw(schedule.populations, 128, rng), posterior)
        )
        return solve(outer, inner, 0.02).log_integral.reshape(self.sets, -1)
