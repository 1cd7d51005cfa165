"""The time of `bf.evidence` on each model of the census, beside that of nutpie's default fit.

    python -m benchmarks.census [NAME...] [--out FILE [--reuse]]

Every run is a fresh process with an empty PyTensor cache, and one runs at a time. The clock starts
after the imports and the building of the model. `python -m validation.census` shares the file.
"""

import argparse
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from validation.census.catalogue import CASES
from validation.census.runs import EVIDENCE, MOST_SECONDS, Row, kept, measure, read
from validation.findings import markdown_table

NUTPIE = "benchmarks.census:nutpie_fit"


def nutpie_fit(model: Any, seed: int) -> Callable[[], Row]:
    import nutpie

    def work() -> Row:
        started = time.perf_counter()
        compiled = nutpie.compile_pymc_model(model)
        compiling = time.perf_counter() - started
        nutpie.sample(compiled, seed=seed, progress_bar=False)
        return {"compiling": compiling}

    return work


def table(pairs: Sequence[tuple[Row, Row]]) -> str:
    """No reliable answer counts as an endless time, and a stopped fit as the time it was given."""
    rows, ratios = [], []
    for ours, theirs in pairs:
        seconds = ours["seconds"] if ours.get("reliable") else math.inf
        shown = f"{seconds:.1f}" if ours.get("reliable") else "no reliable answer"
        if "failure" in theirs and not theirs["failure"].startswith("stopped"):
            rows.append([ours["name"], shown, "failed", "", "", "", ""])
            continue
        whole, compiling = theirs["seconds"], theirs.get("compiling", 0)
        ratios.append([seconds / whole, seconds / (whole - compiling)])
        times = [f"{each:.1f}" for each in (whole, compiling, whole - compiling)]
        times = [f"over {whole:g}", "", ""] if "failure" in theirs else times
        rows.append([ours["name"], shown, *times, *(f"{ratio:.2f}" for ratio in ratios[-1])])
    medians = np.median(ratios, axis=0) if ratios else [math.nan] * 2
    rows.append(["**median**", "", "", "", "", *(f"**{ratio:.2f}**" for ratio in medians)])
    header = ["Model", "Ours s", "nutpie s", "Compiling s", "Sampling s", "Ratio", "÷ sampling"]
    return markdown_table(header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(CASES)}")
    parser.add_argument("--out", type=Path, help="append each result to this file of JSON lines")
    parser.add_argument("--reuse", action="store_true", help="run only what --out does not hold")
    parser.add_argument("--limit", type=float, default=MOST_SECONDS, help="seconds for nutpie")
    asked = parser.parse_args()
    if unknown := set(asked.names) - set(CASES):
        parser.error(f"no model is named {', '.join(sorted(unknown))}")

    def row(name: str, job: str, limit: float) -> Row:
        known = read(asked.out, job) if asked.reuse and asked.out else {}
        return known.get(name) or kept(measure(CASES[name], job, limit=limit), asked.out)

    names = asked.names or CASES
    print(table([(row(n, EVIDENCE, MOST_SECONDS), row(n, NUTPIE, asked.limit)) for n in names]))


if __name__ == "__main__":
    main()
