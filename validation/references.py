"""Values that were derived apart from this code, for the questions that go beyond the papers."""

import math
import warnings
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import bfmodels as bf
from validation import lifetimes
from validation.findings import Effort, Findings
from validation.studies import RATIO, SPREAD, fleet, two_planes

METHODS = ("exact", "smc", "bridge")
_MOST_Z = 4
_LAWS = ("exponential", "weibull", "inverse-weibull", "lognormal", "loglogistic")


@dataclass(frozen=True)
class Reference:
    """`values`, as printed, are Bayes factors of pairs of hypotheses, or log evidences of one.

    `accuracy` is that of the source, in the logarithm, where it is less than its digits.
    """

    build: Callable[[], Any]
    values: dict[tuple[str, ...], str]
    accuracy: float = 0.0
    are_logs: bool = False
    methods: tuple[str, ...] = METHODS


def _of_groups(
    study: Any, data: Callable[[], Any], priors: Any, values: dict[Any, str]
) -> Reference:
    """A single name stands against "all equal"."""
    pairs = {key if isinstance(key, tuple) else (key, "all equal"): v for key, v in values.items()}
    hypotheses = list(dict.fromkeys(name for pair in pairs for name in pair))
    return Reference(lambda: study(data(), priors=priors, hypotheses=hypotheses), pairs)


def _of_laws(build: Callable[[], Any], values: str, terms: str = "") -> Reference:
    named = {(law + terms,): value for law, value in zip(_LAWS, values.split(), strict=True)}
    return Reference(build, named, accuracy=1e-4, are_logs=True)


def _outside(data: Callable[[], Any], sigma: float, value: str, **more: Any) -> Reference:
    """The lognormal law on complete data, which is R's BayesFactor on the log times."""
    priors = {"dispersion": f"LogNormal(mu=0, sigma={sigma})"}
    build = partial(bf.LifetimeRegression, laws=["lognormal"], priors=priors)
    return Reference(
        lambda: build(*data()), {("lognormal: x", "lognormal: 1"): value}, 1e-4, **more
    )


_rates, _shapes = (partial(_of_groups, s) for s in (bf.ExponentialRates, bf.InverseWeibullShapes))
_data, _remissions = bf.datasets, partial(bf.example, "remissions")
_two_aircraft = partial(lifetimes.aircraft, [7912, 7913])


def _inspected() -> bf.ExponentialRates:
    return bf.ExponentialRates(lifetimes.inspected(), priors={"rate": "LogNormal(mu=-3, sigma=1)"})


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
    "inspected groups": Reference(_inspected, {("A != B", "A = B"): "4.085180"}),
    "inspected groups, evidence": Reference(_inspected, {("A = B",): "-23.584383"}, are_logs=True),
    "6-MP arm": _of_laws(
        lambda: bf.LifetimeLaws(_data.leukaemia()["6-MP"]),
        "-42.34530 -43.72362 -42.20234 -42.82424 -43.19130",
    ),
    "all floods": _of_laws(
        lambda: bf.LifetimeLaws(np.hstack([own.times for own in _data.floods().values()])),
        "-3.37419 9.03126 11.63762 11.37523 11.39179",
    ),
    "cracks": _of_laws(
        partial(bf.example, "cracks"), "-317.97099 -314.09389 -322.52629 -316.26953 -314.04060"
    ),
    "late entry": _of_laws(
        lambda: bf.LifetimeLaws(lifetimes.late()),
        "-22.14433 -23.40048 -22.56084 -22.88729 -22.85752",
    ),
    "both arms": _of_laws(
        _remissions, "-117.54554 -119.59493 -120.15215 -118.57017 -118.44143", ": 1"
    ),
    "both arms, by treatment": _of_laws(
        _remissions, "-111.61757 -112.45004 -114.47001 -112.56585 -113.21734", ": treat"
    ),
    "two aircraft, default prior": _outside(_two_aircraft, 1.5, "0.600145"),
    "two aircraft, R's ttestBF": _outside(_two_aircraft, 100, "0.599092"),
    "13 aircraft, R's anovaBF": _outside(
        lifetimes.aircraft, 100, "-1.82746", are_logs=True, methods=METHODS[1:]
    ),
    "cars, R's regressionBF": _outside(lifetimes.cars, 100, "28.16817", are_logs=True),
}


def run(effort: Effort) -> Findings:
    found, rows, scores = Findings("Beyond the papers"), [], []
    for name, own in zip(REFERENCES, effort.map(measure, zip(REFERENCES)), strict=True):
        for label, printed, figures, doubts in own:
            found.require(not doubts, f"{name}: {doubts}")
            cells = [""] * (len(METHODS) - len(figures))
            for method, (gap, error, rounding) in figures.items():
                is_near = abs(gap) <= _MOST_Z * error + rounding
                found.require(is_near, f"{name}, {label}: {method} is {gap:+.2g} off in the log.")
                cells.append(f"{gap:+.1e}" + (f" ({gap / error:+.1f})" if error else ""))
                scores += [abs(gap / error)] if error else []
            rows.append([name, label, printed, *cells])
    found.headline = (
        f"All {len(rows)} reference values hold by the exact route, where there is one, and "
        f"within {max(scores):.1f} standard errors by SMC and bridge sampling."
    )
    found.add(
        "These values were derived apart from this code. The exact route must meet their printed "
        "digits, or for the laws the 1e-4 to which they are known. Each cell has the error of the "
        "logarithm, and in brackets that error in standard errors."
    )
    found.add_table(["Study", "Quantity", "Reference", *METHODS], rows)
    return found


def measure(name: str, methods: tuple[str, ...] = METHODS) -> list[tuple[str, str, Any, Any]]:
    """For each value: by each method its gap, its standard error, and the reference's rounding."""
    reference, seed = REFERENCES[name], zlib.crc32(name.encode())
    study, methods = reference.build(), tuple(m for m in methods if m in reference.methods)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bf.UnreliableWarning)
        results = {m: bf.compare(study, method=m, rng=seed, progress=False) for m in methods}
    doubts, rows = [doubt for result in results.values() for doubt in result.doubts], []
    for pair, printed in reference.values.items():
        rounding = 0.51 * 10.0 ** -len(printed.partition(".")[2])
        truth = float(printed) if reference.are_logs else math.log(float(printed))
        rounding = max(rounding / (1 if reference.are_logs else float(printed)), reference.accuracy)
        figures = {}
        for method, result in results.items():
            own = result.evidence[pair[0]]
            value, error = (
                (result.log_bf(*pair), result.mcse(*pair))
                if pair[1:]
                else (own.log_evidence, own.mcse)
            )
            figures[method] = value - truth, error, rounding
        label = (
            "log " * reference.are_logs + "evidence of " * (len(pair) == 1) + " over ".join(pair)
        )
        rows.append((label, printed, figures, doubts))
    return rows
