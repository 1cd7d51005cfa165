"""The printed result: what comes first, its length, and the user's own words."""

import math
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.cli.commands import app
from bfmodels.common.text import chance_from_log
from tests.helpers import exact

APART = {"A": [1.0, 2, 3, 1, 2, 0.5] * 9, "B": [900.0, 1400, 3000, 800, 1100, 600] * 9}


def printed(header, *flags):
    Path("t.csv").write_text(f"{header},failed\n3,1\n5,1\n9,1\n14,1\n20,0\n")
    done = CliRunner().invoke(app, ["laws", "t.csv", "--time", header, *flags])
    assert done.exit_code == 0, done.output
    return done.stdout


@pytest.mark.parametrize("name", ["planes", "freund", "aircraft", "cracks", "modes", "pumps"])
def test_the_answer_comes_first_and_all_fits_a_screen(name):
    result = exact(bf.example(name))
    lines = str(result).splitlines()
    assert result.to_dict()["answer"].startswith(lines[0])
    assert len(lines) <= 26
    assert set(lines[: lines.index("")]) < set(str(result.details()).splitlines())


def test_a_crosscheck_shows_its_methods_side_by_side(check):
    assert re.search(r"exact +SMC +bridge\n +Bayes factor( +0\.579\d){3}", str(check))


def test_no_probability_is_printed_as_one():
    assert [chance_from_log(math.log(p)) for p in (0.9994, 0.9996, 1)] == [
        "0.999",
        "over 0.999",
        "over 0.999",
    ]
    shown = str(exact(bf.ExponentialRates(APART)).details())
    assert re.search(r"A != B +over 0.999\n", shown)
    assert not re.search(r"\binf\b", shown)


@pytest.mark.parametrize(
    ("header", "unit"),
    [
        ("hours", " hours"),
        ("life (h)", " hours"),
        ("survival_days", " days"),
        ("time", ""),
        ("thousand hours", ""),
        ("hours x 1000", ""),
    ],
)
def test_the_unit_comes_from_the_header(header, unit):
    assert re.search(rf"10% fail by [\d.]+{unit} \(95%", printed(header, "--law", "weibull"))


def test_the_unit_and_the_outcome_can_be_named():
    shown = printed("time", "--law", "weibull", "--time-unit", "weeks", "--outcome", "death")
    assert re.search(r"10% die by [\d.]+ weeks", shown)
    assert "4 died, 1 still alive" in shown
    assert "fail" not in shown.replace("flag 'failed'", "")


def test_own_words_change_no_number_and_no_name_and_are_saved():
    study = bf.ExponentialRates({"failure": [1, 2, 4], "fails": [3, 9, 8]})
    plain, worded = exact(study, rng=1), exact(study, rng=1, time_unit="km", outcome="claim")
    assert worded.to_dict()["methods"] == plain.to_dict()["methods"]
    assert "the claim rate of 'fails' is" in str(worded)
    assert "  failure: 3 claims" in str(worded)
    assert str(bf.load(worded.save("a.nc", traces=0))) == str(worded)
    assert bf.plots.survival(worded).axes[0].get_xlabel() == "time (km)"


@pytest.mark.parametrize("given", ["", 3, "x" * 31])
def test_an_outcome_that_is_no_word_is_refused(given):
    with pytest.raises(bf.InputError, match=r"outcome is .* a word or two"):
        exact(bf.example("planes"), outcome=given)


def test_in_a_notebook_names_stay_text():
    result = exact(bf.ExponentialRates({"<b>": [1, 2], "B": [3, 9]}), time_unit="<i>")
    page = result._repr_html_()
    assert "<table>" in page and "&lt;b&gt;" in page
    assert "<b>" not in page and "<i>" not in page


def test_a_doubt_is_said_once_with_advice_that_fits():
    with pytest.warns(bf.UnreliableWarning):
        result = bf.compare(bf.example("cracks"), draws=64, rng=1)
    [doubt] = [each for each in result.doubts if "effective sample size" in each]
    assert "use method='exact'" in doubt
    assert "reparameterise" not in str(result)


def test_a_covariate_named_age_is_not_given_the_unit_of_time():
    sample = bf.Lifetimes([3, 5, 9, 14, 20, 31], event=[1, 1, 1, 1, 1, 0])
    study = bf.LifetimeRegression(sample, {"age": [70, 61, 66, 50, 55, 41]}, laws=["exponential"])
    figure = bf.plots.life_stress(exact(study, time_unit="days", outcome="death"))
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == ("age", "life (days)")
    assert {" died", " still alive"} < {text.get_text() for text in figure.legends[0].texts}
