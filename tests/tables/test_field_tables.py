"""Counts, inspections, warranty charts and other tools' codings. A bar ends a row."""

import shlex

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.cli.commands import app
from tests.tables.test_any_layout import likelihood, of_sample, offers
from tests.tables.test_intervals import run, write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # notes on what was assumed
INF = np.inf


def units(*sets):
    """Each set is its lower and upper bound, its count, and perhaps its entry."""
    return likelihood(*np.array([[*each, 0][:4] for each in sets], float).T)


def once(*lots):
    return units(*(x for t, n, bad in lots for x in [(0, t, bad), (t, INF, n - bad)]))


CRACKED = "Inspection time,Number inspected,Number cracked|500,41,0|900,50,3|1300,36,3|1700,69,6"
RETURNS = once((3, 1000, 16), (2, 1200, 10), (1, 900, 2))
NEVADA = "Ship month,Shipped,Feb-23,Mar-23,Apr-23|Jan-23,1000,3,5,8|Feb-23,1200,,4,6|Mar-23,900,,,2"
CHART = units((0, 1, 9), (1, 2, 11), (2, 3, 8), (3, INF, 984), (2, INF, 1190), (1, INF, 898))
MINITAB = "Start,End,Freq|*,800,7|800,1600,12|2100,2100,3|2400,*,34"
SPANS = units((0, 800, 7), (800, 1600, 12), (2100, 2100, 3), (2400, INF, 34))
SIDES = units((5, 5, 1), (0, 3, 1), (20, INF, 1), (8, 9, 1))
FOLLOWED = units((0, 24, 1), (24, 48, 2), (48, 168, 5), (168, INF, 42))
CUMULATIVE = "hours,cumulative failures|24,1|48,3|168,8"
WEIGHTS = "time,death,weight|1,1,12|1,0,40|2,1,20|2,0,55|3,1,24|3,0,60"
DATED = units((153, 153, 1), (306, INF, 1))
AGES = "age_in,age_out,event|60,66,1|63,71,0|70,74,1"
LATE = units((66, 66, 1, 60), (71, INF, 1, 63), (74, 74, 1, 70))

AT_ONCE = [
    (CRACKED, {}, once((500, 41, 0), (900, 50, 3), (1300, 36, 3), (1700, 69, 6))),
    ("Months in service,Quantity shipped,Returns|3,1000,16|2,1200,10|1,900,2", {}, RETURNS),
    ("age,sold,claims|3,1000,16|2,1200,10|1,900,2|Total,3100,28", {}, RETURNS),
    ("hours,tested,failed|5,10,0|9,12,1|20,11,1", {}, once((5, 10, 0), (9, 12, 1), (20, 11, 1))),
    (NEVADA, {}, CHART),
    (NEVADA.replace(",,,", ",0,0,").replace(",,", ",0,"), {}, CHART),
    (NEVADA.replace("Feb-23,Mar-23,Apr-23", "Jan-23,Feb-23,Mar-23"), {}, CHART),
    ("Q,Built,2023Q2,2023Q3,2023Q4|2023Q1,1000,3,5,8|2023Q2,1200,,4,6|2023Q3,900,,,2", {}, CHART),
    ("Lot,Shipped,1,2,3|a,1000,3,5,8|b,1200,4,6,|c,900,2,,", {}, CHART),
    (
        "Made,Sold,2021,2022,2023,Total|2020,1000,3,5,8,16|2021,1200,-,4,6,10|2022,900,-,-,2,2|"
        "Total,3100,3,9,16,28",
        {},
        CHART,
    ),
    (  # a warranty of two months
        "Month,Shipped,2023-02,2023-03,2023-04,2023-05|2023-01,100,1,2,,|2023-02,200,,0,3,",
        {},
        units((0, 1, 1), (1, 2, 5), (2, INF, 294)),
    ),
    ("lot,tested,24 h,48 h,168 h|a,20,0,2,1|b,30,1,0,4", {}, FOLLOWED),
    (MINITAB, {}, SPANS),
    (MINITAB, {"lower": "Start", "upper": "End"}, SPANS),
    ("time,censored|5,none|3,left|20,right", {}, SIDES - units((8, 9, 1))),
    ("time,censored|5,none|20,right", {"censored": "censored"}, units((5, 5, 1), (20, INF, 1))),
    ("time,censored|5,none|3,left", {"failure_value": "none"}, units((5, 5, 1), (0, 3, 1))),
    ("xl,xr,c|5,5,0|-inf,3,-1|20,inf,1|8,9,2", {"censoring": "c"}, SIDES),
    ("xl,xr,c|5,5,0|3,3,-1|20,20,1|8,9,2", {"censoring": "c"}, SIDES),
    ("time,tl|6,-inf|7,5", {"entry": "tl"}, units((6, 6, 1), (7, 7, 1, 5))),
    ("time,event|4,1.00E+00|22,0.00E+00", {}, units((4, 4, 1), (22, INF, 1))),
    ("time,event|0,0|4,1|22,0", {}, units((4, 4, 1), (22, INF, 1))),
    ("install date,end date,failed|05jan2023,07jun2023,1|01mar2023,01jan2024,0", {}, DATED),
    *(
        (f"installed,failure date|2023-01-05,2023-06-07|2023-03-01,{end}", {"until": "2024-01-01"},
            DATED)
        for end in ("9999-12-31", "2999-01-01 00:00:00", "31/12/2099", "99991231")
    ),
    ("start date,end date|44931,45084|44986,2958465", {"until": "2024-01-01"}, DATED),
    (CUMULATIVE, {"cumulative": "cumulative failures", "on_test": 50}, FOLLOWED),
    ("hours,k|24,1|48,2|168,5", {"failures": "k", "on_test": "50", "inspected": "repeatedly"},
        FOLLOWED),
    ("hours|7|9", {"on_test": 10}, units((7, 7, 1), (9, 9, 1), (9, INF, 8))),
    ("hours,failed|7,1|9,0", {"inspected": "once"}, units((0, 7, 1), (9, INF, 1))),
    ("made,sold,back|2023-01-01,50,2|2023-01-21,40,0",
        {"start": "made", "shipped": "sold", "failures": "back", "until": "2023-01-31"},
        once((30, 50, 2), (10, 40, 0))),
]  # fmt: skip


@pytest.mark.parametrize(("table", "keywords", "expected"), AT_ONCE)
def test_read_at_once(table, keywords, expected):
    assert of_sample(bf.read_sample(write(table), **keywords)) == expected


# The flags that were given, the first that are offered, and what those read.
ASKED = [
    (WEIGHTS, "", "--count weight",
        units((1, 1, 12), (2, 2, 20), (3, 3, 24), (1, INF, 40), (2, INF, 55), (3, INF, 60))),
    ("hours,Stk|230,1|334,1|423,4|990,1", "", "--count Stk",
        units((230, 230, 1), (334, 334, 1), (423, 423, 4), (990, 990, 1))),
    ("time,event,wt|5,1,2|9,0,7|12,1,1", "", "--count wt",
        units((5, 5, 2), (9, INF, 7), (12, 12, 1))),
    ("installed,failed on|44931,45084|44986,45100", "", "--start installed --end 'failed on'",
        units((153, 153, 1), (114, 114, 1))),
    ("x,c|5,0|3,-1|20,1", "--time x", "--censoring c", SIDES - units((8, 9, 1))),
    ("time,cens,y2|5,none,0|3,left,NA|20,right,20|8,interval,9", "", "--upper y2", SIDES),
    (AGES, "", "--entry age_in --time age_out", LATE),
    (AGES, "--time age_out", "--entry age_in", LATE),
    (AGES, "--time age_in", "--entry age_in --time age_out", LATE),
    ("time,censored,tl|66,0,60|71,1,63|74,0,70", "", "--entry tl", LATE),
    ("time,failed,seit|66,1,60|71,0,63|74,1,70", "", "--entry seit", LATE),
    ("in,failure time,failed|44931,45084,1|44986,45292,0", "", "--start in --end 'failure time'",
        DATED),
    ("hours,survivors|0,50|24,49|48,47|168,42", "", "--surviving survivors", FOLLOWED),
    ("hours,at risk,deaths|24,50,1|48,49,2|168,47,5", "",
        "--at-risk 'at risk' --failures deaths --inspected repeatedly", FOLLOWED),
    ("interval,at risk,deaths|0-24,50,1|24-48,49,2|48-168,47,5|168+,42,42", "--time interval",
        "--at-risk 'at risk' --failures deaths", FOLLOWED),
    ("lower,upper,deaths,lost|0,24,1,0|24,48,2,0|48,168,5,42", "",
        "--failures deaths --suspensions lost", FOLLOWED),
    ("age,failures,suspensions|24,1,0|48,2,0|168,5,42", "--time age",
        "--failures failures --suspensions suspensions --inspected repeatedly",
        FOLLOWED),
    ("hours,n,failed|100,10,0|200,10,2|300,10,1", "", "--tested n --failures failed",
        once((100, 10, 0), (200, 10, 2), (300, 10, 1))),
    ("a,b,c,d|1000,3,5,8|1200,,4,6|900,,,2", "", "--shipped a", CHART),
    ("a,b,c,d|1000,3,5,8|1200,4,6,|900,2,,", "", "--shipped a", CHART),
]  # fmt: skip


@pytest.mark.parametrize(("table", "given", "flags", "expected"), ASKED)
def test_asked_about_and_every_offer_gives_what_it_says(table, given, flags, expected):
    command = f"laws {write(table)} --law exponential {given}"
    refusal = CliRunner().invoke(app, shlex.split(command))
    lines = [line for line in refusal.output.splitlines() if line.endswith(")")]
    typed = [line[line.rindex("(--") + 1 : -1] for line in lines]
    assert refusal.exit_code == 2
    assert typed[0] == flags
    keywords = {"time": given.split()[1]} if given else {}
    offered = list(offers(refusal.output))
    assert of_sample(bf.read_sample("t.csv", **keywords | offered[0][0])) == expected
    for own, (_, said) in zip(typed, offered, strict=True):
        if said and said[0] and not ("|0," in table and "--ignore" in own):  # no failure at zero
            prior = "--prior 'location=Normal(3, 3)'"
            found = run(f"{command} --law weibull {prior} {own}")["data"]["sample"]
            assert [found["failures"], found["censored"]] == said


@pytest.mark.parametrize(
    ("table", "keywords", "message"),
    [
        (CUMULATIVE, {}, "(?s)--cumulative 'cumulative failures'.*how many units were on test"),
        (CUMULATIVE, {"cumulative": "cumulative failures", "on_test": 7}, "more units fail"),
        ("hours,k|24,3|48,2", {"cumulative": "k", "on_test": 9}, "Row 3.*cannot fall"),
        ("hours,tested,failed|5,10,11|9,12,1", {}, "Row 2.*must add up"),
        ("hours,% failed|24,2|48,6|168,16", {}, "may be the share"),
        ("time,k|0,2|5,3", {"failures": "k", "inspected": "repeatedly"}, "add their ends"),
        ("time,k|0-9,2|10-19,3", {"failures": "k"}, "start where the last ends"),
        (NEVADA, {"time": "Shipped"}, "warranty chart.*Leave out time="),
        (
            NEVADA.replace("900,,", "900,1,"),
            {},
            "before they",
        ),
        (NEVADA.replace("Jan-23,1000", "Nov-22,1000"), {}, "returns are missing"),
        (NEVADA.replace("Apr-23", "Jun-23"), {}, "equal steps"),
        (NEVADA.replace(",5,8", ",5,x"), {}, "Row 2, column 'Apr-23'"),
        ("Lot,Shipped,1,2,3|a,1000,3,5,8|b,1200,4,6,0|c,900,2,0,0", {}, "have not reached"),
        (MINITAB, {"time": "Start"}, "intervals.*Leave out time="),
        ("time,censored|5,none|20,right", {"failure_value": "right"}, "leave out failure_value="),
        (NEVADA.replace("1200", ""), {}, "Row 3, column 'Shipped' is empty"),
        ("time,failed|5,#DIV/0!|6,1|7,0", {}, "'failed'.*looks like a censoring flag"),
        ("hours,Number failed|100,0|250,0", {}, "may count units"),
        ("hours,Units failed|100,yes|250,no", {}, "censoring flag"),
        ("time,tr|5,9|6,9", {}, "right truncation"),
        ("installed,failure date|2023-01-05,9999-12-31", {}, "--until"),
        ("time,e|5,soon|6,1", {"entry": "e"}, "a number is needed here. Correct it"),
        ("time,n|5,2|6,3|7,2.5", {"count": "n"}, "Row 4.*whole number"),
    ],
)
def test_refused(table, keywords, message):
    with pytest.raises(bf.InputError, match=message):
        bf.read_sample(write(table), **keywords)


@pytest.mark.parametrize("names", ["A,B", "old,new", "Oven 1,Oven 2"])
def test_sorted_groups_far_apart_are_not_taken_for_counts(names):
    groups = bf.read_lifetimes(write(f"{names}|3,34|5,66|13,152|22,209|30,250"))
    assert list(groups.values())[1] == bf.Lifetimes([34, 66, 152, 209, 250])


@pytest.mark.parametrize(
    "table", ["p,q|43991,44299|44089,|44040,|43947,", "lot size,p,q|30,24,5|30,48,7|30,168,11"]
)
def test_dates_and_counts_are_not_taken_for_groups(table):
    with pytest.raises(bf.InputError, match="go together row by row"):
        bf.read_lifetimes(write(table))


def test_each_group_has_its_own_running_total():
    table = "plant,hours,so far,n|A,24,1,50|B,48,4,9|A,168,8,50|B,24,4,9|A,48,3,50"
    found = bf.read_lifetimes(write(table), group="plant", cumulative="so far", on_test="n")
    assert of_sample(found["A"]) == FOLLOWED
    assert of_sample(found["B"]) == units((0, 24, 4), (48, INF, 5))


def test_terms_follow_the_lots():
    table = "hours,volts,tested,failed|5,10,3,1|9,20,4,4|0,30,2,0"
    sample, terms = bf.read_regression(write(table), ["volts"])
    pairs = sorted(zip(terms["volts"], sample.event, strict=True))
    assert pairs == [(10, False)] * 2 + [(10, True)] + [(20, True)] * 4


@pytest.mark.parametrize(
    ("command", "table", "sentence"),
    [
        ("laws", "hours,failed|5,1|7,1|9,0", "3 units, one a row, watched from new: 2 failed, 1"),
        ("laws", NEVADA, "3,100 units, from a warranty chart, watched from new: 28 failed (9 by"),
        ("exponential", "A,B|1.5,2.5|4,1", "4 units in 2 groups, a column for each group, watched"),
        (
            "laws --entry age_in --time age_out --prior location=Normal(4,1)",
            AGES,
            "3 units, one a row, all w",
        ),
    ],
)
def test_a_result_says_what_was_read(command, table, sentence):
    line = f"{command} {write(table)}"
    assert run(line)["reading"].startswith(sentence)
    assert f". {sentence}" in CliRunner().invoke(app, [*line.split(), "--method", "exact"]).stdout


def term(*cells, **keywords):
    frame = pd.DataFrame({"hours": [100.5, 220.5, 340.5, 90.5][: len(cells)], "x": cells})
    return bf.read_regression(frame, ["x"], **keywords)[1]["x"].tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["10 V", "20V", "1,200.5 V", "0"], [10, 20, 1200.5, 0]),
        (["5%", "12.5 %", "0"], [5, 12.5, 0]),
        (["−40 °C", "+85°C", "–10 °C"], [-40, 85, -10]),
        (["−40", "+85", "-10"], [-40, 85, -10]),
        (["$5", "$7"], [5, 7]),
        (["1a", "1b", "2a"], ["1a", "1b", "2a"]),
        (["10 mg", "placebo", "None"], ["10 mg", "placebo", "None"]),
        (["20-29", "30-39", "40+"], ["20-29", "30-39", "40+"]),
        (["+", "-", "Na"], ["+", "-", "Na"]),
    ],
)
def test_what_a_covariate_is_read_as(cells, expected):
    assert term(*cells) == expected


@pytest.mark.parametrize("cells", [["10 V", "2 kV"], ["0.5", "12%", "7%"], ["20 °C", "90 °F"]])
def test_a_covariate_in_two_units_is_refused(cells):
    with pytest.raises(bf.InputError, match=r"one unit.*--factor x"):
        term(*cells)
    assert term(*cells, factors=["x"]) == cells


@pytest.mark.parametrize("gap", ["#DIV/0!", "<NA>", r"\N", "N.A.", "--", "missing", "?", ".a", "*"])
def test_a_missing_value_is_no_level(gap):
    with pytest.raises(bf.InputError, match=r"Row 2.*needs a value"):
        term("a", gap, "b")
    with pytest.raises(bf.InputError, match="missing"):
        bf.LifetimeRegression([1, 2, 3, 4], {"x": ["a", gap, "b", "a"]})


def test_levels_that_differ_in_spaces_are_asked_about():
    cells = "Lot A", "LotA", "Lot-B", "Lot  A"
    with pytest.raises(bf.InputError, match=r"(?s)are 2.*--similar-names merge.*are 3"):
        term(*cells)
    assert term(*cells, similar_names="merge") == ["Lot A", "Lot A", "Lot-B", "Lot A"]
    frame = pd.DataFrame({"hours": [1.5, 2, 3, 4], "x": cells})
    study = bf.LifetimeRegression(*bf.read_regression(frame, ["x"], similar_names="keep"))
    assert study.terms[0].levels == ("Lot A", "LotA", "Lot-B")
    assert list(bf.read_lifetimes(frame, group="x", similar_names="merge")) == ["Lot A", "Lot-B"]


def test_a_categorical_of_integers_stays_a_factor():
    frame = pd.DataFrame({"hours": [1.5, 2, 3, 4], "x": pd.Categorical([1, 3, 3, 2], [3, 2, 1])})
    study = bf.LifetimeRegression(*bf.read_regression(frame, ["x"]))
    assert study.terms[0].levels == ("3", "2", "1")
