"""Sending work, and what results need, to other processes."""

import pickle
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import cached_property
from importlib import import_module
from typing import Any, Generic, Self, TypeVar

import cloudpickle

from bfmodels.common.errors import InputError
from bfmodels.common.progress import track

Value = TypeVar("Value")
_unpacking = threading.RLock()


class Portable(Generic[Value]):
    """A value that may hold PyMC models and local functions, which plain pickle refuses.

    It is packed only if it is pickled, and unpacked only if it is used. Saved results hold none.
    """

    def __init__(self, value: Value) -> None:
        self.value = value

    @cached_property
    def value(self) -> Value:
        # One thread at a time, and PyMC's top level first: see `behind_pymc`.
        with _unpacking:
            if b"pytensor." in self.packed:
                import_module("pymc")
            return pickle.loads(self.packed)

    @cached_property
    def packed(self) -> bytes:
        try:
            return cloudpickle.dumps(self.value)
        except Exception as error:  # a user's model may hold anything
            raise InputError(
                f"The models cannot be sent to another process ({error}). Leave out executor=, or "
                "use a pool of threads."
            ) from None

    def __getstate__(self) -> dict[str, bytes]:
        return {"packed": self.packed}

    def __deepcopy__(self, _: Any) -> Self:
        return self


def check_executor(executor: Any) -> None:
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise InputError(
            f"executor is {executor!r}, but must be a concurrent.futures.Executor, such as "
            "ProcessPoolExecutor(4) or a Dask client's get_executor()."
        )


def workers_of(executor: Executor | None) -> int:
    """How many tasks run at once. An executor that does not say is taken to run one."""
    return getattr(executor, "_max_workers", None) or 1


@contextmanager
def submitted(
    executor: Executor, function: Callable[[Any], Value], tasks: Sequence[Any]
) -> Iterator[list[Future[Value]]]:
    """A future for each task. Those that have not begun are cancelled on leaving."""
    portable = Portable(function)
    # Libraries that swap the warning filters on several threads can leave "ignore" behind.
    with warnings.catch_warnings():
        futures = [executor.submit(_call, portable, task) for task in tasks]
        try:
            yield futures
        finally:
            for future in futures:
                future.cancel()


def in_ranges(count: int, most: int) -> list[range]:
    """So many items in at most `most` tasks, however many workers there are."""
    size = -(-count // most)
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


def outcomes_of(
    function: Callable[[Any], Value],
    tasks: Sequence[Any],
    executor: Executor | None,
    label: str,
    progress: bool,
    wait: Callable[[Future[Value]], Value] = lambda future: future.result(),
) -> Iterator[Value | Exception]:
    """Each task's result in turn, under a progress bar; or the error by which a worker lost it."""
    if executor is None:
        yield from map(function, track(tasks, label, len(tasks), progress))
        return
    with submitted(executor, function, tasks) as futures:
        for future in track(futures, label, len(tasks), progress):
            try:
                yield wait(future)
            except Exception as error:  # a worker died or is late, or could not be sent the job
                yield error


def _call(function: Portable[Callable[[Any], Value]], task: Any) -> Value:
    return function.value(task)
