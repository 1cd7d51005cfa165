"""What every subcommand does once it knows how to build its study."""

import json
import logging
import os
import re
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from datetime import datetime
from functools import partial
from typing import Any

from bfmodels.catalogue.examples import EXAMPLES, example_job
from bfmodels.catalogue.flags import Priors, number
from bfmodels.catalogue.job import Job
from bfmodels.checks.reach import MARK_MEANING
from bfmodels.cli.options import Analysis
from bfmodels.cli.pool import pool_for
from bfmodels.common.errors import InputError, LongError, UnreliableWarning, listing
from bfmodels.common.files import check_writable, is_of_another_kind
from bfmodels.common.quiet import quietly
from bfmodels.common.text import printable, table
from bfmodels.comparison.monitoring.monitor import monitor
from bfmodels.comparison.monitoring.path import EvidencePath
from bfmodels.comparison.predicting import life_labels
from bfmodels.comparison.results import family_of, result_of
from bfmodels.comparison.verbs import compare, crosscheck
from bfmodels.data.covariates.terms import level_name
from bfmodels.report.answer import SHOWN_SHARES, rounded
from bfmodels.report.plain import finite

DOUBTFUL, BAD_INPUT = 1, 2
# How the file of each flag starts, and what it holds somewhere.
_SIGNATURES = {
    "--save": (b"\x89HDF", b"bfmodels_format"),
    "--report": (b"<!doctype html>", b"bfmodels"),
}


@dataclass(frozen=True)
class _Lives:
    at: dict[str, Any]
    frame: Any
    setting: Any

    def as_dict(self) -> dict[str, Any]:
        rows = {f"B{100 * p:g}": dict(row) for p, row in self.frame.iterrows()}
        beyond = [f"B{100 * p:g}" for p in self.frame.attrs["beyond_data"]]
        given = self.frame.attrs["given"]
        return finite({"at": self.at, **rows, "given": given, "beyond_data": beyond})

    def __str__(self) -> str:
        where = ", ".join(f"{name} = {level_name(value)}" for name, value in self.at.items())
        rows = [
            [label, *rounded(self.frame.loc[p].tolist()[2:], label)]
            for p, label in life_labels(self.frame, self.setting).items()
        ]
        where += f", in {self.setting.time_unit}" * bool(self.setting.time_unit)
        lines = [printable(f"Life at {where}"), *table([["", "median", "2.5%", "97.5%"], *rows])]
        return "\n".join(
            [*lines, f"  {MARK_MEANING}"] if self.frame.attrs["beyond_data"] else lines
        )


def analyse(build: Callable[[Priors], Job], asked: Analysis, source: str | None = None) -> None:
    """Build a study from the priors and the file `source`, solve it, print it and write it."""
    with refusing():
        check_outputs({"--save": asked.save, "--report": asked.report}, source)
        with _warnings_as_notes() as notes:
            job = build(read_priors(asked.prior or []))
            path = _monitor(job.study, asked)
            family = family_of(_solve(job.study, asked, notes))
        lives = None
        if job.at is not None:
            with quietly():  # the verdict and the table say what these warnings would
                frame = result_of(family).life(SHOWN_SHARES, job.at, given=family.first_entry)
            family, lives = family.led_by(job.at), _Lives(job.at, frame, family.setting)
        family = family.asking(job.asked) if job.asked else family
        result = result_of(family.with_notes_first(notes))
        _show(result, job.summary, lives, path, asked)
        report = path.report if path else partial(result.report, at=job.at)
        write({asked.save: (path or result).save, asked.report: report}, result.notes)
    if not (result.reliable and (path or result).reliable):
        sys.exit(DOUBTFUL)


@contextmanager
def refusing() -> Iterator[None]:
    """Bad input ends the program with its message."""
    # PyTensor 2 warns of slowness where there is no C compiler, which the studies do not use.
    logging.getLogger("pytensor.configdefaults").setLevel(logging.ERROR)
    try:
        yield
    except InputError as error:
        lines = error.lines if isinstance(error, LongError) else [str(error)]
        print("Error: " + "\n".join(map(printable, lines)), file=sys.stderr)
        sys.exit(BAD_INPUT)


def list_examples(as_json: bool) -> None:
    questions = {name: question for name, (question, _) in EXAMPLES.items()}
    lines = (f"{name:<15}{question}" for name, question in questions.items())
    print(json.dumps(questions, indent=2) if as_json else "\n".join(lines))


def run_example(name: str, hypotheses: list[str] | None, asked: Analysis) -> None:
    analyse(partial(example_job, name, hypotheses), asked)


def _options(asked: Analysis) -> dict[str, Any]:
    """Those that were given, as `compare` takes them."""
    options: dict[str, Any] = {
        "kind": asked.kind,
        "fraction": _one_or_named("--fraction", asked.fraction, lambda t: number("--fraction", t)),
        "prior_probabilities": _one_or_named(
            "--prior-probabilities", asked.prior_probabilities, str
        ),
        "draws": asked.draws,
        "target_mcse": asked.target_mcse,
        "max_evaluations": asked.max_evaluations,
        "max_seconds": asked.max_seconds,
        "rng": asked.seed,
    }
    return {name: value for name, value in options.items() if value is not None}


def _monitor(study: Any, asked: Analysis) -> EvidencePath | None:
    if not (asked.monitor or asked.look or asked.of or asked.over):
        return None
    options = _options(asked)
    for name in options.keys() & {"target_mcse", "max_evaluations", "max_seconds"}:
        raise InputError(f"--monitor takes no --{name.replace('_', '-')}. Use --draws, or --look.")
    own = {
        "looks": _looks(asked.look) if asked.look else None,
        "threshold": asked.threshold,
        "method": None if asked.method == "all" else asked.method,
    }
    return monitor(study, asked.of, asked.over, **own, **options)  # type: ignore[arg-type]


def _looks(texts: list[str]) -> list[float] | list[datetime]:
    with suppress(ValueError):
        return [float(text) for text in texts]
    with suppress(ValueError):
        return [datetime.fromisoformat(text) for text in texts]
    raise InputError(f"--look is {listing(texts)}. Give all as numbers, or all as 2024-12-31.")


def _solve(study: Any, asked: Analysis, notes: list[str]) -> Any:
    options = _options(asked)
    options.update(time_unit=asked.time_unit, outcome=asked.outcome)
    method = asked.method
    # Programs read a cross-check's methods by name, so what they are given stays one.
    if method is None and not (asked.json or asked.save):
        method = study.quickest_method()
    if method is None and (reason := study.space.why_not_sampled("bridge")):
        notes.append(f"{reason}, so this is the exact answer alone.")
        method = "exact"
    with pool_for(0 if method == "exact" else study.space.size) as pool:
        if method in (None, "all"):
            return crosscheck(study, executor=pool, **options)
        return compare(study, method=method, executor=pool, **options)


def _show(
    result: Any, summary: Any, lives: _Lives | None, path: EvidencePath | None, asked: Analysis
) -> None:
    if asked.json:
        extra = {} if summary is None else {"summary": finite(asdict(summary))}
        extra |= {} if lives is None else {"life": lives.as_dict()}
        extra |= {} if path is None else {"monitor": path.to_dict()}
        print(json.dumps(result.to_dict() | extra, indent=2, allow_nan=False), flush=True)
    else:
        shown = (
            each
            for each in (path, result.details() if asked.details else result, summary, lives)
            if each is not None
        )
        print(*shown, sep="\n\n", flush=True)


def write(writers: Mapping[str | None, Callable[[str], Any]], known: Sequence[str]) -> None:
    """Write each file that has a path, and print any note that is not yet `known`."""
    os.environ["MPLBACKEND"] = "agg"
    for path, writer in writers.items():
        if path is not None:
            with _warnings_as_notes() as notes:
                writer(path)
            new = [f"Note: {note}" for note in notes if note not in known]
            for line in [*new, f"Wrote {path}"]:
                print(printable(line), file=sys.stderr)


def check_outputs(paths: Mapping[str, str | None], source: str | None) -> None:
    taken = {} if source is None else {_identity(source): "the data file"}
    for flag, path in paths.items():
        if path is not None:
            if (identity := _identity(path)) in taken:
                raise InputError(f"{flag} {path!r} would overwrite {taken[identity]}. Rename it.")
            check_writable(path)
            if is_of_another_kind(path, *_SIGNATURES[flag]):
                raise InputError(
                    f"{flag} {path!r} would overwrite a file that {flag} did not write. Choose "
                    "another name, or remove that file."
                )
            taken[identity] = f"the file of {flag}"


def _identity(path: str) -> Any:
    path = os.path.realpath(os.path.expanduser(path))
    return os.stat(path)[1:3] if os.path.exists(path) else path


@contextmanager
def _warnings_as_notes() -> Iterator[list[str]]:
    """What a reader had to assume belongs in the result, where a report and JSON will show it."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        for category in (UserWarning, RuntimeWarning):
            warnings.simplefilter("always", category)
        warnings.simplefilter("ignore", UnreliableWarning)  # the result prints its own doubts
        yield notes
    notes[:0] = dict.fromkeys(str(each.message) for each in caught)


def read_priors(texts: list[str]) -> dict[str, str]:
    priors = {}
    for text in texts:
        # A name such as effect[log(volts)] may hold brackets of its own.
        start = found.end() - 1 if (found := re.match(r"\s*\w+\[.*?\]\s*=", text)) else 0
        head, bracket, arguments = text[start:].partition("(")
        name, _, family = (part.strip() for part in (text[:start] + head).rpartition("="))
        if not name or name in priors:
            raise InputError(
                f"--prior is {text!r}, but must name its parameter, and each only once, as in "
                "--prior 'rate=Gamma(alpha=2, beta=100)'."
            )
        priors[name] = family + bracket + arguments
    return priors


def _one_or_named(flag: str, texts: list[str] | None, read_one: Callable[[str], Any]) -> Any:
    if not texts:
        return None
    if len(texts) == 1 and "=" not in texts[0]:
        return read_one(texts[0])
    pairs = [text.rpartition("=") for text in texts]
    named = {name.strip(): number(flag, value) for name, _, value in pairs if name.strip()}
    if len(named) < len(texts):
        raise InputError(f"Give {flag} once, or once for each name as NAME=NUMBER.")
    return named
