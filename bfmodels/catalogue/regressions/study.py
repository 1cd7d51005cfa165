"""Which law do lifetimes follow, and which covariates stretch them?"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Self

from bfmodels.catalogue.regressions.base import LawStudy
from bfmodels.catalogue.terms.design import Design, Roles
from bfmodels.catalogue.terms.study import for_other_sample, in_the_order_of, one_sample
from bfmodels.common.keywords import helpful
from bfmodels.contract.description import ReportText
from bfmodels.contract.looks import Start, stood
from bfmodels.contract.study import only_sample
from bfmodels.data.covariates.at import coded_at
from bfmodels.laws.law import Law
from bfmodels.tables.terms import read_terms


class LifetimeLaws(LawStudy):
    """Which law do the lifetimes follow? Exponential against Weibull tests a constant hazard.

    Args:
        sample: `Lifetimes` under any censoring, or a sequence of complete times.
        laws: The names of known laws, or instances of your own `Law`. The default is
            "exponential", "weibull", "inverse-weibull", "lognormal" and "loglogistic". There are
            also "gamma" and "generalized-gamma", and forms such as "weibull-cure",
            "lognormal-threshold" and "weibull-mixture". "all" takes a useful set of them, less any
            that the data leave undefined.
        priors: Priors for the `"location"` of log life, flat by default, and for its standard
            deviation, the `"dispersion"`, by default LogNormal(0, 1.5); and for any further
            parameter of a law. `"location[weibull]"` and `"shape[weibull]"` are one law's own.

    >>> import bfmodels as bf
    >>> result = bf.compare(bf.LifetimeLaws(bf.datasets.cracks()), method="exact")
    >>> round(result.bf("weibull", "exponential"), 1)
    48.3
    """

    title = "Lifetime laws"
    report_text = ReportText(
        question="Which law do the lifetimes follow?",
        model="Each law was written with a location and a dispersion, the standard deviation of "
        "log life",
    )

    @helpful
    def __init__(
        self,
        sample: Any,
        *,
        laws: Iterable[str | Law] | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(one_sample(sample), Design(), laws, priors, None)

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        return type(self)(self._sample, laws=self._asked, priors={**self.priors, **priors})

    def with_data(self, data: Any) -> Self:
        return type(self)(only_sample(data), laws=self._asked, priors=self.priors)


class LifetimeRegression(LawStudy):
    """Which covariates stretch or shorten life, whatever its law? An accelerated-life regression.

    Args:
        sample: As for `LifetimeLaws`.
        covariates: A DataFrame, or a mapping from each term's name to a value for each unit. Text,
            boolean and categorical columns are factors.
        laws: The laws to average over. The default is that of `LifetimeLaws`.
        priors: As for `LifetimeLaws`, and for each term's `"effect"` on log life, in dispersions
            for each standard deviation of the term. The default is Cauchy(0, √2/4).
            `"effect[age]"` is one term's own: on the log time ratio for one unit of a number, or
            for a factor's other level over its baseline. `"frailty[patient]"` is that of the
            clusters' standard deviation, in dispersions; by default HalfStudentT(3, 1).
        hypotheses: Such as "weibull: 1" and "weibull: treat + age". The default is each law with
            each set of terms.
        always: Terms that are in every hypothesis.
        baseline: Maps terms to a level or a number. A factor's other levels are set against it, and
            a prior for the location is about this unit.
        direction: Maps terms to "longer" or "shorter": life at the other level, or at more of a
            number. The term's prior is cut to that side.
        interactions: Pairs of terms. ("volts", "heat") adds the term "volts:heat".
        random: Covariates that name clusters, whose units share a normal shift in log life.

    >>> import bfmodels as bf
    >>> study = bf.LifetimeRegression([90, 70, 40, 31, 9, 8], {"volts": [1, 1, 2, 2, 3, 3]})
    >>> bf.compare(study, method="exact").inclusion_bf("volts") > 10
    True
    """

    title = "Lifetime regression"
    report_text = ReportText(
        model="Lifetimes were modelled by accelerated-life regressions, in which each term "
        "stretches all ages by one factor, with a prior on its standardised effect",
        citation="Rouder et al., 2012",
        reference="Rouder, J. N., Morey, R. D., Speckman, P. L., and Province, J. M. (2012). "
        "Default Bayes factors for ANOVA designs. Journal of Mathematical Psychology, 56, 356–374.",
    )

    @helpful
    def __init__(
        self,
        sample: Any,
        covariates: Any,
        *,
        laws: Iterable[str | Law] | None = None,
        priors: Mapping[str, Any] | None = None,
        hypotheses: Iterable[str] | None = None,
        always: Iterable[str] | None = None,
        baseline: Mapping[str, Any] | None = None,
        direction: Mapping[str, str] | None = None,
        interactions: Iterable[Sequence[str]] | None = None,
        random: Iterable[str] | None = None,
    ) -> None:
        sample, roles = (
            one_sample(sample),
            Roles.of(always, baseline, direction, interactions, random),
        )
        design = Design(read_terms(covariates, sample, roles.clusters), roles)
        super().__init__(sample, design, laws, priors, hypotheses)

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        return self._remade(self._sample, self.design, {**self.priors, **priors})

    def with_data(self, data: Any, covariates: Any = None) -> Self:
        """The same study of other data. Without `covariates`, they are those of the same units."""
        sample, old, roles = one_sample(only_sample(data)), self.design.columns, self.design.roles
        if covariates is None:
            columns = for_other_sample(old, self._sample, sample)
        else:
            columns = in_the_order_of(old, read_terms(covariates, sample, roles.clusters))
        return self._remade(sample, Design(columns, roles), self.priors)

    def until(self, time: float, starts: Mapping[str, Start]) -> Self:
        """Units that had not started keep their covariates, which scale the priors."""
        return self.with_data(
            stood(self.samples["sample"], starts["sample"], time, keeps_units=True)
        )

    def check_at(self, at: Mapping[str, Any]) -> None:
        """Refuse covariates that no result of this study could predict at."""
        coded_at(self.terms, at)

    def _remade(self, sample: Any, design: Design, priors: Mapping[str, Any]) -> Self:
        own = type(self).__new__(type(self))
        LawStudy.__init__(own, sample, design, self._asked, priors, self._hypotheses)
        return own
