"""Values that were derived apart from this code, for the questions that go beyond the papers."""

import math
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import bfmodels as bf
from validation.findings import Effort, Findings
from validation.studies import RATIO, SPREAD, fleet, two_planes

METHODS = ("exact", "smc", "bridge")
_MOST_Z = 4


@dataclass(frozen=True)
class Reference:
    """`values` has Bayes factors, as printed, of each pair of hypotheses."""

    build: Callable[[], Any]
    values: dict[tuple[str, str], str]


def _of_groups(
    study: Any, data: Callable[[], Any], priors: Any, values: dict[Any, str]
) -> Reference:
    """A single name stands against "all equal"."""
    pairs = {key if isinstance(key, tuple) else (key, "all equal"): v for key, v in values.items()}
    hypotheses = list(dict.fromkeys(name for pair in pairs for name in pair))
    return Reference(lambda: study(data(), priors=priors, hypotheses=hypotheses), pairs)


_rates, _shapes = (partial(_of_groups, s) for s in (bf.ExponentialRates, bf.InverseWeibullShapes))
_data = bf.datasets
REFERENCES = {
    "leukaemia, orders": _rates(
        _data.leukaemia, None, {"6-MP < control": "1124.4014", "control < 6-MP": "0.0256069"}
    ),
    "three planes, orders": _rates(
        _data.planes,
        None,
        {
            "all differ": "0.2914225",
            "plane 3 < plane 2 < plane 1": "1.132444",
            "plane 2 = plane 3 < plane 1": "1.399944",
        },
    ),
    "floods, order": _shapes(_data.floods, None, {"group 1 < group 2": "0.411166"}),
    "leukaemia, ratio": _rates(
        _data.leukaemia, RATIO, {"ratio != 1": "121.8581", "ratio < 1": "243.5804"}
    ),
    "two planes, ratio": _rates(
        two_planes,
        RATIO,
        {
            "ratio != 1": "0.667267",
            ("0.8 <= ratio <= 1.25", "ratio < 0.8 or ratio > 1.25"): "1.895710",
        },
    ),
    "floods, ratio": _shapes(_data.floods, RATIO, {"ratio != 1": "0.638291"}),
    "three planes, spread": _rates(_data.planes, SPREAD, {"all differ": "1.000939"}),
    "13 aircraft, spread": _rates(fleet, SPREAD, {"all differ": "2.49407"}),
}


def run(effort: Effort) -> Findings:
    found, rows, scores = Findings("Beyond the papers"), [], []
    for name, own in zip(REFERENCES, effort.map(measure, zip(REFERENCES)), strict=True):
        for label, printed, figures, doubts in own:
            found.require(not doubts, f"{name}: {doubts}")
            cells = []
            for method, (gap, error, rounding) in figures.items():
                is_near = abs(gap) <= _MOST_Z * error + rounding
                found.require(is_near, f"{name}, {label}: {method} is {gap:+.2g} off in the log.")
                cells.append(f"{gap:+.1e}" + (f" ({gap / error:+.1f})" if error else ""))
                scores += [abs(gap / error)] if error else []
            rows.append([name, label, printed, *cells])
    found.headline = (
        f"All {len(rows)} reference values hold to their printed digits by the exact route, and "
        f"within {max(scores):.1f} standard errors by SMC and bridge sampling."
    )
    found.add(
        "These values were derived apart from this code. Each cell has the error of the logarithm, "
        "and in brackets that error in standard errors."
    )
    found.add_table(["Study", "Quantity", "Reference", *METHODS], rows)
    return found


def measure(name: str, methods: tuple[str, ...] = METHODS) -> list[tuple[str, str, Any, Any]]:
    """For each value: by each method its gap, its standard error, and the reference's rounding."""
    reference, seed = REFERENCES[name], zlib.crc32(name.encode())
    study = reference.build()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bf.UnreliableWarning)
        results = {m: bf.compare(study, method=m, rng=seed, progress=False) for m in methods}
    doubts, rows = [doubt for result in results.values() for doubt in result.doubts], []
    for pair, printed in reference.values.items():
        rounding = 0.51 * 10.0 ** -len(printed.partition(".")[2]) / float(printed)
        figures = {
            method: (result.log_bf(*pair) - math.log(float(printed)), result.mcse(*pair), rounding)
            for method, result in results.items()
        }
        rows.append((" over ".join(pair), printed, figures, doubts))
    return rows
