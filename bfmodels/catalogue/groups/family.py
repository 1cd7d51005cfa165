"""How the result of a study of groups is recorded, restored and told."""

import re
from collections.abc import Callable
from typing import Any

from bfmodels.catalogue.groups import findings
from bfmodels.catalogue.groups.sections import GroupSections
from bfmodels.catalogue.groups.verdict import verdict
from bfmodels.common.deferred import xr
from bfmodels.hypotheses.spaces import Chosen, Partitions, Parts
from bfmodels.record.estimates import Table
from bfmodels.record.findings import Findings
from bfmodels.record.kept import Kept
from bfmodels.record.setting import Setting
from bfmodels.record.view import MOST_KEPT_HYPOTHESES
from bfmodels.report.family import Family

# The coordinates in which the studies write their reference priors and their spreads.
_AUXILIARY = re.compile(r"(scale|spread)_score|log_.*_offset")
_MOST_KEPT_PARTITIONS = 5
_GROUPS_IN_FULL = 2  # with more, only the first parameter and the median life are printed


class Groups(Family):
    tag = "groups"
    sections = GroupSections
    lists_hypotheses = False

    @classmethod
    def design_of(cls, study: Any) -> dict[str, Any]:
        is_chosen = isinstance(study.space, Chosen)
        return {"constraints": study.space.plain_constraints() if is_chosen else None}

    @classmethod
    def space_of(cls, setting: Setting) -> Partitions | Chosen:
        if constraints := setting.design["constraints"]:
            return Chosen.from_plain(setting.labels, list(setting.data), constraints)
        return Partitions(tuple(setting.labels))

    @property
    def _groups(self) -> list[str]:
        return findings.groups_of(self.leading)

    @property
    def _has_all_partitions(self) -> bool:
        return findings.has_all_partitions(self.leading)

    def kept(self) -> Kept:
        found = self.leading
        most = _MOST_KEPT_PARTITIONS if self._has_all_partitions else MOST_KEPT_HYPOTHESES
        cases = [findings.case_if_different(found)] if len(self._groups) == 2 else []
        return Kept(self.tables_of([*cases, *map(found.case, found.posterior.ranked[:most])]))

    def dataset(self) -> "xr.Dataset":
        groups = self._groups
        matrix = [[self.pairwise(g, h) for h in groups] for g in groups]
        pairwise = xr.DataArray(matrix, {"group": groups, "other_group": groups})
        return super().dataset().assign(pairwise=pairwise)

    @property
    def has_exchangeable_priors(self) -> bool:
        return self._has_all_partitions

    def is_auxiliary(self, variable: str) -> bool:
        return bool(_AUXILIARY.fullmatch(variable))

    def pairwise(self, g: Any, h: Any) -> float:
        return findings.pairwise(self.leading, g, h)

    def verdict(self) -> list[str]:
        return verdict(self)

    def footnotes(self) -> list[str]:
        words = self.setting.wording
        if not words:
            return []
        lines = [f"Compared: {words['compared']}."]
        if "ratio" in self.setting.priors:
            first, second = self._groups
            lines.append(f"A ratio is the {words['noun']} of {second!r} over that of {first!r}.")
        return lines

    def printed_hypotheses(self, most: int) -> list[Parts]:
        shown, space = super().printed_hypotheses(most), self.leading.space
        if isinstance(space, Partitions) and space.all_equal not in shown:
            shown.append(space.all_equal)
        return shown

    def printed_estimates(self) -> tuple[Table | None, str]:
        table, words = self.shown_estimates(), self.setting.wording
        if table and words and len(self._groups) > _GROUPS_IN_FULL:
            kept = f"{words['parameter']}[", "median_life["
            table = {name: row for name, row in table.items() if name.startswith(kept)}
        return table, words["lives"] if words else ""

    def json_keys(self) -> dict[str, Any]:
        words, equal = self.setting.wording, findings.against_all_equal(self.leading)
        return {"compared": words and words["compared"], "all_equal": equal}

    def json_keys_by_method(self, found: Findings) -> dict[str, Any]:
        groups = self._groups
        return {
            "pairwise": {g: {h: findings.pairwise(found, g, h) for h in groups} for g in groups}
        }

    def key_factors(self) -> dict[str, Callable[[Findings], float]]:
        if len(self._groups) == 2 or not findings.against_all_equal(self.leading):
            return super().key_factors()
        return {
            "for a difference somewhere": lambda f: (findings.against_all_equal(f) or {})["log_bf"]
        }
