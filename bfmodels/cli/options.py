"""The flags of the analysis, which every subcommand has. This module loads nothing slow."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from typing import Annotated, Any

from typer import Option

from bfmodels.catalogue.flags import option


@dataclass(frozen=True)
class Analysis:
    prior: Annotated[
        list[str] | None,
        option("NAME=PRIOR", "Such as 'rate=LogNormal(mu=-4.5, sigma=1)'. Repeatable."),
    ] = None
    kind: Annotated[
        str | None,
        option(
            "KIND",
            "ordinary, fractional, arithmetic, median or expected. The default is ordinary, or "
            "fractional under reference priors.",
            "--kind",
        ),
    ] = None
    method: Annotated[
        str | None,
        option("METHOD", "exact, smc, bridge or pymc. The default is the cross-check.", "--method"),
    ] = None
    fraction: Annotated[
        list[str] | None, option("[GROUP=]B", "One fraction for all, or one for each group.")
    ] = None
    prior_probabilities: Annotated[
        list[str] | None,
        option("CHOICE", "uniform; blocks; or HYPOTHESIS=P, once for each hypothesis."),
    ] = None
    draws: Annotated[int | None, option("N", "Points in each final estimate.")] = None
    target_mcse: Annotated[
        float | None, option("X", "Sample until the log Bayes factors' errors are this small.")
    ] = None
    max_evaluations: Annotated[
        int | None, option("N", "The budget for each integral under --target-mcse.")
    ] = None
    max_seconds: Annotated[
        float | None, option("S", "A bound on the whole analysis, within a few seconds.")
    ] = None
    seed: Annotated[int | None, Option(min=0, metavar="N", help="The random seed.")] = None
    json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False
    report: Annotated[str | None, option("FILE.html", "Write an HTML report.")] = None
    save: Annotated[str | None, option("FILE.nc", "Save the result for bf.load.")] = None


def with_shared_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Typer needs a flat signature, so spread out each dataclass among the parameters."""
    own = inspect.signature(command).parameters
    bundles: dict[str, Any] = {
        n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)
    }
    fields = {name: inspect.signature(bundle).parameters for name, bundle in bundles.items()}
    flat = [each for name, p in own.items() for each in fields.get(name, {name: p}).values()]

    @functools.wraps(command, assigned=("__name__", "__doc__"))
    def gathered(**given: Any) -> None:
        for name, bundle in bundles.items():
            given[name] = bundle(**{field: given.pop(field) for field in fields[name]})
        command(**given)

    keywords = [p.replace(kind=p.KEYWORD_ONLY) for p in flat]
    gathered.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    gathered.__annotations__ = {p.name: p.annotation for p in flat}
    return gathered
