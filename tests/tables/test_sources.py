"""Other libraries' tables, other programs' files, and standard input."""

import sys
from pathlib import Path

import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
import xlwt
from typer.testing import CliRunner

import bfmodels as bf
from bfmodels.cli.commands import app

COLUMNS = {"hours": [1.25, 300.0, 50.0, 80.0], "failed": [1, 0, 1, 1], "group": list("AAÜÜ")}
FRAME = pd.DataFrame(COLUMNS)
GROUPS = {"A": bf.Lifetimes([1.25, 300], [1, 0]), "Ü": bf.Lifetimes([50, 80])}


def write_xls(path):
    book = xlwt.Workbook()
    book.add_sheet("notes").write(0, 0, "Nothing here")
    sheet = book.add_sheet("life")
    for column, (name, values) in enumerate(list(COLUMNS.items())[:2]):
        for row, value in enumerate([name, *values]):
            sheet.write(row, column, value)
    sheet.write(0, 2, "group")
    sheet.write_merge(1, 2, 2, 2, "A")
    sheet.write_merge(3, 4, 2, 2, "Ü")
    book.save(path)


WRITERS = {
    "t.parquet": FRAME.to_parquet,
    "polars.parquet": pl.DataFrame(COLUMNS).write_parquet,
    "t.ods": FRAME.to_excel,
    "t.xls": write_xls,
    "t.sav": lambda path: pyreadstat.write_sav(FRAME, path),
    "t.dta": lambda path: FRAME.to_stata(path, version=118),
    "old.dta": lambda path: FRAME.to_stata(path, write_index=False, version=114),
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_is_known_by_its_contents(name):
    WRITERS[name](name)
    assert bf.read_lifetimes(Path(name).rename("data")) == GROUPS
    Path("cut").write_bytes(Path("data").read_bytes()[:200])
    with pytest.raises(bf.InputError, match=r"Save it again"):
        bf.read_lifetimes("cut")


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [
        ("t.parquet", "pyarrow.parquet", "parquet"),
        ("t.ods", "python_calamine", "spreadsheets"),
        ("t.xls", "python_calamine", "spreadsheets"),
        ("t.sav", "pyreadstat", "spss"),
    ],
)
def test_a_missing_reader_names_its_extra(name, module, extra, monkeypatch):
    WRITERS[name](name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(bf.InputError, match=rf"pip install '.\[{extra}\]'"):
        bf.read_lifetimes(name)


def test_statas_dates_and_labels():
    days = pd.to_datetime(["2023-01-05", "2023-03-01", "2023-06-07", "2024-01-01"])
    frame = pd.DataFrame(
        {"installed": days[:2], "removed": days[2:], "state": [1, 0], "arm": [2, 1]}
    )
    labels = {"state": {0: "censored", 1: "failed"}, "arm": {1: "old", 2: "new"}}
    dates = {"installed": "td", "removed": "td"}
    frame.to_stata("t.dta", write_index=False, convert_dates=dates, value_labels=labels)
    with pytest.warns(UserWarning, match="in days"):
        sample, terms = bf.read_regression("t.dta", ["arm"])
    assert sample == bf.Lifetimes([153, 306], [1, 0])
    assert (list(terms["arm"]), list(terms["arm"].categories)) == (["new", "old"], ["old", "new"])


@pytest.mark.parametrize("make", [pl.DataFrame, pl.LazyFrame, pa.table])
def test_frames_of_other_libraries(make):
    assert bf.read_lifetimes(make(COLUMNS)) == GROUPS


def test_covariates_of_other_libraries():
    frame = pl.DataFrame({"x": [1, 2, 4, 3], "lot": ["2", "1", "2", "1"]})
    frame = frame.with_columns(pl.col("lot").cast(pl.Enum(["1", "2"])))
    for given in (frame, frame.to_arrow()):
        x, lot = bf.LifetimeRegression(pl.Series([5.0, 7, 9, 2]), given).terms
        assert x.values.tolist() == [1, 2, 4, 3]
        assert [lot.levels[code] for code in lot.values] == ["2", "1", "2", "1"]


def test_standard_input():
    words = ["exponential", "-", "--method", "exact"]
    done = CliRunner().invoke(app, words, input=FRAME.to_csv(index=False))
    assert ". 4 units in 2 groups, one a row, watched from new: 3 failed, 1" in done.stdout
