"""A whole result: the findings of one method, or of several that check each other."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy import special

from bfmodels.record.findings import Findings, without_figures
from bfmodels.record.setting import METHOD_NAMES, Setting

_FALSE_ALARMS = 1e-4  # the share of sound cross-checks that may fail
_NEGLIGIBLE_GAP = 1e-4
_DEGREES_OF_FREEDOM = 31


@dataclass(frozen=True)
class Record:
    methods: dict[str, Findings]

    @property
    def is_crosscheck(self) -> bool:
        return len(self.methods) > 1

    @cached_property
    def leading(self) -> Findings:
        """The most precise method, of those with no doubt if there are any."""
        return min(
            self.methods.values(),
            key=lambda each: (bool(each.doubts), float(np.linalg.norm(each.part_errors))),
        )

    @property
    def sampled(self) -> Findings:
        """The method whose draws stand for the result."""
        return self.methods.get("bridge") or self.leading

    @property
    def setting(self) -> Setting:
        return self.leading.setting

    @property
    def doubts(self) -> list[str]:
        if not self.is_crosscheck:
            return self.leading.doubts
        about: dict[str, dict[str, str]] = {}
        for method, each in self.methods.items():
            for doubt in each.messages("doubts"):
                about.setdefault(without_figures(doubt), {})[METHOD_NAMES[method]] = doubt
        own = [f"({' and '.join(each)}) {next(iter(each.values()))}" for each in about.values()]
        return self.setting.doubts + self.disagreements + own

    @property
    def notes(self) -> list[str]:
        own = (note for each in self.methods.values() for note in each.messages("notes"))
        return list(dict.fromkeys([*self.setting.notes, *own]))

    @cached_property
    def disagreements(self) -> list[str]:
        pairs, space = list(combinations(self.methods.values(), 2)), self.leading.space
        tail = _FALSE_ALARMS / (2 * max(len(pairs), 1) * space.size)
        most_z, found = -special.stdtrit(_DEGREES_OF_FREEDOM, tail), []
        for one, other in pairs:
            gaps = np.abs(one.log_parts - other.log_parts)
            errors = np.hypot(one.part_errors, other.part_errors)
            worst = int(np.argmax(excess := gaps - most_z * errors))
            if not excess[worst] <= _NEGLIGIBLE_GAP:
                found.append(
                    f"{METHOD_NAMES[one.method]} and {METHOD_NAMES[other.method]} disagree: their "
                    f"log evidences of {space.name((worst + 1,))!r} differ by {gaps[worst]:.3g}, "
                    f"with a standard error of {errors[worst]:.2g}. Raise draws; if the gap stays, "
                    "trust neither."
                )
        return found
