"""The study behind Tables 4 and 5, under stated settings: how far off are the approximations?"""

from functools import partial

import numpy as np

import bfmodels as bf
from validation.findings import Effort, Findings

_PAIR = "0.8 <= scale <= 1.25", "scale < 0.8 or scale > 1.25"
_PRIOR = "InverseGamma(alpha=3, beta=2)"
_DESIGNS = [(10, 5), (20, 5), (20, 10), (20, 15)]
_TERMS = 1500


def _study(kept: list, n: int, r: int, s: int, rng: np.random.Generator) -> bf.SequentialScale:
    systems = bf.simulate.sequential(s, n=n, load_factors=1 + np.arange(r) / 10, scale=1, rng=rng)
    kept.append(bf.SequentialScale(systems, _PAIR, priors={"scale": _PRIOR}))
    return kept[-1]


def _errors(n: int, r: int, s: int, count: int) -> list[float]:
    """The median Bayes factor, and each form's mean absolute error in its logarithm."""
    studies: list[bf.SequentialScale] = []
    build = partial(_study, studies, n, r, s)
    rng = np.random.default_rng([n, r, s])
    swept = bf.sweep(build, simulations=count, method="exact", progress=False, rng=rng)
    exact = -swept["log_bf"].sel(hypothesis=_PAIR[1]).to_numpy()
    forms = [
        [each.bf_poisson_sum(*_PAIR), each.bf_normal(*_PAIR), each.bf_fisher(*_PAIR), _series(each)]
        for each in studies
    ]
    errors = np.abs(np.log(forms) - exact[:, None])
    return [np.exp(np.median(exact)), *np.nanmean(errors, axis=0), np.isnan(errors[:, 3]).sum()]


def _series(study: bf.SequentialScale) -> float:
    try:
        return study.bf_series(*_PAIR, terms=_TERMS)
    except bf.InputError:  # a tail too small for the series, which says so
        return np.nan


def run(effort: Effort, found: Findings) -> str:
    count = 10 if effort.quick else 200
    tasks, rows = [(n, r, s, count) for n, r in _DESIGNS for s in (3, 6, 12)], []
    for (*design, _), (factor, *errors, refused) in zip(
        tasks, effort.map(_errors, tasks), strict=True
    ):
        found.require(max(errors[0], errors[3]) < 1e-4, f"Hashempour, {design}: errors {errors}.")
        rows.append([*design, f"{factor:.3g}", *(f"{error:.2g}" for error in errors), refused])
    found.add(
        "### Hashempour and Doostparast, Tables 4 and 5",
        f"`{_PAIR[0]}` against its complement, with `{_PRIOR}`, a true scale of 1, load factors "
        f"1, 1.1, 1.2, … and {count} data sets a row. Errors are mean absolute errors of the log "
        f"Bayes factor. The series has {_TERMS:,} terms.",
    )
    header = ["n", "r", "Systems", "Median factor", "Poisson sum", "Normal", "Fisher", "Series"]
    found.add_table([*header, "Series refused"], rows)
    return ""
