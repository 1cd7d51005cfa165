"""Lifetimes as a model's data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm

from bfmodels.data.lifetimes import Lifetimes


def lifetime_data(samples: Sequence[Lifetimes]) -> dict[str, Any]:
    """The keywords that a censored likelihood takes."""
    times = np.concatenate([sample.times for sample in samples])
    event = np.concatenate([sample.event for sample in samples]).astype("int32")
    return {
        "observed": pm.Data("time_data", times, dims="unit"),
        "event": pm.Data("time_event", event, dims="unit"),
        "dims": "unit",
    }
