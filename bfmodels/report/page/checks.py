"""The cross-check and ArviZ's diagnostics."""

from itertools import islice
from typing import Any

from arviz_stats import summary

from bfmodels.common.errors import InputError
from bfmodels.record.setting import METHOD_NAMES
from bfmodels.record.view import RecordView
from bfmodels.report import answer
from bfmodels.report.page.pictures import picture, without_advice
from bfmodels.report.plots.answer import methods
from bfmodels.report.plots.draws import as_tree, draws_of, ess, flattened, ranks
from bfmodels.report.plots.runs import bridge_weights, tempering

_DIAGNOSED_HYPOTHESES = 2
_ROWS = 20
_COLUMNS = {
    "mean": ("Mean", ".4g"),
    "sd": ("SD", ".3g"),
    "ess_bulk": ("Bulk ESS", ",.0f"),
    "ess_tail": ("Tail ESS", ",.0f"),
    "r_hat": ("R-hat", ".3f"),
}


def checks_of(view: RecordView, shows_draws: bool) -> dict[str, Any]:
    record = view.record
    names = list(record.leading.ranked)[:_DIAGNOSED_HYPOTHESES] if shows_draws else []
    shown = [tempering, bridge_weights] + ([methods] if record.is_crosscheck else [])
    return {
        "is_exact": list(record.methods) == ["exact"],
        "factors": answer.factor_rows(record),
        "pictures": {plot.__name__: picture(plot, record) for plot in shown},
        "draws_from": METHOD_NAMES[record.sampled.method.replace("exact", "smc")],
        "draws": {n: _of_draws(view, n, n == names[0] or bool(record.doubts)) for n in names},
    }


def _of_draws(view: RecordView, name: str, has_plots: bool) -> dict[str, Any]:
    try:
        named = dict(islice(flattened(draws_of(view, name)[0]).items(), _ROWS))
    except InputError as error:
        return {"reason": without_advice(error)}
    table = summary(as_tree(named), round_to="none")
    rows = [
        [label, *(format(row[column], form) for column, (_, form) in _COLUMNS.items())]
        for label, (_, row) in zip(named, table.iterrows(), strict=True)
    ]
    return {
        "reason": "",
        "summary": [["", *(title for title, _ in _COLUMNS.values())], *rows],
        "plots": {plot.__name__: picture(plot, view, name) for plot in (ranks, ess) if has_plots},
    }
