"""The census's harness and its reference integrals, on a model whose evidence is known."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

from validation.census import integrals, runs, verdicts
from validation.census.case import Case, Reference
from validation.census.catalogue import CASES
from validation.census.references import stored

Y = np.array([0.5, 1.2, 0.8])
TRUTH = stats.multivariate_normal.logpdf(Y, cov=1 + np.eye(3))
GOOD = {"estimate": 0, "mcse": 0.003, "reliable": True, "seconds": 1, "megabytes": 300}


def toy():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu"), 1, observed=Y)
    return Case(model)


def improper():
    with pm.Model() as model:
        pm.Normal("y", pm.Flat("mu"), 1, observed=Y)
    return Case(model)


def test_every_model_has_a_reference():
    assert list(stored()) == list(CASES)


def test_the_reference_integrals_are_right():
    def log_f(p):
        return -(p @ p + np.sum((Y - p[0]) ** 2)) / 2 - 2.5 * np.log(2 * np.pi)

    def terms(f):
        return stats.norm.logpdf(Y, f), Y - f, np.ones(3)

    rng = np.random.default_rng(0)
    sampled = integrals.by_importance(log_f, [0, 1], "", rng, 4000)
    assert abs(sampled.value - TRUTH) < 4 * sampled.error < 0.03
    assert integrals.on_a_lattice(log_f, [0, 1], "").value == pytest.approx(TRUTH)
    assert integrals.linear_normal(Y, np.ones((3, 1)))(np.ones(1), 1) == pytest.approx(TRUTH)
    assert integrals.latent_normal(1 + 1e-9 * np.eye(3), terms, rng) == pytest.approx(TRUTH)


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"estimate": 0.019}, "answered"),
        ({"estimate": -0.021}, "wrong"),
        ({"estimate": np.nan}, "wrong"),
        ({"estimate": 1, "seconds": 121}, "wrong"),
        ({"estimate": 1, "reliable": False}, "doubted"),
        ({"megabytes": 2001}, "too costly"),
        ({"failure": "refused"}, "no answer"),
    ],
)
def test_only_an_answer_passes(change, word):
    row, reference = GOOD | change | {"name": "toy", "doubts": []}, Reference(0, 0.004, "")
    assert verdicts.verdict(row, reference) == word
    assert bool(verdicts.judged([row], {"toy": reference}).failures) == (word != "answered")


@pytest.mark.slow
def test_a_fresh_process_answers_refuses_or_is_stopped(tmp_path):
    row = runs.kept(runs.measure(toy), tmp_path / "kept.jsonl")
    assert verdicts.verdict(row, Reference(TRUTH, 0, "")) == "answered"
    assert runs.read(tmp_path / "kept.jsonl") == {"toy": row}
    assert "improper" in runs.measure(improper)["failure"]
    assert runs.measure(toy, limit=1e-4)["failure"] == "stopped at 0.0001 s"
