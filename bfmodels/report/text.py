"""A result as the terminal shows it."""

from bfmodels.common.errors import UnreliableWarning, warn
from bfmodels.common.text import printable, table
from bfmodels.record.record import Record
from bfmodels.report import answer
from bfmodels.report.verdict import verdict

_PRINTED_HYPOTHESES = 8
_GROUPS_IN_FULL = 2


def as_text(record: Record) -> str:
    setting, (a, b) = record.setting, answer.headline_pair(record)
    lines = [f"{setting.study}: {setting.kind_in_words}", *setting.input_lines]
    if setting.fractions:
        lines.append(f"  fractions: {answer.fractions_in_words(setting.fractions)}")
    lines += [f"  {name}: {value:.6g}" for name, value in setting.statistics.items()]
    lines += ["", f"{a!r} against {b!r}", *table(factors := answer.factor_rows(record))]
    lines += ["", f"Posterior probabilities ({answer.prior_in_words(setting)})"]
    lines += _named_table([factors[0], *answer.probability_rows(record, _PRINTED_HYPOTHESES)])
    if rows := answer.inclusion_rows(record):
        lines += ["", "Terms and laws, over all the hypotheses", *_named_table(rows)]
    if rows := answer.estimate_rows(record, _GROUPS_IN_FULL):
        lines += ["", answer.estimates_caption(record), *_named_table(rows)]
    lines += ["", *verdict(record)]
    lines += [f"Note: {note}" for note in record.notes]
    lines += doubt_lines(record.doubts) or [answer.assurance(record)]
    return "\n".join(map(printable, lines))


def doubt_lines(doubts: list[str], most: int = 6) -> list[str]:
    rest = [f"  ... and {len(doubts) - most} more in .doubts"] * (len(doubts) > most)
    return ["NOT RELIABLE:", *(f"  - {doubt}" for doubt in doubts[:most]), *rest] * bool(doubts)


def warn_if_doubtful(doubts: list[str]) -> None:
    if doubts:
        warn("\n".join(map(printable, doubt_lines(doubts))), UnreliableWarning)


def _named_table(rows: list[list[str]]) -> list[str]:
    """Long names go last, where they push nothing aside."""
    if max(len(row[0]) for row in rows) <= answer.LONG_NAME:
        return table(rows)
    figures = table([["", *row[1:]] for row in rows])
    return [f"{line[2:]}  {row[0]}" for line, row in zip(figures, rows, strict=True)]
