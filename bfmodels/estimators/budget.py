"""`max_seconds` as a bound on a whole call. Work that has many pieces checks it before each."""

import math
import time
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

from bfmodels.common.errors import InputError
from bfmodels.estimators.options import Options

Value = TypeVar("Value")
# A judgement: an integral ends about this late, and a small overrun should not lose all the work.
GRACE_SECONDS = 2.0
_LAST_SECONDS = 4.0  # a judgement: this late, even an integral that is under way is stopped
_LEAST_SECONDS = 1.0  # a judgement: to hurry shorter work saves little, and leaves it in doubt


class OutOfTime(InputError):
    """A piece of the work could not begin within `max_seconds`."""


class Budget:
    """Its clock stops between spells of work, so that a later report has what the call left."""

    def __init__(self, options: Options) -> None:
        self._max_seconds, self._deadline = options.max_seconds, options.deadline
        self._stopped: float | None = None
        self.overtime = 0.0  # the time until which a finished estimate may be checked

    @contextmanager
    def running(self) -> Iterator[None]:
        """Make this the budget of `check_time`. One with no limit leaves an outer one in force."""
        if self._deadline is None or _running.get() is self:
            yield
            return
        if self._stopped is not None:
            self._deadline, self._stopped = self._deadline + time.time() - self._stopped, None
        token = _running.set(self)
        try:
            yield
        finally:
            _running.reset(token)
            self._stopped = time.time()

    def check(self, piece: str, grace: float = GRACE_SECONDS) -> None:
        if self._deadline is not None and time.time() > self._deadline + grace:
            raise self._refusal(piece)

    def result(self, future: Future[Value], piece: str) -> Value:
        """A worker checks the time for itself, but it may be busy, or slow to start."""
        if self._deadline is not None:
            patience = max(self._deadline + 2 * GRACE_SECONDS - time.time(), 0)
            if wait([future], patience).not_done:
                raise self._refusal(piece)
        return future.result()

    @property
    def seconds_left(self) -> float:
        return math.inf if self._deadline is None else self._deadline - time.time()

    def _refusal(self, piece: str) -> OutOfTime:
        return OutOfTime(
            f"max_seconds={self._max_seconds:g} ran out before {piece}. Raise it, or leave it out."
        )


_running: ContextVar[Budget | None] = ContextVar("budget", default=None)


def check_time(piece: str) -> None:
    """Raise `OutOfTime` if it is too late to begin this piece of the work."""
    if (budget := _running.get()) is not None:
        budget.check(piece)


def stop_if_late() -> None:
    """Raise `OutOfTime` if it is too late even to go on with an integral."""
    if (budget := _running.get()) is not None and time.time() > budget.overtime:
        budget.check("the model had a first estimate", _LAST_SECONDS)


def allow_checks() -> None:
    """After `stop_if_late` has raised, leave time to check the estimate so far."""
    if (budget := _running.get()) is not None:
        budget.overtime = time.time() + GRACE_SECONDS


def seconds_left() -> float:
    """The time until the deadline of the call that is under way."""
    return math.inf if (budget := _running.get()) is None else budget.seconds_left


def for_first_of(pieces: int, options: Options) -> Options:
    """The options for one of so many pieces that remain. What it does not use goes to the rest."""
    share, left = 1 / pieces, options.seconds_left
    if options.target_mcse is None:  # under a target, a piece may use up whatever it is given
        share = max(share, _LEAST_SECONDS / max(left, _LEAST_SECONDS))
    return options.with_time(share)
