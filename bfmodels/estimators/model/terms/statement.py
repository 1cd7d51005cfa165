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
from bfmodels.common.threads import building_models
from bfmodels.common.types import Array, Tensor
from bfmodels.estimators.model.graph.booleans import counts_booleans, with_explicit_casts
from bfmodels.estimators.model.graph.rebuild import SHAPES, depends_on, made_by, op_name
from bfmodels.estimators.model.graph.translate import evaluate
from bfmodels.estimators.model.terms import fields, kinds, transforms
from bfmodels.estimators.model.terms.branches import (
    NotSummable,
    Split,
    branches_of,
    contrasts,
    split,
)
from bfmodels.estimators.model.terms.densities import MENDED, log_density
from bfmodels.estimators.model.terms.kinds import Kind, Reach
from bfmodels.estimators.model.terms.observed import is_composition, is_used, observed_term
from bfmodels.estimators.model.terms.supports import value_range
from bfmodels.estimators.options import MOST_DIMENSIONS

# Judgements of what is affordable, since each choice of branches is an integral of its own.
_MOST_CHOICES, _MOST_CHOICES_BY_NUTS = 1024, 32
_FEW_CHOICES_SHARE = 1 / 8  # of that limit: up to here, components are split for their places too
_MOST_COMPONENTS = 12
_APART = 2.0  # nats, a judgement: a scale seven times another's, or a mean two deviations away


class Statement:
    """Reads a model, and gives the terms of its log density as functions of its coordinates.

    `model` is a view of the user's, with the same variables but transforms of its own. `confined`
    are the priors that a user's transform cuts, and `log_kept` has the mass that is left, where a
    formula gives it. `left_out` are the variables that integrate to one and affect nothing.
    `ranges` has the least and greatest values of each discrete variable's elements.
    """

    def __init__(self, given: Any) -> None:
        self.model = model = view_of(given)
        named = model.basic_RVs
        self.distributions = {rv: kinds.distributions_in(rv, named) for rv in named}
        self.kinds = {rv: set(map(kinds.kind_of, own)) for rv, own in self.distributions.items()}
        self.disconnected = [rv for rv in named if self._is_disconnected(rv)]
        for rv in self.disconnected:
            self.kinds[rv] = self.kinds[rv] - {Kind.KNOWN_CONSTANT} | {Kind.IMPROPER}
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
        self._most_choices = _MOST_CHOICES_BY_NUTS if size > MOST_DIMENSIONS else _MOST_CHOICES
        for rv in self.free:
            if not rv.dtype.startswith("float"):
                self._as_choice(rv)
        # Point masses first: they must be summed, and may use up the limit.
        for rv in filter(self._has_atoms, self.free):
            self._split_atoms(rv)
        for rv in self.free:
            if op_name(rv) == "MixtureRV" and rv.name not in {*self.splits, *self._discrete}:
                self._split_components(rv)
        for name in self._discrete:
            self.ranges[name] = value_range(self, model[name])
        self.confined = [rv for rv in self.confined if rv.name not in self.splits]
        self.log_kept: dict[str, Tensor] = {}
        for rv in self.confined:
            dist, transform = self.given_parents(rv), model.rvs_to_transforms[rv]
            if (kept := transforms.log_kept(dist, transform, self.coordinate(rv))) is not None:
                self.log_kept[rv.name] = kept

    @property
    def misstated(self) -> list[str]:
        """The variables whose density in PyMC has a point mass or lacks a constant."""
        atoms = [rv.name for rv in self.model.free_RVs if self._has_atoms(rv)]
        return atoms + self.names_with(Kind.KNOWN_CONSTANT, self.model.basic_RVs)

    def names_with(self, kind: Kind, variables: Sequence[Tensor]) -> list[str]:
        """The names of those variables that are, or are built on, a distribution of this kind."""
        return [rv.name for rv in variables if kind in self.kinds[rv]]

    def lacks_constant(self, rv: Tensor, term: Tensor) -> bool:
        """Whether the variable's term is without a constant that PyMC is known to leave out."""
        needed = [d for d in self.distributions[rv] if kinds.kind_of(d) is Kind.KNOWN_CONSTANT]
        return bool(needed) and fields.constants_in(term) < len(needed)

    @property
    def rescaled(self) -> list[str]:
        """The variables with an ICAR whose sigma is a parameter, on which its constant depends."""
        return [
            rv.name
            for rv, own in self.distributions.items()
            if rv not in self.disconnected
            and depends_on([d.owner.inputs[3] for d in own if op_name(d) == "ICARRV"], self.free)
        ]

    def is_joint(self, rv: Tensor) -> bool:
        """Whether this variable has one density together with others, and so no prior alone."""
        is_split = op_name(rv) == "PartialObservedRV" and rv.owner.op.ndim_supp == 0
        return not is_split and sum(v in self.kinds for v in rv.owner.outputs) > 1

    def coordinate(self, rv: Tensor) -> Tensor:
        own = self.splits.get(rv.name)
        return own.coordinate if own else self._discrete.get(rv.name, self.model.rvs_to_values[rv])

    def in_coordinates(self, tensors: Sequence[Tensor]) -> list[Tensor]:
        """The tensors with each of the model's variables written in terms of the coordinates."""
        return self._substituted(self.model.replace_rvs_by_values(list(tensors)))

    def given_parents(self, rv: Tensor) -> Tensor:
        """The variable's distribution, as a function of the coordinates."""
        inputs = self.in_coordinates(rv.owner.inputs)
        return rv.owner.clone_with_new_inputs(inputs).outputs[rv.index]

    def at_start(self, tensors: list[Tensor], shift: float = 0.0) -> list[Array]:
        """The tensors' values at the support point, with any `shift` of its continuous rows."""
        moved = [self.coordinate(rv) for rv in self.free if shift and rv.name not in self.ranges]
        point = self.starts | {v: self.starts[v] + shift for v in moved}
        return evaluate(self._substituted(list(map(pt.as_tensor_variable, tensors))), point)

    def terms(self, variables: Sequence[Tensor], jacobian: bool = True) -> list[Tensor]:
        """The elementwise log density of each variable or potential."""
        try:
            with quietly(), building_models:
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
        """The terms with each distribution's shape as a constant, so that nothing is drawn."""
        if not any(map(kinds.is_dist, ancestors(terms))):
            return terms
        shapes = [v for v in made_by(SHAPES, terms) if any(map(kinds.is_dist, ancestors([v])))]
        values = zip(shapes, self.at_start(shapes), strict=True)
        fixed = {v: v.type.filter_variable(pt.constant(x, dtype=v.dtype)) for v, x in values}
        return graph_replace(terms, fixed, strict=False)

    def _substituted(self, tensors: list[Tensor]) -> list[Tensor]:
        # A split variable's value may hold an earlier one's.
        while self._substitutes and depends_on(tensors, self._substitutes):
            tensors = graph_replace(tensors, self._substitutes, strict=False)
        return with_explicit_casts(tensors)

    def _own_term(self, rv: Tensor, jacobian: bool) -> Tensor:
        """The variable's term as we restate it; None where PyMC's own will do."""
        if own := self.splits.get(rv.name):
            return own.log_density + own.log_jacobian if jacobian else own.log_density
        is_mended = any(op_name(each) in MENDED for each in self.distributions[rv])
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

    def _is_disconnected(self, rv: Tensor) -> bool:
        return any(map(fields.is_disconnected, self.distributions[rv]))

    def _has_atoms(self, rv: Tensor) -> bool:
        return rv.dtype.startswith("float") and Kind.ATOMS in self.kinds[rv]

    def _choose_transform(self, rv: Tensor) -> bool:
        """Set the transform that we integrate under, and return whether it may cut the prior."""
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
        if given is None and transform is None:
            return
        if all(t is not None and transforms.is_default(t, rv) for t in (transform, given)):
            return
        value = rv if transform is None else transform.forward(rv, *rv.owner.inputs)
        self.model.rvs_to_transforms[rv] = transform
        self.model.rvs_to_values[rv] = value.type(name=f"{rv.name}_free")

    def _integrates_out(self, rv: Tensor) -> bool:
        """Whether this is an imputed value or a point mass that nothing depends on."""
        seen = rv.name.removesuffix("_unobserved") + "_observed"
        if rv.name.endswith("_unobserved") and seen in self.model.named_vars:
            is_whole = is_composition(rv) or not self.is_joint(rv)
        else:
            is_whole = self._has_atoms(rv) and self.kinds[rv] <= {Kind.NORMALISED, Kind.ATOMS}
        return is_whole and rv not in self.confined and not is_used(self.model, rv)

    def _support_points(self) -> list[Array]:
        if not self.free:
            return []
        given = {rv: self._typical(rv) for rv in self.free if op_name(rv) == "PartialObservedRV"}
        for rv in self.free:
            # pymc-extras 0.10 fails to find a start for several chains at once.
            if op_name(rv) == "DiscreteMarkovChainRV" and rv.ndim > 1:
                given[rv] = np.zeros(evaluate([rv.shape], {})[0], rv.dtype)
        with quietly():
            try:
                expressions = make_initial_point_expression(
                    free_rvs=self.free,
                    rvs_to_transforms=self.model.rvs_to_transforms,
                    initval_strategies=given,
                    return_transformed=True,
                )
            except TypeError as error:
                raise InputError(f"PyMC finds no first point for this model. {error}") from error
            values = evaluate(expressions, {})
        return [np.where(np.isfinite(value), value, 0.0) for value in values]

    def _typical(self, rv: Tensor) -> Array | None:
        """A start for the imputed values of a hand-written density, whose support is unknown."""
        seen = self.model.rvs_to_values[rv.owner.outputs[0]]
        data, is_missing = evaluate([seen, rv.owner.inputs[1]], {})
        if kinds.kind_of(rv.owner.inputs[0]) is not Kind.HAND_WRITTEN or not data.size:
            return None
        return np.full(is_missing.sum(), np.quantile(data, 0.5, method="lower"))

    def _as_choice(self, rv: Tensor) -> None:
        """Give a discrete variable a coordinate that holds its value as a float, as points do."""
        value = self.model.rvs_to_values[rv]
        start = self.starts[value].astype(float)
        own = self._discrete[rv.name] = pt.tensor(rv.name, dtype="float64", shape=start.shape)
        self._substitute(value, own)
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
        """Split a continuous mixture too, if one component could hide another from the search."""
        if rv in self.confined or rv.owner.op.ndim_supp:
            return
        branches = branches_of(self.given_parents(rv), self.at_start)
        size = self.starts[self.coordinate(rv)].size
        choices = self._choices() * len(branches) ** min(size, 64)
        if choices <= self._most_choices and len(branches) <= _MOST_COMPONENTS:
            overall, in_scale = contrasts(branches, self.at_start)
            # The search for modes copes with many that lie apart, but not with many nested spikes.
            is_few = choices <= self._most_choices * _FEW_CHOICES_SHARE
            if (overall if is_few else in_scale) > _APART:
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
        self._substitute(self.model.rvs_to_values[rv], own.value)
        if transform is not None:
            self._substitute(
                old, transform.forward(own.value, *self.given_parents(rv).owner.inputs)
            )
        first = np.reshape([options[0] for options in own.options], start.shape)
        self.starts |= {own.coordinate: np.zeros(start.shape), own.choice: first.astype(float)}

    def _substitute(self, old: Tensor, new: Tensor) -> None:
        self._substitutes[old] = old.type.filter_variable(new.astype(old.dtype))

    def _choices(self) -> int:
        return math.prod(len(each) for own in self.splits.values() for each in own.options)


def view_of(model: Any) -> Any:
    """A shallow copy of the model, whose values and transforms can be changed."""
    view = object.__new__(type(model))
    vars(view).update(vars(model))
    view.rvs_to_values = dict(model.rvs_to_values)
    view.rvs_to_transforms = dict(model.rvs_to_transforms)
    return view
