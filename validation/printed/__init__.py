"""The papers' printed values. Each is kept as text, so its digits state its precision."""

import csv
from pathlib import Path


def read(name: str) -> list[dict[str, str]]:
    with open(Path(__file__).with_name(f"{name}.csv"), encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def last_place(text: str) -> float:
    mantissa, _, exponent = text.partition("e")
    return 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))


def matches(value: float, text: str, places: float = 0.51) -> bool:
    return bool(abs(value - float(text)) <= places * last_place(text))
