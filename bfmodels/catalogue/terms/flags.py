"""The flags that name a regression's terms."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import bfmodels as bf
from bfmodels.catalogue.flags import Rows, SimilarNames, Source, column, number, option

Texts = list[str] | None


@dataclass(frozen=True)
class Terms:
    term: Annotated[
        Texts,
        option("TERM", "A column, or log(x), sqrt(x), 1/x or arrhenius(x) of one. Repeatable."),
    ] = None
    factor: Annotated[Texts, column("A term whose numbers are only codes. Repeatable.")] = None
    always: Annotated[Texts, option("TERM", "A term that is in every hypothesis. Repeatable.")] = (
        None
    )
    interaction: Annotated[Texts, option("A:B", "The interaction of two terms. Repeatable.")] = None
    random: Annotated[Texts, column("Clusters whose units share a frailty. Repeatable.")] = None
    baseline: Annotated[
        Texts, option("NAME=VALUE", "The level or number that others are set against. Repeatable.")
    ] = None
    direction: Annotated[
        Texts, option("TERM=longer|shorter", "Test only this direction of life. Repeatable.")
    ] = None
    similar_names: SimilarNames = None
    at: Annotated[Texts, option("NAME=VALUE", "Predict life at these covariates.")] = None

    def read(self, rows: Rows, source: Source, strata: Texts = None) -> tuple[Any, dict[str, Any]]:
        """The sample and its covariates."""
        terms, factors = (
            self.term or [],
            [*(self.factor or []), *(self.random or []), *(strata or [])],
        )
        # --always may be a term's only mention; or it names an interaction, or a term's column.
        named = [*terms, *factors, *(self.interaction or [])]
        more = [x for x in self.always or [] if not any(x == y or f"({x})" in y for y in named)]
        return bf.read_regression(
            terms=[*terms, *more],
            factors=factors,
            similar_names=self.similar_names,
            **source.keywords(),
            **asdict(rows),
        )

    def keywords(self, covariates: dict[str, Any]) -> dict[str, Any]:
        """Those of the study."""
        return {
            "always": self.always,
            "baseline": _values("--baseline", self.baseline, covariates),
            "direction": _named("--direction", self.direction, []),
            "interactions": self.interaction,
            "random": self.random,
        }

    def checked_at(self, study: Any, covariates: dict[str, Any]) -> dict[str, Any] | None:
        """The values of --at, checked before any sampling."""
        if at := _values("--at", self.at, covariates):
            study.check_at(at)
        return at or None


def _values(flag: str, texts: Texts, covariates: dict[str, Any]) -> dict[str, Any]:
    factors = [name for name, values in covariates.items() if values.dtype.kind != "f"]
    named = _named(flag, texts, factors)
    return {name: x if name in factors else number(flag, x) for name, x in named.items()}


def _named(flag: str, texts: Texts, factors: list[str]) -> dict[str, str]:
    """A level of one of the `factors` may itself hold an equals sign."""
    found: dict[str, str] = {}
    for text in texts or []:
        name = next((x for x in factors if text.startswith(f"{x}=")), text.rpartition("=")[0])
        value, name = text[len(name) + 1 :].strip(), name.strip()
        if not name or name in found:
            raise bf.InputError(f"{flag} is {text!r}, but must be NAME=VALUE, once for each name.")
        found[name] = value
    return found
