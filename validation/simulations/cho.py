"""The design of Table 4.1: how often does the true partition win?"""

import numpy as np

import bfmodels as bf
from validation.findings import Effort, Findings

_RATES = {"1": (2, 2.5), "2": (2, 2.5), "3": (3, 3.5), "4": (3, 3.5)}
_TRUTH = "1 = 2 != 3 = 4"
_SIZES = [15, 60, 240]
_END = 1.5


def _study(n: int, rng: np.random.Generator) -> bf.FreundRates:
    return bf.FreundRates(
        {
            name: bf.simulate.freund(n, rate=rate, rate_after=after, end=_END, rng=rng)
            for name, (rate, after) in _RATES.items()
        }
    )


def run(effort: Effort, found: Findings) -> str:
    count = 50 if effort.quick else 2000
    given = bf.sweep(
        _study, {"n": _SIZES}, simulations=count, method="exact", executor=effort.executor, rng=1
    )["probability"]
    best = given.idxmax("hypothesis")
    wins, equal = ((best == name).mean("simulation").values for name in (_TRUTH, "1 = 2 = 3 = 4"))
    found.require((np.diff(wins) > 0).all() and wins[-1] > 0.8, f"Cho: the truth wins in {wins}.")
    means = given.sel(hypothesis=_TRUTH).mean("simulation").values
    found.add(
        "### Cho's design",
        f"The paper's rates, censored at {_END}, with {count:,} data sets a row. The paper has 15 "
        "pairs a group, and one data set.",
    )
    found.add_table(
        ["Pairs a group", "The true partition wins", "Its mean probability", "“All equal” wins"],
        (
            [n, f"{w:.1%}", f"{m:.3f}", f"{e:.1%}"]
            for n, w, m, e in zip(_SIZES, wins, means, equal, strict=True)
        ),
    )
    return ""
