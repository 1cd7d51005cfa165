"""The consistency check: the batched copy of a density against PyMC's own, at the draws."""

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density

# Judgements. PyMC's own density is slow, so large data get fewer points.
_POINTS, _LEAST_POINTS = 24, 12
_OBSERVATION_BUDGET = 1.2e6  # summed over the points
_TOLERANCE = 1e-4  # nats; a smaller gap goes into the standard error
_RTOL_AT_DRAWS, _RTOL_AWAY = 1e-11, 1e-8  # room for rounding in a large log density
_ONLY_ROUNDING = 1e12  # no log density is this high, unless huge terms failed to cancel
_OVERFLOWING = 700.0  # exp overflows at 709.8


def check_consistency(
    density: Density, draws: Array, heaviest: Array | None, rng: np.random.Generator
) -> tuple[float, bool]:
    """The typical gap in nats at the draws, and whether any gap is too large.

    The copy keeps positive numbers in logs, so it may be finite where PyTensor underflows.
    """
    if not density.is_batched:
        return 0.0, False
    points, is_draw = _test_points(density, draws, heaviest, rng)
    ours, theirs = density.by_each_copy(points), np.full(points.shape[1], np.nan)
    for i, point in enumerate(points.T):
        try:
            [theirs[i]] = density.pymc_density(point)
        except (np.linalg.LinAlgError, ValueError):
            continue  # a matrix that is not positive definite, as NaN
    is_known = np.isfinite(theirs)
    gaps = np.where(np.isfinite(ours) | is_known, np.nan_to_num(abs(ours - theirs), nan=np.inf), 0)
    is_extreme = (np.abs(points[density.graph.is_transformed]) > _OVERFLOWING).any(axis=0)
    is_extreme = is_extreme & ~(ours > _ONLY_ROUNDING)
    gaps[is_extreme | (~is_draw & ~is_known)] = 0
    sizes = np.abs(np.where(is_known, theirs, 0))
    allowed = _TOLERANCE + np.where(is_draw, _RTOL_AT_DRAWS, _RTOL_AWAY) * sizes
    return float(np.median(gaps[:, is_draw])), bool((gaps > allowed).any())


def _test_points(
    density: Density, draws: Array, heaviest: Array | None, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The points to compare at, and which of them are draws: heavy, extreme and ordinary ones.

    The others lie off the posterior, since a copy that is too low somewhere repels the draws.
    """
    ends = np.r_[draws[density.all_rows].argmin(axis=1), draws[density.all_rows].argmax(axis=1)]
    ordinary = rng.integers(draws.shape[1], size=_POINTS)
    heaviest = draws[:, :0] if heaviest is None else heaviest
    groups = [
        rng.permutation(heaviest, axis=1)[:, : _POINTS // 3],
        draws[:, rng.permutation(ends)[: _POINTS // 3]],
        draws[:, ordinary if density.all_rows.size else ordinary[:1]],
    ]
    # Each kind in turn, so that a short list has them all.
    turns = np.argsort(np.concatenate([np.arange(g.shape[1]) for g in groups]), kind="stable")
    largest = max([1, *(value.size for value in density.graph.observations().values())])
    count = int(np.clip(_OBSERVATION_BUDGET / largest, _LEAST_POINTS, _POINTS))
    chosen = np.hstack(groups)[:, turns[:count]]
    away = draws[:, ordinary[: count // 6]].copy()
    away[density.all_rows] += 4 * (away - draws[:, ordinary[-away.shape[1] :]])[density.all_rows]
    probes = density.graph.probes[:, : count // 6]
    points = np.hstack([chosen, away, probes])
    return points, np.arange(points.shape[1]) < chosen.shape[1]
