"""Assertions that several test files share."""

import inspect
import math
import warnings
from functools import partial

import pymc as pm
import pytest
from pytensor.compile.mode import Mode

import bfmodels as bf

SAMPLERS = ["smc", "bridge"]
STUDIES = {
    each
    for each in map(partial(getattr, bf), bf.__all__)
    if isinstance(each, type) and issubclass(each, bf.Study) and not inspect.isabstract(each)
}


def digits(text):
    """Equal to a printed value, to its digits."""
    mantissa, _, exponent = text.partition("e")
    unit = 10.0 ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
    return pytest.approx(float(text), abs=0.51 * unit, rel=0)


def exact(study, **options):
    return bf.compare(study, method="exact", **options)


def differ_over_equal(result):
    return result.bf(*reversed(two_hypotheses(result)))


def two_hypotheses(result):
    return sorted(result.probabilities, key=lambda name: "!=" in name)


def assert_near(estimate, mcse, truth, most_mcse=0.03, rounding=1e-6):
    assert mcse <= most_mcse
    assert abs(estimate - truth) <= 4 * mcse + rounding


def assert_factor(result, factor, most_mcse=0.03):
    pair = two_hypotheses(result)[::-1]
    assert result.reliable
    assert_near(result.log_bf(*pair), result.mcse(*pair), math.log(factor), most_mcse, 3e-6)


def assert_evidence(found, truth, most_mcse=0.03):
    assert found.reliable
    assert_near(found.log_evidence, found.mcse, truth, most_mcse, 1e-5)


def sample(model, draws=400, **options):
    """NUTS draws from PyMC, with no compiler to wait for."""
    mode = Mode(linker="py", optimizer="fast_compile")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # PyMC's advice on short runs
        return pm.sample(
            draws,
            model=model,
            random_seed=1,
            progressbar=False,
            compute_convergence_checks=False,
            nuts_sampler="pymc",
            compile_kwargs={"mode": mode},
            **{"tune": 300, "chains": 2, "cores": 1} | options,
        )
