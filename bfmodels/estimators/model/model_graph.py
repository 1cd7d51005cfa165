"""A snapshot of a PyMC model: its unconstrained coordinates and the terms of its log density."""

import copy
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RandomVariable

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model import patterns
from bfmodels.estimators.model.foreign import as_pymc
from bfmodels.estimators.model.graph.batching import Batched, batched, stabilised
from bfmodels.estimators.model.graph.interpreter import Interpreter
from bfmodels.estimators.model.graph.rebuild import (
    depends_on,
    made_by,
    without_gamma_noise,
)
from bfmodels.estimators.model.graph.translate import evaluate
from bfmodels.estimators.model.terms.masses import parents_of
from bfmodels.estimators.model.terms.rewriting import rewritten
from bfmodels.estimators.model.terms.statement import Statement
from bfmodels.estimators.model.terms.supports import values_within

# For each term of the log density that takes part, the power to which it is raised.
Powers = Mapping[str, float | Array]
_PROBES, _JITTER = 8, 0.3  # judgements: how many probes, and their standard deviation


class ModelGraph:
    """A model's terms as functions of points, and what each row of a point stands for.

    Points are columns: a row for each coordinate, then each choice of branch, then `inputs`.
    `inputs` names `pm.Data` variables that vary from point to point. All other data are copied, so
    a later `pm.set_data` cannot change a result. `changes` are the notes on a rewritten model.
    """

    def __init__(self, model: Any, inputs: Sequence[str] = ()) -> None:
        self.given = check_model(model)
        model, self.changes = rewritten(self.given)
        self.statement = statement = Statement(model)
        self.model = model = statement.model
        self.free, self.observed = statement.free, list(model.observed_RVs)
        self.potentials, self.deterministics = list(model.potentials), list(model.deterministics)
        variables = [*self.free, *self.observed, *self.potentials]
        names = [v.name for v in variables]
        self.written_terms = dict(zip(names, statement.terms(variables), strict=True))
        _refuse_random(self.written_terms)
        stable = stabilised(list(self.written_terms.values()))
        stable = without_gamma_noise(stable, map(statement.coordinate, self.free))
        self.terms = dict(zip(names, stable, strict=True))
        roots = [*model.named_vars.values(), *model.dim_lengths.values(), *self.terms.values()]
        self.data = {
            variable: variable.get_value(borrow=False)
            for variable in ancestors(roots)
            if isinstance(variable, SharedVariable) and isinstance(variable.type, pt.TensorType)
        }
        self.coords = dict(model.coords)
        self._lay_out()
        self._input_values = np.zeros(0)
        for name in inputs:
            value = self.data.pop(model[name])
            self.layout[model[name]] = value.shape
            self._input_values = np.append(self._input_values, value)

    def _lay_out(self) -> None:
        statement, model = self.statement, self.model
        owned = [(rv.name, statement.coordinate(rv)) for rv in self.free]
        owned += [(name, split.choice) for name, split in statement.splits.items()]
        starts = [statement.starts[variable] for _, variable in owned]
        self.layout = {variable: statement.starts[variable].shape for _, variable in owned}
        self.start = np.concatenate([np.zeros(0), *(start.ravel() for start in starts)])
        self.dimension = self.start.size
        # For each row: its variable's name, whether it is a choice, and whether it is transformed.
        sizes = [start.size for start in starts]
        self.owners = np.repeat(np.array([name for name, _ in owned], dtype=str), sizes)
        self.is_choice = np.arange(self.dimension) >= sum(sizes[: len(self.free)])
        self.is_choice |= np.isin(self.owners, list(statement.ranges))
        transformed = [rv.name for rv in self.free if model.rvs_to_transforms[rv] is not None]
        self.is_transformed = np.isin(self.owners, transformed)
        # For each choice, the values that it can take.
        ranges = [statement.ranges[name] for name in self.prior_names if name in statement.ranges]
        self.options: list[Sequence[int]] = [*values_within(ranges)]
        self.options += [each for split in statement.splits.values() for each in split.options]

    def restated(self, terms: dict[str, Tensor]) -> "ModelGraph":
        """A copy with these terms. A variable that has none among them loses its rows."""
        other = copy.copy(self)
        other.terms = other.written_terms = terms
        other.free = [rv for rv in self.free if rv.name in terms]
        other._lay_out()
        return other

    def __getstate__(self) -> dict[str, Any]:
        """The attributes but for the cached properties, which are made again on demand."""
        return {name: value for name, value in vars(self).items() if not hasattr(ModelGraph, name)}

    @cached_property
    def probes(self) -> Array:
        """A few points near the support point and the origin, at which programs are checked."""
        jitter = np.random.default_rng(0).normal(size=(self.dimension, _PROBES)) * _JITTER
        points = jitter + self.start[:, None] * (np.arange(_PROBES) % 2)
        points[self.is_choice] = self.start[self.is_choice, None]
        return np.vstack([points, np.repeat(self._input_values[:, None], _PROBES, axis=1)])

    @property
    def is_as_given(self) -> bool:
        """Whether a sampler of the user's model meets this log density, up to a constant."""
        statement, theirs = self.statement, self.given.rvs_to_transforms
        is_moved = any(self.model.rvs_to_transforms[rv] is not theirs.get(rv) for rv in self.free)
        is_changed = statement.left_out or self.is_choice.any() or statement.notes
        has_parents = any(parents_of(statement, name) for name in statement.log_kept)
        return not (is_moved or is_changed or has_parents)

    @property
    def prior_names(self) -> list[str]:
        return [rv.name for rv in self.free]

    @cached_property
    def prior_program(self) -> Batched:
        """Each free variable's own log density."""
        return self.compile([self.terms[name].sum() for name in self.prior_names])

    @cached_property
    def group_effects(self) -> dict[str, Batched]:
        return self._compile_each(patterns.centred_effects(self.statement))

    @cached_property
    def offset_spreads(self) -> dict[str, Batched]:
        return self._compile_each(patterns.offset_spreads(self.statement))

    @property
    def has_hierarchy(self) -> bool:
        return bool(self.group_effects or self.offset_spreads)

    def _compile_each(self, found: Mapping[str, list[Tensor]]) -> dict[str, Batched]:
        """A program for each entry, except those that need a variable which was summed out."""
        gone = set(map(self.statement.coordinate, self.statement.free)) - set(self.layout)
        return {n: self.compile(t) for n, t in found.items() if not depends_on(t, gone)}

    def interpreter(self, outputs: Sequence[Tensor]) -> Interpreter:
        return Interpreter(outputs, self.layout, self.data)

    def compile(self, outputs: Sequence[Tensor]) -> Batched:
        return batched(self.interpreter(outputs), self.probes)

    def coordinate(self, name: str) -> Tensor:
        """The input of the terms that holds this free variable's coordinates."""
        return self.statement.coordinate(self.model[name])

    def rows_of(self, name: str) -> Array:
        return np.flatnonzero(self.owners == name)

    def log_density(self, powers: Powers) -> Tensor:
        """The sum of the named terms, each times its power."""
        sums = [(self.terms[n] * np.asarray(power, float)).sum() for n, power in powers.items()]
        return pt.add(pt.constant(0.0, dtype="float64"), *sums) if sums else pt.constant(0.0)

    def whole(self) -> dict[str, float | Array]:
        """The powers that give the unnormalised posterior: one for every term."""
        return dict.fromkeys(self.terms, 1.0)

    def shape_of(self, name: str) -> tuple[int, ...]:
        """The shape of a term of the log density."""
        return np.shape(self.interpreter([self.terms[name]])(self.probes[:, 0])[0])

    def observations(self) -> dict[str, Array]:
        return _observations(self.model, self.data)


def observations_of(model: Any) -> dict[str, Array]:
    return _observations(rewritten(model)[0], {})


def _observations(model: Any, data: Mapping[Tensor, Array]) -> dict[str, Array]:
    values = evaluate([model.rvs_to_values[rv] for rv in model.observed_RVs], data)
    return {rv.name: np.asarray(v) for rv, v in zip(model.observed_RVs, values, strict=True)}


def check_model(model: Any) -> Any:
    """Return the PyMC model, given it or a Bambi model. Refuse anything else, and minibatches."""
    model = as_pymc(model)
    if not isinstance(model, pm.Model):
        raise InputError(
            f"Expected a pm.Model or a Bambi model, but got {type(model).__name__}. For a study, "
            "use bf.compare(study), or study.model(name) for one hypothesis."
        )
    graphs = [[v, model.rvs_to_values.get(v, v)] for v in model.basic_RVs + model.potentials]
    if batches := [own[0].name for own in graphs if made_by(["MinibatchOp"], own)]:
        raise InputError(
            f"{listing(batches)} sees a random pm.Minibatch of the data, so any number would be "
            "that of one batch, not the evidence. Pass the full data, without total_size."
        )
    return model


def _refuse_random(terms: Mapping[str, Tensor]) -> None:
    def is_random(term: Tensor) -> bool:
        ops = (v.owner.op for v in ancestors([term]) if v.owner)
        return any(isinstance(op, RandomVariable | pm.SymbolicRandomVariable) for op in ops)

    if names := [name for name, term in terms.items() if is_random(term)]:
        raise InputError(
            f"The log density of {listing(names)} is itself random, as with pm.Simulator, so the "
            "model has no evidence to estimate. Write an explicit likelihood."
        )
