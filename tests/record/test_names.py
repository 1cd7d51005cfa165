"""Awkward names of variables and dimensions survive the trace, the file and the report."""

import base64
import re

import numpy as np
import pymc as pm
import pytest

import bfmodels as bf
from tests.helpers import assert_evidence


def model(spread):
    with pm.Model(coords={"a/b": ["p", "q", "r"]}) as built:
        mean = pm.Normal("draw", 0, spread)
        pm.Deterministic("draw_", 2 * mean)
        pm.Deterministic("z_dim_0", 3 * mean)
        pm.Deterministic("z", mean * np.ones(2))
        pm.Deterministic("cov", mean * np.eye(3), dims=("a/b", "a/b"))
        weights = pm.Data(".", np.ones(3), dims="a/b")
        pm.Normal("chain", mean * weights, 1, observed=[0.5, 1.2, 0.8], dims="a/b")
    return built


@pytest.fixture(scope="module")
def result():
    return bf.compare({"a/b": model(1), "draw": model(2)}, draws=2048, rng=1)


def test_the_trace_keeps_every_variable(result):
    trace = result.evidence["a/b"].to_datatree("log_likelihood")
    posterior = trace["posterior"]
    assert set(posterior.data_vars) == {"draw__", "draw_", "z_dim_0", "z", "cov"}
    assert float(posterior["draw__"].mean()) == pytest.approx(2.5 / 4, abs=0.05)
    assert np.allclose(posterior["draw_"], 2 * posterior["draw__"])
    assert posterior["cov"].dims == ("chain", "draw", "a∕b", "cov_dim_1")
    assert list(posterior["cov_dim_1"].values) == ["p", "q", "r"]
    assert trace["log_likelihood"]["chain_"].dims == ("chain", "draw", "a∕b")
    assert list(trace["constant_data"].data_vars) == ["._"]


@pytest.mark.slow
def test_the_trace_can_be_passed_back(result):
    trace = result.evidence["a/b"].to_datatree()
    assert_evidence(bf.evidence(model(1), trace=trace, rng=1), -3.833713)


@pytest.mark.slow
def test_the_file_keeps_them_and_the_report_draws_them(result):
    loaded = bf.load(result.save("names.nc", traces=1))
    assert loaded.evidence[result.best].trace.equals(result.evidence[result.best].trace)
    page = loaded.report("names.html").read_text(encoding="utf-8")
    pictures = b"".join(map(base64.b64decode, re.findall(r'base64,([^"]+)', page))).decode()
    assert "draw__" in pictures
    assert "chain_" in pictures
