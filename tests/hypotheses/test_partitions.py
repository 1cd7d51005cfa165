import math

import numpy as np
import pytest

import bfmodels as bf
from tests.helpers import exact
from validation import precise


def fleet(size):
    rng = np.random.default_rng(size)
    return {f"g{i}": rng.exponential(1 + 2 * (i % 3), 3 + i) for i in range(size)}


def brute_force(groups, by_blocks):
    known = {}

    def log_block(block):
        if (key := tuple(block)) not in known:
            totals = [(groups[g].size, groups[g].sum()) for g in block]
            known[key] = float(precise.log_fractional(totals, [1 / r for r, _ in totals]))
        return known[key]

    every = list(precise.partitions(list(groups)))
    counts = np.bincount([len(blocks) for blocks in every])
    weights = np.array(
        [math.exp(sum(map(log_block, b))) / counts[len(b)] ** by_blocks for b in every]
    )
    return every, weights / weights.sum()


@pytest.mark.parametrize("prior", ["uniform", "blocks"])
@pytest.mark.parametrize("size", [4, 9])
def test_probabilities_equal_a_sum_over_every_partition(size, prior):
    result = exact(bf.ExponentialRates(groups := fleet(size)), prior_probabilities=prior)
    every, truth = brute_force(groups, prior == "blocks")
    names = [" != ".join(map(" = ".join, blocks)) for blocks in every]
    assert list(result.probabilities)[:10] == [names[i] for i in np.argsort(-truth)[:10]]
    for i in range(0, len(names), 1 + len(names) // 20):
        assert result.probabilities[names[i]] == pytest.approx(truth[i])
    together = [any({"g0", "g3"} <= set(block) for block in blocks) for blocks in every]
    assert result.pairwise("g3", "g0") == pytest.approx(truth[together].sum())


def test_named_prior_probabilities():
    prior = {"plane 1 = plane 2": 0.2, "plane 2 != plane 1": 0.8}
    found = exact(bf.example("planes"), prior_probabilities=prior).probabilities
    assert found["plane 1 = plane 2"] == pytest.approx(0.2 / (0.2 + 0.8 * 0.333773), rel=1e-5)


def test_shared_blocks_cancel_from_the_error():
    result = bf.compare(bf.ExponentialRates(fleet(3)), rng=1)
    a, b = "g0 = g1 != g2", "g0 != g1 != g2"
    errors = {r["part"]: 0.0 for h in (a, b) for r in result.evidence[h].diagnostics["runs"]}
    for hypothesis in (a, b):
        for run in result.evidence[hypothesis].diagnostics["runs"]:
            errors[run["part"]] += run["mcse"] ** 2
    assert result.mcse(a, b) ** 2 == pytest.approx(errors["g0 = g1"] + errors["g0"] + errors["g1"])
    assert result.mcse(a, a) == 0


def test_names_follow_the_order_of_the_groups():
    study = bf.ExponentialRates({"B": [1, 2], "A": [2, 5], "x = 1": [3, 4]})
    assert len(set(study.hypotheses)) == 5
    assert "B = x = 1 != A" in study.hypotheses
    assert exact(study).log_bf("A != x = 1 = B", "B = x = 1 != A") == 0


def test_limits_are_refused_at_once():
    study = bf.ExponentialRates(fleet(9))
    for call in (lambda: study.hypotheses, lambda: bf.compare(study), lambda: bf.crosscheck(study)):
        with pytest.raises(bf.InputError, match="method='exact'"):
            call()
    with pytest.raises(bf.InputError, match="limit is 15"):
        bf.ExponentialRates(fleet(16))
