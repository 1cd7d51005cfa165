"""The terms of a model's log density: PyMC's own, restated where its evidence needs that."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.transforms import ChainedTransform, Interval
from pymc.initial_point import make_initial_point_expression
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors

from bfmodels.common.errors import InputError, listing
from bfmodels.common.quiet import quietly
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.booleans import counts_booleans, with_explicit_casts
from bfmodels.estimators.model.graph.rebuild import op_name
from bfmodels.estimators.model.graph.translate import evaluate, fresh_generators
from bfmodels.estimators.model.terms import kinds, transforms
from bfmodels.estimators.model.terms.branches import NotSummable, branches_of
from bfmodels.estimators.model.terms.confinement import log_kept
from bfmodels.estimators.model.terms.densities import MENDED, log_density
from bfmodels.estimators.model.terms.kinds import Kind, Reach
from bfmodels.estimators.model.terms.observed import observed_term
from bfmodels.estimators.model.terms.splits import Split, contrasts, split
from bfmodels.estimators.model.terms.supports import value_range
from bfmodels.estimators.options import MOST_DIMENSIONS

# Each choice of branches is an integral of its own.
_MOST_CHOICES = 1024
_MOST_CHOICES_BY_NUTS = 32
_MOST_COMPONENTS = 12
_APART = 2.0  # nats: a scale seven times another's, or a mean two deviations away


class Statement:
    """`model` is a view of the user's, with the same variables but transforms of its own.

    `confined` names the priors that a user's transform cuts, and `log_kept` has the mass that is
    left, where a formula gives it. `left_out` are the variables that integrate to one unseen.
    `ranges` has the least and greatest values of each discrete variable's elements.
    """

    def __init__(self, given: Any) -> None:
        self.model = model = _view(given)
        self.distributions = {
            rv: kinds.distributions_in(rv, model.basic_RVs) for rv in model.basic_RVs
        }
        self.confined = [rv for rv in model.free_RVs if self._choose_transform(rv)]
        self.left_out = [rv for rv in model.free_RVs if self._integrates_out(rv)]
        self.free = [rv for rv in model.free_RVs if rv not in self.left_out]
        self.notes: list[str] = []
        self.splits: dict[str, Split] = {}
        self._substitutes: dict[Tensor, Tensor] = {}
        values = [model.rvs_to_values[rv] for rv in self.free]
        self.starts = dict(zip(values, self._support_points(), strict=True))
        self._discrete: dict[str, Tensor] = {}
        self.ranges: dict[str, tuple[Array, Array]] = {}
        size = sum(x.size for v, x in self.starts.items() if v.dtype.startswith("float"))
        is_large = size > MOST_DIMENSIONS
        for rv in self.free:
            if not rv.dtype.startswith("float"):
                self._as_choice(rv)
        self._most_choices = _MOST_CHOICES_BY_NUTS if is_large else _MOST_CHOICES
        # Point masses first: they must be summed, and may use up the limit.
        for rv in self.free:
            if self._has_atoms(rv):
                self._split_atoms(rv)
        for rv in self.free:
            if op_name(rv) == "MixtureRV" and rv.name not in {*self.splits, *self._discrete}:
                self._split_components(rv)
        for name in self._discrete:
            self.ranges[name] = value_range(self, model[name])
        self.confined = [rv for rv in self.confined if rv.name not in self.splits]
        self.log_kept: dict[str, Tensor] = {}
        for rv in self.confined:
            kept = log_kept(
                self.given_parents(rv), model.rvs_to_transforms[rv], self.coordinate(rv)
            )
            if kept is not None:
                self.log_kept[rv.name] = kept

    @property
    def misstated(self) -> list[str]:
        """The variables whose density in PyMC has a point mass or lacks a constant."""
        return [
            rv.name
            for rv, parts in self.distributions.items()
            if Kind.KNOWN_CONSTANT in map(kinds.kind_of, parts)
            or (rv in self.model.free_RVs and self._has_atoms(rv))
        ]

    def coordinate(self, rv: Tensor) -> Tensor:
        own = self.splits.get(rv.name)
        return own.coordinate if own else self._discrete.get(rv.name, self.model.rvs_to_values[rv])

    def in_coordinates(self, tensors: Sequence[Tensor]) -> list[Tensor]:
        """With each variable written in terms of the coordinates."""
        return self._substituted(self.model.replace_rvs_by_values(list(tensors)))

    def given_parents(self, rv: Tensor) -> Tensor:
        """The variable's distribution, as a function of the coordinates."""
        inputs = self.in_coordinates(rv.owner.inputs)
        return rv.owner.clone_with_new_inputs(inputs).outputs[rv.index]

    def at_start(self, tensors: list[Tensor]) -> list[Array]:
        tensors = self._substituted([pt.as_tensor_variable(t) for t in tensors])
        return evaluate(tensors, {**self.starts, **fresh_generators(tensors, 0)})

    def terms(self, variables: Sequence[Tensor], jacobian: bool = True) -> list[Tensor]:
        try:
            with quietly():
                own = {v: self._own_term(v, jacobian) for v in variables if v in self.distributions}
                rest = [v for v in variables if own.get(v) is None]
                theirs = self.model.logp(vars=rest, sum=False, jacobian=jacobian) if rest else []
        except RuntimeError as error:  # which NotImplementedError is, too
            raise InputError(
                f"PyMC cannot give this model's log density ({error}). Mend the model until "
                "model.logp() works."
            ) from error
        own |= zip(rest, theirs, strict=True)
        for v in variables:
            if v.name in self.log_kept:
                own[v] = own[v] - self.log_kept[v.name] / own[v].size
        return self._with_fixed_shapes(self._substituted([own[v] for v in variables]))

    def _with_fixed_shapes(self, terms: list[Tensor]) -> list[Tensor]:
        """A term may ask for the shape of a distribution, which would draw from it."""
        if not any(map(kinds.is_dist, ancestors(terms))):
            return terms
        shapes = [
            v
            for v in ancestors(terms)
            if op_name(v) in ("Shape", "Shape_i") and any(map(kinds.is_dist, ancestors([v])))
        ]
        values = zip(shapes, self.at_start(shapes), strict=True)
        fixed = {v: v.type.filter_variable(pt.constant(x, dtype=v.dtype)) for v, x in values}
        return graph_replace(terms, fixed, strict=False)

    def _substituted(self, tensors: list[Tensor]) -> list[Tensor]:
        # A split variable's value may hold an earlier one's.
        while self._substitutes and self._substitutes.keys() & ancestors(tensors):
            tensors = graph_replace(tensors, self._substitutes, strict=False)
        return with_explicit_casts(tensors)

    def _own_term(self, rv: Tensor, jacobian: bool) -> Tensor:
        """None where PyMC's own will do."""
        if own := self.splits.get(rv.name):
            return own.log_density + own.log_jacobian if jacobian else own.log_density
        is_mended = any(op_name(part) in MENDED for part in self.distributions[rv])
        is_mended |= counts_booleans(rv.owner.inputs, self.model.basic_RVs)
        if rv not in self.free:
            return observed_term(self, rv, is_mended or self._has_atoms(rv))
        transform = self.model.rvs_to_transforms[rv]
        if not is_mended or op_name(rv) == "PartialObservedRV":
            return None
        dist, [value] = self.given_parents(rv), self.in_coordinates([rv])
        term = log_density(dist, value)
        if transform is None or not jacobian:
            return term
        log_jacobian = transform.log_jac_det(self.coordinate(rv), *dist.owner.inputs)
        return term.sum() + log_jacobian.sum()

    def _has_atoms(self, rv: Tensor) -> bool:
        is_continuous = rv.dtype.startswith("float")
        return is_continuous and Kind.ATOMS in map(kinds.kind_of, self.distributions[rv])

    def _choose_transform(self, rv: Tensor) -> bool:
        """Returns whether the user's transform may cut the prior."""
        given = self.model.rvs_to_transforms[rv]
        steps = kinds.steps_of(given)
        # A circle is a sampler's aid: one turn holds all the mass.
        kept = [step for step in steps if kinds.reach_of(step) is not Reach.CIRCLE]
        if kept != steps and not kept and op_name(rv) != "VonMisesRV":
            self._set_transform(rv, Interval(-np.pi, np.pi))
            return True
        if not kept or (len(kept) == 1 and transforms.is_default(kept[0], rv)):
            self._set_transform(rv, transforms.spanning_transform(rv))
            return False
        if kept != steps:
            self._set_transform(rv, ChainedTransform(kept))
        return True

    def _set_transform(self, rv: Tensor, transform: Any) -> None:
        given = self.model.rvs_to_transforms[rv]
        if given is None or transform is None:
            if given is transform:
                return
        elif transforms.is_default(transform, rv) and transforms.is_default(given, rv):
            return
        value = rv if transform is None else transform.forward(rv, *rv.owner.inputs)
        self.model.rvs_to_transforms[rv] = transform
        self.model.rvs_to_values[rv] = value.type(name=f"{rv.name}_free")

    def _integrates_out(self, rv: Tensor) -> bool:
        """Imputed values and point masses that nothing depends on need no integral."""
        model = self.model
        is_imputed = rv.name.removesuffix("_unobserved") + "_observed" in model.named_vars
        is_whole = all(
            kinds.kind_of(part) in (Kind.NORMALISED, Kind.ATOMS) for part in self.distributions[rv]
        )
        is_joint = op_name(rv) == "PartialObservedRV" and rv.owner.op.ndim_supp > 0
        if not (is_imputed or self._has_atoms(rv)) or not is_whole or is_joint:
            return False
        used = [x for v in model.basic_RVs for x in v.owner.inputs] + model.potentials
        return rv not in self.confined and rv not in ancestors(used)

    def _support_points(self) -> list[Array]:
        if not self.free:
            return []
        with quietly():
            expressions = make_initial_point_expression(
                free_rvs=self.free,
                rvs_to_transforms=self.model.rvs_to_transforms,
                initval_strategies={},
                return_transformed=True,
            )
            values = evaluate(expressions, fresh_generators(expressions, 0))
        return [np.where(np.isfinite(value), value, 0.0) for value in values]

    def _as_choice(self, rv: Tensor) -> None:
        """Points are floats, so a discrete variable's coordinate holds its value as one."""
        value = self.model.rvs_to_values[rv]
        start = self.starts[value].astype(float)
        own = self._discrete[rv.name] = pt.tensor(rv.name, dtype="float64", shape=start.shape)
        self._substitutes[value] = value.type.filter_variable(own.astype(value.dtype))
        self.starts[own] = start

    def _split_atoms(self, rv: Tensor) -> None:
        dist = self.given_parents(rv)
        try:
            branches = branches_of(dist, self.at_start)
        except (NotSummable, NotImplementedError):
            raise InputError(
                f"The prior of {rv.name!r} has point masses that cannot be summed over. Give each "
                "a scalar pm.Mixture, pm.Censored or hurdle variable of its own, and a fixed value "
                "no distribution at all."
            ) from None
        if rv in self.confined and not self._reaches(rv, dist, branches):
            raise InputError(
                f"The transform of {rv.name!r} cuts a prior that has point masses. Leave the "
                "transform out, and truncate the continuous part with pm.Truncated."
            )
        self._split(rv, branches)
        if self._choices() > self._most_choices:
            raise InputError(
                f"The point masses of {listing(self.splits)} combine in more than "
                f"{self._most_choices:,} ways, too many to sum over in a model of this size. Give "
                "fewer elements a point mass."
            )

    def _split_components(self, rv: Tensor) -> None:
        """A continuous mixture is summed too, if one component could hide another."""
        if rv in self.confined or rv.owner.op.ndim_supp:
            return
        branches = branches_of(self.given_parents(rv), self.at_start)
        size = self.starts[self.coordinate(rv)].size
        choices = self._choices() * len(branches) ** min(size, 64)
        if choices <= self._most_choices and len(branches) <= _MOST_COMPONENTS:
            overall, in_scale = contrasts(branches, self.at_start)
            # The search for modes copes with many that lie apart, but not with many nested spikes.
            if (overall if choices <= self._most_choices / 8 else in_scale) > _APART:
                self._split(rv, branches)

    def _reaches(self, rv: Tensor, dist: Tensor, branches: list[Any]) -> bool:
        reached = transforms.reached_interval(self.model.rvs_to_transforms[rv], dist)
        if reached is None:
            return False
        low, high = self.at_start(list(reached))
        ends = [self.at_start(list(branch.bounds)) for branch in branches]
        return all(np.all((a >= low) & (b <= high) & (b > low) & (a < high)) for a, b in ends)

    def _split(self, rv: Tensor, branches: list[Any]) -> None:
        # Earlier splits may hold this variable's old coordinate; they follow it to the new one.
        old, transform = self.coordinate(rv), self.model.rvs_to_transforms[rv]
        start = self.starts[old]
        own = self.splits[rv.name] = split(rv.name, branches, start.shape, self.at_start)
        self._set_transform(rv, None)
        self._substitutes[self.model.rvs_to_values[rv]] = rv.type.filter_variable(
            own.value.astype(rv.dtype)
        )
        if transform is not None:
            unconstrained = transform.forward(own.value, *self.given_parents(rv).owner.inputs)
            self._substitutes[old] = old.type.filter_variable(unconstrained)
        first = np.reshape([options[0] for options in own.options], start.shape)
        self.starts |= {own.coordinate: np.zeros(start.shape), own.choice: first.astype(float)}

    def _choices(self) -> int:
        return math.prod(len(each) for own in self.splits.values() for each in own.options)


def _view(model: Any) -> Any:
    view = object.__new__(type(model))
    view.__dict__.update(
        vars(model),
        rvs_to_values=dict(model.rvs_to_values),
        rvs_to_transforms=dict(model.rvs_to_transforms),
    )
    return view
