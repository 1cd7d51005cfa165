"""Run as a script: fails if using the package changed anything that belongs to the process."""

import logging
import os
import random
import signal
import sys
import tempfile
import threading
import warnings
from pathlib import Path

import arviz_base
import arviz_plots  # noqa: F401
import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import threadpoolctl
import xarray as xr
from pytensor.compile.mode import optdb

import bfmodels as bf


def _entries(database):
    for key, rewrites in list(database.__db__.items()):
        yield key, bool(rewrites)
        if key in database._names:
            yield from (entry for r in rewrites if hasattr(r, "__db__") for entry in _entries(r))


def _blocked_names():
    """A query enters the names that it mentions, and no rewrite can take such a name later."""
    entries = {entry for entry in _entries(optdb) if entry[0].startswith("local_")}
    return {key for key, _ in entries} - {key for key, is_registered in entries if is_registered}


def state():
    loggers = ["", "pymc", "pytensor", "arviz", "matplotlib"]
    return {
        "PyTensor's configuration": {
            name: str(getattr(pytensor.config, name))
            for name in pytensor.config._config_var_dict
            if name != "blas__ldflags"  # reading it runs the compiler
        },
        "PyTensor's rewrites": _blocked_names(),
        "model context": pm.Model.get_context(error_if_none=False),
        "threads": threading.active_count(),
        "BLAS threads": {pool["num_threads"] for pool in threadpoolctl.threadpool_info()},
        "warnings": (list(warnings.filters), warnings.showwarning),
        "logging": [(log.level, list(log.handlers)) for log in map(logging.getLogger, loggers)],
        "matplotlib": (dict(matplotlib.rcParams), plt.get_fignums()),
        "options": (dict(arviz_base.rcParams), dict(xr.get_options()), pd.options.display.width),
        "NumPy": (np.geterr(), np.get_printoptions()),
        "global seeds": (np.random.get_state()[1].tolist(), random.getstate()),  # noqa: NPY002
        "interpreter": (signal.getsignal(signal.SIGINT), sys.getrecursionlimit(), Path.cwd()),
        "environment": dict(os.environ),
    }


def main():
    with pm.Model() as model:
        # A scalar: an array of data would import pytensor.sparse, and register its rewrites early.
        pm.Binomial("y", n=10, p=pm.Beta("p", 1, 1), observed=7)
    plt.switch_backend("agg")
    xr.decode_cf(xr.Dataset())  # some versions of xarray add a filter of their own here
    before = state()
    assert bf.evidence(model, rng=1).reliable
    with tempfile.TemporaryDirectory() as folder:
        result = bf.compare(bf.example("floods"), rng=1)
        bf.load(result.save(Path(folder) / "saved.nc")).report(Path(folder) / "page.html")
    changed = {name: (before[name], now) for name, now in state().items() if now != before[name]}
    assert not changed, changed
    with model:
        pm.sample(5, tune=5, chains=1, progressbar=False, compute_convergence_checks=False)


if __name__ == "__main__":
    main()
