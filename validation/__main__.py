"""Check every published number and every estimate. The exit status is 1 if any check fails."""

import argparse
import os
import re
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path

from matplotlib.figure import Figure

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
    parser.add_argument("--write", action="store_true", help="renew docs/validation.md")
    asked = parser.parse_args()
    if asked.write and asked.quick:
        parser.error("the page holds full runs only, so --write takes no --quick")
    started, results = time.perf_counter(), []
    with ProcessPoolExecutor(asked.jobs, get_context("spawn")) as pool:
        effort = Effort(asked.quick, pool if asked.jobs > 1 else None)
        for part in asked.only or PARTS:
            results.append(found := import_module(f"validation.{part}").run(effort))
            print(*found.blocks * (asked.verbose or bool(asked.only)), sep="\n\n")
            verdict = "FAILED" if found.failures else "passed"
            print(f"{part}: {verdict} at {time.perf_counter() - started:.0f} s. {found.headline}")
            print("".join(f"  - {failure}\n" for failure in found.failures), end="", flush=True)
            if asked.write:
                write_section(found, DOCS)
    return int(any(found.failures for found in results))


def write_section(found: Findings, docs: Path) -> None:
    """Replace this part's line in the page's summary, its section, and its plots."""
    page, title = docs / "validation.md", re.escape(found.title)
    section = "\n\n".join([f"## {found.title}", *found.blocks])
    failed = "".join(f" **Fails:** {failure}" for failure in found.failures)
    text = page.read_text(encoding="utf-8")
    for old, new in (
        (rf"^- \*\*{title}\.\*\*[^\n]*", f"- **{found.title}.** {found.headline}{failed}"),
        (rf"^## {title}\n.*?(?=\n\n## |\n\Z)", section),
    ):
        if not (place := re.search(old, text, re.MULTILINE | re.DOTALL)):
            raise SystemExit(f"Add a summary line and a heading for {found.title!r} to {page}.")
        text = text[: place.start()] + new + text[place.end() :]
    page.write_text(text, encoding="utf-8")
    for name, draw in found.plots.items():
        draw(figure := Figure(figsize=(8, 3.2), layout="constrained"))
        figure.savefig(docs / "images" / f"{name}.png", dpi=100)


if __name__ == "__main__":
    sys.exit(main())
