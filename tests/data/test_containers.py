import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bfmodels as bf


def test_data_are_frozen_copies():
    times = np.array([1.0, 2.0])
    sample = bf.Lifetimes(times)
    times[0] = 9
    assert sample.times[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        sample.times[0] = 9


def test_a_failure_after_the_partner_is_censored_is_dropped_loudly():
    with pytest.warns(UserWarning, match="1 failure came after"):
        pairs = bf.Pairs([1, 2], [3, 1], x_event=[0, 1])
    assert pairs == bf.Pairs([1, 2], [1, 1], [0, 1], [0, 1])


def test_intervals_keep_their_order_and_take_any_gap():
    lower, upper = pd.array([20, pd.NA, 7, 5], dtype="Int64"), [None, 5, 7, 10]
    sample = bf.Lifetimes.intervals(lower, upper, count=[1, 2, 1, 1], entry=[3, 1, 0, 0])
    assert (list(sample.lower), list(sample.upper)) == ([20, 1, 1, 7, 5], [np.inf, 5, 5, 7, 10])
    assert (sample.n_failures, list(sample.failures), sample.is_complete) == (4, [7], False)
    assert bf.Lifetimes.intervals([3, 4], [3, np.nan]) == bf.Lifetimes([3, 4], [1, 0], entry=[0, 0])


def test_scipys_censored_data_of_every_kind():
    data = stats.CensoredData([7], left=[5], right=[20], interval=[[5, 10]])
    assert bf.Lifetimes(data) == bf.Lifetimes.intervals([7, 0, 20, 5], [7, 5, None, 10])
    with pytest.raises(bf.InputError, match="does not keep the order"):
        bf.Lifetimes(data, entry=[1, 2, 3, 4])


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (([1, 5], [2, 4]), {}, r"upper\[1\] is 4"),
        (([1, 0], [2, -1]), {}, r"upper\[1\] is -1"),
        (([1, None], [2, None]), {}, r"lower\[1\] is nan, but its upper bound is missing too"),
        (([-1], [2]), {}, r"lower\[0\] is -1"),
        (([1, 2], [3]), {}, "Give both"),
        (([1, 2], [3, 4]), {"entry": [0, 3]}, r"entry\[1\] is 3, but a unit cannot enter after"),
        (([0], [3]), {"entry": [3]}, r"entry\[0\] is 3"),
        (([1], [3]), {"entry": [np.nan]}, "Write 0"),
        (([1], [3]), {"count": [0]}, "at least one unit"),
    ],
)
def test_a_bad_interval_is_refused_by_its_row(arguments, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.Lifetimes.intervals(*arguments, **options)
