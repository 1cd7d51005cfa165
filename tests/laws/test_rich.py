"""The generalised gamma, and the cure, threshold and mixture forms."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special, stats

import bfmodels as bf
from bfmodels.laws.known import ALL, KNOWN, PLAIN
from bfmodels.laws.numeric import DeclaredNoise, log_life
from tests.helpers import SAMPLERS, assert_near, exact
from tests.laws.samples import MIXED, REAL
from tests.laws.test_known import SCIPY

TWO_KINDS = bf.Lifetimes(
    [3, 5, 6, 8, 9, 11, 12, 15, 19, 24, 310, 365, 390, 420, 445, 470, 490, 515, 540, 580]
    + [600] * 3,
    [1] * 20 + [0] * 3,
)
PLATEAU = Path(__file__).parents[1] / "checks" / "cases" / "plateau.csv"
SAMPLES = REAL | {"two kinds": TWO_KINDS, "plateau": bf.read_sample(PLATEAU)}
ONE_SHOT = bf.Lifetimes.intervals(
    [0, 0, 0, 10, 20, 30], [10, 20, 30, None, None, None], count=[1, 3, 5, 9, 7, 5]
)
ALL_LATE = bf.Lifetimes(
    [5, 8, 12, 20, 9, 15, 22, 30], [1, 1, 1, 0, 1, 1, 1, 0], entry=[2, 2, 3, 3, 6, 6, 10, 10]
)
TIMES = np.array([0.05, 0.3, 0.9, 1.7, 2.4, 4.0])


def assert_functions(name, parameters, pdf, cdf, times=TIMES):
    """Both sides of a law against these functions of age, at a location of zero."""
    law, sd = KNOWN[name], parameters["dispersion"]
    values = {n: np.array([x]) for n, x in parameters.items()}
    noise, shares = np.log(times) / sd, cdf(times)
    for side in (DeclaredNoise(law, values), law.exact(**values)):
        with np.errstate(all="ignore"):
            assert np.exp(side.logpdf(noise)) == pytest.approx(pdf(times) * times * sd, rel=1e-6)
            assert np.exp(side.logcdf(noise)) == pytest.approx(shares, rel=1e-6)
            assert np.exp(side.logsf(noise)) == pytest.approx(1 - shares, rel=1e-6)
    is_inside = (shares > 1e-9) & (pdf(times) > 1e-6)
    ages = np.exp(log_life(law, shares[is_inside], **values))
    assert ages == pytest.approx(times[is_inside], rel=1e-5)
    return law, values


@pytest.mark.parametrize("plain", PLAIN, ids=lambda law: law.name)
def test_each_form_of_each_plain_law_against_scipy(plain):
    life = SCIPY[plain.name](sd := plain.dispersion or 0.7)
    law, values = assert_functions(
        f"{plain.name}-cure",
        {"dispersion": sd, "susceptible": 0.3},
        lambda t: 0.3 * life.pdf(t),
        lambda t: 0.3 * life.cdf(t),
    )
    assert log_life(law, 0.31, **values) == np.inf

    threshold = life.median() * 0.4 / 0.6
    law, values = assert_functions(
        f"{plain.name}-threshold",
        {"dispersion": sd, "threshold": 0.4},
        lambda t: life.pdf(t - threshold),
        lambda t: life.cdf(t - threshold),
    )
    assert law.quantities(np.zeros(1), **values)["threshold"] == pytest.approx(threshold)
    assert np.exp(law.log_mean(**values)) == pytest.approx(threshold + life.mean())

    late = SCIPY[plain.name](plain.dispersion or sd * 0.5)
    scale = life.median() * np.exp(0.8) / late.median()
    ratio = {} if plain.dispersion else {"dispersion_ratio": 0.5}
    law, values = assert_functions(
        f"{plain.name}-mixture",
        {"dispersion": sd, "early_share": 0.3, "separation": 0.8} | ratio,
        lambda t: 0.3 * life.pdf(t) + 0.7 * late.pdf(t / scale) / scale,
        lambda t: 0.3 * life.cdf(t) + 0.7 * late.cdf(t / scale),
    )
    mean = 0.3 * life.mean() + 0.7 * scale * late.mean()
    assert np.exp(law.log_mean(**values)) == pytest.approx(mean)


@pytest.mark.parametrize("q", [-2.5, -1, -0.2, 0, 0.05, 1, 3])
def test_the_generalised_gamma_against_scipy(q):
    if q:
        k = q**-2.0
        power = np.sign(q) * np.sqrt(special.polygamma(1, k)) / 0.6
        life = stats.gengamma(k, power, scale=k ** (-1 / power))
    else:
        life = stats.lognorm(0.6)
    times, parameters = life.ppf([0.002, 0.1, 0.6, 0.9995]), {"dispersion": 0.6, "q": q}
    if not q:  # which is taken as a millionth
        times = life.ppf([0.3, 0.45])
    law, values = assert_functions("generalized-gamma", parameters, life.pdf, life.cdf, times)
    if q > -2:
        assert np.exp(law.log_mean(**values)) == pytest.approx(life.mean(), rel=1e-5)


# From independent quadrature, good to the third column.
EVIDENCES = [
    ("6-MP", "generalized-gamma", -42.698, 0.003),
    ("circuits", "generalized-gamma", -304.996, 0.01),
    ("alloy", "generalized-gamma", -371.139, 0.003),
    ("6-MP", "weibull-cure", -43.561, 0.003),
    ("circuits", "weibull-cure", -301.189, 0.003),
    ("alloy", "weibull-cure", -379.302, 0.003),
    ("6-MP", "lognormal-cure", -42.891, 0.003),
    ("circuits", "lognormal-cure", -300.533, 0.003),
    ("alloy", "lognormal-cure", -373.236, 0.003),
    ("alloy", "weibull-threshold", -372.201, 0.003),
    ("alloy", "lognormal-threshold", -370.842, 0.005),
    ("two kinds", "weibull", -132.827, 0.003),
    ("two kinds", "weibull-mixture", -122.543, 0.01),
    ("two kinds", "lognormal-mixture", -122.038, 0.01),
    ("plateau", "inverse-weibull", -2678.677, 0.003),
    ("plateau", "weibull-cure", -2576.590, 0.003),
    ("plateau", "lognormal-cure", -2582.117, 0.003),
    ("plateau", "weibull-mixture", -2579.6, 0.05),
]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["exact", *SAMPLERS])
def test_the_right_evidences(method):
    for sample, law, truth, rounding in EVIDENCES:
        if method != "exact" or "mixture" not in law:
            study = bf.LifetimeLaws(SAMPLES[sample], laws=[law])
            found = bf.compare(study, method=method, rng=1).evidence[law]
            assert found.reliable
            assert_near(found.log_evidence, found.mcse, truth, 0.005, rounding)


def test_meeker_and_escobars_maxima():
    [cure] = bf.LifetimeLaws(REAL["circuits"], laws=["weibull-cure"]).ml_estimates().values()
    sigma = cure["dispersion"] * np.sqrt(6) / np.pi
    assert cure["susceptible"] == pytest.approx(0.00674, abs=5e-6)
    assert [cure["location"], sigma] == pytest.approx([3.34, 2.02], abs=0.006)
    study = bf.LifetimeLaws(REAL["alloy"], laws=["lognormal-threshold"])
    assert study.ml_estimates()["lognormal-threshold"]["threshold"] == pytest.approx(
        72.03, abs=5e-3
    )


def assert_routes_agree(study):
    check = bf.crosscheck(study, rng=1)
    assert check.reliable
    assert list(check.results) == ["exact", *SAMPLERS]
    assert max(each.mcse for each in check.results["bridge"].evidence.values()) < 0.01


RNG = np.random.default_rng(0)
STRESS = np.repeat([0.0, 1.0], 15)
LIVES = (30 + 50 * RNG.weibull(1.5, 30)) * np.exp(0.5 * STRESS)
STRESSED = bf.Lifetimes(np.minimum(LIVES, 150), LIVES < 150)
LOCATION = {"location": "Normal(mu=3, sigma=1)"}
STUDIES = {
    "every censoring": lambda: bf.LifetimeLaws(
        MIXED, laws=["loglogistic-cure", "weibull-threshold"]
    ),
    "a cure after late entry": lambda: bf.LifetimeLaws(ALL_LATE, laws=["inverse-weibull-cure"]),
    "a one-shot test": lambda: bf.LifetimeLaws(
        ONE_SHOT, laws=["weibull-cure", "weibull-threshold"], priors=LOCATION
    ),
    "bounded priors": lambda: bf.LifetimeLaws(
        STRESSED,
        laws=["weibull-cure", "weibull-threshold"],
        priors=LOCATION | {"susceptible": "Uniform(0.5, 0.95)", "threshold": "Uniform(0.2, 0.6)"},
    ),
    "a gap below the rounding of an age": lambda: bf.LifetimeLaws(
        [1e-3, 0.5, 3, 80, 900], laws=["weibull-threshold"]
    ),
    "a term": lambda: bf.LifetimeRegression(
        STRESSED, {"x": STRESS}, hypotheses=["exponential-cure: x", "exponential-threshold: x"]
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_the_routes_agree(name):
    assert_routes_agree(STUDIES[name]())


@pytest.mark.slow
def test_a_threshold_after_late_entry_keeps_its_mass_at_huge_dispersions():
    """A quarter of a percent of it lies past a dispersion of 600."""
    study = bf.LifetimeLaws(ALL_LATE, laws=["weibull-threshold"])
    truth = exact(study).evidence["weibull-threshold"].log_evidence
    found = bf.compare(study, target_mcse=4e-4, rng=1).evidence["weibull-threshold"]
    assert_near(found.log_evidence, found.mcse, truth, 5e-4)


def test_one_failure_has_the_evidence_of_any_law_with_a_scale():
    """Under a flat location it is 1 / t, however near the threshold comes."""
    for law in ("weibull-threshold", "lognormal-threshold"):
        found = exact(bf.LifetimeLaws([3.0], laws=[law])).evidence[law]
        assert found.log_evidence == pytest.approx(-np.log(3), abs=1e-4)


@pytest.mark.slow
def test_a_mixture_under_priors_that_are_given_and_a_sum_over_the_prior():
    """With a proper location, plain Monte Carlo over the prior is an independent route."""
    times, rng, size = np.array([2.0, 3.5, 9.0, 40.0, 44.0]), np.random.default_rng(1), 1_500_000
    logs = rng.normal(0, 1.5, (2, size))
    first, second = np.exp(logs[:, np.abs(logs[0] - logs[1]) < np.log(10)])[..., None]
    mu, gap, share = (
        x[: len(first), None]
        for x in (rng.normal(2, 1, size), np.abs(rng.normal(0, 2, size)), rng.random(size))
    )
    each = share * stats.norm.pdf(np.log(times), mu, first)
    each += (1 - share) * stats.norm.pdf(np.log(times), mu + gap, second)
    values = (each / times).prod(axis=1)
    error = values.std() / values.mean() / np.sqrt(values.size)
    same = {"dispersion": "LogNormal(mu=0, sigma=1.5)", "separation": "HalfNormal(sigma=2)"}
    for priors in ({}, same):
        priors = priors | {"location": "Normal(mu=2, sigma=1)"}
        study = bf.LifetimeLaws(times, laws=["lognormal-mixture"], priors=priors)
        found = bf.compare(study, rng=1).evidence["lognormal-mixture"]
        assert_near(found.log_evidence, np.hypot(found.mcse, error), np.log(values.mean()), 0.03)


@pytest.mark.slow
@pytest.mark.parametrize("unit", [1e-6, 1e7])
def test_the_unit_of_time_moves_no_bayes_factor(unit):
    laws = ["weibull", "weibull-cure", "lognormal-threshold", "weibull-mixture"]
    before = {"weibull": -132.827, "weibull-mixture": -122.543}
    before |= {
        n: exact(bf.LifetimeLaws(TWO_KINDS, laws=[n])).evidence[n].log_evidence for n in laws[1:3]
    }
    scaled = bf.Lifetimes(TWO_KINDS.times * unit, TWO_KINDS.event)
    result = bf.compare(bf.LifetimeLaws(scaled, laws=laws), rng=1)
    for law in laws[1:]:
        truth = before[law] - before["weibull"]
        assert_near(result.log_bf(law, "weibull"), result.mcse(law, "weibull"), truth, 0.01, 0.01)
    factors = (
        exact(bf.LifetimeLaws(REAL["alloy"].times * x, laws=["weibull", "generalized-gamma"]))
        for x in (1, unit)
    )
    assert np.ptp([each.log_bf("weibull", "generalized-gamma") for each in factors]) < 1e-5


TIED = [4, 4, 9, 12, 20]
UNDEFINED = [
    (REAL["6-MP"], "weibull-threshold", "first failures are tied, at 6.*as the interval"),
    (REAL["circuits"], "lognormal-threshold", "first failures are tied, at 0.1"),
    (bf.Lifetimes.intervals([4, 9], [4, 9], count=[50_000, 1]), "gamma-threshold", "tied, at 4"),
    ([3, 3, 3, 8, 8], "weibull-mixture", "tied at one or two ages"),
    (ONE_SHOT, "weibull-cure", "each failure may have come at any early age.*'location'"),
    (ALL_LATE, "generalized-gamma", "entered late.*'location'"),
    (ALL_LATE, "loglogistic-mixture", "entered late"),
    (ALL_LATE, "inverse-weibull-threshold", "entered late"),
]


@pytest.mark.parametrize(("sample", "law", "message"), UNDEFINED)
def test_a_law_that_the_data_leave_undefined(sample, law, message):
    for laws in (["weibull", law], ["all", law]):
        with pytest.raises(bf.InputError, match=f"Under the {law} law.*{message}"):
            bf.LifetimeLaws(sample, laws=laws)
    if law in ALL:
        study = bf.LifetimeLaws(sample, laws="all")
        assert "weibull" in study.hypotheses
        assert law not in study.hypotheses
        assert any(law in note and "set aside" in note for note in study.describe().notes)


def test_what_leaves_a_law_defined():
    assert bf.LifetimeLaws(TIED, laws=["exponential-threshold"])  # its density is bounded
    assert bf.LifetimeLaws([3, *TIED], laws="all").hypotheses == list(ALL)
    earlier = bf.Lifetimes.intervals([1, *TIED], [3, *TIED])
    assert bf.LifetimeLaws(earlier, laws=["weibull-threshold"])
    assert bf.LifetimeLaws(ONE_SHOT, laws=["weibull-mixture"])
    with pytest.raises(bf.InputError, match="some units may never fail"):
        bf.LifetimeLaws(ONE_SHOT, laws=["weibull-mixture"], priors={"separation": "HalfCauchy(1)"})
    study = bf.LifetimeLaws(ONE_SHOT, laws="all", priors={"susceptible": "Beta(2, 2)"})
    assert study.with_priors(LOCATION).hypotheses == list(ALL)
    assert study.with_data([3, *TIED]).hypotheses == list(ALL)
    with pytest.raises(bf.InputError, match="no unit is known to have failed"):
        bf.LifetimeLaws(bf.Lifetimes([5, 6], [0, 0]), laws="all")


def test_a_tie_that_only_an_effect_can_make_the_first():
    times, law = [2, 5, 5, 9, 3, 7], ["weibull-threshold"]
    with pytest.raises(bf.InputError, match="tied, at 5"):
        bf.LifetimeRegression(times, {"lot": list("abbbac")}, laws=law)
    # Between two earlier failures, no slope makes it the first.
    assert bf.LifetimeRegression(times, {"x": [0, 1, 1, 1, 2, 2]}, laws=law)
    with pytest.raises(bf.InputError, match="tied, at 2"):  # under the hypothesis with no term
        bf.LifetimeRegression([2, 2, 5, 9], {"lot": list("abab")}, laws=law)


@pytest.mark.parametrize(
    ("laws", "priors", "message"),
    [
        (["weibull-cured"], {}, "Unknown law 'weibull-cured'.*'all'.*'-cure'"),
        (["weibull-cure"], {"susceptible": "LogNormal(0, 1)"}, "between 0 and 1"),
        (["weibull-threshold"], {"threshold": "Uniform(0, 50)"}, "share of the median life"),
        (["weibull"], {"susceptible": "Beta(1, 1)"}, "Unknown prior name 'susceptible'"),
    ],
)
def test_bad_input(laws, priors, message):
    with pytest.raises(bf.InputError, match=message):
        bf.LifetimeLaws(TWO_KINDS, laws=laws, priors=priors)


@pytest.mark.slow
def test_a_mixture_of_one_kind_takes_the_adaptive_route_and_meets_the_exact_one():
    study = bf.LifetimeLaws(
        bf.simulate.exponential(40, rate=1, rng=1), laws=["exponential-mixture"]
    )
    [sampled] = bf.compare(study, rng=1).evidence.values()
    [integrated] = bf.compare(study, method="exact").evidence.values()
    assert sampled.diagnostics["runs"][0]["route"] == "adaptive"
    assert abs(sampled.log_evidence - integrated.log_evidence) < 4 * sampled.mcse < 0.1


@pytest.mark.slow
def test_a_plateau_picks_a_cure_and_says_what_that_means(tmp_path):
    plain = exact(bf.LifetimeLaws(SAMPLES["plateau"]))
    assert "`bfmodels laws FILE --law all`" in plain.cautions[0]
    result = bf.compare(bf.LifetimeLaws(SAMPLES["plateau"], laws="all"), rng=1)
    assert (result.best, result.fits, result.reliable) == ("weibull-cure", True, True)
    with pytest.warns(UserWarning, match="Beyond the data"):
        row = result.estimates().loc["susceptible"]
    assert row["lower"] < 0.15 < row["upper"] < 0.18
    text = str(result)
    assert "of the units can ever fail" in text
    assert "is probably never reached" in text
    assert "inf" not in text.split()
    with pytest.warns(UserWarning, match="never reached|Beyond the data"):
        assert "50% fail is never reached" in result.life(0.5).attrs["notes"][0]
    assert str(bf.load(result.save(tmp_path / "plateau.nc", traces=0))) == text


@pytest.mark.slow
def test_a_cure_with_no_plateau_has_a_caution():
    lives = stats.weibull_min(1.3).ppf((np.arange(400) + 0.5) / 400)
    sample = bf.Lifetimes(np.minimum(lives, 0.3), lives < 0.3)
    result = exact(bf.LifetimeLaws(sample, laws=["weibull-cure"]))
    assert any("not clearly levelled off" in caution for caution in result.cautions)


@pytest.mark.slow
def test_the_threshold_and_the_two_kinds_are_told_in_the_unit_of_time():
    result = exact(bf.LifetimeLaws(REAL["alloy"], laws=["lognormal-threshold"]))
    row = result.estimates().loc["threshold"]
    assert row["lower"] < 72.03 < row["upper"] < 94
    assert "no unit fails before" in str(result)
    result = bf.compare(bf.LifetimeLaws(TWO_KINDS, laws=["weibull", "weibull-mixture"]), rng=1)
    table = result.estimates()
    assert table.loc["early_share", "mean"] == pytest.approx(11 / 25, abs=0.02)
    for kind, median in (("early", 10), ("late", 490)):
        row = table.loc[f"median_life[the {kind} kind]"]
        assert row["lower"] < median < row["upper"] < 2 * median
    assert "of the units have a median life of" in str(result)
