"""Importance sampling of the hyperparameters, with an unbiased estimate of the field's integral."""

from dataclasses import dataclass, replace

import numpy as np

from bfmodels.common.errors import listing
from bfmodels.common.progress import stage
from bfmodels.common.threads import on_all_cores
from bfmodels.common.types import Array
from bfmodels.estimators.routes.nested.controls import controlled
from bfmodels.estimators.routes.nested.fitting.field import NO_PEAK, NoLatentField
from bfmodels.estimators.routes.nested.inner import Inner, choose_inner
from bfmodels.estimators.routes.nested.peaks import HyperMode
from bfmodels.estimators.routes.nested.proposal import adapted, first_proposal
from bfmodels.estimators.routes.nested.structure import structure_of
from bfmodels.estimators.sampling.accuracy import MOST_COORDINATES, REPLICATES, doubled_to_accuracy
from bfmodels.estimators.sampling.diagnostics import Diagnostics, check_few_weights, replicate_error
from bfmodels.estimators.sampling.mixture import Mixture
from bfmodels.estimators.sampling.run import Draws, Run, Task
from bfmodels.estimators.sampling.weights import HEAVIEST, log_mean, resample

# Judgements. "Large, dense and discrete models" in docs/validation.md tests them.
_USUAL_MCSE = 0.01
_FIRST_WORK, _USUAL_WORK = 4e9, 4e10  # array elements: the first batch, and a whole default run
_FIRST_DRAWS = 256, 1024  # the least and the most
_THREADED_COST = 2e6  # array elements for one draw
_MOST_TUNED_COST = 1e8  # past this, Laplace's approximation alone shapes the proposal
_SOUND_RESOLUTION = 100
_NEGLIGIBLE = 12.0  # nats below the highest tenth of the draws
_CHECKED = 6  # draws


def nested(task: Task) -> Run:
    """Nested importance sampling. It raises `NoLatentField` early for a model of another kind."""
    density, supplied, rng, structure = task.density, task.supplied, task.rng, structure_of(task)
    search = structure.search
    laplace, field, modes = search.laplace, search.field, search.heavy_modes()
    stage("Tuning")
    inner = choose_inner(laplace, modes[0].normal, search.needs_groups, rng)
    marginal = _HyperDensity(inner, modes, rng)
    drawn = supplied.flat[field.hyper] if supplied and field.hyper.size else None
    proposal = first_proposal(laplace, modes, drawn)
    if drawn is None and inner.cost < _MOST_TUNED_COST:
        proposal = adapted(proposal, lambda hyper: marginal(hyper, "Tuning").logs, inner, task)
    run = _sampled(task, marginal, proposal)
    _check_copies(inner, run.draws.flat[:, :_CHECKED])
    names = list(dict.fromkeys(density.owners[field.hyper].tolist()))
    given = f", given {listing(names)}" if names else ""
    notes = [f"{field.latent.size:,} latent values were integrated out{given}."]
    if task.method == "smc":
        notes.append(
            "Annealing did not suit this model, so SMC and the bridge are two runs of one method, "
            "nested importance sampling."
        )
    source = "trace" if supplied else "nested"
    found = Diagnostics(hyperparameters=names, modes=len(modes), draws_from=source)
    run = structure.restated.restore(run)
    run = replace(run, draws=supplied or run.draws, notes=[*notes, *run.notes])
    return run.with_diagnostics(inner.diagnostics | found).with_doubts(structure.doubts)


@dataclass(frozen=True)
class _Batch:
    """The last axis of each array has an entry for each draw of the hyperparameters."""

    hyper: Array
    logs: Array  # of the field's estimated integral
    is_sound: Array  # whether the field could be fitted, with digits to spare
    points: Array  # with one draw of the field


@dataclass(frozen=True)
class _HyperDensity:
    """An unbiased estimate of the hyperparameters' unnormalised marginal posterior density."""

    inner: Inner
    modes: list[HyperMode]
    rng: np.random.Generator

    def __call__(self, hyper: Array, label: str) -> _Batch:
        advance = stage(label, hyper.shape[1])

        def work(job: tuple[Array, np.random.Generator]) -> tuple[float, bool, Array]:
            with np.errstate(all="ignore"):
                found = self._at(*job)
            advance()
            return found

        jobs = list(zip(hyper.T.copy(), self.rng.spawn(hyper.shape[1]), strict=True))
        mapped = on_all_cores if self.inner.cost > _THREADED_COST else map
        return _Batch(hyper, *(np.array(x).T for x in zip(*mapped(work, jobs), strict=True)))

    def _at(self, hyper: Array, rng: np.random.Generator) -> tuple[float, bool, Array]:
        laplace, mode = self.inner.laplace, min(self.modes, key=lambda each: each.distance(hyper))
        near, log, latent = mode.normal, -np.inf, mode.guess(hyper)
        found = laplace.fit(hyper, latent, near.scales, 15, is_rough=True) if hyper.size else near
        if found and found.resolution > 1:
            log, latent = self.inner(found, rng)
        is_sound = found is not None and found.resolution > _SOUND_RESOLUTION
        point = laplace.field.points(hyper, latent[:, None])[:, 0]
        return (log if log < np.inf else -np.inf), is_sound, point


def _sampled(task: Task, marginal: _HyperDensity, proposal: Mixture) -> Run:
    options, cost = task.options, marginal.inner.cost
    drawn: list[_Batch] = []

    def extend(each: int) -> Run:
        batch = marginal(proposal.draw(REPLICATES, each, task.rng), "Sampling")
        if sum(earlier.points.size for earlier in drawn) >= MOST_COORDINATES:
            batch = replace(batch, points=batch.points[:, :0])
        drawn.append(batch)
        return _estimate(drawn, proposal, task.rng)

    first = options.first_draws or np.clip(_FIRST_WORK / cost, *_FIRST_DRAWS)
    run = doubled_to_accuracy(task, extend, first, _USUAL_WORK / cost, _USUAL_MCSE)
    return run.with_doubts(_lost_mass(marginal, drawn))


def _estimate(batches: list[_Batch], proposal: Mixture, rng: np.random.Generator) -> Run:
    def by_replicate(arrays: list[Array]) -> Array:
        split = [x.reshape(*x.shape[:-1], REPLICATES, x.shape[-1] // REPLICATES) for x in arrays]
        return np.concatenate(split, axis=-1)

    own = [batch.logs - proposal.log_pdf(batch.hyper) for batch in batches]
    log_weights, hyper = by_replicate(own), by_replicate([batch.hyper for batch in batches])
    if not np.isfinite(log_weights).any():
        raise NoLatentField(NO_PEAK)
    found, doubts = check_few_weights(log_weights)
    points = np.hstack([batch.points for batch in batches])
    weights = np.hstack(own)[: points.shape[1]]
    chosen = resample(weights[None], max(weights.size, 256), rng)
    replicates = controlled(hyper, log_weights, proposal, rng)
    return Run(
        "importance",
        float(log_mean(replicates)),
        replicate_error(replicates),
        Draws.in_chains(points[:, chosen]),
        replace(found, hyperparameter_draws=log_weights.size),
        doubts,
        heaviest=points[:, np.argsort(-weights)[:HEAVIEST]],
    )


def _lost_mass(marginal: _HyperDensity, batches: list[_Batch]) -> list[str]:
    """A doubt if the field could not be fitted at a draw that is high, or next to a high one."""
    student, field = marginal.modes[0].student, marginal.inner.laplace.field
    logs, hyper = np.hstack([b.logs for b in batches]), np.hstack([b.hyper for b in batches])
    floor = np.sort(logs)[logs.size * 9 // 10] - _NEGLIGIBLE
    white = np.linalg.solve(student.root, hyper - student.mean[:, None])
    for lost in np.flatnonzero(~np.hstack([b.is_sound for b in batches]))[:256]:
        distances = np.where(np.isfinite(logs), ((white - white[:, [lost]]) ** 2).sum(0), np.inf)
        if logs[distances.argmin()] > floor and distances.min() < 4 + len(hyper):
            name = field.density.owners[field.hyper[np.abs(white[:, lost]).argmax()]]
            return [
                f"At some likely values of {str(name)!r} the latent values could not be "
                "integrated, so part of the posterior is lost. Non-centre them, or give their "
                "spread a less vague prior."
            ]
    return []


def _check_copies(inner: Inner, points: Array) -> None:
    """Compare this route's own programs with the density, which is in turn checked by PyTensor."""
    field = inner.laplace.field
    for point, theirs in zip(points.T, field.density(points), strict=True):
        at = point[field.hyper], point[field.latent, None]
        ours = field.values(*at)[0], inner.groups.pieces(*at).sum() if inner.groups else theirs
        if not np.allclose(ours, theirs, 1e-11, 1e-5):
            raise NoLatentField("a fast copy of its density differed from PyMC's own")
