"""Laws that are declared outside the package."""

import pickle

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import optimize, special, stats

import bfmodels as bf
from tests.helpers import SAMPLERS, assert_evidence, exact
from tests.laws.own import Burr, SinhArcsinh, WeibullCure
from tests.laws.samples import MIXED, REAL
from tests.report.test_page import picture_texts, section

LAWS = [WeibullCure(), "weibull"]


@pytest.fixture(scope="module")
def circuits():
    return bf.compare(bf.LifetimeLaws(REAL["circuits"], laws=LAWS), rng=1)


# From an implementation that shares nothing with this one, and good to 0.003.
@pytest.mark.parametrize(
    ("name", "truth"), [("6-MP", -43.561), ("circuits", -301.189), ("alloy", -379.302)]
)
@pytest.mark.slow
def test_reference_evidences_of_a_law_with_three_parameters(name, truth):
    check = bf.crosscheck(bf.LifetimeLaws(REAL[name], laws=LAWS), rng=1)
    found = check.results["exact"].evidence["cured"].log_evidence
    assert found == pytest.approx(truth, abs=0.003)
    for method in SAMPLERS:
        assert_evidence(check.results[method].evidence["cured"], found, 0.01)


def test_its_maximum_against_scipy():
    sample = REAL["circuits"]

    def log_likelihood(location, scale, share):
        law = stats.weibull_min(1 / scale, scale=np.exp(location))
        density, left = share * law.pdf(sample.times), 1 - share * law.cdf(sample.times)
        return np.log(np.where(sample.event, density, left)).sum()

    published = [3.34, 2.02, 0.00674]  # by Meeker and Escobar
    best = optimize.fmin(lambda x: -log_likelihood(*x), published, xtol=1e-7, disp=False)
    found = bf.LifetimeLaws(sample, laws=LAWS).ml_estimates()["cured"]
    ours = found["location"], found["dispersion"] / WeibullCure.noise_sd, found["susceptible"]
    assert ours == pytest.approx(best, rel=1e-4)


def test_a_signed_parameter_with_no_exact_route_against_a_grid():
    logs = np.log(times := bf.datasets.leukaemia()["control"].times)
    skew, log_sd, location = np.ix_(
        *(np.arange(*ends, 0.05) for ends in [(-2, 2), (-2, 1), (0, 4)])
    )
    joint = stats.norm.logpdf(skew, 0.2, 0.5) + stats.norm.logpdf(log_sd, 0, 1.5)
    for log in logs:
        z = (log - location) / np.exp(log_sd)
        x = np.sinh(np.arcsinh(z) - skew)
        joint = joint + np.log((1 + x**2) / (1 + z**2) / (2 * np.pi)) / 2 - x**2 / 2 - log_sd - log
    check = bf.crosscheck(bf.LifetimeLaws(times, laws=[SinhArcsinh(), "exponential"]), rng=1)
    assert list(check.results) == SAMPLERS
    for result in check.results.values():
        assert_evidence(result.evidence["skewed"], special.logsumexp(joint) + 3 * np.log(0.05))
    assert "The law 'skewed' has no exact answer" in str(check)
    assert "the dispersion is not the standard deviation of log life" in check.notes[0]
    weights = special.softmax(joint)
    below = np.cumsum(weights.sum(axis=(1, 2)))
    median = check.estimates("skewed").loc["skew", "median"]
    assert median < 0
    error = 0.5 / np.sqrt(1000)  # of a share, in fewer draws than any run has
    assert np.interp(median, skew.ravel() + 0.025, below) == pytest.approx(0.5, abs=4 * error)
    shares = special.ndtr(-np.sinh(np.arcsinh((np.log(15) - location) / np.exp(log_sd)) - skew))
    row = check.survival(15, hypothesis="skewed").loc[15]
    assert row["mean"] == pytest.approx((weights * shares).sum(), abs=8 * error * row["sd"])


@pytest.mark.slow
def test_rounding_in_a_formula_is_not_taken_for_a_mode():
    """Unguarded, about one run in six finds a log evidence beyond ±1e80."""
    sample, ranges = REAL["alloy"], [(-3.5, 2.5, 0.1), (-2.6, -0.2, 0.04), (4.4, 6.2, 0.01)]
    log_k, log_sd, location = np.ix_(*(np.arange(*each) for each in ranges))
    law = stats.burr12(Burr.noise_sd / np.exp(log_sd), np.exp(log_k), scale=np.exp(location))
    joint = stats.norm.logpdf(log_k, 0, 0.7) + stats.norm.logpdf(log_sd, 0, 1.5)
    for time, event in zip(sample.times, sample.event, strict=True):
        joint = joint + (law.logpdf(time) if event else law.logsf(time))
    truth = special.logsumexp(joint) + np.log(0.1 * 0.04 * 0.01)
    model = bf.LifetimeLaws(sample, laws=[Burr(), "weibull"]).model("burr")
    for seed in range(12):
        assert_evidence(bf.evidence(model, allow_improper=True, rng=seed), truth)


@pytest.mark.filterwarnings("ignore:Beyond the data", "ignore:.*is never reached")
def test_its_parameter_is_estimated_and_takes_a_prior(circuits):
    row = circuits.estimates().loc["susceptible"]
    assert row["lower"] < 28 / 4156 < row["upper"]
    assert circuits.life(0.5, hypothesis="cured")["lower"].item() == np.inf
    # With nearly all susceptible, it is the Weibull.
    study = bf.LifetimeLaws(REAL["alloy"], laws=LAWS, priors={"susceptible": "Uniform(0.99999, 1)"})
    result = bf.compare(study, rng=1)
    assert_evidence(result.evidence["cured"], exact(study).evidence["weibull"].log_evidence)


@pytest.mark.filterwarnings("ignore:Beyond the data")
def test_a_file_opens_without_the_law_and_predicts_with_it(circuits):
    path = circuits.save("own.nc", traces=0)
    bare, whole = bf.load(path), bf.load(path, laws=LAWS)
    for other in (
        bare,
        whole,
        bf.load(bare.save("again.nc")),
        pickle.loads(pickle.dumps(circuits)),
    ):
        # Only the verdict needs the law, for the share that fails by the greatest age seen.
        assert other.to_dict() | {"answer": ""} == circuits.to_dict() | {"answer": ""}
        pd.testing.assert_frame_equal(other.estimates("cured"), circuits.estimates("cured"))
    for other in (whole, bf.load(path, laws=WeibullCure()), bf.load("again.nc", laws=LAWS)):
        assert str(other) == str(circuits)
        pd.testing.assert_frame_equal(other.survival(99), circuits.survival(99))
    with pytest.raises(bf.InputError, match=r"'cured', which is your own.*laws="):
        bare.survival(99)
    assert "susceptible" in section(bare.report("bare.html").read_text("utf-8"), "estimates")
    with pytest.raises(bf.InputError, match="saved with the further parameters 'susceptible'"):
        bf.load(path, laws=[changed(SinhArcsinh, name="cured")])


def test_its_page(circuits):
    page = circuits.report("own.html").read_text("utf-8")
    assert "The estimate of susceptible is under the laws that have" in section(page, "estimates")
    assert "for susceptible, Uniform" in section(page, "methods")
    assert "cured: probability" in "".join(picture_texts(section(page, "fit")))
    axes = bf.plots.probability_paper(circuits).axes[0]
    [band] = axes.collections[0].get_paths()
    assert band.vertices[:, 0].max() == axes.lines[1].get_xdata().max()


def changed(law=WeibullCure, **attributes):
    return type("Changed", (law,), attributes)()


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (WeibullCure, r"Pass WeibullCure\(\)"),
        (changed(name="a: b"), "needs a name"),
        (changed(name=None), "needs a name"),
        (changed(name="lognormal"), "has the name of the law 'lognormal'"),
        (changed(SinhArcsinh, priors={"skew": "Normal(0, 1)"}), "Two laws have the name 'skewed'"),
        (changed(noise_sd=0), "noise_sd must be a positive number"),
        (changed(dispersion="1"), "dispersion must be a positive number"),
        (changed(priors=["susceptible"]), "priors must map"),
        (changed(signed="susceptible"), "signed must be a tuple"),
        (changed(priors={"location": "Uniform(0, 1)"}), "'location' cannot name a parameter"),
        (changed(priors={"susceptible": "Unifrom(0, 1)"}), "For 'susceptible' of the law 'cured'"),
        (changed(priors={"skew": "Uniform(0, 1)"}), "Two laws have a parameter 'skew'"),
        (changed(log_pdf=lambda _, z, **p: z - pt.exp(z)), "log_pdf disagrees with quantile"),
        (changed(log_survival=lambda _, z, **p: -pt.exp(z)), "log_survival disagrees"),
        (changed(log_cdf=lambda _, z, **p: z), "log_cdf disagrees"),
        (changed(log_pdf=lambda _, z, **p: stats.norm.logpdf(z)), "log_survival in PyTensor"),
        (changed(log_pdf=lambda _, z, dispersion: z), "keywords 'dispersion', 'susceptible'"),
        (changed(noise_sd=1), r"exact\(\)\.logsf disagrees"),
        (changed(quantile=lambda _, p, **q: p + np.inf), "every quantile is infinite"),
    ],
)
def test_a_bad_declaration_is_refused(law, message):
    with pytest.raises(bf.InputError, match=message):
        bf.LifetimeLaws(MIXED, laws=[SinhArcsinh(), law])


def test_a_flat_location_is_refused_where_a_cure_leaves_it_open():
    one_shot = bf.Lifetimes.intervals([0, 5], [5, None], count=[3, 4])
    with pytest.raises(bf.InputError, match="some units may never fail"):
        bf.LifetimeLaws(one_shot, laws=LAWS)
