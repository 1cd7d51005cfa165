"""How the results of a family of studies are recorded, restored and told."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar, Self

from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.hypotheses.spaces import Hypotheses, Named, Parts
from bfmodels.record.estimates import Estimates, StoredEstimates, Table
from bfmodels.record.findings import Findings
from bfmodels.record.kept import Kept
from bfmodels.record.setting import Setting
from bfmodels.record.view import RecordView
from bfmodels.report.answer import headline_pair
from bfmodels.report.sections import Sections
from bfmodels.report.verdict import best_sentences

# For each part that a prior bears on: its draws' weights, and a function from a factor to the log
# ratio, at each draw, of that much wider a prior to the one in use.
Reweighting = Mapping[int, tuple[Array, Callable[[float], Array]]]


class Family(RecordView):
    """One result, as its family reads it. This base suits any study of named hypotheses.

    A family works from the record alone, so a loaded result says what a fresh one does.
    """

    tag: ClassVar[str] = "plain"  # stands for the class in a saved file
    sections: ClassVar[type[Sections]] = Sections
    lists_hypotheses: ClassVar[bool] = True  # in the summary, since its verdict says little else

    @classmethod
    def design_of(cls, study: Any) -> dict[str, Any]:
        """What the record must keep of a study besides its labels, as values that JSON can hold."""
        return {}

    @classmethod
    def space_of(cls, setting: Setting) -> Hypotheses:
        """The hypotheses of a saved result."""
        return Named(tuple(setting.labels))

    @classmethod
    def estimates_from(cls, setting: Setting, kept: Kept, laws: Any) -> Estimates:
        """The estimates of a saved result. `laws` lists those given to `bf.load`."""
        return StoredEstimates(kept.tables)

    @classmethod
    def default_question(cls, space: Any) -> tuple[str | None, str | None]:
        """What is monitored unasked: one hypothesis over another. None stands for the rest."""
        if space.is_listed and len(listed := space.listed()) == 2:
            null, tested = map(
                space.name, listed[:: -1 if getattr(space, "first_is_tested", 0) else 1]
            )
            return tested, null
        return None, space.name(space.all_equal or space.first)

    @classmethod
    def sides_of(cls, space: Any, name: Any) -> tuple[list[Parts], list[Parts]]:
        """The hypotheses that this name stands for, and those that it is weighed against."""
        own = space.parts(name)
        return [own], [parts for parts in space.listed() if parts != own]

    @property
    def first_entry(self) -> float:
        """The age that units must reach to count in the lives that the verdict gives."""
        return 0.0

    def answer(self) -> list[str]:
        """The verdict, which is qualified at its head if the model does not fit."""
        misfit = "The model does not fit the data, so what follows may mislead."
        return [misfit, *self.verdict()] if self.checks.fits is False else self.verdict()

    def led_by(self, at: Mapping[str, Any]) -> Self:
        """The same result, whose verdict and cautions are of the lives at these covariates."""
        return self

    def asking(self, questions: Mapping[str, Sequence[float]]) -> Self:
        """The same result, which also gives each of these predictions at these times."""
        raise InputError(
            f"This study gives no {' or '.join(questions)}. That is for a study of laws."
        )

    def verdict(self) -> list[str]:
        """The answer as sentences, the most important first."""
        return best_sentences(self.leading)

    def footnotes(self) -> list[str]:
        """Sentences that follow the verdict, except on the page."""
        return []

    def printed_hypotheses(self, most: int) -> list[Parts]:
        return self.leading.posterior.ranked[:most]

    def printed_tables(self) -> dict[str, list[list[str]]]:
        """By title, the tables that follow the probabilities. Each has a header."""
        return {}

    def asked_tables(self) -> dict[str, list[list[str]]]:
        """The same, of the predictions that were asked for."""
        return {}

    def printed_estimates(self) -> tuple[Table | None, str]:
        """The estimates to print, and a sentence on how to read them."""
        return self.shown_estimates(), ""

    def json_keys(self) -> dict[str, Any]:
        """The family's own keys of the JSON."""
        return {}

    def json_keys_by_method(self, found: Findings) -> dict[str, Any]:
        """The same, under each of "methods"."""
        return {}

    def key_factors(self) -> dict[str, Callable[[Findings], float]]:
        """The log Bayes factors that the answer rests on, by the words after "the Bayes factor"."""
        if not self.leading.has_rivals:
            return {}
        a, b = headline_pair(self.leading)
        a, b = (a, b) if self.leading.log_bf(a, b)[0] >= 0 else (b, a)
        return {f"of {a!r} over {b!r}": lambda found: found.log_bf(a, b)[0]}

    def reweighting(self) -> tuple[str, Reweighting] | None:
        """The name of a prior whose width can be varied by reweighting the draws, and how."""
        return None
