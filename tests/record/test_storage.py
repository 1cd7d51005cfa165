import math
import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr

import bfmodels as bf
from tests.helpers import digits, exact

FIXTURES = Path(__file__).parent.parent / "saved"


def test_a_saved_result_loads_equal(check):
    loaded = bf.load(check.save("check.nc", traces=1))
    assert loaded == check
    assert (str(loaded), loaded.to_dict()) == (str(check), check.to_dict())
    for method, result in check.results.items():
        ours, theirs = (r.evidence[result.best] for r in (result, loaded.results[method]))
        assert theirs.diagnostics == ours.diagnostics
        assert theirs.trace.equals(ours.trace)
    assert bf.load(loaded.save("again.nc")) == check
    with xr.open_datatree("check.nc", engine="h5netcdf") as tree:
        assert tree["posterior"]["rate"].dims == ("chain", "draw", "block")
        assert float(tree["results/exact"]["probability"][0]) == pytest.approx(1 / 1.579325)


def test_format_1_still_opens():
    loaded = bf.load(FIXTURES / "format-1.nc")
    assert loaded.agrees
    assert loaded.results["exact"].bf("scale <= 2", "scale > 2") == digits("0.327554")
    assert loaded.results["bridge"].evidence["scale > 2"].trace["posterior"]["scale"].min() > 2


def test_format_2_still_opens():
    loaded = bf.load(FIXTURES / "format-2.nc")
    assert loaded.bf("control != 6-MP", "control = 6-MP") == pytest.approx(_leukaemia_factor())
    shown = loaded.to_dict()
    assert (shown["columns"]["unused"], shown["total_times"]["control"]) == (["pair"], 182)
    assert shown["prior_summaries"]["rate"]["median"] == pytest.approx(np.log(2) / 10)


def test_format_3_still_opens():
    groups = bf.load(FIXTURES / "format-3.nc")
    assert groups.bf("control != 6-MP", "control = 6-MP") == pytest.approx(_leukaemia_factor())
    rate = groups.estimates("control != 6-MP").loc["rate[control]", "mean"]
    assert rate == pytest.approx(22 / 192, rel=1e-4)
    laws = bf.load(FIXTURES / "format-3-laws.nc")
    assert laws.log_bf("exponential: treat", "exponential: 1") == pytest.approx(5.92797, abs=1e-4)
    surviving = laws.survival(10, {"treat": "6-MP"}, hypothesis="exponential: 1")["mean"]
    assert surviving.item() == pytest.approx((541 / 551) ** 30, rel=1e-3)


def _leukaemia_factor():
    """Under an Exponential(10) prior: 21 failures in 182 weeks, and 9 in 359."""

    def evidence(failures, time):
        return 10 * math.factorial(failures) / (10 + time) ** (failures + 1)

    return evidence(21, 182) * evidence(9, 359) / evidence(30, 541)


def test_damaged_foreign_and_newer_files():
    result = exact(bf.example("planes"))
    content = result.save("good.nc", traces=0).read_bytes()
    for bad in (b"", content[: len(content) // 2], content.replace(b"fractional", b"fractionaX")):
        Path("bad.nc").write_bytes(bad)
        with pytest.raises(bf.InputError, match="damaged"):
            bf.load("bad.nc")
    xr.Dataset({"a": 1}).to_netcdf("other.nc", engine="h5netcdf")
    with pytest.raises(bf.InputError, match="did not save it"):
        bf.load("other.nc")
    with h5py.File("good.nc", "r+") as file:
        file.attrs["bfmodels_format"] = 99
    with pytest.raises(bf.InputError, match="Upgrade"):
        bf.load("good.nc")


def test_a_failed_write_keeps_the_old_file(monkeypatch):
    def interrupted(path, _):
        path.write_text("half")
        raise KeyboardInterrupt

    Path("kept.nc").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", interrupted)
    with pytest.raises(KeyboardInterrupt):
        exact(bf.example("planes")).save("kept.nc", traces=0)
    assert os.listdir() == ["kept.nc"]
    assert Path("kept.nc").read_text() == "old"


def test_a_full_disk_is_an_error_that_leaves_no_part_file():
    pytest.importorskip("resource")
    code = """
import resource
import bfmodels as bf
result = bf.compare(bf.example("planes"), method="exact")
resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
try:
    result.save("kept.nc", traces=0)
except bf.InputError as error:
    print(error)
"""
    Path("kept.nc").write_text("old")
    done = subprocess.run([sys.executable, "-B", "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "Cannot write 'kept.nc': File too large" in done.stdout
    assert os.listdir() == ["kept.nc"]
    assert Path("kept.nc").read_text() == "old"
