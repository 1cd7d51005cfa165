"""From the older saved formats to the current one. docs/files.md lists what each lacks."""

from typing import Any

import numpy as np

from bfmodels.common.deferred import xr

# A file's JSON record, and its groups by path.
Index = dict[str, Any]
Nodes = dict[str, "xr.Dataset"]


def migrate(version: int, index: Index, nodes: Nodes) -> None:
    """Bring the contents of a file of this version up to date, in place."""
    if version < 3:
        _to_version_3(index)
    if version < 4:
        _to_version_4(index, nodes)
    if version < 5:
        index["setting"]["reading"] = ""
        if "/units" in nodes:
            nodes["/units"]["count"] = xr.ones_like(nodes["/units"]["lower"], dtype=int)
    if version < 6:
        index["robustness"] = None


def _to_version_3(index: Index) -> None:
    """Versions 2 and 3 only added keys."""
    added = dict.fromkeys(["columns", "wording", "claims", "models"])
    index["setting"] = added | {"prior_summaries": {}, "total_times": {}} | index["setting"]
    for own in index["methods"].values():
        own.setdefault("estimates", {})


def _to_version_4(index: Index, nodes: Nodes) -> None:
    setting = index["setting"]
    is_partition, claims, models = map(setting.pop, ("is_partition", "claims", "models"))
    if is_partition or claims:
        setting |= {"family": "groups", "design": {"constraints": claims}}
    elif models:
        unknown = {"own_laws": [], "levels": [], "moments": 0}
        setting |= {"family": "regressions", "design": models | unknown}
    else:
        family = "models" if setting["study"] == "PyMC models" else "plain"
        setting |= {"family": family, "design": {}}
    setting["text"], index["checks"] = {}, {}
    for method, own in index["methods"].items():
        old, own["tables"], own["draws"] = own.pop("estimates"), {}, []
        if "cases" in old:
            own["tables"] = dict.fromkeys(old["cases"], old["quantities"])
            rows = np.vstack(list(nodes[f"/estimates/{method}"]["figures"].to_numpy()))
            nodes[f"/estimates/{method}"] = xr.Dataset({"figures": (("row", "figure"), rows)})
        if "clouds" in old:
            own["draws"] = old["clouds"]
            setting["design"] |= {"levels": old["levels"], "moments": old["moments"]}
            for part in old["clouds"]:
                table = nodes[f"/estimates/{method}"][f"cloud_{part}"].to_numpy()
                nodes[f"/draws/{method}/{part}"] = _named_draws(table)
        for diagnostics in own["diagnostics"].values():
            for run in diagnostics["runs"]:
                # Of the routes that use importance sampling, only this one left a trace.
                run.setdefault("estimator", "importance" if "hubs" in run else method)


def _named_draws(table: Any) -> "xr.Dataset":
    names = ["draw weight", "location", "dispersion"]
    draws = xr.Dataset({name: ("draw", table[:, i]) for i, name in enumerate(names)})
    if table.shape[1] > 3:
        draws["effects"] = ("draw", "effects_column"), table[:, 3:]
    return draws
