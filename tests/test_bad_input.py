"""Each fault is named, with its mend, before anything is sampled."""

import numpy as np
import pymc as pm
import pytest

import bfmodels as bf
from bfmodels.estimators import marginal

TWO = {"A": [1.0, 2.0, 4.0], "B": [3.0, 5.0, 9.0]}
SYSTEMS = bf.SequentialSystems([1, 2], 3)
PRIOR = {"scale": "InverseGamma(alpha=3, beta=4)"}
CENSORED = TWO | {"B": bf.Lifetimes([1, 2, 5], [0, 1, 1])}


def rates(prior):
    return bf.ExponentialRates(TWO, priors={"rate": prior})


def regions(name, priors=PRIOR):
    return bf.SequentialScale(SYSTEMS, [name, "scale = 1"], priors=priors)


def index(**changes):
    usual = {"limit": 1, "target": 0.5, "scale": 2, "priors": {"shape": "Gamma(2, 1)"}}
    return bf.PerformanceIndex([1, 2, 3], **usual | changes)


def compare(groups=TWO, study=bf.ExponentialRates, **options):
    return bf.compare(study(groups), **options)


FAULTS = [
    (lambda: bf.Lifetimes([]), "empty"),
    (lambda: bf.LifetimeLaws([1, 0]), r"times\[1\] is 0"),
    (lambda: bf.Lifetimes([-2, 1]), r"times\[0\] is -2"),
    (lambda: bf.Lifetimes([1, np.nan]), r"times\[1\] is nan"),
    (lambda: bf.Lifetimes([1, np.inf]), r"times\[1\] is inf"),
    (lambda: bf.Lifetimes([1, 2], [1]), "event"),
    (lambda: bf.Lifetimes([1, 2], [1, 2]), "event"),
    (lambda: bf.Lifetimes([1, 2], ["no", "yes"]), "event"),
    (lambda: bf.Lifetimes.type2([1, 2, 3], n=2), "3 failures but only n=2"),
    (lambda: bf.Lifetimes.type2([1], n=10**13), "limit"),
    (lambda: bf.Lifetimes.progressive([1, 2], [1]), "removed has 1 entries"),
    (lambda: bf.Lifetimes.progressive([1, 2], [1, -1]), "removed"),
    (lambda: bf.Lifetimes.progressive([1, 2], [1, 0.5]), "removed"),
    (lambda: bf.SequentialSystems([[2, 1]], 3), "increasing order"),
    (lambda: bf.SequentialSystems([[1, 2], [1]], 3), "times"),
    (lambda: bf.SequentialSystems([1, 2], 3, [1]), "load_factors has 1"),
    (lambda: bf.SequentialSystems([1, 2], 3, [1, -1]), r"load_factors\[1\]"),
    (lambda: bf.Pairs([1, 2], [1]), "x has 2 times"),
    (lambda: bf.ExponentialRates({"A": [1]}), "at least two groups"),
    (lambda: bf.ExponentialRates({1: [1], "1": [2]}), "distinct"),
    (lambda: bf.ExponentialRates(TWO | {"C": bf.Lifetimes([1], [0])}), "'C'.*one failure.*proper"),
    (lambda: bf.WeibullShapes(TWO | {"C": [2, 2]}), "'C'.*two distinct"),
    (lambda: bf.FreundRates(TWO), "bf.Pairs"),
    (lambda: bf.ExponentialRates(TWO, priors={"lam": "Gamma(2, 1)"}), "Choose from 'rate'"),
    (lambda: bf.ExponentialRates(TWO).model("A < B"), "Choose from 'A = B', 'A != B'"),
    (lambda: rates("Gama(2, 1)"), "'Gamma'"),
    (lambda: rates("Gamma(alpha=-2, beta=1)"), "Gamma"),
    (lambda: rates("Gamma(shape=2, rate=1)"), "keywords"),
    (lambda: rates("__import__('os').getcwd()"), "prior"),
    (lambda: rates(pm.Flat.dist()), "improper"),
    (lambda: rates(pm.Poisson.dist(2)), "continuous"),
    (lambda: rates(pm.Gamma.dist(2, 1, shape=2)), "no shape"),
    (lambda: rates("Uniform(lower=-2, upper=-1)"), "no mass above zero"),
    (lambda: compare(kind="ordinary"), "improper.*What works here: 'fractional'"),
    (lambda: compare(kind="geometric"), "Choose from 'ordinary'"),
    (lambda: compare(method="laplace"), "Choose from 'exact'"),
    (lambda: compare(method="pymc"), "proper priors"),
    (lambda: compare(fraction=0), "above 0"),
    (lambda: compare(fraction={"A": 0.5}), "each group"),
    (lambda: compare(fraction=0.5, kind="median"), "fraction= is for"),
    (lambda: compare(rng="one"), "rng"),
    (lambda: compare(draws=0), "draws"),
    (lambda: compare(prior_probabilities={"A = B": 1, "A != B": 1}), "sum to 2"),
    (lambda: compare(TWO | {"C": [1]}, kind="median"), "two groups.*'fractional'"),
    (lambda: compare(CENSORED, kind="arithmetic"), "Type II.*'fractional'"),
    (lambda: compare(study=bf.WeibullShapes, kind="expected"), "'arithmetic', 'median'"),
    (lambda: compare(study=bf.InverseWeibullShapes, fraction=1 / 3), "diverges"),
    (lambda: compare(CENSORED, bf.InverseWeibullShapes, method="exact"), "no exact answer"),
    (lambda: regions("scale ~ 2"), "Write it like"),
    (lambda: regions("3 <= scale <= 2"), "empty interval"),
    (lambda: regions("scale < 0"), "empty interval"),
    (lambda: regions("scale > 5", {"scale": "Uniform(lower=1, upper=3)"}), "no mass where"),
    (lambda: regions("scale > 5", None), "no reference prior"),
    (lambda: index(target=1), "target is 1.*below 1"),
    (lambda: index(limit=0), "limit"),
    (lambda: index(scale=None), "exactly one of scale"),
    (lambda: index(priors=None), "no reference prior"),
]


@pytest.mark.parametrize(("call", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_bad_input(call, message, monkeypatch):
    monkeypatch.delattr(marginal, "integrate")
    with pytest.raises(ValueError, match=message) as caught:
        call()
    assert isinstance(caught.value, bf.InputError)
