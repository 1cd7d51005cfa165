"""Hypotheses that are a set of terms under a law, such as "weibull: treat + age"."""

import difflib
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import combinations, islice
from typing import Any, Self

from bfmodels.catalogue.terms.design import Design, listed
from bfmodels.common.errors import InputError, check_choice, listing
from bfmodels.hypotheses.spaces import Named, Parts

MOST_MODELS = 512
NO_LAW = ""  # that of Cox's regression
Model = tuple[str, tuple[int, ...]]  # a law, and the places of its terms


@dataclass(frozen=True)
class Models(Named):
    """Each answers to its terms in any order, with or without those that are `always` there.

    `parents` has the places of each interaction's two terms, by its own place.
    """

    terms: tuple[str, ...]
    models: tuple[Model, ...]
    parents: dict[int, tuple[int, ...]] = field(default_factory=dict, hash=False)
    always: tuple[int, ...] = ()

    @property
    def laws(self) -> list[str]:
        return list(dict.fromkeys(law for law, _ in self.models))

    @property
    def widest(self) -> list[Model]:
        """The hypotheses whose terms are not all in another of the same law."""
        models = self.models
        sets = {law: [set(own) for other, own in models if other == law] for law in self.laws}
        return [(law, own) for law, own in models if not any(set(own) < x for x in sets[law])]

    def parts(self, name: object) -> Parts:
        if name not in self.labels:
            with suppress(InputError, ValueError):
                return (self.models.index(self.parsed(name, self.laws)) + 1,)
        return super().parts(name)

    def having(self, name: object) -> list[Parts]:
        """The hypotheses with this term, or this law."""
        place = self._spellings.get(name) if isinstance(name, str) else None
        if place is None and name not in self.laws:
            check_choice("term or law", name, [*self.terms, *filter(None, self.laws)])
        return [(i + 1,) for i, (law, own) in enumerate(self.models) if name == law or place in own]

    def matched(self, name: str) -> list[Parts]:
        """The hypotheses that a term is weighed in: with its parents, and with no child of its."""
        place = self._spellings.get(name, -1)
        needed = set(self.parents.get(place, ()))
        children = {child for child, pair in self.parents.items() if place in pair}
        return [
            (i + 1,)
            for i, (_, own) in enumerate(self.models)
            if needed <= set(own) and children.isdisjoint(own)
        ]

    def as_plain(self) -> dict[str, Any]:
        return {
            "terms": list(self.terms),
            "models": [[law, list(own)] for law, own in self.models],
            "parents": [[child, *pair] for child, pair in self.parents.items()],
            "always": list(self.always),
        }

    @classmethod
    def from_plain(cls, labels: list[str], plain: dict[str, Any]) -> Self:
        models = tuple((law, tuple(places)) for law, places in plain["models"])
        parents = {child: tuple(pair) for child, *pair in plain.get("parents", [])}
        always = tuple(plain.get("always", []))
        return cls(tuple(labels), tuple(plain["terms"]), models, parents, always)

    def label_of(self, model: Model) -> str:
        law, terms = model[0], " + ".join(self.terms[place] for place in model[1]) or "1"
        return terms if law == NO_LAW else f"{law}: {terms}" if self.terms else law

    def parsed(self, text: object, laws: Collection[str]) -> Model:
        has_law = NO_LAW not in laws
        law, _, rest = str(text).partition(":") if has_law else (NO_LAW, "", str(text))
        if law.strip() not in laws or not isinstance(text, str):
            start = f"a law ({listing(laws, 8)}), a colon, and " if has_law else ""
            raise InputError(
                f"Cannot read the hypothesis {text!r}. Write {start}its terms joined by +, or 1 "
                "for none."
            )
        places = {*self._places_in(text, rest.strip()), *self.always}
        if orphans := [x for x in places if not places.issuperset(self.parents.get(x, ()))]:
            parents = listing(self.terms[place] for place in self.parents[orphans[0]])
            raise InputError(
                f"In the hypothesis {text!r}, {self.terms[orphans[0]]!r} needs both its parents, "
                f"{parents}. Add them."
            )
        return law.strip(), tuple(sorted(places))

    @property
    def _spellings(self) -> dict[str, int]:
        turned = {f"{self.terms[b]}:{self.terms[a]}": i for i, (a, b) in self.parents.items()}
        return turned | {name: place for place, name in enumerate(self.terms)}

    def _places_in(self, text: str, rest: str) -> list[int]:
        places: list[int] = []
        rest = "" if rest == "1" else rest
        # Longest first, since a term's name may hold a plus.
        ranked = sorted(self._spellings.items(), key=lambda item: -len(item[0]))
        while rest:
            matches = (
                (i, re.match(rf"{re.escape(name.strip())}\s*(\+\s*(?=.)|$)", rest))
                for name, i in ranked
            )
            place, found = next(((i, m) for i, m in matches if m and i not in places), (0, None))
            if found is None:
                close = difflib.get_close_matches(word := rest.split("+")[0].strip(), self.terms, 1)
                guess = f" Did you mean {close[0]!r}?" if close and close[0] != word else ""
                raise InputError(
                    f"In the hypothesis {text!r}, {word!r} is no term, or is there twice.{guess} "
                    f"The terms are {listing(self.terms)}."
                )
            places, rest = [*places, place], rest[found.end() :]
        return places


def models_of(design: Design, laws: Sequence[str], hypotheses: Any) -> Models:
    """The `hypotheses`, under any of the `laws`; or else each law with each set of terms."""
    space = Models((), tuple(term.name for term in design.terms), (), design.parents, design.always)
    if hypotheses is None:
        sets = list(islice(_sets_of_terms(space), MOST_MODELS + 1))
        if len(laws) * len(sets) > MOST_MODELS:
            count = f"{len(laws) * 2 ** (len(space.terms) - len(space.always)):,}"
            raise InputError(
                f"{f'{len(laws)} laws and ' * (NO_LAW not in laws)}{len(space.terms)} terms make "
                f"{'too many' if space.parents else count} hypotheses, and the limit is "
                f"{MOST_MODELS}. Choose fewer, put some terms in always=, or list hypotheses=."
            )
        models = [(law, own) for law in laws for own in sets]
        names = list(map(space.label_of, models))
    else:
        names = listed(hypotheses)
        models = [space.parsed(name, laws) for name in names]
        names = list(map(space.label_of, models)) if space.always else names
    is_distinct = len(set(models)) == len(set(names)) == len(names)
    if not (is_distinct and 1 <= len(names) <= MOST_MODELS):
        raise InputError(
            f"The hypotheses are {listing(names, 8) or 'none'}, but there must be from 1 to "
            f"{MOST_MODELS} distinct ones."
        )
    return replace(space, labels=tuple(names), models=tuple(models))


def _sets_of_terms(space: Models) -> Iterator[tuple[int, ...]]:
    """The smallest first. An interaction comes only with its parents."""
    free = [place for place in range(len(space.terms)) if place not in space.always]
    for size in range(len(free) + 1):
        for chosen in combinations(free, size):
            own = {*space.always, *chosen}
            if all(own.issuperset(space.parents.get(place, ())) for place in chosen):
                yield tuple(sorted(own))
