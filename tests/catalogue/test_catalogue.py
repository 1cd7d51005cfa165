"""The models and the formulas share no likelihood code, so their agreement tests both."""

from itertools import combinations

import numpy as np
import pymc as pm
import pytest
from scipy import integrate, stats

import bfmodels as bf
from bfmodels.distributions import weibull
from bfmodels.laws.known import PLAIN
from tests.helpers import (
    SAMPLERS,
    STUDIES,
    assert_evidence,
    assert_factor,
    assert_near,
    exact,
    sample,
)
from tests.laws.samples import MIXED
from validation.studies import CATALOGUE, REGIONS, loaded_systems

# Lopsided or censored data for each study, and every plain law.
QUICK = {
    bf.ExponentialRates: CATALOGUE["exponential, lognormal"].build,
    bf.WeibullShapes: CATALOGUE["Weibull, censored"].build,
    bf.InverseWeibullShapes: CATALOGUE["inverse Weibull, 10 against 3"].build,
    bf.FreundRates: CATALOGUE["freund, non-conjugate"].build,
    bf.SequentialScale: CATALOGUE["sequential, lognormal"].build,
    bf.PerformanceIndex: CATALOGUE["performance, unknown scale"].build,
    bf.LifetimeLaws: lambda: bf.LifetimeLaws(MIXED, laws=PLAIN),
    bf.LifeTarget: lambda: bf.LifeTarget(
        MIXED, life=6, share=0.3, laws=["exponential", "lognormal"]
    ),
    bf.LifetimeRegression: lambda: bf.example(
        "remissions", hypotheses=["weibull: 1", "gamma: treat"]
    ),
    bf.CoxRegression: lambda: bf.example("trial"),
    bf.CompetingCauses: lambda: bf.CompetingCauses(
        [3, 5, 8, 9, 12, 14], [*"abaab", None], laws=["exponential", "weibull"]
    ),
    bf.RepairTrend: lambda: bf.example("pumps", priors={"growth": "HalfCauchy(2)"}),
    bf.LoadSharing: lambda: bf.example("rigs", hypotheses=["all equal", "1 < 2 = 3"]),
}


@pytest.mark.slow
@pytest.mark.parametrize("study", sorted(STUDIES, key=str), ids=lambda study: study.__name__)
def test_both_samplers_meet_the_exact_route_in_every_study(study):
    assert_routes_agree(bf.crosscheck(QUICK[study](), rng=1))


@pytest.mark.slow
@pytest.mark.parametrize("study", [bf.CompetingCauses, bf.RepairTrend, bf.LoadSharing], ids=str)
def test_check_study_passes(study):
    assert bf.check_study(QUICK[study]()) is None


@pytest.mark.slow
@pytest.mark.parametrize("name", CATALOGUE)
def test_estimators_match_exact(name):
    assert_routes_agree(bf.crosscheck(CATALOGUE[name].build(), kind=CATALOGUE[name].kind, rng=1))


def assert_routes_agree(check):
    truth = check.results["exact"]
    assert check.agrees
    for result in map(check.results.get, SAMPLERS):
        for hypothesis, evidence in truth.evidence.items():
            assert_evidence(result.evidence[hypothesis], evidence.log_evidence)
        for pair in combinations(list(truth.evidence)[:4], 2):
            assert_near(result.log_bf(*pair), result.mcse(*pair), truth.log_bf(*pair))


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize(
    ("study", "data", "factor"),
    [
        (bf.ExponentialRates, bf.datasets.leukaemia, 562.2135),
        (bf.InverseWeibullShapes, bf.datasets.floods, 0.311548),
        (bf.WeibullShapes, bf.datasets.leukaemia, 0.259467),
    ],
)
def test_units_do_not_matter(study, data, factor, unit):
    groups = {name: bf.Lifetimes(s.times * unit, s.event) for name, s in data().items()}
    for result in bf.crosscheck(study(groups), rng=1).results.values():
        assert_factor(result, factor)


def test_crosscheck_fails_on_a_wrong_likelihood(monkeypatch):
    right = weibull.log_pdf
    monkeypatch.setattr(weibull, "log_pdf", lambda s, x, a, b: right(s, x, a, b) - 0.02 * a)
    with pytest.warns(bf.UnreliableWarning, match="exact and SMC disagree"):
        check = bf.crosscheck(bf.example("floods"), rng=1)
    assert not check.agrees
    assert not check.reliable
    assert "NOT RELIABLE" in str(check)


def test_a_group_with_no_failures_works_under_a_proper_prior():
    groups = {"old": [3.0, 9.0], "new": bf.Lifetimes([20, 20, 20], [0, 0, 0])}
    check = bf.crosscheck(bf.ExponentialRates(groups, priors={"rate": "Exponential(lam=5)"}), rng=1)
    apart, together = (5 * 2 / 17**3) * (5 / 65), 5 * 2 / 77**3
    for result in check.results.values():
        assert_factor(result, apart / together)


@pytest.mark.parametrize(
    ("study", "law"),
    [("WeibullShapes", stats.weibull_min), ("InverseWeibullShapes", stats.invweibull)],
)
def test_censored_shapes_against_a_grid(study, law):
    groups = {
        "A": bf.Lifetimes([1, 2, 2.5, 4, 3], [1, 1, 0, 1, 0]),
        "B": bf.Lifetimes([2, 2], [0, 0]),
    }
    priors = dict.fromkeys(["shape", "scale"], "LogNormal(mu=0.5, sigma=0.5)")
    check = bf.crosscheck(getattr(bf, study)(groups, priors=priors), rng=1)
    logs = np.linspace(-3, 4, 301)
    prior, shape, scale = (
        stats.norm.pdf(logs, 0.5, 0.5),
        np.exp(logs)[:, None, None],
        np.exp(logs)[:, None],
    )
    given_shape = 1.0
    for own in groups.values():
        with np.errstate(all="ignore"):
            frozen = law(shape, scale=scale)
            terms = np.where(own.event, frozen.pdf(own.times), frozen.sf(own.times))
        given_shape *= integrate.trapezoid(np.nan_to_num(terms).prod(axis=2) * prior, logs)
    assert ("exact" in check.results) == (study == "WeibullShapes")
    assert ("bridge sampling only" in str(check)) == (study != "WeibullShapes")
    for result in check.results.values():
        assert_evidence(
            result.evidence["A = B"], np.log(integrate.trapezoid(given_shape * prior, logs))
        )


MODELS = ["exponential, fractional", "freund, conjugate", "performance, unknown scale"]
MODELS += ["inverse Weibull, fractional", "inverse Weibull, lognormal", "sequential, lognormal"]


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_nuts_draws_of_a_study_model_give_its_evidence(name):
    study = CATALOGUE[name].build()
    model = study.model(study.hypotheses[-2 if name.startswith("seq") else -1])
    assert isinstance(model, pm.Model)
    assert "unit" in model.named_vars_to_dims["time"]
    assert model["time_data"] in model.data_vars
    trace = sample(model, draws=1500)  # with a few hundred, the weights' tail is doubted
    ours, theirs = (bf.evidence(model, trace=t, allow_improper=True, rng=1) for t in (None, trace))
    assert_near(theirs.log_evidence, np.hypot(ours.mcse, theirs.mcse), ours.log_evidence)


def test_regions_with_a_generic_prior_against_scipy():
    systems, prior = loaded_systems(), stats.halfcauchy(scale=2)
    result = exact(bf.SequentialScale(systems, REGIONS, priors={"scale": pm.HalfCauchy.dist(2)}))
    gaps, hazard = np.diff(systems.times, prepend=0), np.array([5, 4 * 1.5, 3 * 2.2])

    def joint(scale):
        return stats.expon.pdf(gaps, scale=scale / hazard).prod() * prior.pdf(scale)

    outside = integrate.quad(joint, 0, 1.5)[0] + integrate.quad(joint, 3, np.inf)[0]
    expected = np.log(outside / (prior.cdf(1.5) + prior.sf(3)))
    assert result.evidence["scale < 1.5 or scale > 3"].log_evidence == pytest.approx(expected)


def test_sequential_estimates_and_approximations():
    study, pair = bf.example("aircraft"), ("scale <= 2", "scale > 2")
    total = 14.05 + 3 * 3.0
    assert study.ml_estimates()["scale"] == pytest.approx(total / 10)
    assert study.bayes_estimate() == pytest.approx((4 + total) / (3 + 10 - 1))
    posterior = stats.invgamma(13, scale=4 + total)
    assert study.bayes_estimate(pair[0]) == pytest.approx(posterior.expect(ub=2, conditional=True))
    for method, score in [
        (study.bf_normal, lambda t, dof: (t - dof) / np.sqrt(2 * dof)),
        (study.bf_fisher, lambda t, dof: np.sqrt(2 * t) - np.sqrt(2 * dof - 1)),
    ]:
        after, before = (stats.norm.sf(score(*each)) for each in ((4 + total, 26), (4, 6)))
        assert method(*pair) == pytest.approx(after / (1 - after) * (1 - before) / before)


@pytest.mark.parametrize(
    ("study", "law"),
    [("WeibullShapes", stats.weibull_min), ("InverseWeibullShapes", stats.invweibull)],
)
def test_ml_estimates_match_scipy(study, law):
    groups = bf.datasets.leukaemia()
    data = stats.CensoredData.right_censored(groups["6-MP"].times, ~groups["6-MP"].event)
    shape, _, scale = law.fit(data, floc=0)
    found = getattr(bf, study)(groups).ml_estimates()["6-MP"]
    assert found == pytest.approx({"shape": shape, "scale": scale}, rel=1e-3)
    assert bf.Lifetimes(data).n_failures == 9
