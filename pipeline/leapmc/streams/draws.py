"""The randomness that a simulation consumes, a tile of samples at a time."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.errors import RunError
from leapmc.kernels import vector
from leapmc.streams.generator import Blocks, Cursor, Points

# (standard normals of shape (steps, factors, samples), times) -> the same shape and law
Ordering = Callable[[Array, Array], Array]


class Draws(ABC):
    """Hands out the draws of `size` samples in order. Every array is new, and the caller's to overwrite.

    A sample's value must depend on its own lane alone: never on `size`, or on what other lanes drew.
    """

    size: int

    @abstractmethod
    def uniforms(self, count: int) -> Array:
        """The next draws, (count, size), strictly inside (0, 1)."""

    def normals(self, count: int) -> Array:
        """The normal quantiles of the next draws, (count, size). Under importance sampling they reach further."""
        return vector.normal_quantile(self.uniforms(count))

    def brownian(self, times: Array, factors: int = 1) -> Array:
        """Independent standard normals (steps, factors, size) that drive the steps between `times`.

        Asking for them this way lets a design build the path in a better order, or couple it to a coarser one.
        """
        return self.normals((len(times) - 1) * factors).reshape(len(times) - 1, factors, self.size)

    @abstractmethod
    def spare(self, lanes: Integers | None = None) -> "Draws":
        """As many more draws as these lanes (by default all) turn out to need, for rejection or a random sum.

        They follow the fixed draws in each sample's own block, and no design touches them.
        """

    @abstractmethod
    def fork(self) -> Self:
        """An independent reader at the same place, for common random numbers."""

    def skip(self, count: int) -> None:
        self.uniforms(count)


class TileDraws(Draws):
    """The first `fixed` draws come from a design's `points`; spare ones come from the `blocks` themselves."""

    def __init__(
        self, blocks: Blocks, fixed: int, points: Points | None = None, ordering: Ordering | None = None
    ) -> None:
        self.size = blocks.size
        self._blocks, self._fixed, self._points, self._ordering = blocks, fixed, points or blocks, ordering
        self._next = 0
        self._cursor: Cursor | None = None

    def _claim(self, count: int) -> int:
        first, self._next = self._next, self._next + count
        if self._next > self._fixed:
            raise RunError(f"the simulation takes more than the {self._fixed} draws that it declares")
        return first

    def uniforms(self, count: int) -> Array:
        return self._points.uniforms(self._claim(count), count)

    def normals(self, count: int) -> Array:
        return self._points.normals(self._claim(count), count)

    def brownian(self, times: Array, factors: int = 1) -> Array:
        normals = super().brownian(times, factors)
        return self._ordering(normals, times) if self._ordering and len(normals) > 1 else normals

    def spare(self, lanes: Integers | None = None) -> Draws:
        self._cursor = self._cursor or self._blocks.cursor(self._fixed)
        return _SpareDraws(self._cursor, np.arange(self.size) if lanes is None else lanes)

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin._cursor = self._cursor.copy() if self._cursor else None
        return twin

    def skip(self, count: int) -> None:
        self._claim(count)


class _SpareDraws(Draws):
    def __init__(self, cursor: Cursor, lanes: Integers) -> None:
        self.size, self._cursor, self._lanes = len(lanes), cursor, lanes

    def uniforms(self, count: int) -> Array:
        return self._cursor.take(count, self._lanes)

    def spare(self, lanes: Integers | None = None) -> Draws:
        return self if lanes is None else _SpareDraws(self._cursor, self._lanes[lanes])

    def fork(self) -> Self:
        return type(self)(self._cursor.copy(), self._lanes)
