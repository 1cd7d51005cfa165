"""Hypotheses that get probability p must be true about p of the time.

The PyMC models make the data and the exact formulas judge them, so this checks both together.
"""

from typing import Any

import numpy as np
import pymc as pm

import bfmodels as bf
from validation.findings import Effort, Findings

_EDGES = np.array([0, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0001])
_MOST_Z = 4
_SHAPES = {"shape": "LogNormal(mu=0.5, sigma=0.7)", "scale": "Gamma(alpha=3, beta=1)"}
_REGIONS = ["scale = 2", "scale < 1.5 or scale > 3", "1.5 <= scale <= 3"]


def _groups(times: np.ndarray, ends: list[int]) -> dict[str, np.ndarray]:
    return dict(zip("ABC", np.split(times, ends), strict=False))


def _exponential(times: np.ndarray) -> Any:
    censored = {
        n: bf.Lifetimes(np.minimum(t, 2), t <= 2) for n, t in _groups(times, [3, 9]).items()
    }
    return bf.ExponentialRates(censored, priors={"rate": "LogNormal(mu=0, sigma=1)"})


def _freund(times: np.ndarray) -> Any:
    pairs = {n: bf.Pairs(*np.minimum(t, 1).T, *(t <= 1).T) for n, t in _groups(times, [4]).items()}
    return bf.FreundRates(pairs, priors={"rate": "Gamma(2, 1)", "rate_after": "LogNormal(1, 1)"})


def _sequential(times: np.ndarray) -> Any:
    systems = bf.SequentialSystems(times, 5, [1, 1.5, 2.2])
    return bf.SequentialScale(systems, _REGIONS, priors={"scale": "InverseGamma(alpha=3, beta=4)"})


def _performance(times: np.ndarray) -> Any:
    return bf.PerformanceIndex(times, limit=2, target=0.6, scale=3, priors={"shape": "Gamma(3, 2)"})


# Each study from its times, and the shape of those.
_STUDIES: dict[str, tuple[Any, tuple[int, ...]]] = {
    "inverse Weibull": (lambda t: bf.InverseWeibullShapes(_groups(t, [5]), priors=_SHAPES), (14,)),
    "Weibull": (lambda t: bf.WeibullShapes(_groups(t, [5]), priors=_SHAPES), (14,)),
    "exponential": (_exponential, (20,)),
    "Freund": (_freund, (12, 2)),
    "sequential": (_sequential, (6, 3)),
    "performance": (_performance, (5,)),
}


def run(effort: Effort, found: Findings) -> str:
    tasks = [(name, 40 if effort.quick else 800) for name in _STUDIES]
    tables = dict(zip(_STUDIES, effort.map(_binned, tasks), strict=True))
    worst = {name: np.abs(table[2]).max() for name, table in tables.items()}
    for name, z in worst.items():
        found.require(z < _MOST_Z, f"The probabilities of {name} are off by {z:.1f} errors.")
    found.add(
        "### Posterior probabilities",
        f"For each study, {tasks[0][1]:,} times: a hypothesis is drawn, then parameters and data "
        "from its PyMC model, and the exact route gives each hypothesis a probability. In each bin "
        f"of probabilities, the share that is true must lie within {_MOST_Z} standard errors.",
    )
    found.add_table(
        ["Study", *worst], [["Largest z of a bin", *(f"{z:.1f}" for z in worst.values())]]
    )
    found.add_plot("probabilities", "How often a hypothesis is true", lambda f: _plot(f, tables))
    return "Posterior probabilities are checked against how often their hypotheses are true."


def _binned(name: str, count: int) -> np.ndarray:
    """For each bin that is used: the mean probability, the share that is true, and its z-score."""
    build, shape = _STUDIES[name]
    template = build(np.linspace(0.1, 0.9, np.prod(shape)).reshape(shape))
    names, rng = template.hypotheses, np.random.default_rng(len(name))
    truth = np.sort(rng.integers(len(names), size=count))
    rows = [
        list(map(bf.compare(build(times), method="exact").probabilities.get, names))
        for i, hypothesis in enumerate(names)
        for times in pm.draw(
            template.model(hypothesis)["time"], (truth == i).sum(), rng, mode="FAST_COMPILE"
        )
    ]
    given, is_true, bins = np.array(rows), truth[:, None] == np.arange(len(names)), []
    for place in np.unique(places := np.digitize(given, _EDGES)):
        inside = places == place
        # One hypothesis of a data set is true, so its share in a bin is one Bernoulli trial.
        chance = (given * inside).sum(axis=1)
        if (variance := (chance * (1 - chance)).sum()) >= 3:
            z = (is_true[inside].sum() - chance.sum()) / np.sqrt(variance)
            bins.append([given[inside].mean(), is_true[inside].mean(), z])
    return np.array(bins or [[np.nan, np.nan, 0]]).T


def _plot(figure: Any, tables: dict[str, np.ndarray]) -> None:
    axes = figure.subplots()
    axes.axline((0, 0), slope=1, color="grey", linewidth=0.8)
    for name, (given, true, _) in tables.items():
        axes.plot(given, true, "o", label=name, alpha=0.8)
    axes.set(xlabel="posterior probability", ylabel="share that is true")
    axes.legend(frameon=False, ncols=2)
