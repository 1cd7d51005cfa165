"""A progress bar that appears on a terminal once the work has proved long."""

import sys
import time
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TypeVar

Item = TypeVar("Item")
PATIENCE_SECONDS = 0.5


def track(items: Iterable[Item], description: str, total: int, show: bool) -> Iterator[Item]:
    if not (show and sys.stderr is not None and sys.stderr.isatty()):
        yield from items
        return
    started = time.monotonic()
    remaining = iter(items)
    for done, item in enumerate(remaining):
        if time.monotonic() - started > PATIENCE_SECONDS:
            yield from _with_bar(chain([item], remaining), description, done, total)
            return
        yield item


def _with_bar(items: Iterable[Item], description: str, done: int, total: int) -> Iterator[Item]:
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=total, completed=done)
        for item in items:
            yield item
            bar.advance(task)
