"""The marginal likelihood of one model: which integrals it takes, and what may be refused."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, check_fraction, listing
from bfmodels.common.types import Array
from bfmodels.estimators.integrate import integrate, second_opinion
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.foreign import foreign_doubts, foreign_notes, is_bambi
from bfmodels.estimators.model.graph.rebuild import depends_on
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.model.terms.masses import Cause, improper_names, parents_of, suspect_priors
from bfmodels.estimators.model.terms.remarks import model_doubts, model_notes
from bfmodels.estimators.options import MOST_OBSERVATIONS, MOST_PARAMETERS, REPARAMETERISE, Options
from bfmodels.estimators.prior_mass import PriorMass, formula_notes, measure
from bfmodels.estimators.proposal.start import Improper
from bfmodels.estimators.reductions.combined import Reduced
from bfmodels.estimators.routes.pymc_smc import USE_OURS, pymc_smc
from bfmodels.estimators.sampling.diagnostics import Diagnostics
from bfmodels.estimators.sampling.run import Draws, Run
from bfmodels.estimators.sampling.supplied import read_trace


@dataclass(frozen=True)
class Estimate:
    log_evidence: float
    mcse: float
    diagnostics: dict[str, Any]
    draws: Draws
    posterior: Run = field(repr=False)  # the main integral, before any divisor


class Marginal:
    """Holds a model's compiled densities, so that several methods can share them."""

    def __init__(
        self,
        model: Any,
        fraction: Any = None,
        allow_improper: bool = False,
        divisors: Mapping[str, Any] | None = None,
        is_shared: bool = False,
    ) -> None:
        """Read and check the model. `is_shared` vouches that its improper priors cancel.

        `divisors` may hold a model that the "fraction" is taken of in this one's place, and one
        whose evidence is the mass of the "prior".
        """
        self.graph, divisors = ModelGraph(model), divisors or {}
        self.allow_improper, self._is_shared = allow_improper or is_shared, is_shared
        self._is_foreign, self._foreign_notes = is_bambi(model), foreign_notes(model)
        self._doubts = model_doubts(self.graph.statement, self.graph.written_terms)
        self._doubts += foreign_doubts(model, self.graph.given)
        _check_size(self.graph)
        self._reduced = Reduced(self.graph)
        self._trained = ModelGraph(divisors["fraction"]) if "fraction" in divisors else self.graph
        self._prior = Marginal(divisors["prior"]) if "prior" in divisors else None
        self.fractions = None if fraction is None else _fractions(self._trained, fraction)
        self.improper = improper_names(self.graph.statement)
        self.suspects = self._suspects()
        self._refuse_unused()
        if self.improper and self.fractions is None and not self.allow_improper:
            raise _improper_prior(self.improper, self.graph)

    def __getstate__(self) -> dict[str, Any]:
        return {n: v for n, v in vars(self).items() if not isinstance(v, Density)}

    @cached_property
    def _posterior(self) -> Density:
        return Density(graph := self._reduced.graph, graph.whole())

    @cached_property
    def _fractional(self) -> Density:
        if self._trained is self.graph:
            return Density(self._reduced.graph, self._reduced.raised(self.fractions or {}))
        return Density(self._trained, self._trained.whole() | (self.fractions or {}))

    def estimate(
        self, method: str, options: Options, rng: np.random.Generator, trace: Any = None
    ) -> Estimate:
        """The posterior's integral, divided by the fraction's or by the prior's mass."""
        if method == "pymc" and (self.improper or self.fractions is not None):
            raise InputError(
                "method='pymc' starts from the prior, so it needs proper priors and an ordinary "
                f"Bayes factor. {USE_OURS}"
            )
        notes, supplied, reduced = self._notes(), None, self._reduced
        if trace is not None and (reason := self._why_no_trace()):
            notes.append(f"The supplied draws were not used: {reason}.")
        elif trace is not None and reduced.graph.dimension:
            supplied = reduced.reduce(read_trace(trace, self.graph))
        if self.fractions is not None or self.suspects or self._prior:
            options = options.shared_among(max(len(self.suspects), 1) + (2 if self._prior else 1))
        divisors: list[tuple[str, Run]] = []
        if self._prior:
            kept = self._prior.estimate(
                method.replace("pymc", "smc"), options.with_time(1 / 3), rng
            )
            run = replace(kept.posterior, log_integral=kept.log_evidence, mcse=kept.mcse)
            divisors.append(("prior", replace(run, doubts=kept.diagnostics["doubts"], notes=[])))
        if self.fractions is not None:
            trained = integrate(self._fractional, method, options.with_time(1 / 2), rng)
            divisors.append(("fraction", trained))
        if method == "pymc" and self.graph.dimension:
            main = second_opinion(
                self._posterior, pymc_smc(self.graph, options, rng), USE_OURS, rng
            )
            main = main.with_diagnostics(Diagnostics(dimension=self._posterior.dimension))
            mass = PriorMass()  # forward draws never see a prior's constant
            draws, discrete = main.draws, list[dict[str, Any]]()
        else:
            main, mass = self._with_prior_mass(method, options, rng, supplied)
            draws, discrete = reduced.restore(main, rng)
        # A fraction cancels the prior's constant.
        if self.fractions is None:
            divisors += [("prior", run) for run in mass.divisors]
            notes = formula_notes(self.graph, draws.flat) + mass.notes + notes
        runs = [("posterior", main), *divisors]
        prefixes = {"posterior": "", "fraction": "With the fraction: ", "prior": "For the prior: "}
        doubts = [prefixes[key] + doubt for key, run in runs for doubt in run.doubts]
        if self.graph.has_hierarchy:
            doubts = [doubt.replace(REPARAMETERISE, "non-centre the hierarchy") for doubt in doubts]
        return Estimate(
            main.log_integral - sum(run.log_integral for _, run in divisors),
            float(np.linalg.norm([run.mcse for _, run in runs])),
            {
                "doubts": self._doubts + mass.doubts + doubts,
                "notes": list(dict.fromkeys(notes + [n for _, run in runs for n in run.notes])),
                "runs": [{"integral": key} | run.as_dict() for key, run in runs],
            }
            | ({"discrete": discrete} if discrete else {}),
            draws,
            main,
        )

    def _why_no_trace(self) -> str | None:
        graph = self._reduced.graph
        if self._is_foreign:
            return "Bambi reports other variables than it samples"
        if graph.changes:
            return "they lack the variables that were imputed or brought back here"
        if rescaled := graph.statement.rescaled:
            return f"pm.sample leaves out the constant of {listing(rescaled)}"
        chosen = dict.fromkeys(graph.owners[graph.is_choice].tolist())
        return f"{listing(chosen)} is summed by branch" if chosen else None

    def _with_prior_mass(
        self, method: str, options: Options, rng: np.random.Generator, supplied: Draws | None
    ) -> tuple[Run, PriorMass]:
        own = options.with_time(0.8 if self.suspects else 1)
        main = integrate(self._posterior, method, own, rng, supplied)
        suspects, improper, notes = dict(self.suspects), list(self.improper), []
        while True:
            try:
                mass = measure(
                    self._reduced.graph,
                    suspects,
                    improper,
                    main.draws.flat,
                    lambda density: integrate(density, method, options, rng),
                )
            except Improper as error:
                if not self.allow_improper and self.fractions is None:
                    raise _improper_prior(error.names, self.graph) from None
                if not self._is_shared:
                    notes.append(_arbitrary_constant(error.names))
                improper += error.names
                # With no name to take off the list, trying again would not end.
                is_named = not suspects.keys().isdisjoint(error.names)
                suspects = {n: c for n, c in suspects.items() if is_named and n not in error.names}
            else:
                return main, replace(mass, notes=notes + mass.notes)

    def _suspects(self) -> dict[str, Cause]:
        statement = self.graph.statement
        found = suspect_priors(statement, self.graph.written_terms)
        if self.fractions is None:
            return found
        # A fraction cancels a constant, but not a point mass, or a mass that moves with a parent.
        return {
            name: cause
            for name, cause in found.items()
            if cause is Cause.UNKNOWN or (cause is Cause.TRANSFORM and parents_of(statement, name))
        }

    def _notes(self) -> list[str]:
        statement, terms = self.graph.statement, self.graph.written_terms
        notes = model_notes(statement, terms, has_cut_prior=self._prior is not None)
        notes += self.graph.changes + self._foreign_notes + self._reduced.notes
        potentials = [v.name for v in self._trained.potentials]
        if self.fractions and (whole := [n for n in potentials if n not in self.fractions]):
            notes.append(f"The fraction was not applied to {listing(whole)}; name it to do so.")
        if self.improper and self.fractions is None and not self._is_shared:
            notes.append(_arbitrary_constant(self.improper))
        return notes

    def _refuse_unused(self) -> None:
        for name in self.improper:
            others = [term for n, term in self.graph.terms.items() if n != name]
            if not depends_on(others, [self.graph.coordinate(name)]):
                raise Improper([name])


def _check_size(graph: ModelGraph) -> None:
    names, sizes = np.unique(graph.owners[~graph.is_choice], return_counts=True)
    if sizes.sum() > MOST_PARAMETERS:
        raise InputError(
            f"The model has {sizes.sum():,} continuous parameters, {sizes.max():,} of them in "
            f"{str(names[sizes.argmax()])!r}, and the limit is {MOST_PARAMETERS:,}. Integrate some "
            "out in the model, or split it into independent parts and add their log evidences."
        )
    if (size := sum(value.size for value in graph.observations().values())) > MOST_OBSERVATIONS:
        raise InputError(
            f"The model has {size:,} observed values, and the limit is {MOST_OBSERVATIONS:,}. "
            "Gather equal rows into counts, as a binomial likelihood does."
        )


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
    fractions = {name: _checked(graph, name, value) for name, value in fraction.items()}
    for rv in filter(graph.statement.is_joint, graph.observed):
        sharing = [v for v in rv.owner.outputs if v in graph.free or v in graph.observed]
        if not all(np.array_equal(fractions[rv.name], fractions.get(v.name, 1)) for v in sharing):
            raise InputError(
                f"{listing(v.name for v in sharing)} have one joint density, so a fraction cannot "
                "be applied to a part of it. Leave out any rows with missing values, and give "
                "observed variables that were marginalized together the same fraction."
            )
    return fractions


def _checked(graph: ModelGraph, name: str, value: Any) -> float | Array:
    label = f"fraction[{name!r}]"
    if np.ndim(value) == 0:
        return check_fraction(label, value)
    for entry in np.unique(value):
        check_fraction(f"An entry of {label}", entry)
    if np.shape(value) != (shape := graph.shape_of(name)):
        raise InputError(f"{label} has shape {np.shape(value)}. Give one number, or {shape}.")
    return np.asarray(value, dtype=float)


def _improper_prior(names: list[str], graph: ModelGraph) -> InputError:
    if parted := [rv.name for rv in graph.statement.disconnected if rv.name in names]:
        return InputError(
            f"The prior of {listing(parted)} is improper: its sites fall into parts that W does "
            "not connect, and one sum cannot fix the level of each. Give each part a pm.ICAR of "
            "its own, and a lone site a pm.Normal; or, if every model compared shares that prior, "
            "pass allow_improper=True."
        )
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
