"""One data set in every layout, under any headers: the same likelihood, or a question.

Whenever the reader asks, every reading that it offers is run, as the command line spells it too.
"""

import re
import shlex
from ast import literal_eval
from collections import Counter
from contextlib import suppress
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bfmodels as bf

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # notes on what was assumed
INF = np.inf
HEADERS = {
    "time": ["time", "Hours", "Months in service", "age", "Inspection time", "week"],
    "count": ["count", "n", "Freq", "weight", "Number of units", "weights"],
    "failures": ["failures", "Number cracked", "Returns", "deaths", "failed", "leakers"],
    "suspensions": ["suspensions", "withdrawn", "censored", "passed", "lost"],
    "tested": ["tested", "Number inspected", "Quantity shipped", "n", "Qty", "lot size"],
    "at_risk": ["at risk", "n.risk", "Number inspected", "entering", "n"],
    "cumulative": ["cumulative failures", "Total failed", "cum. deaths", "failures"],
    "surviving": ["survivors", "still working", "remaining", "alive"],
    "on_test": ["n", "sample size", "units on test", "tested"],
    "lower": ["lower", "Start", "from", "last inspected", "xl", "left"],
    "upper": ["upper", "End", "to", "found", "xr", "right"],
    "entry": ["entry", "tl", "age_in", "start", "since"],
    "event": ["failed", "event", "status", "dead"],
    "censoring": ["c", "censored", "cens"],
    "start": ["installed", "start date", "in"],
    "end": ["failure date", "end date", "out"],
    "shipped": ["Shipped", "sold", "qty"],
    "month": ["Ship month", "lot"],
}
SCHEDULES = [[24, 48, 168, 500, 1000], [186, 606, 902, 1077, 1209, 1377], [0.5, 1, 1.5, 2, 3, 5]]


def unseen(rng):
    return "".join(rng.choice(list("bcdfgklprstvz")) + rng.choice(list("aeiou")) for _ in range(4))


def likelihood(lower, upper, counts, entry=0):
    """Equal for two samples only if their likelihoods are equal under every law."""
    found = Counter()
    for *key, count in zip(*np.broadcast_arrays(lower, upper, entry, counts), strict=True):
        found[tuple(round(float(x), 6) for x in key)] += int(count)
    return +found


def of_sample(sample):
    return likelihood(sample.lower, sample.upper, 1, sample.entry)


def inspections(rng):
    """Times of looks, and the failures found at each among units that are followed to the last."""
    times = np.arange(1, rng.integers(5, 13)) * rng.choice([1, 6, 100, 250])
    times = np.array(SCHEDULES[rng.integers(3)]) if rng.random() < 0.5 else times
    units = int(rng.integers(60, 400))
    lives = times[-1] * rng.uniform(0.7, 2) * rng.weibull(rng.uniform(0.8, 2), units)
    return times, np.histogram(lives, [0, *times])[0], units


def followed(rng):
    times, failed, units = inspections(rng)
    before, left = np.r_[0, times[:-1]], units - failed.cumsum()
    truth = likelihood([*before, times[-1]], [*times, INF], [*failed, left[-1]])
    is_last, ends = times == times[-1], [*times.tolist(), None]
    counted = {"lower": [*before, times[-1]], "upper": ends, "count": [*failed, left[-1]]}
    each = np.repeat(np.arange(len(ends)), counted["count"])[rng.permutation(units)]
    layouts = [
        counted,
        counted | {"lower": ["*", *times], "upper": [*times, "*"]},
        {name: np.array(counted[name])[each] for name in ("lower", "upper")},
        {"time": times, "failures": failed, "suspensions": is_last * left},
        {"time": times, "failures": failed, "at_risk": left + failed},
        {"time": times, "failures": failed, "surviving": left},
        {"time": times, "cumulative": failed.cumsum(), "on_test": 0 * failed + units},
        {"time": times, "cumulative": failed.cumsum()},
        {"time": [0, *times], "surviving": [units, *left]},
        {"time": times, "surviving": left},
        {"lower": before, "upper": times, "failures": failed, "at_risk": left + failed},
        {"time": [f"{a:g}-{b:g}" for a, b in zip(before, times, strict=True)]}
        | {"failures": failed, "suspensions": is_last * left},
    ]
    return layouts, truth, {"on_test": units}


def looked_at_once(rng):
    times = inspections(rng)[0]
    tested = rng.integers(20, 90, times.size) if rng.random() < 0.7 else 0 * times.astype(int) + 30
    failed = rng.binomial(tested, 0.15 + 0.6 * times / times[-1])
    both = {"time": np.tile(times, 2), "count": np.r_[failed, tested - failed]}
    is_failed = np.repeat([1, 0], times.size)
    layouts = [
        {"time": times, "tested": tested, "failures": failed},
        {"time": times, "failures": failed, "suspensions": tested - failed},
        both | {"censoring": np.where(is_failed, "left", "right")},
        both | {"censoring": 1 - 2 * is_failed},
    ]
    lower, upper = np.where(
        is_failed, [0 * both["time"], both["time"]], [both["time"], both["time"] + INF]
    )
    return layouts, likelihood(lower, upper, both["count"]), {}


def tallied(rng):
    times, failed, _ = inspections(rng)
    lost = rng.integers(1, 60, times.size)
    both = {"time": np.repeat(times, 2), "count": np.c_[failed, lost].ravel()}
    is_failed = np.tile([1, 0], times.size)
    layouts = [
        both | {"event": is_failed},
        both | {"censoring": np.where(is_failed, "none", "right")},
        {"time": times, "failures": failed, "suspensions": lost},
        {"time": times, "failures": failed, "suspensions": lost}
        | {"at_risk": (failed + lost)[::-1].cumsum()[::-1]},
    ]
    return (
        layouts,
        likelihood(both["time"], np.where(is_failed, both["time"], INF), both["count"]),
        {},
    )


def entered_late(rng):
    entry = rng.uniform(0, 60, size := rng.integers(12, 60)).round(rng.integers(2)) + 10
    times, is_failed = entry + 1 + rng.exponential(20, size).round(), np.arange(size) % 3 > 0
    layouts = [
        {"entry": entry, "time": times, "event": 1 * is_failed},
        {"entry": entry, "time": times, "censoring": np.where(is_failed, "none", "right")},
    ]
    return layouts, likelihood(times, np.where(is_failed, times, INF), 1, entry), {}


def dated(rng):
    starts, lives = 43831 + rng.integers(0, 300, 15), rng.integers(1, 600, 15)
    is_failed = starts + lives < 44300
    is_failed[:2] = True, False
    lives = np.where(is_failed, np.minimum(lives, 44299 - starts), 44300 - starts)

    def written(serials, style):
        return (pd.Timestamp("1899-12-30") + pd.to_timedelta(serials, "D")).strftime(style)

    ends = written(starts + lives, "%Y-%m-%d")
    layouts = [
        {"start": starts, "end": starts + lives, "event": 1 * is_failed},
        {"start": starts, "end": np.where(is_failed, starts + lives, None)},
        {"start": starts, "end": np.where(is_failed, starts + lives, 2958465)},
        {"start": written(starts, "%Y-%m-%d"), "end": np.where(is_failed, ends, "9999-12-31")},
        {"start": written(starts, "%d%b%Y").str.lower(), "event": 1 * is_failed}
        | {"end": written(starts + lives, "%d%b%Y").str.lower()},
    ]
    return layouts, likelihood(lives, np.where(is_failed, lives, INF), 1), {"until": "2021-04-14"}


def shipments(rng):
    size = rng.integers(3, 9)
    shipped, ages = rng.integers(500, 2000, size), np.arange(size) - np.arange(size)[:, None] + 1
    returns = rng.poisson(4, ages.shape) * (ages > 0)
    months = pd.date_range("2023-01", periods=size + 1, freq="MS").strftime(
        str(rng.choice(["%b-%y", "%Y-%m", "%B %Y", "%Y-%m-%d"]))
    )
    by_age = np.array([np.roll(row, -i) for i, row in enumerate(returns)])
    start = {"month": months[:-1], "shipped": shipped}

    def chart(names, cells, is_shown):
        return start | dict(zip(names, np.where(is_shown, cells, None).T, strict=True))

    layouts = [
        chart(months[1:], returns, ages > 0),
        chart(months[1:], returns, True),
        chart([f"Month {i + 1}" for i in range(size)], by_age, (ages > 0)[:, ::-1]),
    ]
    truth = likelihood(ages[ages > 0] - 1, ages[ages > 0], returns[ages > 0])
    return layouts, truth + likelihood(ages[:, -1], INF, shipped - returns.sum(axis=1)), {}


def frame_of(layout, rng):
    """A header is unseen with a chance of 0, a half or 1. Some tables are turned upside down."""
    chance, names = rng.integers(3) / 2, {}
    for role in layout:
        known = [name for name in HEADERS.get(role, [role]) if name not in names.values()]
        is_unseen = role in HEADERS and rng.random() < chance
        names[role] = unseen(rng) if is_unseen else str(rng.choice(known))
    frame = pd.DataFrame(
        {names[role]: list(layout[role]) for role in rng.permutation(list(layout))}
    )
    return frame[::-1] if rng.random() < 0.2 else frame


def offers(refusal):
    """Each reading's keywords, with the counts that it is said to give, if any."""
    lines = str(refusal).splitlines()
    for line, outcome in pairwise(lines[1:]):
        if found := re.fullmatch(r"  If .*?: (\w+=.*) \((--.*)\)", line):
            pairs = re.findall(r"(\w+)=('.*?'|\[.*?\]|True)(?:, |$)", found[1])
            keywords = {name: literal_eval(value) for name, value in pairs}
            typed = [word for word in shlex.split(found[2]) if word.startswith("--")]
            assert {word.partition("=")[0][2:].replace("-", "_") for word in typed} == set(keywords)
            counts = re.search(r"([\d,]+) failed.*, (\S+) still working", outcome)
            said = counts and [
                int(x.replace(",", "").replace("none", "0")) for x in counts.groups()
            ]
            yield keywords, said


def readings(frame, keywords, known, said=None):
    """All that a user can reach by following the advice. `known` is what only the user knows."""
    try:
        sample = bf.read_sample(frame, **keywords)
    except bf.InputError as refusal:
        assert said is None
        asked = {n: x for n, x in known.items() if f"{n}= (" in str(refusal) and n not in keywords}
        for more, counts in list(offers(refusal)) or [(asked, None)] * bool(asked):
            ignored = [x for own in (keywords, more) for x in np.atleast_1d(own.get("ignore", []))]
            yield from readings(frame, keywords | more | {"ignore": ignored}, known, counts)
    else:
        assert said in (None, [sample.n_failures, sample.n - sample.n_failures])
        yield of_sample(sample)


DESIGNS = [followed, looked_at_once, tallied, entered_late, dated, shipments]


def check(design, seed):
    layouts, truth, known = design(rng := np.random.default_rng(seed))
    for layout in layouts:
        frame = frame_of(layout, rng)
        try:
            assert of_sample(bf.read_sample(frame)) == truth, frame
        except bf.InputError as refusal:
            assert truth in readings(frame, {}, known), f"{frame}\n{refusal}"
        # Nor may its columns pass for groups.
        with suppress(bf.InputError):
            assert not set(bf.read_lifetimes(frame)) <= set(frame.columns), frame


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS)
@settings(max_examples=8, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6))
def test_the_right_likelihood_is_read_or_offered(design, seed):
    check(design, seed)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 10**6))
def test_covariates_under_unseen_headers_stop_no_ordinary_table(seed):
    size = (rng := np.random.default_rng(seed)).integers(30, 200)
    times = np.ceil(rng.weibull(1.3, size) * rng.choice([20, 500, 10**5]))
    spares = [(18, 90), (0, 12), (1, 5), (100, 400)]
    frame = pd.DataFrame({unseen(rng): rng.integers(*limits, size) for limits in spares})
    frame = frame.assign(time=times, failed=rng.random(size) < 0.7)
    frame = frame.sort_values("time") if seed % 2 else frame
    assert bf.read_sample(frame) == bf.Lifetimes(frame.time, frame.failed)
