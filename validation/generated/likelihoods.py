"""Many ways to attach the same data to a model."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt

from validation.generated import priors
from validation.generated.choices import Choices, Units


def likelihood(
    c: Choices, y: np.ndarray, whole: bool = False, atoms: bool = False, stem: str = "y"
) -> Callable[..., None]:
    """Returns `observe(family, arguments=dict, **parameters)`.

    Each parameter is a scalar or has one element for each row of `y`, and `arguments` turns them
    into the family's keywords. With `whole`, they may have any shape and are passed as they are.
    `atoms` says that the family has point masses.
    """
    n, name = len(y), c.name(stem)
    forms = ["observed"] * 4 + ["observed Data", "observed dims"]
    # pm.logp of a censored distribution clones the model's variables, and warns of it.
    forms += ["Potential"] * (not atoms)
    forms += ["pm.observe"] * 8 * c.may_edit
    if not whole:
        forms += ["Series", "CustomDist logp"] + ["CustomDist dist"] * (not atoms)
        forms += ["loop of observed"] * (n <= 5) + ["two observed"] * (n > 1)
        if y.dtype.kind == "f" and not c.may_edit:
            forms += ["NaN", "masked"] + ["NaN"] * atoms
    how = c.pick(*forms)
    if how == "pm.observe":
        c.observations[c.full_name(stem)] = y
    # A missing row borrows the parameters of another, and integrates to one whatever they are.
    order = c.rng.permutation(n + c.rng.integers(1, 3))
    rows, is_missing = order % n, order >= n
    if c.literal and atoms and how in ("NaN", "masked"):
        how = "observed"

    def observe(family: Any, arguments: Callable[..., Any] = dict, **parameters: Any) -> None:
        def at(index: Any) -> Any:
            return arguments(**{k: v[index] if np.ndim(v) else v for k, v in parameters.items()})

        def dist(*values: Any, **size: Any) -> Any:
            return family.dist(**arguments(**dict(zip(parameters, values, strict=True))), **size)

        values = list(parameters.values())
        match how:
            case "observed":
                family(name, **arguments(**parameters), observed=y)
            case "Series":
                family(name, **arguments(**parameters), observed=pd.Series(y))
            case "observed Data":
                family(name, **arguments(**parameters), observed=pm.Data(f"{name}_data", y))
            case "observed dims":
                dims = [f"{stem}_{c.label}_axis{i}" for i in range(y.ndim)]
                pm.modelcontext(None).add_coords(dict(zip(dims, map(range, y.shape), strict=True)))
                family(name, **arguments(**parameters), observed=y, dims=dims)
            case "pm.observe":
                family(name, **arguments(**parameters), shape=y.shape)
            case "Potential":
                terms = pm.logp(dist(*values, shape=y.shape), y)
                pm.Potential(name, terms.sum() if n % 2 else terms)
            case "CustomDist logp":
                pm.CustomDist(
                    name,
                    *values,
                    logp=lambda value, *given: pm.logp(dist(*given, shape=y.shape), value),
                    dtype=str(y.dtype),
                    observed=y,
                )
            case "CustomDist dist":
                pm.CustomDist(
                    name, *values, dist=lambda *given: dist(*given[:-1], size=given[-1]), observed=y
                )
            case "loop of observed":
                for i in range(n):
                    family(f"{name}{i}", **at(i), observed=y[i])
            case "two observed":
                for i, part in enumerate([slice(n // 2), slice(n // 2, None)]):
                    family(f"{name}{i}", **at(part), observed=y[part])
            case "NaN":
                family(name, **at(rows), observed=np.where(is_missing, np.nan, y[rows]))
            case "masked":
                family(name, **at(rows), observed=np.ma.masked_array(y[rows], is_missing))

    return observe


def normal_noise(c: Choices, y: np.ndarray, sd: float, units: Units) -> Callable[[Any], object]:
    """Returns `observe(mean)`. The data and `sd` are in standard units, the mean is not."""
    y, sd = units(y), np.float64(units.scale * sd)
    how = c.pick(*["noise sigma"] * 6, "noise tau", "noise tau", "written-out Potential")
    if how == "written-out Potential":
        return lambda mean: pm.Potential(c.name("y"), pt.sum(priors.normal_logp(y, mean, sd)))
    observe = likelihood(c, y)
    key, value = ("tau", sd**-2) if how == "noise tau" else ("sigma", sd)
    noise = priors.constant(c, "noise", value)
    return lambda mean: observe(pm.Normal, mu=mean, **{key: noise()})


def groups(c: Choices, k: int, most: int = 4000) -> np.ndarray:
    """Each row's group. No group is empty."""
    n = c.count(most, least=k)
    return c.rng.permutation(np.r_[np.arange(k), c.rng.integers(k, size=n - k)])


def lookup(c: Choices, group: np.ndarray) -> Callable[[Any], Any]:
    """Returns what spreads a vector of group values over the rows."""
    k = int(group.max()) + 1
    forms = ["index"] * 3 + ["Data index", "take", "one-hot dot"]
    how = c.pick(*forms, *["sum of indicators", "switch"] * (1 < k <= 4))

    def spread(values: Any) -> Any:
        match how:
            case "Data index":
                return values[pm.Data(c.name("group"), group)]
            case "take":
                return pt.take(values, group)
            case "one-hot dot":
                return pm.math.dot(np.eye(k)[group], values)
            case "sum of indicators":
                return sum(values[j] * (group == j) for j in range(k))
            case "switch":
                rows = values[0]
                for j in range(1, k):
                    rows = pm.math.switch(group == j, values[j], rows)
                return rows
        return values[group]

    return spread


def product(c: Choices, design: np.ndarray) -> Callable[[Any], Any]:
    """Returns what multiplies the design matrix by a vector of coefficients."""
    k = design.shape[1]
    how = c.pick("dot", "@", "broadcast sum", *["Python sum"] * (k <= 6))
    matrix = priors.constant(c, "X", design)

    def multiply(slopes: Any) -> Any:
        x = pt.as_tensor(matrix())
        match how:
            case "dot":
                return pm.math.dot(x, slopes)
            case "@":
                return x @ slopes
            case "broadcast sum":
                return (x * slopes).sum(axis=-1)
        return sum(slopes[j] * x[:, j] for j in range(k))

    return multiply
