"""One method's findings as an xarray Dataset."""

import math

from bfmodels.common.deferred import xr
from bfmodels.record.findings import Findings


def as_dataset(found: Findings) -> "xr.Dataset":
    ranked, setting = found.posterior.ranked, found.setting
    keys = "probability", "prior_probability", "log_evidence", "mcse", "log_bf", "log_bf_mcse"
    rows = [
        (
            found.probability(parts),
            math.exp(found.posterior.log_prior(parts)),
            *found.log_ratio(parts),
            *found.log_ratio(parts, ranked[0]),
        )
        for parts in ranked
    ]
    columns = {key: ("hypothesis", [row[i] for row in rows]) for i, key in enumerate(keys)}
    data = xr.Dataset(columns, {"hypothesis": list(found.ranked)})
    if groups := setting.groups:
        matrix = [[found.pairwise(g, h) for h in groups] for g in groups]
        data["pairwise"] = xr.DataArray(matrix, {"group": groups, "other_group": groups})
    about = {"study": setting.study, "kind": setting.kind, "method": found.method}
    return data.assign_attrs(about, reference=found.best, reliable=int(not found.doubts))
