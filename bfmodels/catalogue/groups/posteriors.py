"""The posteriors of each group's parameters and lives: on grids where they serve, else by draws."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from bfmodels.catalogue.groups.blocks import WithCurves, integrals_of
from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.exact.groups.partitions import averaged_margins
from bfmodels.exact.groups.ratio import WHOLE_LINE
from bfmodels.exact.groups.spread import log_ratio_density
from bfmodels.exact.margins import Fixed, Margin, Mixed, Points
from bfmodels.hypotheses.spaces import Partitions, Parts
from bfmodels.hypotheses.statements import Constraint

Margins = dict[tuple[str, int], Margin]  # by quantity and group
_APART = Constraint.of_blocks([[0], [1]])
_LEAST_DRAWN = 1e-4  # the probability of a part whose draws are worth reading


class GroupPosteriors:
    def __init__(self, study: Any, traces: Callable[[Parts], Any]) -> None:
        self._study, self._space, self._traces = study, study.space, traces
        has_route = (
            isinstance(study, WithCurves) and study.has_grids and not study.why_no_exact_route()
        )
        self.needs_draws = not has_route or any(prior.has_atoms for prior in study.priors.values())
        self._of_parts: dict[int, Margins] = {}
        self._ratios: dict[Constraint, Margin] = {}

    def margins(self, weights: Mapping[int, float], only: str | None) -> dict[str, Margin]:
        if only == "ratio":
            return {only: self._ratio(weights)}
        names, found = list(self._study.samples), self._averaged(weights)
        quantities = dict.fromkeys([*self._study.parameters, *(name for name, _ in found)])
        rows = {
            f"{quantity}[{name}]": found[quantity, group]
            for quantity in quantities
            for group, name in enumerate(names)
            if (quantity, group) in found
        }
        return rows | ({"ratio": self._ratio(weights)} if len(names) == 2 else {})

    def quantile_functions(
        self, parts: Parts, count: int, rng: np.random.Generator, at: Any
    ) -> list[dict[str, Callable[[Array], Array]]]:
        """For each of so many draws, those of life in each group."""
        study, hazard = self._study, self._study.cumulative_hazard
        is_plain = study.histories() is study.samples and at is None
        if not is_plain or hazard(np.ones(1), dict.fromkeys(study.parameters, 1.0)) is None:
            raise InputError("This result has no law for each group's lives, and no covariates.")
        logs = {
            [*study.samples][group]: own for group, (_, own) in sorted(self._draws(parts).items())
        }
        size = next(iter(logs.values()))[study.parameters[0]].size
        return [
            {
                g: partial(_lives_at, hazard, {n: np.exp(x[draw]) for n, x in own.items()})
                for g, own in logs.items()
            }
            for draw in rng.integers(size, size=count)
        ]

    def _averaged(self, weights: Mapping[int, float]) -> Margins:
        if isinstance(self._space, Partitions) and not self.needs_draws:
            members = self._space.members()[np.array(list(weights)) - 1]
            return self._with_lives(self._over_blocks(members, np.array(list(weights.values()))))
        pieces = defaultdict(list)
        for part, weight in weights.items():
            if weight > _LEAST_DRAWN or not self.needs_draws:
                for key, margin in self._of_part(part).items():
                    pieces[key].append((weight, margin))
        return {key: Mixed(own) for key, own in pieces.items()}

    def _of_part(self, part: int) -> Margins:
        if part not in self._of_parts:
            self._of_parts[part] = (
                self._drawn(part)
                if self.needs_draws
                else self._with_lives(self._of_constraint(self._space.constraints[part - 1]))
            )
        return self._of_parts[part]

    def _over_blocks(self, members: Array, probabilities: Array) -> dict[str, Sequence[Margin]]:
        curves = integrals_of(self._study).curves
        return {name: averaged_margins(own, members, probabilities) for name, own in curves.items()}

    def _of_constraint(self, constraint: Constraint) -> dict[str, Sequence[Margin]]:
        study, integrals = self._study, integrals_of(self._study)
        tested, *others = integrals.curves
        members = integrals.members(constraint.blocks)
        own = np.eye(members.shape[1], dtype=bool) if study.tie else members
        found: dict[str, Sequence[Margin]] = {
            name: averaged_margins(integrals.curves[name], own, np.ones(len(own)))
            for name in others
        }
        if len(constraint.blocks) == 1 or not (study.tie or constraint.order.pairs):
            return found | {
                tested: averaged_margins(integrals.tested, members, np.ones(len(members)))
            }
        of_blocks: Sequence[Margin]
        if constraint.region is None:
            of_blocks = (
                integrals.spread(constraint) if study.tie else integrals.ordered(constraint)
            ).margins
        elif constraint.region.point is not None:
            of_blocks = integrals.pair.at(np.log(constraint.region.point))
        else:
            prior = study.priors["ratio"].density
            of_blocks = integrals.pair.within(prior, constraint.region.log_intervals)
        return found | {tested: [of_blocks[block] for block in members.argmax(axis=0)]}

    def _with_lives(self, parameters: Mapping[str, Sequence[Margin]]) -> Margins:
        found: Margins = {}
        for group in range(len(self._study.samples)):
            own = {name: margins[group] for name, margins in parameters.items()}
            own |= self._study.lives(group, own, None)
            found |= {(name, group): margin for name, margin in own.items()}
        return found

    def _drawn(self, part: int) -> Margins:
        study = self._study
        found: Margins = {}
        for group, (block, logs) in self._draws((part,)).items():
            own: dict[str, Margin] = {
                name: Points(values, None, self._finite_powers(name, block))
                for name, values in logs.items()
            }
            own |= study.lives(group, own, logs) if isinstance(study, WithCurves) else {}
            found |= {(name, group): margin for name, margin in own.items()}
        return found

    def _draws(self, parts: Parts) -> dict[int, tuple[list[int], dict[str, Array]]]:
        """For each group in these parts: its block, and draws of the logs of its parameters."""
        trace, names = self._traces(parts), list(self._study.samples)
        posterior, places = trace["posterior"], trace["constant_data"]["group_block"]
        groups = [names.index(name) for name in places["group"].to_numpy().tolist()]
        block_of, found = places.to_numpy(), {}
        for i, group in enumerate(groups):
            logs = {}
            for name in self._study.parameters:
                if name in posterior and posterior[name].dims[2:] in [("block",), ("group",)]:
                    column = block_of[i] if "block" in posterior[name].dims else i
                    with np.errstate(divide="ignore"):
                        logs[name] = np.log(posterior[name].to_numpy()[..., column].ravel())
            found[group] = np.array(groups)[block_of == block_of[i]].tolist(), logs
        return found

    def _finite_powers(self, name: str, block: Sequence[int]) -> tuple[float, float]:
        if not isinstance(self._study, WithCurves):
            return 0, 0
        samples = list(self._study.samples.values())
        return self._study.finite_powers(name, [samples[group] for group in block])

    def _ratio(self, weights: Mapping[int, float]) -> Margin:
        cases: list[tuple[float, Constraint, Parts]]
        if isinstance(self._space, Partitions):
            together = Constraint.of_blocks([[0, 1]])
            cases = [(weights.get(3, 0), together, (3,)), (weights.get(1, 0), _APART, (1, 2))]
        else:
            cases = [(w, self._space.constraints[part - 1], (part,)) for part, w in weights.items()]
        for weight, constraint, parts in cases:
            if weight and constraint not in self._ratios:
                self._ratios[constraint] = self._ratio_under(constraint, parts)
        return Mixed(
            [(weight, self._ratios[constraint]) for weight, constraint, _ in cases if weight]
        )

    def _ratio_under(self, constraint: Constraint, parts: Parts) -> Margin:
        point = 1 if len(constraint.blocks) == 1 else constraint.region and constraint.region.point
        if point:
            return Fixed(np.log(point))
        study, name = self._study, self._study.parameters[0]
        if self.needs_draws:
            first, second = (logs[name] for _, logs in self._draws(parts).values())
            (least, _), (_, most) = (self._finite_powers(name, [group]) for group in (0, 1))
            return Points(second - first, None, (0, min(-least, most)))
        pair = integrals_of(study).pair
        if constraint.region is not None:
            prior = study.priors["ratio"].density
            intervals = study.priors["ratio"].within_support(constraint.region.log_intervals)
            return pair.ratio(intervals, prior.log_pdf, prior.landmarks)
        if study.tie:
            return pair.ratio(*log_ratio_density(study.priors["spread"].density))
        sides = [
            (0.0, np.inf) if order == (0, 1) else (-np.inf, 0.0) for order in constraint.order.pairs
        ]
        return pair.ratio(sides or WHOLE_LINE, np.zeros_like, np.zeros(1))


def _lives_at(
    hazard: Callable[..., Array], parameters: Mapping[str, float], shares: Array
) -> Array:
    """The ages by which these shares fail, by bisection of their logs."""
    logs, width, wanted = np.full(shares.shape, -512.0), 1024.0, -np.log1p(-shares)
    for _ in range(45):
        width /= 2
        logs += np.where(hazard(np.exp(logs + width), parameters) < wanted, width, 0)
    return np.exp(logs)
