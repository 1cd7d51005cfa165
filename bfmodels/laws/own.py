"""Checks of a law that a user declares. A slip in one would give a wrong evidence in silence."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError, listing
from bfmodels.common.types import Array
from bfmodels.laws.known import DEFAULT, KNOWN
from bfmodels.laws.law import Law
from bfmodels.laws.modifiers import Modified
from bfmodels.laws.numeric import DeclaredNoise

# The names of the models' other variables and dimensions, and of the other rows of estimates.
_TAKEN = re.compile(
    r"location|dispersion|effects?|effect_.*|time|unit|chain|draw|z|p|law|share|self"
    r"|(mean|median)_life|B10|(location|scale|spread)_score|log_.*_offset"
)
_SHARES = np.array([0.01, 0.1, 0.35, 0.6, 0.9, 0.99])
_EVEN_SHARES = (np.arange(4000) + 0.5) / 4000
_SD_TOLERANCE = 0.05  # these shares give a standard deviation to about 1%
_STEP = 1e-5  # in probability, for a density from the quantiles on either side
_TOLERANCE = 1e-4  # in logs: far above the error of that difference, and below any that matters


def own_laws(given: Any) -> dict[str, Law]:
    """By name, the users' laws among `given`, which may also hold the names of known ones."""
    found: dict[str, Law] = {}
    for law in given:
        if isinstance(law, type) and issubclass(law, Law):
            raise InputError(f"laws holds the class {law.__name__}. Pass {law.__name__}().")
        if isinstance(law, Law) and not is_known(law):
            _check_declaration(law)
            if found.setdefault(law.name, law) is not law:
                raise InputError(f"Two laws have the name {law.name!r}. Rename one.")
    return found


def check_consistent(law: Law, parameters: Mapping[str, Array]) -> None:
    """Refuse a law whose functions disagree with its quantiles at these rows of parameters."""
    try:
        _check_against_quantiles(law, parameters)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The law {law.name!r} could not be evaluated ({error}). Write log_pdf and "
            "log_survival in PyTensor, and quantile in NumPy, each with the keywords "
            f"{listing(parameters)}."
        ) from error


def _check_against_quantiles(law: Law, parameters: Mapping[str, Array]) -> None:
    columns = {name: values[:, None] for name, values in parameters.items()}
    with np.errstate(all="ignore"):
        below, noise, above = (
            law.quantile(_SHARES + step, **columns) / law.noise_sd + 0 * columns["dispersion"]
            for step in (-_STEP, 0, _STEP)
        )
        wanted = [np.log1p(-_SHARES), np.log(_SHARES), np.log(2 * _STEP / (above - below))]
        declared, exact = DeclaredNoise(law, columns), law.exact(**columns)
        functions = {
            "log_survival": declared.logsf,
            "log_cdf": declared.logcdf,
            "log_pdf": declared.logpdf,
        }
        if exact is not None:
            functions |= {f"exact().{n}": getattr(exact, n) for n in ("logsf", "logcdf", "logpdf")}
        is_reached = above != np.inf
        for place, (name, function) in enumerate(functions.items()):
            got, right = np.broadcast_arrays(function(noise), wanted[place % 3])
            if (is_wrong := is_reached & ~(np.abs(got - right) < _TOLERANCE)).any():
                row, column = np.argwhere(is_wrong)[0]
                at = ", ".join(f"{n} = {values[row]:.3g}" for n, values in parameters.items())
                raise InputError(
                    f"In the law {law.name!r}, {name} disagrees with quantile: at the "
                    f"{_SHARES[column]:g} quantile, with {at}, it gives {got[row, column]:.6g} in "
                    f"place of {right[row, column]:.6g}. Check its signs and constants."
                )
    if not is_reached.any():
        raise InputError(f"In the law {law.name!r}, every quantile is infinite. Mend quantile.")


def dispersion_notes(law: Law, parameters: Mapping[str, Array]) -> list[str]:
    """A note if the dispersion is not the sd of log life, among the units that fail."""
    columns = {name: values[:, None] for name, values in parameters.items()}
    with np.errstate(all="ignore"):
        noise = np.atleast_2d(law.quantile(_EVEN_SHARES, **columns)) / law.noise_sd
    spreads = [float(row[np.isfinite(row)].std()) for row in noise if np.isfinite(row).any()]
    if abs((worst := max(spreads, key=lambda sd: abs(sd - 1))) - 1) < _SD_TOLERANCE:
        return []
    return [
        f"Under the law {law.name!r} the dispersion is not the standard deviation of log life, "
        f"which can be {worst:.2g} times it. So its prior means something else than under the "
        "package's laws; noise_sd can set that right."
    ]


def is_known(law: Law) -> bool:
    """By its class, since a study that was pickled or copied holds copies of its laws."""
    if isinstance(law, Modified):
        return True
    return type(law) in map(type, KNOWN.values()) and not vars(law)


def _check_declaration(law: Law) -> None:
    name = getattr(law, "name", None)
    if not isinstance(name, str) or not name or name != name.strip() or ":" in name:
        raise InputError(
            f"{type(law).__name__} needs a name, such as name = 'log-laplace', with no colon in it."
        )
    if name in DEFAULT:
        raise InputError(f"{type(law).__name__} has the name of the law {name!r}. Rename it.")
    for attribute in ["noise_sd"] if law.dispersion is None else ["noise_sd", "dispersion"]:
        value = getattr(law, attribute)
        if not (isinstance(value, Real) and 0 < float(value) < np.inf):
            raise InputError(f"In the law {name!r}, {attribute} must be a positive number.")
    if not isinstance(law.priors, Mapping) or not set(law.signed) <= set(law.priors):
        raise InputError(
            f"In the law {name!r}, priors must map each further parameter to its prior, as in "
            "{'q': 'Normal(0, 1)'}, and signed must be a tuple of some of those names."
        )
    if bad := [n for n in law.priors if not str(n).isidentifier() or _TAKEN.fullmatch(n)]:
        raise InputError(
            f"In the law {name!r}, {listing(bad)} cannot name a parameter, since it is in use or "
            "is no Python name. Rename it."
        )
