"""The page's sections on a regression's terms."""

from functools import partial

import numpy as np

from bfmodels.catalogue.terms import inclusion
from bfmodels.catalogue.terms.forest import forest_plot
from bfmodels.catalogue.terms.telling import terms_of
from bfmodels.common.errors import listing
from bfmodels.common.text import chance_in_words
from bfmodels.data.covariates.terms import Cluster, Interaction, Term
from bfmodels.record.estimates import Table
from bfmodels.report import estimates
from bfmodels.report.answer import in_words, strength
from bfmodels.report.blocks import Block, Heading, Paragraph, Plot, Rows
from bfmodels.report.numbers import plainly
from bfmodels.report.sections import Sections

_MOST_TERMS_IN_A_QUESTION = 4
_MATCHED = (
    " An interaction is weighed among the hypotheses that have both its parents, and a parent "
    "among those without the interaction."
)
_FOREST = (
    "Each term's effect if it matters, with its 95% interval. A number's is for one standard "
    "deviation, which stands in its label."
)


class TermSections(Sections):
    @property
    def term_names(self) -> tuple[str, ...]:
        return inclusion.models_in(self.found).terms

    def question(self) -> str:
        if not (names := list(inclusion.term_factors(self.found))):
            return super().question()
        names = [name for name in self.term_names if name in names]
        is_few = len(names) <= _MOST_TERMS_IN_A_QUESTION
        named = in_words(list(map(repr, names))) if is_few else "the covariates"
        return f"{'Does' if len(names) == 1 else 'Do'} {named} change life?"

    def evidence(self) -> list[Block]:
        rows = [
            [name, chance_in_words(own.probability), plainly(own.log_bf, 3)]
            for name, own in inclusion.inclusions(self.found).items()
        ]
        if not rows:
            return []
        space = inclusion.models_in(self.found)
        has_laws = any(space.laws)
        law = ", and a law is a family of distributions for the lifetimes" * has_laws
        gloss = (
            f"A term is a covariate{law}. An inclusion Bayes factor says how far the data moved "
            f"the odds of all the hypotheses that have the term{' or law' * has_laws}."
        )
        return [
            Heading("Terms and laws" if has_laws else "Terms"),
            Paragraph(gloss + _MATCHED * bool(space.parents), is_quiet=True),
            Rows([["", "Probability", "Inclusion Bayes factor"], *rows]),
        ]

    def inputs(self) -> list[Block]:
        sentences = list(map(_term_in_words, terms_of(self.view)))
        return [Paragraph(" ".join(sentences))] if sentences else []

    def findings(self) -> list[str]:
        """Among many sets of terms, the best one's lead over the next is not what was asked."""
        sentences = [
            f"The inclusion Bayes factor of {term!r} was {plainly(log, 3)}, which is "
            f"{strength(log)} evidence {'for' if log > 0 else 'against'} an effect."
            for term, log in inclusion.term_factors(self.found).items()
        ]
        return sentences or super().findings()

    def ratios(self, table: Table) -> list[Block]:
        """Each effect, averaged and if its term matters: as a table, and as a forest plot."""
        posterior, tested = self.view.estimates.posteriors, inclusion.term_factors(self.found)
        rows = [[estimates.title(posterior.ratio_name), "Averaged", "If the term matters"]]
        for term in posterior.terms:
            given = table
            if term.name in tested:
                case = inclusion.case_given(self.found, term.name)
                given = self.view.shown_estimates(case) or table
            for name, key in self.rows_of(term).items():
                is_beyond = key in self.view.beyond
                cells = (estimates.cell(x[key][2:], is_beyond) for x in (table, given))
                rows.append([name, *cells])
        return [Rows(rows), Plot(partial(forest_plot, self.view), _FOREST)] if rows[1:] else []

    def rows_of(self, term: Term) -> dict[str, str]:
        """The rows of the estimates that give this term's effects, by their titles."""
        keys = self.view.estimates.posteriors.rows_of(term)
        names = [f"{term.name}: 1 more"] if not term.is_factor else list(term.steps)
        if term.levels:
            names = [f"{term.name}: {level} against {term.levels[0]}" for level in term.levels[1:]]
        return dict(zip(names, keys, strict=False))


def _term_in_words(term: Term) -> str:
    if isinstance(term, Interaction):
        return f"{term.name!r} is an interaction, and its ratio is a ratio of ratios."
    if isinstance(term, Cluster):
        return f"{term.name!r} names {len(term.levels):,} clusters, each with a frailty of its own."
    if term.levels:
        return f"{term.name!r} names the groups {listing(term.levels, 12)}."
    column, values = term.as_measured(np.append(term.values, term.centre_and_spread[0]))
    return (
        f"{term.name!r} is a number: {column!r} runs from {values.min():.4g} to "
        f"{values.max():.4g}, and the term's average is at {values[-1]:.4g}."
    )
