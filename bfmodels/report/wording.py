"""The user's own words for the outcome and for the unit of time, in our sentences and plots."""

import re
from typing import Any

from bfmodels.common.errors import InputError
from bfmodels.record.setting import Setting

# What takes the place of "fail", "fails", "failed" and "still working".
_VERBS = {
    "death": ("die", "dies", "died", "still alive"),
    "return": ("come back", "comes back", "come back", "still in use"),
    "relapse": ("relapse", "relapses", "relapsed", "still in remission"),
}
_PAST = {"return": "came back"}  # where no "have" or "had" comes before it
_LONGEST = 30
# A quotation is the user's text, and a word with a joiner is a flag, a keyword or a name.
_OURS = re.compile(
    r"""(?<!\w)'.*?'(?!\w)|".*?"|“.*?”|`.*?`"""
    r"|(?<![\w.-])(?P<have>(?:ha[sd]|have|not|yet|who) )?"
    r"(?P<word>[Ff]ail(?:ures?|s|ed)?|still working)(?![\w=\[(-])"
)
_TIMES = re.compile(r"(further |adjusted )?time|age|life")  # on an axis
USERS_NAME = "name"  # the gid of an axis's label that is none of ours, like a covariate "age"


def checked_word(name: str, given: Any, example: str) -> str:
    if not isinstance(given, str) or not 0 < len(given.strip()) <= _LONGEST:
        raise InputError(
            f"{name} is {given!r:.60}, but must be a word or two, such as {example!r}."
        )
    return " ".join(given.split())


def told(text: str, setting: Setting) -> str:
    """One of our sentences, with the user's outcome in place of failure."""
    if (noun := setting.outcome) in ("", "failure"):
        return text
    one = f"{'an' if noun[0] in 'aeiouAEIOU' else 'a'} {noun}"
    verbs = _VERBS.get(noun, (f"have {one}", f"has {one}", f"had {one}", f"with no {noun} so far"))
    plural = re.sub(r"(?<=[^aeiou])ys$", "ies", noun + ("es" if noun[-1] in "sxz" else "s"))
    words = dict(zip(("fail", "fails", "failed", "still working"), verbs, strict=True))
    words |= {"failure": noun, "failures": plural}

    def replaced(found: re.Match[str]) -> str:
        if not (old := found["word"]):
            return found[0]
        new = words[old.lower()]
        if old == "failed" and not found["have"]:
            new = _PAST.get(noun, new)
        return (found["have"] or "") + (new[0].upper() + new[1:] if old[0] == "F" else new)

    return _OURS.sub(replaced, text)


def in_unit(age: str, setting: Setting) -> str:
    return f"{age} {setting.time_unit}" if setting.time_unit else age


def relabelled(figure: Any, setting: Setting) -> Any:
    """The same figure, whose axes name the unit and the outcome."""
    unit = f" ({setting.time_unit})".replace("$", r"\$") * bool(setting.time_unit)
    for axes in figure.axes:
        for label in (axes.xaxis.label, axes.yaxis.label):
            if _TIMES.fullmatch(text := label.get_text()) and label.get_gid() != USERS_NAME:
                label.set_text(text + unit)
        if (text := told(axes.get_ylabel(), setting)) != axes.get_ylabel():
            axes.set_ylabel(text.replace("$", r"\$"))
    return figure
