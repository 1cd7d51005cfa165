"""When a program hands its batches to Numba, and what happens if that goes wrong."""

import cloudpickle
import numpy as np
import pytest
from scipy import stats

from bfmodels.common.threads import is_worker, on_all_cores
from bfmodels.estimators.budget import Budget
from bfmodels.estimators.model.consistency import check_consistency
from bfmodels.estimators.model.density import Density
from bfmodels.estimators.model.graph import compiled
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.estimators.options import Options
from tests.estimators.graph.series import garch

POINTS = np.random.default_rng(0).normal(size=(3, 400)) / 2
MODEL, LOG_LIKELIHOOD = garch(50)
TRUTH = np.array([LOG_LIKELIHOOD(x) + stats.norm.logpdf(x).sum() for x in POINTS.T])


@pytest.fixture
def density(monkeypatch):
    """Compiling is so cheap that some thirty single points repay it."""
    monkeypatch.setattr(compiled, "_LEAST_COMPILING", 2 * 10**7)
    monkeypatch.setattr(compiled, "_COMPILING_AN_OPERATION", 0)
    monkeypatch.setattr(compiled, "_BETWEEN_REVIEWS", 10**6)
    return Density(graph := ModelGraph(MODEL), graph.whole())


@pytest.fixture
def numba(monkeypatch):
    """Stands in for the compiler, with PyMC's own density plus `error`."""

    class Compiler:
        on_workers, sizes, error = [], [], staticmethod(lambda x: 0.0)

        def __init__(self, interpreter, *_):
            self.interpreter = interpreter
            self.on_workers.append(is_worker())

        def __call__(self, points):
            self.sizes.append(points.shape[1])
            return [np.array([self.interpreter(x)[0] + self.error(x) for x in points.T])]

    monkeypatch.setattr(compiled, "Pointwise", Compiler)
    monkeypatch.setattr(compiled, "find_spec", lambda _: True)
    return Compiler


def assert_right_one_by_one(density, count=60):
    found = [density(POINTS[:, [i]])[0] for i in range(count)]
    np.testing.assert_allclose(found, TRUTH[:count], rtol=1e-10)


def test_only_small_batches_repay_compiling_and_only_they_go_to_numba(density, numba):
    for _ in range(60):
        density(POINTS)
    assert_right_one_by_one(density, 5)
    assert not numba.on_workers
    assert_right_one_by_one(density)
    density(POINTS)
    assert numba.on_workers == [False] and numba.sizes[-1] == 1


def test_threads_leave_the_compiling_until_they_are_done(density, numba):
    on_all_cores(lambda _: assert_right_one_by_one(density), range(2))
    assert numba.on_workers == [False] and 1 not in numba.sizes


def test_nothing_is_compiled_near_a_deadline_or_without_numba(density, numba, monkeypatch):
    with Budget(Options(max_seconds=0.05).started()).running():
        assert_right_one_by_one(density)
    monkeypatch.setattr(compiled, "find_spec", lambda _: None)
    assert_right_one_by_one(density)
    assert not numba.on_workers


@pytest.mark.parametrize(
    "error",
    [lambda x: 1 / 0, lambda x: 0.01, lambda x: np.nan if x[0] > 0.6 else 0.0, lambda x: 1e-5],
    ids=["it fails", "it is wrong", "it is NaN in places", "it is slightly wrong"],
)
def test_the_program_answers_where_numba_does_not(density, numba, error):
    numba.error = staticmethod(error)
    assert_right_one_by_one(density)
    assert numba.on_workers


def test_the_final_check_covers_the_compiled_copy(density, numba):
    assert_right_one_by_one(density)
    assert not check_consistency(density, POINTS, None, np.random.default_rng(0))[1]
    numba.error = staticmethod(lambda x: 0.01)
    assert check_consistency(density, POINTS, None, np.random.default_rng(0))[1]


@pytest.mark.slow
def test_numba_itself(density):
    pytest.importorskip("numba")
    gradient, point = density.gradient, POINTS[:, :1]
    [slopes] = gradient(point)
    assert_right_one_by_one(density, 100)
    for _ in range(100):
        np.testing.assert_allclose(gradient(point)[0], slopes, rtol=1e-10)
    assert len(density.by_each_copy(point)) == len(gradient.copies) == 2
    np.testing.assert_allclose(cloudpickle.loads(cloudpickle.dumps(gradient))(point)[0], slopes)
