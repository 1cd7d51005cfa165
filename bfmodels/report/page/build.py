"""The page's sections, gathered and written."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.pyplot as plt

from bfmodels.checks.reach import MARK_MEANING
from bfmodels.common.errors import InputError
from bfmodels.common.files import atomically
from bfmodels.common.text import chance_from_log, printable
from bfmodels.record.estimates import USUAL_PROBABILITY, Table
from bfmodels.record.findings import Findings
from bfmodels.report import answer
from bfmodels.report.blocks import Block
from bfmodels.report.estimates import rows_of
from bfmodels.report.family import Family
from bfmodels.report.numbers import shortened
from bfmodels.report.page.checks import checks_of
from bfmodels.report.page.drawn import drawn_estimates
from bfmodels.report.page.inputs import inputs_of
from bfmodels.report.page.methods import methods_of
from bfmodels.report.page.pictures import STYLE, Picture, picture
from bfmodels.report.page.robustness import conclusions
from bfmodels.report.plots import sensitivity
from bfmodels.report.plots.draws import prior_posterior
from bfmodels.report.robustness import Robustness
from bfmodels.report.wording import relabelled, told

_LISTED_HYPOTHESES = 20
_MOST_SAMPLED_PARTS = 7  # for the estimates of an exact result that need draws


@dataclass(frozen=True)
class Extras:
    """What a page shows beyond the record."""

    robustness: Any  # a `Robustness`, the result of a sweep, or the reason that there is neither
    models: Mapping[str, Sequence[str]]  # a user's own, written out
    at: Mapping[str, Any]
    lives: Mapping[str, Any]  # at those covariates: a median, and the ends of an interval
    shows_draws: bool


def write_report(family: Family, path: str | os.PathLike[str], extras: Extras) -> Path:
    return _write(path, "page.html", lambda: _contents(family, extras))


def write_brief(
    path: str | os.PathLike[str],
    subtitle: str,
    title: str,
    answer: Sequence[str],
    result: Any,
    pieces: Sequence[Block],
) -> Path:
    """A short page, on a `result` that has `doubts` and `notes`."""
    contents = {"subtitle": subtitle, "title": title, "answer": answer, "pieces": pieces}
    return _write(
        path, "brief.html", lambda: contents | {"doubts": result.doubts, "notes": result.notes}
    )


def _write(path: str | os.PathLike[str], name: str, contents: Callable[[], dict[str, Any]]) -> Path:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bfmodels.report.page", "."),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
        undefined=jinja2.StrictUndefined,
    )
    environment.tests["marked"] = lambda row: " *\n" in row
    with atomically(path) as draft, plt.ioff(), plt.style.context(["default", STYLE]):
        template = environment.get_template(name)
        usual = {"picture": picture, "told": str, "mark_meaning": MARK_MEANING}
        page = template.render(usual | contents())
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")
    return Path(path)


def _contents(family: Family, extras: Extras) -> dict[str, Any]:
    record, sections, table = family.record, family.sections(family), _averaged(family)
    robustness = extras.robustness if isinstance(extras.robustness, Robustness) else None
    return {
        "setting": family.setting,
        "told": partial(told, setting=family.setting),
        "picture": lambda plot: picture(lambda: relabelled(plot(), family.setting)),
        "subtitle": family.subtitle,
        "has_rivals": record.leading.has_rivals,
        "sections": sections,
        "answer": family.answer(),
        "cautions": family.cautions,
        "fit": answer.fit_in_words(family.checks),
        "doubts": record.doubts,
        "assurance": answer.assurance(record),
        "notes": family.other_notes,
        "pair": answer.headline_pair(record.leading),
        "hypotheses": _hypotheses(record.leading),
        "prior_probabilities": answer.prior_in_words(family.setting),
        "inputs": inputs_of(family.setting, sections.sample_header),
        "models": {name: list(map(shortened, lines)) for name, lines in extras.models.items()},
        "estimates": sections.estimates(table) if table else [],
        "at": ", ".join(f"{name} = {value}" for name, value in extras.at.items()),
        "lives": rows_of(extras.lives),
        "posterior": _posterior(family, not table) if extras.shows_draws or not table else None,
        "robustness": _robustness(extras.robustness),
        "checks": checks_of(family, extras.shows_draws),
        "methods": methods_of(family, extras.models, robustness),
    }


def _averaged(family: Family) -> Table | None:
    if (table := family.shown_estimates()) or family.leading.space.size > _MOST_SAMPLED_PARTS:
        return table
    with suppress(InputError):  # the page needs draws in any case
        return family.estimates(family.leading.case(), [USUAL_PROBABILITY])
    return None


def _hypotheses(found: Findings) -> list[dict[str, Any]]:
    return [
        {
            "name": found.space.name(parts),
            "before": chance_from_log(found.posterior.log_prior(parts)),
            "after": chance_from_log(log := found.posterior.log_probability(parts)),
            "percent": round(100 * math.exp(log), 1),
        }
        for parts in found.posterior.ranked[:_LISTED_HYPOTHESES]
    ]


def _posterior(family: Family, needs_table: bool) -> dict[str, Any] | None:
    """Under the best hypothesis that has a parameter, of the first two."""
    for name in list(family.leading.ranked)[:2]:
        with suppress(InputError):
            table = drawn_estimates(family, name) if needs_table else None
            if (shown := picture(prior_posterior, family, name)).source:
                return {"name": name, "table": table, "picture": shown}
    return None


def _robustness(given: Any) -> dict[str, Any]:
    if isinstance(given, str):
        return {"sentences": [], "picture": Picture(reason=given), "caption": ""}
    if isinstance(given, Robustness):
        return {
            "sentences": conclusions(given),
            "picture": picture(sensitivity.varied, given),
            "caption": f"{given.how} The ringed point is the result above.",
        }
    caption = "The Bayes factor over the analyst's own sweep. Hollow points are not reliable."
    return {"sentences": [], "picture": picture(sensitivity.robustness, given), "caption": caption}
