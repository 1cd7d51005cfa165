"""Many ways to write one prior. Each function chooses now, and returns what writes it later."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import stats

from validation.generated.choices import Choices, Units

Writer = Callable[[], Any]


def extent(c: Choices, stem: str, size: int | None) -> Callable[[], dict[str, Any]]:
    """The keyword that gives a variable its length."""
    if size is None:
        return dict
    how = c.pick("shape", "size", "dims")

    def write() -> dict[str, Any]:
        if how != "dims":
            return {how: size}
        dim = f"{stem}_{c.label}_level"
        pm.modelcontext(None).add_coord(dim, [f"level {i}" for i in range(size)])
        return {"dims": dim}

    return write


def constant(c: Choices, stem: str, value: Any) -> Writer:
    if c.may_edit and np.ndim(value) == 0 and c.chance(0.5, "pm.do"):
        c.interventions[c.full_name(stem)] = np.float64(value)
        return lambda: pm.HalfNormal(c.name(stem))
    if c.chance(0.25, f"Data {stem}"):
        return lambda: pm.Data(c.name(stem), value)
    # As an array, so that PyTensor keeps it in double precision.
    return lambda: np.asarray(value)


def normal(c: Choices, stem: str, mean: Any, sd: Any, size: int | None = None) -> Writer:
    forms = ["sigma"] * 5 + ["tau", "tau", "non-centred", "Deterministic"]
    forms += ["CustomDist dist prior", "CustomDist logp prior"]
    if size:
        forms += ["diagonal MvNormal"] + ["stacked scalars"] * (size <= 5)
    how, name = c.pick(*forms), c.name(stem)
    shaped = extent(c, stem, None if how == "stacked scalars" else size)
    can_draw = (how == "CustomDist logp prior" and c.chance(0.5, "with random")) or c.literal
    mean, sd = (np.broadcast_to(x, size or ()).astype(float) for x in (mean, sd))

    def write() -> Any:
        match how:
            case "sigma":
                return pm.Normal(name, mu=mean, sigma=sd, **shaped())
            case "tau":
                return pm.Normal(name, mu=mean, tau=sd**-2, **shaped())
            case "non-centred":
                return mean + sd * pm.Normal(name, **shaped())
            case "Deterministic":
                return pm.Deterministic(name, pm.Normal(f"{name}_raw", **shaped()) * sd + mean)
            case "CustomDist dist prior":
                return pm.CustomDist(name, mean, sd, dist=_shifted_normal, **shaped())
            case "CustomDist logp prior":
                return pm.CustomDist(
                    name,
                    mean,
                    sd,
                    logp=normal_logp,
                    random=_draw_normal if can_draw else None,
                    support_point=lambda rv, size, mean, sd: mean,
                    **shaped(),
                )
            case "diagonal MvNormal":
                return pm.MvNormal(name, mean, chol=np.diag(sd), **_dims_only(shaped()))
        return pt.stack([pm.Normal(f"{name}{i}", mean[i], sd[i]) for i in range(len(mean))])

    return write


def gamma(c: Choices, stem: str, alpha: float, beta: float, size: int | None = None) -> Writer:
    forms = ["alpha, beta"] * 4 + ["mu, sigma", "1 / InverseGamma", "Gamma / rate", "ChiSquared"]
    forms += ["Exponential", "Exponential scale"] * 3 * int(alpha == 1) + ["no transform"]
    how, name, shaped = c.pick(*forms), c.name(stem), extent(c, stem, size)

    def write() -> Any:
        match how:
            case "mu, sigma":
                return pm.Gamma(name, mu=alpha / beta, sigma=np.sqrt(alpha) / beta, **shaped())
            case "1 / InverseGamma":
                return 1 / pm.InverseGamma(name, alpha, beta, **shaped())
            case "Gamma / rate":
                return pm.Deterministic(name, pm.Gamma(f"{name}_raw", alpha, 1, **shaped()) / beta)
            case "ChiSquared":
                return pm.ChiSquared(name, 2 * alpha, **shaped()) / (2 * beta)
            case "Exponential":
                return pm.Exponential(name, beta, **shaped())
            case "Exponential scale":
                return pm.Exponential(name, scale=1 / beta, **shaped())
            case "no transform":
                return pm.Gamma(name, alpha, beta, default_transform=None, **shaped())
        return pm.Gamma(name, alpha=alpha, beta=beta, **shaped())

    return write


def beta(c: Choices, stem: str, a: float, b: float, size: int | None = None) -> Writer:
    forms = ["alpha, beta"] * 4 + ["mu, nu", "mu, sigma", "1 - Beta", "no transform"]
    forms += ["Uniform"] * 5 * int(a == b == 1) + ["ratio of gammas"] * (size is None)
    how, name, shaped = c.pick(*forms), c.name(stem), extent(c, stem, size)
    mean = a / (a + b)

    def write() -> Any:
        match how:
            case "mu, nu":
                return pm.Beta(name, mu=mean, nu=a + b, **shaped())
            case "mu, sigma":
                sd = np.sqrt(mean * (1 - mean) / (a + b + 1))
                return pm.Beta(name, mu=mean, sigma=sd, **shaped())
            case "1 - Beta":
                return 1 - pm.Beta(name, b, a, **shaped())
            case "no transform":
                return pm.Beta(name, a, b, default_transform=None, **shaped())
            case "Uniform":
                return pm.Uniform(name, 0, 1, **shaped())
            case "ratio of gammas":
                first = pm.Gamma(f"{name}_for", a, 1)
                return first / (first + pm.Gamma(f"{name}_against", b, 1))
        return pm.Beta(name, a, b, **shaped())

    return write


def positive(c: Choices, stem: str, units: Units) -> tuple[Writer, Any]:
    """A usual prior for a standard deviation, and its SciPy twin in standard units."""
    scale = np.float64(units.scale)
    options = {
        "HalfNormal": (pm.HalfNormal, {"sigma": scale}, stats.halfnorm()),
        "HalfCauchy": (pm.HalfCauchy, {"beta": scale}, stats.halfcauchy()),
        "Exponential": (pm.Exponential, {"lam": 1 / scale}, stats.expon()),
        "LogNormal": (pm.LogNormal, {"mu": np.log(scale), "sigma": 1}, stats.lognorm(1)),
        "Uniform": (pm.Uniform, {"lower": 0, "upper": 5 * scale}, stats.uniform(0, 5)),
        "InverseGamma": (pm.InverseGamma, {"alpha": 3, "beta": scale}, stats.invgamma(3)),
    }
    family, parameters, density = options[c.pick(*options)]
    return lambda: family(c.name(stem), **parameters), density


def concentration(c: Choices) -> float:
    """The shape of a gamma or beta prior: often a round number."""
    return np.float64(c.rng.choice([0.5, 1, 1, 2, c.between(0.7, 5), c.between(2, 50)]))


def normal_logp(value: Any, mean: Any, sd: Any) -> Any:
    return -0.5 * ((value - mean) / sd) ** 2 - pt.log(sd) - 0.5 * np.log(2 * np.pi)


def _shifted_normal(mean: Any, sd: Any, size: Any) -> Any:
    return mean + sd * pm.Normal.dist(size=size)


def _draw_normal(mean: Any, sd: Any, rng: Any = None, size: Any = None) -> Any:
    return rng.normal(mean, sd, size)


def _dims_only(keywords: dict[str, Any]) -> dict[str, Any]:
    """For a multivariate distribution, `size` would count copies."""
    return {key: value for key, value in keywords.items() if key != "size"}
