"""Each kind of wrong conclusion gets its caution, wherever a result is shown or kept."""

import copy
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.checks import priors
from bfmodels.cli.commands import app
from bfmodels.laws.known import KNOWN
from bfmodels.laws.numeric import log_life_after
from tests.laws.samples import REAL

CASES = Path(__file__).with_name("cases")
LEVELS = (np.arange(40) + 0.5) / 40


def exact(study):
    return bf.compare(study, method="exact", rng=1)


def command(*arguments):
    done = CliRunner().invoke(app, [*map(str, arguments), "--method", "exact", "--json"])
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def only(cautions, words):
    [found] = [caution for caution in cautions if words in caution]
    assert len(re.findall(r"\. [A-Z]", found)) <= 1  # two sentences at most
    return found


@pytest.fixture(scope="module")
def plateau():
    return exact(bf.LifetimeLaws(bf.read_sample(CASES / "plateau.csv")))


def test_a_plateau_does_not_fit_and_its_median_is_no_headline(plateau):
    told = plateau.to_dict()
    assert (told["reliable"], told["fits"]) == (True, False)
    assert "too few failures after age" in only(told["cautions"], "does not fit")
    assert told["answer"].startswith("The model does not fit")
    assert "half" not in told["answer"]
    assert "hazard" not in told["answer"]  # both of those laws are ruled out
    assert "16% of the units fail by 99" in told["answer"]  # as by Kaplan and Meier
    assert told["beyond_data"] == ["median_life", "mean_life"]
    assert "median_life *" in str(plateau.details())
    assert [str(plateau).count(caution) for caution in plateau.cautions] == [1, 1]


def test_predictions_beyond_the_data_warn_and_others_do_not(plateau):
    for ask, beyond in [
        (lambda: plateau.life([0.1, 0.5]), [0.5]),
        (lambda: plateau.survival([50, 1000]), [1000]),
        (plateau.estimates, ["median_life", "mean_life"]),
    ]:
        with pytest.warns(UserWarning, match="Beyond the data"):
            assert ask().attrs["beyond_data"] == beyond
    assert plateau.survival([0, 50, 99]).attrs["beyond_data"] == []


def test_the_checks_survive_a_file_a_pickle_and_a_copy(plateau):
    loaded = bf.load(plateau.save("plateau.nc", traces=0))
    for other in (loaded, pickle.loads(pickle.dumps(plateau)), copy.deepcopy(plateau)):
        assert (other.fits, other.cautions, str(other)) == (False, plateau.cautions, str(plateau))


def test_the_banner_is_green_only_with_no_caution(plateau):
    page = bf.load(plateau.save("plateau.nc", traces=0)).report("page.html").read_text("utf-8")
    assert '<div class="box">' not in page
    assert page.count("too few failures") == 1
    assert "Median life *" in page
    assert "* Beyond the data" in page
    fine = bf.load(exact(bf.example("planes")).save("planes.nc", traces=0))
    assert '<div class="box">Computed correctly' in fine.report("page.html").read_text("utf-8")


def test_lives_far_past_a_short_test_give_way_to_the_share_that_failed():
    told = exact(bf.LifetimeLaws(REAL["circuits"])).to_dict()
    only(told["cautions"], "cannot vouch for the B10 life and the median life")
    assert "0.67% of the units fail by 1,370" in told["answer"]  # 28 of 4,156
    assert "10% fail" not in told["answer"]


def test_a_groups_median_beyond_the_data_is_marked():
    rare = bf.Lifetimes.type2(stats.expon.ppf((np.arange(20) + 0.5) / 200), 200)
    told = exact(
        bf.ExponentialRates({"rare": rare, "common": stats.expon.ppf(LEVELS) / 50})
    ).to_dict()
    assert told["beyond_data"] == ["median_life[rare]", "mean_life[rare]"]
    assert "median life is about" not in told["answer"]
    only(told["cautions"], "median life of 'rare'")


def test_a_late_cohort_is_told_from_its_first_entry():
    laws = "--law", "weibull", "--law", "lognormal"
    told = command("laws", CASES / "cohort.csv", "--entry", "entry", *laws)
    only(told["cautions"], "drives the choice of law")
    assert "Of the units that reach 60.6, 10% fail by 62" in told["answer"]
    assert {"B10", "median_life"} <= set(told["beyond_data"])
    line = ["laws", str(CASES / "cohort.csv"), "--entry", "entry", *laws, "--details"]
    done = CliRunner().invoke(app, line)
    assert re.search(r"median_life\[units that reach 60.6\] +7\d", done.stdout)
    assert "0.00 " not in done.stdout


def test_given_an_age_an_exponential_life_starts_afresh():
    sample = bf.datasets.leukaemia()["6-MP"]
    result = exact(bf.LifetimeLaws(sample, laws=["exponential", "weibull"]))
    rate = stats.gamma(9, scale=1 / 359)
    life = result.life(0.2, given=10, hypothesis="exponential").loc[0.2, ["median", "lower"]]
    assert life.tolist() == pytest.approx(10 - np.log(0.8) / rate.ppf([0.5, 0.975]), 0.01)
    survival = result.survival([5, 25], given=10, hypothesis="exponential")["mean"]
    assert survival.tolist() == pytest.approx([1, (359 / 374) ** 9], 0.002)
    with pytest.raises(bf.InputError, match="given is -1"):
        result.life(0.5, given=-1)


@pytest.mark.parametrize("start", [0.5, 9.0, 40.0])
def test_a_life_from_far_in_the_tail_keeps_its_digits(start):
    [log] = log_life_after(KNOWN["lognormal"], 0.3, np.array([start]), {"dispersion": np.ones(1)})
    assert stats.norm.logsf(log) - stats.norm.logsf(start) == pytest.approx(np.log(0.7), 1e-6)


@pytest.mark.parametrize("order", [slice(None), slice(None, None, -1)])
def test_a_one_sided_prior_is_restated_with_the_levels_names(order):
    arms = bf.datasets.leukaemia()
    times, event = (np.hstack([getattr(a, n) for a in arms.values()]) for n in ("times", "event"))
    treat = np.repeat(list(arms), 21)[order]
    study = bf.LifetimeRegression(
        bf.Lifetimes(times[order], event[order]),
        {"treat": treat},
        laws=["weibull"],
        priors={"effect": "HalfNormal(sigma=0.5)"},
    )
    told, claim = (
        exact(study).to_dict(),
        f"longer for {str(treat[-1])!r} than for {str(treat[0])!r}",
    )
    assert claim in only(told["cautions"], "one-sided")
    assert claim in told["answer"].split(":")[0]
    assert ("against" in told["answer"].split(":")[0]) == (treat[0] == "6-MP")


def test_a_ratios_prior_that_leans_is_restated():
    study = bf.ExponentialRates(bf.datasets.leukaemia(), priors={"ratio": "LogNormal(-1, 1)"})
    assert "higher rate for 'control' than for '6-MP'" in only(exact(study).cautions, "leans")
    assert exact(study.with_priors({"ratio": "LogNormal(0, 1)"})).cautions == []


@pytest.mark.parametrize(
    ("share", "pull", "is_decided"),
    [(0.4, 0, False), (0.6, 0, True), (0.1, 0.9, False), (0.1, 1.1, True)],
)
def test_a_normal_priors_say_is_its_share_of_the_precision(share, pull, is_decided):
    many = stats.norm.ppf((np.arange(4000) + 0.5) / 4000), np.ones(4000)
    for scores, weights in (many, (priors.INTERVAL_SCORES, priors.INTERVAL_WEIGHTS)):
        log_prior = stats.norm.logpdf(scores, pull / share, share**-0.5)
        assert priors.decides(scores, log_prior, weights) == is_decided


def test_a_tight_prior_decides_the_estimates():
    lives = stats.expon.ppf(LEVELS[2::4])
    groups = bf.ExponentialRates({"A": lives, "B": 1.1 * lives}, priors={"rate": "Gamma(100, 100)"})
    only(exact(groups).cautions, "The prior for rate, as much as the data")
    laws = bf.LifetimeLaws(lives, priors={"location": "Normal(0, 0.05)"})
    only(exact(laws).cautions, "The prior for location, as much as the data")
    assert exact(groups.with_priors({"rate": "Gamma(2, 2)"})).cautions == []


def test_a_vague_prior_decides_the_bayes_factor():
    """Lindley's paradox: the groups differ by three standard errors."""
    lives = stats.expon.ppf(LEVELS)
    both, arm = np.r_[lives, 2 * lives], {"arm": np.repeat(["a", "b"], 40)}
    groups = bf.ExponentialRates(
        {"a": lives, "b": 2 * lives}, priors={"ratio": "LogNormal(0, 200)"}
    )
    terms = bf.LifetimeRegression(
        both, arm, laws=["exponential"], priors={"effect": "Normal(0, 200)"}
    )
    only(exact(groups).cautions, "rests on the width of the prior for 'ratio'")
    only(exact(terms).cautions, "rests on the width of the prior for 'effect'")
    assert exact(terms.with_priors({"effect": "Normal(0, 0.5)"})).cautions == []


def test_a_vague_prior_in_a_model_of_ones_own():
    def model(width):
        with pm.Model() as built:
            pm.Normal("y", pm.Normal("mu", 0, width) if width else 0, observed=[3.0])
        return built

    result = bf.compare({"zero": model(0), "free": model(1000)}, rng=1)
    assert (result.best, result.fits) == ("zero", None)
    only(result.cautions, "rests on the width of the prior for 'mu'")


def test_a_life_at_a_far_stress_is_the_headline_and_is_said_to_be_a_blend():
    heat = np.repeat([170, 180], 20)
    lives = np.exp(np.tile(stats.norm.ppf(LEVELS[::2] + 0.0125), 2) / 2 - 0.028 * (heat - 170))
    pd.DataFrame({"hours": 1000 * lives, "heat": heat}).to_csv("life.csv", index=False)
    arguments = "--term", "heat", "--law", "lognormal", "--at", "heat=85", "--save", "life.nc"
    told = command("regression", "life.csv", *arguments)
    assert "if 'heat' matters" in only(told["cautions"], "is a blend of")
    assert "At heat = 85, 10% fail by" in told["answer"]
    assert told["life"]["beyond_data"] == ["B1", "B10", "B50"]
    assert bf.load("life.nc").cautions == told["cautions"]


def test_a_terms_evidence_that_depends_on_the_law():
    """The groups share their longest lives and differ in their shortest."""
    short = stats.weibull_min(1.2).ppf(LEVELS)
    lives, arm = np.r_[short, 0.45 + 0.7 * short], {"arm": np.repeat(["a", "b"], 40)}
    result = exact(bf.LifetimeRegression(lives, arm, laws=["weibull", "lognormal"]))
    factors = [result.bf(f"{law}: arm", f"{law}: 1") for law in ("weibull", "lognormal")]
    assert factors[0] < 3 < factors[1] and factors[1] > 10 * factors[0]
    only(result.cautions, "depends on the law")


def test_other_causes_and_repairs():
    causes = command("laws", CASES / "two-causes.csv", "--event", "mode", "--failure-value", "seal")
    assert "by 'bearing' in" in only(causes["cautions"], "a world with no other cause")
    repairs = command("laws", CASES / "repairs.csv", "--event", "status")
    only(repairs["cautions"], "25 units in 68 rows")


TIMES = [3, 9, 4, 8, 2, 7, 5, 11, 6, 12]


@pytest.mark.filterwarnings("ignore:In the column")
@pytest.mark.parametrize(
    ("columns", "keywords", "words"),
    [
        ({"Serial No": list("aabbccddee")}, {}, "5 units"),
        ({"which": list("aabbccddee"), "failed": [1, 0] * 5}, {}, "5 units"),
        ({"end": [0, 1, 2, 2, 2] * 2}, {"event": "end", "failure_value": 2}, "by '1' in"),
        ({"cause": ["wear", "leak"] * 5}, {"event": "cause", "failure_value": "wear"}, "'leak'"),
        ({"id": [1, 2, 3, 4, 5] * 2}, {}, None),
        ({"site id": list("aabbccddee"), "age": [50] * 5 + [60] * 5}, {}, None),
        ({"id": list("aabbccddee")}, {"ignore": ["id"]}, None),
        ({"id": list("aabbccddee"), "t0": [0, 1] * 5, "failed": [0, 1] * 5}, {"entry": "t0"}, None),
        ({"status": [1, 2] * 5}, {"event": "status", "failure_value": 2}, None),
    ],
)
def test_what_a_table_shows_of_its_units(columns, keywords, words):
    sample = bf.read_sample(pd.DataFrame({"time": TIMES, **columns}), time="time", **keywords)
    found = list(bf.LifetimeLaws(sample).describe().cautions.values())
    assert [words in caution for caution in found] == ([True] if words else [])


def test_one_failure_is_not_called_tied():
    result = exact(bf.LifetimeLaws(bf.Lifetimes([5, 3, 4], [1, 0, 0])))
    only(result.cautions, "Only one unit failed")
    assert "tied" not in str(result)


def test_the_performance_index_says_when_two_priors_part_ways():
    sample = bf.simulate.progressive([0] * 8, shape=2, scale=5, rng=1)
    study = bf.PerformanceIndex(
        sample, limit=2, target=0.9, scale=5, priors={"shape": "Gamma(12, 4)"}
    )
    low, high = 0.5, 0.99
    for _ in range(20):  # the target at which the paper's probability is 0.3
        target = (low + high) / 2
        study = bf.PerformanceIndex(sample, limit=2, target=target, scale=5, priors=study.priors)
        low, high = (target, high) if study.summary().posterior_probability > 0.3 else (low, target)
    result = exact(study)
    assert result.best == "index > target"
    assert "but of 0.3 from" in only(result.cautions, "Two priors are in play")


def test_a_scale_that_was_tuned_to_the_gini_test_is_not_tested_by_it():
    arguments = {"limit": 20, "target": 0.65, "priors": {"shape": "Gamma(2, 3)"}}
    chosen, known = (
        str(bf.PerformanceIndex(bf.datasets.guinea_pigs(), scale=scale, **arguments).summary())
        for scale in ("gini", 50)
    )
    assert "P = " in known
    assert "P = " not in chosen


def test_survivors_in_a_model_of_ones_own_are_drawn_as_survivors():
    sample = bf.Lifetimes([1, 2, 3, 3, 3, 3], [1, 1, 0, 0, 0, 0])

    def model(width):
        with pm.Model() as built:
            bf.observe("time", pm.Exponential.dist(pm.LogNormal("rate", -2, width)), sample)
        return built

    figure = bf.plots.survival(bf.compare({"narrow": model(1), "wide": model(2)}, rng=1))
    black = [line for line in figure.axes[0].lines if line.get_color() in ("black", "k")]
    assert min(line.get_ydata().min() for line in black) == pytest.approx(4 / 6)


def test_the_studies_of_one_sample_mark_lives_that_few_units_reached():
    systems = bf.simulate.sequential(10, n=100, load_factors=[1, 1], scale=2, rng=1)
    few = bf.simulate.progressive([19] * 20, shape=2, scale=5, rng=1)
    few = bf.Lifetimes.type2(few.failures[:8], 100)
    prior = "InverseGamma(alpha=3, beta=4)"
    for study in (
        bf.SequentialScale(systems, ["scale <= 2", "scale > 2"], priors={"scale": prior}),
        bf.PerformanceIndex(few, limit=1, target=0.9, scale=5, priors={"shape": "Gamma(2, 1)"}),
    ):
        assert "median_life" in exact(study).to_dict()["beyond_data"]


def test_a_tight_prior_that_hides_an_effect_decides_it():
    lives, arm = stats.expon.ppf(LEVELS), {"arm": np.repeat(["a", "b"], 40)}
    study = bf.LifetimeRegression(
        np.r_[lives, 1.6 * lives], arm, laws=["exponential"], priors={"effect": "Normal(0, 0.02)"}
    )
    only(exact(study).cautions, "decides the size of the effect of 'arm'")


def test_a_ratio_is_told_for_a_step_that_the_data_have():
    inverse = np.repeat([0.0028, 0.0033], 40)
    lives = np.tile(stats.expon.ppf(LEVELS), 2) * np.repeat([1, 10], 40)
    result = exact(bf.LifetimeRegression(lives, {"1/K": inverse}, laws=["exponential"]))
    told = result.to_dict()
    ratio = told["answer"].partition("adding 0.0005 to '1/K' multiplies life by ")[2].split()[0]
    assert float(ratio) == pytest.approx(10, 0.1)
    assert told["beyond_data"] == ["time_ratio[1/K]"]
    assert result.life(0.5, pd.Series({"1/K": 0.003})).equals(result.life(0.5, {"1/K": 0.003}))
