"""A rough line through the log lifetimes, from which both routes measure their coordinates."""

from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.data.counted import CountedRows


@dataclass(frozen=True)
class Line:
    """If it `is_tight`, it passes through every exact failure, so the dispersion may be tiny.

    Log times are then measured from the line, and otherwise from `origin` alone.
    """

    origin: float
    slopes: Array
    spread: float
    is_tight: bool

    @property
    def offsets(self) -> Array:
        return self.slopes if self.is_tight else np.zeros_like(self.slopes)

    def residuals(self, times: Array, columns: Array) -> Array:
        with np.errstate(divide="ignore"):
            logs = np.log(times) - self.origin - columns @ self.offsets
        return np.where(np.abs(logs) < 1e-12, 0, logs) if self.is_tight else logs


def rough_line(sample: CountedRows, columns: Array) -> Line:
    """By least squares. `columns` is rows by coded covariates."""
    is_exact = sample.is_exact
    logs = np.log(sample.lower / 2 + sample.times / 2)
    if is_exact.any():
        origin, slopes, residuals = _fitted(logs[is_exact], columns[is_exact])
        if np.abs(residuals).max() < 1e-12:
            return Line(origin, slopes, float(np.std(logs - columns @ slopes)) or 0.1, True)
    origin, slopes, residuals = _fitted(logs, columns)
    return Line(origin, slopes, float(residuals.std()) or 0.1, False)


def anchors(sample: CountedRows, columns: Array, from_new: bool) -> Array:
    """The rows at whose covariates the data hold life down from both sides, or else the nearest.

    `from_new` is for laws under which a unit that entered late sets no lower bound.
    """
    has_lived = (sample.lower > sample.entry) & ((sample.entry == 0) | (not from_new))
    if (is_held := has_lived & sample.event).any():
        return is_held
    cell = np.zeros(sample.size, int)
    if columns.size:
        cell = np.unique(columns, axis=0, return_inverse=True)[1].ravel()
    is_held = np.isin(cell, cell[has_lived]) & np.isin(cell, cell[sample.event])
    return next(each for each in (is_held, sample.event, ~sample.event) if each.any())


def _fitted(logs: Array, columns: Array) -> tuple[float, Array, Array]:
    centres = columns.mean(axis=0)
    slopes = np.linalg.lstsq(columns - centres, logs - logs.mean(), rcond=1e-9)[0]
    origin = float(logs.mean() - centres @ slopes)
    return origin, slopes, logs - origin - columns @ slopes
