"""The estimate that assumes no law, and the plots and page of laws."""

import numpy as np
import pytest
from scipy import stats

import bfmodels as bf
from bfmodels.data.lifetimes import rows_of
from bfmodels.report.nonparametric import survival_steps
from tests.helpers import digits, exact
from tests.report.test_page import picture_texts
from validation import lifetimes


def test_late_entry_against_survfit():
    _, times, left = survival_steps(rows_of(lifetimes.late()))
    assert list(times) == [5, 8, 9, 12, 15, 22]
    assert list(left) == pytest.approx([0.75, 0.6, 0.45, 0.36, 0.27, 0.135])


def test_turnbull_where_the_answer_is_known():
    left = survival_steps(rows_of(bf.datasets.cracks()))[2]
    assert left == pytest.approx(1 - np.cumsum([5, 16, 12, 18, 18, 2, 6, 17]) / 167, abs=1e-6)
    # The likelihood p · q · (p + q) · r is largest at p = q = 3/8.
    overlapping = bf.Lifetimes.intervals([0, 2, 0, 5], [1, 3, 4, None])
    assert survival_steps(rows_of(overlapping))[2] == pytest.approx([5 / 8, 1 / 4], abs=1e-6)
    # Narrow intervals change nothing.
    late = lifetimes.late()
    narrow = bf.Lifetimes.intervals(late.lower - 0.01 * late.event, late.upper, entry=late.entry)
    assert survival_steps(rows_of(narrow))[2] == pytest.approx(
        survival_steps(rows_of(late))[2], abs=1e-5
    )


def test_the_plots_show_the_true_curves():
    times = bf.datasets.leukaemia()["control"].times
    prior = {"exponential": 1, "weibull": 0}
    result = exact(bf.LifetimeLaws(times, laws=list(prior)), prior_probabilities=prior)
    rate = stats.gamma(21, scale=1 / 182).median()
    x, y = bf.plots.survival(result).axes[0].lines[-1].get_data()
    assert y == pytest.approx(np.exp(-rate * x), abs=2e-3)
    dots, line = bf.plots.probability_paper(result).axes[0].lines
    assert line.get_ydata() == pytest.approx(np.log(rate * line.get_xdata()), abs=2e-3)
    assert (dots.get_xdata()[0], dots.get_ydata()[0]) == pytest.approx(
        (1, np.log(-np.log(20 / 21)))
    )


def test_the_page_of_a_regression():
    sample, levels = lifetimes.inspected()["B"], ["<b>", "$x", "<b>"] * 2
    result = exact(bf.LifetimeRegression(sample, {"a/b": levels}, laws=["exponential"]), rng=1)
    loaded = bf.load(result.save("r.nc", traces=1))
    page = loaded.report("r.html", at={"a/b": "$x"}).read_text(encoding="utf-8")
    assert "Life at a/b = $x" in page
    assert "The ringed point is the result above" in page
    assert "a/b: $x against &lt;b&gt;" in page
    assert "<b>" not in page
    assert "inclusion Bayes factor" in page
    for text in ("a/b = <b>", "Turnbull's estimate", "% failed"):
        assert text in "".join(picture_texts(page))


def test_the_verdict_gives_an_activation_energy_and_nothing_of_laws_ruled_out():
    celsius = np.repeat([80.0, 120, 160], 60)
    noise = np.tile(stats.gumbel_r.ppf((np.arange(60) + 0.5) / 60), 3) / 4
    inverse = 11604.518 / (celsius + 273.15)
    laws = ["exponential", "weibull", "inverse-weibull"]
    sample = np.exp(0.7 * inverse + noise - 15)
    study = bf.LifetimeRegression(sample, {"arrhenius(celsius)": inverse}, laws=laws)
    answer = (result := bf.compare(study, rng=1)).to_dict()["answer"]
    assert float(answer.partition("energy in electronvolts is ")[2].split()[0]) == digits("0.70")
    titles = [axes.get_title() for axes in bf.plots.survival(result).axes]
    assert titles == ["celsius = 80", "celsius = 120", "celsius = 160"]
    assert "'inverse-weibull: arrhenius(celsius)'" in answer
    assert "hazard" not in answer  # the data have ruled out both the Weibull and the exponential


def test_a_large_exact_result_is_not_sampled_for_its_page(monkeypatch):
    monkeypatch.delattr("bfmodels.comparison.solving.integrals.Integrals._step")
    study = bf.LifetimeLaws(bf.simulate.exponential(4000, rate=1, rng=1), laws=["weibull"])
    page = exact(study).report("r.html").read_text(encoding="utf-8")
    assert "B10 life" in page and "ArviZ's diagnostics" not in page
