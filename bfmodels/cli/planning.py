"""The subcommand that plans a test."""

import json
import sys
import warnings
from collections.abc import Callable
from typing import Any

from bfmodels.catalogue.planned import planned_study
from bfmodels.cli.analysis import check_outputs, read_priors, refusing, write
from bfmodels.cli.options import Planning
from bfmodels.common.deferred import stats
from bfmodels.common.errors import InputError
from bfmodels.common.text import printable
from bfmodels.comparison.loading import load
from bfmodels.comparison.planning.life_test import LifeTest
from bfmodels.comparison.planning.plan import plan
from bfmodels.priors.text import parse

_EXAMPLE = "'weibull_min(2, scale=100)'"


def run_plan(asked: Planning) -> None:
    with refusing():
        check_outputs({"--report": asked.report}, asked.posterior)
        test = LifeTest(
            _truth(asked),
            asked.duration,
            asked.failures,
            asked.accrual,
            asked.dropout and _law("--dropout", asked.dropout),
            (asked.inspect[0] if len(asked.inspect) == 1 else asked.inspect)
            if asked.inspect
            else None,
        )
        keywords = {"life": asked.life, "share": asked.share, "laws": asked.law}
        keywords = {name: value for name, value in keywords.items() if value is not None}
        priors = read_priors(asked.prior or [])
        build: Callable[[Any], Any] = planned_study(asked.study, test.groups, priors, keywords)
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = _show_at_once
            found = plan(
                build,
                test,
                asked.of,
                asked.over,
                units=asked.units,
                threshold=asked.threshold,
                looks=asked.look or asked.each_failure or None,
                repeats=asked.repeats,
                rng=asked.seed,
            )
        if min(found.means["unanalysed"]) == 1:
            raise InputError("No simulated test could be analysed, for the reason above.")
        print(json.dumps(found.to_dict(), indent=2) if asked.json else found, flush=True)
        write({asked.report: found.report}, [])


def _show_at_once(message: Any, *_: Any, **__: Any) -> None:
    """Such as that the plan will take hours."""
    print(printable(f"Note: {message}"), file=sys.stderr, flush=True)


def _truth(asked: Planning) -> Any:
    if bool(asked.truth) == bool(asked.posterior):
        raise InputError(f"Give --truth, as in --truth {_EXAMPLE}; or else --posterior.")
    if asked.posterior:
        return load(asked.posterior)
    named = {}
    for text in asked.truth or []:
        head, bracket, rest = text.partition("(")
        name, _, family = (part.strip() for part in head.rpartition("="))
        named[name] = _law("--truth", family + bracket + rest)
    if len(named) < len(asked.truth or []) or (len(named) > 1 and "" in named):
        raise InputError("Give --truth once, or once for each group as NAME=LAW.")
    return named.get("", named)


def _law(flag: str, text: str) -> Any:
    try:
        call = parse(text)
        family = getattr(stats, call.family)
        if not isinstance(family, stats.rv_continuous):
            raise TypeError
        law = family(*map(float, call.args), **{k: float(x) for k, x in call.keywords.items()})  # type: ignore[arg-type]
        if law.support()[0] >= 0:
            return law
    except (AttributeError, TypeError, ValueError):
        pass
    raise InputError(
        f"{flag} holds {text!r}, where it needs a SciPy distribution of positive values, such as "
        f"{_EXAMPLE} or 'expon(scale=100)'."
    )
