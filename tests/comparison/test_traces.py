import warnings

import arviz_plots
import arviz_stats
import numpy as np
import pytest
from scipy import stats

import bfmodels as bf


@pytest.mark.parametrize("method", ["exact", "smc", "bridge"])
def test_the_trace_follows_the_conjugate_posterior(check, method):
    trace = check.results[method].evidence["plane 1 != plane 2"].trace
    assert set(trace.children) == {
        *("posterior", "sample_stats", "observed_data", "constant_data", "log_likelihood"),
        *("log_prior", "prior", "prior_predictive", "posterior_predictive"),
    }
    rate = trace["posterior"]["rate"].sel(block="plane 2")
    assert stats.kstest(rate.values.ravel(), stats.gamma(15, scale=1 / 1223).cdf).statistic < 0.04
    last = trace["log_likelihood"]["time"].isel(unit=-1)  # censored at 134
    assert last.values == pytest.approx(-134 * rate.values)
    log_prior = trace["log_prior"]["rate"].sel(block="plane 2")
    assert log_prior.values == pytest.approx(stats.gamma.logpdf(rate, 2, scale=0.01))
    predicted = trace["posterior_predictive"]["time"].isel(unit=-1)
    assert float((predicted > 134).mean()) == pytest.approx((1223 / 1357) ** 15, abs=0.03)


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_arviz_works_on_the_trace(check):
    trace = check.results["bridge"].evidence["plane 1 = plane 2"].trace
    assert float(arviz_stats.summary(trace, round_to="none")["r_hat"].iloc[0]) < 1.01
    assert 0.3 < arviz_stats.loo(trace).p < 1.2
    assert float(arviz_stats.psense(trace, group="likelihood")["rate"].item()) > 0


def test_arviz_plots_prior_and_posterior_once_the_group_dimension_is_renamed():
    study = bf.example("floods", priors=dict.fromkeys(["shape", "scale"], "Gamma(2, 1)"))
    evidence = bf.compare(study, rng=1).evidence["group 1 != group 2"]
    renamed = evidence.to_datatree("prior", rename={"group": "lot"})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # ArviZ's own use of xarray
        figure = (
            arviz_plots.plot_prior_posterior(renamed, backend="matplotlib").viz["figure"].item()
        )
    assert sum(len(axes.lines) == 2 for axes in figure.axes) == 4
    released = evidence.trace["posterior"]["scale"].sel(group="group 2")
    assert np.array_equal(renamed["posterior"]["scale"].sel(lot="group 2"), released)
    for names in ({"grup": "lot"}, {"group": "block"}, "lot"):
        with pytest.raises(bf.InputError, match="names not yet in use"):
            evidence.to_datatree(rename=names)
