"""The validation fails when a formula or a model is broken."""

import pytest

from bfmodels.distributions import weibull
from bfmodels.exact import weibull_training
from validation import estimators, published
from validation.findings import Effort


def test_the_published_values_hold():
    assert published.run(Effort()).failures == []


def test_a_broken_formula_fails(monkeypatch):
    right = weibull_training.log_mean_factor
    monkeypatch.setattr(weibull_training, "log_mean_factor", lambda *gaps: right(*gaps) + 1e-4)
    assert "Kang, Table 4.3, arithmetic" in published.run(Effort()).failures[0]


@pytest.mark.parametrize("slip", [0, 1e-3])
def test_a_broken_model_fails(slip, monkeypatch):
    right, name = weibull.log_pdf, "inverse Weibull, lognormal"
    monkeypatch.setattr(weibull, "log_pdf", lambda *arguments: right(*arguments) + slip)
    found = estimators.judge({name: estimators.scores(name, ("smc", "bridge"))})
    assert bool(found.failures) == bool(slip)
