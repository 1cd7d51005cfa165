"""Run some of the census, or judge results that were kept. The exit status is 1 if it fails."""

import argparse
import sys
from pathlib import Path

from validation.census.catalogue import CASES
from validation.census.references import stored
from validation.census.runs import kept, measure, read
from validation.census.verdicts import judged


def main() -> int:
    parser = argparse.ArgumentParser("python -m validation.census", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(CASES)}")
    parser.add_argument("--out", type=Path, help="append each result to this file of JSON lines")
    parser.add_argument("--reuse", action="store_true", help="run only what --out does not hold")
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    if unknown := set(asked.names) - set(CASES):
        parser.error(f"no model is named {', '.join(sorted(unknown))}")
    known = read(asked.out) if asked.reuse and asked.out else {}
    rows = [
        known.get(name) or kept(measure(CASES[name], seed=asked.seed), asked.out)
        for name in asked.names or CASES
    ]
    found = judged(rows, stored())
    print(*found.blocks, found.headline, *found.failures, sep="\n\n")
    return int(bool(found.failures))


if __name__ == "__main__":
    sys.exit(main())
