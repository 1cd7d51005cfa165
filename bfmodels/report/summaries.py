"""A result as text, as plain values and as an xarray Dataset. Each takes either kind of result."""

import math
from bisect import bisect
from dataclasses import asdict
from typing import Any

from bfmodels.common.text import from_log, printable, table
from bfmodels.comparison.evidence import METHOD_NAMES, verdict_lines, with_error

# Jeffreys's grades, with the names that Lee and Wagenmakers gave them.
GRADES = (3, 10, 30, 100)
_STRENGTHS = ("anecdotal", "moderate", "strong", "very strong", "extreme")
_PRINTED_HYPOTHESES = 8
_LONG_NAME = 44


def leading(result: Any) -> Any:
    """The comparison that speaks for a result: the exact one, or else the bridge."""
    methods = result._methods
    return methods.get("exact") or methods.get("bridge") or next(iter(methods.values()))


def sampled(result: Any) -> Any:
    """The comparison whose draws stand for a result."""
    return result._methods.get("bridge") or leading(result)


def strength(log_bf: float) -> str:
    return _STRENGTHS[bisect([math.log(grade) for grade in GRADES], abs(log_bf))]


def headline_pair(result: Any) -> tuple[str, str]:
    """Of two hypotheses, the second and the first; of more, the best and the next."""
    posterior = leading(result)._posterior
    is_pair = posterior.space.is_listed and len(posterior.ranked) == 2
    pair = posterior.space.listed()[::-1] if is_pair else posterior.ranked[:2]
    return posterior.space.name(pair[0]), posterior.space.name(pair[1])


def answer(result: Any) -> str:
    lead, (a, b) = leading(result), headline_pair(result)
    log_bf, probability = lead.log_bf(a, b), lead.probabilities[lead.best]
    is_pair = len(lead._posterior.ranked) == 2
    # Of several hypotheses the best is named once, and the next only if its name is short.
    names = (
        [repr(a), repr(b)] if is_pair else ["it", repr(b) if len(b) < _LONG_NAME else "the next"]
    )
    winner, loser = names if log_bf >= 0 else names[::-1]
    favour = (
        f"favour {winner} over {loser} by a factor of {from_log(abs(log_bf), 4)}: "
        f"{strength(log_bf)} evidence"
    )
    if abs(log_bf) <= 2 * lead.mcse(a, b) + 1e-9:
        favour = f"do not tell {names[0]} from {names[1]}"
    best = f"The most probable hypothesis is {lead.best!r}, at {probability:.3g}. " * (not is_pair)
    return f"{best}The data {favour}."


def factor_rows(result: Any) -> list[list[str]]:
    """The headline Bayes factor by each method."""
    (a, b), methods = headline_pair(result), result._methods
    logs = [(each.log_bf(a, b), each.mcse(a, b)) for each in methods.values()]
    rows = [
        ["", *(METHOD_NAMES[method] for method in methods)],
        ["Bayes factor", *(from_log(log, 7 if log > 0 else 6) for log, _ in logs)],
        ["its inverse", *(from_log(-log) for log, _ in logs)],
        ["log ± standard error", *(with_error(*pair) for pair in logs)],
    ]
    if "exact" in methods and len(methods) > 1:
        scores = [f"{(log - logs[0][0]) / mcse:+.1f}" if mcse else "" for log, mcse in logs]
        rows.append(["errors from exact", *scores])
    return rows


def probability_rows(result: Any, most: int) -> list[list[str]]:
    lead = leading(result)
    space, ranked = lead._posterior.space, lead._posterior.ranked
    shown = ranked[:most]
    if lead._setting.is_partition and (space.size,) not in shown:
        shown.append((space.size,))
    return [
        [space.name(parts)]
        + [from_log(each._posterior.log_probability(parts)) for each in result._methods.values()]
        for parts in shown
    ]


def as_text(result: Any) -> str:
    setting, (a, b) = result._setting, headline_pair(result)
    lines = [
        f"{setting.study}: {setting.kind_in_words}",
        *setting.input_lines,
    ]
    if setting.fractions:
        lines.append(f"  fractions: {fractions_in_words(setting.fractions)}")
    lines += [f"  {name}: {value:.6g}" for name, value in setting.statistics.items()]
    lines += ["", f"{a!r} against {b!r}", *table(factor_rows(result))]
    rows = [factor_rows(result)[0], *probability_rows(result, _PRINTED_HYPOTHESES)]
    if max(len(row[0]) for row in rows) > _LONG_NAME:
        figures = table([["", *row[1:]] for row in rows])
        shown = [f"{line[2:]}  {row[0]}" for line, row in zip(figures, rows, strict=True)]
    else:
        shown = table(rows)
    lines += [
        "",
        f"Posterior probabilities ({prior_in_words(setting)})",
        *shown,
        "",
        answer(result),
    ]
    lines += [f"Note: {note}" for note in result.notes]
    lines += verdict_lines(result.doubts) if result.doubts else [verdict(result)]
    return "\n".join(map(printable, lines))


def verdict(result: Any) -> str:
    """For a result with no doubts."""
    if list(result._methods) == ["exact"]:
        return "Exact: there is no Monte Carlo error."
    agree = "the methods agree, and " * (len(result._methods) > 1)
    return f"Reliable: {agree}every diagnostic passed (seed {result._setting.seed})."


def fractions_in_words(fractions: dict[str, Any]) -> str:
    values = {
        n: "by observation" if isinstance(v, list) else f"{v:.4g}" for n, v in fractions.items()
    }
    if len(set(values.values())) == 1:
        return next(iter(values.values()))
    return ", ".join(f"{value} for {name}" for name, value in values.items())


def prior_in_words(setting: Any) -> str:
    if setting.prior_probabilities == "uniform":
        return "equal prior probabilities"
    if setting.prior_probabilities == "blocks":
        return "each number of blocks equally probable beforehand"
    return "your prior probabilities"


def as_dict(result: Any) -> dict[str, Any]:
    setting = asdict(result._setting)
    labels, is_partition = setting.pop("labels"), setting.pop("is_partition")
    pair = headline_pair(result)
    return finite(
        setting
        | {
            "answer": answer(result),
            "best": leading(result).best,
            "agrees": getattr(result, "agrees", None),
            "reliable": result.reliable,
            "doubts": result.doubts,
            "notes": result.notes,
            "methods": {
                method: _method_as_dict(each, *pair, labels * is_partition)
                for method, each in result._methods.items()
            },
        }
    )


def _method_as_dict(result: Any, a: str, b: str, groups: list[str]) -> dict[str, Any]:
    evidence = dict(result.evidence)
    return {
        "probabilities": dict(result.probabilities),
        "log_evidence": {name: each.log_evidence for name, each in evidence.items()},
        "mcse": {name: each.mcse for name, each in evidence.items()},
        "bayes_factor": {
            "of": a,
            "over": b,
            "bf": result.bf(a, b),
            "log_bf": result.log_bf(a, b),
            "mcse": result.mcse(a, b),
            "strength": strength(result.log_bf(a, b)),
        },
        "pairwise": {g: {h: result.pairwise(g, h) for h in groups} for g in groups} or None,
        "reliable": result.reliable,
    }


def finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: finite(entry) for key, entry in value.items()}
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_dataset(result: Any) -> Any:
    import xarray as xr

    names, best, posterior = list(result.evidence), result.best, result._posterior
    columns = {
        "probability": list(result.probabilities.values()),
        "prior_probability": [math.exp(posterior.log_prior(parts)) for parts in posterior.ranked],
        "log_evidence": [result.evidence[name].log_evidence for name in names],
        "mcse": [result.evidence[name].mcse for name in names],
        "log_bf": [result.log_bf(name, best) for name in names],
        "log_bf_mcse": [result.mcse(name, best) for name in names],
    }
    data = xr.Dataset({key: ("hypothesis", v) for key, v in columns.items()}, {"hypothesis": names})
    if result._setting.is_partition:
        groups = result._setting.labels
        matrix = [[result.pairwise(g, h) for h in groups] for g in groups]
        data["pairwise"] = xr.DataArray(matrix, {"group": groups, "other_group": groups})
    about = {"study": result._setting.study, "kind": result.kind, "method": result.method}
    return data.assign_attrs(about, reference=best, reliable=int(result.reliable))
