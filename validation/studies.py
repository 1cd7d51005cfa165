"""Studies of every kind and hypothesis shape, on the papers' data and on simulated data."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

import bfmodels as bf

# The hypothesis pairs of Hashempour and Doostparast.
SCALE_PAIRS = [
    ("scale <= 2", "scale > 2"),
    ("scale >= 2", "scale < 2"),
    ("scale = 2", "scale > 2"),
    ("scale = 2", "scale < 2"),
    ("1.5 <= scale <= 3", "scale < 1.5 or scale > 3"),
    ("scale < 1.5 or scale > 3", "1.5 <= scale <= 3"),
    ("scale = 2", "scale != 2"),
    ("scale = 2", "scale = 3"),
]
REGIONS = list(dict.fromkeys(name for pair in SCALE_PAIRS[::2] for name in pair))
INVERSE_GAMMA = "InverseGamma(alpha=3, beta=4)"
VAGUE = "LogNormal(mu=0, sigma=3)"

# Failures and total hours of Proschan's 13 aircraft, which is all that the rates depend on.
FLEET = {
    7907: (6, 493),
    7908: (23, 2201),
    7909: (29, 2422),
    7910: (15, 1819),
    7911: (14, 1832),
    7912: (30, 1788),
    7913: (27, 2074),
    7914: (24, 1539),
    7915: (9, 1800),
    7916: (6, 639),
    7917: (2, 623),
    8044: (12, 1297),
    8045: (16, 1312),
}


@dataclass(frozen=True)
class Case:
    build: Callable[[], Any]
    kind: str | None = None


def example(name: str, **priors: str) -> Callable[[], Any]:
    return partial(bf.example, name, priors=priors)


def fleet() -> dict[int, list[float]]:
    return {name: [hours / r] * r for name, (r, hours) in FLEET.items()}


def loaded_systems() -> bf.SequentialSystems:
    return bf.SequentialSystems([[0.3, 0.7, 1.1], [0.2, 0.9, 1.0]], 5, [1, 1.5, 2.2])


def lopsided_floods() -> bf.InverseWeibullShapes:
    floods = bf.datasets.floods()
    return bf.InverseWeibullShapes(floods | {"group 2": floods["group 2"].times[:3]})


def two_planes() -> dict[str, bf.Lifetimes]:
    return dict(list(bf.datasets.planes().items())[:2])


def guinea_pigs(target: float, **priors: str) -> bf.PerformanceIndex:
    return bf.PerformanceIndex(
        bf.datasets.guinea_pigs(),
        limit=20,
        target=target,
        scale=None if "scale" in priors else 55.48,
        priors={"shape": "Gamma(alpha=2, beta=3)"} | priors,
    )


def _regions(systems: Callable[[], Any], prior: str) -> Callable[[], Any]:
    return lambda: bf.SequentialScale(systems(), REGIONS, priors={"scale": prior})


def _three_pairs(**priors: str) -> bf.FreundRates:
    return bf.FreundRates(dict(list(bf.datasets.freund_simulated().items())[:3]), priors=priors)


_aircraft = bf.datasets.aircraft_components
CATALOGUE = {
    "sequential, conjugate": Case(_regions(_aircraft, INVERSE_GAMMA)),
    "sequential, lognormal": Case(_regions(loaded_systems, "LogNormal(mu=1, sigma=1)")),
    "sequential, fractional": Case(example("aircraft"), "fractional"),
    "sequential, fractional, half-Cauchy": Case(
        example("aircraft", scale="HalfCauchy(beta=2)"), "fractional"
    ),
    "exponential, conjugate": Case(example("planes", rate="Gamma(alpha=2, beta=100)")),
    "exponential, lognormal": Case(example("planes-1-3", rate="LogNormal(mu=-4.5, sigma=1)")),
    "exponential, normal cut at zero": Case(example("planes", rate="Normal(mu=0.01, sigma=0.02)")),
    "exponential, fractional": Case(lambda: bf.ExponentialRates(bf.datasets.planes())),
    "exponential, fractional, Weibull prior": Case(
        example("planes", rate="Weibull(alpha=1.5, beta=0.02)"), "fractional"
    ),
    "exponential, arithmetic": Case(example("planes"), "arithmetic"),
    "exponential, median": Case(example("planes-1-3"), "median"),
    "exponential, expected": Case(example("planes-1-3"), "expected"),
    "freund, fractional": Case(example("freund")),
    "freund, conjugate": Case(
        partial(_three_pairs, rate="Gamma(alpha=2, beta=1)", rate_after="Exponential(lam=0.3)")
    ),
    "freund, non-conjugate": Case(
        partial(_three_pairs, rate="LogNormal(mu=1, sigma=1)", rate_after="HalfNormal(sigma=4)")
    ),
    "freund, one reference prior": Case(partial(_three_pairs, rate="Uniform(lower=1, upper=9)")),
    "performance, far tail": Case(example("guinea-pigs")),
    "performance, carbon fibres": Case(example("carbon-fibres")),
    "performance, lognormal": Case(partial(guinea_pigs, 0.97, shape="LogNormal(mu=-1, sigma=1)")),
    "performance, fractional": Case(partial(guinea_pigs, 0.97), "fractional"),
    "performance, unknown scale": Case(
        partial(guinea_pigs, 0.97, scale="LogNormal(mu=4, sigma=0.5)")
    ),
    "performance, unknown scale, lognormal": Case(
        partial(guinea_pigs, 0.97, shape="LogNormal(mu=-1, sigma=1)", scale="Gamma(10, 0.2)")
    ),
    "inverse Weibull, fractional": Case(example("floods")),
    "inverse Weibull, 10 against 3": Case(lopsided_floods),
    "inverse Weibull, lognormal": Case(example("floods", shape=VAGUE, scale=VAGUE)),
    "inverse Weibull, gamma shape": Case(example("floods", shape="Gamma(alpha=4, beta=1)")),
    "inverse Weibull, arithmetic": Case(example("floods"), "arithmetic"),
    "inverse Weibull, median": Case(lopsided_floods, "median"),
    "Weibull, censored": Case(example("leukaemia")),
    "Weibull, proper priors": Case(
        example("leukaemia", shape="Gamma(alpha=3, beta=2)", scale="HalfCauchy(beta=20)")
    ),
    "Weibull, arithmetic": Case(lambda: bf.WeibullShapes(bf.datasets.floods()), "arithmetic"),
    "Weibull, median": Case(lambda: bf.WeibullShapes(bf.datasets.floods()), "median"),
}

RATIO, SPREAD = {"ratio": "LogNormal(mu=0, sigma=0.5)"}, {"spread": "HalfNormal(sigma=0.5)"}
_SIDES = ["6-MP = control", "6-MP < control", "6-MP > control"]
_PLANE_SIDES = ["plane 1 = plane 2", "plane 1 < plane 2", "plane 1 > plane 2"]
_FOUR = {
    name: bf.simulate.exponential(5 + 3 * i, rate=2 - i / 2, rng=i) for i, name in enumerate("ABCD")
}


def _asked(name: str, hypotheses: list[str] | None, **priors: str) -> Callable[[], Any]:
    return partial(bf.example, name, hypotheses=hypotheses, priors=priors)


CATALOGUE |= {
    "exponential, orders, median": Case(_asked("planes", _PLANE_SIDES), "median"),
    "exponential, partial orders, uniform": Case(
        partial(
            bf.ExponentialRates,
            _FOUR,
            priors={"rate": "Uniform(lower=0.2, upper=3)"},
            hypotheses=["A < B and A < C", "A < B > C < D"],
        )
    ),
    "Weibull, orders, gamma shape": Case(_asked("leukaemia", _SIDES[:2], shape="Gamma(3, 2)")),
    "freund, spread": Case(partial(_three_pairs, **SPREAD)),
}
# The tests leave these to the validation.
FURTHER = {
    "exponential, orders, arithmetic": Case(_asked("planes", _PLANE_SIDES), "arithmetic"),
    "exponential, orders, expected": Case(_asked("planes", _PLANE_SIDES), "expected"),
    "exponential, orders, normal cut at zero, fractional": Case(
        _asked("planes", _PLANE_SIDES, rate="Normal(mu=0.01, sigma=0.02)"), "fractional"
    ),
    "exponential, ratio, fractional": Case(
        _asked("planes", ["ratio = 2", "ratio < 0.5 or ratio > 1"], **RATIO), "fractional"
    ),
    "exponential, half-Cauchy spread": Case(
        partial(bf.ExponentialRates, _FOUR, priors={"spread": "HalfCauchy(beta=1)"})
    ),
    "freund, orders": Case(_asked("freund", ["all equal", "1 = 2 < 3 = 4", "4 < 1 and 3 < 1"])),
    "Weibull, ratio, proper scale": Case(
        _asked("leukaemia", _SIDES, scale="LogNormal(mu=3, sigma=1)", **RATIO)
    ),
    "Weibull, spread": Case(_asked("leukaemia", None, **SPREAD)),
    "inverse Weibull, orders, arithmetic": Case(
        _asked("floods", ["all equal", "group 1 > group 2"]), "arithmetic"
    ),
}

# Each group's units, and the share of them that fail.
DESIGNS = {
    "small": ((4, 5), 1.0),
    "large": ((1500, 2000), 1.0),
    "lopsided": ((400, 4), 1.0),
    "heavily censored": ((120, 80, 100), 0.05),
}
_PROPER = {
    "exponential": {"rate": "LogNormal(mu=-1, sigma=1.5)"},
    "weibull": {"shape": "Gamma(alpha=2, beta=1)", "scale": "LogNormal(mu=1, sigma=1.5)"},
    "inverse_weibull": {"shape": "LogNormal(mu=0.5, sigma=1)", "scale": "HalfCauchy(beta=3)"},
    "freund": {"rate": "Gamma(alpha=1, beta=1)", "rate_after": "LogNormal(mu=0, sigma=1.5)"},
    "sequential": {"scale": "InverseGamma(alpha=3, beta=4)"},
    "progressive": {"shape": "Gamma(alpha=2, beta=1)"},
}


def _simulated(family: str, design: str, is_proper: bool) -> Any:
    (sizes, share), priors = DESIGNS[design], _PROPER[family] if is_proper else None
    rng = np.random.default_rng([len(family), len(design)])
    failures = [max(round(n * share), 2) for n in sizes]
    if family == "sequential":
        factors = 1 + np.arange(2 if share < 1 else 4) / 2
        systems = bf.simulate.sequential(
            sizes[0] // 4, n=40 if share < 1 else 4, load_factors=factors, scale=2.2, rng=rng
        )
        return bf.SequentialScale(systems, REGIONS, priors=priors)
    if family == "progressive":
        removed = [sizes[0] - failures[0]] + [0] * (failures[0] - 1)
        sample = bf.simulate.progressive(removed, shape=2, scale=5, group_size=3, rng=rng)
        return bf.PerformanceIndex(sample, limit=1.5, target=0.92, scale=5, priors=priors)
    groups: dict[str, Any] = {}
    for i, (name, n) in enumerate(zip("ABC", sizes, strict=False)):
        level = 1 + 0.4 * i
        if family == "freund":
            end = None if share == 1 else 0.2
            groups[name] = bf.simulate.freund(n, rate=level, rate_after=2, end=end, rng=rng)
        else:
            truth = {"rate": level / 3} if family == "exponential" else {"shape": level, "scale": 3}
            groups[name] = getattr(bf.simulate, family)(n, **truth, failures=failures[i], rng=rng)
    return _STUDIES[family](groups, priors=priors)


_STUDIES: dict[str, Any] = {
    "exponential": bf.ExponentialRates,
    "weibull": bf.WeibullShapes,
    "inverse_weibull": bf.InverseWeibullShapes,
    "freund": bf.FreundRates,
}
SIMULATED = {
    f"{family}, {design}, {'proper' if is_proper else 'reference'}": Case(
        partial(_simulated, family, design, is_proper)
    )
    for family in _PROPER
    for design, (_, share) in DESIGNS.items()
    for is_proper in (False, True)
    # These two have no reference prior, and a censored inverse Weibull has no exact answer.
    if (is_proper or family in _STUDIES) and (family != "inverse_weibull" or share == 1)
}
