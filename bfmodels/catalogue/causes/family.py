"""How the result of a study of competing causes is recorded and restored, and what it predicts."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from bfmodels.catalogue.causes import telling
from bfmodels.catalogue.causes.posteriors import CausePosteriors, of_share
from bfmodels.catalogue.causes.whole import ONLY
from bfmodels.catalogue.regressions.family import is_coordinate, laws_at_hand
from bfmodels.catalogue.regressions.lives import Lives
from bfmodels.catalogue.regressions.predictions import Predictions
from bfmodels.catalogue.terms.design import listed
from bfmodels.catalogue.terms.family import saved_draws
from bfmodels.catalogue.terms.hypotheses import Models
from bfmodels.catalogue.terms.inclusion import posteriors_of
from bfmodels.common.errors import InputError, check_choice
from bfmodels.common.text import figure
from bfmodels.contract.study import LEAST_WEIGHT
from bfmodels.data.counted import CountedRows
from bfmodels.hypotheses.products import Products
from bfmodels.hypotheses.spaces import Parts
from bfmodels.laws.own import own_laws
from bfmodels.record.estimates import Case, Estimates, StoredEstimates, Table, table_of
from bfmodels.record.findings import Findings
from bfmodels.record.kept import Kept
from bfmodels.record.setting import Setting
from bfmodels.report.family import Family, Reweighting

_MOST_VARIED = 6  # causes
_LEAST_SHARE = 1e-3  # of a law among a cause's others than the best


class Causes(Family):
    tag = "causes"
    sections = telling.CauseSections
    lists_hypotheses = False

    @classmethod
    def design_of(cls, study: Any) -> dict[str, Any]:
        each = study.studies
        return {
            "laws": [[cause, own.hypotheses] for cause, own in each.items()],
            "own_laws": [name for own in each.values() for name in own_laws(own.laws.values())],
            "moments": [own.law_priors.dispersion_moments for own in each.values()],
            "failures": [sample.n_failures for sample in study.samples.values()],
            "ages": [float(study.whole.entry.min()), float(study.whole.times.max())],
        }

    @classmethod
    def space_of(cls, setting: Setting) -> Products:
        return Products(tuple(setting.labels), tuple(len(own) for _, own in setting.design["laws"]))

    @classmethod
    def default_question(cls, space: Products) -> tuple[str | None, str | None]:
        return None, space.labels[0]

    @classmethod
    def sides_of(cls, space: Products, name: Any) -> tuple[list[Parts], list[Parts]]:
        """One cause's law faces its others, since the other causes' evidences cancel."""
        if name not in space.labels:
            return super().sides_of(space, name)
        return telling.sides_of(space, name)

    @classmethod
    def estimates_from(cls, setting: Setting, kept: Kept, laws: Any) -> Estimates:
        if not kept.draws:
            return StoredEstimates({})
        space, design, units, each = cls.space_of(setting), setting.design, kept.units, {}
        for place, (cause, names) in enumerate(design["laws"]):
            parts, times = space.questions[place], units["time"]
            draws = {parts.index(p) + 1: own for p, own in kept.draws.items() if p in parts}
            models = Models(tuple(names), (), tuple((name, ()) for name in names))
            each[cause] = Predictions(
                space=models,
                sample=CountedRows.of(times, units["cause"] == place, times, units["entry"], None),
                terms=[],
                source=partial(saved_draws, draws, models),
                laws=laws_at_hand(names, design["own_laws"], laws),
                moments=design["moments"][place],
            )
        posteriors = CausePosteriors(space, each)
        if any(len(own.laws) < own.space.size for own in each.values()):
            return StoredEstimates(kept.tables, posteriors)
        return Estimates(posteriors)

    def kept(self) -> Kept:
        if (posteriors := self.estimates.posteriors) is None:
            return Kept()
        shares, draws = self.leading.posterior.block_probabilities, {}
        for part, (predictions, own) in enumerate(_parts_of(posteriors), 1):
            if shares[part] > LEAST_WEIGHT / 100:
                with suppress(InputError):  # a result that was itself loaded may lack it
                    draws[part] = predictions.draws(own)
        failed, sample = [own.sample.event for own in posteriors.causes.values()], posteriors.sample
        cause = np.where(sample.event, np.argmax(failed, axis=0), -1)
        tables = self.tables_of([]) if self.setting.design["own_laws"] else {}
        return Kept(tables, draws, {"time": sample.times, "entry": sample.entry, "cause": cause})

    def is_auxiliary(self, variable: str) -> bool:
        return is_coordinate(variable.rpartition("::")[2])

    def log_inclusion_bf(self, name: str) -> float:
        return telling.inclusion(self.leading, name)["log_bf"]

    def without(self, causes: Any) -> Self:
        """The same result, whose predictions are of a unit that is spared these causes."""
        names, known = list(map(str, listed(causes))), telling.laws_by_cause(self.leading)
        for name in names:
            check_choice("cause", name, known)
        if known.keys() <= set(names):
            raise InputError("without names every cause, so no unit would fail. Leave one in.")
        design = self.setting.design | {"without": names}
        return self.with_setting(replace(self.setting, design=design))

    def predict(
        self,
        quantity: str,
        places: list[float],
        at: Any,
        given: float,
        case: Case,
        probability: float,
    ) -> tuple[Table, list[float], list[str]]:
        """As for a study of laws. For the "incidence", `at` is the cause."""
        without, (first, _) = self.setting.design.get("without", []), self.setting.design["ages"]
        whole = posteriors_of(self).whole(case.weights, without)
        lives, notes = Lives(whole, ONLY, given=given), [telling.INDEPENDENCE] * bool(without)
        table: dict[Any, Any]
        if quantity == "incidence":
            check_choice("cause", str(at), whole.causes)
            shares = whole.incidences(places, given)[list(whole.causes).index(str(at))]
            table = table_of(dict(zip(places, map(of_share, shares), strict=True)), [probability])
            survival = lives.table("survival", places, probability).items()
            beyond = [x for x, row in survival if lives.is_beyond("survival", float(x), row[2])]
        elif at:
            raise InputError("Competing causes have no covariates. To remove one, use without=.")
        else:
            table = lives.table(quantity, places, probability)
            beyond = [x for x, row in table.items() if lives.is_beyond(quantity, float(x), row[2])]
        if given < first and quantity != "forecast":
            notes.append(f"No unit was seen before age {figure(first)}. Give that age as given=.")
        return table, beyond, notes  # type: ignore[return-value]

    def verdict(self) -> list[str]:
        return telling.verdict(self)

    def printed_hypotheses(self, most: int) -> list[Any]:
        return super().printed_hypotheses(most // 2)  # the table of laws says more

    def printed_tables(self) -> dict[str, list[list[str]]]:
        title = "The probability of each law, for each cause"
        return {title: telling.law_rows(self.leading)} if self.leading.has_rivals else {}

    def printed_estimates(self) -> tuple[Table | None, str]:
        kept = ("B10", "median_life", "incidence", "shape")
        table = {n: row for n, row in (self.shown_estimates() or {}).items() if n.startswith(kept)}
        last = figure(self.setting.design["ages"][1], 4)
        return table, f"An incidence is the share that fails of that cause by age {last}."

    def reported(self, table: Table) -> tuple[Table, list[str]]:
        """Without the quantities that only some of a cause's laws have, if it has several."""
        shared = ("B10", "median_life", "incidence", "share[", "dispersion[", "shape[")
        rows = {n: row for n, row in table.items() if n.startswith(shared)}
        return rows if self.leading.has_rivals else table, self.beyond

    def json_keys_by_method(self, found: Findings) -> dict[str, Any]:
        each = {}
        for name in found.setting.labels:
            with suppress(InputError):
                each[name] = telling.inclusion(found, name)
        return {"inclusion": each or None}

    def key_factors(self) -> dict[str, Callable[[Findings], float]]:
        names = [self.leading.space.name(parts[:1]) for parts in self._varied()]
        return {f"for {name!r}": partial(_log_inclusion_bf, name) for name in names}

    def reweighting(self) -> tuple[str, Reweighting]:
        each, found = list(_parts_of(posteriors_of(self))), {}
        for parts in self._varied():
            least = self.leading.log_parts[parts[1] - 1] + np.log(_LEAST_SHARE)
            for part in (part for part in parts if self.leading.log_parts[part - 1] > least):
                predictions, own = each[part - 1]
                draws = predictions.draws(own)
                found[part] = draws.weights, partial(predictions.stretch, "dispersion", own, draws)
        return "dispersion", found

    def _varied(self) -> list[tuple[int, ...]]:
        """For each of the first causes with several laws, their parts, the best first."""
        each = telling.laws_by_cause(self.leading).values()
        return [tuple(laws.values()) for laws in each if len(laws) > 1][:_MOST_VARIED]


def _parts_of(posteriors: CausePosteriors) -> Iterator[tuple[Predictions, int]]:
    """For each part in turn, its cause's predictions and its number among them."""
    for predictions in posteriors.causes.values():
        yield from ((predictions, own) for [own] in predictions.space.listed())


def _log_inclusion_bf(name: str, found: Findings) -> float:
    return telling.inclusion(found, name)["log_bf"]
