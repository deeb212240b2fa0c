"""Searches of a sorted list. A guide table (Chen and Asau, 1974) starts each within a step or so of its end."""

import numpy as np
from numpy.typing import NDArray

from leapmc.arrays import Array
from leapmc.kernels import scalar
from leapmc.kernels.jit import kernel


@kernel
def _search(
    x: Array, limits: Array, values: Array, guide: NDArray[np.int32], start: float, step: float, out: Array
) -> None:
    last, density = guide.size - 1.0, 1.0 / step
    for i in range(x.size):
        place = (x[i] - start) * density
        k = np.uint64(guide[np.uint64(np.int64(scalar.minimum(last, place) if place > 0.0 else 0.0))])
        k += np.uint64(limits[k] < x[i])  # the first step is too common to leave to a branch
        while limits[k] < x[i]:
            k += np.uint64(1)
        out[i] = values[k]


class Search:
    """The first value whose limit reaches x. The guide covers `width` from `start`."""

    def __init__(self, limits: Array, values: Array, start: float, width: float) -> None:
        cells = min(max(1 << (4 * limits.size).bit_length(), 2**11), 2**17)
        self._limits, self._values, self._start, self._step = np.r_[limits[:-1], np.inf], values, start, width / cells
        self._guide = np.searchsorted(self._limits, start + (np.arange(cells) - 1e-6) * self._step).astype(np.int32)
        self._guide[0] = 0

    def __call__(self, x: Array) -> Array:
        out = np.empty(x.size)
        _search(x, self._limits, self._values, self._guide, self._start, self._step, out)
        return out


@kernel
def _interpolate(x: Array, rows: Array, out: Array) -> None:
    """`out` holds the row of each x."""
    for i in range(x.size):
        k = np.uint64(np.int64(out[i]))
        y = rows[k, 2] + (x[i] - rows[k, 0]) * rows[k, 1]
        out[i] = scalar.minimum(rows[k, 3], y) if y > rows[k, 2] else rows[k, 2]


class Ramps:
    """A rising function that goes straight from `lows` to `highs` between each pair of `knots`, and is flat outside."""

    def __init__(self, knots: Array, lows: Array, highs: Array, start: float, width: float) -> None:
        self._search = Search(knots[1:], np.arange(lows.size, dtype=np.float64), start, width)
        self._rows = np.column_stack([knots[:-1], (highs - lows) / np.maximum(np.diff(knots), 1e-200), lows, highs])

    def __call__(self, x: Array) -> Array:
        out = self._search(x)
        _interpolate(x, self._rows, out)
        return out
