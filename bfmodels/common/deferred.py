"""Libraries that are slow to import, and so load on first use.

`lazy_loader.load` would put a stand-in into `sys.modules`, where any scan of the modules wakes it.
"""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING, Any

import lazy_loader

from bfmodels.common.errors import InputError


def behind_pymc(package: str, file: str) -> tuple[Callable[[str], Any], Any, list[str]]:
    """`lazy_loader.attach_stub` for a package whose names need PyMC.

    A thread that imports one of PyMC's modules while another is still importing PyMC meets it half
    made. Importing the top level first makes it wait.
    """
    attribute, listed, names = lazy_loader.attach_stub(package, file)

    def after_pymc(name: str) -> Any:
        if name in names:
            import_module("pymc")
        return attribute(name)

    return after_pymc, listed, names


def from_extra(module: str, extra: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f"Reading {purpose} needs the extra {extra!r}. In the folder of bfmodels, run pip "
            f"install '.[{extra}]'; or save the table as .csv."
        ) from None


class _Deferred:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_"):  # asked by pickle and inspect, not by a caller
            raise AttributeError(attribute)
        return getattr(import_module(self._name), attribute)


if TYPE_CHECKING:
    import arviz_plots
    import loky
    import matplotlib.pyplot as plt
    import narwhals as nw
    import nutpie
    import openpyxl
    import pandas as pd
    import pymc as pm
    import pytensor.tensor as pt
    import xarray as xr
    from matplotlib import ticker
    from scipy import stats
else:
    arviz_plots, nutpie, openpyxl = map(_Deferred, ["arviz_plots", "nutpie", "openpyxl"])
    pd, pm, xr, stats = map(_Deferred, ["pandas", "pymc", "xarray", "scipy.stats"])
    loky, nw = map(_Deferred, ["loky", "narwhals"])
    plt, pt, ticker = map(_Deferred, ["matplotlib.pyplot", "pytensor.tensor", "matplotlib.ticker"])

__all__ = [
    "arviz_plots",
    "behind_pymc",
    "from_extra",
    "loky",
    "nutpie",
    "nw",
    "openpyxl",
    "pd",
    "plt",
    "pm",
    "pt",
    "stats",
    "ticker",
    "xr",
]
