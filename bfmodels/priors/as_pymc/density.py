"""A PyMC distribution as the exact route's `PriorDensity`, with its point masses."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bfmodels.common.errors import InputError
from bfmodels.common.quiet import quietly
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.batching import batched, stabilised
from bfmodels.estimators.model.graph.interpreter import Interpreter
from bfmodels.estimators.model.graph.translate import evaluate
from bfmodels.estimators.model.terms.branches import Branch, NotSummable, branches_of
from bfmodels.estimators.model.terms.kinds import Kind, kinds_in
from bfmodels.exact.density import LANDMARK_LEVELS, PriorDensity, line_density, positive_part
from bfmodels.priors.as_pymc.building import describe
from bfmodels.priors.families import known_density

_DRAWS = 4000  # a judgement: their quantiles only guide the quadrature
_MASS_TOLERANCE = 1e-6  # a judgement: far above the quadrature's error
_constants = partial(evaluate, known={})


def density_of(distribution: Tensor) -> PriorDensity:
    """The density of the log of a positive parameter with this prior, cut at zero."""
    if (known := known_density(describe(distribution))) is not None:
        return known
    log_pdf, quantiles, lower, upper, atoms = _pieces(distribution)
    density = positive_part(log_pdf, quantiles, lower, upper, atoms)
    mirrored = [-each for each in quantiles]
    below = positive_part(lambda v: log_pdf(-v), mirrored, -upper, -lower).log_kept
    masses = [density.log_kept, below, *atoms[1, atoms[0] < 0]]
    _check_mass(distribution, np.logaddexp.reduce(masses))
    return density


def signed_density_of(distribution: Tensor) -> PriorDensity:
    """The density of a parameter of either sign with this prior, not of its log."""
    log_pdf, quantiles, lower, upper, atoms = _pieces(distribution)
    if atoms.size:
        raise InputError(
            f"The prior {describe(distribution)} has a point mass. Use a continuous one here."
        )
    mirrored = [-each for each in quantiles]
    halves = (log_pdf, quantiles, lower, upper), (lambda v: log_pdf(-v), mirrored, -upper, -lower)
    total = np.logaddexp.reduce([positive_part(*own).log_kept for own in halves])
    _check_mass(distribution, total)
    return line_density(lambda x: log_pdf(x) - total, quantiles, lower, upper)


def _pieces(
    distribution: Tensor,
) -> tuple[Callable[[Array], Array], list[Array], float, float, Array]:
    """The continuous part's log density, quantiles and bounds; and the point masses."""
    label = describe(distribution)
    x = pt.scalar(dtype="float64")
    try:
        with quietly():
            branches = branches_of(distribution, _constants)
            smooth = [branch for branch in branches if not branch.is_atom]
            logs = stabilised([branch.log_weighted(x) for branch in smooth])
            quantiles = [_quantiles(branch) for branch in smooth]
    except NotSummable:
        raise InputError(
            f"The prior {label} has point masses that cannot be summed over. Write it as a "
            "Mixture with DiracDelta."
        ) from None
    except (ValueError, NotImplementedError, ArithmeticError) as error:
        raise InputError(f"Cannot use the prior {label}: {error}. Check its parameters.") from None
    program = batched(Interpreter(logs, {x: ()}, {}), np.hstack([1.0, *quantiles])[None])

    def log_pdf(values: Array) -> Array:
        logs = program(values.reshape(1, -1))
        return reduce(np.logaddexp, logs, np.full(values.size, -np.inf)).reshape(values.shape)

    places = [_constants([b.bounds[0], b.log_weight]) for b in branches if b.is_atom]
    atoms = np.array(places, dtype=float).reshape(-1, 2).T
    atoms = atoms[:, atoms[1] > -np.inf]
    ends = np.array(
        [_constants(list(b.bounds)) for b in smooth] or [[np.ones(())] * 2], dtype=float
    )
    return log_pdf, quantiles, ends[:, 0].min(), ends[:, 1].max(), atoms


def _check_mass(distribution: Tensor, total: float) -> None:
    label = describe(distribution)
    is_hand_written = Kind.HAND_WRITTEN in kinds_in(distribution)
    if not abs(total) < _MASS_TOLERANCE and not (is_hand_written and np.isfinite(total)):
        raise InputError(
            f"The prior {label} integrates to {np.exp(total):.6g}, not to one. Check its "
            "parameters, and that a mixture's weights sum to one."
        )


def reaches_below_zero(distribution: Tensor) -> bool:
    lowest = _constants([branch.bounds[0] for branch in branches_of(distribution, _constants)])
    return bool(np.min(lowest) < 0)


def _quantiles(branch: Branch) -> Array:
    """One component's quantiles and bounds, so that quadrature sees a narrow or a rare one."""
    many = pm.distributions.shape_utils.change_dist_size(branch.source, (_DRAWS,), expand=True)
    [draws] = _constants([many])
    quantiles = _constants([branch.pick(q) for q in np.quantile(draws, LANDMARK_LEVELS, axis=0)])
    bounds = np.array(_constants(list(branch.bounds)), dtype=float)
    return np.r_[np.array(quantiles), bounds[np.isfinite(bounds)]]
