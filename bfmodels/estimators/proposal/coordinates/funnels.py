"""Straightening the funnels that show in the draws.

Given a few hyperparameters, each other coordinate is modelled as the product of two normal
densities: one whose mean and log scale are linear in the hyperparameters, and one that is fixed. A
scale whose likelihood narrows as the shape grows, under a fixed prior, has this form. A variance
may be added to that, as a floor: a hierarchy's mean narrows with its spread only so far.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.sampling.mixture import centre_and_scale

# Judgements.
_MOST_HYPER = 8
_LARGEST_HYPER = 4  # elements of one variable
_DOF = 8.0
_LOG_SCALE_LIMIT = 60.0
_NO_ANCHOR = 200.0  # a log scale at which the fixed density has no say
_NO_FLOOR = -200.0
_FLOOR_GAIN = 3.0  # in log likelihood; a floor that is missed costs far more than a false one
_SIGNIFICANT = 25.0  # a squared z-score, or a gain in log likelihood


@dataclass(frozen=True)
class Funnels:
    """Standardises each coordinate, given earlier hyperparameters, by its entry of `rows`."""

    centre: Array
    spread: Array
    hyper: Array
    rows: Array

    def to_model(self, straight: Array) -> tuple[Array, Array]:
        """The model's coordinates, and the log Jacobian of the map to them."""
        points = np.empty_like(straight)
        design = np.zeros((1 + self.hyper.size, straight.shape[1]))
        design[0] = 1
        log_jacobian = np.full(straight.shape[1], np.log(self.spread).sum())
        others = np.setdiff1d(np.arange(len(straight)), self.hyper)
        for i, row in enumerate([*self.hyper, *others], start=1):
            mean, scale, _, _ = _conditional(self.rows[row], design)
            standard = mean + scale * straight[row]
            log_jacobian += np.log(scale)
            points[row] = self.centre[row] + self.spread[row] * standard
            if i < len(design):
                design[i] = standard
        return points, log_jacobian

    def to_straight(self, points: Array) -> Array:
        standard = (points - self.centre[:, None]) / self.spread[:, None]
        design = np.vstack([np.ones(points.shape[1]), standard[self.hyper]])
        for row, parameters in enumerate(self.rows):
            mean, scale, _, _ = _conditional(parameters, design)
            standard[row] = (standard[row] - mean) / scale
        return standard


def likely_hyperparameters(owners: Array, is_transformed: Array) -> Array:
    """The rows of the smallest variables, with the transformed ones, usually scales, first."""
    _, place, sizes = np.unique(owners, return_inverse=True, return_counts=True)
    size = sizes[place]
    order = np.lexsort((~is_transformed, size))
    return order[size[order] <= _LARGEST_HYPER][:_MOST_HYPER]


def fit_funnels(points: Array, hyper: Array) -> Funnels:
    centre, spread = centre_and_scale(points)
    standard = (points - centre[:, None]) / spread[:, None]
    design = np.vstack([np.ones(points.shape[1]), standard[hyper]])
    width = len(design)
    rows = np.zeros((len(points), 2 * width + 3))
    rows[:, -2:] = _NO_ANCHOR, _NO_FLOOR
    earlier = {int(row): i for i, row in enumerate(hyper)}
    for row, values in enumerate(standard):
        if (used := 1 + earlier.get(row, hyper.size)) > 1:
            rows[row, np.r_[:used, width : width + used, -3:0]] = _fit_row(values, design[:used])
    return Funnels(centre, spread, hyper, rows)


def _conditional(parameters: Array, design: Array) -> tuple[Array, Array, Any, Any]:
    """A coordinate's mean and scale, and two shares that the derivatives need.

    Those are the first density's share of the precision, and the product's of the variance.
    The parameters are the coefficients of the mean, those of the log scale, the fixed density's
    mean and log scale, and the floor's log scale.
    """
    shift, stretch = parameters[: len(design)], parameters[len(design) : -3]
    anchor, log_anchor_scale, log_floor = parameters[-3:]
    if log_anchor_scale == _NO_ANCHOR:
        return shift @ design if shift.any() else np.zeros(1), np.exp(stretch[:1]), 1.0, 1.0
    precision = np.exp(-2 * np.clip(stretch @ design, -_LOG_SCALE_LIMIT, _LOG_SCALE_LIMIT))
    variance = 1 / (precision + np.exp(-2 * log_anchor_scale))
    share, total = precision * variance, variance + np.exp(2 * log_floor)
    return anchor + share * (shift @ design - anchor), np.sqrt(total), share, variance / total


def _fit_row(values: Array, design: Array) -> Array:
    """A robust linear regression, and a funnel only if the sizes of its residuals insist."""
    shift = _regress(values, design, 1 / (_DOF + values**2))
    log_size = np.log(np.abs(values - shift @ design) + 1e-13) + 0.6
    # Hyperparameters far out in a heavy tail must not decide the slopes.
    trust = 1 / (1 + (design[1:] ** 2).max(axis=0) / 16)
    stretch = _regress(log_size, design, trust)
    # The log of a residual's size has a variance near 1.3, whatever its scale.
    signal = stretch**2 * design.var(axis=1).clip(max=1) * values.size / 1.3
    if (drives := signal > _SIGNIFICANT).any():
        return _fit_funnel(values, design, stretch, drives)
    level = np.median(log_size) - 0.2
    pull = 1 / (_DOF + ((values - shift @ design) * np.exp(-level)) ** 2)
    return np.r_[
        _regress(values, design, pull), level, np.zeros(len(design)), _NO_ANCHOR, _NO_FLOOR
    ]


def _fit_funnel(values: Array, design: Array, stretch: Array, drives: Array) -> Array:
    """Fit a funnel whose mean ignores the rows that drive its scale, unless the data object.

    Deep in a funnel's neck, a tiny stray slope would put the mean many scales away.
    """
    stretch = np.r_[stretch[0], (stretch * drives)[1:]]
    shift = np.zeros(len(design))
    weights = np.exp(-2 * np.clip(stretch @ design - stretch[0], -5, 5))
    shift[~drives] = _regress(values, design[~drives], weights)
    parameters = np.r_[shift, stretch, 0, max(stretch[0], 0) + 1, _NO_FLOOR]
    is_free = np.r_[~drives, True, drives[1:], True, True, False]
    parameters, cost, forgone = _maximise(values, design, parameters, is_free)
    if forgone > _SIGNIFICANT:
        is_free[:-1] = True
        parameters, cost, _ = _maximise(values, design, parameters, is_free)
    floor = np.quantile(_conditional(parameters, design)[1], 0.05) * 0.7
    is_free[-1] = True
    floored, lower, _ = _maximise(values, design, np.r_[parameters[:-1], np.log(floor)], is_free)
    return floored if lower < cost - _FLOOR_GAIN else parameters


def _maximise(
    values: Array, design: Array, parameters: Array, is_free: Array
) -> tuple[Array, float, float]:
    """Fisher scoring of a Student-t likelihood. Also its cost, and what freeing all would gain."""

    def assess(trial: Array) -> tuple[float, Array, Array, Array, Array]:
        mean, scale, share, own = _conditional(trial, design)
        residual = (values - mean) / scale
        cost = np.log(scale).sum() + (_DOF + 1) / 2 * np.log(_DOF + residual**2).sum()
        return cost, residual, scale, share, own

    cost, residual, scale, share, own = assess(parameters)
    zeros = np.zeros_like(design)
    for _ in range(20):
        rest = 1 - share
        bend = 2 * share * rest * (parameters[: len(design)] @ design - parameters[-3])
        of_mean = np.vstack([share * design, -bend * design, rest, bend, zeros[0]]) / scale
        of_log_scale = np.vstack([zeros, own * share * design, zeros[0], own * rest, 1 - own])
        pull = (_DOF + 1) / (_DOF + residual**2)
        gradient = of_mean @ (pull * residual) + of_log_scale @ (pull * residual**2 - 1)
        fisher = (of_mean * pull) @ of_mean.T + 1.5 * of_log_scale @ of_log_scale.T
        fisher += np.diag(1e-12 * fisher.diagonal() + 3)
        step = np.zeros_like(parameters)
        step[is_free] = np.linalg.solve(fisher[np.ix_(is_free, is_free)], gradient[is_free])
        if not step @ gradient > 0.5:
            break
        trials = ((size, assess(parameters + size * step)) for size in (1, 0.4, 0.1, 0.02))
        size, trial = next(((s, t) for s, t in trials if t[0] < cost), (0, None))
        if trial is None:
            break
        parameters = parameters + size * step
        cost, residual, scale, share, own = trial
    return parameters, cost, float(gradient @ np.linalg.solve(fisher, gradient) / 2)


def _regress(values: Array, design: Array, weights: Array) -> Array:
    weighted = design * (weights / weights.sum())
    gram = weighted @ design.T
    return np.linalg.solve(gram + np.diag(1e-13 * gram.diagonal() + 1e-300), weighted @ values)
