"""The base of every study that asks which of several groups are alike."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bfmodels.common.errors import InputError, check_fraction, listing
from bfmodels.common.types import Array, Tensor
from bfmodels.contract.study import Study
from bfmodels.data.lifetimes import as_lifetimes
from bfmodels.hypotheses.spaces import Partitions, Parts
from bfmodels.priors.prior import read_priors

if TYPE_CHECKING:
    import pymc as pm

MOST_GROUPS = 15


@dataclass(frozen=True)
class Design:
    """The groups that a model covers. The indices are `pm.Data`."""

    samples: Sequence[Any]
    blocks: Sequence[Sequence[Any]]  # the samples in each block
    group_block: Tensor
    unit_group: Tensor

    def per_unit(self, of_block: Tensor) -> Tensor:
        return of_block[self.group_block][self.unit_group]


class GroupStudy(Study):
    _space: Partitions

    def __init__(self, groups: Mapping[Any, Any], *, priors: Mapping[str, Any] | None = None):
        self._space = Partitions(_group_names(groups))
        self._priors = read_priors(priors, self._parameters)
        self._samples = []
        for name, given in zip(self._space.labels, groups.values(), strict=True):
            try:
                self._samples.append(self._as_sample(given))
                if need := self._reference_need(self._samples[-1]):
                    missing = " and ".join(map(repr, self._improper()))
                    raise InputError(
                        f"the reference prior needs {need}. Give a proper prior for {missing}, "
                        "such as 'LogNormal(mu=0, sigma=2)', through priors= or --prior."
                    )
            except InputError as error:
                raise InputError(f"In group {name!r}, {error}") from None
        has_signs = self._space.is_listed and any("=" in name for name in self._space.labels)
        if has_signs and len(set(self.hypotheses)) < len(self.hypotheses):
            raise InputError(
                f"The group names {listing(self._space.labels)} give two hypotheses one name. "
                "Rename those that hold an equals sign."
            )

    def ml_estimates(self) -> dict[str, dict[str, float]]:
        """Each group's own maximum-likelihood estimates; NaN where the data allow none.

        >>> import bfmodels as bf
        >>> bf.ExponentialRates({"A": [1, 3], "B": [4, 6]}).ml_estimates()["B"]
        {'rate': 0.2}
        """
        with np.errstate(all="ignore"):
            rows = [map(float, self._maximise(sample)) for sample in self._samples]
        return {
            name: dict(zip(self._parameters, row, strict=True))
            for name, row in zip(self._space.labels, rows, strict=True)
        }

    def _estimates_for(self, name: str) -> dict[str, float]:
        return {group: own[name] for group, own in self.ml_estimates().items()}

    @abstractmethod
    def _maximise(self, sample: Any) -> Sequence[float]:
        """In the order of `_parameters`."""

    @abstractmethod
    def _reference_need(self, sample: Any) -> str | None:
        """What the sample lacks, if the reference priors in use give it no proper posterior."""

    @abstractmethod
    def _add_variables(self, design: Design) -> None:
        """Add the priors and the observed variable `time` to the model that is being built."""

    def _as_sample(self, given: Any) -> Any:
        return as_lifetimes(given)

    def _data(self) -> dict[str, dict[str, float]]:
        return {n: s._counts() for n, s in zip(self._space.labels, self._samples, strict=True)}

    def _named_samples(self) -> dict[str, Any]:
        return dict(zip(self._space.labels, self._samples, strict=True))

    def _with_priors(self, priors: Mapping[str, Any]) -> Self:
        return type(self)(self._named_samples(), priors={**self._priors, **priors})

    def _model(self, parts: Parts) -> "pm.Model":
        import pymc as pm

        blocks = [self._space.groups_in(block) for block in parts]
        block_of = dict(sorted((group, i) for i, block in enumerate(blocks) for group in block))
        samples = [self._samples[group] for group in block_of]
        coords = {
            "block": [self._space.name((block,)) for block in parts],
            "group": [self._space.labels[group] for group in block_of],
        }
        unit_group = np.repeat(np.arange(len(samples)), [sample.n for sample in samples])
        with pm.Model(coords=coords, model=None) as model:
            design = Design(
                samples,
                [[self._samples[group] for group in block] for block in blocks],
                pm.Data("group_block", np.array(list(block_of.values())), dims="group"),
                pm.Data("unit_group", unit_group, dims="unit"),
            )
            self._add_variables(design)
        return model

    def _block_parameter(self, name: str, design: Design, rough: Any) -> Tensor:
        """Under the reference prior it is flat in the log, measured from `rough(samples)`."""
        import pymc as pm

        if name in self._priors:
            return self._priors[name].variable(name, "block")
        centre = np.array([rough(samples) for samples in design.blocks])
        offset = pm.Flat(f"log_{name}_offset", dims="block")
        return pm.Deterministic(name, pm.math.exp(centre + offset), dims="block")

    def _fractions(self, given: Any) -> Array:
        if not isinstance(given, Mapping):
            return super()._fractions(given)
        named = {str(name): value for name, value in given.items()}
        if set(named) != set(self._space.labels):
            raise InputError(
                f"fraction names {listing(named)}, but must name each group: "
                f"{listing(self._space.labels)}."
            )
        return np.array([check_fraction(f"fraction[{n!r}]", named[n]) for n in self._space.labels])

    def _model_fraction(self, part: int, fractions: Array) -> Any:
        inside = self._space.groups_in(part)
        if np.ptp(fractions[inside]) == 0:
            return float(fractions[inside[0]])
        return {"time": np.repeat(fractions[inside], [self._samples[g].n for g in inside])}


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
