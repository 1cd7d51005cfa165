"""Random studies of data whose law is known, and is among the study's or not."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import optimize, stats

import bfmodels as bf
from validation.conclusions import truths
from validation.conclusions.truths import Quantile

# With how often each is drawn.
_SIZES = {10: 3, 30: 4, 100: 5, 300: 4, 1000: 3, 3000: 1.5, 10_000: 1}
_STUDIES = {"laws": 8, "regression": 4, "exponential": 3, "weibull": 3, "inverse-weibull": 1}
_OF_OTHER_DATA = {"freund": 1, "sequential": 1, "performance": 1}
_GROUPS = {
    "exponential": bf.ExponentialRates,
    "weibull": bf.WeibullShapes,
    "inverse-weibull": bf.InverseWeibullShapes,
}
CHANGING = "changing dispersion"
_LEVELS = (np.arange(4000) + 0.5) / 4000


@dataclass(frozen=True)
class Case:
    kind: str
    law: str
    censoring: str
    size: int
    study: Any
    truths: dict[str, Quantile] = field(default_factory=dict)  # by group, or "" for the one sample
    low_stress: Quantile | None = None


def case(seed: int, is_right: bool) -> Case:
    """Raises an `InputError` where the data are too few for the study's priors."""
    rng = np.random.default_rng([seed, is_right])
    size, kind = _chosen(_SIZES, rng), _chosen(_STUDIES | (_OF_OTHER_DATA if is_right else {}), rng)
    if kind in _OF_OTHER_DATA:
        return Case(kind, kind, "its own", size, _of_other_data(kind, size, rng))
    names = [kind] if kind in _GROUPS else truths.RIGHT
    if not is_right:
        names = [*truths.WRONG, *([CHANGING] * 3 if kind == "regression" else [])]
    name, censoring = str(rng.choice(names)), str(rng.choice(truths.CENSORING))
    if censoring == "all late" and name in ("inverse-weibull", "loglogistic") and kind != name:
        name = "weibull"
    law, unit = truths.law("weibull" if name == CHANGING else name, rng), 10 ** rng.uniform(-1, 4)
    effect = rng.choice([0, rng.uniform(0.1, 0.7)])
    bend = rng.uniform(0.2, 0.7) if name == CHANGING else 0
    about = kind, name, censoring, size

    def at(stress: Any) -> Quantile:
        return lambda p: unit * np.exp(-effect * stress) * law(p) ** np.exp(bend * stress)

    def drawn(stress: Any) -> bf.Lifetimes:
        pool = at(np.resize(stress, _LEVELS.size))(_LEVELS)
        return truths.observed(lambda: at(stress)(rng.random(stress.size)), censoring, pool, rng)()

    # The other laws need a prior for the location if every unit entered late.
    laws = ["exponential", "weibull", "lognormal"] if censoring == "all late" else None
    if kind == "laws":
        return Case(*about, bf.LifetimeLaws(drawn(np.zeros(size)), laws=laws), {"": at(0)})
    if kind == "regression":
        stress = np.resize([-1.0, 0.0, 1.0], size - size % 3)
        study = bf.LifetimeRegression(drawn(stress), {"stress": stress}, laws=laws)
        return Case(*about, study, {"": at(0)}, at(-1))
    count = 2 if size < 100 else rng.choice([2, 3])
    groups = {str(i): drawn(np.full(size // count, i)) for i in range(count)}
    return Case(*about, _GROUPS[kind](groups), {str(i): at(i) for i in range(count)})


def _chosen(chances: dict[Any, float], rng: np.random.Generator) -> Any:
    weights = np.array(list(chances.values()))
    return list(chances)[rng.choice(weights.size, p=weights / weights.sum())]


def true_life(law: Quantile, quantity: str | float, given: float = 0.0) -> float:
    """The life with this name, or at this share, of the units that reach `given`."""
    if quantity == "mean_life":
        return float(law(_LEVELS).mean())
    share = {"B10": 0.1, "median_life": 0.5}.get(str(quantity), quantity)
    gone = 0.0
    if given > law(np.array(0.0)):
        gone = optimize.bisect(lambda p: np.sign(law(np.array(p)) - given), 0, 1)
    return float(law(np.array(gone + float(share) * (1 - gone))))


def _of_other_data(kind: str, size: int, rng: np.random.Generator) -> Any:
    """A proper prior's parameter is drawn from that prior."""
    if kind == "freund":
        end, rates = rng.choice([100, 1.5, 0.7]), (1, rng.choice([1, 1.5]))
        after = {"rate_after": rng.uniform(1, 4), "end": end, "rng": rng}
        return bf.FreundRates(
            {i: bf.simulate.freund(size // 2, rate=rate, **after) for i, rate in enumerate(rates)}
        )
    if kind == "sequential":
        scale, factors = stats.invgamma(3, scale=4).rvs(random_state=rng), [1, 1.5, 2.2]
        systems = bf.simulate.sequential(size // 3, n=5, load_factors=factors, scale=scale, rng=rng)
        priors = {"scale": "InverseGamma(alpha=3, beta=4)"}
        return bf.SequentialScale(systems, ["scale <= 2", "scale > 2"], priors=priors)
    removed, shape = rng.integers(3, size=size // 2), rng.gamma(4, 1 / 2)
    sample = bf.simulate.progressive(removed, shape=shape, scale=5, rng=rng)
    priors = {"shape": "Gamma(alpha=4, beta=2)"}
    return bf.PerformanceIndex(sample, limit=2, target=0.85, scale=5, priors=priors)
