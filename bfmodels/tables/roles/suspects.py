"""A column with no role that would change the answer, if it is what it seems, is asked about."""

from bfmodels.tables.cells.question import Choice, Question
from bfmodels.tables.roles.bounds import second_age
from bfmodels.tables.roles.context import Context, introduced, left_out
from bfmodels.tables.roles.counts import count_question, share_question
from bfmodels.tables.roles.stray_flags import stray_flag
from bfmodels.tables.roles.time_units import mixed_units


def ask_about_suspects(context: Context) -> None:
    free = context.table.free
    units = [_mixed_units(context, column) for column in free]
    ages = [found for column in free if (found := second_age(context, column))]
    counts = count_question(context)
    flags = [stray_flag(context, column) for column in free]
    shares = [share_question(context, column) for column in free]
    questions = list(filter(None, [*units, *ages, counts, *shares, *flags]))
    if questions:  # what a header says comes before a hunch
        raise _with_rivals(min(questions, key=lambda each: each.hunch), questions)


def _with_rivals(first: Question, questions: list[Question]) -> Question:
    """One column may look like several things, and leaving it out must rule out all of them."""
    ignored = _ignored(first)
    rivals = [each for each in questions if each is not first and ignored & _ignored(each)]
    rivals = rivals if first.choices[:-1] else []  # no option reads what it seems to be
    choices = [choice for each in [first, *rivals] for choice in each.choices[:-1]]
    return Question(str(first), [*choices, first.choices[-1]], first.hunch)


def _ignored(question: Question) -> set[str]:
    names = question.choices[-1].keywords["ignore"]
    return {names} if isinstance(names, str) else set(names)


def _mixed_units(context: Context, column: int) -> Question | None:
    if not (units := mixed_units(table := context.table, column)):
        return None
    return Question(
        f"{introduced(table, column)} mixes {' and '.join(units)}.",
        [
            Choice("it is each time's unit", {"unit": table.name(column)}),
            left_out(table, column),
        ],
    )
