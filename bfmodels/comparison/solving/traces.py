"""Traces that are built on demand from a result's draws and models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from bfmodels import estimators
from bfmodels.common.errors import InputError
from bfmodels.common.workers import Portable
from bfmodels.hypotheses.spaces import Parts
from bfmodels.record.traces import USUAL, StoredTraces, Wanted

# Gives a model's graph and its posterior draws, for a method and a hypothesis.
Source = Callable[[str, Parts], tuple[Any, Any]]


@dataclass(frozen=True)
class LiveTraces:
    """If the models defy pickling, the finished traces of `fallback` go in their place."""

    source: Portable[Source]
    method: str
    seed: int
    fallback: Sequence[Parts]

    def __call__(self, parts: Parts, wanted: Wanted) -> Any:
        graph, draws = self.source.value(self.method, parts)
        return estimators.to_datatree(
            graph,
            draws,
            wanted.groups,
            self.seed,
            most_draws=wanted.draws,
            skip_large=wanted.skip_large,
        )

    def __deepcopy__(self, _: Any) -> "LiveTraces":
        return self

    def __reduce__(self) -> Any:
        try:
            self.source.__getstate__()
        except InputError:
            trees = {parts: self(parts, USUAL) for parts in self.fallback}
            stored = {p: {n: node.to_dataset() for n, node in t.items()} for p, t in trees.items()}
            return StoredTraces, (stored,)
        return LiveTraces, (self.source, self.method, self.seed, self.fallback)
