"""The reference values, which are stored because they take ten minutes.

    python -m validation.census.references [NAME...]

remakes them in references.json. Those by the bridge need nutpie.
"""

import argparse
import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from validation.census.case import Case, Reference
from validation.census.catalogue import CASES
from validation.census.integrals import by_bridge

_FILE = Path(__file__).with_suffix(".json")


def stored() -> dict[str, Reference]:
    return {name: Reference(**own) for name, own in json.loads(_FILE.read_text("utf-8")).items()}


def computed(case: Case, rng: np.random.Generator) -> Reference:
    if case.reference:
        return case.reference(rng)
    found = by_bridge(case.model, rng)
    return replace(found, value=found.value + case.missing)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="all by default")
    for name in parser.parse_args().names or CASES:
        found = computed(CASES[name](), np.random.default_rng(0))
        print(name, found, flush=True)
        known = stored() | {
            name: Reference(round(found.value, 5), round(found.error, 5), found.recipe)
        }
        entries = {name: asdict(known[name]) for name in CASES if name in known}
        _FILE.write_text(json.dumps(entries, indent=1) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
