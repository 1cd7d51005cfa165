"""Integrals of smooth functions with one peak, at a twentieth of the adaptive rule's cost.

Newton's method finds each peak, and the trapezoid rule is laid over it. A row that fails the rule's
own check goes to the adaptive rule.
"""

from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.exact.numerics import quadrature
from bfmodels.exact.numerics.quadrature import LogIntegrand, around

_STEP, _STRETCH = 0.4, 4.0  # in widths: the spacing at the peak, and where it starts to grow
_STEPS = _STEP * (np.arange(57) - 28.5)
_GOLDEN = (np.sqrt(5) - 1) / 2
_MOST_NEWTON_STEPS = 30
# Every third node is a rule whose error is about the cube root of the whole rule's.
_MOST_ERROR_OF_A_THIRD = 6e-3


@dataclass(frozen=True)
class Peaks:
    log_total: Array
    nodes: tuple[Array, ...] = ()  # as from `quadrature.weighted_nodes`


def integrate(
    log_f: LogIntegrand, start: Array, width: Array, landmarks: list[Array], keep: bool = False
) -> Peaks:
    """`landmarks` are for the adaptive rule. `keep` asks for the nodes."""
    rows = np.arange(start.size)
    with np.errstate(all="ignore"):
        centre, width = _climb(log_f, start.astype(float), width.astype(float))
        # Any offset serves the rule, and different ones spread many rows' nodes evenly.
        offsets = rows[:, None] * _GOLDEN % 1 if keep else np.full((1, 1), 0.5)
        steps = (_STEPS + _STEP * offsets) / _STRETCH
        nodes = centre[:, None] + width[:, None] * (_STRETCH * np.sinh(steps))
        terms = log_f(nodes, rows) + np.log(_STEP * np.cosh(steps)) + np.log(width)[:, None]
        top = terms.max(axis=1)
        shares = np.exp(terms - top[:, None])
        thirds = shares.reshape(len(rows), -1, 3).sum(axis=1)
        total = thirds.sum(axis=1)
        is_good = np.abs(3 * thirds / total[:, None] - 1).max(axis=1) < _MOST_ERROR_OF_A_THIRD
        is_good &= np.maximum(shares[:, 0], shares[:, -1]) < 1e-10 * total
        log_total = top + np.log(total)
    kept = [(rows[is_good].repeat(_STEPS.size), nodes[is_good], terms[is_good])] if keep else []
    if (hard := rows[~is_good]).size:

        def log_hard(x: Array, row: Array) -> Array:
            return log_f(x, hard[row])

        marks = [around(centre[hard], width[hard])]
        marks += [each if len(each) == 1 else each[hard] for each in landmarks]
        panels = quadrature.integrate(log_hard, marks, -np.inf, np.inf)
        log_total[hard] = panels.log_total
        if keep:
            row, place, term = quadrature.weighted_nodes(log_hard, panels)
            kept.append((hard[row], place, term))
    if not keep:
        return Peaks(log_total)
    columns = zip(*kept, strict=True)
    return Peaks(log_total, tuple(np.hstack(list(map(np.ravel, each))) for each in columns))


def _climb(log_f: LogIntegrand, centre: Array, width: Array) -> tuple[Array, Array]:
    active = np.arange(centre.size)
    for _ in range(_MOST_NEWTON_STEPS):
        own = width[active]
        left, middle, right = log_f(centre[active, None] + np.outer(own, [-0.5, 0, 0.5]), active).T
        slope, bend = right - left, 4 * (2 * middle - left - right)
        is_usable = np.isfinite(slope) & np.isfinite(bend)
        bend = np.where(is_usable, np.maximum(bend, 1 / 16), 16)
        # A wide step is safe only while the bend is what the last step expected.
        reach = np.where(np.abs(np.log(bend)) < 0.5, 1e3, 8)
        step = np.where(is_usable, np.clip(slope / bend, -reach, reach), 0)
        centre[active] += step * own
        width[active] = own / np.sqrt(np.minimum(bend, 100))
        active = active[(np.abs(step) > 0.4) | (np.abs(np.log(bend)) > 0.7)]
        if not active.size:
            break
    return centre, width
