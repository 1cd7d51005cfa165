"""The names that a model's variables and dimensions have in a trace, and so in a file."""

from collections.abc import Collection
from typing import Any

_RESERVED = ("chain", "draw", "", ".")  # by ArviZ, and by HDF5


def trace_names(model: Any) -> tuple[dict[str, str], dict[str, str]]:
    """The names of the variables, and of the dimensions. Each keeps its own where it can."""
    used = [dim for dims in model.named_vars_to_dims.values() for dim in dims if dim is not None]
    dims = _distinct(used, _RESERVED)
    return _distinct(model.named_vars, {*_RESERVED, *dims.values()}), dims


def unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _distinct(names: Collection[str], reserved: Collection[str]) -> dict[str, str]:
    found = {name: name for name in names}
    for name in found:
        storable = name.replace("/", "∕").replace("\0", r"\x00")
        if storable != name or name in reserved:
            found[name] = unused(storable, {*reserved, *found.values()})
    return found
