"""Traces, saved files, plots and pages."""

import base64
import json
import math
import os
import re
from pathlib import Path
from xml.etree import ElementTree

import arviz_stats
import h5py
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bfmodels as bf
from tests.helpers import digits, exact
from validation.known_models import standard, toy

NAMES = ["<b>x</b>", "[red]", "a/b", "$x_$", "1", "Prüfstand 3"]
FIXTURES = Path(__file__).parent / "saved"


@pytest.fixture(scope="module")
def check():
    return bf.crosscheck(bf.example("planes", priors={"rate": "Gamma(alpha=2, beta=100)"}), rng=1)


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


def test_a_saved_result_loads_equal(check):
    loaded = bf.load(check.save("check.nc", traces=1))
    assert loaded == check
    assert (str(loaded), loaded.to_dict()) == (str(check), check.to_dict())
    for method, result in check.results.items():
        ours, theirs = (r.evidence[result.best] for r in (result, loaded.results[method]))
        assert theirs.diagnostics == ours.diagnostics
        assert theirs.trace.equals(ours.trace)
    assert bf.load(loaded.save("again.nc")) == check
    with xr.open_datatree("check.nc", engine="h5netcdf") as tree:
        assert tree["posterior"]["rate"].dims == ("chain", "draw", "block")
        assert float(tree["results/exact"]["probability"][0]) == pytest.approx(1 / 1.579325)


def test_format_1_still_opens():
    loaded = bf.load(FIXTURES / "format-1.nc")
    assert loaded.agrees
    assert loaded.results["exact"].bf("scale <= 2", "scale > 2") == digits("0.327554")
    assert loaded.results["bridge"].evidence["scale > 2"].trace["posterior"]["scale"].min() > 2


def test_format_2_still_opens():
    loaded = bf.load(FIXTURES / "format-2.nc")
    assert loaded.bf("control != 6-MP", "control = 6-MP") == pytest.approx(_leukaemia_factor())
    shown = loaded.to_dict()
    assert (shown["columns"]["unused"], shown["total_times"]["control"]) == (["pair"], 182)
    assert shown["prior_summaries"]["rate"]["median"] == pytest.approx(np.log(2) / 10)


def _leukaemia_factor():
    """Under an Exponential(10) prior: 21 failures in 182 weeks, and 9 in 359."""

    def evidence(failures, time):
        return 10 * math.factorial(failures) / (10 + time) ** (failures + 1)

    return evidence(21, 182) * evidence(9, 359) / evidence(30, 541)


def test_damaged_foreign_and_newer_files():
    result = exact(bf.example("planes"))
    content = result.save("good.nc", traces=0).read_bytes()
    for bad in (b"", content[: len(content) // 2], content.replace(b"fractional", b"fractionaX")):
        Path("bad.nc").write_bytes(bad)
        with pytest.raises(bf.InputError, match="damaged"):
            bf.load("bad.nc")
    xr.Dataset({"a": 1}).to_netcdf("other.nc", engine="h5netcdf")
    with pytest.raises(bf.InputError, match="did not save it"):
        bf.load("other.nc")
    with h5py.File("good.nc", "r+") as file:
        file.attrs["bfmodels_format"] = 99
    with pytest.raises(bf.InputError, match="Upgrade"):
        bf.load("good.nc")


def test_a_failed_write_keeps_the_old_file(monkeypatch):
    def interrupted(_, path, **__):
        Path(path).write_text("half")
        raise KeyboardInterrupt

    Path("kept.nc").write_text("old")
    monkeypatch.setattr(xr.DataTree, "to_netcdf", interrupted)
    with pytest.raises(KeyboardInterrupt):
        exact(bf.example("planes")).save("kept.nc", traces=0)
    assert os.listdir() == ["kept.nc"]
    assert Path("kept.nc").read_text() == "old"


def picture_texts(page):
    pictures = [base64.b64decode(code) for code in re.findall(r'base64,([^"]+)"', page)]
    return ["|".join(ElementTree.fromstring(svg).itertext()) for svg in pictures]


def test_names_stay_text():
    groups = {name: np.array([1.0, 2, 4]) * (1 + i) for i, name in enumerate(NAMES)}
    result = exact(bf.ExponentialRates(groups), rng=1)
    loaded = bf.load(result.save("names.nc", traces=2))
    page = loaded.report("names.html").read_text(encoding="utf-8")
    assert "<b>x" not in page
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert list(json.loads(json.dumps(loaded.to_dict()))["data"]) == NAMES
    assert list(loaded.evidence[loaded.best].trace["constant_data"]["group"]) == NAMES
    heat_map = picture_texts(page)[1]
    for name in NAMES:
        assert f"  {name}: 3 failures" in str(loaded)
        assert f"|{name}|" in heat_map
    assert "\x1b" not in str(exact(bf.ExponentialRates({"\x1b[31m": [1], "B": [2]})))


def test_the_page_is_whole_and_offline(check):
    page = check.report("page.html").read_text(encoding="utf-8")
    assert len(picture_texts(page)) == 11
    assert not re.search(r"https?:|<script", page)
    assert "0.579325" in page
    assert "rng=1)" in page


def test_doubts_stand_at_the_top_of_a_page_on_own_models():
    with pytest.warns(bf.UnreliableWarning):
        result = bf.compare({"free": toy(standard), "fixed": toy(lambda: 0)}, draws=64, rng=1)
    page = result.report("own.html").read_text(encoding="utf-8")
    assert page.index("Not reliable") < page.index("The data ")
    assert "has no free parameter" in page


def test_a_point_mass_is_drawn_as_a_stem_with_its_probability():
    prior = {"rate": "Mixture([0.5, 0.5], [DiracDelta(1), Gamma(2, 1)])"}
    result = bf.compare(bf.ExponentialRates({"A": [0.1, 0.2], "B": [0.3]}, priors=prior), rng=1)
    [axes] = bf.plots.prior_posterior(result, "A = B").axes
    spike, slab = math.exp(-0.6), math.gamma(5) / 1.6**5
    assert [text.xy[0] for text in axes.texts] == [1, 1]
    shown = [float(text.get_text().strip("≈%")) for text in axes.texts]
    assert shown == pytest.approx([100 * spike / (spike + slab), 50], abs=7)


def test_the_survival_plot_shows_the_true_curves(check):
    data, _, equal, apart = bf.plots.survival(check).axes[1].lines
    assert data.get_ydata()[-1] == pytest.approx(3 / 16)
    assert apart.get_ydata() == pytest.approx((1223 / (1223 + apart.get_xdata())) ** 15, abs=0.02)
    assert equal.get_ydata()[-1] < apart.get_ydata()[-1]
