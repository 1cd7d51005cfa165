"""The laws: the three routes on awkward data, and whether the true law is found."""

import warnings

import numpy as np

import bfmodels as bf
from validation.findings import Effort, Findings
from validation.lifetimes import LAWS, awkward

_SIZES = (10, 40, 160, 640)
_MOST_Z = 5


def run(effort: Effort) -> Findings:
    found = Findings("Laws and regressions")
    seeds, repeats = (6, 10) if effort.quick else (200, 100)
    runs = [run for own in effort.map(scores, zip(range(seeds))) for run in own]
    z = np.array([score for score, is_reliable in runs if is_reliable])
    found.require(np.abs(z).max() <= _MOST_Z, f"An estimate is {np.abs(z).max():.1f} errors off.")
    found.require(
        z.size >= 0.9 * len(runs), f"Only {z.size} of {len(runs)} estimates are reliable."
    )
    tasks = [(law, size, repeats) for law in LAWS for size in _SIZES]
    shares = np.reshape(effort.map(share_found, tasks), (len(LAWS), -1))
    for law, own in zip(LAWS, shares, strict=True):
        found.require(own[-1] > 0.75 and own[-1] >= own[0], f"The {law} law is not found: {own}.")
    found.headline = (
        f"On {seeds} awkward data sets, {z.size / len(runs):.1%} of {len(runs)} estimates are "
        f"reliable; their z-scores against the exact route have standard deviation {z.std():.2f}, "
        f"and the largest is {np.abs(z).max():.1f}. With {_SIZES[-1]} units the true law is the "
        f"most probable in {shares[:, -1].min():.0%} to {shares[:, -1].max():.0%} of samples."
    )
    found.add(
        "The awkward data have 4 to 60 units, with random mixtures of intervals, ties, survivors, "
        "late entry, a term, and units of time from 1e-6 to 1e6.",
        f"How often the true law is the most probable, in {repeats} samples with a tenth censored:",
    )
    rows = ([law, *(f"{x:.0%}" for x in own)] for law, own in zip(LAWS, shares, strict=True))
    found.add_table(["True law", *(f"{size} units" for size in _SIZES)], rows)
    return found


def scores(seed: int) -> list[tuple[float, bool]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bf.UnreliableWarning)
        check = bf.crosscheck(awkward(seed), progress=False, rng=seed)
    return [
        (
            (own.log_evidence - check.results["exact"].evidence[name].log_evidence) / own.mcse,
            own.reliable,
        )
        for method in ("smc", "bridge")
        for name, own in check.results[method].evidence.items()
    ]


def share_found(law: str, size: int, repeats: int) -> float:
    rng, end = np.random.default_rng([size, len(law)]), LAWS[law].ppf(0.9)
    samples = (
        bf.Lifetimes(np.minimum(t, end), t < end) for t in LAWS[law].rvs((repeats, size), rng)
    )
    return float(
        np.mean([bf.compare(bf.LifetimeLaws(s), method="exact").best == law for s in samples])
    )
