"""One hypothesis's estimates from its draws, for a study that has no estimates of its own."""

from typing import Any

import numpy as np

from bfmodels.common.text import chance_in_words
from bfmodels.record.view import RecordView
from bfmodels.report.estimates import rows_of
from bfmodels.report.plots.draws import draws_of, flattened

_MOST_ROWS, _MOST_VALUES = 12, 5


def drawn_estimates(view: RecordView, name: str) -> dict[str, Any]:
    """Raises an `InputError` if there are no draws."""
    discrete = view.record.sampled.discrete(view.leading.space.parts(name)).get("discrete", [])
    skipped = {each["name"] for each in discrete}
    named = flattened({n: s for n, s in draws_of(view, name)[0].items() if n not in skipped})
    shown = list(named.items())[:_MOST_ROWS]
    return {
        "rows": rows_of({label: np.quantile(x, [0.5, 0.025, 0.975]) for label, x in shown}),
        "is_cut": len(named) > len(shown),
        "discrete": _discrete_rows(discrete),
    }


def _discrete_rows(discrete: list[dict[str, Any]]) -> list[list[str]]:
    rows = []
    for each in discrete:
        table = np.array(each["probabilities"])
        for index in list(np.ndindex(table.shape[:-1]))[:_MOST_ROWS]:
            best = np.argsort(-table[index])[:_MOST_VALUES]
            told = ", ".join(
                f"{each['values'][i]} ({chance_in_words(table[index][i], 2)})" for i in best
            )
            rows.append([each["name"] + (str(list(index)) if index else ""), told])
    return [["", "Likeliest values (probability)"], *rows] if rows else []
