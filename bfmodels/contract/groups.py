"""The base of every study that asks which of several groups are alike."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError, listing
from bfmodels.common.keywords import helpful
from bfmodels.contract.description import REFERENCE, Description, described
from bfmodels.contract.design import Design
from bfmodels.contract.study import Study
from bfmodels.data.lifetimes import as_lifetimes
from bfmodels.hypotheses.spaces import Partitions, Parts

MOST_GROUPS = 15


class GroupStudy(Study):
    """Which groups are alike? Subclass it, and write `add_variables`.

    The hypotheses are all the partitions of the groups into blocks.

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

    space: Partitions

    @helpful
    def __init__(self, groups: Mapping[Any, Any], *, priors: Mapping[str, Any] | None = None):
        space = Partitions(_group_names(groups))
        super().__init__(groups, space, priors=priors)
        for name, given in self.samples.items():
            try:
                self.samples[name] = self.as_sample(given)
                improper = [repr(each) for each in self.parameters if each not in self.priors]
                if improper and (need := self.reference_need(self.samples[name])):
                    raise InputError(
                        f"the reference prior needs {need}. Give a proper prior for "
                        f"{' and '.join(improper)}, such as 'LogNormal(mu=0, sigma=2)', through "
                        "priors= or --prior."
                    )
            except InputError as error:
                raise InputError(f"In group {name!r}, {error}") from None
        has_signs = space.is_listed and any("=" in name for name in space.labels)
        if has_signs and len(set(self.hypotheses)) < len(self.hypotheses):
            raise InputError(
                f"The group names {listing(space.labels)} give two hypotheses one name. "
                "Rename those that hold an equals sign."
            )

    @abstractmethod
    def add_variables(self, design: Design) -> None:
        """Add the priors and the observed variable `time` to the model that is being built."""

    def as_sample(self, given: Any) -> Any:
        """One group's data, checked. It needs the attribute `n`, its number of units."""
        return as_lifetimes(given)

    def reference_need(self, sample: Any) -> str | None:
        """What the sample lacks, if the reference priors in use give it no proper posterior."""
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
        return described(
            self.samples,
            {name: self.priors.get(name, REFERENCE) for name in self.parameters},
            lambda name: {group: own[name] for group, own in self.ml_estimates().items()},
        )

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        return type(self)(self.samples, priors={**self.priors, **priors})

    def model_of(self, parts: Parts) -> "pm.Model":
        blocks = [self.space.groups_in(block) for block in parts]
        block_of = dict(sorted((group, i) for i, block in enumerate(blocks) for group in block))
        names = [self.space.labels[group] for group in block_of]
        coords = {"block": [self.space.name((block,)) for block in parts], "group": names}
        with pm.Model(coords=coords, model=None) as model:
            samples = [self.samples[name] for name in names]
            self.add_variables(Design(samples, list(block_of.values()), self.priors))
        _check_blocks_are_independent(model)
        return model

    def fraction_of(self, part: int, fractions: Mapping[str, Any]) -> Any:
        names = [self.space.labels[group] for group in self.space.groups_in(part)]
        values = [fractions[name] for name in names]
        if len(set(values)) == 1:
            return values[0]
        return {"time": np.repeat(values, [self.samples[name].n for name in names])}


def _check_blocks_are_independent(model: "pm.Model") -> None:
    dims = {rv.name: tuple(model.named_vars_to_dims.get(rv.name, ())) for rv in model.free_RVs}
    if shared := [name for name, own in dims.items() if own not in [("block",), ("group",)]]:
        raise InputError(
            f"{listing(shared)} needs dims='block' or dims='group'. The blocks' evidences are "
            "multiplied, so they can share no variable."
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
    if len(names) > MOST_GROUPS:
        raise InputError(
            f"There are {len(names):,} groups, and the limit is {MOST_GROUPS}. Merge some, or "
            "compare a subset."
        )
    if len(set(names)) < len(names) or not all(name.strip() for name in names):
        raise InputError(
            f"The group names {listing(names)} must be distinct as text, and not empty."
        )
    return names
