"""Each worked example: printed against ours, and ours against an independent value."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import mpmath as mp
import numpy as np

import bfmodels as bf
from validation import precise, printed
from validation.findings import Effort, Findings
from validation.studies import INVERSE_GAMMA, SCALE_PAIRS, loaded_systems

_VERDICTS = ("reproduced", "erratum", "not reproducible")
_CUT_OR_ROUNDED = 1.0  # places by which a printed value may differ
Values = Iterator[tuple[str, str, str, float]]


def run(_: Effort) -> Findings:
    found = Findings("Published values")
    ours = {(paper, where, what): v for paper, where, what, v in (*_two_groups(), *_cho(), *_yi())}
    rows, lines = printed.read("examples"), []
    for row in rows:
        key = row["paper"], row["where"], row["quantity"]
        value, name = ours[key], ", ".join(key)
        found.require(
            printed.matches(value, row["right"]), f"{name} is {value}, not {row['right']}."
        )
        agrees = printed.matches(value, row["printed"], _CUT_OR_ROUNDED)
        is_explained = agrees if row["verdict"] == "reproduced" else not agrees and row["reason"]
        found.require(is_explained, f"{name}: ours is {value}, and {row['printed']} is printed.")
        lines.append([*key, row["printed"], f"{value:.6g}", row["verdict"], row["reason"]])
    counts, tables = Counter(row["verdict"] for row in rows), printed.read("tables")
    listed = {(table["paper"], table["where"]): table["verdict"] for table in tables}
    for place in {(row["paper"], row["where"]) for row in rows}:
        own = [row["verdict"] for row in rows if (row["paper"], row["where"]) == place]
        found.require(
            listed.get(place) == max(own, key=_VERDICTS.index), f"{place}: wrong verdict."
        )
    entries, formulas = _yi_functions(found), _hashempour(found)
    found.headline = (
        f"Of {len(rows)} printed values in the worked examples, {counts['reproduced']} are "
        f"reproduced, {counts['erratum']} are errata, and {counts['not reproducible']} cannot be "
        "reproduced from what the paper states."
    )
    found.add("Papers go by their first author; [errata.md](errata.md) has titles and reasons.")
    found.add_table(
        ["Paper", "Where", "What", "Verdict", "Checked in", "Why"], map(dict.values, tables)
    )
    found.add(
        f"All {entries} entries of Yi's Tables 1, 3, 4, 6 and 7 are checked to their digits, and "
        f"{formulas} Bayes factors of Hashempour's Tables 2 and 3 against mpmath. Below, each of "
        "our values is also checked against an independent one, from mpmath or fine quadrature."
    )
    found.add_table(["Paper", "Where", "Quantity", "Printed", "Ours", "Verdict", "Why"], lines)
    return found


def _two_groups() -> Values:
    for paper, where, name, first in [
        ("Kim", "Table 2", "planes", "expected"),
        ("Kim", "Table 3", "planes-1-3", "expected"),
        ("Kang", "Table 4.3", "floods", "fractional"),
    ]:
        study = bf.example(name)
        equal, differ = study.hypotheses
        for kind in (first, "arithmetic", "median"):
            result = bf.compare(study, kind=kind, method="exact")
            yield paper, where, f"{kind} Bayes factor", result.bf(differ, equal)
            yield paper, where, f"{kind} P(equal)", result.probabilities[equal]
        for place, (group, own) in zip(
            ("first", "second"), study.ml_estimates().items(), strict=True
        ):
            if paper == "Kim":
                yield paper, where, f"{place} rate", own["rate"]
                yield paper, where, "P-value", result.to_dict()["statistics"]["F-test P-value"]
            else:
                yield paper, "Section 4", f"ML shape of {group}", own["shape"]


def _cho() -> Values:
    for name, probability in bf.compare(bf.example("freund"), method="exact").probabilities.items():
        for where in ("Table 4.2", "Section 4"):
            yield "Cho", where, f"P({name})", probability


def _summary(sample: Any, limit: float, scale: float) -> bf.PerformanceSummary:
    priors = {"shape": "Gamma(alpha=2, beta=3)"}
    return bf.PerformanceIndex(
        sample, limit=limit, target=0.5, scale=scale, priors=priors
    ).summary()


def _transformed(time: float, scale: float) -> float:
    """y(time), read off the index of one failure at a time whose y is 1."""
    return 1 - _summary([-scale / np.log1p(-1 / np.e)], time, scale).ml_index


def _yi() -> Values:
    for where, name, limit in (
        ("Example 7.1", "guinea-pigs", 20),
        ("Example 7.2", "carbon-fibres", 2.8),
    ):
        study = bf.example(name)
        summary = study.summary()
        values = {
            "transformed limit": _transformed(limit, summary.scale),
            "ML estimate": summary.ml_index,
            "ML lower bound": summary.ml_lower_bound,
            "Bayes lower bound": summary.bayes_lower_bound,
            "critical value": summary.critical_value,
            "statistic": summary.statistic,
            "threshold": summary.statistic_threshold,
            "Gini scale": study.gini_scale(),
        }
        yield from (("Yi", where, quantity, value) for quantity, value in values.items())


def _conforming_rate(index: float) -> float:
    unit_time, limit = (-1 / np.log1p(-np.exp(-y)) for y in (1, max(1 - index, 1e-9)))
    return _summary([unit_time], limit, 1).ml_conforming_rate


def _yi_functions(found: Findings) -> int:
    functions: dict[str, Any] = {
        "1": _conforming_rate,
        "3": lambda scale: _summary(bf.datasets.guinea_pigs(), 20, scale).gini_p_value,
        "4": lambda time: _transformed(time, 55.48),
        "6": lambda scale: _summary(bf.datasets.carbon_fibres(), 2.8, scale).gini_p_value,
        "7": lambda time: _transformed(time, 10.94),
    }
    rows = printed.read("yi_functions")
    for row in rows:
        value = functions[row["table"]](float(row["argument"]))
        found.require(
            printed.matches(value, row["printed"], _CUT_OR_ROUNDED), f"Yi: {row}: {value}."
        )
    return len(rows)


def _log_scale_evidence(name: str, count: int, exposure: Any) -> Any:
    """Under InverseGamma(3, 4), which is Gamma(3, 4) for one over the scale."""
    if name.startswith("scale = "):
        return -count * mp.log(int(name[-1])) - exposure / int(name[-1])
    inf, half, low, high = mp.inf, mp.mpf(1) / 2, mp.mpf(1) / 3, mp.mpf(2) / 3
    intervals = {
        "scale != 2": [(0, inf)],
        "1.5 <= scale <= 3": [(low, high)],
        "scale < 1.5 or scale > 3": [(0, low), (high, inf)],
    }.get(name, [(half, inf) if "<" in name else (0, half)])
    posterior, prior = (
        mp.fsum(mp.gammainc(shape, a * rate, b * rate, regularized=True) for a, b in intervals)
        for shape, rate in ((3 + count, 4 + exposure), (3, 4))
    )
    return precise.log_gamma_evidence(count, exposure, 3, 4) + mp.log(posterior / prior)


def _hashempour(found: Findings) -> int:
    checked = 0
    for systems in (bf.datasets.aircraft_components(), loaded_systems()):
        hazards = (systems.n - np.arange(systems.load_factors.size)) * systems.load_factors
        totals = systems.times.size, mp.mpf((np.diff(systems.times, prepend=0) * hazards).sum())
        for pair in SCALE_PAIRS:
            study = bf.SequentialScale(systems, pair, priors={"scale": INVERSE_GAMMA})
            top, bottom = (_log_scale_evidence(name, *totals) for name in pair)
            for value in (bf.compare(study, method="exact").bf(*pair), study.bf_poisson_sum(*pair)):
                found.require(
                    abs(mp.log(value) - top + bottom) < 1e-9, f"Hashempour: {pair}: {value}."
                )
                checked += 1
    return checked
