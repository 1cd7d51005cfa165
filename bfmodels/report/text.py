"""A result as the terminal and a notebook show it: the answer first, and the tables on request."""

import html
from collections.abc import Sequence
from dataclasses import dataclass

from bfmodels.checks.reach import MARK_MEANING, marked
from bfmodels.common.errors import UnreliableWarning, warn
from bfmodels.common.text import Printed, chance_from_log, printable, table
from bfmodels.report import answer
from bfmodels.report.blocks import Paragraph, Rows
from bfmodels.report.family import Family
from bfmodels.report.numbers import plainly, shortened
from bfmodels.report.wording import told

Piece = Paragraph | Rows  # a paragraph is one line, and an empty one parts the others
_PRINTED_HYPOTHESES, _BRIEF_HYPOTHESES, _BRIEF_INPUTS = 8, 4, 6
_MORE = "For the tables behind this, use --details or .details()."


@dataclass(frozen=True, repr=False)
class Layout(Printed):
    """Lines and tables, which show as text or as HTML. `folded` ones show only in HTML."""

    pieces: Sequence[Piece]
    folded: Sequence[Piece] = ()

    def __str__(self) -> str:
        lines = [
            line
            for piece in self.pieces
            for line in (_named_table(piece.rows) if isinstance(piece, Rows) else [piece.text])
        ]
        return "\n".join(map(printable, lines)).strip("\n")

    def _repr_html_(self) -> str:
        return self.as_html()

    def as_html(self) -> str:
        shown = [piece for piece in self.pieces if not (self.folded and piece == Paragraph(_MORE))]
        folded = f"<details><summary>Details</summary>{_html(self.folded)}</details>"
        return f"<div>{_html(shown)}{folded if self.folded else ''}</div>"


def summary(family: Family, with_details: bool = False) -> Layout:
    """The answer and its cautions; then what was read, and whether the methods agree."""
    setting, found = family.setting, family.leading
    inputs = setting.input_lines
    if len(inputs) > _BRIEF_INPUTS:  # the first sentence has the totals
        inputs = inputs[len(setting.data) :][:_BRIEF_INPUTS]
    pieces = [*_answer(family), *_what_was_read(family, inputs)]
    if family.record.is_crosscheck:
        pieces += _methods(family)
    if family.lists_hypotheses and len(found.ranked) > 2:
        pieces += _probabilities(family, _BRIEF_HYPOTHESES)
    pieces += _titled(family.asked_tables() | ({} if found.has_rivals else _estimates(family)))
    pieces += [*_verdicts(family), Paragraph(_MORE)]
    return Layout(pieces, _tables(family) if with_details else ())


def details(family: Family) -> Layout:
    setting = family.setting
    inputs = list(setting.input_lines)
    if setting.fractions:
        inputs.append(f"  fractions: {answer.fractions_in_words(setting.fractions)}")
    inputs += [f"  {name}: {value:.4g}" for name, value in setting.statistics.items()]
    pieces = [*_answer(family), *_what_was_read(family, inputs), *_methods(family)]
    return Layout([*pieces, *_tables(family), *_titled(family.asked_tables()), *_verdicts(family)])


def doubt_lines(doubts: list[str], most: int = 4) -> list[str]:
    if not doubts:
        return []
    lines = ["NOT RELIABLE:", *(f"  - {doubt}" for doubt in doubts[:most])]
    if len(doubts) > most:
        lines.append(f"  ... and {len(doubts) - most} more in .doubts")
    return lines


def warn_if_doubtful(doubts: list[str]) -> None:
    if doubts:
        warn("\n".join(map(printable, doubt_lines(doubts))), UnreliableWarning)


def _answer(family: Family) -> list[Piece]:
    lines = [*family.answer(), *family.footnotes()]
    lines += [f"Caution: {caution}" for caution in family.cautions]
    lines += [f"Note: {note}" for note in family.other_notes]
    lines = [told(line, family.setting) for line in lines]
    return list(map(Paragraph, [*doubt_lines(family.record.doubts), *lines]))


def _what_was_read(family: Family, inputs: list[str]) -> list[Piece]:
    setting = family.setting
    heading = f"{setting.study}: {family.subtitle}. {told(setting.reading, setting)}".strip()
    # The counts follow a sample's name, which is the user's.
    counted = {f"  {name}" for name in setting.data}
    split = (line.rpartition(": ") for line in inputs)
    inputs = [a + b + (told(c, setting) if a in counted else c) for a, b, c in split]
    inputs = [shortened(line) if line.startswith("  prior for") else line for line in inputs]
    return [Paragraph(line, is_quiet=True) for line in ["", heading, *inputs]]


def _methods(family: Family) -> list[Piece]:
    a, b = answer.headline_pair(family.leading)
    title = f"{a!r} against {b!r}" if family.leading.has_rivals else repr(a)
    tables = {title: answer.factor_rows(family.record)}
    factors, methods = family.key_factors(), family.record.methods.values()
    if family.record.is_crosscheck and factors.keys() - {
        f"of {a!r} over {b!r}",
        f"of {b!r} over {a!r}",
    }:
        rows = [[name, *(plainly(of(each), 4) for each in methods)] for name, of in factors.items()]
        tables["Bayes factors"] = [tables[title][0], *rows]
    return _titled(tables)


def _verdicts(family: Family) -> list[Piece]:
    assurance = [] if family.record.doubts else [answer.assurance(family.record)]
    return list(map(Paragraph, ["", " ".join([*assurance, answer.fit_in_words(family.checks)])]))


def _tables(family: Family) -> list[Piece]:
    ranking = _probabilities(family, _PRINTED_HYPOTHESES) if family.leading.has_rivals else []
    return [*ranking, *_titled(family.printed_tables() | _estimates(family))]


def _probabilities(family: Family, most: int) -> list[Piece]:
    posteriors = [found.posterior for found in family.record.methods.values()]
    rows = [
        [
            family.leading.space.name(parts),
            *(chance_from_log(p.log_probability(parts)) for p in posteriors),
        ]
        for parts in family.printed_hypotheses(most)
    ]
    title = f"Posterior probabilities ({answer.prior_in_words(family.setting)})"
    return _titled({title: [answer.factor_rows(family.record)[0], *rows]})


def _estimates(family: Family) -> dict[str, list[list[str]]]:
    estimates, aside = family.printed_estimates()
    if not estimates:
        return {}
    estimates, beyond = family.reported(estimates)
    rows = [
        [marked(name, name in beyond), *answer.rounded(row[2:].tolist(), name)]
        for name, row in estimates.items()
    ]
    averaged = ", averaged over the hypotheses" if family.leading.has_rivals else ""
    unit = family.setting.time_unit and f" Times are in {family.setting.time_unit}."
    title = f"Estimates{averaged}.{unit} {told(aside, family.setting)}".strip()
    return {title: [["", "median", "2.5%", "97.5%"], *rows]}


def _titled(tables: dict[str, list[list[str]]]) -> list[Piece]:
    pieces: list[Piece] = []
    for title, rows in tables.items():
        pieces += [Paragraph(""), Paragraph(title), Rows(rows)]
        if any(row[0].endswith(" *") for row in rows):
            pieces.append(Paragraph(f"  {MARK_MEANING}", is_quiet=True))
    return pieces


def _named_table(rows: list[list[str]]) -> list[str]:
    """Long names go last, where they push nothing aside."""
    if max(len(row[0]) for row in rows) <= answer.LONG_NAME:
        return table(rows)
    figures = table([["", *row[1:]] for row in rows])
    return [f"{line[2:]}  {row[0]}" for line, row in zip(figures, rows, strict=True)]


def _html(pieces: Sequence[Piece]) -> str:
    def tagged(tag: str, text: str, style: str = "") -> str:
        # A notebook would set the text between two dollar signs as a formula.
        own = (
            f' class="tex2jax_ignore mathjax_ignore" style="{style}"'
            if style or "$" in text
            else ""
        )
        return f"<{tag}{own}>{html.escape(printable(text))}</{tag}>"

    parts = []
    for piece in pieces:
        if isinstance(piece, Rows):
            head, *body = piece.rows
            rows = ["".join(tagged("th", cell) for cell in head)]
            rows += [
                tagged("th", row[0]) + "".join(tagged("td", x) for x in row[1:]) for row in body
            ]
            parts.append(f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>")
        elif piece.text:
            is_loud = not parts or piece.text.startswith(("Caution", "NOT RELIABLE"))
            style = "opacity: 0.7" if piece.is_quiet else "font-weight: bold" if is_loud else ""
            parts.append(tagged("p", piece.text, f"margin: 0.3em 0; {style}"))
    return "".join(parts)
