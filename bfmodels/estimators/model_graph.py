"""A snapshot of a PyMC model: its unconstrained coordinates and the terms of its log density."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.initial_point import make_initial_point_expression
from pymc.logprob.transforms import CircularTransform
from pytensor.compile.sharedvalue import SharedVariable
from pytensor.graph.traversal import ancestors
from pytensor.tensor.random.op import RandomVariable

from bfmodels._errors import InputError, listing
from bfmodels._types import Array, Tensor
from bfmodels.estimators import patterns
from bfmodels.estimators.graph.batching import Batched, batched, stabilised
from bfmodels.estimators.graph.translate import evaluate

# For each term of the log density that takes part, the power to which it is raised.
Powers = Mapping[str, float | Array]


class ModelGraph:
    """Points are columns: a row for each unconstrained coordinate, then rows for `inputs`.

    `inputs` names `pm.Data` variables that vary from point to point. All other data are copied, so
    a later `pm.set_data` cannot change a result.
    """

    def __init__(self, model: Any, inputs: Sequence[str] = ()) -> None:
        check_model(model)
        self.model = model
        self.free, self.observed = list(model.free_RVs), list(model.observed_RVs)
        self.potentials, self.deterministics = list(model.potentials), list(model.deterministics)
        self.variables = [*self.free, *self.observed, *self.potentials]
        self.terms = dict(zip((v.name for v in self.variables), self._terms(), strict=True))
        roots = [*model.named_vars.values(), *model.dim_lengths.values(), *self.terms.values()]
        self.data = {
            variable: variable.get_value(borrow=False)
            for variable in ancestors(roots)
            if isinstance(variable, SharedVariable) and isinstance(variable.type, pt.TensorType)
        }
        self.coords = dict(model.coords)
        starts = self._support_points()
        self.layout = {
            model.rvs_to_values[rv]: start.shape
            for rv, start in zip(self.free, starts, strict=True)
        }
        self.start = np.concatenate([np.zeros(0), *(start.ravel() for start in starts)])
        self.dimension = self.start.size
        # For each coordinate: its variable's name, and whether a transform stands behind it.
        sizes = [start.size for start in starts]
        self.owners = np.repeat([rv.name for rv in self.free], sizes)
        transforms = [model.rvs_to_transforms[rv] is not None for rv in self.free]
        self.is_transformed = np.repeat(transforms, sizes).astype(bool)
        self._input_values = np.zeros(0)
        for name in inputs:
            value = self.data.pop(model[name])
            self.layout[model[name]] = value.shape
            self._input_values = np.append(self._input_values, value)

    def _terms(self) -> list[Tensor]:
        if not self.variables:
            return []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            terms = self.model.logp(vars=self.variables, sum=False)
        if any(v.owner and isinstance(v.owner.op, RandomVariable) for v in ancestors(terms)):
            raise InputError(
                "The model's log density is itself random, as with pm.Minibatch or pm.Simulator, "
                "so it has no evidence to estimate. Use the full data and an explicit likelihood."
            )
        for i, rv in enumerate(self.free):
            if isinstance(self.model.rvs_to_transforms[rv], CircularTransform):
                # The density repeats along the line; one turn holds all its mass.
                angle = self.model.rvs_to_values[rv]
                terms[i] = pt.switch(abs(angle) <= np.pi, terms[i], -np.inf)
        return stabilised(terms)

    def _support_points(self) -> list[Array]:
        if not self.free:
            return []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            expressions = make_initial_point_expression(
                free_rvs=self.free,
                rvs_to_transforms=self.model.rvs_to_transforms,
                initval_strategies={},
                return_transformed=True,
            )
            values = evaluate(expressions, {**self.data, **fresh_generators(expressions, 0)})
        return [np.where(np.isfinite(value), value, 0.0) for value in values]

    @cached_property
    def probes(self) -> Array:
        """A few points near the support point and the origin, at which programs are checked."""
        jitter = np.random.default_rng(0).normal(size=(self.dimension, 8)) * 0.3
        points = jitter + self.start[:, None] * (np.arange(8) % 2)
        return np.vstack([points, np.repeat(self._input_values[:, None], 8, axis=1)])

    @property
    def prior_names(self) -> list[str]:
        return [rv.name for rv in self.free]

    @cached_property
    def prior_program(self) -> Batched:
        """Each free variable's own log density."""
        return self.compile([self.terms[name].sum() for name in self.prior_names])

    @cached_property
    def group_effects(self) -> dict[str, Batched]:
        return {n: self.compile(t) for n, t in patterns.centred_effects(self.model).items()}

    @cached_property
    def offset_spreads(self) -> dict[str, Batched]:
        return {n: self.compile(t) for n, t in patterns.offset_spreads(self.model).items()}

    def compile(self, outputs: Sequence[Tensor]) -> Batched:
        return batched(outputs, self.layout, self.data, self.probes)

    def log_density(self, powers: Powers) -> Tensor:
        terms = [
            (self.terms[name] * np.asarray(power, float)).sum() for name, power in powers.items()
        ]
        return pt.add(pt.constant(0.0, dtype="float64"), *terms) if terms else pt.constant(0.0)

    def whole(self) -> dict[str, float | Array]:
        return dict.fromkeys(self.terms, 1.0)

    def shape_of(self, name: str) -> tuple[int, ...]:
        """The shape of a term of the log density."""
        return self.compile([self.terms[name]])(self.probes[:, :1])[0].shape[:-1]

    def observations(self) -> dict[str, Array]:
        return observations_of(self.model, self.data)


def observations_of(model: Any, data: Mapping[Tensor, Array] | None = None) -> dict[str, Array]:
    values = evaluate([model.rvs_to_values[rv] for rv in model.observed_RVs], data or {})
    return {rv.name: np.asarray(v) for rv, v in zip(model.observed_RVs, values, strict=True)}


def check_model(model: Any) -> None:
    if not isinstance(model, pm.Model):
        raise InputError(
            f"Expected a pm.Model, but got {type(model).__name__}. For a study, use "
            "bf.compare(study), or study.model(name) for one hypothesis."
        )
    if discrete := [rv.name for rv in model.free_RVs if not rv.dtype.startswith("float")]:
        raise InputError(
            f"The model has discrete parameters: {listing(discrete)}. The estimators need "
            "continuous ones. Sum them out, as pm.Mixture does, or leave out missing counts."
        )


def fresh_generators(outputs: Iterable[Tensor], seed: int) -> dict[Tensor, Any]:
    """Stand-ins for a graph's random generators, so that the model's own are never advanced."""
    shared = [v for v in ancestors(list(outputs)) if isinstance(v, SharedVariable)]
    generators = [v for v in shared if not isinstance(v.type, pt.TensorType)]
    return dict(zip(generators, np.random.default_rng(seed).spawn(len(generators)), strict=True))
