"""Integrals of smooth functions with one peak, at a twentieth of the adaptive rule's cost.

Newton's method finds each peak, and the trapezoid rule is laid over it. A row that fails the rule's
own check goes to the adaptive rule.
"""

from dataclasses import dataclass

import numpy as np

from bfmodels.common.types import Array
from bfmodels.exact.numerics import quadrature
from bfmodels.exact.numerics.quadrature import LogIntegrand, around

_STRETCH = 4.0  # in widths: where the spacing starts to grow
_GOLDEN = (np.sqrt(5) - 1) / 2
_MOST_NEWTON_STEPS = 40
_UNSEEN = 20.0


@dataclass(frozen=True)
class _Rule:
    """It is checked by every `stride`-th node, whose error is about that root of its own."""

    step: float
    size: int
    stride: int
    most_coarse_error: float


_LONG, _SHORT = _Rule(0.4, 57, 3, 6e-3), _Rule(0.6, 24, 2, 1e-3)


@dataclass(frozen=True)
class Rough:
    """For about six digits. A row below `floor`, or `drop` below the highest, needs no care."""

    floor: float
    drop: float
    tolerance: float


@dataclass(frozen=True)
class RowIntegrals:
    log_total: Array
    nodes: tuple[Array, ...] = ()  # as from `quadrature.weighted_nodes`


def integrate(
    log_f: LogIntegrand,
    start: Array,
    width: Array,
    landmarks: list[Array],
    keep: bool = False,
    rough: Rough | None = None,
) -> RowIntegrals:
    """`landmarks` are for the adaptive rule. `keep` asks for the nodes."""
    hard, log_total, kept, floor = np.arange(start.size), np.empty(start.size), [], -np.inf
    with np.errstate(all="ignore"):
        centre, width, height = _climb(log_f, start.astype(float), width.astype(float))
        for rule in [_SHORT, _LONG] if rough else [_LONG]:
            # Any offset serves the rule, and different ones spread many rows' nodes evenly.
            offsets = hard[:, None] * _GOLDEN % 1 if keep and not rough else 0.5
            steps = rule.step * (np.arange(rule.size) - rule.size / 2 + offsets) / _STRETCH
            nodes = centre[hard, None] + width[hard, None] * (_STRETCH * np.sinh(steps))
            terms = log_f(nodes, hard) + np.log(rule.step * np.cosh(steps) * width[hard, None])
            log_total[hard], is_good = _summed(rule, terms)
            if rough:
                is_good &= ~_has_mass_beyond(log_f, hard, nodes, terms, landmarks)
                floor = max(rough.floor, log_total.max() - rough.drop)
                # The rule may have stepped over a peak, but not over the best height of the climb.
                is_good |= np.maximum(log_total, height + np.log(width))[hard] < floor
            if keep:
                kept.append((hard[is_good].repeat(rule.size), nodes[is_good], terms[is_good]))
            if not (hard := hard[~is_good]).size:
                break
    if hard.size:

        def log_hard(x: Array, row: Array) -> Array:  # from the peak, which may lie far out
            return log_f(x + centre[hard[row], None], hard[row])

        marks = [around(0.0, width[hard])]
        marks += [
            (each if len(each) == 1 else each[hard]) - centre[hard, None] for each in landmarks
        ]
        marks = [each[:, 1::2] for each in marks] if rough else marks
        tolerance = rough.tolerance if rough else quadrature.TOLERANCE
        panels = quadrature.integrate(log_hard, marks, -np.inf, np.inf, tolerance, floor + 8)
        log_total[hard] = panels.log_total
        if keep:
            row, place, term = quadrature.weighted_nodes(log_hard, panels)
            kept.append((hard[row], place + centre[hard[row]], term))
    columns = zip(*kept, strict=True)
    return RowIntegrals(log_total, tuple(np.hstack(list(map(np.ravel, each))) for each in columns))


def _summed(rule: _Rule, terms: Array) -> tuple[Array, Array]:
    """The log of each row's sum, and whether it passes the rule's check."""
    terms = np.where(terms < np.inf, terms, -np.inf)
    top = np.maximum(terms.max(axis=1), -1e308)
    shares = np.exp(terms - top[:, None])
    total = shares.sum(axis=1)
    # One sum may be right by the luck of its phase, but not the first moment too.
    moments = np.stack([shares, shares * (np.arange(rule.size) - rule.size / 2) / rule.size])
    coarse = moments.reshape(2, len(terms), -1, rule.stride).sum(axis=2)
    errors = np.abs(rule.stride * coarse - coarse.sum(axis=2, keepdims=True)).max(axis=2)
    is_good = np.maximum(errors[0], 4 * errors[1]) < rule.most_coarse_error * total
    is_good &= np.maximum(shares[:, 0], shares[:, -1]) < 1e-9 * total
    return top + np.log(total), is_good


def _has_mass_beyond(
    log_f: LogIntegrand, rows: Array, nodes: Array, terms: Array, landmarks: list[Array]
) -> Array:
    """At the middle of a prior that lies outside the rule, where there may be a second peak."""
    found = np.zeros(rows.size, bool)
    for marks in landmarks:
        middle = np.median(marks if len(marks) == 1 else marks[rows], axis=1) + np.zeros(rows.size)
        if (far := np.flatnonzero((middle < nodes[:, 0]) | (middle > nodes[:, -1]))).size:
            found[far] |= log_f(middle[far, None], rows[far])[:, 0] > terms[far].max(axis=1) - 22
    return found


def _climb(log_f: LogIntegrand, centre: Array, width: Array) -> tuple[Array, Array, Array]:
    """Each peak, its width, and its height, with a margin where the climb did not end."""
    active, best, best_place = np.arange(centre.size), np.full(centre.size, -np.inf), centre.copy()
    for _ in range(_MOST_NEWTON_STEPS):
        own, place = width[active], centre[active]
        heights = log_f(place[:, None] + np.outer(own, [-0.5, 0, 0.5]), active)
        left, middle, right = np.where(heights > -1e300, heights, -1e300).T
        slope, bend = right - left, np.clip(4 * (2 * middle - left - right), 1 / 16, 1e300)
        # A wide step is safe only while the bend is what the last step expected.
        reach = np.where(np.abs(np.log(bend)) < 0.5, 1e3, 8)
        step, shrink = np.clip(slope / bend, -reach, reach), np.sqrt(np.minimum(bend, 100))
        # On the face of a cliff, Newton's steps are tiny: stride down it.
        is_cliff = (bend > 100) & (np.maximum(left, right) > middle)
        step, shrink = np.where(is_cliff, np.sign(slope) / 2, step), np.where(is_cliff, 0.5, shrink)
        is_worse = middle < best[active] - 1
        best_place[active] = np.where(middle > best[active], place, best_place[active])
        best[active] = np.maximum(best[active], middle)
        back = (3 * best_place[active] + place) / 4
        centre[active] = np.where(is_worse, back, place + step * own)
        width[active] = np.where(is_worse, np.minimum(own, np.abs(back - place) / 3), own / shrink)
        is_moving = is_worse | (np.abs(step) > 0.4) | (np.abs(np.log(bend)) > 0.7)
        if not (active := active[is_moving & (best[active] > -1e300)]).size:
            break
    centre[active] = best_place[active]
    best[active] += _UNSEEN
    return centre, width, best
