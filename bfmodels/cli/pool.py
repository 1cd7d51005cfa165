"""Worker processes for the command line, forked so that they need not import PyMC again."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

from bfmodels import estimators
from bfmodels.common.threads import cores, work_on_one_core

_LEAST_INTEGRALS = 5  # for fewer, sending the results back costs what the workers save
_MOST_WORKERS = 4  # each holds its own copy of the work's arrays


@contextmanager
def pool_for(integrals: int) -> Iterator[Executor | None]:
    """A pool, if it pays. Forking is safe only on Linux, and before any thread has started."""
    workers = min(cores(), _MOST_WORKERS)
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    if integrals < _LEAST_INTEGRALS or workers == 1 or not can_fork:
        yield None
        return
    _ = estimators.Marginal  # imports PyMC once, for all
    gc.freeze()  # a worker that searched the imports' objects would copy their memory
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _serve_the_parent)
    pool.submit(int).result()  # forks now, before a progress bar starts its thread
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _serve_the_parent() -> None:
    """Leave signals to the parent, and end when it does, however that comes."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_DFL)
    if cores() <= _MOST_WORKERS:
        work_on_one_core()
    threading.Thread(target=_end_with_the_parent, daemon=True).start()


def _end_with_the_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
