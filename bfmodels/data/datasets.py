"""The papers' data sets, with their credits.

>>> import bfmodels as bf
>>> bf.datasets.floods()["group 1"]
Lifetimes(10 failures, 0 censored)
"""

import csv
import math
from collections import defaultdict
from importlib.resources import files

from bfmodels.data.lifetimes import Lifetimes
from bfmodels.data.pairs import Pairs
from bfmodels.data.systems import SequentialSystems

__all__ = [
    "aircraft_components",
    "alloy",
    "carbon_fibres",
    "circuits",
    "cracks",
    "floods",
    "freund_simulated",
    "guinea_pigs",
    "leukaemia",
    "planes",
]


def planes() -> dict[str, Lifetimes]:
    """Hours between air-conditioning failures on three Boeing 720s, complete.

    From Proschan, "Theoretical Explanation of Observed Decreasing Failure Rate" (1963), as printed
    by Kim, Kang and Kim, who censor them for their example:

    >>> Lifetimes.type2(planes()["plane 1"].failures[:19], n=24)
    Lifetimes(19 failures, 5 censored)
    """
    return {
        "plane 1": Lifetimes(
            _read("3 5 5 13 14 15 22 22 23 30 36 39 44 46 50 72 79 88 97 102 139 188 197 210")
        ),
        "plane 2": Lifetimes(_read("14 14 27 32 34 54 57 59 61 66 67 102 134 152 209 230")),
        "plane 3": Lifetimes(_read("12 21 26 27 29 29 48 57 59 70 74 153 326 386 502")),
    }


def floods() -> dict[str, Lifetimes]:
    """Four-year maximum floods of the Susquehanna at Harrisburg, in million cubic feet a second.

    From Dumonceaux and Antle, "Discrimination between the Lognormal and Weibull Distribution"
    (1973), in the two random halves that Kang made.

    >>> list(floods())
    ['group 1', 'group 2']
    """
    return {
        "group 1": Lifetimes(_read(".654 .449 .402 .423 .379 .269 .412 .416 .484 .265")),
        "group 2": Lifetimes(_read(".613 .315 .297 .379 .324 .740 .418 .494 .338 .392")),
    }


def aircraft_components() -> SequentialSystems:
    """Hours to the first 10 failures among 13 aircraft components.

    From Mann and Fertig (1973), as printed by Hashempour and Doostparast.

    >>> aircraft_components().times.shape
    (1, 10)
    """
    return SequentialSystems(_read(".22 .50 .88 1.00 1.32 1.33 1.54 1.76 2.50 3.00"), n=13)


def freund_simulated() -> dict[str, Pairs]:
    """Four simulated groups of 15 censored pairs: Table 4.1 of Cho (2010).

    Groups 1 and 2 have rates (2, 2.5), and groups 3 and 4 have (3, 3.5).

    >>> freund_simulated()["1"].n
    15
    """
    groups = _grouped("freund_simulated.csv", "group", "x", "y", "x_event", "y_event")
    return {name: Pairs(*columns) for name, columns in groups.items()}


def guinea_pigs() -> Lifetimes:
    """Days that guinea pigs survived tubercle bacilli, progressively first-failure censored.

    From Bjerkedal (1960), as sampled in Table 4 of Yi and Wijekularathna.

    >>> guinea_pigs()
    Lifetimes(15 failures, 57 censored)
    """
    failures = _read("12 15 24 32 38 48 53 58 60 61 87 98 110 143 258")
    return Lifetimes.progressive(failures, _read("3 0 1 1 0 0 0 0 1 2 3 3 3 2 2"), group_size=2)


def carbon_fibres() -> Lifetimes:
    """Strengths of carbon fibres in GPa, progressively first-failure censored.

    From Bader and Priest, "Statistical Aspects of Fiber and Bundle Strength in Hybrid
    Composites", as sampled in Table 7 of Yi and Wijekularathna.

    >>> carbon_fibres()
    Lifetimes(20 failures, 49 censored)
    """
    failures = _read(
        "1.803 1.944 1.997 2.006 2.027 2.055 2.179 2.224 2.270 2.272 "
        "2.426 2.511 2.5868 2.697 2.821 2.848 2.954 3.012 3.090 3.585"
    )
    return Lifetimes.progressive(failures, [0] * 17 + [1] * 3, group_size=3)


def leukaemia() -> dict[str, Lifetimes]:
    """Weeks of remission from leukaemia, by treatment: Gehan's data, as in R's `MASS::gehan`.

    >>> leukaemia()["6-MP"]
    Lifetimes(9 failures, 12 censored)
    """
    groups = _grouped("gehan_leukemia.csv", "treat", "time", "event")
    return {name: Lifetimes(*columns) for name, columns in groups.items()}


def cracks() -> Lifetimes:
    """Days to a crack in 167 turbine parts that were inspected eight times.

    From Nelson, *Applied Life Data Analysis*.

    >>> cracks()
    Lifetimes(94 failures, 73 censored, 94 in intervals)
    """
    days = _read("186 606 902 1077 1209 1377 1592 1932")
    return Lifetimes.intervals(
        [0, *days], [*days, math.inf], count=_read("5 16 12 18 18 2 6 17 73")
    )


def circuits() -> Lifetimes:
    """Hours to failure of 4,156 integrated circuits, of which a defective few failed.

    From Meeker, "Limited Failure Population Life Tests: Application to Integrated Circuit
    Reliability" (1987).

    >>> circuits()
    Lifetimes(28 failures, 4128 censored)
    """
    return _counted("integrated_circuits.csv")


def alloy() -> Lifetimes:
    """Thousands of cycles to fatigue failure of 72 specimens of the alloy T7987.

    From Meeker and Escobar, *Statistical Methods for Reliability Data*.

    >>> alloy()
    Lifetimes(67 failures, 5 censored)
    """
    return _counted("alloy_t7987.csv")


def _counted(name: str) -> Lifetimes:
    """From rows of a time, whether it is a failure's, and a count."""
    rows = [_read(line.replace(",", " ")) for line in _lines(name)[1:]]
    units = [(time, failed) for time, failed, count in rows for _ in range(int(count))]
    return Lifetimes(*zip(*units, strict=True))


def _lines(name: str) -> list[str]:
    return (files("bfmodels.data") / "files" / name).read_text(encoding="utf-8").splitlines()


def _read(numbers: str) -> list[float]:
    return [float(number) for number in numbers.split()]


def _grouped(name: str, key: str, *columns: str) -> dict[str, list[tuple[float, ...]]]:
    rows = defaultdict(list)
    for row in csv.DictReader(_lines(name)):
        rows[row[key]].append([float(row[column]) for column in columns])
    return {group: list(zip(*values, strict=True)) for group, values in rows.items()}
