"""Docstring examples write files and use the public names, as a user's session would."""

import gc

import matplotlib
import pytest

import bfmodels as bf

matplotlib.use("agg")
gc.set_threshold(200_000)  # or much of the run goes on searching PyMC's objects for garbage


@pytest.fixture(autouse=True)
def _as_a_user(request, doctest_namespace, tmp_path, monkeypatch):
    import matplotlib.pyplot as plt

    doctest_namespace["bf"] = bf
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")
