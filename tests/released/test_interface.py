"""A program written against a release keeps working: no line of a pinned file may change."""

from pathlib import Path

import pytest

from tests.released.surface import surface

PINS = sorted(Path(__file__).parent.glob("*.txt"))


@pytest.fixture(scope="module")
def offered():
    return set(surface())


@pytest.mark.parametrize("pin", PINS, ids=lambda pin: pin.stem)
def test_everything_released_is_still_offered(pin, offered):
    promised = pin.read_text(encoding="utf-8").splitlines()
    assert len(promised) > 500
    assert [line for line in promised if line not in offered] == []
