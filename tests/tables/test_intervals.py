"""Tables with intervals, late entry and covariates."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.cli.commands import app

intervals = bf.Lifetimes.intervals
USUAL = intervals([0, 5, 7, 20], [5, 10, 7, None])


def write(text):
    Path("t.csv").write_text(text.replace("|", "\n") + "\n", encoding="utf-8")
    return "t.csv"


@pytest.mark.parametrize(
    ("table", "keywords", "expected"),
    [
        ("lower,upper|0,5|5,10|7,7|20,", {}, USUAL),
        ("id,Left,Right|1,NA,5|2,5,10|3,7,7|4,20,Inf", {}, USUAL),
        ("a;b|;5,0|5,0;10|7;7|20;-1", {"lower": "a", "upper": "b"}, USUAL),
        ("time,until|0,5|5,10|7,7|20,", {"time": "time", "upper": "until"}, USUAL),
        ("lower,upper,failed|0,5,1|5,10,1|7,7,1|20,20,0", {}, USUAL),
        ("seen,time,state|0,5,F|5,10,F|7,7,F|10,20,S", {"lower": "seen"}, USUAL),
        ("hours|<5|7|20+|≤ 3", {}, intervals([0, 7, 20, 0], [5, 7, None, 3])),
        ("lower,upper,count|0,5,2|5,,3", {}, intervals([0, 5], [5, None], count=[2, 3])),
        ("lower,upper,e|0,5,1|5,,2", {"entry": "e"}, intervals([1, 5], [5, None], entry=[1, 2])),
        ("e,time,failed|0,5,1|9,9,0", {"entry": "e"}, bf.Lifetimes([5, 9], [1, 0], entry=[0, 9])),
        (
            "lower,upper,e,unit|1,2,1,days|5,,2,hours",
            {"entry": "e", "unit": "unit"},
            intervals([24, 5], [48, None], entry=[24, 2]),
        ),
        (
            "from,time,deaths,lost|0,5,2,0|5,10,1,3",
            {"lower": "from", "failures": "deaths", "suspensions": "lost"},
            intervals([0, 5, 10], [5, 10, None], count=[2, 1, 3]),
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:.*turned into|.*in hours")
def test_read(table, keywords, expected):
    assert bf.read_sample(write(table), **keywords) == expected


@pytest.mark.parametrize(
    ("table", "keywords", "message"),
    [
        ("a,b|0,5|9,7", {"lower": "a", "upper": "b"}, "Row 3, column 'b' holds '7'"),
        ("lower,upper|0,5|9,7|1,2", {}, "Row 3, column 'upper' holds '7'"),
        ("lower,upper,id|0,5,1|,,2|1,2,3", {}, "Row 3.*neither bound"),
        ("lower,upper,censored|0,5,1|7,7,0", {}, "Row 2.*only marks intervals"),
        ("e,time|0,5|9,7", {"entry": "e"}, "Row 3.*cannot enter after"),
        ("e,time|0,5|,7", {"entry": "e"}, "Row 3.*needs its entry"),
        ("seen,time|0,5|9,7", {"lower": "seen"}, "Row 3.*cannot start after"),
        ("last inspected,time|0,5|0,7", {}, "--lower 'last inspected'"),
        ("time,removed|<5,1|7,0", {}, "Progressive censoring cannot"),
    ],
)
def test_refused_by_row(table, keywords, message):
    with pytest.raises(bf.InputError, match=message):
        bf.read_sample(write(table), **keywords)


STRESS = (
    "hours,failed,volts,lot,maker,count|90,1,10,1,X,1|70,0,10,2,Y,2|40,1,20,1,Y,1|"
    "31,1,20,2,X,1|9,1,40,1,X,2"
)


def test_terms_follow_the_counted_rows():
    terms = ["log(volts)", "1 / volts", "sqrt(volts)", "arrhenius(volts)", "maker"]
    with pytest.warns(UserWarning, match="degrees Celsius"):
        sample, found = bf.read_regression(write(STRESS), terms, factors=["lot"])
    volts = np.array([10, 10, 10, 20, 20, 40, 40])
    expected = [np.log(volts), 1 / volts, np.sqrt(volts), 11604.518 / (volts + 273.15)]
    assert np.array([found[name] for name in terms[:4]]) == pytest.approx(np.array(expected))
    assert ("".join(found["maker"]), "".join(found["lot"]), sample.n) == ("XYYYXXX", "1221211", 7)


@pytest.mark.parametrize(
    ("old", "new", "term", "message"),
    [
        ("31,1,20", "31,1,", "volts", "Row 5.*needs a value in every row"),
        ("31,1,20", "31,1,2O", "volts", "Row 5.*needs a number"),
        ("31,1,20", "31,1,0", "log(volts)", "Row 5.*not defined"),
        ("2,Y", "2,NA", "maker", "Row 3.*needs a value"),
        ("", "", "__import__('os').getcwd()", "Cannot read the term"),
        ("", "", "log(volt)", "no such column"),
    ],
)
def test_a_bad_term_is_refused(old, new, term, message):
    with pytest.raises(bf.InputError, match=message):
        bf.read_regression(write(STRESS.replace(old, new)), [term])


def run(line):
    done = CliRunner().invoke(app, [*shlex.split(line), "--method", "exact", "--json"])
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def test_the_commands():
    days, counts = (
        [0, 186, 606, 902, 1077, 1209, 1377, 1592, 1932, ""],
        [5, 16, 12, 18, 18, 2, 6, 17, 73],
    )
    write(
        "|".join(
            ["ok,found,count", *(f"{days[i]},{days[i + 1]},{n}" for i, n in enumerate(counts))]
        )
    )
    shown = run("laws t.csv --lower ok --upper found --law weibull --law exponential")
    assert shown["methods"]["exact"]["log_evidence"]["weibull"] == pytest.approx(
        -314.09389, abs=1e-4
    )
    assert "so under that law the hazard rises" in shown["answer"]
    shown = run(f"regression {write(STRESS)} --term 'log(volts)' --law lognormal --at volts=5")
    assert shown["methods"]["exact"]["inclusion"]["log(volts)"]["log_bf"] > 0
    assert shown["life"]["B50"]["median"] > 90 > shown["estimates"]["median_life"]["median"]
    assert "outside the range of the data" in shown["notes"][0]
