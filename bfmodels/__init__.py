"""Bayes factors for lifetime data and for any PyMC model.

>>> import bfmodels as bf
>>> study = bf.InverseWeibullShapes(bf.datasets.floods())
>>> round(bf.compare(study, method="exact").bf("group 1 != group 2", "group 1 = group 2"), 6)
0.311548
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bfmodels._version import __version__

if TYPE_CHECKING:
    from bfmodels.catalogue.examples import example
    from bfmodels.catalogue.exponential import ExponentialRates
    from bfmodels.catalogue.freund import FreundRates
    from bfmodels.catalogue.performance import PerformanceIndex
    from bfmodels.catalogue.performance_summary import PerformanceSummary
    from bfmodels.catalogue.sequential import SequentialScale
    from bfmodels.catalogue.weibull import InverseWeibullShapes, WeibullShapes
    from bfmodels.common.errors import InputError, UnreliableWarning
    from bfmodels.comparison.evidence import Evidence, evidence
    from bfmodels.comparison.results import Comparison, Crosscheck
    from bfmodels.comparison.sweep import sweep
    from bfmodels.comparison.verbs import compare, crosscheck
    from bfmodels.data import datasets, simulate
    from bfmodels.data.lifetimes import Lifetimes
    from bfmodels.data.pairs import Pairs
    from bfmodels.data.systems import SequentialSystems
    from bfmodels.distributions.freund import Freund
    from bfmodels.distributions.inverted_exponential import GeneralizedInvertedExponential
    from bfmodels.distributions.weibull import InverseWeibull
    from bfmodels.record.storage import load
    from bfmodels.report import plots
    from bfmodels.tables.designs import read_lifetimes, read_pairs, read_sample, read_systems

# Each name loads on first use, so that `--help` and exact answers never wait for PyMC.
_HOMES = {
    "common.errors": ["InputError", "UnreliableWarning"],
    "catalogue.examples": ["example"],
    "catalogue.exponential": ["ExponentialRates"],
    "catalogue.freund": ["FreundRates"],
    "catalogue.performance": ["PerformanceIndex"],
    "catalogue.performance_summary": ["PerformanceSummary"],
    "catalogue.sequential": ["SequentialScale"],
    "catalogue.weibull": ["InverseWeibullShapes", "WeibullShapes"],
    "comparison.evidence": ["Evidence", "evidence"],
    "comparison.results": ["Comparison", "Crosscheck"],
    "comparison.sweep": ["sweep"],
    "comparison.verbs": ["compare", "crosscheck"],
    "data.lifetimes": ["Lifetimes"],
    "data.pairs": ["Pairs"],
    "data.systems": ["SequentialSystems"],
    "tables.designs": ["read_lifetimes", "read_pairs", "read_sample", "read_systems"],
    "distributions.freund": ["Freund"],
    "distributions.inverted_exponential": ["GeneralizedInvertedExponential"],
    "distributions.weibull": ["InverseWeibull"],
    "record.storage": ["load"],
}
_MODULES = {"datasets": "data.datasets", "simulate": "data.simulate", "plots": "report.plots"}

__all__ = [
    "Comparison",
    "Crosscheck",
    "Evidence",
    "ExponentialRates",
    "Freund",
    "FreundRates",
    "GeneralizedInvertedExponential",
    "InputError",
    "InverseWeibull",
    "InverseWeibullShapes",
    "Lifetimes",
    "Pairs",
    "PerformanceIndex",
    "PerformanceSummary",
    "SequentialScale",
    "SequentialSystems",
    "UnreliableWarning",
    "WeibullShapes",
    "__version__",
    "compare",
    "crosscheck",
    "datasets",
    "evidence",
    "example",
    "load",
    "plots",
    "read_lifetimes",
    "read_pairs",
    "read_sample",
    "read_systems",
    "simulate",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"bfmodels.{_MODULES[name]}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"bfmodels.{home}"), name)
    raise AttributeError(f"module 'bfmodels' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
