"""How a design's samples depend on one another, which decides the error bar."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from leapmc.arrays import Integers


@dataclass(frozen=True, eq=False)
class Layout:
    """Every `unit` consecutive samples average to one observation, and every `run` observations share a cell.

    The cells of successive runs follow `pattern`, which repeats. Cells are strata, whose own variances add up;
    or, if `replicated`, independent randomisations, whose means are compared. Either way an estimate is the plain
    mean of weight times value over whole blocks.
    """

    unit: int = 1
    run: int = 1
    pattern: Integers = field(default_factory=lambda: np.zeros(1, np.int64))
    replicated: bool = False

    @cached_property
    def cells(self) -> int:
        return int(self.pattern.max()) + 1

    @property
    def block(self) -> int:
        return self.unit * self.run * len(self.pattern)

    @property
    def independent(self) -> bool:
        return self.unit == 1 and self.cells == 1

    def cell_of(self, samples: Integers) -> Integers:
        return self.pattern[samples // (self.unit * self.run) % len(self.pattern)]

    def counts(self, samples: range) -> Integers:
        """How many observations of each cell lie among these samples."""
        return self._counts_before(samples.stop) - self._counts_before(samples.start)

    def _counts_before(self, sample: int) -> Integers:
        runs, rest = divmod(sample // self.unit, self.run)
        blocks, runs = divmod(runs, len(self.pattern))
        counts = np.bincount(self.pattern) * blocks + np.bincount(self.pattern[:runs], minlength=self.cells)
        counts *= self.run
        counts[self.pattern[runs]] += rest
        return counts

    def whole(self, samples: int) -> int:
        """`samples` rounded up to whole blocks, with enough of them for a variance."""
        fewest = 1 if self.replicated or self.run * np.bincount(self.pattern).min() > 1 else 2
        return max(-(-samples // self.block), fewest) * self.block
