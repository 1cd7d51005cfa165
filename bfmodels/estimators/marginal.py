"""The marginal likelihood of one model: which integrals it takes, and what may be refused."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pytensor.graph.traversal import ancestors

from bfmodels._errors import InputError, check_fraction, listing
from bfmodels._types import Array
from bfmodels.estimators.coordinates.labels import find_labels
from bfmodels.estimators.density import Density
from bfmodels.estimators.integrate import integrate
from bfmodels.estimators.model_graph import ModelGraph
from bfmodels.estimators.options import Options
from bfmodels.estimators.priors import improper_names, names_to_measure
from bfmodels.estimators.pymc_smc import pymc_smc
from bfmodels.estimators.run import Draws, Run
from bfmodels.estimators.start import Improper
from bfmodels.estimators.supplied import read_trace


@dataclass(frozen=True)
class Estimate:
    log_evidence: float
    mcse: float
    diagnostics: dict[str, Any]
    graph: ModelGraph
    draws: Draws


class Marginal:
    """Holds a model's compiled densities, so that several methods can share them."""

    def __init__(self, model: Any, fraction: Any = None, allow_improper: bool = False) -> None:
        self.graph = ModelGraph(model)
        self.allow_improper = allow_improper
        self.fractions = None if fraction is None else _fractions(self.graph, fraction)
        self.improper = improper_names(self.graph)
        self._refuse_unused()
        if self.improper and self.fractions is None and not allow_improper:
            raise _improper_prior(self.improper)

    @cached_property
    def _posterior(self) -> Density:
        return Density(self.graph, self.graph.whole())

    @cached_property
    def _fractional(self) -> Density:
        return Density(self.graph, self.graph.whole() | (self.fractions or {}))

    def estimate(
        self, method: str, options: Options, rng: np.random.Generator, trace: Any = None
    ) -> Estimate:
        if method == "pymc" and (self.improper or self.fractions is not None):
            raise InputError(
                "method='pymc' starts from the prior, so it needs proper priors and an ordinary "
                "Bayes factor. Use method='bridge' or 'smc'."
            )
        notes = self._notes()
        uses_trace = trace is not None and self.graph.dimension > 0
        supplied = read_trace(trace, self._posterior) if uses_trace else None
        suspects, needed = names_to_measure(self.graph, self.improper)
        if self.fractions is not None or suspects:
            options = options.shared_among(2)
        # A fraction cancels the prior's constant, and forward draws never see it.
        divisor: dict[str, Run] = {}
        if self.fractions is not None:
            divisor["fraction"] = integrate(self._fractional, method, options, rng)
        elif suspects and method != "pymc":
            divisor = self._prior_mass(suspects, needed, method, options, rng, notes)
        if method == "pymc" and self.graph.dimension:
            main = pymc_smc(self._posterior, options, rng)
        else:
            main = integrate(self._posterior, method, options, rng, supplied)
        runs = {"posterior": main} | divisor
        prefixes = {"posterior": "", "fraction": "With the fraction: ", "prior": "For the prior: "}
        return Estimate(
            main.log_integral - sum(run.log_integral for run in divisor.values()),
            float(np.linalg.norm([run.mcse for run in runs.values()])),
            {
                "doubts": [prefixes[key] + d for key, run in runs.items() for d in run.doubts],
                "notes": notes,
                "runs": [{"integral": key} | run.facts for key, run in runs.items()],
            },
            self.graph,
            main.draws,
        )

    def _prior_mass(
        self,
        suspects: list[str],
        needed: list[str],
        method: str,
        options: Options,
        rng: np.random.Generator,
        notes: list[str],
    ) -> dict[str, Run]:
        try:
            run = integrate(Density(self.graph, dict.fromkeys(needed, 1.0)), method, options, rng)
        except Improper as error:
            if not self.allow_improper:
                raise _improper_prior(error.names) from None
            notes.append(_arbitrary_constant(error.names))
            suspects, needed = names_to_measure(self.graph, self.improper + error.names)
            return self._prior_mass(suspects, needed, method, options, rng, notes) if needed else {}
        if abs(run.log_integral) > 5 * run.mcse + 1e-4:
            notes.append(
                f"The prior of {listing(suspects)} integrates to {np.exp(run.log_integral):.4g}, "
                "not to one. It was renormalised: the evidence is divided by that mass."
            )
        return {"prior": run}

    def _notes(self) -> list[str]:
        notes = []
        if potentials := [v.name for v in self.graph.potentials]:
            notes.append(
                f"Each pm.Potential counts as likelihood, unnormalised: {listing(potentials)}."
            )
        if self.fractions and (whole := [n for n in potentials if n not in self.fractions]):
            notes.append(f"The fraction was not applied to {listing(whole)}; name it to do so.")
        if labels := find_labels(self._posterior):
            notes.append(
                "The mixture's components are interchangeable, and every labelling is counted. "
                f"Our own draws have {str(self.graph.owners[labels.plain[0][0]])!r} in order."
            )
        if self.improper and self.fractions is None:
            notes.append(_arbitrary_constant(self.improper))
        return notes

    def _refuse_unused(self) -> None:
        for name in self.improper:
            value = self.graph.model.rvs_to_values[self.graph.model[name]]
            if value not in set(ancestors([t for n, t in self.graph.terms.items() if n != name])):
                raise Improper([name])


def _fractions(graph: ModelGraph, fraction: Any) -> dict[str, float | Array]:
    observed = [rv.name for rv in graph.observed]
    allowed = observed + [v.name for v in graph.potentials]
    if not isinstance(fraction, Mapping):
        fraction = dict.fromkeys(observed, check_fraction("fraction", fraction))
    if unknown := [name for name in fraction if name not in allowed]:
        raise InputError(
            f"fraction names {listing(unknown)}, but the model's observed variables and potentials "
            f"are {listing(allowed)}."
        )
    if not fraction or any(name not in fraction for name in observed):
        raise InputError(
            "fraction must give a value for every observed variable, and for a pm.Potential that "
            f"holds the likelihood. Pass a mapping; the model has {listing(allowed) or 'none'}."
        )
    if joint := [rv.name for rv in graph.observed if "Partial" in type(rv.owner.op).__name__]:
        raise InputError(
            f"A fraction cannot be applied to {listing(joint)}, whose density includes its imputed "
            "values. Leave out the rows with missing values."
        )
    return {name: _checked(graph, name, value) for name, value in fraction.items()}


def _checked(graph: ModelGraph, name: str, value: Any) -> float | Array:
    label = f"fraction[{name!r}]"
    if np.ndim(value) == 0:
        return check_fraction(label, value)
    for entry in np.unique(value):
        check_fraction(f"An entry of {label}", entry)
    if np.shape(value) != (shape := graph.shape_of(name)):
        raise InputError(f"{label} has shape {np.shape(value)}. Give one number, or {shape}.")
    return np.asarray(value, dtype=float)


def _improper_prior(names: list[str]) -> InputError:
    return InputError(
        f"The prior of {listing(names)} is improper, so the evidence holds an arbitrary constant. "
        "Give a proper prior; or pass fraction= for a fractional Bayes factor; or, if every model "
        "compared shares that prior, pass allow_improper=True."
    )


def _arbitrary_constant(names: list[str]) -> str:
    return (
        f"The prior of {listing(names)} is improper. The evidence can only be compared with that "
        "of a model with the same improper prior."
    )
