"""Table 1: its expected column from its P-values, and its design on new samples."""

import numpy as np
from scipy import stats

import bfmodels as bf
from validation import precise, printed
from validation.findings import Effort, Findings

KINDS = ["arithmetic", "median", "expected"]
_SIZES = ["n1", "r1", "n2", "r2"]


def _study(row: int, rng: np.random.Generator) -> bf.ExponentialRates:
    setting = printed.read("kim_table_1")[row]
    n1, r1, n2, r2 = (int(setting[key]) for key in _SIZES)
    first = bf.simulate.exponential(n1, rate=1, failures=r1, rng=rng)
    second = bf.simulate.exponential(n2, rate=int(setting["rate_2"]), failures=r2, rng=rng)
    return bf.ExponentialRates({"1": first, "2": second})


def _expected(row: dict[str, str]) -> tuple[float, float, bool]:
    """Ours, mpmath's, and whether any P-value that rounds to the printed one gives the entry."""
    n1, r1, n2, r2 = (int(row[key]) for key in _SIZES)

    def samples(tail: float) -> tuple[list[float], list[float]]:
        return [r1 / n1 * stats.f.ppf(tail, 2 * r1, 2 * r2)] * r1, [r2 / n2] * r2

    def ours(tail: float) -> float:
        groups = zip("12", samples(tail), (n1, n2), strict=True)
        study = bf.ExponentialRates({name: bf.Lifetimes.type2(y, n) for name, y, n in groups})
        return bf.compare(study, kind="expected", method="exact").bf("1 != 2", "1 = 2")

    # A two-sided P-value does not say which rate is larger, so the paper gets the nearer side.
    entry, half = float(row["expected"]), float(row["p_value"]) / 2
    tail = min((half, 1 - half), key=lambda tail: abs(ours(tail) - entry))
    low, high = sorted(ours(tail + shift) for shift in (-2.5e-5, 2.5e-5))
    first, second = samples(tail)
    right = precise.exponential_intrinsic(first, n1, second, n2, "expected")
    return ours(tail), float(right), low - 1e-4 <= entry <= high + 1e-4


def run(effort: Effort, found: Findings) -> str:
    table, count = printed.read("kim_table_1"), 20 if effort.quick else 400
    grid = {"row": range(len(table))}
    swept = bf.sweep(
        _study, grid, simulations=count, kind=KINDS, method="exact", executor=effort.executor, rng=1
    )
    medians = np.exp(swept["log_bf"].sel(hypothesis="1 != 2").median("simulation")).to_numpy()
    found.require((medians[:6] < 1).all() and (medians[12:] > 1).all(), "Kim: the factors mislead.")
    rows, expected = [], effort.map(_expected, [(row,) for row in table])
    for row, own, (ours, right, follows) in zip(table, medians, expected, strict=True):
        found.require(abs(ours / right - 1) < 1e-6, f"Kim, Table 1: {ours} is not {right}.")
        design = [row["rate_2"], ", ".join(row[key] for key in _SIZES)]
        entry = [
            row["p_value"],
            row["expected"],
            f"{ours:.4f}",
            "reproduced" if follows else "erratum",
        ]
        rows.append([*design, *entry, ", ".join(f"{value:.3g}" for value in own)])
    found.add(
        "### Kim, Kang and Kim, Table 1",
        "The samples are not given, but the expected intrinsic Bayes factor follows from the "
        "P-value; ours is checked against mpmath. The last column has the median arithmetic, "
        f"median and expected factors over {count} new samples of each design.",
    )
    header = ["Second rate", ", ".join(_SIZES), "P-value", "Expected, printed", "Ours", "Verdict"]
    found.add_table([*header, "New samples"], rows)
    return ""
