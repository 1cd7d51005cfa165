"""The evidence of one model, and the result that holds it."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from bfmodels import estimators
from bfmodels.common.deferred import pd, xr
from bfmodels.common.errors import InputError, check_choice, check_count, check_seed, listing
from bfmodels.common.keywords import helpful
from bfmodels.common.progress import showing_progress, stage
from bfmodels.common.text import Printed, chance_in_words, printable, with_error
from bfmodels.common.types import Seed
from bfmodels.common.workers import Portable
from bfmodels.comparison.solving.traces import LiveTraces
from bfmodels.estimators.budget import Budget
from bfmodels.estimators.options import MAX_EVALUATIONS, METHODS, Options
from bfmodels.record.setting import METHOD_NAMES
from bfmodels.record.traces import COSTLY_GROUPS, USUAL, StoredTraces, Wanted
from bfmodels.report.text import doubt_lines, warn_if_doubtful

_NO_TRACE = partial(StoredTraces({}), ())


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
    _make_trace: Callable[[Wanted], Any] = field(default_factory=lambda: _NO_TRACE)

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

    @property
    def probabilities(self) -> "dict[str, pd.Series | pd.DataFrame]":
        """For each discrete parameter, the posterior probability of each of its values.

        A scalar has a Series. An array has a DataFrame, with a row for each element.

        >>> import bfmodels as bf, pymc as pm
        >>> with pm.Model() as model:
        ...     y = pm.Normal("y", pm.DiscreteUniform("mu", -1, 1), 1, observed=[0.5, 1.2, 0.8])
        >>> bf.evidence(model).probabilities["mu"].round(3).to_dict()
        {-1: 0.005, 0: 0.268, 1: 0.727}
        """
        return {each["name"]: _table(**each) for each in self.diagnostics.get("discrete", [])}

    @cached_property
    def trace(self) -> "xr.DataTree | None":
        """The posterior draws with all their ArviZ groups, built on first use.

        Groups with a value for every draw and observation are left out beyond ten million values;
        `to_datatree` gives them. A loaded result has None where it saved no trace.
        """
        return self._make_trace(USUAL)

    @helpful
    def to_datatree(
        self, *groups: str, draws: int | None = None, rename: Mapping[str, str] | None = None
    ) -> "xr.DataTree | None":
        """The trace with the basic groups and only the named costly ones, from at most `draws`.

        `rename` gives dimensions or variables other names. ArviZ's `plot_prior_posterior` keeps
        the name "group" for itself, so for it pass `"prior", rename={"group": "lot"}`.

        >>> import bfmodels as bf
        >>> result = bf.compare(bf.ExponentialRates(bf.datasets.planes()), method="exact", rng=1)
        >>> trace = result.evidence[result.best].to_datatree("log_likelihood", draws=400)
        >>> trace["log_likelihood"]["time"].shape
        (4, 100, 55)
        """
        for group in groups:
            check_choice("group", group, COSTLY_GROUPS)
        trace = self._make_trace(Wanted(groups, draws and check_count("draws", draws)))
        return trace if trace is None or rename is None else _renamed(trace, rename)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Evidence) and self._identity() == other._identity()

    def _identity(self) -> str:
        return json.dumps([self.log_evidence, self.mcse, self.method, self.doubts])

    def __str__(self) -> str:
        value = with_error(self.log_evidence, self.mcse)
        lines = [f"Log evidence {value} ({METHOD_NAMES[self.method]})"]
        for name, table in self.probabilities.items():
            if table.ndim == 1:
                likeliest = (
                    f"{value} ({chance_in_words(p)})" for value, p in table.nlargest(3).items()
                )
                lines.append(f"The likeliest values of {name!r}: {', '.join(likeliest)}")
        lines += [f"Note: {note}" for note in self.notes]
        lines += doubt_lines(self.doubts) or ["Reliable: every diagnostic passed."]
        return "\n".join(map(printable, lines))


@helpful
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
    max_seconds: float | None = None,
    progress: bool = True,
    rng: Seed = None,
) -> Evidence:
    """Estimate the log marginal likelihood of a PyMC model, which is not changed.

    Args:
        model: A `pm.Model`, or a Bambi model. Discrete parameters are summed out.
        method: "bridge", "smc", or "pymc" for `pm.sample_smc` as an independent opinion.
        trace: Posterior draws from `pm.sample`, for bridge sampling.
        fraction: A number, or a mapping from each observed variable to one (or to an array, with
            one for each observation). The result is then log m(y) − log m_b(y).
        allow_improper: Accept improper priors as they are written.
        draws: Points in the final estimate. The default is 65,536, and fewer for a costly model.
        target_mcse: Keep sampling until the standard error is at most this.
        max_evaluations: The budget of density evaluations for each integral under `target_mcse`.
        max_seconds: A time budget, after which the estimate so far is returned, with its own error.
            A step that has begun is finished. The seed then no longer fixes the result.
        progress: Show a bar for long work, on a terminal only.
        rng: A seed or a NumPy `Generator`. `random_seed=` means the same.

    >>> import bfmodels as bf, pymc as pm
    >>> with pm.Model() as model:
    ...     y = pm.Normal("y", pm.Normal("mu"), 1, observed=[0.5, 1.2, 0.8])
    >>> round(bf.evidence(model, rng=1).log_evidence, 2)
    -3.83
    """
    check_choice("method", method, METHODS)
    if trace is not None and method != "bridge":
        raise InputError(f"trace= is for method='bridge', but method is {method!r}.")
    options, seed = (
        Options(draws, target_mcse, max_evaluations, max_seconds).started(),
        check_seed(rng),
    )
    options.check_method(method)
    with showing_progress(progress), Budget(options).running():
        stage("Reading the model")
        marginal = estimators.Marginal(model, fraction, allow_improper)
        found = marginal.estimate(method, options, np.random.default_rng(seed), trace)
    warn_if_doubtful(found.diagnostics["doubts"])
    graph, posterior = marginal.graph, found.draws
    traces = LiveTraces(Portable(lambda *_: (graph, posterior)), method, seed, [()])
    diagnostics = found.diagnostics | {"seed": seed}
    return Evidence(found.log_evidence, found.mcse, method, diagnostics, partial(traces, ()))


def _table(name: str, values: list[int], probabilities: list[Any]) -> Any:
    table, labels = np.array(probabilities), pd.Index(values, name=name)
    if table.ndim == 1:
        return pd.Series(table, labels, name="probability")
    elements = pd.MultiIndex.from_product([range(n) for n in table.shape[:-1]])
    return pd.DataFrame(
        table.reshape(-1, len(values)), elements if table.ndim > 2 else None, labels
    )


def _renamed(trace: Any, names: Any) -> Any:
    groups = {name: node.to_dataset() for name, node in trace.items()}
    known = dict.fromkeys(name for data in groups.values() for name in data.variables)
    is_valid = isinstance(names, Mapping) and len(set(names.values())) == len(names)
    if not is_valid or not names.keys() <= known.keys() or known.keys() & set(names.values()):
        raise InputError(
            f"rename is {names!r}, but must map some of {listing(known)} to names not yet in use."
        )
    return xr.DataTree.from_dict(
        {
            group: data.rename({old: new for old, new in names.items() if old in data.variables})
            for group, data in groups.items()
        }
    )
