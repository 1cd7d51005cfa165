"""A file that a release saved gives the answers that it gave then."""

import json
from pathlib import Path

import pytest

import bfmodels as bf
from tests.laws.own import WeibullCure
from tests.saved.write import answers

pytestmark = pytest.mark.filterwarnings("ignore:Beyond the data", "ignore:The data end at")
FILES = sorted((Path(__file__).parent.parent / "saved").glob("*/*.nc"))


def assert_holds(now, then, where=""):
    """`now` may have more keys than `then`."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{where}/{key}"
            assert_holds(now[key], value, f"{where}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for one, other in zip(now, then, strict=True):
            assert_holds(one, other, where)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-7, nan_ok=True), where
    else:
        assert now == then, where


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_it_opens_whole_and_can_be_saved_again(path):
    then = json.loads((path.parent / "answers.json").read_text())[path.stem]
    loaded = bf.load(path)
    assert_holds(answers(loaded), then)
    assert_holds(answers(bf.load(loaded.save("again.nc", traces=1))), then)


def test_a_saved_law_of_your_own_predicts_once_it_is_given_again():
    path = next(path for path in FILES if path.stem == "own-law")
    loaded = bf.load(path, laws=[WeibullCure()])
    # Only those that can never fail outlive so great an age.
    left = loaded.survival(1e200, hypothesis="cured")["median"].item()
    susceptible = bf.load(path).estimates("cured").loc["susceptible", "median"]
    assert left == pytest.approx(1 - susceptible, abs=1e-3)


def test_a_saved_path_of_looks_opens_whole():
    paths = sorted(FILES[0].parent.parent.glob("*/looks.path"))
    assert paths
    for path in paths:
        then = json.loads((path.parent / "answers.json").read_text())["looks"]
        assert_holds(bf.load(path).to_dict(), then)
