"""Chosen hypotheses: reading them, refusing them, and their orders."""

import math
from itertools import permutations

import mpmath as mp
import numpy as np
import pymc as pm
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import bfmodels as bf
from bfmodels.common.order import Order
from tests.helpers import SAMPLERS, assert_evidence, exact

THREE = {"A": [1.0, 2.0, 4.0], "B": [3.0, 9.0], "C": [0.5, 7.0, 8.0, 20.0]}
QUICK = settings(max_examples=15, deadline=None, derandomize=True)
SAMPLES = st.lists(st.floats(0.01, 100), min_size=2, max_size=6, unique_by=lambda t: round(t, 1))


@QUICK
@given(
    st.lists(SAMPLES, min_size=2, max_size=4),
    st.sampled_from(
        [
            (bf.ExponentialRates, None),
            (bf.ExponentialRates, {"rate": "LogNormal(mu=-1, sigma=1)"}),
            (bf.ExponentialRates, {"rate": "Uniform(lower=0.05, upper=0.5)"}),
            (bf.WeibullShapes, None),
            (bf.InverseWeibullShapes, {"shape": "Gamma(alpha=2, beta=1)"}),
        ]
    ),
)
def test_the_orderings_average_to_the_unordered_hypothesis(samples, choice):
    groups, (study, priors) = dict(zip("ABCD", samples, strict=False)), choice
    orders = [" < ".join(names) for names in permutations(groups)]
    result = exact(study(groups, priors=priors, hypotheses=["all differ", *orders]))
    assert np.mean([result.bf(name, "all differ") for name in orders]) == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize(
    "text",
    ["A < B and A < C", "A > B and A > C", "A < B > C < D", "A < B < D and A < C < D", "A < D"],
)
def test_a_partial_order_is_the_average_of_the_orderings_that_obey_it(text):
    def obeys(names):
        chains = [chain.split() for chain in text.split(" and ")]
        links = [chain[i : i + 3] for chain in chains for i in range(0, len(chain) - 2, 2)]
        return all((names.index(a) < names.index(b)) == (sign == "<") for a, sign, b in links)

    orders = [" < ".join(names) for names in permutations("ABCD") if obeys(names)]
    result = exact(bf.ExponentialRates(THREE | {"D": [2.0, 2.5]}, hypotheses=[text, *orders]))
    assert np.mean([result.bf(name, text) for name in orders]) == pytest.approx(1, abs=1e-7)
    weights = np.array([result.bf(name, text) for name in orders]) / len(orders)
    means = [result.estimates(name)["mean"][:4] for name in orders]
    assert list(result.estimates(text)["mean"][:4]) == pytest.approx(weights @ means, rel=1e-6)


def test_a_control_below_twelve_others():
    groups = {f"g{i}": [1.0, 2.0] for i in range(13)}
    text = " and ".join(f"g0 < g{i}" for i in range(1, 13))
    result = exact(bf.ExponentialRates(groups, hypotheses=[text, "all differ"]))
    assert result.bf(text, "all differ") == pytest.approx(1)  # by symmetry


@pytest.mark.parametrize(("size", "ratio"), [(3, 1e9), (2000, 3), (100_000, 1.5)])
def test_a_direction_that_the_data_contradict_keeps_its_tiny_factor(size, ratio):
    groups = {"A": np.ones(size), "B": np.full(2 * size, ratio)}
    study = bf.ExponentialRates(groups, hypotheses=["A != B", "A < B"])
    a, b, x = size, 2 * size, 1 / (1 + 2 * mp.mpf(ratio))
    series = mp.nsum(lambda k: mp.rf(a + b, k) / mp.rf(a + 1, k) * x**k, [0, 400])
    truth = float(a * mp.log(x) + b * mp.log(1 - x) + mp.log(2 * series / a)) - special.betaln(a, b)
    assert exact(study).log_bf("A < B", "A != B") == pytest.approx(truth, abs=1e-6)
    if size == 2000:
        for method in SAMPLERS:
            expected = exact(study).evidence["A < B"].log_evidence
            assert_evidence(bf.compare(study, method=method, rng=1).evidence["A < B"], expected)


def test_an_ordered_model_stands_on_its_own():
    priors = {"rate": "Gamma(alpha=2, beta=3)"}
    study = bf.ExponentialRates(THREE, priors=priors, hypotheses=["all equal", "B = C < A"])
    model = study.model("A > C = B")
    apart = math.log(9 * 24 / 10**5) + math.log(9 * 5040 / 50.5**8)
    chance = special.betainc(8, 5, 50.5 / 60.5)
    assert_evidence(bf.evidence(model, rng=1), apart + math.log(2 * chance))
    assert model.coords["block"] == ("A", "B = C")
    rates = pm.draw(model["rate"], 200, random_seed=1, mode="FAST_COMPILE")
    assert (rates[:, 1] < rates[:, 0]).all()
    reference = bf.ExponentialRates(THREE, hypotheses=["all equal", "B = C < A"]).model("B = C < A")
    expected = math.log(2 / 7**3 * 120 / 47.5**6 * 2 * special.betainc(6, 3, 47.5 / 54.5))
    assert_evidence(bf.evidence(reference, allow_improper=True, rng=1), expected)


def test_prior_draws_are_even_over_the_orderings():
    order, rng = Order.closure(4, [(0, 1), (2, 1), (2, 3)]), np.random.default_rng(1)
    draws = [order.arranged(rng.random(4), rng).argsort() for _ in range(2000)]
    counts = np.unique(draws, axis=0, return_counts=True)[1]
    assert list(counts) == pytest.approx([400] * 5, abs=4 * math.sqrt(2000 * 0.2 * 0.8))


def test_one_intrinsic_correction_cancels_between_two_directions():
    names = ["plane 1 < plane 2", "plane 1 > plane 2", "all equal"]
    result = bf.compare(bf.example("planes", hypotheses=names), kind="median", rng=1)
    runs = [run for name in names[:2] for run in result.evidence[name].diagnostics["runs"]]
    own = [run["mcse"] for run in runs if run["integral"] == "posterior"]
    assert result.mcse(*names[:2]) == pytest.approx(math.hypot(*own))
    assert result.mcse(*names[1:]) > 2 * math.hypot(*own)


@pytest.mark.parametrize(
    ("names", "text"),
    [
        (["<5", ">=5"], "<5 < >=5"),
        (["x = 1", "x = 2"], "x = 2>x = 1"),
        (["salt and pepper", "salt"], "salt and pepper < salt"),
        (["and", "or"], "and < or and or > and"),
        (["A", "A < B"], "'A' < 'A < B'"),
        (["1", "10"], "  10>1 "),
        ([1.5, "[a]+"], "1.5 < [a]+"),
    ],
)
def test_names_that_hold_signs(names, text):
    plain = exact(bf.ExponentialRates({"A": [1, 2], "B": [5]}, hypotheses=["A < B", "A = B"]))
    groups = dict(zip(names, [[1, 2], [5]], strict=True))
    result = exact(bf.ExponentialRates(groups, hypotheses=[text, "all equal"]))
    assert result.bf(text, "all equal") == plain.bf("A < B", "A = B")
    assert text in bf.load(result.save("names.nc", traces=0)).probabilities


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A < B and B < A", "'A', 'B' each lie below another"),
        ("A < B < C < A", "contradiction"),
        ("A = B and B != A", "both equal and unequal"),
        ("A = B = C and C > A", "both equal and unequal"),
        ("A < A", "set against itself"),
        ("A < b", "no group 'b'. Did you mean 'B'"),
        ("A <= B", "Write < or >"),
        ("A < B or A < C", "no 'or'"),
        ("A", "Join the groups' names"),
        ("A < B and", "Cannot read"),
        ("ratio > 1", "needs a prior for 'ratio'"),
        (3, "Cannot read the hypothesis 3"),
        ("all equal", "one or more distinct"),
    ],
)
def test_refused_by_name(text, message):
    with pytest.raises(bf.InputError, match=message) as caught:
        bf.ExponentialRates(THREE, hypotheses=["all equal", text])
    assert repr(text) in str(caught.value)


def test_text_with_two_readings_is_refused():
    with pytest.raises(bf.InputError, match="in quotes"):
        bf.ExponentialRates(THREE | {"A < B": [1]}, hypotheses=["all equal", "A < B < C"])


@pytest.mark.parametrize(
    ("hypotheses", "overlap"),
    [
        (["A < B", "A != B"], True),
        (["A < B", "A < C"], True),
        (["A < B", "B < A", "A = B"], False),
        (["A < B < C", "C < A"], False),
        (["A = B < C", "A < C"], False),
    ],
)
def test_only_hypotheses_that_overlap_get_the_note(hypotheses, overlap):
    notes = exact(bf.ExponentialRates(THREE, hypotheses=hypotheses)).notes
    assert ["overlap" in note for note in notes] == [True] * overlap


def test_pairs_and_blocks_among_chosen_hypotheses():
    names = ["A = B = C", "A = B < C", "A = B > C", "A < B < C"]
    result = exact(bf.ExponentialRates(THREE, hypotheses=names), prior_probabilities="blocks")
    assert list(result.to_dataset()["prior_probability"].sel(hypothesis=names)) == pytest.approx(
        [1 / 3, 1 / 6, 1 / 6, 1 / 3]
    )
    assert result.pairwise("B", "A") == pytest.approx(1 - result.probabilities[names[-1]])
