"""A large model's integral: over the hubs, of an unbiased estimate of the block's integral."""

from dataclasses import dataclass, replace

import numpy as np

from bfmodels.common.errors import listing
from bfmodels.common.progress import stage
from bfmodels.common.threads import on_all_cores
from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.options import Options
from bfmodels.estimators.routes.nested import proposal
from bfmodels.estimators.routes.nested.conditional import Conditional, Unsuited
from bfmodels.estimators.routes.nested.controls import controlled
from bfmodels.estimators.routes.nested.inner import Inner, choose_inner
from bfmodels.estimators.routes.nested.laplace import Laplace
from bfmodels.estimators.routes.nested.modes import find_modes
from bfmodels.estimators.routes.nested.peaks import Peak, climbed
from bfmodels.estimators.routes.nested.sparsity import arrange
from bfmodels.estimators.routes.nested.split import hub_rows
from bfmodels.estimators.routes.nested.tails import arms_of
from bfmodels.estimators.sampling import diagnostics
from bfmodels.estimators.sampling.mixture import Mixture
from bfmodels.estimators.sampling.run import REPLICATES, TRACE_CHAINS, Draws, Run, out_of_budget
from bfmodels.estimators.sampling.tempering import effective_size, log_mean, resample

_USUAL_MCSE = 0.01
_USUAL_WORK = 4e10  # array elements, after which a default run settles for a larger error
_FEW_HUBS = 12
_COSTLY_GRADIENT = 10  # times the density, as when that has sufficient statistics
_FIRST_WORK = 4e9
_THREADED_COST = 2e6
_MOST_KEPT = 2**23  # coordinates of draws
_LEAST_ESS = 100
_HARMLESS_WEIGHT = 0.015
_NEGLIGIBLE = 12.0  # nats
_CHECKED = 6  # draws


@dataclass(frozen=True)
class _Batch:
    """The last axis of each has an entry for each draw of the hubs."""

    hubs: Array
    logs: Array
    is_sound: Array  # whether the block could be fitted, with digits to spare
    points: Array


def nested(
    density: Density, options: Options, rng: np.random.Generator, supplied: Draws | None
) -> Run:
    """Raises `Unsuited` before much work if the model is not of this kind."""
    stage("Finding the model's structure")
    rows = hub_rows(density)
    if rows.size > max(_FEW_HUBS, density.dimension / 8):
        raise Unsuited("too many of its parameters shape the others")
    conditional = Conditional(density, rows)
    laplace = Laplace(conditional, arrange(conditional))
    is_dense = laplace.arrow.border > laplace.arrow.band
    if is_dense and conditional.cost > _COSTLY_GRADIENT * density.cost and density.dimension < 200:
        raise Unsuited("its parameters all depend on each other")
    stage("Looking for modes")
    modes = find_modes(laplace, _first_peak(laplace, supplied), options, rng)
    stage("Tuning")
    peaks = modes.peaks
    estimator = _Estimator(choose_inner(laplace, peaks[0].normal, modes.needs_groups, rng), peaks)
    arms = [arm for peak in peaks for arm in arms_of(laplace, peak)]
    drawn = supplied.flat[conditional.hubs] if supplied and conditional.hubs.size else None
    mixture = proposal.first(peaks, arms, drawn)
    if drawn is None:
        mixture = proposal.adapted(
            mixture,
            lambda hubs: estimator(hubs, "Tuning", rng).logs,
            estimator.inner,
            options,
            rng,
        )
    run = _to_accuracy(estimator, mixture, options, rng)
    _check_copies(estimator.inner, run.draws.flat[:, :_CHECKED])
    hubs = list(dict.fromkeys(density.owners[conditional.hubs].tolist()))
    facts = {
        "route": "nested",
        "estimator": "importance",
        "hubs": hubs,
        "references": len(peaks),
        "draws_from": "trace" if supplied else "nested",
    }
    given = f", given {listing(hubs)}" * bool(hubs)
    note = (
        f"{conditional.latent.size:,} latent values were integrated out{given}. For such a model "
        "SMC and the bridge are two runs of one method, nested importance sampling."
    )
    run = replace(run, draws=supplied or run.draws, notes=[note, *run.notes])
    doubts = [diagnostics.UNSEARCHED] * (not modes.is_complete)
    return run.with_more(estimator.inner.facts | facts, doubts)


def _first_peak(laplace: Laplace, supplied: Draws | None) -> Peak:
    conditional = laplace.conditional
    hubs, block = conditional.usable_point()
    if supplied is not None:
        middle = np.median(supplied.points[:, 0], axis=1)
        hubs, block = middle[conditional.hubs], middle[conditional.latent]
    start = laplace.fit(hubs, block, np.maximum(np.abs(block), 1), 100)
    peak = climbed(laplace, start, []) if start and start.is_peak else None
    if peak is None:
        raise Unsuited("its latent values have no clear peak")
    return peak


@dataclass(frozen=True)
class _Estimator:
    inner: Inner
    peaks: list[Peak]

    def __call__(self, hubs: Array, label: str, rng: np.random.Generator) -> _Batch:
        advance = stage(label, hubs.shape[1])

        def work(task: tuple[Array, np.random.Generator]) -> tuple[float, Array, bool]:
            with np.errstate(all="ignore"):
                found = self._at(*task)
            advance()
            return found

        tasks = list(zip(hubs.T.copy(), rng.spawn(hubs.shape[1]), strict=True))
        is_threaded = self.inner.cost > _THREADED_COST
        logs, points, are_sound = zip(
            *(on_all_cores if is_threaded else map)(work, tasks), strict=True
        )
        return _Batch(hubs, np.array(logs), np.array(are_sound), np.array(points).T)

    def _at(self, hubs: Array, rng: np.random.Generator) -> tuple[float, Array, bool]:
        laplace, peak = self.inner.laplace, min(self.peaks, key=lambda each: each.distance(hubs))
        normal, log, block = peak.normal, -np.inf, peak.guess(hubs)
        found = laplace.fit(hubs, block, normal.scales, 15, is_rough=True) if hubs.size else normal
        if found and found.resolution > 1:
            log, block = self.inner(found, rng)
        is_sound = found is not None and found.resolution > 100
        point = laplace.conditional.points(hubs, block[:, None])[:, 0]
        return (log if log < np.inf else -np.inf), point, is_sound


def _to_accuracy(
    estimator: _Estimator, mixture: Mixture, options: Options, rng: np.random.Generator
) -> Run:
    """Double the draws until the error and the weights will do, or the budget is spent."""
    density, cost = estimator.inner.laplace.conditional.density, estimator.inner.cost
    wanted = (options.draws or np.clip(_FIRST_WORK / cost, 256, 1024)) / REPLICATES
    wanted = 2 ** int(np.log2(max(wanted, 1)))
    largest = 2 ** int(np.log2(max(_MOST_KEPT / density.dimension / REPLICATES, 1)))
    each = min(wanted, largest) if options.deadline is None else 1
    batches: list[_Batch] = []
    done = 0
    while True:
        pace = options.pace(density.tally)
        batch = estimator(mixture.draw(REPLICATES, each, rng), "Sampling", rng)
        is_full = done * REPLICATES * density.dimension >= _MOST_KEPT
        batches.append(replace(batch, points=batch.points[:, :0]) if is_full else batch)
        run, done, room = _summary(batches, mixture, rng), done + each, pace()
        is_met = run.mcse <= (options.target_mcse or _USUAL_MCSE) and not run.doubts
        is_enough = bool(options.draws) or 2 * done * REPLICATES * cost > _USUAL_WORK
        if options.target_mcse is not None:
            is_enough = is_enough and run.mcse <= options.target_mcse
        if done >= wanted and (is_met or is_enough):
            break
        if room * each < 1:
            run = out_of_budget(run, options)
            break
        each = 2 ** int(np.log2(min(done, room * each, largest)))
    return run.with_more({}, _lost_mass(estimator, batches))


def _summary(batches: list[_Batch], mixture: Mixture, rng: np.random.Generator) -> Run:
    def by_replicate(arrays: list[Array]) -> Array:
        parts = [x.reshape(*x.shape[:-1], REPLICATES, x.shape[-1] // REPLICATES) for x in arrays]
        return np.concatenate(parts, axis=-1)

    own = [batch.logs - mixture.log_pdf(batch.hubs) for batch in batches]
    log_weights, hubs = by_replicate(own), by_replicate([batch.hubs for batch in batches])
    if not np.isfinite(log_weights).any():
        raise Unsuited("its latent values have no clear peak")
    ess, (k, largest) = effective_size(log_weights), diagnostics.tail_of(log_weights)
    doubts = diagnostics.weight_doubts(ess, k, largest, 1.0, _LEAST_ESS, _HARMLESS_WEIGHT)
    points = np.hstack([batch.points for batch in batches])
    weights = np.hstack(own)[: points.shape[1]]
    chosen = resample(weights[None], max(weights.size, 256), rng)
    replicates = controlled(hubs, log_weights, mixture, rng)
    return Run(
        float(log_mean(replicates)),
        diagnostics.replicate_error(replicates),
        Draws(points[:, chosen].reshape(len(points), TRACE_CHAINS, -1)),
        {"ess": ess, "pareto_k": k, "hub_draws": log_weights.size},
        doubts,
        heaviest=points[:, np.argsort(-weights)[:4]],
    )


def _lost_mass(estimator: _Estimator, batches: list[_Batch]) -> list[str]:
    """Whether a draw at which the block defied the floats is high, or lies next to a high one."""
    student, conditional = estimator.peaks[0].student, estimator.inner.laplace.conditional
    logs, hubs = np.hstack([b.logs for b in batches]), np.hstack([b.hubs for b in batches])
    floor = np.sort(logs)[logs.size * 9 // 10] - _NEGLIGIBLE
    white = np.linalg.solve(student.root, hubs - student.mean[:, None])
    for lost in np.flatnonzero(~np.hstack([b.is_sound for b in batches]))[:256]:
        distances = np.where(np.isfinite(logs), ((white - white[:, [lost]]) ** 2).sum(0), np.inf)
        if logs[distances.argmin()] > floor and distances.min() < 4 + len(hubs):
            name = conditional.density.owners[conditional.hubs[np.abs(white[:, lost]).argmax()]]
            return [
                f"At some likely values of {str(name)!r} the latent values could not be "
                "integrated, so part of the posterior is lost. Non-centre them, or give their "
                "spread a less vague prior."
            ]
    return []


def _check_copies(inner: Inner, points: Array) -> None:
    """These copies answer to the density, as that answers to PyTensor."""
    conditional = inner.laplace.conditional
    for point, theirs in zip(points.T, conditional.density(points), strict=True):
        at = point[conditional.hubs], point[conditional.latent, None]
        ours = [
            conditional.values(*at)[0],
            inner.groups.pieces(*at).sum() if inner.groups else theirs,
        ]
        if not np.allclose(ours, theirs, 1e-11, 1e-5):
            raise Unsuited("a fast copy of its density differed from PyMC's own")
