"""The evidence of one model, and the result that holds it."""

import json
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bfmodels.common.errors import (
    InputError,
    UnreliableWarning,
    check_choice,
    check_count,
    check_seed,
)
from bfmodels.common.text import Printed, printable
from bfmodels.common.types import Seed
from bfmodels.estimators.options import MAX_EVALUATIONS, METHODS, Options

if TYPE_CHECKING:
    from xarray import DataTree

COSTLY_GROUPS = ("log_likelihood", "log_prior", "posterior_predictive", "prior", "prior_predictive")
METHOD_NAMES = {"exact": "exact", "smc": "SMC", "bridge": "bridge", "pymc": "pm.sample_smc"}
# (groups, most draws, whether to skip groups that would be large) -> trace
TraceMaker = Callable[[tuple[str, ...], int | None, bool], "DataTree | None"]


@dataclass(frozen=True, repr=False, eq=False)
class Evidence(Printed):
    """A log marginal likelihood with its Monte Carlo standard error.

    `diagnostics` holds `doubts` (why it is not reliable), `notes`, and `runs` (one an integral).

    >>> import bfmodels as bf
    >>> study = bf.ExponentialRates({"A": [1, 2], "B": [3]}, priors={"rate": "Exponential(lam=1)"})
    >>> round(bf.compare(study, method="exact").evidence["A = B"].log_evidence, 6)
    -5.991881
    """

    log_evidence: float
    mcse: float
    method: str
    diagnostics: dict[str, Any]
    _make_trace: TraceMaker = field(default=lambda *_: None)

    @property
    def reliable(self) -> bool:
        """Whether every diagnostic passed."""
        return not self.doubts

    @property
    def doubts(self) -> list[str]:
        """Why the estimate is not reliable, each with what to try."""
        return self.diagnostics["doubts"]

    @property
    def notes(self) -> list[str]:
        """What else a reader should know."""
        return self.diagnostics["notes"]

    @cached_property
    def trace(self) -> "DataTree | None":
        """The posterior draws with all their ArviZ groups, built on first use.

        Groups with a value for every draw and observation are left out beyond ten million values;
        `to_datatree` gives them. A loaded result has None where it saved no trace.
        """
        return self._make_trace(COSTLY_GROUPS, None, True)

    def to_datatree(self, *groups: str, draws: int | None = None) -> "DataTree | None":
        """The trace with the basic groups and only the named costly ones, from at most `draws`.

        >>> import bfmodels as bf
        >>> result = bf.compare(bf.ExponentialRates(bf.datasets.planes()), method="exact", rng=1)
        >>> trace = result.evidence[result.best].to_datatree("log_likelihood", draws=400)
        >>> trace["log_likelihood"]["time"].shape
        (4, 100, 55)
        """
        for group in groups:
            check_choice("group", group, COSTLY_GROUPS)
        return self._make_trace(groups, draws and check_count("draws", draws), False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Evidence) and self._identity() == other._identity()

    def _identity(self) -> str:
        return json.dumps([self.log_evidence, self.mcse, self.method, self.doubts])

    def __str__(self) -> str:
        value = with_error(self.log_evidence, self.mcse)
        lines = [f"Log evidence {value} ({METHOD_NAMES[self.method]})"]
        lines += [f"Note: {note}" for note in self.notes]
        return "\n".join(map(printable, lines + verdict_lines(self.doubts)))


def evidence(
    model: Any,
    *,
    method: str = "bridge",
    trace: Any = None,
    fraction: float | Mapping[str, Any] | None = None,
    allow_improper: bool = False,
    draws: int | None = None,
    target_mcse: float | None = None,
    max_evaluations: int = MAX_EVALUATIONS,
    rng: Seed = None,
) -> Evidence:
    """Estimate the log marginal likelihood of a continuous PyMC model, which is not changed.

    Args:
        model: A `pm.Model`.
        method: "bridge", "smc", or "pymc" for `pm.sample_smc` as an independent opinion.
        trace: Posterior draws from `pm.sample`, for bridge sampling.
        fraction: A number, or a mapping from each observed variable to one (or to an array, with
            one for each observation). The result is then log m(y) − log m_b(y).
        allow_improper: Accept improper priors as they are written.
        draws: Points in the final estimate. The default is 65,536, and fewer for a costly model.
        target_mcse: Keep sampling until the standard error is at most this.
        max_evaluations: The budget of density evaluations for each integral under `target_mcse`.
        rng: A seed or a NumPy `Generator`.

    >>> import bfmodels as bf, pymc as pm
    >>> with pm.Model() as model:
    ...     y = pm.Normal("y", pm.Normal("mu"), 1, observed=[0.5, 1.2, 0.8])
    >>> round(bf.evidence(model, rng=1).log_evidence, 2)
    -3.83
    """
    check_choice("method", method, METHODS)
    if trace is not None and method != "bridge":
        raise InputError(f"trace= is for method='bridge', but method is {method!r}.")
    options, seed = Options(draws, target_mcse, max_evaluations), check_seed(rng)
    check_options_apply(method, options)

    from bfmodels.estimators.export import to_datatree
    from bfmodels.estimators.marginal import Marginal

    marginal = Marginal(model, fraction, allow_improper)
    found = marginal.estimate(method, options, np.random.default_rng(seed), trace)
    warn_if_doubtful(found.diagnostics["doubts"])
    return Evidence(
        found.log_evidence,
        found.mcse,
        method,
        found.diagnostics | {"seed": seed},
        lambda groups, most, skip: to_datatree(
            found.graph, found.draws, groups, seed, most_draws=most, skip_large=skip
        ),
    )


def check_options_apply(method: str, options: Options) -> None:
    if method == "pymc" and options.target_mcse is not None:
        raise InputError("target_mcse needs method='bridge' or 'smc'. With 'pymc', raise draws.")


def with_error(value: float, mcse: float) -> str:
    """As many decimals as the error earns."""
    if not mcse > 0 or not np.isfinite(mcse):
        return f"{value:.6f}"
    decimals = int(np.clip(1 - np.floor(np.log10(mcse)), 1, 7))
    return f"{value:.{decimals}f} ± {mcse:.{decimals}f}"


def verdict_lines(doubts: list[str], most: int = 6) -> list[str]:
    if not doubts:
        return ["Reliable: every diagnostic passed."]
    rest = [f"  ... and {len(doubts) - most} more in .doubts"] * (len(doubts) > most)
    return ["NOT RELIABLE:", *(f"  - {doubt}" for doubt in doubts[:most]), *rest]


def warn_if_doubtful(doubts: list[str]) -> None:
    if doubts:
        message = "\n".join(map(printable, verdict_lines(doubts)))
        warnings.warn(message, UnreliableWarning, stacklevel=3)
