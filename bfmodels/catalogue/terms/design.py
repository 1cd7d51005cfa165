"""A regression's terms, with the part that the user gave each."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bfmodels.common.errors import InputError, check_choice, listing
from bfmodels.common.types import Array
from bfmodels.data.covariates.at import by_name, coded_at, place_of, unknown_term
from bfmodels.data.covariates.terms import Cluster, Interaction, Term, level_name, plain
from bfmodels.data.covariates.transforms import FALLING, parse_term

_SIDES = {"longer": 1, "shorter": -1}


@dataclass(frozen=True)
class Roles:
    """The keywords of a regression that name its terms."""

    always: list[Any]
    baseline: dict[str, Any]
    direction: dict[str, Any]
    interactions: list[Any]
    clusters: list[str]

    @classmethod
    def of(cls, always: Any, baseline: Any, direction: Any, pairs: Any, random: Any) -> "Roles":
        named = by_name(baseline, "baseline"), by_name(direction, "direction")
        return cls(listed(always), *named, listed(pairs), list(map(str, listed(random))))


class Design:
    """`terms` are the `columns`, each factor's baseline made its first level; then interactions.

    `directions` has 1 for a term at more of which life is longer, and −1 for one where it is
    shorter.
    """

    def __init__(self, columns: Sequence[Term] = (), roles: Roles | None = None) -> None:
        self.columns, self.roles = list(columns), (roles := roles or Roles([], {}, {}, [], []))
        self.baseline = dict(roles.baseline)
        _check_clusters(self.columns, roles.clusters, self.baseline)
        coded_at(self.columns, self.baseline, "baseline")
        self.terms = [self._from_baseline(term) for term in self.columns]
        for pair in _pairs(roles.interactions, self.terms):
            self.terms.append(self._interaction(*pair))
        always = [self._named("always", name) for name in roles.always]
        always += [parent for term in always for parent in getattr(term, "parents", ())]
        self.always = tuple(sorted({self.terms.index(term) for term in always}))
        self.directions: dict[str, int] = {}
        for name, word in roles.direction.items():
            self._direct(name, word)

    @property
    def parents(self) -> dict[int, tuple[int, ...]]:
        """The places of each interaction's two terms, by its own place."""
        return {
            place: tuple(map(self.terms.index, term.parents))
            for place, term in enumerate(self.terms)
            if isinstance(term, Interaction)
        }

    @cached_property
    def at_baseline(self) -> dict[str, Array]:
        """Each term's columns at the baseline unit."""
        rows = coded_at(self.terms, self.baseline)[0]
        return {term.name: row[: term.size] for term, row in zip(self.terms, rows, strict=True)}

    def check_has_one_effect(self, term: Term, what: str) -> None:
        """Refuse a direction or a prior in the user's units, where neither would mean one thing."""
        if term.size != 1:
            kind = "is a frailty" if isinstance(term, Cluster) else f"has {term.size} effects"
            raise InputError(
                f"{what} is for a term with one effect, such as a number or a factor of two "
                f"levels, but {term.name!r} {kind}. Leave it out, or split the term."
            )
        for factor in self.without_baseline(term):
            raise InputError(
                f"{what} needs to know which level of {factor.name!r} the other is set against. "
                f"Name it, as in baseline={{{factor.name!r}: {factor.levels[0]!r}}} or --baseline."
            )

    def without_baseline(self, term: Term) -> list[Term]:
        """The factors in this term whose first level is only the one that came first."""
        members = getattr(term, "parents", [term])
        return [each for each in members if each.levels and each.name not in self.baseline]

    def _from_baseline(self, term: Term) -> Term:
        if not (term.levels and term.name in self.baseline):
            return term
        self.baseline[term.name] = level_name(self.baseline[term.name])
        return term.with_first_level(place_of(term, self.baseline[term.name]))

    def _named(self, what: str, name: Any) -> Term:
        if (term := term_named(self.terms, str(name))) is None:
            raise unknown_term(what, [str(name)], self.terms)
        return term

    def _interaction(self, *names: Any) -> Interaction:
        first, second = (self._named("interactions", name) for name in names)
        if first is second or len(plain([first, second])) < 2:
            raise InputError(
                f"The interaction of {first.name!r} and {second.name!r} needs two different "
                "terms, each a number or a factor that is not random."
            )
        new = Interaction.of(first, second)
        if term_named(self.terms, new.name):
            raise InputError(f"The term {new.name!r} is there twice. Give it once, or rename it.")
        return new

    def _direct(self, name: str, word: Any) -> None:
        term, where = self._named("direction", name), f"direction[{name!r}]"
        check_choice(where, word, _SIDES)
        self.check_has_one_effect(term, where)
        if term.name in self.directions:
            raise InputError(f"direction names {term.name!r} twice. Give it once.")
        # More heat is less of arrhenius(heat).
        made = parse_term(term.name)
        is_turned = made is not None and made[1] == name and made[0] in FALLING
        self.directions[term.name] = -_SIDES[word] if is_turned else _SIDES[word]


def term_named(terms: Sequence[Term], name: str) -> Term | None:
    """By its name; else by the column that it alone is made of, or by its parents in any order."""
    if found := [term for term in terms if term.name == name]:
        return found[0]
    found = [term for term in terms if name in _other_names(term)]
    return found[0] if len(found) == 1 else None


def listed(given: Any) -> list[Any]:
    """One name or law counts as a list of one, and None as an empty list."""
    if given is None:
        return []
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _other_names(term: Term) -> list[str]:
    if isinstance(term, Interaction):
        first, second = ([parent.name, *_other_names(parent)] for parent in term.parents)
        return [name for a in first for b in second for name in (f"{a}:{b}", f"{b}:{a}")]
    return [made[1]] if (made := parse_term(term.name)) else []


def _pairs(entries: list[Any], terms: Sequence[Term]) -> list[list[Any]]:
    """Each interaction may be a pair of names, or the two joined by a colon."""
    pairs = []
    is_one_pair = len(entries) == 2 and all(term_named(terms, str(each)) for each in entries)
    for entry in [entries] if is_one_pair else entries:
        pair = listed(entry)
        if isinstance(entry, str):
            splits = [
                [entry[:i].strip(), entry[i + 1 :].strip()]
                for i, sign in enumerate(entry)
                if sign == ":"
            ]
            known = [each for each in splits if all(term_named(terms, name) for name in each)]
            pair = [*known, *splits, pair][0]
        if len(pair) != 2:
            raise InputError(
                f"The interaction {entry!r} must name two terms, as ('volts', 'heat') or "
                "'volts:heat' does."
            )
        pairs.append(pair)
    return pairs


def _check_clusters(columns: Sequence[Term], names: list[str], baseline: Mapping[str, Any]) -> None:
    if unknown := [name for name in names if name not in (term.name for term in columns)]:
        raise unknown_term("random", unknown, columns)
    if based := [name for name in names if name in baseline]:
        raise InputError(f"{listing(based)} is random, so it has no baseline. Leave that out.")
    for term in (term for term in columns if term.name in names):
        units = term.values.size if term.counts is None else term.counts.sum()
        if not 1 < len(term.levels) < units:
            raise InputError(
                f"The random term {term.name!r} has {len(term.levels):,} levels for {units:,} "
                "units, but a shared frailty needs several clusters, and some with several units."
            )
