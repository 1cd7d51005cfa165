"""Laws and regressions against R, lifelines, closed forms and plain grids."""

import pickle
import warnings
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bfmodels as bf
from bfmodels.data.line import Line
from tests.helpers import assert_evidence, exact
from validation import laws, lifetimes

NA = None
MIXED = bf.Lifetimes.intervals(
    [NA, 5, 5, 10, 7, 20, 3, 12, NA, 30, 16, 9], [5, 10, 10, 20, 7, NA, 3, 12, 8, NA, 25, 9]
)
TERMS = {"x": [3, 2, 1, 3, 4, 4, 1, 2, 2, 5, 1, 2], "g": list("abc") * 4}
# From survreg in R's survival 3.5: the log likelihoods without and with the terms, and the time
# ratios. The inverse Weibull is the Weibull of the reciprocals.
SURVREG = {
    "exponential": (-24.7683305, -22.6607134, 1.753408, 2.072517, 1.553465),
    "weibull": (-24.5840502, -21.5432627, 1.619336, 2.196369, 1.409494),
    "inverse-weibull": (-23.5124569, -21.6286220, 1.305405, 1.518525, 1.787328),
    "lognormal": (-23.8376749, -21.6499865, 1.485772, 1.566088, 1.528793),
    "loglogistic": (-23.8393564, -21.7600974, 1.545623, 1.581567, 1.554021),
}
LIFELINES = {  # version 0.30, with entry=
    "exponential": -22.181261,
    "weibull": -21.974879,
    "lognormal": -21.388783,
    "loglogistic": -21.441891,
}
TWO_MODELS = ["exponential: treat", "weibull: 1"]
LOCATION = {"location": "Normal(mu=2, sigma=2)"}


@pytest.mark.parametrize("law", SURVREG)
def test_maxima_agree_with_survreg(law):
    found = bf.LifetimeRegression(MIXED, TERMS, laws=[law]).ml_estimates()
    bare, full = found[f"{law}: 1"], found[f"{law}: x + g"]
    assert (bare["log_likelihood"], full["log_likelihood"]) == pytest.approx(
        SURVREG[law][:2], abs=1e-6
    )
    ratios = [full[f"time_ratio[{name}]"] for name in ("x", "g=b", "g=c")]
    assert ratios == pytest.approx(SURVREG[law][2:], rel=1e-5)


def test_maxima_under_late_entry_agree_with_lifelines():
    found = bf.LifetimeLaws(lifetimes.late()).ml_estimates()
    assert {law: found[law]["log_likelihood"] for law in LIFELINES} == pytest.approx(
        LIFELINES, abs=2e-6
    )


@pytest.mark.slow
def test_both_estimators_meet_the_exact_route_under_every_kind_of_censoring():
    entry = [0, 2, 0, 0, 7, 20, 0, 4, 1, 0, 0, 0]  # two of them leave as they enter
    sample = bf.Lifetimes.intervals(MIXED.lower, MIXED.upper, entry=entry)
    hypotheses = [f"{law}: x" for law in SURVREG] + ["exponential: g"]
    check = bf.crosscheck(bf.LifetimeRegression(sample, TERMS, hypotheses=hypotheses), rng=1)
    assert (check.method, check.doubts) == ("exact", [])
    assert max(each.mcse for each in check.results["bridge"].evidence.values()) < 0.01


@pytest.mark.parametrize(
    ("time_unit", "unit", "zero"), [(1e9, 1, 0), (1e-9, -1e7, 1e9), (3, 1e-200, 0)]
)
def test_no_unit_moves_a_bayes_factor(time_unit, unit, zero):
    def logs(time_unit, unit, zero):
        sample = bf.Lifetimes.intervals(MIXED.lower * time_unit, MIXED.upper * time_unit)
        terms = {"x": np.array(TERMS["x"]) * unit + zero}
        result = exact(bf.LifetimeRegression(sample, terms, laws=["exponential", "lognormal"]))
        return np.log(list(result.probabilities.values()))

    assert logs(time_unit, unit, zero) == pytest.approx(logs(1, 1, 0), abs=1e-6)


@pytest.mark.parametrize("law", lifetimes.LAWS)
def test_many_data_find_the_true_law(law):
    # The lognormal and the log-logistic are close: at 1,500 units, 1 sample in 20 still misleads.
    assert laws.share_found(law, 8000 if law.startswith("log") else 600, 2) == 1


@pytest.mark.parametrize("size", [20, 1000])
def test_failures_that_are_all_tied(size):
    """Under the lognormal law the location and the dispersion both integrate by hand."""
    power = size - 1
    truth = (
        -size * np.log(5)
        - power / 2 * np.log(2 * np.pi)
        - np.log(size) / 2
        + (1.5 * power) ** 2 / 2
    )
    check = bf.crosscheck(bf.LifetimeLaws([5.0] * size, laws=["lognormal", "exponential"]), rng=1)
    for result in check.results.values():
        assert_evidence(result.evidence["lognormal"], truth)
    assert "prior for the dispersion decides" in check.notes[0]


def on_a_grid(law, sample, log_prior=np.zeros_like):
    """For units that are all alike: each cell's share of the evidence, by SciPy's own laws."""
    location, log_sd = np.linspace(-14, 18, 6401)[:, None], np.linspace(-7.5, 7.5, 301)
    noise = {"loglogistic": stats.logistic, "weibull": stats.gumbel_l}[law]
    frozen = noise(location, np.exp(log_sd) / noise.std())
    with np.errstate(all="ignore"):
        share = frozen.sf(np.log(sample.lower[0])) - frozen.sf(np.log(sample.upper[0]))
    return (
        share**sample.n
        * stats.norm.pdf(log_sd, 0, 1.5)
        * np.exp(log_prior(location))
        * 0.005
        * 0.05
    )


@pytest.mark.parametrize("law", ["weibull", "loglogistic"])
def test_one_interval_for_all_and_no_failure_at_all(law):
    tied, idle = bf.Lifetimes.intervals([10], [20], count=[12]), bf.Lifetimes([10] * 6, [0] * 6)
    found = exact(bf.LifetimeLaws(tied, laws=[law, "exponential"]))
    assert found.evidence[law].log_evidence == pytest.approx(
        np.log(on_a_grid(law, tied).sum()), abs=1e-4
    )
    found = exact(bf.LifetimeLaws(idle, laws=[law, "exponential"], priors=LOCATION))
    truth = np.log(on_a_grid(law, idle, stats.norm(2, 2).logpdf).sum())
    assert found.evidence[law].log_evidence == pytest.approx(truth, abs=1e-4)
    assert "No unit failed, so the priors decide" in found.notes[0]


def test_a_level_with_no_failure():
    """Given the effect, an exponential's location integrates by hand."""
    sample = bf.Lifetimes([3, 5, 9, 4, 20, 20, 20], [1, 1, 1, 1, 0, 0, 0])
    check = bf.crosscheck(
        bf.LifetimeRegression(sample, {"g": list("aaaabbb")}, laws=["exponential"]), rng=1
    )
    prior = stats.cauchy(0, np.pi / np.sqrt(12))
    truth = np.log(
        prior.expect(lambda d: 6 * np.exp(-4 * np.logaddexp(np.log(21), np.log(60) - d)) * 1e5)
        / 1e5
    )
    for result in check.results.values():
        assert_evidence(result.evidence["exponential: g"], truth)
    assert "No unit failed at 'b' of 'g'" in check.notes[0]


@pytest.fixture(scope="module")
def remissions():
    return exact(bf.example("remissions"), rng=1)


def test_inclusion_factors_follow_from_the_reference_evidences(remissions):
    bare = np.exp([-117.54554, -119.59493, -120.15215, -118.57017, -118.44143])
    treated = np.exp([-111.61757, -112.45004, -114.47001, -112.56585, -113.21734])
    assert remissions.inclusion_bf("treat") == pytest.approx(treated.sum() / bare.sum(), rel=1e-4)
    laws = bare + treated
    assert remissions.inclusion_bf("weibull") == pytest.approx(
        4 * laws[1] / (laws.sum() - laws[1]), rel=1e-4
    )
    with pytest.raises(bf.InputError, match="Choose from 'treat', 'exponential'"):
        remissions.inclusion_bf("traet")


def test_lives_of_an_exponential_and_a_lognormal_in_closed_form():
    times = bf.datasets.leukaemia()["control"].times
    result = exact(bf.LifetimeLaws(times, priors={"dispersion": "LogNormal(0, 100)"}))
    law = stats.invgamma(21, scale=-np.log(0.9) * 182)
    expected = [law.mean(), law.std(), *law.ppf([0.5, 0.05, 0.95])]
    assert list(result.life(0.1, hypothesis="exponential", ci_prob=0.9).loc[0.1]) == pytest.approx(
        expected, rel=1e-3
    )
    surviving = result.survival([0, 10], hypothesis="exponential")["mean"]
    assert list(surviving) == pytest.approx([1, (182 / 192) ** 21], rel=1e-4)
    logs, score = np.log(times), stats.norm.ppf(0.1) * np.sqrt(21)
    ends = logs.mean() + logs.std(ddof=1) / np.sqrt(21) * stats.nct(20, score).ppf(
        [0.5, 0.025, 0.975]
    )
    row = result.life(0.1, hypothesis="lognormal").loc[0.1]
    assert list(np.log(row[2:])) == pytest.approx(ends, abs=0.01)
    assert row[:2].isna().all()


def test_predictions_at_a_level_against_a_grid(remissions):
    d = np.linspace(-3, 5, 4001)  # the log time ratio; given it, the control's rate is a gamma
    exposure = 182 + 359 * np.exp(-d)
    weights = stats.cauchy.pdf(d, 0, np.pi / np.sqrt(12)) * np.exp(-9 * d) / exposure**30
    weights /= weights.sum()
    options = {"at": {"treat": "6-MP"}, "hypothesis": "exponential: treat"}
    mean = weights @ (exposure / (exposure + 20 * np.exp(-d))) ** 30
    assert remissions.survival(20, **options)["mean"].item() == pytest.approx(mean, rel=1e-3)
    life = remissions.life(0.5, **options)["upper"].item()
    assert weights @ special.gammaincc(
        30, np.log(2) * np.exp(d) * exposure / life
    ) == pytest.approx(0.975, abs=1e-3)
    ratio = remissions.estimates(options["hypothesis"]).loc["time_ratio[treat=6-MP]", "median"]
    assert weights[d < np.log(ratio)].sum() == pytest.approx(0.5, abs=0.01)
    each = [
        remissions.survival(20, options["at"], hypothesis=h)["mean"].item()
        for h in remissions.probabilities
    ]
    averaged = np.dot(list(remissions.probabilities.values()), each)
    assert remissions.survival(20, options["at"])["mean"].item() == pytest.approx(
        averaged, rel=1e-3
    )


def test_saved_and_pickled_results_still_predict(remissions):
    for other in (
        bf.load(remissions.save("r.nc", traces=0)),
        pickle.loads(pickle.dumps(remissions)),
    ):
        assert (other, other.to_dict()) == (remissions, remissions.to_dict())
        options = {"at": {"treat": "control"}, "ci_prob": 0.123}
        pd.testing.assert_frame_equal(
            other.life([0.1, 0.5], **options), remissions.life([0.1, 0.5], **options)
        )


def test_a_pickled_study_still_runs(remissions):
    study = pickle.loads(pickle.dumps(bf.example("remissions", hypotheses=TWO_MODELS)))
    assert exact(study.with_priors({})).log_bf(*TWO_MODELS) == remissions.log_bf(*TWO_MODELS)


def test_where_a_prediction_is_refused_or_warned_of(remissions):
    volts = np.array([10, 10, 20, 20, 40, 40])
    study = bf.LifetimeRegression(
        [90, 70, 40, 31, 9, 8], {"log(volts)": np.log(volts)}, laws=["lognormal"]
    )
    result = exact(study)
    assert result.life(0.5, {"volts": 20}).equals(result.life(0.5, {"log(volts)": np.log(20)}))
    with pytest.warns(UserWarning, match="volts = 5 is outside the range|Beyond") as caught:
        assert result.life(0.5, {"volts": 5})["median"].item() > 90
    assert len(caught) == 2
    for call, message in [
        (
            lambda: remissions.life(0.1, {"treat": "placebo"}),
            "'placebo' of 'treat' is not in the data",
        ),
        (lambda: result.life(0.1, {"volt": 20}), "Did you mean 'volts'"),
        (lambda: result.life(0.1, {"volts": -1}), "not defined"),
        (lambda: result.life(10), "fraction is 10"),
        (lambda: result.survival(-1), "at least 0"),
        (lambda: exact(bf.example("planes")).life(0.1), "is for LifetimeLaws"),
    ]:
        with pytest.raises(bf.InputError, match=message):
            call()


def test_the_note_of_a_conflict_does_not_depend_on_the_order_of_the_laws():
    times, prior = bf.datasets.leukaemia()["control"].times, {"dispersion": "LogNormal(-3, 0.2)"}
    [[note]] = {
        tuple(bf.LifetimeLaws(times, laws=order, priors=prior).describe().notes)
        for order in permutations(["exponential", "lognormal", "weibull"])
    }
    shape = stats.weibull_min.fit(times, floc=0)[0]
    assert f"({np.pi / np.sqrt(6) / shape:.3g} for 'weibull')" in note


def test_a_slip_in_the_models_residuals_leaves_the_exact_route_alone(monkeypatch):
    right = Line.residuals
    monkeypatch.setattr(Line, "residuals", lambda *given: 1.05 * right(*given))
    study = bf.LifetimeLaws(bf.datasets.leukaemia()["6-MP"], laws=["weibull", "exponential"])
    with pytest.warns(bf.UnreliableWarning, match="disagree"):
        check = bf.crosscheck(study, rng=1)
    found = check.results["exact"].evidence["weibull"]
    assert found.log_evidence == pytest.approx(-43.72362, abs=1e-4)


def test_a_sweep_over_a_signed_prior():
    study, scales = (
        bf.example("remissions", hypotheses=["exponential: 1", "exponential: treat"]),
        [0.1, 1],
    )
    swept = bf.sweep(study, priors={"effect": [f"Normal(0, {s})" for s in scales]}, method="exact")
    spreads = 2 * np.pi / np.sqrt(6) * np.array(scales)
    truths = [
        stats.norm(0, s).expect(
            lambda d: np.exp(-9 * d) * (541 / (182 + 359 * np.exp(-d))) ** 30, lb=-9, ub=9
        )
        for s in spreads
    ]
    assert swept["log_bf"].values[:, 1] == pytest.approx(np.log(truths), abs=1e-5)
    assert swept["effect_width"].values == pytest.approx(scales)


TIMES, X = [1, 2, 3, 5, 8, 13], np.arange(6)


def regression(terms, sample=TIMES, **options):
    return lambda: bf.LifetimeRegression(sample, terms, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (regression({"x": [1, 2, np.nan, 4, 5, 6]}), "'x' is missing .* position 2"),
        (regression({"g": ["a", None, "b"] * 2}), "'g' is missing .* in 2 of its rows"),
        (regression(pd.DataFrame({"x": pd.array([1, pd.NA] * 3)})), "'x' is missing"),
        (regression({"x": [7] * 6}), "'x' is constant"),
        (regression({"g": ["a"] * 6}), "'g' is constant"),
        (regression({"x": X, "w": X**2, "y": 1.8 * X + 32}), "'y' is collinear with 'x':"),
        (regression({"g": list("aabbcc"), "x": X // 2}), "'x' is collinear with 'g'"),
        (regression({"x": [1, 2]}), "has 2 values"),
        (regression({"id": list("abcdef")}), "6 levels for 6 units"),
        (regression({"x": pd.date_range("2020", periods=6)}), "Turn dates"),
        (regression(X), "must be a DataFrame"),
        (regression({str(i): X**i for i in range(2, 9)}), "640 hypotheses"),
        (regression({"x": X}, hypotheses=["weibull: 1", "weibull: y"]), "'y' is no term"),
        (regression({"x": X}, laws=["gama"]), "Unknown law 'gama'.*'gamma'"),
        (regression({"g": list("aabbcc")}, priors={"effect": "HalfNormal(1)"}), "treated alike"),
        (
            regression(
                {"g": list("aaabbb")}, bf.Lifetimes.intervals([0, 5], [5, NA], count=[3, 3])
            ),
            "terms part",
        ),
        (
            regression({"g": list("aaaaab")}, bf.Lifetimes(TIMES, entry=[0] * 5 + [13])),
            r"times\[5\]",
        ),
        (lambda: bf.LifetimeLaws(bf.Lifetimes([5, 6], [0, 0])), "no unit is known to have failed"),
        (lambda: bf.LifetimeLaws(bf.Lifetimes.intervals([0], [6])), "known to have lived"),
        (lambda: bf.LifetimeLaws(lifetimes.late((1, 1, 1, 1))), "inverse-weibull .* entered late"),
        (lambda: bf.LifetimeLaws(bf.Lifetimes([1, 1.1, 50], entry=[0, 0, 50])), r"times\[2\]"),
        (lambda: bf.LifetimeLaws(bf.datasets.floods()), "must be one sample"),
        (lambda: bf.LifetimeLaws(TIMES, laws=[]), "from 1 to"),
        (lambda: exact(regression({"x": X, "w": X**2})()), "past 3 free parameters"),
    ],
)
def test_refused(call, message):
    with pytest.raises(bf.InputError, match=message):
        call()


def test_kinds_of_column_and_ways_to_write_a_hypothesis():
    frame = pd.DataFrame(
        {
            "a + b": [True, False] * 3,
            "code": pd.Categorical([3, 3, 1, 1, 2, 2], categories=[9, 2, 1, 3]),
            "1/x": pd.array([1, 5, 2, 7, 4, 4], dtype="Int64"),
        }
    )
    names = ["weibull: 1", "weibull: 1/x + a + b", "weibull: code"]
    study = bf.LifetimeRegression(TIMES, frame, hypotheses=names)
    assert [term.levels for term in study.terms] == [("False", "True"), ("2", "1", "3"), ()]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bf.UnreliableWarning)
        result = bf.compare(study, draws=1024, rng=1)
    assert result.log_bf("weibull:a + b+1/x", names[1]) == 0


def test_a_covariate_may_follow_the_counted_rows():
    sample = bf.Lifetimes.intervals([0, 5, 5], [5, 9, NA], count=[2, 1, 3])
    by_row, by_unit = ([1, 2, 4], [1, 1, 2, 4, 4, 4])
    results = [
        exact(bf.LifetimeRegression(sample, {"x": x}, laws=["exponential"]))
        for x in (by_row, by_unit)
    ]
    assert results[0].probabilities == results[1].probabilities
