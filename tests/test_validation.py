"""The validation fails when a formula or a model is broken."""

from pathlib import Path

import pytest

from bfmodels.distributions import weibull
from bfmodels.exact import weibull_training
from validation import estimators, published
from validation.__main__ import write_section
from validation.findings import Effort, Findings


def test_the_published_values_hold():
    assert published.run(Effort()).failures == []


def test_a_broken_formula_fails(monkeypatch):
    right = weibull_training.log_mean_factor
    monkeypatch.setattr(weibull_training, "log_mean_factor", lambda *gaps: right(*gaps) + 1e-4)
    assert "Kang, Table 4.3, arithmetic" in published.run(Effort()).failures[0]


@pytest.mark.slow
@pytest.mark.parametrize("slip", [0, 1e-3])
def test_a_broken_model_fails(slip, monkeypatch):
    right, name = weibull.log_pdf, "inverse Weibull, lognormal"
    monkeypatch.setattr(weibull, "log_pdf", lambda *arguments: right(*arguments) + slip)
    found = estimators.judge({name: estimators.scores(name, ("smc", "bridge"))})
    assert bool(found.failures) == bool(slip)


def test_one_part_renews_its_own_line_and_section():
    page = Path("validation.md")
    page.write_text("# V\n\n- **A.** Old.\n- **B.** Old.\n\n## A\n\n1\n\n### x\n\n2\n\n## B\n\n3\n")
    for title in "AB":
        write_section(Findings(title, "New.", blocks=[rf"\1 {title}"]), Path())
    expected = "# V\n\n- **A.** New.\n- **B.** New.\n\n## A\n\n\\1 A\n\n## B\n\n\\1 B\n"
    assert page.read_text() == expected
