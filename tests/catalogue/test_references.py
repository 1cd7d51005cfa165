"""The exact route against values derived apart from it. The validation adds both estimators."""

import pytest

from validation.references import REFERENCES, measure


@pytest.mark.parametrize("name", [n for n, own in REFERENCES.items() if "exact" in own.methods])
def test_to_their_printed_digits(name):
    for _, _, figures, _ in measure(name, ("exact",)):
        gap, _, rounding = figures["exact"]
        assert abs(gap) <= rounding
