"""The test of fit: its statistic against closed forms, and its verdicts on simulated data."""

import numpy as np
import pytest
from scipy import special, stats

import bfmodels as bf
from bfmodels.catalogue.examples import EXAMPLES
from bfmodels.checks.fit import check_fit
from bfmodels.checks.residuals import Fitted, Residuals
from bfmodels.data.lifetimes import rows_of
from validation.conclusions import truths

LEVELS = (np.arange(2000) + 0.5) / 2000


def exact(study):
    return bf.compare(study, method="exact", rng=1)


def test_the_deviance_of_exact_times_is_poissons():
    entry, times = np.array([0, 0, 0.5, 1.5]), np.array([0.4, 1.2, 2.0, 3.0])
    residuals = Residuals(entry, times, np.array([0.4, 1.2, np.inf, 3.0]), np.ones(4))
    edges = np.array([-np.inf, 1, np.inf])
    assert np.allclose(residuals.counts(edges), [[1, 2], [0.4 + 1 + 0.5, 0.2 + 1 + 1.5]])
    right = 2 * (np.log(1 / 1.9) + 0.9 + 2 * np.log(2 / 2.7) + 0.7)
    assert residuals.deviance(edges) == pytest.approx(right)


def test_the_deviance_of_common_inspections_is_the_multinomials():
    ends, counts = np.array([0, 0.3, 0.8, 1.5, np.inf]), np.array([40, 10, 30, 20])
    residuals = Residuals(np.zeros(len(counts)), ends[:-1], ends[1:], np.array(counts))
    right = 2 * special.rel_entr(counts, 100 * np.diff(stats.expon.cdf(ends))).sum()
    assert residuals.deviance(np.array([-np.inf, 0.3, 0.8, np.inf])) == pytest.approx(right, 1e-4)


@pytest.mark.parametrize("censoring", truths.CENSORING)
def test_the_true_hazard_passes_and_a_cured_share_does_not(censoring):
    rng, law = np.random.default_rng(1), stats.weibull_min(1.5)

    def failed(lives, hazard):
        draw = truths.observed(lambda: lives(rng.random(2000)), censoring, lives(LEVELS), rng)
        samples = [draw() for _ in range(20)]
        return sum(check_fit(Fitted.of_rows(rows_of(s), hazard)).fits is False for s in samples)

    def cured(p):
        return np.where(p < 0.5, law.ppf(np.minimum(2 * p, 1)), np.inf)

    # At the level 0.03, four or more of 20 come once in 370.
    assert failed(law.ppf, lambda t: -law.logsf(t)) <= 3
    assert failed(cured, lambda t: -law.logsf(t)) == 20


@pytest.mark.parametrize("way", [np.round, np.ceil, np.floor])
@pytest.mark.parametrize("step", [1, 4])
def test_rounded_times_are_no_misfit(way, step):
    lives = 20 * np.random.default_rng(step).weibull(1.5, 5000)
    result = exact(bf.LifetimeLaws(step * np.maximum(way(lives / step), 1)))
    assert result.fits is not False
    assert all("rounded" in caution for caution in result.cautions)


def test_a_slight_misfit_in_a_huge_sample_is_given_its_size():
    lives = stats.weibull_min(1.03).ppf((np.arange(200_000) + 0.5) / 200_000)
    result = exact(bf.ExponentialRates({"A": lives[::2], "B": lives[1::2]}))
    assert result.fits is False
    assert "% fewer than" in result.cautions[0]


def test_wearing_parts_fail_each_of_the_papers_exponential_studies():
    rng = np.random.default_rng(1)
    worn = 100 * rng.weibull(3, (4, 20))
    pairs = {
        i: bf.Pairs(*rng.permuted([x, x + y], axis=0))
        for i, (x, y) in enumerate(worn.reshape(2, 2, -1))
    }
    systems = bf.SequentialSystems(worn.T.cumsum(axis=1), n=4, load_factors=[1, 4 / 3, 2, 4])
    studies = [
        bf.ExponentialRates({"A": worn[0], "B": 2 * worn[1]}),
        bf.FreundRates(pairs),
        bf.SequentialScale(
            systems, ["scale <= 300", "scale > 300"], priors={"scale": "LogNormal(6, 1)"}
        ),
        bf.PerformanceIndex(
            worn.ravel(), limit=20, target=0.5, scale=5, priors={"shape": "LogNormal(0, 2)"}
        ),
    ]
    assert [exact(study).fits for study in studies] == [False] * 4
    assert exact(bf.WeibullShapes({"A": worn[0], "B": 2 * worn[1]})).fits


def test_hypotheses_that_leave_out_the_truth_do_not_fit():
    groups = {"A": stats.expon.ppf(LEVELS[::40]), "B": 4 * stats.expon.ppf(LEVELS[::40])}
    assert exact(bf.ExponentialRates(groups)).fits
    assert exact(bf.ExponentialRates(groups, hypotheses=["A = B", "A < B"])).fits is False


def test_a_dispersion_that_changes_with_stress_is_found_at_its_level():
    stress = np.repeat([1, 2, 3], 100)
    lives = np.exp(np.tile(stats.norm.ppf(LEVELS[10::20]), 3) * np.repeat([0.5, 0.5, 0.15], 100))
    result = exact(bf.LifetimeRegression(lives, {"volts": stress}, laws=["lognormal"]))
    assert result.fits is False
    assert "for volts = 3" in result.cautions[0]


def test_the_cracks_fit_no_law_and_the_other_examples_get_no_caution():
    """Their likelihood ratio against the Weibull is 29.4, on six degrees of freedom."""
    assert exact(bf.example("cracks")).fits is False
    for name in set(EXAMPLES) - {"cracks", "circuits"}:  # the latter's lives are beyond the data
        result = exact(bf.example(name))
        assert (name, result.fits, result.cautions) == (name, True, [])


def test_too_few_failures_are_not_checked():
    assert exact(bf.ExponentialRates({"A": [1, 2], "B": [3, 4]})).fits is None
