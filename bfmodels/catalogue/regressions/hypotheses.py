"""Hypotheses that are a law and a set of terms, such as "weibull: treat + age"."""

import difflib
import re
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from bfmodels.common.errors import InputError, check_choice, listing
from bfmodels.hypotheses.spaces import Named, Parts
from bfmodels.laws.known import ALL, DEFAULT, FORMS, KNOWN, PLAIN
from bfmodels.laws.law import Law
from bfmodels.laws.modifiers import Modified
from bfmodels.laws.own import own_laws

MOST_MODELS = 512
Model = tuple[str, tuple[int, ...]]  # a law, and the places of its terms


@dataclass(frozen=True)
class Models(Named):
    """Each answers to its terms in any order."""

    terms: tuple[str, ...]
    models: tuple[Model, ...]

    @property
    def laws(self) -> list[str]:
        return list(dict.fromkeys(law for law, _ in self.models))

    def parts(self, name: object) -> Parts:
        if name not in self.labels:
            with suppress(InputError, ValueError):
                return (self.models.index(_parse(name, self.laws, self.terms)) + 1,)
        return super().parts(name)

    def having(self, name: object) -> list[Parts]:
        """The hypotheses with this term, or this law."""
        check_choice("term or law", name, [*self.terms, *self.laws])
        return [
            (i + 1,)
            for i, (law, places) in enumerate(self.models)
            if name == law or name in [self.terms[place] for place in places]
        ]

    def as_plain(self) -> dict[str, Any]:
        return {"terms": list(self.terms), "models": [[law, list(own)] for law, own in self.models]}

    @classmethod
    def from_plain(cls, labels: list[str], plain: dict[str, Any]) -> "Models":
        models = tuple((law, tuple(places)) for law, places in plain["models"])
        return cls(tuple(labels), tuple(plain["terms"]), models)


def models_of(laws: Any, terms: Sequence[str], hypotheses: Any) -> tuple[Models, dict[str, Law]]:
    """The hypotheses that a study's arguments ask for, and their laws by name."""
    chosen, available = laws_named(laws)
    if hypotheses is not None:
        names = listed(hypotheses)
        models = [_parse(name, available, terms) for name in names]
        chosen = list(available) if laws is None else chosen
        if others := [
            name for name, (law, _) in zip(names, models, strict=True) if law not in chosen
        ]:
            raise InputError(f"The law of {listing(others)} is not among laws=. Leave laws out.")
    elif (count := len(chosen) * 2 ** len(terms)) > MOST_MODELS:
        raise InputError(
            f"{len(chosen)} laws and {len(terms)} terms make {count:,} hypotheses, and the limit "
            f"is {MOST_MODELS}. Choose fewer laws or terms, or list hypotheses=."
        )
    else:
        sets = [s for k in range(len(terms) + 1) for s in combinations(range(len(terms)), k)]
        models = [(law, own) for law in chosen for own in sets]
        sums = {own: " + ".join(terms[i] for i in own) or "1" for own in sets}
        names = [f"{law}: {sums[own]}" if terms else law for law, own in models]
    if (
        len(set(models)) < max(len(models), 1)
        or len(set(names)) < len(names)
        or len(names) > MOST_MODELS
    ):
        raise InputError(
            f"The hypotheses are {listing(names, 8) or 'none'}, but there must be from 1 to "
            f"{MOST_MODELS} distinct ones."
        )
    space = Models(tuple(names), tuple(terms), tuple(models))
    if clashes := set(terms) & {*DEFAULT, *space.laws}:
        raise InputError(f"The term {listing(clashes)} has the name of a law. Rename it.")
    return space, {name: available[name] for name in space.laws}


def laws_named(laws: Any) -> tuple[list[str], dict[str, Law]]:
    """The names that `laws=` stands for, and all the laws at hand by name."""
    given = list(DEFAULT) if laws is None else listed(laws)
    available = KNOWN | own_laws(given)
    names = [law.name if isinstance(law, Law) else law for law in given]
    for name in names:
        if not isinstance(name, str) or name not in (*available, "all"):
            plain = [law.name for law in PLAIN]
            others = [n for n, law in available.items() if not isinstance(law, Modified)]
            raise InputError(
                f"Unknown law {name!r}. Choose from {listing([*others, 'all'])}. Any of the first "
                f"{len(plain)} may also end in {listing([f'-{each.form}' for each in FORMS])}."
            )
    if "all" in names:
        names = [*ALL, *(name for name in names if name not in (*ALL, "all"))]
    return names, available


def listed(given: Any) -> list[Any]:
    """One name or law counts as a list of one."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _parse(text: object, laws: Collection[str], terms: Sequence[str]) -> Model:
    law, _, rest = (part.strip() for part in str(text).partition(":"))
    if law not in laws or not isinstance(text, str):
        raise InputError(
            f"Cannot read the hypothesis {text!r}. Write a law ({listing(laws, 8)}), a colon, and "
            "its terms joined by +, or 1 for none."
        )
    places: list[int] = []
    rest = "" if rest == "1" else rest
    # Longest first, since a term's name may hold a plus.
    ranked = sorted(range(len(terms)), key=lambda i: -len(terms[i]))
    while rest:
        matches = (
            (i, re.match(rf"{re.escape(terms[i].strip())}\s*(\+\s*(?=.)|$)", rest)) for i in ranked
        )
        place, found = next(((i, m) for i, m in matches if m and i not in places), (0, None))
        if found is None:
            close = difflib.get_close_matches(word := rest.split("+")[0].strip(), terms, 1)
            guess = f" Did you mean {close[0]!r}?" if close and close[0] != word else ""
            raise InputError(
                f"In the hypothesis {text!r}, {word!r} is no term, or is there twice.{guess} The "
                f"terms are {listing(terms)}."
            )
        places, rest = [*places, place], rest[found.end() :]
    return law, tuple(sorted(places))
