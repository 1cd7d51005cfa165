"""A prior for each term, directions, interactions and frailties, in the regression of laws."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.cli.commands import app
from tests.helpers import assert_evidence, assert_near, exact
from validation.trials import WARPBREAKS, warpbreaks

ARMS = bf.datasets.leukaemia()
TIMES, EVENT = (np.hstack([getattr(arm, n) for arm in ARMS.values()]) for n in ("times", "event"))
TRIAL, TREAT = bf.Lifetimes(TIMES, EVENT), np.repeat(list(ARMS), 21)
ONE_SIDED = {"baseline": {"treat": "control"}, "direction": {"treat": "longer"}}
OWN = {"effect[treat]": "Normal(mu=0.3, sigma=0.15)"}
RNG = np.random.default_rng(5)
STRESSES = {"volts": RNG.uniform(10, 40, 40), "heat": RNG.uniform(60, 120, 40)}
LIVES = RNG.weibull(2, 40) * np.exp(8 - STRESSES["volts"] * STRESSES["heat"] / 1000)


def trial(**keywords):
    return bf.LifetimeRegression(TRIAL, {"treat": TREAT}, **keywords)


@pytest.mark.parametrize(
    ("priors", "logs"), [(OWN, (-114.729, -114.703)), (None, (-111.757, -111.873))]
)
def test_one_sided_priors_by_every_route(priors, logs):
    names = ["weibull: treat", "lognormal: treat"]
    check = bf.crosscheck(trial(priors=priors, hypotheses=names, **ONE_SIDED), rng=1)
    assert check.reliable
    for result in check.results.values():
        for name, log in zip(names, logs, strict=True):
            found = result.evidence[name]
            assert_near(found.log_evidence, found.mcse, log, rounding=0.002)


def test_the_order_of_rows_and_the_choice_of_baseline_change_nothing():
    def factor(order, **keywords):
        sample = bf.Lifetimes(TIMES[order], EVENT[order])
        study = bf.LifetimeRegression(sample, {"treat": TREAT[order]}, laws=["weibull"], **keywords)
        return exact(study).inclusion_bf("treat")

    first = factor(np.arange(42), priors=OWN, **ONE_SIDED)
    assert factor(np.arange(42)[::-1], priors=OWN, **ONE_SIDED) == pytest.approx(first)
    turned = {"baseline": {"treat": "6-MP"}, "direction": {"treat": "shorter"}}
    mirrored = {"effect[treat]": "Normal(mu=-0.3, sigma=0.15)"}
    assert factor(np.arange(42), priors=mirrored, **turned) == pytest.approx(first)


def test_the_two_directions_average_to_the_two_sided_factor():
    def factor(**direction):
        study = trial(laws=["lognormal"], baseline={"treat": "control"}, direction=direction)
        return exact(study).inclusion_bf("treat")

    assert factor(treat="longer") + factor(treat="shorter") == pytest.approx(2 * factor(), rel=1e-5)


def test_priors_in_the_users_units_against_a_grid():
    x, times = np.array([0, 1, 1, 3, 4, 6.0]), np.array([9, 14, 6, 5, 2, 1.5])
    priors = {"effect[x]": "Normal(-0.2, 0.1)", "location[weibull]": "Normal(2, 0.5)"}
    priors["shape[weibull]"] = "LogNormal(0.5, 0.3)"
    keywords = {"laws": ["weibull"], "always": ["x"], "baseline": {"x": 1}, "priors": priors}
    check = bf.crosscheck(bf.LifetimeRegression(times, {"x": x}, **keywords), rng=1)
    z = np.linspace(-7, 7, 91)
    effect, location, log_shape = np.meshgrid(-0.2 + 0.1 * z, 2 + 0.5 * z, 0.5 + 0.3 * z)
    scale = np.exp(location[..., None] + effect[..., None] * (x - 1))
    likelihood = stats.weibull_min.pdf(times, np.exp(log_shape)[..., None], scale=scale).prod(-1)
    weights = stats.norm.pdf(z) * (z[1] - z[0])
    for result in check.results.values():
        assert_evidence(
            result.evidence["weibull: x"], np.log(likelihood @ weights @ weights @ weights)
        )


def test_warpbreaks_as_in_bayesfactor():
    result = bf.compare(warpbreaks(), rng=1)
    for terms, factor in WARPBREAKS.items():
        pair = f"lognormal: {terms}", "lognormal: 1"
        assert_near(result.log_bf(*pair), result.mcse(*pair), np.log(factor), rounding=1e-4)
    both, full = (result.bf(f"lognormal: {terms}", "lognormal: 1") for terms in [*WARPBREAKS][2:])
    wool, tension = (result.bf(f"lognormal: {t}", "lognormal: 1") for t in ("wool", "tension"))
    assert len(result.probabilities) == 5
    assert result.inclusion_bf("tension:wool") == pytest.approx(full / both)
    assert result.inclusion_bf("wool") == pytest.approx((wool + both) / (1 + tension))


def test_an_interaction_does_not_depend_on_centring_and_predicts_as_least_squares_does():
    def solved(shift):
        terms = {"volts": STRESSES["volts"] + shift, "heat": STRESSES["heat"] * (1 + shift)}
        keywords = {"interactions": [("volts", "heat")], "always": ["volts", "heat"]}
        return bf.compare(bf.LifetimeRegression(LIVES, terms, laws="lognormal", **keywords), rng=1)

    result, full = solved(0), "lognormal: volts + heat + volts:heat"
    assert solved(273).inclusion_bf("volts:heat") == pytest.approx(
        result.inclusion_bf("volts:heat"), rel=0.02
    )
    volts, heat = STRESSES.values()
    line = np.linalg.lstsq(np.column_stack([volts**0, volts, heat, volts * heat]), np.log(LIVES))[0]
    at, over = {"volts": 15, "heat": 70}, {"volts": 35, "heat": 110}
    ratio = result.ratio(at, over, hypothesis=full).iloc[0]
    assert ratio["lower"] < np.exp(line @ [0, -20, -40, 15 * 70 - 35 * 110]) < ratio["upper"]
    lives = [result.life(0.5, each, hypothesis=full)["median"].item() for each in (at, over)]
    assert ratio["median"] == pytest.approx(lives[0] / lives[1], rel=0.03)


def test_effects_are_given_as_their_users_say_them():
    result = exact(bf.example("ovens", hypotheses=["weibull: arrhenius(heat)"]))
    energy = result.estimates().filter(like="activation_energy", axis=0)["median"].item()
    factor = result.ratio({"heat": 85}, {"heat": 125})["median"].item()
    assert np.log(factor) == pytest.approx(energy / 8.617333e-5 * (1 / 358.15 - 1 / 398.15), 1e-3)
    rows = exact(trial(hypotheses=["exponential: treat", "weibull: treat"], **ONE_SIDED))
    table = rows.estimates("exponential: treat")["median"]
    assert table["hazard_ratio[treat=6-MP]"] * table["time_ratio[treat=6-MP]"] == pytest.approx(
        1, abs=0.01
    )


@pytest.mark.slow
def test_a_frailty_against_gauss_hermite_quadrature():
    rng, clusters = np.random.default_rng(3), np.repeat(np.arange(12), 3)
    lives = rng.exponential(5, 36) * np.exp(rng.normal(0, 1, 12))[clusters]
    sample = bf.Lifetimes(np.minimum(lives, 15), lives < 15)
    priors = {"frailty[c]": "HalfNormal(0.7)"}
    study = bf.LifetimeRegression(
        sample, {"c": clusters}, random=["c"], laws=["exponential"], priors=priors
    )
    failures, total = (np.bincount(clusters, x)[:, None] for x in (sample.event, sample.times))
    nodes, weights = special.roots_hermitenorm(150)
    locations, spreads = np.linspace(-6, 10, 321), np.linspace(0.005, 3.995, 400)
    likelihood, surviving = [], []
    for spread in spreads * np.pi / np.sqrt(6):  # the prior is in dispersions
        log_scale = locations[:, None, None] + spread * nodes
        each = np.exp(-failures * log_scale - total * np.exp(-log_scale)) @ weights / weights.sum()
        likelihood.append(each.prod(axis=1).sum() * 0.05)
        in_a_new_cluster = np.exp(-10 * np.exp(-log_scale[:, 0])) @ weights / weights.sum()
        surviving.append(each.prod(axis=1) @ in_a_new_cluster * 0.05)
    prior = stats.halfnorm.pdf(spreads, scale=0.7) * 0.01
    truth = np.log(likelihood @ prior)
    check = bf.crosscheck(study, rng=1)
    for result in check.results.values():
        assert_evidence(result.evidence["exponential: c"], truth)
    share = check.survival(10, hypothesis="exponential: c")["mean"].item()
    assert share == pytest.approx(surviving @ prior / (likelihood @ prior), abs=0.01)
    loaded = bf.load(check.save("frailty.nc", traces=0))
    assert loaded.survival(5, {"c": 3}).equals(check.survival(5, {"c": 3}))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"priors": {"effect[dose]": "Normal(0, 1)"}}, "'dose'"),
        ({"priors": OWN}, "which level of 'treat'"),
        ({"direction": {"treat": "longer"}}, "which level of 'treat'"),
        ({**ONE_SIDED, "direction": {"treat": "up"}}, "'longer', 'shorter'"),
        ({"baseline": {"treat": "placebo"}}, "placebo"),
        ({"always": ["age"]}, "'age'"),
        ({"random": ["ward"]}, "'ward'"),
        ({"interactions": [("treat", "treat")]}, "two different"),
        ({"priors": {"location[weibull]": "Normal(2, 1)"}}, "location"),
    ],
)
@pytest.mark.parametrize("study", [bf.LifetimeRegression, bf.CoxRegression])
def test_what_is_refused_by_name(study, keywords, message):
    with pytest.raises(bf.InputError, match=message):
        study(TRIAL, {"treat": TREAT}, **keywords)


def test_a_direction_against_the_whole_prior_is_refused():
    with pytest.raises(bf.InputError, match="'treat'"):
        trial(priors={"effect[treat]": "Uniform(-2, -1)"}, **ONE_SIDED)


def test_an_interaction_needs_its_parents():
    with pytest.raises(bf.InputError, match="needs both its parents"):
        bf.LifetimeRegression(
            LIVES, STRESSES, interactions=["volts:heat"], hypotheses=["weibull: heat + volts:heat"]
        )


def test_the_flags_give_the_study_that_the_keywords_do():
    pd.DataFrame({"hours": LIVES, "volts": STRESSES["volts"]}).to_csv("life.csv", index=False)
    flags = "--term log(volts) --direction volts=shorter --law weibull --at volts=12 --method exact"
    prior = ["--prior", "effect[log(volts)]=Normal(mu=-2, sigma=1)", "--json"]
    done = CliRunner().invoke(app, ["regression", "life.csv", *flags.split(), *prior])
    study = bf.LifetimeRegression(
        LIVES,
        {"log(volts)": np.log(STRESSES["volts"])},
        laws=["weibull"],
        direction={"volts": "shorter"},
        priors={"effect[log(volts)]": "Normal(-2, 1)"},
    )
    found = json.loads(done.stdout)
    assert found["methods"]["exact"]["inclusion"]["log(volts)"]["log_bf"] == pytest.approx(
        np.log(exact(study).inclusion_bf("log(volts)"))
    )
    assert "volts = 12" in found["answer"]


def test_a_terms_own_prior_can_be_swept():
    widths = [f"Normal(mu=0.3, sigma={sigma})" for sigma in (0.15, 1)]
    study = trial(laws=["weibull"], **ONE_SIDED)
    swept = bf.sweep(study, priors={"effect[treat]": widths}, method="exact")
    assert swept["log_evidence"].sel(hypothesis="weibull: treat")[0] == pytest.approx(
        -114.729, abs=0.002
    )
