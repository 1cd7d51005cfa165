"""Sentences on the best hypothesis, which any study can use."""

from bfmodels.common.text import chance_in_words
from bfmodels.record.findings import Findings
from bfmodels.report.answer import LONG_NAME, headline_pair, strength
from bfmodels.report.numbers import plainly


def best_sentences(found: Findings, meaning: str = "") -> list[str]:
    """Which hypothesis leads, and by how much. `meaning` follows the word "evidence"."""
    a, b = headline_pair(found)
    if not found.has_rivals:
        return [f"Only {a!r} was considered, so there are estimates and no Bayes factor."]
    log_bf, is_pair = found.log_bf(a, b)[0], len(found.posterior.ranked) == 2
    # Of several hypotheses the best is named once.
    names = [repr(a), repr(b)] if is_pair else ["it", rival_in_words(b)]
    winner, loser = names if log_bf >= 0 else names[::-1]
    favour = f"The data favour {winner} over {loser} {by_a_factor(log_bf)}{meaning}."
    if abs(log_bf) <= 2 * found.log_bf(a, b)[1] + 1e-9:
        favour = f"The data do not tell {names[0]} from {names[1]}."
    return [favour] if is_pair else [most_probable(found), favour]


def most_probable(found: Findings) -> str:
    chance = chance_in_words(found.probability(found.posterior.ranked[0]))
    return f"The most probable hypothesis is {found.best!r}, at {chance}."


def rival_in_words(name: str) -> str:
    return repr(name) if len(name) < LONG_NAME else "the next"


def by_a_factor(log_bf: float) -> str:
    return f"by a factor of {plainly(abs(log_bf), 3)}: {strength(log_bf)} evidence"


def factor_for_a_paper(log_bf: float, mcse: float, a: str, b: str) -> str:
    """A sentence for the methods paragraph, with the favoured side first."""
    a, b = (a, b) if log_bf >= 0 else (b, a)
    error = f" (Monte Carlo standard error of its logarithm, {mcse:.2g})" if mcse else ""
    return (
        f"The Bayes factor of {a} over {b} was {plainly(abs(log_bf), 3)}{error}, which is "
        f"{strength(log_bf)} evidence."
    )
