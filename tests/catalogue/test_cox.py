"""Cox's regression, against R's survival package and direct integrals."""

import json

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.cli.commands import app
from tests.catalogue.test_terms import ONE_SIDED, TREAT, TRIAL
from tests.helpers import assert_near, digits, exact

UNIT = np.arange(60)
X, ENTRY, FAILED = 7 * UNIT % 11, (5 * UNIT % 7) * (UNIT % 2), UNIT % 4 != 1
TIME = ENTRY + 1 + ((3 * UNIT**2 + UNIT) % 13) // (1 + X // 4)
TERMS, SITE = {"x": X, "g": np.array(list("abc"))[UNIT % 3]}, np.array(list("pq"))[UNIT // 5 % 2]
# By late entry and strata, of coxph(~ x + g): both log likelihoods and the three hazard ratios;
# and the lesser P-value of cox.zph, with the failures' ranks as its transform.
COXPH = {
    (False, False): (-149.3453323, -147.8295160, 1.0855532, 0.8553332, 0.8713266, 0.347365),
    (True, False): (-133.3120380, -130.7153220, 1.1208398, 0.8505281, 0.8957590, 0.178364),
    (False, True): (-119.3508319, -117.4420242, 1.0956737, 0.7911167, 0.7999118, 0.455710),
    (True, True): (-103.8084063, -101.2425136, 1.1194209, 0.8156458, 0.8676902, 0.240055),
}


def made_up(is_late, has_strata, **keywords):
    sample = bf.Lifetimes(TIME, FAILED, entry=ENTRY if is_late else None)
    return bf.CoxRegression(sample, TERMS, strata=SITE if has_strata else None, **keywords)


@pytest.mark.parametrize("case", COXPH, ids=str)
def test_against_coxph_under_ties_entry_and_strata(case):
    study, (null, top, *ratios, p_value) = made_up(*case, hypotheses=["1", "x + g"]), COXPH[case]
    found = study.ml_estimates()
    assert found["1"]["log_likelihood"] == pytest.approx(null, abs=1e-6)
    assert list(found["x + g"].values()) == pytest.approx([*ratios, top], abs=2e-6)
    check = bf.crosscheck(made_up(*case, hypotheses=["1", "x"]), rng=1)
    assert check.reliable
    assert check.results["bridge"].evidence["1"].log_evidence == pytest.approx(null, abs=1e-6)
    of_both_terms = bf.compare(study, rng=1).to_dict()["fit_p_value"]
    assert of_both_terms == pytest.approx(2 * p_value, rel=1e-4)


@pytest.mark.parametrize(
    ("keywords", "factor"),
    [
        ({}, "457.5636"),
        (ONE_SIDED, "915.0559"),
        ({**ONE_SIDED, "direction": {"treat": "shorter"}}, "0.0712640"),
        ({**ONE_SIDED, "priors": {"effect[treat]": "Normal(-0.3, 0.15)"}}, "34.32858"),
    ],
)
def test_the_leukaemia_trial_by_every_route(keywords, factor):
    check = bf.crosscheck(bf.CoxRegression(TRIAL, {"treat": TREAT}, **keywords), rng=1)
    assert check.bf("treat", "1") == digits(factor)
    for result in check.results.values():
        assert_near(result.log_bf("treat", "1"), result.mcse("treat", "1"), np.log(float(factor)))


def test_hazard_ratio_and_survival():
    result = exact(bf.CoxRegression(TRIAL, {"treat": TREAT}, baseline={"treat": "control"}))
    row = result.estimates("treat").loc["hazard_ratio[treat=6-MP]", ["median", "lower", "upper"]]
    assert row.tolist() == pytest.approx([0.2560, 0.1201, 0.5218], abs=2e-4)
    ratio = result.ratio({"treat": "control"}, {"treat": "6-MP"}, hypothesis="treat")
    assert ratio["median"].item() == pytest.approx(1 / 0.2560, rel=1e-3)
    # R's survfit, at the peak; a wide prior leaves the posterior there.
    wide = exact(bf.example("trial", priors={"effect": "Normal(0, 20)"}, hypotheses=["treat"]))
    for arm, shares in {"6-MP": [0.915, 0.803, 0.633], "control": [0.652, 0.347, 0.110]}.items():
        found = wide.survival([5, 10, 20], {"treat": arm})["median"]
        assert found.tolist() == pytest.approx(shares, abs=0.03)
    loaded = bf.load(result.save("cox.nc", traces=0))
    assert loaded.survival(9, {"treat": "6-MP"}).equals(result.survival(9, {"treat": "6-MP"}))
    assert str(loaded) == str(result)
    with pytest.warns(UserWarning, match="data end at age 35|Beyond the data"):
        assert np.isnan(result.survival(50)["median"].item())


def test_crossing_hazards_do_not_fit():
    rng, arm = np.random.default_rng(1), np.repeat(["a", "b"], 100)
    lives = rng.weibull(np.where(arm == "a", 0.7, 2.5))
    result = exact(bf.CoxRegression(lives, {"arm": arm}))
    assert result.fits is False
    assert "proportional" in result.cautions[0]
    assert exact(bf.example("trial")).fits


def test_what_it_cannot_take_is_refused():
    with pytest.raises(bf.InputError, match="interval-censored"):
        bf.CoxRegression(bf.Lifetimes.intervals([1, 2, 3], [2, 2, 5]), {"x": [1, 2, 4]})
    with pytest.raises(bf.InputError, match="No unit failed"):
        bf.CoxRegression(bf.Lifetimes([1, 2, 3], [0, 0, 0]), {"x": [1, 2, 4]})
    with pytest.raises(bf.InputError, match="constant within each stratum"):
        bf.CoxRegression(TRIAL, {"treat": TREAT}, strata=TREAT)
    with pytest.raises(bf.InputError, match="LifetimeRegression"):
        exact(bf.example("trial")).forecast(5)


def test_the_command_takes_entry_and_strata():
    table = {"time": TIME, "failed": FAILED, "entry": ENTRY, "site": SITE, "x": X}
    pd.DataFrame(table).to_csv("life.csv", index=False)
    line = "cox life.csv --term x --strata site --entry entry --method exact --json"
    found = json.loads(CliRunner().invoke(app, line.split()).stdout)
    assert found["methods"]["exact"]["log_evidence"]["1"] == pytest.approx(COXPH[True, True][0])


def test_thousands_of_clusters_are_read():
    rng = np.random.default_rng(1)
    table = pd.DataFrame({"days": rng.exponential(9, 6000), "patient": np.arange(6000) // 2})
    sample, covariates = bf.read_regression(table, [], factors=["patient"])
    assert bf.CoxRegression(sample, covariates, random=["patient"]).hypotheses == ["1", "patient"]
