"""The saved form of a regression's data and posteriors, from which it predicts after loading."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bfmodels.catalogue.regressions.predictions import Predictions
from bfmodels.common.deferred import xr
from bfmodels.common.errors import InputError
from bfmodels.data.covariates import Term
from bfmodels.data.lifetimes import Lifetimes
from bfmodels.exact.laws.cloud import Cloud
from bfmodels.hypotheses.models import Models


def units_of(predictions: Predictions) -> "xr.Dataset":
    columns = {name: getattr(predictions.sample, name) for name in ("lower", "upper", "entry")}
    columns |= {f"term_{i}": term.values for i, term in enumerate(predictions.terms)}
    return xr.Dataset({name: ("row", np.array(values)) for name, values in columns.items()})


def clouds_as_dataset(clouds: Mapping[int, Cloud]) -> "xr.Dataset":
    tables = {f"cloud_{part}": cloud.as_table() for part, cloud in clouds.items()}
    return xr.Dataset({n: ((f"{n}_point", f"{n}_figure"), table) for n, table in tables.items()})


def predictions_from(
    units: Any, clouds: Any, index: Mapping[str, Any], space: Models
) -> Predictions:
    lower, upper, entry = (units[name].to_numpy() for name in ("lower", "upper", "entry"))
    terms = [
        Term(name, units[f"term_{i}"].to_numpy(), tuple(levels))
        for i, (name, levels) in enumerate(zip(space.terms, index["levels"], strict=True))
    ]
    kept = {part: Cloud.from_table(clouds[f"cloud_{part}"].to_numpy()) for part in index["clouds"]}
    sample = Lifetimes.intervals(lower, upper, entry=entry)
    return Predictions(space, sample, terms, _Kept(kept, space), index["moments"])


@dataclass(frozen=True)
class _Kept:
    clouds: Mapping[int, Cloud]
    space: Models

    def __call__(self, part: int) -> Cloud:
        if part not in self.clouds:
            raise InputError(
                f"The posterior of {self.space.name((part,))!r} was too improbable to be saved. "
                "Run the analysis again."
            )
        return self.clouds[part]
