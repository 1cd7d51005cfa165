"""Labels of periods: months, quarters, years or weeks of the calendar, and ages."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from bfmodels.common.types import Array
from bfmodels.tables.cells.dates import ORDERS, day_number

_QUARTER = re.compile(r"(\d{4})[-/ ]?q([1-4])|q([1-4])[-/ ']*(\d{4}|\d\d)", re.IGNORECASE)
_YEAR = re.compile(r"(?:19|20)\d\d")
_AGE = re.compile(r"(?:[^\W\d_]+[ _.]?)?(\d+(?:\.\d+)?)(?: ?[^\W\d_]+)?")
_AGE_WORDS = re.compile(
    r"(?:m|mo|months?|mis|w|wk|weeks?|d|days?|y|yrs?|years?|h|hrs?|hours?|cycles|periods?|age)?",
    re.IGNORECASE,
)


def age_in(header: str) -> float | None:
    """The number in a header such as "3", "Month 3" or "168 h"."""
    found, word = _AGE.fullmatch(header), re.sub(r"[\d\W_]", "", header)
    return float(found[1]) if found and _AGE_WORDS.fullmatch(word) else None


def calendar_of(labels: Sequence[str]) -> tuple[Array, str] | None:
    """The labels on one clock, and its unit: "months" if they allow it, and otherwise "days"."""
    readings = [[_day_of(label, order) for label in labels] for order in ORDERS]
    fitting = [np.array(days, float) for days in readings if None not in days]
    for days in fitting:
        dates = [date(1970, 1, 1) + timedelta(day) for day in days.tolist()]
        for shift in (0, 1):  # the last days of months are each followed by a first
            moved = [each + timedelta(shift) for each in dates]
            if len({each.day for each in moved}) == 1:
                return np.array([12.0 * each.year + each.month for each in moved]), "months"
    return (fitting[0], "days") if fitting else None


def _day_of(label: str, order: str) -> float | None:
    if _YEAR.fullmatch(label):
        label += "-01"
    elif found := _QUARTER.fullmatch(label):
        year = int(found[1] or found[4])
        label = f"{year + 2000 * (year < 100)}-{3 * int(found[2] or found[3]) - 2:02}"
    day = day_number(label, order)
    return day if day is None or abs(day) < 1e5 else None
