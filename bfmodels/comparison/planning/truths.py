"""The true laws of a simulated test, which may themselves be drawn anew each time."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.comparison.results import Result, family_of

Sampler = Callable[[int, np.random.Generator], Array]  # of so many lives
_DRAWS = 1000  # from an earlier result's posterior


class Truth:
    """Call it with a generator, for each group's sampler. A lone sample's name is None."""

    def __init__(self, given: Any, at: Any) -> None:
        self._draws = _posterior(given, at) if isinstance(given, Result) else []
        self._given = None if self._draws else given
        if at is not None and not self._draws:
            raise InputError(
                "at is for a truth that is an earlier regression's result. Leave it out."
            )
        self.groups = list(self(np.random.default_rng(0)))

    def __call__(self, rng: np.random.Generator) -> dict[str | None, Sampler]:
        if self._draws:
            drawn = self._draws[rng.integers(len(self._draws))]
            return {name: partial(_by_quantiles, own) for name, own in drawn.items()}
        laws = _drawn(self._given, rng)
        if not isinstance(laws, Mapping):
            return {None: sampler_of("truth", laws)}
        if not laws:
            raise InputError("truth is empty. Map each group's name to the law of its lives.")
        return {str(n): sampler_of(f"truth[{n!r}]", _drawn(law, rng)) for n, law in laws.items()}

    def __str__(self) -> str:
        if self._draws:
            return "drawn for each test from an earlier result's posterior"
        if not isinstance(self._given, Mapping):
            return law_in_words(self._given)
        return "; ".join(f"{law_in_words(law)} for {n!r}" for n, law in self._given.items())


def sampler_of(name: str, law: Any) -> Sampler:
    """From a frozen SciPy distribution, of the old kind or the new."""
    if hasattr(law, "rvs") and not callable(law):
        return lambda size, rng: _checked(name, law.rvs(size=size, random_state=rng))
    if hasattr(law, "sample") and hasattr(law, "icdf"):
        return lambda size, rng: _checked(name, law.sample(size, rng=rng))
    raise InputError(
        f"{name} is {law!r:.60}, but must be a SciPy distribution with its parameters, such as "
        "stats.weibull_min(2, scale=100)."
    )


def law_in_words(law: Any) -> str:
    if hasattr(law, "dist") and hasattr(law, "kwds"):
        arguments = [*(f"{x:g}" for x in law.args), *(f"{k}={x:g}" for k, x in law.kwds.items())]
        return f"{law.dist.name}({', '.join(arguments)})"
    return "drawn for each test by the analyst's function" if callable(law) else str(law)


def _drawn(given: Any, rng: np.random.Generator) -> Any:
    return given(rng) if callable(given) and not hasattr(given, "rvs") else given


def _checked(name: str, lives: Any) -> Array:
    lives = np.asarray(lives, dtype=float)
    if not (lives >= 0).all():
        raise InputError(f"{name} gave an age of {lives.min():g}. Use a law of positive values.")
    return np.maximum(lives, 1e-300)


def _by_quantiles(
    quantiles: Callable[[Array], Array], size: int, rng: np.random.Generator
) -> Array:
    with np.errstate(all="ignore"):
        return np.maximum(quantiles(rng.random(size)), 1e-300)


def _posterior(result: Result, at: Any) -> list[dict[Any, Callable[[Array], Array]]]:
    family, rng = family_of(result), np.random.default_rng(result.seed)
    found, posteriors = family.leading, family.estimates.posteriors
    if not hasattr(posteriors, "quantile_functions"):
        raise InputError(
            "This result has no laws of life to draw from. Use one of laws or of a regression, or "
            "a fresh one of rates or shapes."
        )
    ranked = found.posterior.ranked
    counts = rng.multinomial(_DRAWS, found.shares_among(ranked))
    return [
        drawn
        for parts, count in zip(ranked, counts.tolist(), strict=True)
        if count
        for drawn in posteriors.quantile_functions(parts, count, rng, at)
    ]
