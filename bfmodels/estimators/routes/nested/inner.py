"""An unbiased estimate of the field's integral, by whichever way a trial shows to be cheapest."""

from dataclasses import dataclass, replace

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.routes.nested.fitting.groups import LatentGroups, find_groups
from bfmodels.estimators.routes.nested.fitting.laplace import SHIFT_PAIRS, Laplace, LatentNormal
from bfmodels.estimators.routes.nested.fitting.moments import Moments
from bfmodels.estimators.sampling.annealing import Path, Target, anneal
from bfmodels.estimators.sampling.diagnostics import Diagnostics
from bfmodels.estimators.sampling.run import Unsuited
from bfmodels.estimators.sampling.weights import log_mean, log_variance

# Judgements. "Large, dense and discrete models" in docs/validation.md tests them.
_LEAST_ACCEPTANCE, _GOOD_ACCEPTANCE = 0.2, 0.8  # of the Hamiltonian moves
_OUTER_VARIANCE = 0.03  # roughly what one draw of the hyperparameters adds
_NEARLY_NORMAL = 0.01  # a variance of log weights
_TAME = 1.0  # past this variance, rare heavy weights begin to matter
_TRIAL_PAIRS = 32
_TRIALS = 12
_PAIRS = (1, 2, 4, 8, 16, 32, 64, 128)
_MOST_POINTS = 2048  # for each group
_CALL_COST = 7e4  # array elements that take as long as Python does for one call
_MOST_STAGES, _MOST_LEAPS = 512, 8
_MOST_WORK = 4e8  # array elements for one estimate


@dataclass(frozen=True)
class Inner:
    """One way to integrate the field. `size` is the points for each group, or mirrored pairs."""

    laplace: Laplace
    size: int
    variance: float = np.inf  # of the log of one estimate
    is_shifted: bool = True
    groups: LatentGroups | None = None
    stages: int = 1
    leaps: int = 1

    @property
    def cost(self) -> float:
        calls = self.stages * (self.leaps + 1) - self.leaps
        points = self.size if self.groups else 2 * self.size * calls
        points += 2 * self._shift_pairs if self.is_shifted else 0
        return 1.5 * self.laplace.cost + points * self.laplace.point_cost + calls * _CALL_COST

    @property
    def _shift_pairs(self) -> int:
        return max(SHIFT_PAIRS, self.stages)

    @property
    def diagnostics(self) -> Diagnostics:
        way = "by group" if self.groups else "tempered" if self.stages > 1 else "at once"
        groups = int(self.laplace.arrow.groups.max()) + 1 if self.groups else 1
        variance = float(self.variance)
        return Diagnostics(latent_field=way, groups=groups, stages=self.stages, variance=variance)

    def __call__(self, normal: LatentNormal, rng: np.random.Generator) -> tuple[float, Array]:
        """The log estimate, and one draw of the field."""
        if self.is_shifted:
            normal = self.laplace.shifted(normal, rng, self._shift_pairs)
        if self.groups:
            log, latents = self.groups.integrate(normal, self.size, rng)
            return log, latents[:, 0]
        log_weights, ends, _ = self.annealed(normal, self.size, rng)
        chosen = (log_weights + rng.gumbel(size=log_weights.size)).argmax()
        return float(log_mean(log_weights)), normal.latents(ends[:, [chosen]])[:, 0]

    def annealed(
        self, normal: LatentNormal, pairs: int, rng: np.random.Generator
    ) -> tuple[Array, Array, float]:
        """`anneal` on the whole field, from mirrored pairs. One stage is importance sampling."""
        field, hyper, root = self.laplace.field, normal.hyper, normal.root
        target = Target(
            lambda at: field.values(hyper, normal.latents(at)) - root.log_determinant,
            lambda at: root.whiten(field.slopes(hyper, normal.latents(at))),
        )
        standard = rng.standard_normal((normal.mean.size, pairs))
        return anneal(target, np.c_[standard, -standard], Path.even(self.stages, self.leaps), rng)


def choose_inner(
    laplace: Laplace, normal: LatentNormal, needs_groups: bool, rng: np.random.Generator
) -> Inner:
    """The way with the least error for its cost. A group with two peaks `needs_groups`."""
    if isinstance(laplace, Moments):
        if not (offers := _by_group(laplace.groups, normal, 64 if needs_groups else 16, rng)):
            raise Unsuited("its latent values are too far from normal")
        return replace(min(offers, key=_loss), laplace=laplace)
    plain = log_variance(Inner(laplace, 1).annealed(normal, _TRIAL_PAIRS, rng)[0])
    if plain < _NEARLY_NORMAL and not needs_groups:
        return _sized(Inner(laplace, 1, is_shifted=False), plain)
    shifted = laplace.shifted(normal, rng)
    whole = log_variance(Inner(laplace, 1).annealed(shifted, _TRIAL_PAIRS, rng)[0])
    offers = [_sized(Inner(laplace, 1), whole)] if whole < _TAME / 2 and not needs_groups else []
    if groups := find_groups(laplace, normal, rng):
        offers += _by_group(groups, normal, 64 if needs_groups else 8, rng)
    if not offers and needs_groups:
        raise Unsuited("some of its latent values have two peaks")
    return min(offers, key=_loss) if offers else _tempered(laplace, normal, whole, rng)


def _loss(inner: Inner) -> float:
    return (_OUTER_VARIANCE + inner.variance) * inner.cost


def _sized(inner: Inner, variance: float) -> Inner:
    offers = (replace(inner, size=n, variance=np.expm1(variance) / n) for n in _PAIRS)
    return min((each for each in offers if each.size == 1 or each.cost < _MOST_WORK), key=_loss)


def _by_group(
    groups: LatentGroups, normal: LatentNormal, least: int, rng: np.random.Generator
) -> list[Inner]:
    offers: list[Inner] = []
    inner = Inner(groups.laplace, least, 0.0, groups.laplace.arrow.border > 0, groups)
    while inner.size <= _MOST_POINTS and inner.cost < _MOST_WORK:
        if offers and _loss(inner) > min(map(_loss, offers)) / 1.5:
            break
        variance = log_variance(np.array([inner(normal, rng)[0] for _ in range(_TRIALS)]))
        if variance < _TAME / 2:
            offers.append(replace(inner, variance=float(np.expm1(variance))))
        inner = replace(inner, size=2 * inner.size)
    return offers


def _tempered(
    laplace: Laplace, normal: LatentNormal, variance: float, rng: np.random.Generator
) -> Inner:
    inner = Inner(laplace, 1, leaps=2)
    while inner.stages == 1 or variance > 1.5 * _TAME:
        stages = inner.stages * min(max(variance / _TAME, 2), 16)
        inner = replace(inner, stages=int(np.ceil(stages)))
        if inner.stages > _MOST_STAGES or inner.cost > _MOST_WORK:
            raise Unsuited("its latent values are too far from normal")
        shifted = laplace.shifted(normal, rng, max(SHIFT_PAIRS, inner.stages))
        while True:
            log_weights, _, acceptance = inner.annealed(shifted, _TRIALS, rng)
            if acceptance > _GOOD_ACCEPTANCE or inner.leaps >= _MOST_LEAPS:
                break
            inner = replace(inner, leaps=(3 * inner.leaps + 1) // 2)
        if acceptance < _LEAST_ACCEPTANCE:
            raise Unsuited("its latent values are too far from normal")
        variance = log_variance(log_weights)
    return _sized(inner, variance)
