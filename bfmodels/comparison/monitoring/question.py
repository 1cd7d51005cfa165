"""Which Bayes factor a monitor or a plan is about."""

from dataclasses import dataclass

from bfmodels.common.errors import InputError, check_number
from bfmodels.contract.study import Study
from bfmodels.hypotheses.spaces import Parts

Sides = tuple[list[Parts], list[Parts]]


@dataclass(frozen=True)
class Question:
    """The hypothesis `a` over `b`. With one alone, it may be a term, and faces all that lack it."""

    a: str | None
    b: str | None

    @classmethod
    def of(cls, study: Study, a: str | None, b: str | None) -> "Question":
        if a is None and b is None:
            a, b = study.result_family.default_question(study.space)
        having, lacking = (question := cls(a, b)).sides(study)
        if not having or not lacking or having == lacking:
            raise InputError(
                f"There is no Bayes factor of {' over '.join(question.words)}, since that needs "
                "different hypotheses on its two sides."
            )
        return question

    def sides(self, study: Study) -> Sides:
        if self.a is not None and self.b is not None:
            return [study.space.parts(self.a)], [study.space.parts(self.b)]
        having, lacking = study.result_family.sides_of(study.space, self.a or self.b)
        return (having, lacking) if self.a is not None else (lacking, having)

    @property
    def words(self) -> tuple[str, str]:
        if self.a is None:
            return "the other hypotheses", repr(self.b)
        return repr(self.a), "the hypotheses without it" if self.b is None else repr(self.b)


def checked_threshold(given: object) -> float:
    try:
        return check_number("threshold", given, 1)
    except InputError as error:
        raise InputError(
            f"{error} It is a Bayes factor, such as 10, and serves both ways."
        ) from None
