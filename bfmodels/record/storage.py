"""Results as netCDF files. docs/files.md describes the format."""

import hashlib
import io
import json
import os
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bfmodels.common.deferred import xr
from bfmodels.common.errors import InputError, check_count, warn
from bfmodels.common.files import atomically
from bfmodels.common.text import printable
from bfmodels.common.types import Array
from bfmodels.common.version import __version__
from bfmodels.common.weighted import WeightedDraws
from bfmodels.record.checks import Checks
from bfmodels.record.findings import Figures
from bfmodels.record.kept import Kept
from bfmodels.record.migrations import Index, Nodes, migrate
from bfmodels.record.setting import Setting
from bfmodels.record.traces import USUAL, StoredTraces
from bfmodels.record.view import RecordView

FORMAT_VERSION = 6
_WEIGHTS = "draw weight"  # with a space, so that no parameter has this name
_ENGINE: Any = "h5netcdf"


@dataclass(frozen=True)
class Saved:
    """The contents of a file. The figures, traces and kept posteriors are by method."""

    setting: Setting
    figures: dict[str, Figures]
    traces: dict[str, StoredTraces]
    kept: dict[str, Kept]
    checks: Checks
    robustness: Any


def save(
    view: RecordView, path: str | os.PathLike[str], traces: int, robustness: Callable[[], Any]
) -> Path:
    """`robustness` gives plain values, for the report of the loaded result."""
    traces = check_count("traces", traces, least=0)
    return _write(path, lambda: _as_tree(view, traces, robustness()))


def save_values(
    kind: str, values: Mapping[str, Any], table: "xr.Dataset", path: str | os.PathLike[str]
) -> Path:
    """A result that is all plain values. Its `table` is only for other programs to read."""
    about = _about(json.dumps(values), []) | {"bfmodels_kind": kind}
    return _write(path, lambda: xr.DataTree(_storable(table).assign_attrs(about)))


def _write(path: str | os.PathLike[str], build: Callable[[], "xr.DataTree"]) -> Path:
    with atomically(path) as draft:
        tree = build()
        encoding = {node.path: _encoding(node.to_dataset(inherit=False)) for node in tree.subtree}
        # In memory first: HDF5 crashes the process when a write to a file fails.
        tree.to_netcdf(content := io.BytesIO(), engine=_ENGINE, encoding=encoding)
        draft.write_bytes(content.getvalue())
    return Path(path)


def load(path: str | os.PathLike[str]) -> Saved | dict[str, Any]:
    """What `save` or `save_values` wrote."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {path!r}, but must be a file's path.")
    try:
        # An open file, since xarray would take some paths for addresses on the network.
        file = open(os.path.expanduser(path), "rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"Cannot read {str(path)!r}: {error.strerror}. Check the path.") from None
    try:
        with file, xr.open_datatree(file, engine=_ENGINE) as tree:
            _check_version(tree.attrs, str(path))
            return _from_tree(tree.load())
    except InputError:
        raise
    except Exception as error:  # HDF5 has no one type for a damaged file
        raise InputError(
            f"{str(path)!r} is damaged, or is not a saved result ({error}). Restore it from a "
            "copy, or run the analysis again."
        ) from None


def _as_tree(view: RecordView, traces: int, robustness: Any) -> "xr.DataTree":
    record = view.record
    nodes: Nodes = {}
    methods: Index = {}
    for method, found in record.methods.items():
        own = view.of_method(method)
        nodes[f"/results/{method}"] = own.dataset().assign(
            part_log_evidence=("part", found.log_parts), part_mcse=("part", found.part_errors)
        )
        methods[method] = {"diagnostics": found.part_diagnostics}
        methods[method] |= _add_kept(nodes, method, own.kept())
        if method != "exact" or "smc" not in record.methods:
            methods[method]["traces"] = _add_traces(nodes, view, method, traces)
    if {"exact", "smc"} <= methods.keys():  # the exact route has no draws, and shows those of SMC
        methods["exact"]["traces"] = methods["smc"]["traces"]
    index = {"setting": asdict(record.setting), "checks": asdict(view.checks), "methods": methods}
    index["robustness"] = robustness
    text = json.dumps(index, default=lambda value: value.tolist())
    numbers = [[found.log_parts, found.part_errors] for found in record.methods.values()]
    about = _about(text, numbers)
    nodes = {place: _storable(data) for place, data in nodes.items()}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=about), **nodes})


def _about(text: str, numbers: Any) -> dict[str, Any]:
    return {
        "bfmodels_format": FORMAT_VERSION,
        "bfmodels_version": __version__,
        "bfmodels_record": text,
        "bfmodels_sha256": _digest(text, numbers),
    }


def _add_kept(nodes: Nodes, method: str, kept: Kept) -> Index:
    if rows := [row for table in kept.tables.values() for row in table.values()]:
        nodes[f"/estimates/{method}"] = xr.Dataset({"figures": (("row", "figure"), rows)})
    for part, draws in kept.draws.items():
        values = {n: (("draw", f"{n}_column")[: x.ndim], x) for n, x in draws.values.items()}
        nodes[f"/draws/{method}/{part}"] = xr.Dataset(values | {_WEIGHTS: ("draw", draws.weights)})
    if kept.units:
        nodes["/units"] = xr.Dataset({n: ("row", np.array(x)) for n, x in kept.units.items()})
    quantities = {key: list(table) for key, table in kept.tables.items()}
    return {"tables": quantities, "draws": list(kept.draws)}


def _read_kept(nodes: Nodes, method: str, index: Index) -> Kept:
    rows = iter(nodes[f"/estimates/{method}"]["figures"].to_numpy() if index["tables"] else [])
    tables = {key: {name: next(rows) for name in names} for key, names in index["tables"].items()}
    draws = {}
    for part in index["draws"]:
        values = _arrays(nodes[f"/draws/{method}/{part}"])
        weights = values.pop(_WEIGHTS)
        draws[part] = WeightedDraws(values, weights)
    return Kept(tables, draws, _arrays(nodes.get("/units", {})))


def _arrays(data: Any) -> dict[str, Array]:
    return {name: np.ascontiguousarray(values) for name, values in data.items()}


def _add_traces(nodes: Nodes, view: RecordView, method: str, count: int) -> list[Index]:
    places = []
    for rank, parts in enumerate(view.record.methods[method].posterior.ranked[:count]):
        try:
            trace = view.sources[method].traces(parts, USUAL)
        except InputError as error:  # an exact answer is worth saving even where sampling fails
            warn(f"A trace was left out of the file. {error}")
            continue
        if trace is not None:
            # ArviZ looks for a trace at the root.
            is_first = rank == 0 and method == view.record.sampled.method
            place = "" if is_first else f"/traces/{method}/{rank}"
            nodes |= {f"{place}/{name}": node.to_dataset() for name, node in trace.items()}
            places.append({"parts": parts, "place": place, "groups": list(trace)})
    return places


def _read_traces(nodes: Nodes, places: list[Index]) -> StoredTraces:
    return StoredTraces(
        {tuple(t["parts"]): {g: nodes[f"{t['place']}/{g}"] for g in t["groups"]} for t in places}
    )


def _storable(data: "xr.Dataset") -> "xr.Dataset":
    """netCDF allows no slash in a name, and no Python object or NUL among labels."""
    labels = {
        name: [str(label).replace("\0", printable("\0")) for label in coord.values]
        for name, coord in data.coords.items()
        if coord.dtype.kind in "OU"
    }
    names = {n: str(n).replace("/", "∕") for n in [*data.variables, *data.dims] if "/" in str(n)}
    return data.assign_coords(labels).rename(names)


def _encoding(data: "xr.Dataset") -> dict[Any, dict[str, Any]]:
    checked = {"zlib": True, "complevel": 1, "shuffle": True, "fletcher32": True}
    return {n: checked for n, v in data.items() if v.dtype.kind in "fiu" and v.ndim and v.size}


def _digest(text: str, numbers: Any) -> str:
    return hashlib.sha256(text.encode() + np.array(numbers, dtype="<f8").tobytes()).hexdigest()


def _check_version(about: Mapping[Any, Any], name: str) -> None:
    if "bfmodels_format" not in about:
        raise InputError(
            f"{name!r} is a netCDF file, but bfmodels did not save it. Open it with xarray."
        )
    if int(about["bfmodels_format"]) > FORMAT_VERSION:
        raise InputError(
            f"{name!r} has format version {about['bfmodels_format']}, from a newer bfmodels. This "
            f"one, {__version__}, reads up to version {FORMAT_VERSION}. Upgrade bfmodels."
        )


def _from_tree(tree: "xr.DataTree") -> Saved | dict[str, Any]:
    index = json.loads(text := tree.attrs["bfmodels_record"])
    if "bfmodels_kind" in tree.attrs:
        _check_digest(tree, text, [])
        return index
    nodes = {node.path: node.to_dataset() for node in tree.subtree}
    migrate(int(tree.attrs["bfmodels_format"]), index, nodes)
    saved = Saved(
        Setting(**index["setting"]), {}, {}, {}, Checks(**index["checks"]), index["robustness"]
    )
    for method, own in index["methods"].items():
        saved.figures[method] = (
            nodes[f"/results/{method}"]["part_log_evidence"].to_numpy(),
            nodes[f"/results/{method}"]["part_mcse"].to_numpy(),
            {int(part): diagnostics for part, diagnostics in own["diagnostics"].items()},
        )
        saved.traces[method] = _read_traces(nodes, own["traces"])
        saved.kept[method] = _read_kept(nodes, method, own)
    _check_digest(tree, text, [own[:2] for own in saved.figures.values()])
    return saved


def _check_digest(tree: "xr.DataTree", text: str, numbers: Any) -> None:
    if _digest(text, numbers) != tree.attrs["bfmodels_sha256"]:
        raise ValueError("its checksum does not match")
