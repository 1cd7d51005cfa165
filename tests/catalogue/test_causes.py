"""Competing causes: products of evidences, and incidences against formulas and R."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.catalogue.causes.plots import aalen_johansen
from bfmodels.cli.commands import app
from bfmodels.data.lifetimes import rows_of
from tests.helpers import exact

pytestmark = pytest.mark.filterwarnings("ignore:Beyond the data")
CASES = Path(__file__).parent.parent / "checks" / "cases"
TIMES = np.array([3, 5, 8, 9, 12, 14, 15, 21, 25, 25, 30.0])
CAUSE = ["a", "b", "a", "a", "b", None, "a", "b", "a", np.nan, "a"]
# R's survfit at 30, 60, 90 and 120, on the sample that `large` makes.
SURVFIT = {
    "wear": [0.023120, 0.143083, 0.339146, 0.490852],
    "shock": [0.180001, 0.316119, 0.396041, 0.428959],
}


def large():
    u, v, w = np.outer(np.sqrt([2, 3, 5]), np.arange(1, 4001)) % 1
    ends = np.array([100 * (-np.log(u)) ** (1 / 3), -150 * np.log(v), 200 * w])
    return ends.min(axis=0), np.array(["wear", "shock", None])[ends.argmin(axis=0)]


@pytest.fixture(scope="module")
def result():
    return exact(bf.CompetingCauses(TIMES, CAUSE))


def test_an_evidence_is_the_product_of_the_causes_own(result):
    each = {c: exact(bf.LifetimeLaws(bf.Lifetimes(TIMES, np.equal(CAUSE, c)))) for c in "ab"}
    total = (
        each["a"].evidence["weibull"].log_evidence + each["b"].evidence["lognormal"].log_evidence
    )
    assert result.evidence["b: lognormal, a: weibull"].log_evidence == pytest.approx(total)
    assert result.inclusion_bf("b: weibull") == pytest.approx(each["b"].inclusion_bf("weibull"))
    assert sum(result.probabilities.values()) == pytest.approx(1)
    alone = each["a"].life([0.1, 0.5])["median"].tolist()
    with pytest.warns(UserWarning, match="independently"):
        assert result.life([0.1, 0.5], without="b")["median"].tolist() == pytest.approx(alone, 0.02)


def test_two_exponentials_have_closed_forms():
    result = exact(bf.CompetingCauses(TIMES, CAUSE, laws=["exponential"]))
    share, rate = stats.beta(6, 3), stats.gamma(9, scale=1 / TIMES.sum())
    row = result.estimates().loc["share[a]"].tolist()
    assert row == pytest.approx(
        [share.mean(), share.std(), *share.ppf([0.5, 0.025, 0.975])], abs=4e-3
    )
    mean = share.mean() * rate.expect(lambda r: -np.expm1(-10 * r))  # the two are independent
    assert result.incidence(10, "a")["mean"].item() == pytest.approx(mean, abs=5e-4)
    assert result.incidence(17, "a", given=7)["mean"].item() == pytest.approx(mean, abs=5e-4)
    assert result.life(0.5)["median"].item() == pytest.approx(np.log(2) / rate.median(), rel=5e-3)
    restricted = rate.expect(lambda r: -np.expm1(-20 * r) / r)
    assert result.mean_life(20)["mean"].item() == pytest.approx(restricted, rel=1e-3)
    assert result.forecast(10)["mean"].item() == pytest.approx(2 * mean / share.mean(), abs=2e-3)


def test_incidences_and_survival_sum_to_one(result):
    ages = [0, 0.01, 4, 12, 30, 500]
    total = result.survival(ages)["mean"] + sum(result.incidence(ages, c)["mean"] for c in "ab")
    assert total.tolist() == pytest.approx([1] * 6, abs=1e-9)


def test_a_large_sample_against_survfit_and_the_integral():
    times, cause = large()
    result, ages = exact(bf.CompetingCauses(times, cause, laws=["weibull"])), [30, 60, 90, 120]
    rows = rows_of(bf.Lifetimes(times, np.not_equal(cause, None)))
    for name, shares in SURVFIT.items():
        steps, heights = aalen_johansen(rows, cause == name)
        assert heights[np.searchsorted(steps, ages) - 1] == pytest.approx(shares, abs=1e-6)
        assert result.incidence(ages, name)["mean"].tolist() == pytest.approx(shares, abs=0.005)
    wear, shock = (
        stats.weibull_min(*stats.weibull_min.fit(data, floc=0))
        for data in (stats.CensoredData.right_censored(times, cause != name) for name in SURVFIT)
    )
    at_the_peak = integrate.quad(lambda t: wear.pdf(t) * shock.sf(t), 0, 90)[0]
    assert result.incidence(90, "wear")["median"].item() == pytest.approx(at_the_peak, abs=5e-4)
    assert result.fits


def test_many_causes_are_not_enumerated():
    rng = np.random.default_rng(1)
    times, cause = rng.exponential(size=90), np.arange(90) % 9 + 1
    result = exact(bf.CompetingCauses(times, cause, laws=["exponential", "lognormal"]))
    each = result.to_dict()["methods"]["exact"]["inclusion"]
    assert len(result.probabilities) == 20
    name = ", ".join(f"{c}: lognormal" for c in range(1, 10))
    for hypothesis in (name, result.best):
        product = np.prod([each[part]["probability"] for part in hypothesis.split(", ")])
        assert result.probabilities[hypothesis] == pytest.approx(product)
    assert all(each[part]["probability"] > 0.5 for part in result.best.split(", "))


@pytest.mark.slow
def test_a_cause_has_its_own_laws_and_priors_and_the_result_is_saved():
    priors = {"dispersion": "HalfNormal(2)", "a/b: dispersion": "LogNormal(0, 0.1)"}
    cause = [{"a": "a/b"}.get(each, each) for each in CAUSE]
    study = bf.CompetingCauses(
        TIMES, cause, laws={"a/b": ["weibull"], "b": ["gamma"]}, priors=priors
    )
    check = bf.crosscheck(study, rng=1)
    own = bf.LifetimeLaws(
        study.samples["a/b"], laws=["weibull"], priors={"dispersion": "LogNormal(0, 0.1)"}
    )
    other = bf.LifetimeLaws(
        study.samples["b"], laws=["gamma"], priors={"dispersion": "HalfNormal(2)"}
    )
    total = sum(exact(each).evidence[each.hypotheses[0]].log_evidence for each in (own, other))
    assert check.evidence[check.best].log_evidence == pytest.approx(total)
    loaded = bf.load(check.save("causes.nc", traces=1))
    assert loaded.incidence(9, "b").equals(check.incidence(9, "b"))
    assert str(loaded) == str(check)
    sampled = check.results["bridge"].incidence(9, "b")["mean"].item()
    assert sampled == pytest.approx(check.incidence(9, "b")["mean"].item(), abs=0.01)


def test_the_seal_is_not_given_the_bearings_failures():
    line = ["causes", str(CASES / "two-causes.csv"), "--method", "exact", "--json"]
    found = json.loads(CliRunner().invoke(app, line).stdout)
    assert found["estimates"]["incidence[seal]"]["mean"] == pytest.approx(38 / 120, abs=0.01)
    median = pd.read_csv(CASES / "two-causes.csv")["hours"].median()
    assert (
        found["estimates"]["median_life"]["lower"]
        < median
        < found["estimates"]["median_life"]["upper"]
    )
    assert found["fits"]


@pytest.mark.filterwarnings("ignore:A cause of")
@pytest.mark.parametrize(
    ("table", "keywords"),
    [
        ({"hours": [5, 9, 7, 7], "failure mode": ["x", "", "y", "y"]}, {}),
        ({"hours": [5, 9, 7], "why": ["x", "0", "y"], "count": [1, 1, 2]}, {"cause": "why"}),
        ({"hours": [5, 9, 7, 7], "cause": ["x", "End of test", "y", "y"]}, {}),
        ({"hours": [5, "9+", 7, 7], "cause": ["x", "Suspended", "y", "y"]}, {}),
        ({"hours": [5, 9, 7, 7], "failed": [1, 0, 1, 1], "cause": ["x", "NA", "y", "y"]}, {}),
    ],
)
def test_layouts(table, keywords):
    sample, cause = bf.read_causes(pd.DataFrame(table), **keywords)
    assert (sample, cause.tolist()) == (
        bf.Lifetimes([5, 9, 7, 7], [1, 0, 1, 1]),
        ["x", None, "y", "y"],
    )


def test_a_lone_letter_is_a_survivor_only_among_words():
    with pytest.warns(UserWarning, match="'S' was read as a survivor"):
        sample, _ = bf.read_causes(
            pd.DataFrame({"hours": [5, 9, 7], "cause": ["seal", "S", "wear"]})
        )
    assert sample.n_failures == 2
    assert (
        bf.read_causes(pd.DataFrame({"hours": [5, 9, 7], "cause": list("ASB")}))[0].n_failures == 3
    )


@pytest.mark.filterwarnings("ignore:A cause of")
@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"hours": [5, 9, 7], "failed": [1, 0, 1], "cause": ["x", "", ""]}, "Row 3.*needs a cause"),
        ({"hours": [5, 9, 7], "failed": [1, 0, 1], "cause": list("xyy")}, "Row 2.*survivor's"),
        ({"hours": [5, "<9", 7], "cause": list("xyy")}, "Row 2.*only an interval"),
        ({"hours": [5, 9, 7], "part": list("xyy")}, "cause='part'"),
        ({"hours": [5, 9, 7], "cause": list("x?y")}, "Row 2.*cause is not known"),
        ({"hours": [5, 9, 7, 8], "cause": ["x", "0", "y", ""]}, "Row 4.*cause is not known"),
    ],
)
def test_tables_that_are_refused(table, message):
    with pytest.raises(bf.InputError, match=message):
        bf.read_causes(pd.DataFrame(table))


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        (([1, 2], ["a", "a"]), {}, "Use LifetimeLaws"),
        (([0, 2, 3], list("aba")), {"laws": ["exponential"]}, "failed at age 0, by 'a'"),
        (([1, 2, 3], list("ab?")), {}, "None for a survivor"),
        (([1, 2], ["a"]), {}, "1 values for 2 times"),
        (([1, 2], pd.Categorical(["a", "b"], list("abc"))), {}, "cause 'c'.*no finite evidence"),
        ((bf.Lifetimes.intervals([1, 2], [3, 2]), ["a", "b"]), {}, "interval-censored"),
        ((bf.Lifetimes([1, 2], [0, 1]), ["a", "b"]), {}, r"cause\[0\]"),
        ((TIMES, CAUSE), {"laws": {"c": ["weibull"]}}, "laws names 'c'"),
        ((TIMES, CAUSE), {"priors": {"c: dispersion": "HalfNormal(1)"}}, "for no cause"),
    ],
)
def test_what_is_refused(arguments, keywords, message):
    with pytest.raises(bf.InputError, match=message):
        bf.CompetingCauses(*arguments, **keywords)


def test_a_zero_is_a_survivor_and_is_said_to_be():
    with pytest.warns(UserWarning, match="'0' was read as a survivor"):
        assert list(bf.CompetingCauses([1, 2, 3, 4], [1, 0, 2.0, 1]).samples) == ["1", "2"]


@pytest.mark.parametrize("first", ["", "NaN", "#DIV/0!"])
def test_a_missing_first_time_does_not_hide_the_header(first):
    Path("life.csv").write_text(f"hours,mode\n{first},shock\n340,shock\n665,wear\n")
    with pytest.raises(bf.InputError, match="Row 2, column 'hours'"):
        bf.read_causes("life.csv")
