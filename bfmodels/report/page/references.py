"""The works that a methods paragraph may cite."""

# For each key: the citation in the text, and the entry in the list.
REFERENCES = {
    "Abril-Pla": (
        "Abril-Pla et al., 2023",
        "Abril-Pla, O., et al. (2023). PyMC: a modern and comprehensive probabilistic programming "
        "framework in Python. PeerJ Computer Science, 9, e1516.",
    ),
    "Akritas": (
        "Akritas, 1988",
        "Akritas, M. G. (1988). Pearson-type goodness-of-fit tests: the univariate case. Journal "
        "of the American Statistical Association, 83, 222–230.",
    ),
    "Berger": (
        "Berger and Pericchi, 1996",
        "Berger, J. O., and Pericchi, L. R. (1996). The intrinsic Bayes factor for model selection "
        "and prediction. Journal of the American Statistical Association, 91, 109–122.",
    ),
    "Berger, median": (
        "Berger and Pericchi, 1998",
        "Berger, J. O., and Pericchi, L. R. (1998). Accurate and stable Bayesian model selection: "
        "the median intrinsic Bayes factor. Sankhyā B, 60, 1–18.",
    ),
    "Del Moral": (
        "Del Moral et al., 2006",
        "Del Moral, P., Doucet, A., and Jasra, A. (2006). Sequential Monte Carlo samplers. Journal "
        "of the Royal Statistical Society B, 68, 411–436.",
    ),
    "Hjort": (
        "Hjort, 1990",
        "Hjort, N. L. (1990). Goodness of fit tests in models for life history data based on "
        "cumulative hazard rates. The Annals of Statistics, 18, 1221–1258.",
    ),
    "Lee": (
        "Lee and Wagenmakers, 2013",
        "Lee, M. D., and Wagenmakers, E.-J. (2013). Bayesian Cognitive Modeling: A Practical "
        "Course. Cambridge University Press.",
    ),
    "Grambsch": (
        "Grambsch and Therneau, 1994",
        "Grambsch, P. M., and Therneau, T. M. (1994). Proportional hazards tests and diagnostics "
        "based on weighted residuals. Biometrika, 81, 515–526.",
    ),
    "Martin": (
        "Martin et al., 2026",
        "Martin, O. A., et al. (2026). ArviZ: a modular and flexible library for exploratory "
        "analysis of Bayesian models. Journal of Open Source Software, 11(119), 9889.",
    ),
    "Neal": (
        "Neal, 2001",
        "Neal, R. M. (2001). Annealed importance sampling. Statistics and Computing, 11, 125–139.",
    ),
    "Meng, warp": (
        "Meng and Schilling, 2002",
        "Meng, X.-L., and Schilling, S. (2002). Warp bridge sampling. Journal of Computational and "
        "Graphical Statistics, 11, 552–586.",
    ),
    "Meng": (
        "Meng and Wong, 1996",
        "Meng, X.-L., and Wong, W. H. (1996). Simulating ratios of normalizing constants via a "
        "simple identity: a theoretical exploration. Statistica Sinica, 6, 831–860.",
    ),
    "O'Hagan": (
        "O'Hagan, 1995",
        "O'Hagan, A. (1995). Fractional Bayes factors for model comparison. Journal of the Royal "
        "Statistical Society B, 57, 99–118.",
    ),
}


class Citations:
    """Call it with keys to cite them. `entries` then lists what was cited."""

    def __init__(self) -> None:
        self._entries: set[str] = set()

    def __call__(self, *keys: str) -> str:
        self._entries |= {REFERENCES[key][1] for key in keys}
        return f"({'; '.join(REFERENCES[key][0] for key in keys)})"

    def add(self, entry: str) -> None:
        """List a work that a study names itself."""
        self._entries.add(entry)

    @property
    def entries(self) -> list[str]:
        return sorted(filter(None, self._entries))
