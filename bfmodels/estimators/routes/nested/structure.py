"""A model read as a latent field under hyperparameters, with the modes of those."""

from dataclasses import dataclass, replace

import numpy as np

from bfmodels.common.progress import stage
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.proposal.coordinates.restated import Restated, restate
from bfmodels.estimators.routes.nested.fitting.field import LatentField, NoLatentField
from bfmodels.estimators.routes.nested.fitting.laplace import Laplace
from bfmodels.estimators.routes.nested.fitting.moments import (
    Moments,
    by_moments,
    is_far_from_normal,
)
from bfmodels.estimators.routes.nested.fitting.sparsity import arrange
from bfmodels.estimators.routes.nested.fitting.split import TOO_MANY_SHAPES, split
from bfmodels.estimators.routes.nested.modes import LaplaceSearch
from bfmodels.estimators.sampling.run import Task

# Judgements.
_RESTATINGS = 2  # the first rests on draws from a funnel, which are rough
_DRAWS = 512
_MOST_SHAPED_BORDER = 12


@dataclass(frozen=True)
class Structure:
    restated: Restated  # the search, and all that it holds, is of the restated density
    search: LaplaceSearch
    doubts: list[str]


def structure_of(task: Task) -> Structure:
    """Split the model and search its hyperparameters, or raise `NoLatentField`."""
    stage("Finding the model's structure")
    density = task.density
    hyper, shapes_itself = split(density)
    field = LatentField(density, hyper)
    laplace, restated = Laplace(field, arrange(field)), Restated([], density, density)
    border = field.latent[laplace.arrow.band :]
    if is_far_from_normal(laplace) and (moments := by_moments(field, border)):
        laplace = moments
        if moments.arrow.width and task.supplied is None:
            restated, laplace = _without_funnels(density, moments, task.rng)
    elif shapes_itself and border.size > _MOST_SHAPED_BORDER:
        # On an item-response model, Laplace's approximation put a spread 2 in logs too low.
        raise NoLatentField(TOO_MANY_SHAPES)
    search = LaplaceSearch(replace(task, density=restated.density), laplace)
    return Structure(restated, search, search.run())


def _without_funnels(
    density: Density, moments: Moments, rng: np.random.Generator
) -> tuple[Restated, Moments]:
    """Standardise effects whose scales are latent values too, as under a horseshoe prior."""
    restated, rows = Restated([], density, density), moments.field.hyper
    for _ in range(_RESTATINGS):
        hyper, latent = moments.field.usable_point()
        hyper = moments.field.modest(hyper)
        if (normal := moments.fit(hyper, latent, np.maximum(np.abs(latent), 1))) is None:
            raise NoLatentField("its density is not finite near the prior's centre")
        draws = moments.field.points(hyper, moments.draws(normal, _DRAWS, rng))
        if not (again := restate(density, restated.to_model(draws))).changes:
            break
        if (found := by_moments(LatentField(again.density, rows), rows[:0])) is None:
            break
        restated, moments = again, found
    return restated, moments
