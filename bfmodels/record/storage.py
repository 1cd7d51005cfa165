"""Results as netCDF files. docs/files.md describes the format."""

import hashlib
import io
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from bfmodels.catalogue.regressions.predictions import LEAST_WEIGHT
from bfmodels.common.deferred import xr
from bfmodels.common.errors import InputError, check_count, warn
from bfmodels.common.files import atomically
from bfmodels.common.text import printable
from bfmodels.common.version import __version__
from bfmodels.exact.laws.cloud import Cloud
from bfmodels.hypotheses.models import Models
from bfmodels.hypotheses.spaces import Parts
from bfmodels.record.clouds import clouds_as_dataset, predictions_from, units_of
from bfmodels.record.dataset import as_dataset
from bfmodels.record.estimates import (
    STORED_PROBABILITIES,
    Estimates,
    StoredEstimates,
    StoredPredictions,
    Table,
)
from bfmodels.record.findings import Findings
from bfmodels.record.record import Record
from bfmodels.record.setting import Setting
from bfmodels.record.traces import USUAL, StoredTraces

FORMAT_VERSION = 3
# The numbers of best hypotheses whose estimates are kept.
_MOST_PARTITIONS, _MOST_CHOSEN, _MOST_MODELS = 5, 20, 10
_ESTIMATE_DIMS = ("case", "quantity", "figure")
_ENGINE: Any = "h5netcdf"


def save(result: Record, path: str | os.PathLike[str], traces: int) -> Path:
    traces = check_count("traces", traces, least=0)
    with atomically(path) as draft:
        tree = _as_tree(result, traces)
        encoding = {node.path: _encoding(node.to_dataset(inherit=False)) for node in tree.subtree}
        # In memory first: HDF5 crashes the process when a write to a file fails.
        tree.to_netcdf(content := io.BytesIO(), engine=_ENGINE, encoding=encoding)
        draft.write_bytes(content.getvalue())
    return Path(path)


def load(path: str | os.PathLike[str]) -> Record:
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


def _as_tree(result: Record, traces: int) -> "xr.DataTree":
    nodes: dict[str, xr.Dataset] = {}
    places: dict[str, list[dict[str, Any]]] = {}
    estimates: dict[str, Any] = {}
    for method, each in result.methods.items():
        estimates[method] = {}
        if each.setting.models and each.estimates.posteriors:
            predictions = each.estimates.posteriors
            estimates[method] = {"clouds": list(clouds := _clouds_of(each))}
            estimates[method] |= {
                "levels": [t.levels for t in predictions.terms],
                "moments": predictions.moments,
            }
            nodes["/units"] = units_of(predictions)
            nodes[f"/estimates/{method}"] = clouds_as_dataset(clouds)
        elif tables := _estimates_of(each):
            quantities = list(tables["average"])
            estimates[method] = {"cases": list(tables), "quantities": quantities}
            blank = np.full_like(tables["average"][quantities[0]], np.nan)
            figures = np.array([[own.get(n, blank) for n in quantities] for own in tables.values()])
            nodes[f"/estimates/{method}"] = xr.Dataset({"figures": (_ESTIMATE_DIMS, figures)})
        nodes[f"/results/{method}"] = as_dataset(each).assign(
            part_log_evidence=("part", each.log_parts), part_mcse=("part", each.part_errors)
        )
        # The exact route has no draws of its own: it shows those of SMC.
        if method == "exact" and "smc" in result.methods:
            continue
        places[method] = []
        for rank, parts in enumerate(each.posterior.ranked[:traces]):
            if (trace := _trace_of(each, parts)) is not None:
                # ArviZ looks for a trace at the root.
                is_first = rank == 0 and each is result.sampled
                place = "" if is_first else f"/traces/{method}/{rank}"
                nodes |= {f"{place}/{name}": node.to_dataset() for name, node in trace.items()}
                places[method].append({"parts": parts, "place": place, "groups": list(trace)})
    if "smc" in places:
        places["exact"] = places["smc"]
    record = json.dumps(
        {
            "type": "Crosscheck" if result.is_crosscheck else "Comparison",
            "setting": asdict(result.setting),
            "methods": {
                method: {
                    "diagnostics": each.part_diagnostics,
                    "traces": places[method],
                    "estimates": estimates[method],
                }
                for method, each in result.methods.items()
            },
        },
        default=lambda value: value.tolist(),
    )
    about = {
        "bfmodels_format": FORMAT_VERSION,
        "bfmodels_version": __version__,
        "bfmodels_record": record,
        "bfmodels_sha256": _digest(record, result.methods),
    }
    nodes = {place: _storable(data) for place, data in nodes.items()}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=about), **nodes})


def _estimates_of(found: Findings) -> dict[str, Table]:
    if not found.shown_estimates():
        return {}
    best = found.posterior.ranked[
        : _MOST_PARTITIONS if found.setting.is_partition else _MOST_CHOSEN
    ]
    tables = {}
    for case in filter(None, [found.case(), found.case_if_different(), *map(found.case, best)]):
        try:
            tables[case.key] = found.estimates(case, STORED_PROBABILITIES)
        except InputError as error:
            warn(f"Some estimates were left out of the file. {error}")
    return tables if "average" in tables else {}


def _clouds_of(found: Findings) -> dict[int, Cloud]:
    ranked, clouds = found.posterior.ranked, {}
    laws = [found.estimates.posteriors.space.models[part - 1][0] for [part] in ranked]
    for rank, [part] in enumerate(ranked):
        is_wanted = rank < _MOST_MODELS or laws.index(laws[rank]) == rank  # each law's best
        if is_wanted or found.probability((part,)) > LEAST_WEIGHT / 100:
            with suppress(InputError):  # a result that was itself loaded may lack it
                clouds[part] = found.estimates.posteriors.cloud(part)
    return clouds


def _stored_estimates(tree: "xr.DataTree", method: str, index: Any, setting: Setting) -> Estimates:
    if not index:
        return StoredEstimates({})
    if isinstance(space := setting.space, Models):
        return StoredPredictions(
            predictions_from(tree["/units"], tree[f"/estimates/{method}"], index, space)
        )
    figures = tree[f"/estimates/{method}"]["figures"].to_numpy()
    tables = (dict(zip(index["quantities"], rows, strict=True)) for rows in figures)
    return StoredEstimates(dict(zip(index["cases"], tables, strict=True)))


def _trace_of(found: Findings, parts: Parts) -> Any:
    try:
        return found.traces(parts, USUAL)
    except InputError as error:  # an exact answer is worth saving even where sampling fails
        warn(f"A trace was left out of the file. {error}")
        return None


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


def _digest(record: str, methods: Mapping[str, Findings]) -> str:
    numbers = [[each.log_parts, each.part_errors] for each in methods.values()]
    return hashlib.sha256(record.encode() + np.array(numbers, dtype="<f8").tobytes()).hexdigest()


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


def _from_tree(tree: "xr.DataTree") -> Record:
    record = json.loads(text := tree.attrs["bfmodels_record"])
    setting, results = Setting(**record["setting"]), {}
    for method, own in record["methods"].items():
        traces = {
            tuple(t["parts"]): {g: tree[f"{t['place']}/{g}"].to_dataset() for g in t["groups"]}
            for t in own["traces"]
        }
        results[method] = Findings(
            method,
            setting,
            tree[f"/results/{method}"]["part_log_evidence"].to_numpy(),
            tree[f"/results/{method}"]["part_mcse"].to_numpy(),
            {int(part): said for part, said in own["diagnostics"].items()},
            StoredTraces(traces),
            _stored_estimates(tree, method, own.get("estimates"), setting),
        )
    if _digest(text, results) != tree.attrs["bfmodels_sha256"]:
        raise ValueError("its checksum does not match")
    return Record(results)
