"""Each way of saving a table gives what the clean file gives, or an error that says where."""

from importlib.resources import files
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bfmodels as bf
from bfmodels.tables.cells import assembly
from tests.helpers import digits, exact

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # notes on what was assumed
GEHAN = pd.read_csv(files("bfmodels.data") / "files" / "gehan_leukemia.csv").drop(columns="pair")


def text(frame=GEHAN, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def flags(failed, censored, header="event"):
    frame = GEHAN.assign(event=GEHAN.event.map({1: failed, 0: censored}))
    return text(frame.rename(columns={"event": header}))


def marked(mark):
    times = GEHAN.time.astype(str) + GEHAN.event.map({1: "", 0: mark})
    return GEHAN.assign(time=times).drop(columns="event")


def wide():
    return pd.DataFrame({n: rows.time.tolist() for n, rows in marked("+").groupby("treat")})


def times_as(write):
    return GEHAN.assign(time=GEHAN.time.map(write))


FORMS = {
    "csv": text(),
    "tsv": text(sep="\t"),
    "crlf": text().replace("\n", "\r\n"),
    "mark": text().encode("utf-8-sig"),
    "utf-16": text(sep="\t").encode("utf-16"),
    "utf-16, no mark": text().encode("utf-16-be"),
    "code page": text(GEHAN.assign(note="Prüfung – µ")).encode("cp1252"),
    "decimal commas": text(times_as(lambda t: t / 4), sep=";", decimal=","),
    "thousands": text(times_as(lambda t: f"{t * 250:,}")),
    "thousands and decimals": text(times_as(lambda t: f"{t * 250.5:,.1f}")),
    "German thousands": text(
        times_as(lambda t: f"{t * 250.5:,.1f}".translate(str.maketrans(",.", ".,"))), sep=";"
    ),
    "spaced thousands": text(times_as(lambda t: f"{t * 250:,}".replace(",", "\u00a0"))),
    "title": "Remission times, Gehan\n\n" + text(),
    "blank rows": text().replace("control\n", "control\n,,\n\n"),
    "spaces": text().replace(",", " , "),
    "capitals": flags("TRUE", "False").replace("time,event,treat", "TIME,Event,Treat"),
    "yes and no": flags("Yes", "NO"),
    "F and S": flags("F", "s", "state"),
    "F and C": flags("f", "C", "status"),
    "words": flags("Failed", "censored", "status"),
    "suspended": flags("failed", "Suspended", "result"),
    "one is censored": flags(0, 1, "Censored"),
    "plus": text(marked("+")),
    "star": text(marked("*")),
    "wide": text(wide()),
    "counts": text(GEHAN.value_counts().reset_index()),
}


def saved(content, name="data.csv"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def assert_is_gehan(groups):
    result = exact(bf.ExponentialRates(groups))
    assert result.bf("control != 6-MP", "control = 6-MP") == digits("562.2135")


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_result(form):
    assert_is_gehan(bf.read_lifetimes(saved(FORMS[form])))


@pytest.mark.parametrize("frame", [GEHAN, wide(), GEHAN.astype({"event": bool})])
def test_workbooks_and_data_frames(frame):
    frame.to_excel("data.xlsx", index=False, startrow=2)
    assert_is_gehan(bf.read_lifetimes("data.xlsx"))
    assert_is_gehan(bf.read_lifetimes(frame))


@pytest.mark.parametrize("header", ["status", "cens", "censor", "delta", "d"])
def test_the_sense_of_a_flag_is_never_guessed(header):
    with pytest.raises(bf.InputError, match=r"(?is)row 2.*--event.*--censored"):
        bf.read_lifetimes(saved(flags(1, 0, header)))
    assert_is_gehan(bf.read_lifetimes("data.csv", event=header))
    assert_is_gehan(bf.read_lifetimes(saved(flags(0, 1, header)), censored=header))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,group\n1,A\n,B\n", "Row 3, column 'time' is empty"),
        ("time,group\n1,A\n2,\n", "Row 3, column 'group' is empty"),
        ("time,group\n1,A\n\n-2,B\n", "Row 4, column 'time'.*positive"),
        ("time,group\n1,A\nsoon,B\n", "Row 3, column 'time' holds 'soon'"),
        ("time;group\n1.250;A\n900;B\n", "Row 2.*decimals or for thousands"),
        ("time;group\n1.5;A\n2,5;B\n", "Row 3.*decimal mark"),
        ("time,group\n1,5,A\n", "Row 2 has a value past column 2"),
        ("time,group,event\n1,A,1\n2,B,2\n", "Row 3, column 'event'"),
        ("time,group,event\n1+,A,1\n", "Row 2.*marked as censored"),
        ("time,group,count\n1,A,1.5\n", "Row 2, column 'count'"),
        ("time,group,count\n1,A,1e13\n", "limit"),
        ('time,group\n1,"A\n2,B\n3,B\n', "quotes"),
        ("time,group\n", "no rows"),
        ("", "empty"),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_faults_are_located(content, message):
    with pytest.raises(bf.InputError, match=message):
        bf.read_lifetimes(saved(content))


def test_names_that_look_the_same_are_one_group():
    content = "time,group\n1,Prüfstand 3\n2,Pru\u0308fstand\u00a03\n3,Prüfstand  3\n"
    assert bf.read_lifetimes(saved(content)) == {"Prüfstand 3": bf.Lifetimes([1, 2, 3])}


def test_size_limits(monkeypatch):
    monkeypatch.setattr(assembly, "MOST_ROWS", 10)
    with pytest.raises(bf.InputError, match="limit"):
        bf.read_lifetimes(saved("time,group\n" + "1,A\n" * 100))


def test_the_other_designs():
    pairs = bf.read_pairs(saved("Group,x,y,x_event,y_censored\nA,1,2,1,1\nA,3,2,1,0\n"))
    assert pairs == {"A": bf.Pairs([1, 3], [2, 2], [1, 1], [0, 1])}
    systems = bf.read_systems(saved("system,time\na,1\nb,2\na,3\nb,5\n"), n=4, load_factors=[1, 2])
    assert systems == bf.SequentialSystems([[1, 3], [2, 5]], 4, [1, 2])
    sample = bf.read_sample(saved("time,R\n5,0\n2,3\n"), group_size=2)
    assert sample == bf.Lifetimes.progressive([2, 5], [3, 0], 2)
    with pytest.raises(bf.InputError, match=r"Row 3.*previous failure"):
        bf.read_systems(saved("time\n3\n1\n"), n=4)


rows = st.tuples(
    st.floats(1e-6, 1e9), st.booleans(), st.sampled_from(["a, b", 'say "x"', "1", "ü;"])
)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.lists(rows, min_size=1, max_size=8), st.sampled_from([",.", ";,", "\t."]))
def test_what_pandas_writes_is_read_back(table, marks):
    frame = pd.DataFrame(table, columns=["time", "event", "group"])
    found = bf.read_lifetimes(saved(text(frame, sep=marks[0], decimal=marks[1])))
    assert found == {n: bf.Lifetimes(own.time, own.event) for n, own in frame.groupby("group")}
