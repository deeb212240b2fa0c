"""Rounding that restores the ties which floating-point sums lose: 0.1 + 0.2 must equal 0.3."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from leapmc.arrays import Array
from leapmc.kernels.intrinsics import to_bits
from leapmc.kernels.jit import kernel

NEGLIGIBLE_TIES = 1e-9  # a probability

_EPSILON = 2.0**-52
_MIN_TERMS = 128  # the step is never finer than the error of this many additions
_MAX_DECIMALS = 290
# Halfway between two steps is itself a decimal, which a sum may hit. Cells are divided a little to one side of it.
_NEARLY_HALF = 0.4921875


@cache
def _steps(resolution: float) -> Array:
    """For each binary exponent, the power of ten to round to, as a numerator and a denominator: (2048, 2)."""
    steps = np.ones((2048, 2))
    for exponent in range(2048):
        power = math.ceil(math.log10(resolution) + (exponent - 1022) * math.log10(2))
        power = min(max(power, -_MAX_DECIMALS), _MAX_DECIMALS)
        steps[exponent, int(power < 0)] = float(10 ** abs(power))
    return steps


@kernel
def _round(x: Array, cancelled: float, steps: Array, out: Array) -> None:
    for i in range(x.size):
        exponent = np.uint64((to_bits(max(abs(x[i]), cancelled)) >> 52) & 2047)
        numerator = steps[exponent, 0]
        denominator = steps[exponent, 1]
        count = np.floor(x[i] * denominator / numerator + _NEARLY_HALF)
        out[i] = count * numerator / denominator


@dataclass(frozen=True)
class Rounding:
    """Rounds sums to the decimal digits that their arithmetic leaves certain: 12 or 13, or fewer for long sums.

    Attributes:
        terms: How many additions a sum may take.
        cancelled: The size of the amounts that may cancel within it. Their error stays, however small the sum is.
    """

    terms: float = 1.0
    cancelled: float = 0.0

    @property
    def resolution(self) -> float:
        """A bound on the error of a sum, as a share of its size."""
        return 2 * _EPSILON * 2.0 ** math.ceil(math.log2(max(self.terms, _MIN_TERMS)))

    def __call__(self, sums: ArrayLike) -> Array:
        sums = np.asarray(sums, dtype=np.float64, order="C")
        out = np.empty(sums.shape)
        _round(sums.reshape(-1), float(self.cancelled), _steps(self.resolution), out.reshape(-1))
        return out

    def changes_sums_of(self, amounts: Array) -> bool:
        """Whether sums of these amounts need rounding. Those of whole numbers, halves and quarters are exact."""
        amounts = np.abs(amounts[np.isfinite(amounts) & (amounts != 0)])
        if not amounts.size:
            return False
        largest_sum = min(float(amounts.max()) * max(self.terms, _MIN_TERMS), 1e300)
        last_bit = math.ulp(largest_sum)
        exact = (np.fmod(amounts, last_bit) == 0).all()
        return not (exact and (Rounding()(amounts) == amounts).all())


@dataclass(frozen=True, eq=False)
class Ties:
    """How a variate may take one value with a positive probability, and so tie with another or with a threshold.

    Attributes:
        amounts: Each such value is a sum of these.
        probability: Roughly, that the variate takes such a value.
        terms: How many amounts that sum may have.
        cancelled: The size of the amounts that may cancel within it.
    """

    amounts: Array = field(default_factory=lambda: np.empty(0))
    probability: float = 0.0
    terms: float = 1.0
    cancelled: float = 0.0

    @classmethod
    def among(cls, values: Array, probability: float) -> Self:
        """Of a variate that has these atoms."""
        return cls(values, probability, cancelled=-float(values.min(initial=0.0)))

    @classmethod
    def of_sum(cls, parts: Sequence[Self]) -> Self:
        """Under any dependence, a sum is at an atom at most as often as each of its parts."""
        return cls(
            np.concatenate([part.amounts for part in parts]),
            min(part.probability for part in parts),
            math.fsum(part.terms for part in parts),
            math.fsum(part.cancelled for part in parts),
        )

    @property
    def possible(self) -> bool:
        return self.probability > NEGLIGIBLE_TIES

    @property
    def rounding(self) -> Rounding | None:
        """What the sums need in order to tie; None if they are exact, or have no atoms."""
        rounding = Rounding(self.terms, self.cancelled)
        is_sum = self.terms > 1
        return rounding if is_sum and self.possible and rounding.changes_sums_of(self.amounts) else None
