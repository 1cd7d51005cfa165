"""A result as the terminal shows it."""

from bfmodels.checks.reach import MARK_MEANING, marked
from bfmodels.common.errors import UnreliableWarning, warn
from bfmodels.common.text import from_log, printable, table
from bfmodels.report import answer
from bfmodels.report.family import Family

_PRINTED_HYPOTHESES = 8


def as_text(family: Family) -> str:
    record, setting, (a, b) = family.record, family.setting, answer.headline_pair(family.leading)
    lines = [setting.reading] if setting.reading else []
    lines += [f"{setting.study}: {family.subtitle}", *setting.input_lines]
    if setting.fractions:
        lines.append(f"  fractions: {answer.fractions_in_words(setting.fractions)}")
    lines += [f"  {name}: {value:.6g}" for name, value in setting.statistics.items()]
    heading = f"{a!r} against {b!r}" if family.leading.has_rivals else repr(a)
    lines += ["", heading, *table(factors := answer.factor_rows(record))]
    if family.leading.has_rivals:
        lines += ["", f"Posterior probabilities ({answer.prior_in_words(setting)})"]
        lines += _named_table([factors[0], *_probability_rows(family)])
    for title, rows in (family.printed_tables() | _estimates_table(family)).items():
        lines += ["", title, *_named_table(rows)]
        if any(row[0].endswith(" *") for row in rows):
            lines.append(f"  {MARK_MEANING}")
    lines += ["", *family.answer(), *family.footnotes()]
    lines += [f"Caution: {caution}" for caution in family.cautions]
    lines += [f"Note: {note}" for note in family.other_notes]
    lines += doubt_lines(record.doubts) or [answer.assurance(record)]
    lines.append(answer.fit_in_words(family.checks))
    return "\n".join(map(printable, lines))


def doubt_lines(doubts: list[str], most: int = 6) -> list[str]:
    if not doubts:
        return []
    lines = ["NOT RELIABLE:", *(f"  - {doubt}" for doubt in doubts[:most])]
    if len(doubts) > most:
        lines.append(f"  ... and {len(doubts) - most} more in .doubts")
    return lines


def warn_if_doubtful(doubts: list[str]) -> None:
    if doubts:
        warn("\n".join(map(printable, doubt_lines(doubts))), UnreliableWarning)


def _probability_rows(family: Family) -> list[list[str]]:
    posteriors = [found.posterior for found in family.record.methods.values()]
    return [
        [
            family.leading.space.name(parts),
            *(from_log(p.log_probability(parts)) for p in posteriors),
        ]
        for parts in family.printed_hypotheses(_PRINTED_HYPOTHESES)
    ]


def _estimates_table(family: Family) -> dict[str, list[list[str]]]:
    estimates, aside = family.printed_estimates()
    if not estimates:
        return {}
    estimates, beyond = family.reported(estimates)
    rows = [
        [marked(name, name in beyond), *answer.rounded(row[2:].tolist(), name)]
        for name, row in estimates.items()
    ]
    averaged = ", averaged over the hypotheses" if family.leading.has_rivals else ""
    title = f"Estimates{averaged}. {aside}".strip()
    return {title: [["", "median", "2.5%", "97.5%"], *rows]}


def _named_table(rows: list[list[str]]) -> list[str]:
    """Long names go last, where they push nothing aside."""
    if max(len(row[0]) for row in rows) <= answer.LONG_NAME:
        return table(rows)
    figures = table([["", *row[1:]] for row in rows])
    return [f"{line[2:]}  {row[0]}" for line, row in zip(figures, rows, strict=True)]
