"""A life target, by every route."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.cli.commands import app
from bfmodels.laws.known import DEFAULT
from tests.helpers import SAMPLERS, assert_near, exact
from tests.laws.own import SinhArcsinh, WeibullCure
from tests.laws.samples import MIXED, REAL

SIX = bf.Lifetimes([2000] * 6, [0] * 6)
# The data, the life and the share; the Bayes factor under each default law, and under all five.
RIGHT = {
    "22 survive": (bf.Lifetimes([1000] * 22, [0] * 22), 1000, 0.1, [29.34181] * 6),
    "6 survive": (SIX, 1000, 0.1, [8.8866, 6.9111, 6.1047, 6.4231, 7.0508, 7.1736]),
    "6-MP": (REAL["6-MP"], 12, 0.5, [467.72, 586.83, 191.45, 426.31, 268.07, 281.36]),
}
LAWS = [*([law] for law in DEFAULT), None]


@pytest.mark.parametrize("name", RIGHT)
def test_the_right_values(name):
    sample, life, share, factors = RIGHT[name]
    for laws, factor in zip(LAWS, factors, strict=True):
        result = exact(bf.LifeTarget(sample, life=life, share=share, laws=laws))
        assert result.bf("met", "missed") == pytest.approx(factor, rel=5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("method", SAMPLERS)
@pytest.mark.parametrize("name", RIGHT)
def test_the_right_values_by_sampling(name, method):
    sample, life, share, factors = RIGHT[name]
    for laws, factor in zip(LAWS, factors, strict=True):
        study = bf.LifeTarget(sample, life=life, share=share, laws=laws)
        result = bf.compare(study, method=method, rng=1)
        assert result.reliable
        log_bf, mcse = result.log_bf("met", "missed"), result.mcse("met", "missed")
        assert_near(log_bf, mcse, np.log(factor), 0.005, 5e-5)


def test_a_test_to_the_life_itself_is_binomial_under_any_law():
    sample = bf.Lifetimes.intervals([0, 50], [50, None], count=[3, 37])
    prior = stats.logistic(edge := special.logit(0.2))

    def joint(x):
        return prior.pdf(x) * special.expit(x) ** 3 * special.expit(-x) ** 37

    met, missed = (integrate.quad(joint, *ends)[0] for ends in ([-30, edge], [edge, 30]))
    result = exact(bf.LifeTarget(sample, life=50, share=0.2))
    assert result.evidence["met"].log_evidence == pytest.approx(np.log(2 * met), abs=1e-5)
    assert result.probabilities["met"] == pytest.approx(met / (met + missed), abs=1e-5)
    mean = integrate.quad(lambda x: special.expit(x) * joint(x), -30, 30)[0] / (met + missed)
    assert 1 - result.survival(50)["mean"].item() == pytest.approx(mean, rel=2e-3)
    own = bf.compare(bf.LifeTarget(sample, life=50, share=0.2, laws=[SinhArcsinh()]), rng=1)
    assert_near(own.log_bf("met", "missed"), own.mcse("met", "missed"), np.log(met / missed))


def test_a_target_far_past_every_life_and_the_unit_of_time():
    """The share that fails by it rounds to 1, so no quantile could place the law."""
    times = REAL["alloy"].times[REAL["alloy"].event]
    studies = [bf.LifeTarget(times * x, life=2000 * x, laws=["weibull"]) for x in (1, 1e-7)]
    check = bf.crosscheck(studies[0], rng=1)
    assert check.reliable
    assert check.log_bf("met", "missed") < -100
    assert exact(studies[1]).log_bf("met", "missed") == pytest.approx(check.log_bf("met", "missed"))


def test_with_no_failure_it_says_what_rests_on_the_dispersion():
    at_the_life = exact(bf.LifeTarget(RIGHT["22 survive"][0], life=1000))
    text = str(at_the_life)
    assert "The probability that it is met is 0.967, from 0.5 before" in text
    assert "success-run confidence is 90.2%" in text
    assert "does not rest on the prior for the dispersion" in text
    assert at_the_life.cautions == []
    study = bf.LifeTarget(bf.Lifetimes([700] * 60, [0] * 60), life=1000, laws=["weibull"])
    assert study.success_run_confidence is None
    [caution] = exact(study).cautions
    assert "rests on the prior for the dispersion" in caution
    for (dispersion, log_bf), level in zip(study.by_dispersion(), (0.1, 0.9), strict=True):
        assert dispersion == pytest.approx(stats.lognorm(1.5).ppf(level))
        units = 60 * 0.7 ** (np.pi / np.sqrt(6) / dispersion)  # that would be as many at the life

        def joint(x, units=units):
            return stats.logistic.pdf(x, special.logit(0.1)) * special.expit(-x) ** units

        met, missed = (
            integrate.quad(joint, *sorted([special.logit(0.1), x]))[0] for x in (-40, 40)
        )
        assert log_bf == pytest.approx(np.log(met / missed), abs=1e-4)


@pytest.mark.parametrize(
    ("sample", "units"),
    [
        (bf.Lifetimes([1500, 1200, 400], [1, 0, 0]), 2),
        (bf.Lifetimes([1000, 1200], [1, 0]), 0),
        (bf.Lifetimes.intervals([900, 1200], [1100, None]), 0),
        (bf.Lifetimes([1200, 1200], [0, 0], entry=[0, 300]), 1),
    ],
)
def test_where_the_success_run_applies(sample, units):
    found = bf.LifeTarget(sample, life=1000).success_run_confidence
    assert found == (pytest.approx(1 - 0.9**units) if units else None)


def test_a_life_beyond_the_ages_seen_has_a_caution():
    result = exact(bf.LifeTarget(REAL["circuits"], life=50_000, share=0.02))
    assert any("rests on the laws' forms and the priors" in each for each in result.cautions)
    assert "fail, but that is beyond the data" in result.to_dict()["answer"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"share": 10}, "share is 10.*below 1.*0.1 for a B10 life"),
        ({"share": 0}, "share is 0"),
        ({"life": -5}, "life is -5"),
        ({"laws": ["weibull", "weibull-cure"]}, "no cure, threshold or mixture.*'weibull-cure'"),
        ({"laws": [WeibullCure()]}, "no cure, threshold or mixture.*'cured'"),
        ({"laws": []}, "laws is empty"),
        ({"priors": {"location": "Normal(7, 1)"}}, "The target sets the prior for the location"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.LifeTarget(SIX, **{"life": 1000} | options)


def test_all_takes_the_laws_that_apply():
    laws = bf.LifeTarget(MIXED, life=5, laws="all").laws
    assert list(laws) == [*DEFAULT, "gamma", "generalized-gamma"]


@pytest.mark.slow
def test_the_command_saves_and_reports(tmp_path):
    (table := tmp_path / "test.csv").write_text("hours,failed,count\n2000,0,6\n")
    saved, page = tmp_path / "test.nc", tmp_path / "test.html"
    flags = ["--life", "1000", "--method", "exact", "--save", str(saved), "--report", str(page)]
    done = CliRunner().invoke(app, ["target", str(table), *flags, "--json"])
    found = json.loads(done.stdout)
    factor = found["methods"]["exact"]["bayes_factor"]
    assert (factor["of"], factor["bf"]) == ("met", pytest.approx(7.1736, abs=1e-4))
    assert found["statistics"]["success-run confidence"] == pytest.approx(1 - 0.9**6)
    assert bf.load(saved).to_dict() == found
    assert "Is the target met, that no more than 10% fail by 1000 hours?" in page.read_text()


@pytest.mark.parametrize("word", ["passed", "Pass", "OK", "working"])
def test_a_test_that_every_unit_passed_is_not_read_as_all_failed(word):
    pd.DataFrame({"hours": [1000, 1000, 1200], "verdict": word}).to_csv("life.csv", index=False)
    line = ["target", "life.csv", "--life", "1000", "--law", "exponential"]
    asked = CliRunner().invoke(app, line)
    assert asked.exit_code
    assert "--censored verdict" in asked.stderr
    told = CliRunner().invoke(app, [*line, "--censored", "verdict"])
    assert "0 failed, 3 still working" in told.stdout


def test_failures_all_at_one_age_may_be_survivors():
    result = exact(bf.LifeTarget([1000] * 3, life=1000, laws=["exponential"]))
    assert any("as 1000+" in caution for caution in result.cautions)
