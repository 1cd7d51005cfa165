"""Random tables in random dialects: no silent misreading, and no refusal over a harmless column."""

import csv
import gzip
import io
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bfmodels as bf
from tests.tables.test_any_layout import offers

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # notes on what was assumed
TIMES = ["time", "Hours", "futime", "Time to failure (h)", "Survival time in days", "bearing life"]
GROUPS = ["group", "Supplier name", "Treatment group", "trt"]
NAMES = [["A", "B"], ["Brill Works", "Acme, Inc."], ["1", "2"], ["C", "T"], ["Total", "Shell"]]
# A header, a failure's cell and a survivor's. The first kind needs no keyword.
PLAIN_FLAGS = [
    *[("event", "1", "0"), ("Censored", "no", "yes"), ("failed", "TRUE", "FALSE")],
    *[("state", "F", "S"), ("OS_STATUS", "1:DECEASED", "0:LIVING"), ("kind", "failed", "runout")],
]
UNSURE_FLAGS = [
    *[("status", "1", "0"), ("fustat", "2", "1"), ("Result", "Fail", "Pass"), ("d", "1", "0")],
    *[("Runout", "", "x"), ("Comment", "", "still running"), ("failure date", "2021-03-04", "")],
]
HARMLESS = {
    "id": lambda r, n: r.permutation(n) + 1,
    "No.": lambda r, n: np.arange(n) + 1,
    "Serial number": lambda r, n: [f"SN-{k}" for k in r.integers(10**5, size=n)],
    "age": lambda r, n: r.integers(18, 90, n),
    "Age (years)": lambda r, n: r.integers(18, 90, n),
    "years smoked": lambda r, n: r.integers(0, 40, n),
    "weight": lambda r, n: r.integers(40, 120, n),
    "Temperature (C)": lambda r, n: r.choice([85, 105, 125], n),
    "voltage": lambda r, n: r.uniform(1, 30, n).round(2),
    "platelet count": lambda r, n: r.integers(100, 400, n),
    "number of nodes": lambda r, n: r.integers(0, 12, n),
    "sex": lambda r, n: r.choice([["F", "M"], ["1", "2"], ["0", "1"]][r.integers(3)], n),
    "smoker": lambda r, n: r.choice(["yes", "no"], n),
    "size": lambda r, n: r.choice(["S", "M", "L"], n),
    "operator": lambda r, n: r.choice(["Max", "Ann Lee", "O'Neil", "Min"], n),
    "finish": lambda r, n: r.choice(["good", "average", "poor"], n),
    "Notes": lambda r, n: r.choice(["", "", "see photo; left side", 'cut 2", total loss'], n),
    "Test date": lambda r, n: [f"2021-03-{day:02}" for day in r.integers(1, 29, n)],
    "install date": lambda r, n: [f"{day}/11/2019" for day in r.integers(1, 29, n)],
    "State": lambda r, n: r.choice(["TX", "CA", "NY"], n),
    "units": lambda r, n: ["hours"] * n,
    "spare": lambda r, n: [""] * n,
}


def table_of(rng, extras, flags, count_header):
    """The columns as text or numbers, and each group's true lifetimes."""
    n, names = int(rng.integers(4, 25)), NAMES[rng.integers(len(NAMES))]
    times = (rng.exponential(10.0 ** rng.integers(1, 5), n) + 1).round(rng.integers(3))
    group = np.r_[names * 2, rng.choice(names, n - 4)]
    failed = np.r_[True, False, rng.random(n - 2) < 0.7] | (flags is None)
    counts = np.r_[5, rng.integers(1, 9, n - 1)] if count_header else np.ones(n, int)
    columns = {rng.choice(TIMES): times.tolist(), rng.choice(GROUPS): group.tolist()}
    if flags:
        columns[flags[0]] = np.where(failed, *flags[1:]).tolist()
    if count_header:
        columns[count_header] = counts.tolist()
    taken = {name.casefold() for name in columns}
    columns |= {
        x: np.array(HARMLESS[x](rng, n)).tolist() for x in extras if x.casefold() not in taken
    }
    truth = {
        name: bf.Lifetimes(*(np.repeat(x[own], counts[own]) for x in (times, failed)))
        for name in names
        if (own := group == name).any()
    }
    return {str(name): columns[name] for name in rng.permutation(list(columns))}, truth


def saved(columns, dialect, rng):
    if dialect == "frame":
        return pd.DataFrame(columns).replace("", None)
    if dialect == "xlsx":
        pd.DataFrame(columns).to_excel("t.xlsx", index=rng.random() < 0.5)
        return "t.xlsx"
    separator, mark = dialect
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if separator == " " or rng.random() < 0.3 else csv.QUOTE_MINIMAL
    writer = csv.writer(text, delimiter=separator, quoting=quoting)
    writer.writerow(columns)
    for row in zip(*columns.values(), strict=True):
        writer.writerow(f"{x:.10g}".replace(".", mark) if isinstance(x, float) else x for x in row)
    title = "Life test of March\n\n" * (rng.random() < 0.3)
    content = (title + text.getvalue()).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    Path("t.csv").write_bytes(gzip.compress(content) if rng.random() < 0.2 else content)
    return "t.csv"


cases = given(
    st.integers(0, 10**6),
    st.lists(st.sampled_from(list(HARMLESS)), max_size=5, unique=True),
    st.sampled_from([",.", ";,", "\t.", "|.", " .", "frame", "xlsx"]),
)
quick = settings(max_examples=250, deadline=None, derandomize=True, database=None)


@quick
@cases
def test_harmless_columns_need_no_keyword(seed, extras, dialect):
    rng = np.random.default_rng(seed)
    flags = [None, None, *PLAIN_FLAGS][rng.integers(2 + len(PLAIN_FLAGS))]
    columns, truth = table_of(rng, extras, flags, rng.choice(["", "", "Qty", "count"]))
    assert bf.read_lifetimes(saved(columns, dialect, rng)) == truth


@pytest.mark.slow
@quick
@cases
def test_a_column_that_matters_is_refused_with_the_keyword_that_reads_it(seed, extras, dialect):
    rng = np.random.default_rng(seed)
    flags, count = UNSURE_FLAGS[rng.integers(len(UNSURE_FLAGS))], ""
    if rng.random() < 0.3:
        flags, count = PLAIN_FLAGS[0], rng.choice(["n", "Number of units", "# items", "weights"])
    columns, truth = table_of(rng, extras, flags, count)
    source = saved(columns, dialect, rng)
    with pytest.raises(bf.InputError, match=re.escape(repr(str(count or flags[0])))) as refusal:
        bf.read_lifetimes(source)
    assert bf.read_lifetimes(source, **next(offers(refusal.value))[0]) == truth
