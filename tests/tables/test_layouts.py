"""The layouts that users bring are read rightly: at once, or with the flags that a refusal names.

In these tables a slash ends a row. A reading is each group's failures, survivors and total time.
"""

import datetime as dt
import gzip
import json
import shlex
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.cli.commands import app
from bfmodels.tables.cells import assembly

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # notes on what was assumed
GROUPS = "exponential --prior rate=Gamma(1,1)"
SAMPLE = "performance --limit 1 --target 0.5 --scale 5 --prior shape=Gamma(2,3)"
SYSTEMS = "sequential --n 5 --hypothesis scale<=2 --hypothesis scale>2 --prior scale=Gamma(3,4)"
PAIRS = "freund --prior rate=Gamma(1,1) --prior rate_after=Gamma(1,1)"
USUAL = {"A": (1, 1, 400), "B": (2, 0, 130)}
COMPLETE = {"A": (2, 0, 400), "B": (2, 0, 130)}
RUNOUTS = {"A": (1, 2, 2100), "B": (2, 0, 130)}
THREE = {"sample": (3, 0, 450)}


def usual(header, failed, survived):
    return f"time,group,{header}/100,A,{failed}/300,A,{survived}/50,B,{failed}/80,B,{failed}"


def runouts(header, failed, survived):
    rows = [f"100,A,{failed}", *[f"1000,A,{survived}"] * 2, f"50,B,{failed}", f"80,B,{failed}"]
    return "/".join([f"cycles,group,{header}", *rows])


def beside(header, *cells, table=None):
    rows = (table or usual("failed", 1, 0)).split("/")
    return "/".join(f"{row},{cell}" for row, cell in zip(rows, (header, *cells), strict=True))


def plain(header, *cells):
    return beside(header, *cells, table="time,group/100,A/300,A/50,B/80,B")


def write(table):
    Path("t.csv").write_text(table.replace("/", "\n").replace("÷", "/") + "\n", encoding="utf-8")
    return "t.csv"


def run(command, path, flags=""):
    words = [*shlex.split(command), path, *shlex.split(flags), "--method", "exact", "--json"]
    return CliRunner().invoke(app, words)


def answer(command, path, flags=""):
    done = run(command, path, flags)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def assert_reads(found, expected):
    counts = {name: (own["failures"], own["censored"]) for name, own in found["data"].items()}
    assert counts == {name: own[:2] for name, own in expected.items()}
    assert found["total_times"] == pytest.approx({name: own[2] for name, own in expected.items()})


AGES = "futime,age (years),group,event/100,61,A,1/300,55,A,0/50,70,B,1/80,66,B,1"
AT_ONCE = [
    (GROUPS, AGES, USUAL),
    (SAMPLE, "Time in hours/1 200/3 300/950", {"sample": (3, 0, 5450)}),
    (SAMPLE, "Time (h)/1 200/3 300", {"sample": (2, 0, 4500)}),
    (SAMPLE, "time count/1 200/3 300", {"sample": (500, 0, 1100)}),
    (SAMPLE, "Time to failure (hours)/100/300/50", THREE),
    (SAMPLE, "Time to failure/100,5/299,5/50", THREE),
    (GROUPS, "Survival time in days,Treatment group,Event observed" + usual("", 1, 0)[11:], USUAL),
    (GROUPS, "Time to failure (hours)\tSupplier name/100\tA/300\tA/50\tB/80\tB", COMPLETE),
    (GROUPS, '"time" "group" "failed"/"1" 100 "A" 1/"2" 300 "A" 0/"7" 50 "B" 1/"9" 80 "B" 1',
        USUAL),
    (GROUPS, "time\tgroup/1\t100\tA/2\t300\tA/3\t50\tB/4\t80\tB", COMPLETE),
    (GROUPS, usual("failed", "1.00", "0.00"), USUAL),
    (GROUPS, usual("OS_STATUS", "1:DECEASED", "0:LIVING").replace("time", "OS_MONTHS"), USUAL),
    *((GROUPS, usual("category", "F", word), USUAL) for word in ("SUSP", "RIGHT CENS", "unfailed")),
    *((GROUPS, usual("category", "FAILED", w), USUAL) for w in ("NO FAILURE", "not failed")),
    (
        GROUPS,
        "time,category,quantity,group/100,F,1,A/1000,SUSP,20,A/50,F,2,B",
        {"A": (1, 20, 20100), "B": (2, 0, 100)},
    ),
    *((GROUPS, f"time,group/100,A/{x},A/50,B/80,B", USUAL) for x in (">300", "> 300", "≥300")),
    (SAMPLE, "time,units removed/3,2/7,0/8,5", {"sample": (3, 7, 64)}),
    (SAMPLE, "time,R_i/3,2/7,0/8,5", {"sample": (3, 7, 64)}),
    (SAMPLE, "cycles,R/100,0.1/300,0.1/50,-1", THREE),
    (SAMPLE, "failures,right censored/10,50/30,50/42,", {"sample": (3, 2, 182)}),
    (GROUPS, "failure time,suspension time,group/100,,A/,300,A/50,,B/80,,B", USUAL),
    (SAMPLE, "duration/1:30:00/0:45:00/30:00:00+", {"sample": (2, 1, 32.25)}),
    (GROUPS, "start date,end date,group/2020-01-01,2020-03-01,A/2021-01-01,2021-03-01,B",
        {"A": (1, 0, 60), "B": (1, 0, 59)}),
    (GROUPS, "installed,removed,failed,group/25÷12÷2019,04÷01÷2020,0,A/1 Jan 2021,2 Mar 2021,1,B",
        {"A": (0, 1, 10), "B": (1, 0, 60)}),
    (SAMPLE, "start date,end date/20200101,20200301/20210101,20210301", {"sample": (2, 0, 119)}),
    (SAMPLE, "start date,end date/43831,43891/44197,44256", {"sample": (2, 0, 119)}),
    (SYSTEMS, "machine,time/M1,3/M1,7/M2,8/M2,9", {"sample": (4, 6, 75)}),
    (SYSTEMS, "id,time/1,3/1,7/2,8/2,9", {"sample": (4, 6, 75)}),
    (SYSTEMS, "id,time/1,3/2,7/3,8/4,9", {"sample": (4, 1, 36)}),
    (PAIRS, "group,x,y,qty/A,1,2,3/B,1,>4,1", {"A": (6, 0, 9), "B": (1, 1, 5)}),
    # Harmless columns.
    (GROUPS, beside("failure mode", "wear", "", "crack", "wear"), USUAL),
    (GROUPS, beside("censored", 0, 1, 0, 0), USUAL),
    (GROUPS, beside("smoker", 0, 1, 1, 0), USUAL),
    (GROUPS, beside("Result", "Pass", "Pass", "Fail", "Pass"), USUAL),
    (GROUPS, beside("age at entry", 31, 45, 29, 60), USUAL),
    (GROUPS, plain("failure mode", "wear", "fatigue", "crack", "wear"), COMPLETE),
    (GROUPS, plain("sex", 1, 2, 2, 1), COMPLETE),
    (GROUPS, plain("sex", "F", "M", "F", "F"), COMPLETE),
    (GROUPS, plain("site", "S", "S", "S", "S"), COMPLETE),
    (GROUPS, plain("State", "TX", "CA", "TX", "TX"), COMPLETE),
    (GROUPS, plain("marital status", "single", "married", "single", "single"), COMPLETE),
    (GROUPS, plain("Frequency (Hz)", 10, 10, 20, 20), COMPLETE),
    (GROUPS, plain("Unit no.", 17, 4, 9, 23), COMPLETE),
    (GROUPS, plain("weight", 17, 4, 9, 23), COMPLETE),
    (GROUPS, plain("unit", "hours", "h", "Hours", "hrs"), COMPLETE),
    (GROUPS, plain("operator", "Ann", "Ann", "Bo", "Max"), COMPLETE),
    (GROUPS, plain("finish", "good", "average", "poor", "Average"), COMPLETE),
    (GROUPS, plain("notes", "", "", "", "total loss"), COMPLETE),
    (GROUPS, plain("notes", "", "suspension arm bent", "", ""), COMPLETE),
    (GROUPS, plain("start temp", 20, 21, 25, 19), COMPLETE),
    (GROUPS, "time,supplier/100,Total/300,Total/50,Shell/80,Shell",
        {"Total": (2, 0, 400), "Shell": (2, 0, 130)}),
]  # fmt: skip


@pytest.mark.parametrize(("command", "table", "expected"), AT_ONCE, ids=[x[1] for x in AT_ONCE])
def test_read_at_once(command, table, expected):
    assert_reads(answer(command, write(table)), expected)


DATES = (
    "install date,failure date,group/2020-01-01,2021-03-01,A/2020-02-01,,A/2020-01-01,2020-06-01,B"
)
ENTRY = "/10,100,A,1/50,200,A,0/20,60,B,1/0,90,B,1"
RENEWED = {"A": (1, 1, 240), "B": (2, 0, 130)}
# The command, the table, the flags that its refusal must name, and the reading under them.
WITH_FLAGS = [
    (GROUPS, runouts("Result", "Fail", "Pass"), "--event Result --failure-value Fail", RUNOUTS),
    (GROUPS, runouts("Runout", "", "yes"), "--censored Runout", RUNOUTS),
    (GROUPS, runouts("Notes", "", "Suspended at end of test"), "--censored Notes", RUNOUTS),
    (GROUPS, runouts("Notes", "root crack", "did not fail"), "--censored Notes", RUNOUTS),
    (GROUPS, runouts("fustat", 2, 1), "--event fustat --failure-value 2", RUNOUTS),
    (GROUPS, runouts("mode of failure", "wear", "-"), "--event 'mode of failure'", RUNOUTS),
    (GROUPS, runouts("remark", "Failed", ""), "--event remark", RUNOUTS),
    *((GROUPS, usual("kind", "F", w), "--event kind --failure-value F", USUAL)
        for w in ("R", "RC", "UF", "NF")),
    (GROUPS, usual("status", "scrapped", "in use"), "--event status --failure-value scrapped",
        USUAL),
    (GROUPS, '"","time","status","group"/"1",100,2,A/"2",300,1,A/"3",50,2,B/"4",80,2,B',
        "--event status --failure-value 2", USUAL),
    (GROUPS, plain("failure date", "2021-03-01", "", "2020-06-01", "2020-07-01"),
        "--event 'failure date'", USUAL),
    (f"{GROUPS} --time left", "left,right,group/10,10,A/30,-1,A/5,5,B/18,18,B", "--upper right",
        {"A": (1, 1, 40), "B": (2, 0, 23)}),
    (GROUPS, "hours,condition,site/100,F,X/300,S,X/200,F,Y/300,S,Y", "--group site",
        {"X": (1, 1, 400), "Y": (1, 1, 500)}),
    (GROUPS, "time,group,failed,Number of units/100,A,1,2/300,A,0,40/50,B,1,3/80,B,0,5",
        "--count 'Number of units'", {"A": (2, 40, 12200), "B": (3, 5, 550)}),
    (GROUPS, plain("# of items", 2, 1, 1, 1), "--count '# of items'",
        COMPLETE | {"A": (3, 0, 500)}),
    (GROUPS, "time,group,deaths,censored/10,A,1,0/20,A,3,1/10,B,2,0/20,B,4,1",
        "--failures deaths --suspensions censored", {"A": (4, 1, 90), "B": (6, 1, 120)}),
    (GROUPS, plain("withdrawn", 0, 2, 0, 0), "--suspensions withdrawn",
        COMPLETE | {"A": (2, 2, 1000)}),
    (SAMPLE, "failures,suspensions/10,50/30,50", "--failures failures --suspensions suspensions",
        {"sample": (2, 2, 140)}),
    (GROUPS, "entry_time,time,group,failed" + ENTRY, "--start entry_time --end time", RENEWED),
    (GROUPS, "tstart,time,group,failed" + ENTRY, "--entry tstart",
        {"A": (1, 1, 240), "B": (2, 0, 130)}),
    (GROUPS, "Number in State,Last Inspected,State F or S,State End Time,group/2,0,F,100,A/"
        "3,100,F,200,A/5,300,S,300,A/1,0,F,100,B/3,200,F,300,B", "--lower 'Last Inspected'",
        {"A": (5, 5, 1800), "B": (4, 0, 600)}),
    (f"{GROUPS} --time 'End Time'", "Start Time,End Time,group,failed" + ENTRY,
        "--start 'Start Time' --end 'End Time'", RENEWED),
    (GROUPS, "time,unit,group,failed/100,hours,A,1/30,days,A,0/50,hours,B,1/8,days,B,1",
        "--unit unit", {"A": (1, 1, 820), "B": (2, 0, 242)}),
    (GROUPS, plain("cycles", 1, 3, 5, 8), "--time time", COMPLETE),
    (GROUPS, "age,fu,group/61,100,A/55,300,A/70,50,B/66,80,B", "--time fu", COMPLETE),
    (GROUPS, "group,time/A,100/,300/B,50/,80", "--fill-down", COMPLETE),
    (SAMPLE, "hours/100/300/50/450", "--summary-rows skip", THREE),
    (GROUPS, "group,time/A,100/A,300/B,50/B,80/Total,999", "--summary-rows skip", COMPLETE),
    (GROUPS, "start,end,group/01÷02÷2020,01÷03÷2020,A/01÷02÷2020,03÷02÷2020,B", "--date-order dmy",
        {"A": (1, 0, 29), "B": (1, 0, 2)}),
    (GROUPS, beside("last seen", "", "2020-02-11", "", table=DATES), "--until 'last seen'",
        {"A": (1, 1, 435), "B": (1, 0, 152)}),
    (SYSTEMS, "bench,time/M1,3/M1,7/M2,8/M2,9", "--system bench", {"sample": (4, 6, 75)}),
    (SYSTEMS, "time,unit/3,h/1,days", "--unit unit", {"sample": (2, 3, 99)}),
    (PAIRS, "group,x,y,x status,y status/A,1,2,2,2/B,1,4,2,1",
        "--x-event 'x status' --failure-value 2",
        {"A": (2, 0, 3), "B": (1, 1, 5)}),
    (f"{PAIRS} --x left --y right", "group,left,right,right status/A,1,2,1/B,1,4,0",
        "--y-event 'right status'", {"A": (2, 0, 3), "B": (1, 1, 5)}),
    (GROUPS, usual("disposition", "scrapped", "in service"),
        "--event disposition --failure-value scrapped", USUAL),
    (GROUPS, plain("Qty Failed", 2, 1, 1, 1), "--failures 'Qty Failed'",
        COMPLETE | {"A": (3, 0, 500)}),
    (GROUPS, plain("Failure mode", "wear", "S", "crack", "wear"),
        "--event 'Failure mode' --failure-value wear --failure-value crack", USUAL),
    (GROUPS, usual("failed", "", ""), "--event failed", {"A": (0, 2, 400), "B": (0, 2, 130)}),
    (PAIRS, "group,x,y,no. of systems/A,1,2,3/B,1,4,1", "--count 'no. of systems'",
        {"A": (6, 0, 9), "B": (2, 0, 5)}),
]  # fmt: skip


@pytest.mark.parametrize(
    ("command", "table", "flags", "expected"), WITH_FLAGS, ids=[x[1] for x in WITH_FLAGS]
)
def test_refused_with_the_flags_that_work(command, table, flags, expected):
    refusal = run(command, write(table))
    assert refusal.exit_code == 2
    assert f"({flags})" in refusal.output
    assert_reads(answer(command, "t.csv", flags), expected)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("lower,upper/1,2/3,5/4,", "group column"),
        ("A (hours),B (days)/1,2/3,5", "mix days and hours"),
        (beside("status", 1, 1, 0, 1), "'status'.*another censoring flag"),
        (beside("notes", "suspended", "", "", ""), "'notes'.*another censoring flag"),
    ],
)
def test_refused_by_name(table, cause):
    with pytest.raises(bf.InputError, match=cause):
        bf.read_lifetimes(write(table))


def test_survivors_with_dates_need_the_day_they_were_last_seen():
    assert "--until" in run(GROUPS, write(DATES)).output
    found = answer(GROUPS, "t.csv", "--until 2021-02-01")
    assert_reads(found, {"A": (1, 1, 425 + 366), "B": (1, 0, 152)})
    frame = pd.read_csv("t.csv", parse_dates=["install date", "failure date"])
    groups = bf.read_lifetimes(frame, until=dt.date(2021, 2, 1))
    assert groups["A"] == bf.Lifetimes([425, 366], [1, 0])


@pytest.mark.parametrize(
    ("command", "table", "expected", "said"),
    [
        (SAMPLE, "specimen,hours/1,100/2,300/3,50/Total,450", THREE, "row 5 ('Total')"),
        (SAMPLE, "specimen,hours/a,100/b,300/c,50/Mean,150/SD,132.3", THREE, "row 6 ('SD')"),
        (GROUPS, "group,time/A,100/A,300/B,50/B,80/Total,530", COMPLETE, "row 6 ('Total')"),
        (GROUPS, "time,group/100,A/300,A/400,A total/50,B/80,B/130,B total", COMPLETE, "row 4"),
        (GROUPS, "id,group,time/x,A,100/y,A,300/z,B,50/w,B,80/Median,,90", COMPLETE, "row 6"),
    ],
)
def test_a_summary_row_is_named_and_left_out(command, table, expected, said):
    assert_reads(found := answer(command, write(table)), expected)
    assert said in found["notes"][0]


@pytest.mark.parametrize("names", ["1 1.0", "1 01", "A Ａ", "Ltd Ltd.", "a A"])
def test_names_that_nearly_agree_get_a_note(names):
    [note] = answer(GROUPS, write("time,group/1,{}/2,{}".format(*names.split())))["notes"]
    assert "differ only" in note


@pytest.mark.parametrize("name", ["NA", "N÷A", "-", ".", "null", "None"])
def test_a_missing_marker_as_a_group_gets_a_note(name):
    assert "not as a missing value" in answer(GROUPS, write(f"time,group/1,A/2,{name}"))["notes"][0]


def workbook(rows, merged=()):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    book.save("t.xlsx")
    return "t.xlsx"


def test_merged_cells():
    rows = [["group", "time"], ["A", 100], [None, 300], ["B", 50], [None, 80]]
    assert_reads(answer(GROUPS, workbook(rows, ["A2:A3", "A4:A5"])), COMPLETE)


@pytest.mark.parametrize("function", ["SUM", "AVERAGE", "STDEV.S"])
def test_a_formula_over_the_column(function):
    rows = [["A", "B"], [100, 50], [300, 80], [f"={function}(A2:A3)", f"={function}(B$2:B$3)"]]
    assert_reads(found := answer(GROUPS, workbook(rows)), COMPLETE)
    assert "row 4 (a formula" in found["notes"][0]


def test_durations_are_read_in_hours():
    times = [dt.timedelta(days=1, minutes=365), dt.timedelta(hours=3), dt.time(5, 30)]
    found = answer(GROUPS, workbook([["time", "group"], *zip(times, "AAB", strict=True)]))
    assert_reads(found, {"A": (2, 0, 33 + 1 / 12), "B": (1, 0, 5.5)})
    assert "in hours" in found["notes"][0]
    frame = pd.DataFrame({"time": pd.to_timedelta([1.5, 30], unit="h")})
    assert bf.read_sample(frame) == bf.Lifetimes([1.5, 30])


def test_gzip_within_the_size_limit(monkeypatch):
    content = gzip.compress(Path(write(usual("failed", 1, 0) + "/" * 5000)).read_bytes())
    Path("t.csv.gz").write_bytes(content)
    assert_reads(answer(GROUPS, "t.csv.gz"), USUAL)
    Path("cut.gz").write_bytes(content[:-9])
    assert "damaged" in run(GROUPS, "cut.gz").output
    monkeypatch.setattr(assembly, "MOST_BYTES", 1000)
    assert "limit" in run(GROUPS, "t.csv.gz").output


def test_every_result_lists_the_columns_and_the_total_times():
    frame = pd.read_csv(write(AGES)).assign(**{"<b>note</b>": "x"})
    result = bf.compare(bf.ExponentialRates(bf.read_lifetimes(frame)), draws=2048, rng=1)
    roles = {"time": ["futime"], "flag": ["event"], "group": ["group"], "count": []}
    assert result.to_dict()["columns"] == roles | {"unused": ["age (years)", "<b>note</b>"]}
    assert "A: 1 failure, 1 censored, total time 400" in str(result)
    assert "time 'futime'; flag 'event'; group 'group'; count none; unused 'age" in str(result)
    assert str(bf.load(result.save("saved.nc", traces=0))) == str(result)
    page = result.report("page.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("futime", '"Total time">400<', "&lt;b&gt;note"))
