"""What the results of both regressions record and tell about their terms."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from bfmodels.catalogue.terms import inclusion
from bfmodels.catalogue.terms.hypotheses import Models
from bfmodels.common.errors import InputError
from bfmodels.common.text import chance_in_words, with_error
from bfmodels.common.weighted import WeightedDraws
from bfmodels.contract.study import LEAST_WEIGHT
from bfmodels.data.counted import CountedRows
from bfmodels.data.covariates.at import coded_at
from bfmodels.data.covariates.terms import Cluster, Interaction, Term
from bfmodels.hypotheses.spaces import Parts
from bfmodels.record.estimates import Case, Table, table_of
from bfmodels.record.findings import Findings
from bfmodels.record.kept import Kept
from bfmodels.record.setting import Setting
from bfmodels.report.answer import headline_pair
from bfmodels.report.family import Family, Reweighting
from bfmodels.report.numbers import plainly

MOST_KEPT = 10  # the best hypotheses, whose draws are saved however improbable they are
_AUXILIARY = re.compile(r"effects|clusters_.*")
_MOST_VARIED_TERMS = 6
_LEAST_SHARE = 1e-3  # of a hypothesis among those with a term, or those without


class WithTerms(Family):
    """For a study with a `design`, and whose `effects` are their priors."""

    lists_hypotheses = False

    @classmethod
    def design_of(cls, study: Any) -> dict[str, Any]:
        return study.space.as_plain() | {
            "levels": [list(term.levels) for term in study.design.terms],
            "random": study.design.roles.clusters,
            "baseline": _plain_values(study.design.baseline),
            "chances": study.effects.chances_of_longer_life,
        }

    @classmethod
    def space_of(cls, setting: Setting) -> Models:
        return Models.from_plain(setting.labels, setting.design)

    @classmethod
    def default_question(cls, space: Models) -> tuple[str | None, str | None]:
        tested = [term for term in space.terms if all(cls.sides_of(space, term))]
        return (tested[0], None) if tested else super().default_question(space)

    @classmethod
    def sides_of(cls, space: Models, name: Any) -> tuple[list[Parts], list[Parts]]:
        """A term or a law comes before a hypothesis of that name."""
        try:
            having = set(space.having(name))
        except InputError:
            return super().sides_of(space, name)
        matched = space.matched(name)
        return [x for x in matched if x in having], [x for x in matched if x not in having]

    @classmethod
    def effects_from(cls, setting: Setting, kept: Kept) -> dict[str, Any]:
        """The fields of a saved result's `Effects`."""
        space, design, units = cls.space_of(setting), setting.design, kept.units
        lower, is_failed = units["lower"], units["upper"] < np.inf
        times = np.where(is_failed, units["upper"], lower)
        sample = CountedRows(times, is_failed, lower, units["entry"], units["count"])
        terms: list[Term] = []
        for i, (name, levels) in enumerate(zip(space.terms, design["levels"], strict=True)):
            if i in space.parents:
                terms.append(Interaction.of(*(terms[place] for place in space.parents[i])))
            else:
                kind = Cluster if name in design.get("random", []) else Term
                terms.append(kind(name, units[f"term_{i}"], tuple(levels), sample.counts))
        source = partial(saved_draws, kept.draws, space)
        return {"space": space, "sample": sample, "terms": terms, "source": source}

    def kept(self) -> Kept:
        found, posterior = self.leading, self.estimates.posteriors
        if posterior is None:
            return Kept()
        space, ranked, draws = posterior.space, found.posterior.ranked, {}
        laws = [space.models[part - 1][0] for [part] in ranked]
        for rank, [part] in enumerate(ranked):
            is_wanted = rank < MOST_KEPT or laws.index(laws[rank]) == rank  # each law's best
            if is_wanted or found.probability((part,)) > LEAST_WEIGHT / 100:
                with suppress(InputError):  # a result that was itself loaded may lack it
                    draws[part] = posterior.draws(part)
        units = {name: getattr(posterior.sample, name) for name in ("lower", "upper", "entry")}
        units["count"] = posterior.sample.counts
        for place, term in enumerate(posterior.terms):
            units |= {} if place in space.parents else {f"term_{place}": term.values}
        return Kept({}, draws, units)

    def is_auxiliary(self, variable: str) -> bool:
        return bool(_AUXILIARY.fullmatch(variable))

    def log_inclusion_bf(self, name: str) -> float:
        return inclusion.of(self.leading, name).log_bf

    def ratio(
        self, at: Any, over: Any, case: Case, probability: float
    ) -> tuple[Table, bool, list[str]]:
        """A table of one row, whether that is beyond the data, and notes."""
        posterior = inclusion.posteriors_of(self)
        top, notes = coded_at(posterior.terms, at)
        bottom, more = coded_at(posterior.terms, over, "over")
        with np.errstate(all="ignore"):
            margin = posterior.contrast(case.weights, top, bottom)
            table = table_of({posterior.ratio_name: margin}, [probability])
        is_beyond = any(map(posterior.is_far_outside, (top, bottom)))
        for term, one, other in zip(posterior.terms, top, bottom, strict=True):
            is_moved = term.size and term.levels and not np.allclose(one, other)
            is_beyond |= bool(is_moved and posterior.is_at_empty_level(term, [one, other]))
        return table, is_beyond, list(dict.fromkeys(notes + more))

    def led_by(self, at: Mapping[str, Any]) -> Self:
        design = self.setting.design | {"at": _plain_values(at)}
        notes = self.notes_at(at) + self.setting.notes
        return self.with_setting(replace(self.setting, design=design, notes=notes))

    def notes_at(self, at: Any) -> list[str]:
        """On covariates outside the range of the data. Unknown ones are refused."""
        return coded_at(inclusion.posteriors_of(self).terms, at)[1]

    @property
    def first_entry(self) -> float:
        return inclusion.posteriors_of(self).first_entry

    def printed_tables(self) -> dict[str, list[list[str]]]:
        rows = [
            [name, chance_in_words(probability), plainly(log_bf, 3), with_error(log_bf, mcse)]
            for name, (probability, log_bf, mcse) in inclusion.inclusions(self.leading).items()
        ]
        header, space = ["", "probability", "inclusion Bayes factor", "its log"], self.leading.space
        assert isinstance(space, Models)
        title = f"Terms{' and laws' * any(space.laws)}, over all the hypotheses"
        title += ". Bayes factors are over matched ones." * bool(space.parents)
        return {title: [header, *rows]} if rows else {}

    def json_keys_by_method(self, found: Findings) -> dict[str, Any]:
        each = inclusion.inclusions(found)
        return {"inclusion": {name: own._asdict() for name, own in each.items()} or None}

    def key_factors(self) -> dict[str, Callable[[Findings], float]]:
        factors: dict[str, Callable[[Findings], float]] = {
            f"for including {term!r}": partial(_log_inclusion_bf, term)
            for term in self._varied_terms()
        }
        return factors or super().key_factors()

    def reweighting(self) -> tuple[str, Reweighting]:
        found, posterior = self.leading, inclusion.posteriors_of(self)
        space, terms = posterior.space, self._varied_terms()
        parts = {space.parts(name)[0] for name in headline_pair(found)}
        for term in terms:
            having, matched = space.having(term), space.matched(term)
            for side in (having, [each for each in matched if each not in having]):
                shares = zip(side, found.shares_among(side), strict=True)
                parts |= {part for [part], share in shares if share > _LEAST_SHARE}
        name = "effect" if terms or not any(space.laws) else "dispersion"
        draws = {part: posterior.draws(part) for part in parts}
        return name, {
            part: (own.weights, partial(posterior.stretch, name, part, own))
            for part, own in draws.items()
        }

    def _varied_terms(self) -> list[str]:
        factors = inclusion.term_factors(self.leading)
        return sorted(factors, key=lambda term: -factors[term])[:_MOST_VARIED_TERMS]


def _plain_values(given: Mapping[str, Any]) -> dict[str, Any]:
    return {str(name): np.asarray(value).item() for name, value in given.items()}


def _log_inclusion_bf(term: str, found: Findings) -> float:
    return inclusion.of(found, term).log_bf


def saved_draws(draws: Mapping[int, WeightedDraws], space: Models, part: int) -> WeightedDraws:
    if part not in draws:
        raise InputError(
            f"The posterior of {space.name((part,))!r} was too improbable to be saved. Run the "
            "analysis again."
        )
    return draws[part]
