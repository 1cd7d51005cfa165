"""Check every published number and every estimate. The exit status is 1 if any check fails."""

import argparse
import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

from bfmodels.record.setting import versions
from validation.findings import Effort, Findings

PARTS = [
    "published",
    "references",
    "estimators",
    "laws",
    "recovery",
    "forecasts",
    "trials",
    "planning",
    "conclusions",
    "large",
    "census",
    "calibration",
    "generated",
    "simulations",
]
DOCS = Path(__file__).parent.parent / "docs"


def main() -> int:
    parser = argparse.ArgumentParser("python -m validation", description=__doc__)
    parser.add_argument(
        "--only", nargs="+", action="extend", choices=PARTS, help="these parts only"
    )
    parser.add_argument("--quick", action="store_true", help="fewer cases and seeds")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="worker processes")
    parser.add_argument("--verbose", action="store_true", help="print the tables too")
    asked = parser.parse_args()
    started, results = time.perf_counter(), []
    with ProcessPoolExecutor(asked.jobs, get_context("spawn")) as pool:
        effort = Effort(asked.quick, pool if asked.jobs > 1 else None)
        for part in asked.only or PARTS:
            results.append(found := import_module(f"validation.{part}").run(effort))
            print(*found.blocks * (asked.verbose or bool(asked.only)), sep="\n\n")
            verdict = "FAILED" if found.failures else "passed"
            print(f"{part}: {verdict} at {time.perf_counter() - started:.0f} s. {found.headline}")
            print("".join(f"  - {failure}\n" for failure in found.failures), end="", flush=True)
    if any(found.failures for found in results):
        return 1
    if not (asked.only or asked.quick):
        _write_page(results, time.perf_counter() - started, asked.jobs)
    return 0


def _write_page(results: list[Findings], seconds: float, jobs: int) -> None:
    from matplotlib.figure import Figure

    software = ", ".join(f"{name} {version}" for name, version in versions().items())
    blocks = [
        "# Validation",
        f"`python -m validation` (or `make validate`) writes this page, in about "
        f"{seconds / 60:.0f} minutes on {jobs} cores, with {software}. Every check passed; the "
        "command writes the page only then. "
        f"`--only` selects among {', '.join(f'`{part}`' for part in PARTS)}, and `--quick` "
        "shrinks them.",
        "\n".join(f"- **{found.title}.** {found.headline}" for found in results),
    ]
    (DOCS / "images").mkdir(parents=True, exist_ok=True)
    for found in results:
        blocks += [f"## {found.title}", *found.blocks]
        for name, draw in found.plots.items():
            draw(figure := Figure(figsize=(8, 3.2), layout="constrained"))
            figure.savefig(DOCS / "images" / f"{name}.png", dpi=100)
    (DOCS / "validation.md").write_text("\n\n".join(blocks) + "\n", encoding="utf-8")
    print("Wrote docs/validation.md")


if __name__ == "__main__":
    sys.exit(main())
