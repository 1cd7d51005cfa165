"""Progress bars that appear on a terminal once the work has proved long."""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

Item = TypeVar("Item")
PATIENCE_SECONDS = 1.0  # a judgement: shorter work shows no bar
_REFRESH_SECONDS = 0.1


class _Bars:
    """One bar for the whole list of tasks, and one for the stage that the current task is in."""

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self.display = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            auto_refresh=False,  # rich never joins its own thread, which could outlive the call
        )
        self.stage: Any = None

    def show_until(self, done: threading.Event) -> None:
        if not done.wait(PATIENCE_SECONDS):
            with self.display:
                while not done.wait(_REFRESH_SECONDS):
                    self.display.refresh()


_bars: ContextVar[_Bars | None] = ContextVar("bars", default=None)


@contextmanager
def showing_progress(show: bool) -> Iterator[None]:
    if _bars.get() or not (show and sys.stderr is not None and sys.stderr.isatty()):
        yield
        return
    token = _bars.set(bars := _Bars())
    done = threading.Event()
    painter = threading.Thread(target=bars.show_until, args=(done,), daemon=True)
    painter.start()
    try:
        yield
    finally:
        done.set()
        painter.join()
        _bars.reset(token)


def stage(description: str, total: int | None = None) -> Callable[[], None]:
    """Name the work that begins. Any thread may call the result, once for each of `total`."""
    if (bars := _bars.get()) is None:
        return lambda: None
    if bars.stage is None:
        bars.stage = bars.display.add_task(description)
    # `update` cannot take a total away again.
    task = next(task for task in bars.display.tasks if task.id == bars.stage)
    task.description, task.total, task.completed, task.finished_time = description, total, 0, None
    return lambda: bars.display.advance(bars.stage)


def track(items: Iterable[Item], description: str, total: int, show: bool) -> Iterator[Item]:
    """Yield the items under a progress bar. Without `show`, only if others are showing."""
    with showing_progress(show):
        if (bars := _bars.get()) is None:
            yield from items
            return
        task = bars.display.add_task(description, total=total)
        for item in items:
            yield item
            bars.display.advance(task)
        bars.display.remove_task(task)
