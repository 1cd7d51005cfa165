"""The exact route against values derived apart from it. The validation adds both estimators."""

import pytest

from validation.references import REFERENCES, measure


@pytest.mark.parametrize("name", REFERENCES)
def test_to_their_printed_digits(name):
    for _, _, figures, _ in measure(name, ("exact",)):
        gap, _, rounding = figures["exact"]
        assert abs(gap) <= rounding
