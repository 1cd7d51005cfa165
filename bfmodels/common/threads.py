"""Threads: tasks on every core, work that can be interrupted, and a limit on those of BLAS."""

import os
import threading
from collections.abc import Callable, Hashable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import copy_context
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Task = TypeVar("Task")
Result = TypeVar("Result")
# Each CustomDist adds to PyMC's tables of dispatch, which fails a thread that is searching them.
building_models = threading.RLock()
_WORKER = "bfmodels"
_lock = threading.Lock()
_limit = ExitStack()
_users = 0
_local = threading.local()


def cores() -> int:
    allowed = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return len(allowed) or os.cpu_count() or 1


def is_worker() -> bool:
    return threading.current_thread().name.startswith(_WORKER)


def work_on_one_core() -> None:
    """For the thread of a worker process, whose fellows have the other cores."""
    threading.current_thread().name = _WORKER


def on_all_cores(function: Callable[[Task], Result], tasks: Iterable[Task]) -> list[Result]:
    """The function's result for each task. An interrupt waits for the tasks under way."""
    if is_worker():
        return list(map(function, tasks))
    chores: dict[Hashable, Callable[[], None]] = {}
    context = copy_context()  # which holds the time budget
    pool = ThreadPoolExecutor(cores(), _WORKER, setattr, (_local, "chores", chores))
    try:
        results = list(pool.map(lambda task: context.copy().run(function, task), tasks))
    finally:
        pool.shutdown(cancel_futures=True)
    for chore in chores.values():
        chore()
    return results


def between_tasks(owner: Hashable, chore: Callable[[], None]) -> None:
    """Do a chore now; or in a task of `on_all_cores`, the owner's last once all tasks are done.

    So no task's result depends on how far the others have got, and Ctrl-C reaches the chore.
    """
    if (chores := getattr(_local, "chores", None)) is None:
        chore()
    else:
        chores[owner] = chore


def interruptibly(
    work: Callable[[threading.Event], Result], check: Callable[[], None] = lambda: None
) -> Result:
    """Run `work` on a thread and return its result, so that Ctrl-C is heard during compilation.

    After an interrupt the thread runs on, and the event that `work` was given is set. The same
    follows an error from `check`, which is called while waiting.
    """
    stop, outcome = threading.Event(), Future[Result]()

    def run() -> None:
        try:
            outcome.set_result(context.run(work, stop))
        except BaseException as error:  # it is raised again in the waiting thread
            outcome.set_exception(error)

    context = copy_context()
    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        while not wait([outcome], 0.1).done:
            check()
        thread.join()
        return outcome.result()
    finally:
        stop.set()


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread inside the block, so that a seed fixes every bit of a result."""
    # The limit holds for the whole process, so the last thread to leave lifts it.
    global _users
    with _lock:
        if not _users:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                _limit.close()
