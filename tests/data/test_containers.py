import numpy as np
import pytest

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
