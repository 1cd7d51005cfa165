import numpy as np
import pymc as pm
import pytest

import bfmodels as bf
from tests.helpers import digits

PRIORS = {"rate": ["Gamma(alpha=2, beta=100)", pm.LogNormal.dist(-4.5, 1)]}


def simulated(n, rng):
    return bf.ExponentialRates({g: bf.simulate.exponential(n, rate=1, rng=rng) for g in "AB"})


def test_a_grid_of_priors_and_its_plot():
    swept = bf.sweep(bf.example("planes"), priors=PRIORS, method="exact")
    factors = np.exp(swept["log_bf"].sel(hypothesis="plane 1 != plane 2")).values
    assert list(factors) == [digits("0.579325"), digits("0.502999")]
    x, y = bf.plots.robustness(swept).axes[0].lines[0].get_data()
    assert (x[1], 10 ** y[1]) == pytest.approx((1, 0.502999), rel=1e-3)


def test_a_failed_cell_is_recorded_and_the_rest_are_kept():
    with pytest.warns(bf.UnreliableWarning, match="2 cells failed"):
        swept = bf.sweep(simulated, {"n": [0, 5]}, simulations=2, method="exact", rng=1)
    assert "n is 0" in swept["error"].sel(n=0)[0].item()
    assert swept["probability"].sel(n=0).isnull().all()
    assert swept["probability"].sel(n=5).sum("hypothesis").values == pytest.approx([1, 1])
    assert len(bf.plots.robustness(swept).axes[0].lines[0].get_xdata()) == 2
