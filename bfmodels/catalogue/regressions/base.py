"""The models, the exact answers and the checks that the two studies of laws share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import filterfalse
from typing import Any

import numpy as np

from bfmodels.catalogue.regressions import cautions
from bfmodels.catalogue.regressions.checks import prior_cautions, why_undefined
from bfmodels.catalogue.regressions.family import Regressions
from bfmodels.catalogue.regressions.further import variable_name
from bfmodels.catalogue.regressions.hypotheses import models_under
from bfmodels.catalogue.regressions.lives import rows_beyond
from bfmodels.catalogue.regressions.predictions import Predictions
from bfmodels.catalogue.regressions.priors import LawPriors
from bfmodels.catalogue.terms import study as with_terms
from bfmodels.catalogue.terms.cautions import Cautions, of_direction
from bfmodels.catalogue.terms.design import Design, listed
from bfmodels.catalogue.terms.effects import EffectPriors, prior_names
from bfmodels.catalogue.terms.hypotheses import Model, Models
from bfmodels.catalogue.terms.inclusion import posteriors_of
from bfmodels.catalogue.terms.posterior import sampled
from bfmodels.common.deferred import pm
from bfmodels.common.errors import InputError
from bfmodels.common.types import Array
from bfmodels.common.weighted import WeightedDraws
from bfmodels.contract.abilities import Exact
from bfmodels.contract.description import Description, described
from bfmodels.contract.study import Study, checks_of
from bfmodels.data.counted import CountedRows
from bfmodels.data.covariates.terms import Term, design_matrix
from bfmodels.data.lifetimes import as_lifetimes
from bfmodels.data.line import anchors, rough_line
from bfmodels.estimators.budget import check_time
from bfmodels.estimators.options import Options
from bfmodels.exact.laws import many_failures
from bfmodels.exact.laws.evidence import LawIntegral
from bfmodels.exact.laws.likelihood import Likelihood
from bfmodels.exact.laws.propriety import check_hazard_is_held
from bfmodels.hypotheses.spaces import Parts
from bfmodels.laws.known import ALL
from bfmodels.laws.modifiers import Mixture, Threshold
from bfmodels.laws.observed import log_first_failure, observe_law
from bfmodels.laws.own import check_consistent, dispersion_notes, is_known, own_laws
from bfmodels.priors.prior import read_priors
from bfmodels.record.checks import Checks
from bfmodels.report.answer import in_words
from bfmodels.report.family import Family

# A judgement: distinct times, and failures, from which a third parameter is worth no extra draws.
_MANY = 300
_MIXTURE_DRAWS, _FEW_CELLS = 16384, 50


class LawStudy(Study, Exact):
    """Hypotheses that are each a law with a set of terms."""

    parameters: tuple[str, ...] = ("location", "dispersion", "effect")
    signed: tuple[str, ...] = ("location", "effect")
    result_family = Regressions
    space: Models
    law_priors: LawPriors

    def __init__(self, sample: Any, design: Design, laws: Any, priors: Any, hypotheses: Any):
        self._asked = None if laws is None else listed(laws)
        space, self.laws = models_under(self._asked, design, hypotheses)
        super().__init__({"sample": sample}, space)
        self._sample, self.design, self.terms = sample, design, design.terms
        as_lifetimes(sample, may_fail_at_zero=set(self.laws) == {"exponential"})
        self._rows = _off_zero(with_terms.rows_for(sample, self.terms))
        self._hypotheses = None if hypotheses is None else self.hypotheses
        self._read_priors(priors)
        self._integrals: dict[int, LawIntegral] = {}
        for law in own_laws(self.laws.values()).values():
            check_consistent(law, self.law_priors.further.typical_values(law))
        with_terms.check_hypotheses(space, design)
        self._set_aside = self._undefined_laws()
        if self._set_aside:
            kept = [law for name, law in self.laws.items() if name not in self._set_aside]
            self.space, self.laws = models_under(kept, design, None)
            self.law_priors = LawPriors(self.priors, kept, design)
        for name, places in self.space.widest:
            has_shape = self.laws[name].dispersion is None or bool(self.laws[name].priors)
            check_hazard_is_held(self._rows, self._columns(places), has_shape)

    def _undefined_laws(self) -> dict[str, str]:
        """Why each of the laws that "all" brought has no usable evidence. Any other is refused."""
        asked = [getattr(law, "name", law) for law in self._asked or ()]
        is_optional = "all" in asked and self._hypotheses is None
        found = {}
        for name, law in self.laws.items():
            # A threshold's first failures depend on the terms, and not only on the widest set.
            models = self.space.models if isinstance(law, Threshold) else self.space.widest
            sets = [self._terms_at(places) for own, places in models if own == name]
            if reason := why_undefined(self._rows, sets, law, self.law_priors):
                found[name] = reason
        for name, reason in found.items():
            if name in asked or not is_optional or len(found) == len(self.laws):
                raise InputError(f"Under the {name} law {reason}")
        return found

    def _read_priors(self, priors: Any) -> None:
        laws, (effects, frailties) = self.laws.values(), prior_names(self.design, priors)
        further = list(dict.fromkeys(name for law in laws for name in law.priors))
        locations, shapes = ([f"{x}[{name}]" for name in self.laws] for x in ("location", "shape"))
        own = [*effects[1:], *frailties, *locations, *shapes]
        self.parameters += (*further, *own)
        self.signed += (*(name for law in laws for name in law.signed), *effects, *locations)
        names = [name for name in self.parameters if effects or name != "effect"]
        self.priors = read_priors(priors, names, signed=self.signed)
        self.law_priors = LawPriors(self.priors, laws, self.design)

    @property
    def effects(self) -> EffectPriors:
        return self.law_priors.effects

    def options_for(self, part: int, options: Options) -> Options:
        name, places = self.space.models[part - 1]
        if not all(term.size for term in self._terms_at(places)):
            return options  # a frailty's draws are costly, and their route chooses how many
        law = self.laws[name]
        # With a dozen laws, one heavy weight by chance would often put the whole result in doubt.
        options = replace(options, has_second_try=is_known(law))
        has_many_rows = np.unique(self._rows.times).size >= _MANY
        if isinstance(law, Mixture):
            draws = _MIXTURE_DRAWS if has_many_rows else None
            return replace(options, has_ridges=True, default_draws=draws)
        is_large = has_many_rows and self._rows.n_failures >= _MANY
        is_regular = law.is_regular or (is_large and is_known(law))
        return options.for_regular_models() if is_regular else options

    def quickest_method(self) -> str | None:
        rows, columns = self._rows, self._columns(range(len(self.terms)))
        # A term makes the exact route dear, unless it condenses the rows of each of a few cells.
        cells = np.column_stack([np.where(rows.is_interval, rows.lower, 0), columns])
        is_cheap = not columns.size or len(np.unique(cells, axis=0)) <= _FEW_CELLS
        is_smooth = all(is_known(law) and not law.priors for law in self.laws.values())
        if not is_smooth or self.why_not_exact():
            return "bridge"
        dear = [part for [part] in self.space.listed() if self._size_of(part) > 2]
        return "exact" if is_cheap or (dear and all(map(self._is_near_normal, dear))) else "bridge"

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_integrals": {}}

    def ml_estimates(self) -> dict[str, dict[str, float]]:
        """Each hypothesis's maximum-likelihood estimates, and its `log_likelihood` there.

        The location is that at the average covariates. Where the likelihood has no peak, they are
        only a point on the way up. Hypotheses with a frailty are left out.

        >>> import bfmodels as bf
        >>> round(bf.example("cracks").ml_estimates()["weibull"]["log_likelihood"], 6)
        -309.631181
        """
        found = {}
        for name, (law, places) in zip(self.hypotheses, self.space.models, strict=True):
            if not all(term.size for term in self._terms_at(places)):
                continue
            own, effects, top = self._maximum((law, places))
            further = {each: own.pop(each) for each in self.laws[law].parameters}
            quantities = self.laws[law].quantities(**own, **further)  # type: ignore[arg-type]
            own |= {row: float(value) for row, value in quantities.items()}
            own |= with_terms.ratios_at(self._terms_at(places), effects, Predictions.ratio_name)
            found[name] = own | {"log_likelihood": top}
        return found

    def model(self, name: str) -> "pm.Model":
        """A new PyMC model of one hypothesis, whose observed variable is `time`."""
        with pm.Model(model=None) as model:
            self.add_variables(*self.space.parts(name))
        return model

    def add_variables(self, part: int) -> None:
        """Add one hypothesis to the model that is being built."""
        law_name, places = self.space.models[part - 1]
        law, terms, rows = self.laws[law_name], self._terms_at(places), self._rows
        columns, priors = self._columns(places), self.law_priors.under(law)
        pm.modelcontext(None).add_coord("unit", length=rows.size)
        held = anchors(rows, columns, law.has_power_tail)
        own = priors.variables(law, terms, rough_line(rows, columns), held)
        shared, further = (columns, own.line, own.log_dispersion, own.scores), own.kinds
        if isinstance(law, Threshold):
            first = log_first_failure(rows, *shared)
            further = priors.further.threshold(law, own.log_dispersion, first)
        elif not isinstance(law, Mixture):
            further = {each: priors.further.each[each].variable(each) for each in law.priors}
        observe_law(law, rows, *shared, further, priors.effects.frailty_scores(terms))

    def describe(self) -> Description:
        shown = described(self.samples, self.law_priors.shown, self._own_estimates)
        widest = [self._columns(places) for _, places in self.space.widest]
        found = prior_cautions(self._rows, self.terms, widest)
        notes = list(found.values())
        for law in own_laws(self.laws.values()).values():
            notes += dispersion_notes(law, self.law_priors.further.typical_values(law))
        for reason in dict.fromkeys(self._set_aside.values()):
            names = [name for name, own in self._set_aside.items() if own == reason]
            subject = "laws were" if names[1:] else "law was"
            notes.append(f"The {in_words(names)} {subject} set aside: {reason}")
        found |= of_direction(self.design, self.effects)
        return replace(shown, notes=notes + shown.notes, cautions=shown.cautions | found)

    def check_conclusion(self, result: Family) -> Checks:
        def found(fits: bool | None) -> Cautions:
            if not self.law_priors.has_location:
                yield from cautions.of_late_entry(result)
            yield from cautions.of_lives(result)
            yield from cautions.of_cure(result)
            yield from cautions.of_terms(result.leading, fits)
            if self._rows.n_failures:
                yield from cautions.of_priors(result, self.law_priors)

        if not (table := result.shown_estimates()):
            return Checks()
        beyond = rows_beyond(posteriors_of(result), result.leading.case().weights, table)
        advice = cautions.advice_on_laws(bool(self.terms), {*self.laws, *self._set_aside} >= {*ALL})
        return checks_of(cautions.fitted(result, advice), found, beyond)

    def why_not_exact(self) -> str | None:
        for law in self.laws.values():
            if law.exact(**self.law_priors.further.typical_values(law)) is None:
                return f"The law {law.name!r} has no exact answer"
        too_large = {}
        for part, (_, places) in enumerate(self.space.models, 1):
            name, terms = self.space.name((part,)), self._terms_at(places)
            if reason := with_terms.why_too_large(name, terms, self._size_of(part)):
                too_large[part] = reason
        # The second test integrates, so it waits until all have passed the first.
        for passes in (self._may_be_near_normal, self._is_near_normal):
            for part in filterfalse(passes, too_large):
                return too_large[part]
        for name, prior in (self.priors | self.law_priors.further.each).items():
            if getattr(prior, "has_atoms", False):
                return f"A {name} with a point mass has no exact answer"
        return None

    def log_evidences(self, fractions: Array) -> Array:
        logs = []
        for [part] in self.space.listed():
            check_time(f"model {part:,} of {self.space.size:,} was integrated")
            logs.append(self._integral(part).log_evidence)
        return np.array(logs)

    def posteriors(self, traces: Callable[[Parts], Any], is_exact: bool) -> Predictions:
        def drawn(part: int) -> WeightedDraws:
            posterior, (name, places) = traces((part,))["posterior"], self.space.models[part - 1]
            law = self.laws[name]
            names = ["location", "dispersion", *law.parameters]
            values = {n: posterior[variable_name(law, n)].to_numpy().ravel() for n in names}
            return sampled(posterior, values, self.terms, places)

        return Predictions(
            space=self.space,
            laws=self.laws,
            sample=self._rows,
            terms=self.terms,
            source=(lambda part: self._integral(part).draws) if is_exact else drawn,
            moments=self.law_priors.dispersion_moments,
            needs_draws=not is_exact,
            stretch=self._stretch,
        )

    def _stretch(self, name: str, part: int, draws: WeightedDraws, factor: float) -> Array:
        law, places = self.space.models[part - 1]
        if name == "effect":
            return self.effects.log_widening(places, draws, factor)
        logs = self.law_priors.under(self.laws[law]).wider_dispersion(draws, factor)
        return logs if self.laws[law].dispersion is None else np.zeros_like(logs)

    def _own_estimates(self, name: str) -> dict[str, float]:
        """A parameter's maximum-likelihood value, under the best fit in which it is free."""
        failures = np.unique(self._rows.times[self._rows.event]).size
        if name not in self.priors or name == "effect" or failures < 2:
            return {}
        fits = [(top, law, own[name]) for top, law, own in self._widest_maxima if name in own]
        return {law: value for _, law, value in sorted(fits)[-1:]}

    @cached_property
    def _widest_maxima(self) -> list[tuple[float, str, dict[str, float]]]:
        """Each one's log likelihood, its law, and its parameters by the names of their priors."""
        found = []
        for name, places in self.space.widest:
            (own, effects, top), law = self._maximum((name, places)), self.laws[name]
            point = {n: np.array([x]) for n, x in own.items()} | {"effects": effects[None]}
            terms = self._terms_at(places)
            values = self.law_priors.under(law).values(law, terms, point)
            values |= self.effects.outsized(terms, point)
            found.append((top, name, {n: x.item() for n, x in values.items()}))
        return found

    def _maximum(self, model: Model) -> tuple[dict[str, float], Array, float]:
        law = self.law_priors.further.exact_law(self.laws[model[0]])
        return self._likelihood(model[1]).maximum(law)

    def _terms_at(self, places: Sequence[int]) -> list[Term]:
        return [self.terms[place] for place in places]

    def _columns(self, places: Sequence[int]) -> Array:
        return design_matrix(self._terms_at(places), self._rows.size)

    def _likelihood(self, places: Sequence[int]) -> Likelihood:
        columns = self._columns(places)
        return Likelihood(self._rows, columns, rough_line(self._rows, columns))

    def _size_of(self, part: int) -> int:
        """The number of a hypothesis's free parameters, without any frailties."""
        name, places = self.space.models[part - 1]
        own = 1 + len(self.laws[name].parameters) + (self.laws[name].dispersion is None)
        return own + sum(term.size for term in self._terms_at(places))

    def _may_be_near_normal(self, part: int) -> bool:
        """Whether Gauss–Hermite rules may be tried. With two parameters they would save nothing."""
        (name, places), rows = self.space.models[part - 1], self._rows
        has_one_peak = self.laws[name].is_regular and is_known(self.laws[name])
        return (
            has_one_peak
            and not (rows.entry.any() or self.law_priors.has_location)
            and all(term.size for term in self._terms_at(places))
            and rows.n_failures >= many_failures.LEAST_FAILURES
            and 2 < self._size_of(part) <= many_failures.MOST_PARAMETERS
        )

    def _is_near_normal(self, part: int) -> bool:
        return isinstance(self._integral(part), many_failures.NearNormalIntegral)

    def _integral(self, part: int) -> LawIntegral:
        if part not in self._integrals:
            name, places = self.space.models[part - 1]
            priors = self.law_priors.under(law := self.laws[name])
            given = (
                self._likelihood(places),
                priors.further.exact_law(law),
                priors.exact(self._terms_at(places)),
            )
            quick = many_failures.NearNormalIntegral(*given)
            is_quick = self._may_be_near_normal(part) and quick.is_settled
            self._integrals[part] = quick if is_quick else LawIntegral(*given)
        return self._integrals[part]


def _off_zero(rows: CountedRows) -> CountedRows:
    """Under the exponential law, a failure at zero is as likely as one on entry at any age."""
    if not (is_zero := rows.times == 0).any():
        return rows
    ages = is_zero * (rows.times.max() or 1)
    return replace(rows, times=rows.times + ages, lower=rows.lower + ages, entry=rows.entry + ages)
