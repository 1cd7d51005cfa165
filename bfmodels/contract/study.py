"""What every study must provide."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Protocol, Self

from bfmodels.checks.fit import Fit, check_fit
from bfmodels.checks.residuals import Fitted
from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError, listing
from bfmodels.common.text import Printed, data_lines, printable, prior_lines
from bfmodels.contract.description import REFERENCE, Description, ReportText, described
from bfmodels.contract.looks import Start, stood
from bfmodels.estimators.options import Options
from bfmodels.exact.margins import Margin
from bfmodels.hypotheses.spaces import Hypotheses, Named, Parts
from bfmodels.priors.prior import read_priors
from bfmodels.record.checks import Checks
from bfmodels.report.family import Family

LEAST_WEIGHT = 1e-4  # of a hypothesis that counts in an average of estimates


class Posteriors(Protocol):
    needs_draws: bool

    def margins(self, weights: Mapping[int, float], only: str | None) -> Mapping[str, Margin]:
        """Each quantity's posterior, given the probability of each part. `only` may spare some."""


class Study(Printed, ABC):
    """Named hypotheses about some data, each a PyMC model. Subclass it, and write `model`.

    Args:
        samples: Maps a name to each of the data's samples, for the result to describe.
        hypotheses: Their names.
        priors: Maps some of the class's `parameters` to priors. A parameter with none is taken to
            have an improper reference prior.

    >>> import bfmodels as bf, pymc as pm
    >>> class Centred(bf.Study):
    ...     title = "A normal mean"
    ...     def model(self, name):
    ...         with pm.Model() as model:
    ...             mean = pm.Normal("mean") if name == "free" else 0
    ...             pm.Normal("y", mean, 1, observed=self.samples["y"])
    ...         return model
    >>> bf.compare(Centred({"y": [2.1, 1.4, 2.6]}, ["zero", "free"]), rng=1).best
    'free'
    """

    title: ClassVar[str] = "A study"
    parameters: tuple[str, ...] = ()
    signed: tuple[str, ...] = ()  # the parameters that are not positive
    is_regular: bool = False  # its posteriors have one mode, and need fewer draws
    learns_from_survival: ClassVar[bool] = False  # its evidence may grow with no failure
    result_family: ClassVar[type[Family]] = Family  # records its results, and tells them
    report_text: ClassVar[ReportText] = ReportText()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # A study under a new title may have a new model, of which the old sentences are false.
        if "title" in vars(cls) and "report_text" not in vars(cls):
            cls.report_text = ReportText()

    def __init__(
        self,
        samples: Mapping[str, Any],
        hypotheses: Sequence[str] | Hypotheses,
        *,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        if not isinstance(samples, Mapping) or not samples:
            raise InputError("samples must map a name to each sample, as in {'life': times}.")
        self.samples = {str(name): sample for name, sample in samples.items()}
        self.space = hypotheses if isinstance(hypotheses, Hypotheses) else _named(hypotheses)
        self.priors = read_priors(priors, self.parameters, signed=self.signed)

    @property
    def hypotheses(self) -> list[str]:
        """The names of the hypotheses.

        >>> import bfmodels as bf
        >>> bf.ExponentialRates({"A": [1, 2], "B": [3, 4]}).hypotheses
        ['A = B', 'A != B']
        """
        return [self.space.name(parts) for parts in self.space.listed()]

    @abstractmethod
    def model(self, name: str) -> "pm.Model":
        """A new PyMC model of one hypothesis, with every constant of its likelihood."""

    def describe(self) -> Description:
        """What a result shows. `dataclasses.replace` can add statistics, notes and the like."""
        return described(self.samples, {n: self.priors.get(n, REFERENCE) for n in self.parameters})

    def with_priors(self, priors: Mapping[str, Any]) -> Self:
        """The same study with these priors replaced, for `bf.sweep`."""
        raise InputError(
            f"{type(self).__name__} does not say how to replace its priors. Give it a method "
            "with_priors, or sweep a function that builds it."
        )

    def with_data(self, data: Any) -> Self:
        """The same study of other data, given as to its constructor or in the form of `samples`.

        >>> import bfmodels as bf
        >>> study = bf.ExponentialRates({"A": [1, 2], "B": [3]}, priors={"rate": "Gamma(2, 4)"})
        >>> study.with_data({"A": [1, 3], "B": [4, 6]}).ml_estimates()["B"]
        {'rate': 0.2}
        """
        check_can_be_remade(self, Study)
        return type(self)(data, self.space, priors=self.priors)

    def histories(self) -> Mapping[str, Any]:
        """The samples whose units `bf.monitor` follows through time."""
        return self.samples

    def until(self, time: float, starts: Mapping[str, Start]) -> Self:
        """The same study as its data stood at this time. `starts` follows `histories`."""
        return self.with_data({n: stood(own, starts[n], time) for n, own in self.samples.items()})

    def why_no_martingale(self, null: Parts, are_looks_at_failures: bool) -> str | None:
        """A clause, unless Bayes factors against this hypothesis are a martingale while it holds.

        The units may be taken to start together.
        """
        return "none is known for this study"

    def options_for(self, part: int, options: Options) -> Options:
        """The estimators' options for one part, with what the study knows of its posterior."""
        return options.for_regular_models() if self.is_regular else options

    def quickest_method(self) -> str | None:
        """The one method for the command line to run, where a cross-check would be slow."""
        return None

    def tested_prior(self) -> str | None:
        """The name of the prior that the Bayes factor leans on most, which a report varies."""
        return next(iter(self.parameters), None)

    def model_of(self, parts: Parts) -> "pm.Model":
        """The model of some of the parts whose log evidences add up to a hypothesis's."""
        return self.model(self.space.name(parts))

    def fraction_of(self, part: int, fractions: Mapping[str, Any]) -> Any:
        """The samples' fractions, as `bf.evidence` takes them for this part's model.

        Unequal ones need an observed variable under the name of each sample.
        """
        values = set(fractions.values())
        return values.pop() if len(values) == 1 else fractions

    def divisors_of(self, part: int, is_fractional: bool) -> dict[str, "pm.Model"]:
        """Other models that a part needs: to take its "fraction" of, or of its "prior" alone."""
        return {}

    def posteriors(self, traces: Callable[[Parts], Any], is_exact: bool) -> Posteriors | None:
        """What `result.estimates` reads. It may ask `traces` for the draws of any parts."""
        return None

    def check_conclusion(self, result: Family) -> Checks:
        """Whether the averaged model fits, and the cautions that only a result can show."""
        return Checks()

    def __str__(self) -> str:
        shown = self.describe()
        lines = [shown.reading] if shown.reading else []
        lines += [self.title, *data_lines(shown.data, shown.total_times, shown.columns)]
        lines += prior_lines(shown.priors, shown.prior_summaries)
        return "\n".join(map(printable, lines))


def check_can_be_remade(study: Study, base: Any) -> None:
    """Refuse `base.with_data` where it would drop the arguments of a subclass's constructor."""
    if type(study).__init__ is not base.__init__:
        raise InputError(
            f"{type(study).__name__} has a constructor of its own, and does not say how to "
            "replace its data. Give it a method with_data."
        )


def checks_of(
    fitted: Fitted | None,
    cautions: Callable[[bool | None], Iterable[tuple[str, str]]] = lambda _: (),
    beyond: Sequence[str] = (),
) -> Checks:
    """The check of fit, and then the first of the `cautions` on each subject, given its verdict."""
    fit = Fit() if fitted is None else check_fit(fitted)
    found = {"fit": fit.caution} if fit.caution else {}
    for subject, caution in cautions(fit.fits):
        found.setdefault(subject, caution)
    return Checks(fit.fits, fit.p_value, found, list(beyond))


def only_sample(data: Any) -> Any:
    """The data of a study of one sample, which may be given in the form of its `samples`."""
    return data["sample"] if isinstance(data, Mapping) and list(data) == ["sample"] else data


def _named(hypotheses: Any) -> Named:
    names = [hypotheses] if isinstance(hypotheses, str) else list(map(str, hypotheses))
    if len(set(names)) < max(len(names), 1):
        raise InputError(
            f"hypotheses is {listing(names) or 'empty'}, but must hold one or more distinct names."
        )
    return Named(tuple(names))
