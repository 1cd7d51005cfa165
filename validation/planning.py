"""Plans against exact chances, and the false alarms of a test that is watched at every failure."""

from typing import Any

import numpy as np
from scipy import integrate, optimize, stats

import bfmodels as bf
from validation.findings import Effort, Findings

_SIZES = [10, 20, 40, 80]
_WATCHED = 0.0275, 0.0012  # by an independent simulation, for two exponential groups of 40


def by_ratio(groups: Any) -> bf.ExponentialRates:
    return bf.ExponentialRates(groups, priors={"ratio": "LogNormal(0, 0.5)"})


def by_cox(groups: Any) -> bf.CoxRegression:
    return bf.CoxRegression(*bf.Lifetimes.pooled(groups))


def two_groups(ratio: float, **design: Any) -> bf.LifeTest:
    return bf.LifeTest({"old": stats.expon(scale=1), "new": stats.expon(scale=1 / ratio)}, **design)


def exact_chance(n: int, ratio: float) -> float:
    """That of a Bayes factor of 10, which depends only on the ratio of the two total times."""

    def log_bf(log_times: float) -> float:
        def integrand(d: float) -> float:
            logs = d - 2 * (np.logaddexp(0, log_times + d) - np.logaddexp(0, log_times))
            return np.exp(n * logs) * stats.norm.pdf(d, 0, 0.5)

        return np.log(integrate.quad(integrand, -5, 5, points=[-log_times])[0])

    edge = np.exp(optimize.brentq(lambda x: log_bf(x) - np.log(10), 0, 4))
    law = stats.f(2 * n, 2 * n, scale=1 / ratio)
    return law.sf(edge) + law.cdf(1 / edge)


def run(effort: Effort) -> Findings:
    found, repeats, rows = Findings("Plans"), 300 if effort.quick else 10_000, []
    shared: dict[str, Any] = {"repeats": repeats, "executor": effort.executor, "rng": 1}
    for ratio in (0.5, 1):
        chances = bf.plan(by_ratio, two_groups(ratio), units=_SIZES, **shared).table()["for"]
        truths = [exact_chance(n, ratio) for n in _SIZES]
        rows += [[ratio, "exact", *(f"{x:.5f}" for x in truths)]]
        rows += [["", "simulated", *(f"{x:.4f}" for x in chances)]]
        for n, chance, truth in zip(_SIZES, chances, truths, strict=True):
            p_value = stats.binomtest(round(chance * repeats), repeats, truth).pvalue
            found.require(p_value > 1e-4, f"{n} units, a ratio of {ratio}: {chance}, not {truth}.")
    found.add(
        "Two exponential groups run to failure, and the prior on their ratio is LogNormal(0, 0.5). "
        f"The table gives the chance of a Bayes factor of 10 for a difference, from {repeats:,} "
        "simulated tests of each size and from the F distribution."
    )
    found.add_table(["True ratio", "", *(f"{n} units" for n in _SIZES)], rows)
    alarms = {}
    for name, study in {"the ratio of two rates": by_ratio, "Cox's regression": by_cox}.items():
        row = bf.plan(study, two_groups(1), units=[40], looks="failures", **shared).table().iloc[0]
        alarms[name] = row["for"], row["mcse"]
        # No test was stopped for the null, so this is the share that ever reach 10.
        found.require(
            row["for"] <= 0.1 and not row["against"] + row["unanalysed"], f"{name}: {row}"
        )
    share, error = next(iter(alarms.values()))[0], np.sqrt(_WATCHED[0] / repeats + _WATCHED[1] ** 2)
    found.require(abs(share - _WATCHED[0]) < 4 * error, f"{share} of false alarms, not {_WATCHED}.")
    told = " and ".join(f"{x:.4f} ± {mcse:.4f} under {name}" for name, (x, mcse) in alarms.items())
    found.add(
        f"With two equal groups of 40 and a look at each failure, the share that ever reach 10 is "
        f"{told}. The bound is 0.1. An independent simulation of the first gives {_WATCHED[0]} ± "
        f"{_WATCHED[1]}."
    )
    found.headline = (
        "Simulated chances of strong evidence agree with exact ones. With a look at each failure, "
        f"at most {max(x for x, _ in alarms.values()):.1%} of null tests ever reach 10."
    )
    return found
