"""Studies that are defined outside the package."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bfmodels as bf
from tests.helpers import assert_evidence, assert_near

Y = np.array([0.3, 1.1, 0.7, 1.9])
GROUPS = {"A": [1.0, 2.0, 2.5], "B": [3.0, 6.0]}


class Mean(bf.Study):
    title = "A normal mean"

    def __init__(self):
        super().__init__({"y": Y}, ["zero", "free"])

    def model(self, name):
        with pm.Model() as model:
            pm.Normal("y", pm.Normal("mean") if name == "free" else 0, observed=self.samples["y"])
        return model

    def describe(self):
        return replace(super().describe(), statistics={"Average": Y.mean()})


class ExactMean(bf.Exact, Mean):
    def log_evidences(self, fractions):
        return [stats.multivariate_normal(cov=np.eye(4) + free).logpdf(Y) for free in (0, 1)]


class Rates(bf.Fractional, bf.GroupStudy):
    parameters = ("rate",)

    def add_variables(self, design):
        rate = design.per_unit(self.rate(design))
        pm.Exponential("time", rate, observed=design.times, dims="unit")

    def rate(self, design):
        return design.parameter("rate")

    def default_fractions(self):
        return [1 / sample.n for sample in self.samples.values()]


def test_a_study_with_models_alone():
    check = bf.crosscheck(Mean(), rng=1)
    assert list(check.results) == ["smc", "bridge"]
    assert_evidence(check.evidence["free"], ExactMean().log_evidences(None)[1])
    for line in ("A normal mean", "y: 4 observations", "Average: 1", "Mean has no exact answer"):
        assert line in str(check.details())
    assert bf.load(check.save("mean.nc", traces=0)) == pickle.loads(pickle.dumps(check)) == check
    with pytest.raises(bf.InputError, match=r"not a bf\.Fractional\. What works here: 'ordinary'"):
        bf.compare(Mean(), fraction=0.5)


def test_a_study_of_groups_gets_partitions_and_unequal_fractions():
    result = bf.compare(Rates(GROUPS), rng=1)
    apart = 2 / 5.5**3 * (5.5 / 3) / 9**2 * (9 / 2)
    together = 24 / 14.5**5 * (5.5 / 3 + 9 / 2) ** 2
    pair = "A != B", "A = B"
    assert_near(result.log_bf(*pair), result.mcse(*pair), math.log(apart / together))


@pytest.mark.parametrize(
    "study", [ExactMean(), Rates(GROUPS), bf.WeibullShapes(GROUPS, priors={"shape": "Gamma(2, 1)"})]
)
def test_sound_studies_pass_the_check(study):
    assert bf.check_study(study) is None


class LacksAConstant(ExactMean):
    def log_evidences(self, fractions):
        return np.add(super().log_evidences(fractions), 2 * np.log(2 * np.pi))


class SeesOtherData(Mean):
    def model(self, name):
        self.samples["y"] = Y if name == "free" else np.log(Y)
        return super().model(name)


class Entangled(Rates):
    def rate(self, design):
        return (rate := design.parameter("rate")) * rate.mean()


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (LacksAConstant(), "exact and SMC disagree"),
        (SeesOtherData(), "did not see the same observed data"),
        (Entangled(GROUPS, priors={"rate": "Gamma(2, 2)"}), "not independent"),
    ],
)
def test_the_check_names_a_fault(study, message):
    with pytest.raises(AssertionError, match=message):
        bf.check_study(study)


def test_a_variable_that_blocks_share_is_refused():
    class Shared(Rates):
        def rate(self, design):
            return design.parameter("rate") * pm.LogNormal("level")

    with pytest.raises(bf.InputError, match="'level' needs dims='block'"):
        bf.compare(Shared(GROUPS))
