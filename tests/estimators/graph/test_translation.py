"""The batched copy of a graph against PyTensor's own code, on random graphs."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from pytensor.compile.mode import Mode
from pytensor.sparse import structured_dot
from scipy import sparse

import bfmodels as bf
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph.booleans import with_explicit_casts
from bfmodels.estimators.model.graph.delegate import in_double
from bfmodels.estimators.model.graph.expression import columns
from bfmodels.estimators.model.graph.interpreter import Interpreter
from bfmodels.estimators.model.graph.operations import kernels
from bfmodels.estimators.model.graph.program import Program
from bfmodels.estimators.model.graph.translate import translate
from bfmodels.estimators.model.model_graph import ModelGraph
from tests.estimators.traps import midpoint, normal
from tests.helpers import assert_evidence

N, GROUPS = 12, 3
PLAIN = Mode(linker="py", optimizer=None)
UNARY = """abs arccos arcsinh arctan ceil cos cosh erf erfc erfcx exp expm1 floor gammaln isinf
isnan log log1mexp log1p log2 neg psi reciprocal round sigmoid sign sin softplus sqr sqrt tan tanh
tri_gamma trunc""".split()  # noqa: SIM905
BINARY = """add sub mul true_div int_div mod maximum minimum arctan2 eq neq lt le gt ge
second""".split()  # noqa: SIM905
ORDER = np.array([5, 0, 0, 11, 3, 3, 7, 1, 2, 9, 9, 4])
MATRIX = np.random.default_rng(0).normal(size=(N, N))


def _solved(x, y, lower):
    matrix = pt.eye(3) * 4 + pt.tanh(x[:9].astype("float64")).reshape((3, 3))
    return pt.linalg.solve_triangular(matrix, y.reshape((4, 3)), lower=lower, b_ndim=1).ravel()


def _matrix(x, size):
    """Positive definite."""
    wide = pt.tanh(x.astype("float64"))[np.arange(size * 5).reshape(size, 5) ** 2 % 11]
    return wide @ wide.T + pt.eye(size)


def _whitened(x, y, size):
    right = y.astype("float64")[np.arange(size) % N]
    root = pt.linalg.cholesky(_matrix(x, size))
    return pt.linalg.solve_triangular(root, pt.tanh(right), lower=True)[ORDER % size]


# Each takes three vectors of length N, and gives another.
OPERATIONS = {
    **{name: lambda x, y, z, f=name: getattr(pt, f)(x) for name in UNARY},
    **{name: lambda x, y, z, f=name: getattr(pt, f)(x, y) for name in BINARY},
    **{
        t: lambda x, y, z, t=t: pt.switch(abs(x) < 9, x, 0).astype(t)
        for t in ("int8", "int64", "float64")
    },
    "bool": lambda x, y, z: x.astype("bool"),
    "sum of three": lambda x, y, z: pt.add(x, y, z),
    "count": lambda x, y, z: 0 + (x > 0) + (y > 0) + (z > 0),
    "times one": lambda x, y, z: 1 * x + y / 1 - 0,
    "square": lambda x, y, z: (x - y) ** 2,
    "power": lambda x, y, z: abs(x * 1.0) ** pt.tanh(y),
    "log of a product": lambda x, y, z: pt.log(pt.exp(pt.tanh(x)) * 3 / pt.exp(pt.sin(y))),
    "positive": lambda x, y, z: pt.exp(pt.tanh(x)) > 0,
    "logic": lambda x, y, z: ((x > 0) & (y > 0)) | ~(z > 0) ^ (x > y),
    "switch": lambda x, y, z: pt.switch(x > 0.3, y, z),
    "clip": lambda x, y, z: pt.clip(x, y, z),
    "gather": lambda x, y, z: x[ORDER] + y[::-1] * z[2],
    "join": lambda x, y, z: pt.concatenate([x[:5], y[5:]]),
    "stack": lambda x, y, z: pt.stack([x[0], y[1], z[2]])[ORDER % 3],
    "transpose": lambda x, y, z: x.reshape((3, 4)).T.ravel(),
    "repeat": lambda x, y, z: pt.repeat(x[:4], 3),
    "diagonal": lambda x, y, z: pt.diagonal(x[:, None] * y),
    "set": lambda x, y, z: pt.set_subtensor((x * 1.0)[2:6], y[:4] * 1.0),
    "increment": lambda x, y, z: pt.inc_subtensor((x * 1.0)[ORDER[2:5]], y[:3] * 1.0),
    "increment twice": lambda x, y, z: pt.inc_subtensor((x * 1.0)[ORDER], y * 1.0),
    "cumsum": lambda x, y, z: pt.cumsum(1 * x),
    "cumprod": lambda x, y, z: pt.cumprod(pt.tanh(x)),
    "dot": lambda x, y, z: pt.dot(MATRIX, x),
    "product": lambda x, y, z: (pt.tanh(x * 1.0).reshape((4, 3)) @ MATRIX[:3, :3]).ravel(),
    "product of unknowns": lambda x, y, z: _matrix(x, 4).ravel()[:N],
    "small Cholesky": lambda x, y, z: _whitened(x, y, 3),
    "large Cholesky": lambda x, y, z: _whitened(x, y, 26),
    "split": lambda x, y, z: pt.concatenate(pt.split(x, [5, 7], n_splits=2)[::-1]),
    "pick": lambda x, y, z: x[1 * (y > 0) + 3 * (z > 0)],
    "solve below": lambda x, y, z: _solved(x, y, True),
    "solve above": lambda x, y, z: _solved(x, y, False),
    **{
        name: lambda x, y, z, f=name: getattr(pt, f)(x.reshape((4, 3)), axis=0)[ORDER % 3]
        for name in ("sum", "prod", "max", "min", "all", "any")
    },
    "total": lambda x, y, z: y - x.sum(),
    "every": lambda x, y, z: pt.switch((x > -1).all(), y, z),
}


def leaves(rng, offset):
    """Parameters, and data of each type."""
    scalar, groups, vector = pt.dscalar(), pt.dvector(), pt.dvector()
    noise = rng.normal(size=N)
    data = [offset + noise, noise.astype("float32"), rng.integers(-3, 4, N).astype("int8")]
    data += [rng.integers(0, 9, N), noise > 0, np.where(noise > 0.5, np.inf, noise)]
    data += [np.where(noise > 0.5, -np.inf, noise), np.zeros(N), np.ones(N, "int8")]
    wide = pt.broadcast_to(scalar, (N,))
    pool = [wide, wide - offset, groups[ORDER % GROUPS], vector, vector > 0, pt.exp(vector)]
    return {scalar: (), groups: (GROUPS,), vector: (N,)}, pool + list(map(pt.constant, data))


def both_ways(outputs, layout, points):
    starts = np.cumsum([0, 1, GROUPS])
    known = {v: columns(s, shape) for (v, shape), s in zip(layout.items(), starts, strict=True)}
    ours = Program(translate(outputs, known))(points)
    function = pytensor.function(list(layout), in_double(outputs), PLAIN, on_unused_input="ignore")
    interpreter = Interpreter(outputs, layout, {})
    with np.errstate(all="ignore"):
        for i, point in enumerate(points.T):
            theirs = function(point[0], point[1:4], point[4:])
            for one, other in zip(interpreter(point), theirs, strict=True):
                np.testing.assert_allclose(one, other, 1e-13)
            yield [value[..., i] for value in ours], [np.asarray(x, float) for x in theirs]


def points_near(offset, rng):
    points = rng.normal(size=(1 + GROUPS + N, 3))
    points[: 1 + GROUPS] += offset
    return points


def check_graph(steps, offset, seed):
    """Every element of every step must be PyTensor's, given our own values of the step's inputs.

    The graph is translated whole, so that simplifications across steps are made. But PyTensor takes
    each step anew, since a comparison or a difference would blow up an earlier step's last digit.
    """
    rng = np.random.default_rng(seed)
    layout, pool = leaves(rng, offset)
    made, singles, stand_ins = [], [], {}
    for name, *places in steps:
        inputs = [pool[-1 - i % len(pool)] for i in places]
        try:
            result = OPERATIONS[name](*inputs)
        except (TypeError, NotImplementedError):
            continue  # PyTensor has no such operation on these types
        singles.append(OPERATIONS[name](*(stand_ins.get(x, x) for x in inputs)))
        pool.append(result := result.copy())
        made.append(result)
        stand_ins[result] = pt.tensor(dtype=result.dtype.replace("t32", "t64"), shape=(N,))
    made, singles = with_explicit_casts(made), with_explicit_casts(singles)  # as a model's terms
    inputs = [*layout, *stand_ins.values()]
    step_by_step = pytensor.function(inputs, in_double(singles), PLAIN, on_unused_input="ignore")
    points = points_near(offset, rng)
    for point, (ours, _) in zip(points.T, both_ways(made, layout, points), strict=True):
        given = [x.astype(v.dtype) for x, v in zip(ours, stand_ins.values(), strict=True)]
        theirs = step_by_step(point[0], point[1:4], point[4:], *given)
        for one, other in zip(ours, np.array(theirs, dtype=float), strict=True):
            size = np.abs(other[np.isfinite(other)]).max(initial=1)
            np.testing.assert_allclose(one, other, rtol=1e-7, atol=1e-9 * size)


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation_on_each_type(name):
    for first in range(15):
        check_graph([(name, first, 7 * first + 11, 4 * first + 9)], 0, first)


@pytest.mark.slow
@settings(max_examples=300, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.sampled_from(list(OPERATIONS)), *[st.integers(0, 20)] * 3),
        min_size=2,
        max_size=6,
    ),
    st.sampled_from([0, 30, 1.7e9]),
    st.integers(0, 99),
)
@example([("sqr", 10, 0, 0), ("add", 0, 0, 0)], 0, 0)  # the square of a boolean is a boolean
@example([("int64", 11, 0, 0), ("sum of three", 5, 11, 0)], 0, 0)
def test_random_graphs(steps, offset, seed):
    check_graph(steps, offset, seed)


SUMMANDS = {
    "linear": lambda gap, c, x: gap * c,
    "negated": lambda gap, c, x: -gap / c - pt.log(c),
    "square": lambda gap, c, x: (gap / c) ** 2,
    "regression": lambda gap, c, x: (gap - c * x) ** 2,
    "weighted": lambda gap, c, x: x * gap * c,
    "mixed": lambda gap, c, x: pt.softplus(gap) - gap * c,
    "masked": lambda gap, c, x: pt.switch(x > 0, gap**2 * c, -gap),
    "matrix": lambda gap, c, x: gap.reshape((3, 4)) * c.mean(),
}


@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from(list(SUMMANDS)), min_size=1, max_size=2),
    st.sampled_from([0, 1, -4e5, 1.7e9, 1e13]),
    st.sampled_from([1e-12, 1e-9, 1]),
    st.tuples(st.booleans(), st.booleans(), st.booleans()),
    st.integers(0, 99),
)
def test_a_sum_over_data_keeps_its_digits(names, offset, relative, choices, seed):
    """However closely the data crowd around their offset, and whatever scales their gaps."""
    rng, (by_group, scale_by_group, has_gaps) = np.random.default_rng(seed), choices
    layout, _ = leaves(rng, 0)
    (scalar, groups, vector), index = layout, ORDER % GROUPS
    unit, x = max(abs(offset), 1) * relative, rng.normal(size=N)
    centres = offset * (np.array([1, -2, 0.5]) if by_group else np.ones(3))
    y = centres[index] + unit * rng.normal(size=N)
    weights = rng.integers(0, 2, N) * 0.5 if has_gaps else np.ones(N)
    y[weights == 0] = 1e15
    gap = (y - (groups[index] if by_group else scalar)) / pt.exp(vector[0] + np.log(unit))
    c = pt.exp(vector[1:4][index] if scale_by_group else vector[1])
    terms = sum(SUMMANDS[name](gap, c, x).ravel() for name in names) * weights
    points = rng.normal(size=(1 + GROUPS + N, 3))
    points[:4] = np.r_[offset, centres][:, None] + unit * points[:4]
    for [ours, _], [total, each] in both_ways([terms.sum(), terms], layout, points):
        assert ours == pytest.approx(total, abs=1e-8 * (1 + np.abs(each).sum()), rel=0)


def test_a_copy_that_is_wrong_only_far_from_the_start_is_replaced(monkeypatch):
    monkeypatch.setitem(kernels._UNNAMED, "clip", lambda x, low, high: np.where(x > 5, x + 1, x))
    with pm.Model() as model:
        pm.Normal("y", pt.clip(pm.Normal("a", 0, 5), -50, 50), 1, observed=6.0)
    found = bf.evidence(model, draws=4096, rng=1)
    assert_evidence(found, normal(6, 0, 26**0.5))
    assert "PyTensor" in found.notes[0]
    assert not found.diagnostics["runs"][0]["batched"]


def test_an_unexpected_failure_of_the_translation_is_reported(monkeypatch):
    monkeypatch.setitem(kernels._UNNAMED, "clip", lambda x: x)
    with pm.Model() as model:
        pm.Normal("y", pt.clip(pm.Normal("a", 0, 5), -50, 50), 1, observed=6.0)
    graph = ModelGraph(model)
    with pytest.warns(UserWarning, match="could not be batched .TypeError"):
        density = Density(graph, graph.whole())
    assert "could not be batched" in density.notes[0]
    assert density(np.ones((1, 1))) == pytest.approx(normal(1, 0, 5) + normal(6, 1))


@pytest.mark.slow
def test_a_sparse_matrix_is_left_to_pytensor():
    near, x = np.eye(3, k=1) + np.eye(3, k=-1), np.array([0.3, -1.0, 2.0])
    with pm.Model() as model:
        mean = structured_dot(sparse.csr_matrix(near), pm.Normal("x", shape=3)[:, None])
        pm.Normal("y", mean, 1, observed=np.zeros((3, 1)))
    graph = ModelGraph(model)
    density = Density(graph, graph.whole())
    assert not density.is_batched
    assert density(x[:, None]) == pytest.approx(normal(x).sum() + normal(near @ x).sum())


def test_an_ambiguous_sum_of_booleans_is_doubted_and_a_logical_one_is_not():
    def model(use):
        with pm.Model() as built:
            a = pm.Normal("a")
            pm.Normal("y", use((a > 0) + (a > 1)), 1, observed=1.0)
        return built

    with pytest.warns(bf.UnreliableWarning, match="adds booleans"):
        bf.evidence(model(lambda either: either), rng=1)
    found = bf.evidence(model(lambda either: pt.switch(either, 1.0, 0.0)), rng=1)
    assert_evidence(found, midpoint(lambda a: normal(a) + normal(1, a > 0), -8, 8))
