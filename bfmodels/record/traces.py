"""Where a result gets its posterior draws from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from bfmodels.common.deferred import xr
from bfmodels.hypotheses.spaces import Parts

COSTLY_GROUPS = ("log_likelihood", "log_prior", "posterior_predictive", "prior", "prior_predictive")


@dataclass(frozen=True)
class Wanted:
    """The costly groups to add, the most draws, and whether to leave out groups that are large."""

    groups: tuple[str, ...] = ()
    draws: int | None = None
    skip_large: bool = False


USUAL = Wanted(COSTLY_GROUPS, None, True)


class Traces(Protocol):
    def __call__(self, parts: Parts, wanted: Wanted) -> "xr.DataTree | None": ...


@dataclass(frozen=True)
class StoredTraces:
    """For some hypotheses, each ArviZ group's Dataset."""

    traces: Mapping[Parts, Mapping[str, Any]]

    def __call__(self, parts: Parts, wanted: Wanted) -> "xr.DataTree | None":
        if parts not in self.traces:
            return None
        unwanted = set(COSTLY_GROUPS) - set(wanted.groups)
        kept = {name: data for name, data in self.traces[parts].items() if name not in unwanted}
        for name, data in kept.items():
            if wanted.draws is not None and "draw" in data.dims:
                kept[name] = data.isel(draw=slice(max(wanted.draws // data.sizes["chain"], 1)))
        return xr.DataTree.from_dict(kept)
