"""The laws that a study is asked for, and its hypotheses under them."""

from collections.abc import Iterable
from typing import Any

from bfmodels.catalogue.terms.design import Design, listed
from bfmodels.catalogue.terms.hypotheses import Models, models_of
from bfmodels.common.errors import InputError, listing
from bfmodels.laws.known import ALL, DEFAULT, FORMS, KNOWN, PLAIN
from bfmodels.laws.law import Law
from bfmodels.laws.modifiers import Modified
from bfmodels.laws.own import own_laws


def models_under(
    laws: Iterable[Any] | None, design: Design, hypotheses: Any
) -> tuple[Models, dict[str, Law]]:
    """The hypotheses that a study's arguments ask for, and their laws by name."""
    chosen, available = laws_named(laws)
    space = models_of(design, chosen if hypotheses is None else list(available), hypotheses)
    pairs = zip(space.labels, space.models, strict=True)
    if laws is not None and (others := [name for name, (law, _) in pairs if law not in chosen]):
        raise InputError(f"The law of {listing(others)} is not among laws=. Leave laws out.")
    if clashes := set(space.terms) & {*DEFAULT, *space.laws}:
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
