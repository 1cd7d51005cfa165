"""The random choices behind one piece of a model, with a record of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

# A piece is a function that writes variables into the open model, and its log evidence.
Piece = tuple[Callable[[], object], float]


@dataclass(frozen=True)
class Units:
    """Truths are worked out in standard units; the model sees `offset + scale * x`."""

    offset: float = 0.0
    scale: float = 1.0

    def __call__(self, x: Any) -> Any:
        return self.offset + self.scale * x

    def snap(self, x: Any) -> Any:
        """What is left of `x` after rounding in the model's units, which the truth must use."""
        return (self(x) - self.offset) / self.scale

    def jacobian(self, count: int) -> float:
        return float(-count * np.log(self.scale))


@dataclass
class Choices:
    rng: np.random.Generator
    label: str = "a"  # keeps the names of different pieces apart
    room: int = 8  # the longest vector of parameters
    wide: int = 0  # if set, its exact length
    may_edit: bool = False  # whether the model may go through pm.observe and pm.do
    # For the cross-check: where PyMC's logp is not the density meant, write a twin where it is.
    literal: bool = False
    route: str = "density"  # which cross-check applies
    nested: bool = False
    words: list[str] = field(default_factory=list)
    observations: dict[str, Any] = field(default_factory=dict)
    interventions: dict[str, Any] = field(default_factory=dict)
    marginalized: list[str] = field(default_factory=list)
    starts: dict[str, Any] = field(default_factory=dict)

    def name(self, stem: str) -> str:
        return stem if self.nested else f"{stem}_{self.label}"

    def full_name(self, stem: str) -> str:
        return f"{self.label}::{stem}" if self.nested else self.name(stem)

    def pick(self, *options: str) -> str:
        self.words.append(options[self.rng.integers(len(options))])
        return self.words[-1]

    def chance(self, probability: float, word: str) -> bool:
        happens = bool(self.rng.random() < probability)
        self.words += [word] * happens
        return happens

    def between(self, low: float, high: float, size: int | None = None) -> Any:
        """Uniform in the logarithm."""
        return np.exp(self.rng.uniform(np.log(low), np.log(high), size))

    def count(self, most: int = 4000, least: int = 1) -> int:
        """A number of observations, mostly small."""
        top = most if self.rng.random() < 0.2 else min(most, max(30, 2 * least))
        count = int(self.between(least, top + 1))
        self.words.append(f"n={count}")
        return count

    def width(self, least: int = 1, most: int = 12) -> int:
        top = max(least, min(most, self.room))
        width = self.wide or int(self.between(least, top + 1))
        self.words.append(f"k={width}")
        return width

    def surprise(self, size: int | None = None) -> Any:
        """True values in prior standard deviations, now and then in conflict with the prior."""
        z = self.rng.normal(size=size)
        return z + np.sign(z) * self.rng.uniform(3, 7) * self.chance(0.12, "conflict")

    def scale(self) -> float:
        if self.rng.random() < 0.65:
            return 1.0
        scale = 10.0 ** int(self.rng.integers(-8, 9))
        self.words.append(f"scale={scale:.0e}")
        return scale

    def units(self, finest: float) -> Units:
        """`finest` is a lower bound on the posterior standard deviations, in standard units."""
        scale, offset = self.scale(), 0.0
        if self.rng.random() < 0.3:
            most = min(1e9, scale * finest / (1e4 * np.finfo(float).eps))
            offset = float(most / self.between(1, 1e5) * self.rng.choice([-1, 1, 1]))
            self.words.append(f"offset={offset:.0e}")
        return Units(offset, scale)
