"""The estimates' tables, with what each quantity means."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from bfmodels.catalogue.regressions.predictions import steps_of
from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.data.covariates import Term, coded_at
from bfmodels.record.estimates import USUAL_PROBABILITY, Table, table_of
from bfmodels.record.findings import Findings
from bfmodels.record.record import Record
from bfmodels.report.answer import rounded
from bfmodels.report.page.inputs import terms_of
from bfmodels.report.plots.draws import draws_of, flattened

_MOST_DRAWN_ROWS, _MOST_SAMPLED_PARTS, _MOST_VALUES = 12, 7, 5
_MOST_LEVELS = 15
_MEANINGS = {
    "B10": "The B10 life is the age by which 10% of units have failed.",
    "median_life": "The median life is the age by which half have failed.",
    "rate": "A rate counts failures per unit of time.",
    "rate_after": "The rate after is that of a component whose partner has failed.",
    "shape": "A larger shape means less scatter among the lifetimes.",
    "dispersion": "The dispersion is the standard deviation of the logarithm of life.",
    "time_ratio": "A time ratio is the factor by which life is multiplied for one unit more of a "
    "term, or at one level of it against another.",
    "conforming_share": "The conforming share of units outlives the specification limit.",
}


def estimates_of(record: Record) -> dict[str, Any] | None:
    """None for a study that has none, such as a user's own models."""
    if not (table := _averaged(record)):
        return None
    setting, lead = record.setting, record.leading
    quantities = list(dict.fromkeys(name.partition("[")[0] for name in table))
    quantities.sort(key=lambda name: {"B10": -3, "median_life": -2, "mean_life": -1}.get(name, 0))
    by_group = [q for q in quantities if setting.groups and f"{q}[{setting.groups[0]}]" in table]
    grouped = [["Group", *map(_title, by_group)]]
    grouped += [[g, *(cell(table[f"{q}[{g}]"][2:]) for q in by_group)] for g in setting.groups]
    rest = {
        _title(n): row
        for q in quantities
        for n, row in table.items()
        if n.partition("[")[0] == q and q not in by_group
    }
    if "ratio" in table and setting.groups:
        name = "Ratio of the {}, {!r} over {!r}".format(
            (setting.wording or {}).get("subject", "values"), *setting.groups[::-1]
        )
        rest[name] = rest.pop("Ratio")
        has_equal = getattr(lead.space, "all_equal", None) is not None
        if has_equal and (apart := lead.shown_estimates(lead.case_if_different())):
            rest["The same, if they differ"] = apart["ratio"]
    aside = (setting.wording or {}).get("lives", "")
    terms = terms_of(record)
    if terms:
        aside = (
            "Lives are at the average of each term that their row does not name. An averaged time "
            "ratio is drawn towards 1, or lies on it, by the hypotheses that lack the term."
        )
        rest = {name: row for name, row in rest.items() if not name.startswith("Time ratio")}
    if any(np.isinf(row[2:]).any() for row in table.values()):
        aside += " “inf” means infinite: under some plausible shapes, life has no finite mean."
    return {
        "grouped": grouped * bool(by_group),
        "by_level": _lives_by_level(lead, terms),
        "ratios": _time_ratios(lead, table, terms),
        "rest": rows_of({name: row[2:] for name, row in rest.items()}),
        "meanings": " ".join([*(_MEANINGS[q] for q in quantities if q in _MEANINGS), aside]),
    }


def _time_ratios(lead: Findings, table: Table, terms: Sequence[Term]) -> list[list[str]]:
    rows = [["Time ratio", "Averaged", "If the term matters"]]
    for term in terms:
        is_used = term.name in lead.inclusions()
        given = (is_used and lead.shown_estimates(lead.case_given(term.name))) or table
        names = [f"{term.name}: {level} against {term.levels[0]}" for level in term.levels[1:]]
        for name, key in zip(names or [f"{term.name}: 1 more"], steps_of(term), strict=True):
            rows.append([name, cell(table[key][2:]), cell(given[key][2:])])
    return rows * bool(terms)


def _lives_by_level(lead: Findings, terms: Sequence[Term]) -> list[list[str]]:
    """For the most probable factor."""
    inclusions = lead.inclusions()
    if not (factors := [term for term in terms if 0 < len(term.levels) <= _MOST_LEVELS]):
        return []
    term = max(factors, key=lambda each: inclusions.get(each.name, (1, np.inf))[1])
    life, weights = lead.predictions("A report").life, lead.case().weights
    rows = [[term.name, "B10 life", "Median life"]]
    for level in term.levels:
        at = coded_at(terms, {term.name: level})[0]
        with np.errstate(all="ignore"):
            lives = table_of({p: life(weights, p, at) for p in (0.1, 0.5)}, [USUAL_PROBABILITY])
        rows.append([level, *(cell(row[2:]) for row in lives.values())])
    return rows


def drawn_estimates(record: Record, name: str) -> dict[str, Any]:
    """One hypothesis's parameters, from its draws. Raises an `InputError` if there are none."""
    discrete = record.sampled.discrete(record.leading.space.parts(name)).get("discrete", [])
    skipped = {each["name"] for each in discrete}
    named = flattened({n: s for n, s in draws_of(record, name)[0].items() if n not in skipped})
    shown = list(named.items())[:_MOST_DRAWN_ROWS]
    return {
        "rows": rows_of({label: np.quantile(x, [0.5, 0.025, 0.975]) for label, x in shown}),
        "is_cut": len(named) > len(shown),
        "discrete": _discrete_rows(discrete),
    }


def rows_of(figures: dict[str, Any]) -> list[list[str]]:
    """From each quantity's median and the ends of its interval."""
    rows = [[name, *rounded(np.asarray(own).tolist())] for name, own in figures.items()]
    body = [[name, median, f"{lower} to {upper}"] for name, median, lower, upper in rows]
    return [["", "Median", "95% interval"], *body] * bool(body)


def cell(figures: Array) -> str:
    """The page sets the part after the line break in smaller type."""
    return "{}\n{} to {}".format(*rounded(figures.tolist()))


def _averaged(record: Record) -> Table | None:
    lead = record.leading
    if (table := lead.shown_estimates()) or lead.space.size > _MOST_SAMPLED_PARTS:
        return table
    with suppress(InputError):  # the page needs draws in any case
        return lead.estimates(lead.case(), [USUAL_PROBABILITY])
    return None


def _title(name: str) -> str:
    quantity, _, rest = name.partition("[")
    words = "B10 life" if quantity == "B10" else quantity.replace("_", " ").capitalize()
    return f"{words} for {rest[:-1]}" if rest else words


def _discrete_rows(discrete: list[dict[str, Any]]) -> list[list[str]]:
    rows = []
    for each in discrete:
        table = np.array(each["probabilities"])
        for index in list(np.ndindex(table.shape[:-1]))[:_MOST_DRAWN_ROWS]:
            best = np.argsort(-table[index])[:_MOST_VALUES]
            told = ", ".join(f"{each['values'][i]} ({table[index][i]:.2g})" for i in best)
            rows.append([each["name"] + (str(list(index)) if index else ""), told])
    return [["", "Likeliest values (probability)"], *rows] * bool(rows)
