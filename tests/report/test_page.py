import base64
import json
import math
import re
import warnings
from xml.etree import ElementTree

import numpy as np
import pymc as pm
import pytest

import bfmodels as bf
from bfmodels.catalogue.examples import EXAMPLES
from bfmodels.comparison.results import family_of
from bfmodels.estimators.model.model_graph import ModelGraph
from bfmodels.priors.as_pymc import written_out
from bfmodels.report.page.methods import methods_of
from bfmodels.report.plots.canvas import label
from tests.helpers import exact
from tests.saved.write import own_models
from validation.known_models import standard, toy

NAMES = ["<b>x</b>", "[red]", "a/b", "$x_$", "1", "Prüfstand 3"]


def picture_texts(page):
    pictures = [base64.b64decode(code) for code in re.findall(r'base64,([^"]+)"', page)]
    return ["|".join(ElementTree.fromstring(svg).itertext()) for svg in pictures]


def section(page, name):
    return page.partition(f'<section id="{name}">')[2].partition("</section>")[0]


def test_names_stay_text():
    groups = {name: np.array([1.0, 2, 4]) * (1 + i) for i, name in enumerate(NAMES)}
    result = exact(bf.ExponentialRates(groups), rng=1)
    loaded = bf.load(result.save("names.nc", traces=2))
    page = loaded.report("names.html").read_text(encoding="utf-8")
    assert "<b>x" not in page
    assert "&lt;b&gt;x&lt;/b&gt;" in page
    assert list(json.loads(json.dumps(loaded.to_dict()))["data"]) == NAMES
    assert list(loaded.evidence[loaded.best].trace["constant_data"]["group"]) == NAMES
    heat_map = picture_texts(page)[0]
    for name in NAMES:
        assert f"  {name}: 3 failures" in str(loaded.details())
        assert f"|{name}|" in heat_map
    assert "\x1b" not in str(exact(bf.ExponentialRates({"\x1b[31m": [1], "B": [2]})))


def test_the_page_is_whole_and_offline(check):
    page = check.report("page.html").read_text(encoding="utf-8")
    sections = ["answer", "inputs", "estimates", "fit", "robustness", "checks", "methods"]
    assert re.findall(r'<section id="(\w+)"', page) == sections
    assert "<details open" not in page
    assert "eti89" not in page
    assert "B10 life" in page
    assert not re.search(r"https?:|<script", page)
    assert "0.5793<" in page
    assert "rng=1)" in page


def test_doubts_stand_at_the_top_of_a_page_on_own_models():
    with pytest.warns(bf.UnreliableWarning):
        result = bf.compare({"free": toy(standard), "fixed": toy(lambda: 0)}, draws=64, rng=1)
    page = result.report("own.html").read_text(encoding="utf-8")
    assert page.index("Not reliable") < page.index("The data ")
    assert "has no free parameter" in page
    assert "<details open" in page
    assert "these figures are not reliable" in section(page, "methods")


def test_own_models_are_written_out_in_the_parameters_that_pymc_takes():
    with pm.Model() as model:
        rate = pm.Exponential("rate", 0.5, shape=2)
        spread = pm.HalfNormal("spread", pm.Data("width", 3.0))
        mean = pm.Gamma("mean", 2, spread)
        pm.Normal("y", mean + rate, [1, 2], observed=[0.3, 1.2])
    assert written_out(ModelGraph(model)) == [
        "rate ~ Exponential(lam=0.5)",
        "spread ~ HalfNormal(sigma=3)",
        "mean ~ Gamma(alpha=2, scale=f(spread))",
        "y ~ Normal(mu=f(rate, mean), sigma=[1, 2])",
    ]


def test_the_methods_paragraph_answers_the_question_and_cites_what_it_used():
    times = {"A": [1.0, 2, 3], "B": [2.0, 3, 4], "C": [20.0, 30, 40]}
    study = bf.ExponentialRates(times, priors={"rate": "Gamma(alpha=1, beta=1)"})

    def evidence(*blocks):
        pooled = [[t for g in block for t in times[g]] for block in blocks]
        return math.prod(math.factorial(len(x)) / (1 + sum(x)) ** (len(x) + 1) for x in pooled)

    rivals = [("AB", "C"), ("AC", "B"), ("BC", "A"), "ABC"]
    factor = np.mean([evidence(*blocks) for blocks in rivals]) / evidence("ABC")
    text = methods_of(family_of(exact(study)), {}, None)
    [told] = re.findall(r"over all groups being alike was ([\d,.]+),", text["paragraph"])
    assert float(told.replace(",", "")) == pytest.approx(factor, rel=0.005)
    assert {entry.split(",")[0] for entry in text["references"]} == {
        *("Abril-Pla", "Akritas", "Hjort", "Kim", "Lee", "Martin")
    }


def test_the_call_repeats_the_analysis():
    study = {"flat": toy(lambda: pm.Flat("mu")), "fixed": toy(lambda: 0)}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bf.UnreliableWarning)  # of the improper prior
        result = bf.compare(study, allow_improper=True)
        call = methods_of(family_of(result), {}, None)["call"]
        assert "allow_improper=True" in call
        assert eval(call, {"bf": bf, "study": study}).probabilities == result.probabilities


def test_the_methods_paragraph_names_the_estimator_that_ran():
    def paragraph(models, method="bridge"):
        result = bf.compare(models, method=method, rng=1)
        return methods_of(family_of(result), {}, None)["paragraph"]

    models = own_models()
    text = paragraph({name: models[name] for name in ("latent", "fixed")})
    assert "by importance sampling" in text
    assert "bridge" not in text
    small = {"free": toy(standard), "fixed": toy(lambda: 0)}
    assert "by warp bridge sampling" in paragraph(small)
    assert "by sequential Monte Carlo" in paragraph(small, "smc")


def test_the_page_knows_every_study():
    assert all(bf.example(name).report_text.model for name in EXAMPLES)

    class Changed(bf.ExponentialRates):
        title = "Another model"

    assert not Changed.report_text.model


def test_long_names_stay_apart():
    for lines in (1, 2):
        shown = {label("a_very_long_name_with_no_space_" * 2 + end, 16, lines) for end in "12"}
        assert len(shown) == 2
        assert max(len(line) for name in shown for line in name.splitlines()) <= 16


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
