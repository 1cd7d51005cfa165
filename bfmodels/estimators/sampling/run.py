"""What every route takes, a `Task`, and what it returns, a `Run`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.options import Options
from bfmodels.estimators.sampling.diagnostics import Diagnostics

Estimator = Literal["smc", "bridge", "importance", "annealed", "pymc", "direct"]
TRACE_CHAINS = 4
_HARMLESS_SHARE = 1e-5  # a judgement: the doubts of a term with less of a sum are dropped


@dataclass(frozen=True)
class Draws:
    """Posterior draws in the model's unconstrained coordinates: (dimension, chains, draws)."""

    points: Array
    divergences: int = 0

    @classmethod
    def in_chains(cls, points: Array) -> "Draws":
        return cls(points.reshape(len(points), TRACE_CHAINS, points.shape[1] // TRACE_CHAINS))

    @property
    def flat(self) -> Array:
        return self.points.reshape(len(self.points), self.points.shape[1] * self.points.shape[2])


@dataclass(frozen=True)
class Run:
    """One estimate of one integral."""

    estimator: Estimator
    log_integral: float
    mcse: float
    draws: Draws
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    doubts: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    route: str | None = None  # its name in `choose.ROUTES`, which that module fills in
    shared_mcse: float = 0.0  # how much of `mcse` a repeat on the same chains would share
    heaviest: Array | None = None  # the few points of the largest importance weights
    branches: tuple[Array, Array] | None = None  # their choices, as columns, and their shares

    def with_diagnostics(self, more: Diagnostics) -> "Run":
        return replace(self, diagnostics=self.diagnostics | more)

    def with_doubts(self, more: Iterable[str]) -> "Run":
        return replace(self, doubts=list(dict.fromkeys([*self.doubts, *more])))

    def as_dict(self) -> dict[str, Any]:
        """The entry that users find in `diagnostics["runs"]`."""
        names = "route", "estimator", "log_integral", "mcse"
        return {name: getattr(self, name) for name in names} | self.diagnostics.as_dict()


@dataclass(frozen=True)
class Task:
    """One integral to take: of `density`, summed over the branches in the columns of `choices`.

    A branch gives a value to each discrete parameter, and picks a component of each split prior.
    """

    density: Density
    choices: Array
    method: str
    options: Options
    rng: np.random.Generator
    supplied: Draws | None  # the user's posterior draws
    integrate: "Callable[[Task], Run]"  # lets a route that sums hand back each branch
    effort: float = 1.0  # the share of the usual draws that this integral gets

    def of_branch(self, choice: Array, options: Options, effort: float) -> Run:
        """The integral of one branch, by whichever route suits it."""
        branch = replace(self, choices=choice[:, None], options=options, effort=effort)
        return self.integrate(branch)


class Unsuited(Exception):
    """Raised by a route that cannot take its task, so that the next is tried. It says why."""


def added(runs: list[Run], rng: np.random.Generator) -> Run:
    """The sum of independent integrals, described as the largest of those that were sampled."""
    if len(runs) == 1:
        return runs[0]
    logs, errors = np.array([(run.log_integral, run.mcse) for run in runs]).T
    total = float(np.logaddexp.reduce(logs))
    shares = np.exp(logs - total)
    like = runs[int(shares.argmax())].draws
    counts = rng.multinomial(like.flat.shape[1], shares / shares.sum())
    pooled = np.hstack(
        [
            rng.choice(run.draws.flat, count, count > run.draws.flat.shape[1], axis=1)
            for run, count in zip(runs, counts, strict=True)
        ]
    )
    weighty = [run for run, share in zip(runs, shares, strict=True) if share > _HARMLESS_SHARE]
    heaviest = [run.heaviest for run in weighty if run.heaviest is not None]
    return replace(
        max(runs, key=lambda run: (run.estimator != "direct", run.log_integral)),
        log_integral=total,
        mcse=float(np.linalg.norm(shares * errors)),
        draws=Draws(rng.permutation(pooled, axis=1).reshape(like.points.shape)),
        doubts=list(dict.fromkeys(doubt for run in weighty for doubt in run.doubts)),
        heaviest=np.hstack(heaviest) if heaviest else None,
        notes=list(dict.fromkeys(note for run in weighty for note in run.notes)),
    )
