"""How the result of a life target is recorded, restored and told."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bfmodels.catalogue.regressions.family import Regressions, laws_at_hand
from bfmodels.catalogue.regressions.sections import RegressionSections
from bfmodels.catalogue.targets import telling
from bfmodels.catalogue.targets.law import OneOf
from bfmodels.catalogue.terms.hypotheses import Models
from bfmodels.common.errors import InputError
from bfmodels.data.lifetimes import of_age_zero
from bfmodels.laws.law import Law
from bfmodels.laws.own import own_laws
from bfmodels.record.estimates import Table
from bfmodels.record.findings import Findings
from bfmodels.record.kept import Kept
from bfmodels.record.setting import Setting
from bfmodels.report.answer import in_words
from bfmodels.report.blocks import Block

SIDES = {"met": -1, "missed": 1}  # of the target, on which the share that fails lies


@dataclass(frozen=True)
class Sides(Models):
    first_is_tested = True

    @classmethod
    def both(cls) -> "Sides":
        return cls(tuple(SIDES), (), ((OneOf.name, ()),) * len(SIDES))

    def having(self, name: object) -> list[Any]:
        if name != OneOf.name:
            raise InputError("A life target has no terms, and its laws are not its hypotheses.")
        return super().having(name)


class TargetSections(RegressionSections):
    posterior_caption = "The location is the centre of the logarithm of life."

    def question(self) -> str:
        return f"Is the target met, that {telling.target_in_words(self.view)}?"

    def notation(self) -> str:
        return f"Each is an average over these laws: {in_words(self.setting.design['laws'])}."

    def meanings_of_rows(self) -> dict[str, str]:
        own = "The share failed is that of the units that fail by the target life."
        return super().meanings_of_rows() | {"share_failed": own}

    def fit(self) -> list[Block]:
        """No one law has a probability plot."""
        return super().fit()[:1]

    def hypotheses_in_words(self) -> str:
        laws = in_words(self.setting.design["laws"])
        return (
            f"the hypothesis that {telling.target_in_words(self.view)} ('met') with its opposite "
            f"('missed'), each averaged over the {laws} laws"
        )


class Targets(Regressions):
    tag = "targets"
    sections = TargetSections

    @classmethod
    def design_of(cls, study: Any) -> dict[str, Any]:
        return study.space.as_plain() | {
            "laws": list(study.laws),
            "own_laws": list(own_laws(study.laws.values())),
            "levels": [],
            "moments": study.law_priors.dispersion_moments,
            "of_age_zero": of_age_zero(study.samples["sample"]),
            "by_dispersion": study.by_dispersion(),
        }

    @classmethod
    def space_of(cls, setting: Setting) -> Sides:
        return Sides.both()

    @classmethod
    def laws_of(cls, setting: Setting, kept: Kept, given: Any) -> dict[str, Law]:
        names = setting.design["laws"]
        if len(laws := laws_at_hand(names, setting.design["own_laws"], given)) < len(names):
            return {}
        return {OneOf.name: OneOf(list(laws.values()), setting.statistics["life"])}

    def is_auxiliary(self, variable: str) -> bool:
        return variable in ("law_index", "margin_score", "free_dispersion") or super().is_auxiliary(
            variable
        )

    def verdict(self) -> list[str]:
        return telling.verdict(self) + self.asked_sentences()

    def reported(self, table: Table) -> tuple[Table, list[str]]:
        """With no failure, only the share that fails by the life is more than a prior."""
        if self.setting.data["sample"]["failures"]:
            return super().reported(table)
        return {"share_failed": table["share_failed"]}, []

    def printed_estimates(self) -> tuple[Table | None, str]:
        return self.shown_estimates(), ""

    def key_factors(self) -> dict[str, Callable[[Findings], float]]:
        return {"of 'met' over 'missed'": lambda found: found.log_bf(*SIDES)[0]}
