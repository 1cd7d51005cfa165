"""The mass of the priors that may not integrate to one, and whether to divide by it.

The evidence is divided only by a constant whose cause is known. Any other mass is a doubt.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from bfmodels.common.errors import listing
from bfmodels.common.text import from_log
from bfmodels.common.types import Array
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.model.terms.masses import Cause, parents_of
from bfmodels.estimators.sampling.diagnostics import MOST_Z
from bfmodels.estimators.sampling.run import Run

Integrate = Callable[[Density], Run]
# Judgements.
_SETTINGS = 4  # of the parents, at which a mass must be the same
_FARTHEST = 2.5  # standard deviations: beyond this, a setting counts as no farther out
_SLACK, _ROUNDING = 1e-4, 1e-9  # nats by which an estimated and a computed log mass may be off


@dataclass
class PriorMass:
    """The masses to divide the evidence by, and the messages about them."""

    divisors: list[Run] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)


def measure(
    graph: ModelGraph,
    suspects: dict[str, Cause],
    improper: list[str],
    posterior: Array,
    integrate: Integrate,
) -> PriorMass:
    """Integrate the suspect priors. The `posterior` draws give the values of their parents."""
    found = PriorMass()
    parents = {name: parents_of(graph.statement, name) for name in suspects}
    joint = [rv.name for rv in graph.free if graph.statement.is_joint(rv)]
    # These are the suspects whose ancestors' terms are all priors, and have a finite integral.
    proper = [name for name in suspects if set(parents[name]).isdisjoint([*improper, *joint])]
    if proper:
        # A trusted descendant integrates to one whatever its parents are, so it is left out.
        family = {*proper, *(parent for name in proper for parent in parents[name])}
        mass = integrate(Density(graph, {n: 1.0 for n in graph.prior_names if n in family}))
        is_simple = not any(parents[n] or suspects[n] is Cause.UNKNOWN for n in proper)
        if _agree(mass, 0.0) or is_simple:
            _divide(found, proper, mass)
            suspects = {name: cause for name, cause in suspects.items() if name not in proper}
    for name, cause in suspects.items():
        # Under an improper parent, a hand-written density is as arbitrary as the parent's.
        if set(parents[name]).isdisjoint(improper) or cause is Cause.TRANSFORM:
            _measure_alone(found, graph, name, cause, posterior, integrate)
    return found


def formula_notes(graph: ModelGraph, posterior: Array) -> list[str]:
    """The notes on the priors that a transform cuts, and whose mass a formula gives."""
    notes = []
    for name, tensor in graph.statement.log_kept.items():
        interpreter = graph.interpreter([tensor])
        points = posterior.T[:: -posterior.shape[1] // _SETTINGS]
        logs = np.array([interpreter(point)[0] for point in points])
        if np.ptp(logs) > _ROUNDING:
            notes.append(
                f"The transform of {name!r} cuts its prior. It was renormalised for each value of "
                "its parents, as pm.Truncated would be; pm.sample does not do that."
            )
        elif logs[0] < -_ROUNDING:
            notes.append(_renormalised([name], logs[0]))
    return notes


def _measure_alone(
    found: PriorMass,
    graph: ModelGraph,
    name: str,
    cause: Cause,
    posterior: Array,
    integrate: Integrate,
) -> None:
    parents, density = parents_of(graph.statement, name), Density(graph, {name: 1.0})
    runs = [integrate(density.given(point)) for point in _far_apart(graph, parents, posterior)]
    logs = [run.log_integral for run in runs]
    if not all(_agree(run, logs[0], runs[0].mcse) for run in runs):
        found.doubts.append(
            f"The mass of the prior of {name!r} depends on {listing(parents)}: it ranges from "
            f"{from_log(min(logs), 4)} to {from_log(max(logs), 4)}, and was not divided out. "
            "Write a prior that integrates to one: use pm.Truncated, or add up positive steps."
        )
    elif cause is Cause.UNKNOWN and not _agree(runs[0], 0.0):
        found.doubts.append(
            f"The prior of {name!r} integrates to {from_log(logs[0], 4)}, not to one. It may have "
            "a point mass or hold a likelihood, so it was not renormalised. Write a point mass as "
            "a pm.Mixture with pm.DiracDelta, a likelihood with observed= or as a pm.Potential, "
            "and give any other density its constant."
        )
    else:
        _divide(found, [name], runs[0].with_doubts([d for run in runs for d in run.doubts]))


def _far_apart(graph: ModelGraph, parents: list[str], posterior: Array) -> Array:
    """Draws whose parents differ as much as they can, as rows."""
    values = posterior[np.isin(graph.owners, parents)]
    scores = (values - values.mean(axis=1, keepdims=True)) / (values.std(axis=1)[:, None] + 1e-300)
    scores = scores.clip(-_FARTHEST, _FARTHEST)
    chosen = [int((scores**2).sum(axis=0).argmin())]
    while parents and len(chosen) < _SETTINGS:
        distances = ((scores[:, :, None] - scores[:, None, chosen]) ** 2).sum(axis=0)
        chosen.append(int(distances.min(axis=1).argmax()))
    return posterior[:, chosen].T


def _agree(run: Run, log_mass: float, mcse: float = 0.0) -> bool:
    return abs(run.log_integral - log_mass) <= MOST_Z * np.hypot(run.mcse, mcse) + _SLACK


def _divide(found: PriorMass, names: list[str], run: Run) -> None:
    found.divisors.append(replace(run, notes=[]))
    if not _agree(run, 0.0):
        found.notes.append(_renormalised(names, run.log_integral))


def _renormalised(names: list[str], log_mass: float) -> str:
    return (
        f"The prior of {listing(names)} integrates to {from_log(log_mass, 4)}, not to one. It was "
        "renormalised: the evidence is divided by that mass."
    )
