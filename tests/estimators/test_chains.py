"""Hidden Markov chains and latent counts, against sums over every path and a filter in NumPy."""

import itertools

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import integrate, special, stats

import bfmodels as bf
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph.batching import Pointwise
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.reductions.combined import Reduced
from tests.helpers import assert_evidence

N = stats.norm
MOVES = np.array([[0.8, 0.2], [0.3, 0.7]])
ONWARDS = np.array([[0.7, 0.3, 0], [0, 0.6, 0.4], [0, 0, 1]])
Y = np.array([-0.5, 0.2, 2.1, 1.7, 0.1, 1.9, 2.4])


@pytest.fixture
def chain():
    extras = pytest.importorskip("pymc_extras")

    def make(moves, shape, first=None, **more):
        size = moves.shape[-1] if isinstance(moves, np.ndarray) else moves.type.shape[-1]
        start = pm.Categorical.dist(np.full(size, 1 / size) if first is None else first)
        return extras.DiscreteMarkovChain("z", P=moves, init_dist=start, shape=shape, **more)

    return make


def by_hand(moves, shape):
    """A chain that starts anywhere, from flat labels and a potential."""
    size = moves.shape[-1] if isinstance(moves, np.ndarray) else moves.type.shape[-1]
    z = pm.Categorical("z", np.full(size, 1 / size), shape=shape)
    pm.Potential("moves", pt.log(size * pt.as_tensor(moves))[z[..., :-1], z[..., 1:]].sum())
    return z


def log_path(moves, path):
    with np.errstate(divide="ignore"):
        return np.log(moves[path[..., :-1], path[..., 1:]]).sum(-1) - np.log(len(moves))


def filtered(moves, logs):
    """The log likelihood for each of the leading axes of `moves`; `logs` have the steps first."""
    chances, total = np.full(moves.shape[:-1], 1 / moves.shape[-1]), 0.0
    for row in logs:
        joint = chances * np.exp(row)
        total = total + np.log(joint.sum(-1))
        chances = np.einsum("...i,...ij->...j", joint / joint.sum(-1, keepdims=True), moves)
    return total


def simulated(moves, steps, seed=0):
    rng, path = np.random.default_rng(seed), [0]
    for _ in range(steps - 1):
        path.append(rng.choice(len(moves), p=moves[path[-1]]))
    return np.array(path), rng.normal(size=steps)


def assert_every_path(model, size, shape, log_joint):
    """The evidence, the probabilities and the draws of a model with no continuous parameter."""
    paths = np.array(list(itertools.product(range(size), repeat=np.prod(shape))))
    logs = np.array([np.sum(log_joint(path.reshape(shape))) for path in paths])
    found, chances = bf.evidence(model, rng=1), special.softmax(logs)
    assert found.reliable
    assert found.log_evidence == pytest.approx(special.logsumexp(logs), abs=1e-6)
    expected = np.einsum("p,pes->es", chances, paths[..., None] == np.arange(size))
    np.testing.assert_allclose(found.probabilities["z"], expected, atol=1e-6)
    drawn = found.trace["posterior"]["z"].values.reshape(-1, paths.shape[1])
    is_alike = [each[:, 1:] == each[:, :-1] for each in (drawn, paths)]
    np.testing.assert_allclose(
        is_alike[0].mean(0), chances @ is_alike[1], atol=2 / len(drawn) ** 0.5
    )


def test_a_chain_that_only_goes_onwards():
    with pm.Model() as model:
        pm.Normal("y", by_hand(ONWARDS, 7), 0.5, observed=Y)
    assert_every_path(model, 3, 7, lambda z: log_path(ONWARDS, z) + N.logpdf(Y, z, 0.5).sum())


def test_two_chains_with_two_kinds_of_data_and_steps_that_are_not_seen():
    y, hits = np.reshape([*Y, 0.0], (2, 4)), np.array([[0, 1], [1, 1]])
    with pm.Model() as model:
        z = by_hand(MOVES, (2, 5))
        pm.Normal("y", 2 * z[:, 1:] - z[:, :-1], observed=y)
        pm.Bernoulli("hits", 0.2 + 0.5 * z[:, ::4], observed=hits)

    def log_joint(z):
        seen = stats.bernoulli.logpmf(hits, 0.2 + 0.5 * z[:, ::4]).sum(1)
        return log_path(MOVES, z) + N.logpdf(y, 2 * z[:, 1:] - z[:, :-1]).sum(1) + seen

    assert_every_path(model, 2, (2, 5), log_joint)


def test_labels_that_recall_two_steps_down_the_columns():
    y = np.c_[Y[:3], Y[4:]]
    with pm.Model() as model:
        z = pm.Bernoulli("z", [0.3, 0.6], shape=(5, 2))
        pm.Normal("y", z[2:] + z[1:-1] * z[:-2], observed=y)

    def log_joint(z):
        prior = stats.bernoulli.logpmf(z, [0.3, 0.6]).sum()
        return prior + N.logpdf(y, z[2:] + z[1:-1] * z[:-2]).sum()

    assert_every_path(model, 2, (5, 2), log_joint)


def test_a_ring_is_no_chain_and_is_enumerated():
    with pm.Model() as model:
        z = pm.Bernoulli("z", 0.5, shape=7)
        pm.Normal("y", z + z[np.roll(np.arange(7), 1)], observed=Y)
    assert_every_path(model, 2, 7, lambda z: N.logpdf(Y, z + np.roll(z, 1)) - np.log(2))


@pytest.mark.parametrize("size", [3, 5])
def test_the_density_and_gradient_of_a_long_chain(size):
    moves = (np.eye(size) + np.roll(np.eye(size), 1, axis=1) / 4) / 1.25
    path, noise = simulated(moves, 301)
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("step") * by_hand(moves, 301), observed=path + noise)
    graph = Reduced(ModelGraph(model)).graph
    density, points = Density(graph, graph.whole()), np.array([[0.3, 1.0]])

    def truth(steps):
        logs = N.logpdf((path + noise)[:, None, None], np.outer(steps, np.arange(size)))
        return filtered(moves, logs) + N.logpdf(steps[0])

    assert density.is_batched and not isinstance(density.gradient, Pointwise)
    np.testing.assert_allclose(density(points), truth(points), rtol=1e-8)
    slopes = (truth(points + 1e-5) - truth(points - 1e-5)) / 2e-5
    np.testing.assert_allclose(density.gradient(points)[0][0], slopes, rtol=1e-6)


def test_the_elements_of_a_chains_data_share_one_fraction():
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu") * by_hand(MOVES, 7), observed=Y)
    with pytest.raises(bf.InputError, match=r"'y' together.*one number"):
        bf.evidence(model, fraction={"y": np.linspace(0.1, 0.5, 7)})


@pytest.mark.extras
@pytest.mark.parametrize("moves", [MOVES, np.full((2, 2), 0.5), ONWARDS], ids=str)
def test_a_short_chain_with_an_unknown_mean(chain, moves):
    y = Y[:5]
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mu") * chain(moves, 5), 1, observed=y)
    paths = np.array(list(itertools.product(range(len(moves)), repeat=5)))
    logs = [stats.multivariate_normal(cov=np.eye(5) + np.outer(z, z)).logpdf(y) for z in paths]
    assert_evidence(bf.evidence(model, rng=1), special.logsumexp(log_path(moves, paths) + logs))


@pytest.mark.extras
def test_a_chain_with_two_lags(chain):
    moves = np.random.default_rng(0).dirichlet([1, 1], (2, 2))
    with pm.Model() as model:
        pm.Normal("y", 2 * chain(moves, 7, [0.9, 0.1], n_lags=2), observed=Y)

    def log_joint(z):
        first = np.log(np.array([0.9, 0.1])[z[:2]]).sum()
        return first + np.log(moves[z[:-2], z[1:-1], z[2:]]).sum() + N.logpdf(Y, 2 * z).sum()

    assert_every_path(model, 2, 7, log_joint)


@pytest.mark.extras
@pytest.mark.slow
def test_long_chains_with_unknown_moves_and_means_match_a_grid(chain):
    y = np.array([2 * z + noise for z, noise in (simulated(MOVES, 200, seed) for seed in range(3))])
    with pm.Model() as model:
        z = chain(pm.Dirichlet("moves", np.ones((2, 2))), y.shape)
        pm.Normal("y", pm.Normal("mu", 0, 2) * z, 1, observed=y)
    axes = [np.linspace(0.55, 0.98, 30), np.linspace(0.35, 0.95, 30), np.linspace(1.4, 2.6, 30)]
    a, b, mu = np.meshgrid(*axes)
    moves = np.stack([a, 1 - a, 1 - b, b], axis=-1).reshape(*a.shape, 2, 2)
    logs = sum(filtered(moves, (N.logpdf(x, mu[..., None] * [0, 1]) for x in row)) for row in y)
    truth = special.logsumexp(logs + N.logpdf(mu, 0, 2)) + sum(np.log(x[1] - x[0]) for x in axes)
    found = bf.evidence(model, rng=1)
    assert_evidence(found, truth)
    assert found.trace["posterior"]["z"].shape[2:] == y.shape


def splits(total, width):
    every = np.array(list(itertools.product(range(total + 1), repeat=width)))
    return every[every.sum(1) == total]


def test_a_latent_split_of_three_trials():
    with pm.Model() as model:
        pm.Normal("y", pm.Multinomial("k", 3, [0.4, 0.6])[0], 1, observed=1.2)
    joint = stats.binom.pmf(np.arange(4), 3, 0.4) * N.pdf(1.2 - np.arange(4))
    found = bf.evidence(model, rng=1)
    assert_evidence(found, np.log(joint.sum()))
    np.testing.assert_allclose(
        found.probabilities["k"], np.stack([joint, joint[::-1]]) / joint.sum()
    )


@pytest.mark.slow
def test_many_rows_of_latent_counts_with_totals_of_their_own():
    totals, a = np.arange(30) % 3 + 2, np.array([1.0, 2.0, 0.5])
    y = np.random.default_rng(0).normal(totals / 2)
    with pm.Model() as model:
        k = pm.DirichletMultinomial("k", totals, a)
        pm.Normal("y", pm.Normal("b") * k[:, 0] + k[:, 1], observed=y)
    rows = [(k := splits(n, 3), stats.dirichlet_multinomial.pmf(k, a, n)) for n in totals]
    b = np.linspace(-3, 4, 400)[:, None]
    each = [N.pdf(x, b * k[:, 0] + k[:, 1]) @ p for x, (k, p) in zip(y, rows, strict=True)]
    found = bf.evidence(model, rng=1)
    assert_evidence(found, np.log(integrate.trapezoid(np.prod(each, 0) * N.pdf(b[:, 0]), b[:, 0])))
    assert (found.trace["posterior"]["k"].values.sum(-1) == totals).all()


def test_a_latent_split_of_an_unknown_total():
    p = [0.2, 0.3, 0.5]
    with pm.Model() as model:
        k = pm.Multinomial("k", pm.DiscreteUniform("n", 1, 6), p)
        pm.Normal("y", k[:2], observed=[1.2, 2.5])
    rows = [(n, splits(n, 3)) for n in range(1, 7)]
    joint = [stats.multinomial.pmf(k, n, p) @ N.pdf(k[:, :2] - [1.2, 2.5]).prod(1) for n, k in rows]
    found = bf.evidence(model, rng=1)
    assert_evidence(found, np.log(np.mean(joint)))
    np.testing.assert_allclose(found.probabilities["n"], joint / np.sum(joint))


@pytest.mark.slow
def test_every_labelling_of_the_states_is_counted():
    """The states lie so far apart that the path is known, but for its 3! labellings."""
    path, noise = simulated(np.eye(3) * 0.55 + 0.15, 60)
    y = 15.0 * (path - 1) + noise
    with pm.Model() as model:
        z = by_hand(pm.Dirichlet("P", np.ones((3, 3))), y.size)
        pm.Normal("y", pm.Normal("mu", 0, 15, shape=3)[z], observed=y)
    counts = np.bincount(3 * path[:-1] + path[1:], minlength=9).reshape(3, 3)
    moves = special.gammaln(counts + 1).sum() - special.gammaln(counts.sum(1) + 3).sum() + np.log(8)
    seen = stats.multivariate_normal(cov=np.eye(60) + 225 * (path[:, None] == path)).logpdf(y)
    found = bf.evidence(model, rng=1)
    assert_evidence(found, np.log(6 / 3) + moves + seen)
    assert found.diagnostics["runs"][0]["modes"] == 1
