"""A prior like the user's, but wider or narrower."""

import math
from contextlib import suppress
from typing import Any

from bfmodels.common.errors import InputError
from bfmodels.priors.line import LinePrior
from bfmodels.priors.text import Call, parse

_SCALES = {"LogNormal": "sigma", "Normal": "sigma", "HalfNormal": "sigma", "HalfCauchy": "beta"}


def widened(prior: Any, factor: float) -> str:
    """The text of a prior `factor` times as wide: of the same family, or else (log)normal."""
    summary = prior.summary
    with suppress(InputError, KeyError):  # what was built may not be text, or lack that keyword
        call = parse(summary["built"].removesuffix(", truncated at zero"))
        values: dict[str, Any] = dict(call.keywords)
        for name, power in _powers(call.family).items():
            values[name] *= factor**power
        return str(Call(call.family, (), {name: _short(x) for name, x in values.items()}))
    is_signed = isinstance(prior, LinePrior)
    centre = summary["median"] if is_signed else math.log(summary["median"])
    values = {"mu": _short(centre), "sigma": _short(factor * prior.width)}
    return str(Call("Normal" if is_signed else "LogNormal", (), values))


def _powers(family: str) -> dict[str, int]:
    """The power of the factor that multiplies each parameter. A gamma keeps its mean."""
    if family in ("Gamma", "InverseGamma"):
        return {"alpha": -2, "beta": -2}
    return {_SCALES[family]: 1}


def _short(value: float) -> float:
    return float(f"{value:.6g}")
