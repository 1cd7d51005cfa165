"""A study of one hypothesis gives estimates, and no Bayes factor."""

import pytest
from scipy import stats

import bfmodels as bf
from tests.helpers import exact

STUDIES = {
    "a law": lambda: bf.LifetimeLaws(bf.datasets.cracks(), laws=["weibull"]),
    "a regression": lambda: bf.example("remissions", hypotheses=["exponential: treat"]),
    "groups": lambda: bf.ExponentialRates(bf.datasets.leukaemia(), hypotheses=["all differ"]),
    "a region": lambda: bf.example("aircraft", hypotheses=["scale > 2"]),
}


@pytest.mark.parametrize("name", STUDIES)
def test_it_is_told_and_saved(name, tmp_path):
    result = bf.crosscheck(STUDIES[name](), rng=1)
    assert result.reliable
    assert list(result.probabilities.values()) == [pytest.approx(1)]
    text, plain = str(result), result.to_dict()
    assert "there are estimates and no Bayes factor" in plain["answer"]
    assert text.count("Bayes factor") == 1
    assert plain["methods"]["bridge"]["bayes_factor"] is None
    assert plain["estimates"]
    assert str(bf.load(result.save(tmp_path / "one.nc", traces=0))) == text


def test_its_estimates_are_that_hypothesis_s():
    row = exact(STUDIES["groups"]()).estimates().loc["rate[6-MP]"]
    ends = stats.gamma(9, scale=1 / 359).interval(0.95)
    assert [row["lower"], row["upper"]] == pytest.approx(ends, rel=1e-3)


def test_its_report(tmp_path):
    page = exact(STUDIES["a law"]()).report(tmp_path / "one.html", forecast=[365]).read_text()
    assert "We assumed &#39;weibull&#39;." in page
    assert "Failures to come among the 73 survivors" in page
    assert "before and after the data" not in page
