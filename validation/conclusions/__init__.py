"""Do right models pass without a caution, and do intervals that miss the truth get one?"""

from collections.abc import Callable, Sequence
from operator import attrgetter

from validation.conclusions.outcomes import Outcome, outcome
from validation.findings import Effort, Findings

_SEEDS, _QUICK_SEEDS = 1100, 12  # for right models, and as many for wrong ones
_ENOUGH_FAILURES = 30
_MOST_MISFITS, _MOST_CAUTIONED, _LEAST_CAUGHT = 0.05, 0.1, 0.9
_HEADER = [
    *("Right: data sets", "`fits` is false", f"Any caution, from {_ENOUGH_FAILURES} failures"),
    *("Wrong: sets with a miss", "With a caution", "With a caution or a mark"),
]


def run(effort: Effort) -> Findings:
    seeds = range(_QUICK_SEEDS if effort.quick else _SEEDS)
    tasks = [(seed, is_right) for seed in seeds for is_right in (True, False)]
    return judge([each for each in effort.map(outcome, tasks) if each], effort.quick)


def judge(outcomes: Sequence[Outcome], is_quick: bool = False) -> Findings:
    found = Findings("Conclusions")
    _, misfits, cautioned, misses, caught, warned = _figures(outcomes)
    if not is_quick:  # a few data sets say nothing of a rate
        found.require(misfits <= _MOST_MISFITS, f"{misfits:.1%} of right models do not fit.")
        found.require(cautioned <= _MOST_CAUTIONED, f"{cautioned:.1%} of them get a caution.")
        found.require(caught >= _LEAST_CAUGHT, f"Only {caught:.1%} of misses get a caution.")
    found.headline = (
        f"Of {len(outcomes):,} simulated data sets, those with a right model have `fits` false in "
        f"{misfits:.1%}, and from {_ENOUGH_FAILURES} failures any caution in {cautioned:.1%}. Of "
        f"the {misses} whose wrong model prints an interval that misses the truth, {caught:.1%} "
        f"carry a caution, and {1 - warned:.1%} have neither that nor a mark."
    )
    anywhere = [bool(each.subjects) for each in outcomes if each.misses_anywhere]
    found.add(
        "Each data set has a random study, size, law and censoring, and default priors; "
        "`validation.conclusions.cases.case(seed, is_right)` builds it again. Those that the study "
        "refuses for want of failures are left out. A *miss* is a printed 95% interval of a B10, "
        "median or mean life that lies farther from the truth than its own width. A regression's "
        "B10 and median at its lowest stress count too. A *mark* says that the estimate is beyond "
        "the data. Under a cured share the true mean is infinite, so every finite interval of it "
        "is a miss. Rounded times are rounded up, or to the nearest step.",
        f"If the lives that only `estimates()` shows are counted too, {len(anywhere)} data sets "
        f"have a miss, and {_share(anywhere):.1%} of them carry a caution.",
    )
    splits: dict[str, Callable[[Outcome], object]] = {
        "Study": attrgetter("kind"),
        "Units": attrgetter("size"),
        "Censoring": attrgetter("censoring"),
        "True law": attrgetter("law"),
    }
    for title, key in splits.items():
        rows = [
            [value, *map(_shown, _figures([each for each in outcomes if key(each) == value]))]
            for value in sorted({key(each) for each in outcomes})  # type: ignore[type-var]
        ]
        found.add_table([title, *_HEADER], rows)
    return found


def _figures(outcomes: Sequence[Outcome]) -> tuple[int, float, float, int, float, float]:
    right = [each for each in outcomes if each.is_right]
    enough = [each for each in right if each.failures >= _ENOUGH_FAILURES]
    missed = [each for each in outcomes if each.misses]
    return (
        len(right),
        _share([each.fits is False for each in right]),
        _share([bool(each.subjects) for each in enough]),
        len(missed),
        _share([bool(each.subjects) for each in missed]),
        _share([bool(each.subjects) or not each.misses_unmarked for each in missed]),
    )


def _share(flags: Sequence[bool]) -> float:
    return sum(flags) / len(flags) if flags else float("nan")


def _shown(figure: float) -> str:
    if isinstance(figure, int):
        return str(figure or "")
    return f"{figure:.1%}" if figure >= 0 else ""
