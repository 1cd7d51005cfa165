"""The report's plots. Each takes a `Comparison` or a `Crosscheck`, and returns a matplotlib figure.

`robustness` takes the result of `bf.sweep`.

>>> import bfmodels as bf
>>> bf.plots.probabilities(bf.compare(bf.example("freund"), method="exact")).savefig("freund.png")
"""

from bfmodels.report.plots.answer import methods, pairwise, probabilities
from bfmodels.report.plots.draws import ess, prior_posterior, ranks
from bfmodels.report.plots.fit import survival
from bfmodels.report.plots.laws import probability_paper
from bfmodels.report.plots.runs import bridge_weights, tempering
from bfmodels.report.plots.sensitivity import robustness

__all__ = [
    "bridge_weights",
    "ess",
    "methods",
    "pairwise",
    "prior_posterior",
    "probabilities",
    "probability_paper",
    "ranks",
    "robustness",
    "survival",
    "tempering",
]
