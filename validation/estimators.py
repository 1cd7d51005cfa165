"""Every estimator against the exact answer, for every study, kind and hypothesis shape."""

import warnings
import zlib
from typing import Any

import numpy as np
from scipy import stats

import bfmodels as bf
from bfmodels.comparison.results import family_of
from validation import lifetimes
from validation.findings import Effort, Findings
from validation.studies import CATALOGUE, FURTHER, SIMULATED

CASES = CATALOGUE | FURTHER | lifetimes.CASES | SIMULATED
METHODS = ("smc", "bridge", "pymc")
_MOST_Z = 5
_PYMC_DRAWS = 2400
_QUICK_STRIDE, _QUICK_REPEATS = 5, 3  # few studies give too few z-scores to judge from one run


def run(effort: Effort) -> Findings:
    names = list(CASES)[:: _QUICK_STRIDE if effort.quick else 1]
    tasks = {
        f"{name}, run {i + 1}" if i else name: (name, METHODS[: 2 if effort.quick else 3], i)
        for name in names
        for i in range(_QUICK_REPEATS if effort.quick else 1)
    }
    return judge(dict(zip(tasks, effort.map(scores, tasks.values()), strict=True)))


def scores(name: str, methods: tuple[str, ...], repeat: int = 0) -> dict[str, Any]:
    """The exact log Bayes factor; and for each method its own, and each independent z-score."""
    study, kind = CASES[name].build(), CASES[name].kind
    exact = bf.compare(study, kind=kind, method="exact")
    pair = list(exact.probabilities)[:2]
    is_improper = any("improper" in prior for prior in exact.to_dict()["priors"].values())
    found: dict[str, Any] = {"exact": exact.log_bf(*pair)}
    for method in methods:
        if method == "pymc" and (exact.kind != "ordinary" or is_improper):
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bf.UnreliableWarning)
            draws = _PYMC_DRAWS if method == "pymc" else None
            seed = zlib.crc32(name.encode()) + repeat
            result = bf.compare(
                study, kind=kind, method=method, draws=draws, rng=seed, progress=False
            )
        # Hypotheses share blocks, so the blocks' own errors are the independent ones.
        gaps, errors = (
            family_of(result).leading.log_parts - family_of(exact).leading.log_parts,
            family_of(result).leading.part_errors,
        )
        found[method] = {
            "gap": result.log_bf(*pair) - found["exact"],
            "mcse": result.mcse(*pair),
            "z": gaps[errors > 0] / errors[errors > 0],
            "fixed_gap": np.abs(gaps[errors == 0]).max(initial=0),
            "reliable": result.reliable,
        }
    return found


def judge(cases: dict[str, dict[str, Any]]) -> Findings:
    found, totals, pooled = Findings("Estimators against exact answers"), [], {}
    for method in METHODS:
        own = {name: case[method] for name, case in cases.items() if method in case}
        if not own:
            continue
        z = pooled[method] = np.concatenate([case["z"] for case in own.values()])
        factors = np.array([c["gap"] / c["mcse"] for c in own.values() if c["mcse"]])
        p_value, doubted = (
            stats.kstest(z, "norm").pvalue,
            sum(not c["reliable"] for c in own.values()),
        )
        figures = [f"{z.mean():+.2f}", f"{z.std():.2f}", f"{p_value:.2g}", f"{np.abs(z).max():.1f}"]
        totals.append([method, len(own), z.size, *figures, f"{np.abs(factors).max():.1f}", doubted])
        for name, case in own.items():
            worst = max(
                np.abs(case["z"]).max(initial=0), abs(case["gap"]) / (case["mcse"] or np.inf)
            )
            # pm.sample_smc's error is no promise of ours, but a wrong value must be marked.
            is_excused = method == "pymc" and not case["reliable"]
            found.require(worst <= _MOST_Z or is_excused, f"{name}: {method} has z = {worst:.1f}.")
            found.require(case["fixed_gap"] < 1e-8, f"{name}: a point hypothesis differs.")
        if method != "pymc":
            found.require(
                p_value > 1e-3, f"The z-scores of {method} are not normal (P = {p_value:.1g})."
            )
            found.require(doubted <= max(1, 0.05 * len(own)), f"{method} doubts {doubted} cases.")
    ours = np.concatenate([pooled["smc"], pooled["bridge"]])
    found.headline = (
        f"Over {len(cases)} studies, {ours.size} log evidences by SMC and bridge sampling have "
        f"z-scores with mean {ours.mean():+.2f} and standard deviation {ours.std():.2f}; the "
        f"largest is {np.abs(ours).max():.1f}."
    )
    found.add(
        "A z-score is an estimate's distance from the exact value, in its own standard errors. "
        "There is one for each block or region, from which every hypothesis's log evidence is "
        f"summed. `pymc` is `pm.sample_smc` with 8 chains of {_PYMC_DRAWS // 8} particles, under "
        "proper priors only."
    )
    header = ["Method", "Studies", "Log evidences", "Mean z", "SD", "Kolmogorov P", "Largest z"]
    found.add_table([*header, "Largest z of a Bayes factor", "Marked unreliable"], totals)
    found.add_plot("z-scores", "z-scores against normal quantiles", lambda f: _plot(f, pooled))
    found.add(
        "The best hypothesis over the next: each cell has the error ± its standard error (z)."
    )
    found.add_table(
        ["Study", "Exact log Bayes factor", *METHODS],
        ([n, f"{c['exact']:.5f}", *(_cell(c.get(m)) for m in METHODS)] for n, c in cases.items()),
    )
    return found


def _cell(case: dict[str, Any] | None) -> str:
    if case is None:
        return ""
    z = case["gap"] / (case["mcse"] or np.inf)
    return f"{case['gap']:+.5f} ± {case['mcse']:.5f} ({z:+.1f})" + " unreliable" * (
        not case["reliable"]
    )


def _plot(figure: Any, pooled: dict[str, np.ndarray]) -> None:
    for axes, (method, z) in zip(figure.subplots(1, len(pooled)), pooled.items(), strict=True):
        axes.axline((0, 0), slope=1, color="grey", linewidth=0.8)
        axes.plot(*stats.probplot(z, fit=False), ".")
        axes.set(title=method, xlabel="normal quantile", ylabel="z-score")
