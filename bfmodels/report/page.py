"""A result as one self-contained HTML page."""

import base64
import io
import os
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.pyplot as plt
from arviz_stats import summary

from bfmodels.common.errors import InputError
from bfmodels.common.files import atomically
from bfmodels.common.text import printable
from bfmodels.record.record import Record
from bfmodels.record.setting import METHOD_NAMES
from bfmodels.report import answer, plots
from bfmodels.report.plots.draws import as_tree, draws_of, flattened
from bfmodels.report.verdict import verdict

_LISTED_HYPOTHESES = 15
_DIAGNOSED_HYPOTHESES = 2
_SUMMARY_ROWS = 40
_GROUPS_IN_FULL = 4
# Text stays text in the pictures, so the browser's fonts cover every script.
_STYLE = {"svg.fonttype": "none", "svg.hashsalt": "bfmodels"}


@dataclass(frozen=True)
class _Picture:
    """`source` is empty if there is nothing to show, and `reason` then says why."""

    source: str = ""
    reason: str = ""


def write_report(result: Record, path: str | os.PathLike[str]) -> Path:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("bfmodels.report", "."),
        autoescape=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
        undefined=jinja2.StrictUndefined,
    )
    with atomically(path) as draft, plt.ioff(), plt.style.context(["default", _STYLE]):
        page = environment.get_template("page.html").render(_contents(result))
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")
    return Path(path)


def _contents(result: Record) -> dict[str, Any]:
    setting, factors = result.setting, answer.factor_rows(result)
    names = list(result.leading.ranked)[:_DIAGNOSED_HYPOTHESES]
    has_heat_map = len(setting.groups) > 2 and (setting.is_partition or len(setting.labels) > 2)
    shown = [plots.probabilities, plots.methods, plots.survival, plots.tempering]
    shown += [plots.bridge_weights, *[plots.pairwise] * has_heat_map]
    shown += [plots.probability_paper] * bool(setting.models)
    return {
        "setting": setting,
        "answer": verdict(result),
        "estimates": (estimates := answer.estimate_rows(result, _GROUPS_IN_FULL)),
        "inclusions": answer.inclusion_rows(result),
        "estimates_caption": estimates and answer.estimates_caption(result),
        "doubts": result.doubts,
        "verdict": answer.assurance(result),
        "notes": result.notes,
        "pair": answer.headline_pair(result),
        "factors": factors,
        "probabilities": [factors[0], *answer.probability_rows(result, _LISTED_HYPOTHESES)],
        "prior_probabilities": answer.prior_in_words(setting),
        "pictures": {plot.__name__: _picture(plot, result) for plot in shown},
        "draws_from": METHOD_NAMES[result.sampled.method.replace("exact", "smc")],
        "posteriors": {name: _posterior(result, name) for name in names},
        "inputs": [line.strip() for line in setting.input_lines],
        "fractions": setting.fractions and answer.fractions_in_words(setting.fractions),
        "call": _call(result),
    }


def _posterior(result: Record, name: str) -> dict[str, Any]:
    try:
        named = dict(islice(flattened(draws_of(result, name)[0]).items(), _SUMMARY_ROWS))
    except InputError as error:
        return {"reason": _first_sentence(error)}
    table = summary(as_tree(named), round_to="none")
    tables = [
        [["", *(column.replace("_", " ") for column in columns)]]
        + [
            [label, *(format(row[column], _format_of(column)) for column in columns)]
            for label, (_, row) in zip(named, table.iterrows(), strict=True)
        ]
        # Estimates, then diagnostics: in one table they would not fit a phone.
        for columns in (table.columns[:4], table.columns[4:8])
    ]
    shown = plots.prior_posterior, plots.ranks, plots.ess
    pictures = {plot.__name__: _picture(plot, result, name) for plot in shown}
    return {"reason": "", "summary": tables, "pictures": pictures}


def _format_of(column: str) -> str:
    return {"ess_": ".0f", "r_ha": ".3f", "mcse": ".2g"}.get(column[:4], ".4g")


def _picture(plot: Callable[..., Any], *arguments: Any) -> _Picture:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        try:
            figure = plot(*arguments)
        except InputError as error:
            return _Picture(reason=_first_sentence(error))
        try:
            figure.savefig(picture := io.BytesIO(), format="svg", metadata={"Date": None})
        finally:
            plt.close(figure)
    return _Picture("data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode())


def _first_sentence(error: InputError) -> str:
    return str(error).rsplit(". ", 1)[0] + "."


def _call(result: Record) -> str:
    setting = result.setting
    arguments: dict[str, Any] = {
        "kind": setting.kind,
        "method": None if result.is_crosscheck else result.leading.method,
    }
    if fractions := setting.fractions:
        values = list(fractions.values())
        arguments["fraction"] = values[0] if len(values) == 1 else fractions
    if setting.prior_probabilities != "uniform":
        arguments["prior_probabilities"] = setting.prior_probabilities
    arguments |= setting.options | {"rng": setting.seed}
    if arguments["target_mcse"] is None:
        del arguments["max_evaluations"]
    written = ", ".join(
        f"{name}={value!r}" for name, value in arguments.items() if value is not None
    )
    return f"bf.{'compare' if arguments['method'] else 'crosscheck'}(study, {written})"
