"""The base of every study that asks which of several groups are alike."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from bfmodels.catalogue.groups import cautions
from bfmodels.catalogue.groups.design import Design, Tested, length_of
from bfmodels.catalogue.groups.family import Groups
from bfmodels.catalogue.groups.hypotheses import (
    TIES,
    check_priors_allow,
    overlap_notes,
    space_of,
    tie_of,
)
from bfmodels.catalogue.groups.posteriors import GroupPosteriors
from bfmodels.checks.reach import Reach
from bfmodels.checks.residuals import Fitted
from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError, listing
from bfmodels.common.keywords import helpful
from bfmodels.common.order import Order
from bfmodels.common.types import Array
from bfmodels.contract.description import REFERENCE, SHARED_IN_LOG, Description, described
from bfmodels.contract.study import Study, check_can_be_remade, checks_of
from bfmodels.data.lifetimes import Lifetimes, as_right_censored, rows_of
from bfmodels.hypotheses.spaces import Chosen, Partitions, Parts
from bfmodels.priors.joint import JointPrior
from bfmodels.priors.prior import read_priors
from bfmodels.record.checks import Checks
from bfmodels.report.family import Family


class GroupStudy(Study):
    """Which groups are alike? Subclass it, and write `add_variables`.

    Args:
        groups: Maps each group's name to its data.
        priors: Maps some of `parameters` to priors, or to functions that build joint ones. A prior
            for "ratio" or "spread" takes the place of the first parameter's.
        hypotheses: Such as "A = B" and "B = C < A"; orders are about the first parameter. The
            default is all the partitions of the groups into blocks.

    >>> import bfmodels as bf, pymc as pm
    >>> class Rayleigh(bf.GroupStudy):
    ...     title, parameters = "Rayleigh scales", ("scale",)
    ...     def add_variables(self, design):
    ...         scale = design.per_unit(design.parameter("scale"))
    ...         pm.Weibull("time", 2, scale, observed=design.times, dims="unit")
    >>> study = Rayleigh({"A": [1, 2, 2], "B": [9, 14]}, priors={"scale": "LogNormal(1, 1)"})
    >>> bf.compare(study, rng=1).best
    'A != B'
    """

    result_family = Groups
    space: Partitions | Chosen
    _takes_counts: ClassVar[bool] = False  # whether `add_variables` weighs each row by its count
    misfit_advice: ClassVar[str] = (
        "Give bf.LifetimeRegression (bfmodels regression) the group as a term, to try other laws."
    )

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # The hazard that a new model inherits is that of another.
        if "add_variables" in vars(cls) and "cumulative_hazard" not in vars(cls):
            cls.cumulative_hazard = GroupStudy.cumulative_hazard  # type: ignore[method-assign]
        if "add_variables" in vars(cls) and "_takes_counts" not in vars(cls):
            cls._takes_counts = False

    @helpful
    def __init__(
        self,
        groups: Mapping[Any, Any],
        *,
        priors: Mapping[str, Any] | None = None,
        hypotheses: Iterable[str] | None = None,
    ) -> None:
        names, parameters = _group_names(groups), self.parameters
        if not parameters:
            raise InputError(f"{type(self).__name__} needs the names of its parameters.")
        given = read_priors(priors, [*parameters, *TIES], joint=parameters)
        self.tie = tie_of(parameters, given, len(names))
        super().__init__(groups, space_of(names, hypotheses, self.tie, given))
        self.priors, self._asked = given, None if hypotheses is None else self.hypotheses
        if isinstance(self.space, Chosen):
            check_priors_allow(self.space, given.get(parameters[0]), given.get("ratio"))
        self._read_samples()
        has_signs = self.space.is_listed and any("=" in name for name in names)
        if has_signs and len(set(self.hypotheses)) < len(self.hypotheses):
            raise InputError(
                f"The group names {listing(names)} give two hypotheses one name. Rename those that "
                "hold an equals sign."
            )

    @abstractmethod
    def add_variables(self, design: Design) -> None:
        """Add the priors and the observed variable `time` to the model that is being built."""

    def as_sample(self, given: Any) -> Any:
        """One group's data, checked. It needs the attribute `n`, its number of units."""
        return as_right_censored(given, type(self).__name__)

    def reference_need(self, sample: Any) -> str | None:
        """What the sample lacks, if the reference priors in use give it no proper posterior."""
        return None

    def cumulative_hazard(self, ages: Array, parameters: Mapping[str, float]) -> Array | None:
        """One group's, in NumPy. With it, results check the fit and mark lives beyond the data."""
        return None

    def maximise(self, sample: Any) -> Sequence[float]:
        """One group's maximum-likelihood estimates, in the order of `parameters`."""
        return [np.nan] * len(self.parameters)

    def ml_estimates(self) -> dict[str, dict[str, float]]:
        """Each group's own maximum-likelihood estimates; NaN where the data allow none.

        >>> import bfmodels as bf
        >>> bf.ExponentialRates({"A": [1, 3], "B": [4, 6]}).ml_estimates()["B"]
        {'rate': 0.2}
        """
        with np.errstate(all="ignore"):
            return {
                name: dict(zip(self.parameters, map(float, self.maximise(sample)), strict=True))
                for name, sample in self.samples.items()
            }

    def model(self, name: str) -> "pm.Model":
        """A new PyMC model of one hypothesis, whose observed variable is `time`.

        >>> import bfmodels as bf
        >>> bf.ExponentialRates({"A": [1, 2], "B": [3, 4]}).model("A != B").coords["block"]
        ('A', 'B')
        """
        return self.model_of(self.space.parts(name))

    def describe(self) -> Description:
        priors = {
            n: self.priors.get(n, SHARED_IN_LOG if self.tie else REFERENCE) for n in self.parameters
        }
        shown = described(self.samples, priors | self.priors, self._own_estimates)
        first, names = self.parameters[0], self.parameters[: 1 if self.tie else None]
        ratio = self.priors.get("ratio")
        direction = ratio and cautions.direction_caution(ratio, list(self.samples), first)
        return replace(
            shown,
            notes=overlap_notes(self.space) + shown.notes,
            wording=worded(first, first, f"values of {' and '.join(names)}"),
            cautions=shown.cautions | ({"direction": direction} if direction else {}),
        )

    def check_conclusion(self, result: Family) -> Checks:
        table = result.shown_estimates() or {}
        parameters = cautions.fitted_parameters(self, table)
        pieces = {g: self.checked_lives(self.samples[g], own) for g, own in parameters.items()}
        is_checked = all(pieces.values())
        reaches = {g: Reach.of(next(iter(own.values()))) for g, own in pieces.items() if own}
        beyond = cautions.rows_beyond(reaches, table)
        found = [
            *cautions.of_lives(result, reaches, beyond),
            *cautions.of_priors(result, self, table),
        ]
        fitted = cautions.pooled(pieces, self.misfit_advice) if is_checked else None
        return checks_of(fitted, lambda _: found, beyond)

    def checked_lives(self, sample: Any, parameters: Mapping[str, float]) -> dict[str, Fitted]:
        """One group's lifetimes with their model, by kind. Estimated lives are of the first."""
        if (
            not isinstance(sample, Lifetimes)
            or self.cumulative_hazard(np.ones(1), parameters) is None
        ):
            return {}
        hazard: Any = partial(self.cumulative_hazard, parameters=parameters)
        return {"": Fitted.of_rows(rows_of(sample), hazard)}

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        rivals = {self.parameters[0], *TIES}  # any one takes the place of the others
        kept = {
            n: p for n, p in self.priors.items() if n not in rivals or rivals.isdisjoint(priors)
        }
        return self._remade(self.samples, {**kept, **priors})

    def with_data(self, data: Any) -> Self:
        check_can_be_remade(self, GroupStudy)
        return self._remade(data, self.priors)

    def tested_prior(self) -> str:
        return self.tie or self.parameters[0]

    def model_of(self, parts: Parts) -> "pm.Model":
        if isinstance(self.space, Chosen):
            return self._constrained_model(parts[0], is_ordered=True)
        blocks = [self.space.groups_in(block) for block in parts]
        model = self._model(blocks, Tested(self.parameters[0]))
        _check_blocks_are_independent(model)
        return model

    def fraction_of(self, part: int, fractions: Mapping[str, Any]) -> Any:
        names = list(self.samples)
        if isinstance(self.space, Partitions):
            names = [names[group] for group in self.space.groups_in(part)]
        values = [fractions[name] for name in names]
        if len(set(values)) == 1:
            return values[0]
        return {"time": np.repeat(values, [length_of(self._modelled(name)) for name in names])}

    def divisors_of(self, part: int, is_fractional: bool) -> dict[str, "pm.Model"]:
        if not isinstance(self.space, Chosen) or not self.space.constraints[part - 1].order.pairs:
            return {}
        constraint, name = self.space.constraints[part - 1], self.parameters[0]
        # An order multiplies its partition's Bayes factor, of whatever kind that is.
        found = (
            {"fraction": self._constrained_model(part, is_ordered=False)} if is_fractional else {}
        )
        if isinstance(prior := self.priors.get(name), JointPrior):
            with pm.Model(coords=self._coords(constraint.blocks), model=None) as found["prior"]:
                prior.variable(name, "block", constraint.order)
        return found

    def posteriors(self, traces: Callable[[Parts], Any], is_exact: bool) -> GroupPosteriors:
        return GroupPosteriors(self, traces)

    def _remade(self, groups: Any, priors: Mapping[str, Any]) -> Self:
        asked = {} if self._asked is None else {"hypotheses": self._asked}
        return type(self)(groups, priors=priors, **asked)

    def _read_samples(self) -> None:
        improper, needs = [repr(name) for name in self.parameters if name not in self.priors], {}
        for name, given in self.samples.items():
            try:
                self.samples[name] = self.as_sample(given)
            except InputError as error:
                raise InputError(f"In group {name!r}, {error}") from None
            if improper and (need := self.reference_need(self.samples[name])):
                needs[name] = need
        # One group is enough to settle a level that they all share.
        if self.tie and len(improper) == 1 and len(needs) < len(self.samples):
            return
        for name, need in needs.items():
            raise InputError(
                f"In group {name!r}, the reference prior needs {need}. Give a proper prior for "
                f"{' and '.join(improper)}, such as 'LogNormal(mu=0, sigma=2)', through priors= or "
                "--prior."
            )

    def _own_estimates(self, name: str) -> dict[str, float]:
        if name in self.parameters:
            return {group: own[name] for group, own in self.ml_estimates().items()}
        if name != "ratio":
            return {}
        (first, bottom), (second, top) = self._own_estimates(self.parameters[0]).items()
        return {f"{second} / {first}": top / bottom} if bottom else {}

    def _constrained_model(self, part: int, is_ordered: bool) -> "pm.Model":
        assert isinstance(self.space, Chosen)
        constraint, name = self.space.constraints[part - 1], self.parameters[0]
        # With an empty order the prior is written as with a full one, so that constants cancel.
        order = (
            None
            if not constraint.order.pairs
            else constraint.order
            if is_ordered
            else Order(constraint.order.size)
        )
        if self.tie is None:
            return self._model(constraint.blocks, Tested(name, order))
        alone = [[group] for group in range(len(self.samples))]
        return self._model(alone, Tested(name, order, self.tie, constraint))

    def _coords(self, blocks: Sequence[Sequence[int]]) -> dict[str, list[str]]:
        names = list(self.samples)
        return {
            "block": [" = ".join(names[group] for group in block) for block in blocks],
            "group": [names[group] for group in sorted(g for block in blocks for g in block)],
        }

    def _modelled(self, group: str) -> Any:
        return rows_of(self.samples[group]) if self._takes_counts else self.samples[group]

    def _model(self, blocks: Sequence[Sequence[int]], tested: Tested) -> "pm.Model":
        block_of = dict(sorted((group, i) for i, block in enumerate(blocks) for group in block))
        with pm.Model(coords=(coords := self._coords(blocks)), model=None) as model:
            samples = list(map(self._modelled, coords["group"]))
            self.add_variables(Design(samples, list(block_of.values()), self.priors, tested))
        return model


def worded(
    parameter: str, noun: str, subject: str, aside: str = "", lower: str = "", lives: str = ""
) -> dict[str, str]:
    """The `wording` of a `Description`, for the verdict.

    Args:
        parameter: The first parameter's name.
        noun: The same in words, such as "failure rate".
        subject: What is compared, such as "failure rates".
        aside: What is not compared.
        lower: What a group with less of the parameter does, such as "lasts longer".
        lives: A sentence on what a life is, if that is not plain.
    """
    compared = f"the {subject}; {aside}" if aside else f"the {subject}"
    words = {"parameter": parameter, "noun": noun, "subject": subject, "compared": compared}
    return words | {"lower": lower, "lives": lives}


def _check_blocks_are_independent(model: "pm.Model") -> None:
    dims = {rv.name: tuple(model.named_vars_to_dims.get(rv.name, ())) for rv in model.free_RVs}
    if shared := [name for name, own in dims.items() if own not in [("block",), ("group",)]]:
        raise InputError(
            f"{listing(shared)} needs dims='block' or dims='group'. The blocks' evidences are "
            "multiplied, so they can share no variable unless you list hypotheses=."
        )


def _group_names(groups: Any) -> tuple[str, ...]:
    if not isinstance(groups, Mapping):
        raise InputError(
            f"groups is a {type(groups).__name__}, but must map each group's name to its data, as "
            "in {'A': [3, 5], 'B': [14, 27]}. For a table, use bf.read_lifetimes or bf.read_pairs."
        )
    names = tuple(map(str, groups))
    if len(names) < 2:
        raise InputError(
            f"A comparison needs at least two groups, but groups has {listing(names) or 'none'}."
        )
    if len(set(names)) < len(names) or not all(name.strip() for name in names):
        raise InputError(
            f"The group names {listing(names)} must be distinct as text, and not empty."
        )
    return names
