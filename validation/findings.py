"""What one part of the validation found, for the terminal and for docs/validation.md."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Effort:
    """`quick` shrinks every study, for CI. Without an executor, work runs in this process."""

    quick: bool = False
    executor: Executor | None = None

    def map(self, function: Callable[..., Any], tasks: Iterable[Sequence[Any]]) -> list[Any]:
        return list(
            (self.executor.map if self.executor else map)(function, *zip(*tasks, strict=True))
        )


@dataclass
class Findings:
    title: str
    headline: str = ""
    blocks: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    plots: dict[str, Callable[[Any], None]] = field(default_factory=dict)  # each draws on a figure

    def add(self, *blocks: str) -> None:
        self.blocks += blocks

    def add_table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        self.add(markdown_table(header, rows))

    def add_plot(self, name: str, caption: str, draw: Callable[[Any], None]) -> None:
        self.plots[name] = draw
        self.add(f"![{caption}](images/{name}.png)")

    def require(self, holds: Any, failure: str) -> None:
        if not holds:
            self.failures.append(failure)


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
