"""The five benchmark models: for PyMC, and written by hand for dynesty. peers.R has R's."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, ndtri

import bfmodels as bf
from validation import known_models

_LOG_ROOT = np.log(2 * np.pi) / 2


@dataclass(frozen=True)
class Model:
    build: Callable[[], Any]
    truth: float
    dimension: int
    from_cube: Callable[[np.ndarray], np.ndarray]
    log_likelihood: Callable[[np.ndarray], float]
    data: dict[str, Any]


def _of_study(study: Any, name: str) -> tuple[Callable[[], Any], float]:
    return lambda: study.model(name), bf.compare(study, method="exact").evidence[name].log_evidence


def floods() -> Model:
    vague = dict.fromkeys(["shape", "scale"], "LogNormal(mu=0, sigma=3)")
    logs = np.log([sample.times for sample in bf.datasets.floods().values()])

    def log_likelihood(p: np.ndarray) -> float:
        z = np.minimum(np.exp(p[:2, None]) * (p[2:, None] - logs), 600)
        return float((p[:2, None] - logs + z - np.exp(z)).sum())

    known = _of_study(bf.example("floods", priors=vague), "group 1 != group 2")
    return Model(*known, 4, lambda u: 3 * ndtri(u), log_likelihood, {"inverse": np.exp(-logs)})


def _rates(known: Any, counts: np.ndarray, exposures: np.ndarray, mu: float) -> Model:
    """The peers are given the sufficient statistics, which bfmodels must find for itself."""
    return Model(
        *known,
        counts.size,
        lambda u: mu + ndtri(u),
        lambda p: float(counts @ p - exposures @ np.exp(p)),
        {"count": counts, "exposure": exposures, "mu": mu},
    )


def censored_exponential() -> Model:
    groups = bf.datasets.leukaemia()
    study = bf.ExponentialRates(groups, priors={"rate": "LogNormal(mu=-3, sigma=1)"})
    counts, exposures = np.array([(s.n_failures, s.times.sum()) for s in groups.values()]).T
    return _rates(_of_study(study, "control != 6-MP"), counts, exposures, -3)


def freund() -> Model:
    priors = dict.fromkeys(["rate", "rate_after"], "LogNormal(mu=1, sigma=1)")
    groups = bf.datasets.freund_simulated().values()
    totals = [(p.n_first_failures, 2 * np.minimum(p.x, p.y).sum()) for p in groups]
    totals += [(p.n_second_failures, np.abs(p.x - p.y).sum()) for p in groups]
    known = _of_study(bf.example("freund", priors=priors), "1 != 2 != 3 != 4")
    return _rates(known, *np.array(totals).T, 1)


def radiata() -> Model:
    table, known = (
        pd.read_csv(known_models.DATA / "radiata_pine.csv"),
        known_models.KNOWN["radiata, x"],
    )
    x, y = (table["x"] - table["x"].mean()).to_numpy(), table["y"].to_numpy()

    def from_cube(u: np.ndarray) -> np.ndarray:
        return np.array(
            [3000 + 1000 * ndtri(u[0]), 185 + 100 * ndtri(u[1]), gammaincinv(3, u[2]) / 180000]
        )

    def log_likelihood(p: np.ndarray) -> float:
        return float(
            y.size * (np.log(p[2]) / 2 - _LOG_ROOT) - p[2] * ((y - p[0] - p[1] * x) ** 2).sum() / 2
        )

    return Model(known.build, known.log_evidence, 3, from_cube, log_likelihood, {"x": x, "y": y})


def eight_schools() -> Model:
    table, known = (
        pd.read_csv(known_models.DATA / "eight_schools.csv"),
        known_models.KNOWN["eight schools"],
    )
    y, sigma = table["y"].to_numpy(), table["sigma"].to_numpy()

    def from_cube(u: np.ndarray) -> np.ndarray:
        return np.r_[5 * ndtri(u[0]), 5 * np.tan(np.pi * u[1] / 2), ndtri(u[2:])]

    def log_likelihood(p: np.ndarray) -> float:
        return float(
            -(((y - p[0] - p[1] * p[2:]) / sigma) ** 2 / 2 + np.log(sigma) + _LOG_ROOT).sum()
        )

    return Model(
        known.build, known.log_evidence, 10, from_cube, log_likelihood, {"y": y, "sigma": sigma}
    )


MODELS = {m.__name__: m for m in (floods, censored_exponential, freund, radiata, eight_schools)}
