"""Euler contributions of the parts of a loss: E[part | loss = VaR], and the part's mean over the tail of ES."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from leapmc.arrays import Array, Integers, as_integers
from leapmc.kernels.jit import kernel
from leapmc.statistics.layout import Layout
from leapmc.statistics.moments import Moments
from leapmc.statistics.quantiles import Window, weights_of
from leapmc.statistics.statistic import Tile

_MOST_MOMENTS = 2**20  # parts times cells


@dataclass(frozen=True, eq=False)
class Parts:
    """An array that the simulation can keep, (parts, samples). Sets of its rows add up to a loss."""

    array: str
    names: Sequence[str]
    sizes: Array | None = None  # for a part that is either nothing or up to this much; 0 for the others
    nonnegative: bool = False
    most: Array | None = None  # for any part, a value that it hardly ever passes; minus infinity if none is known


@kernel
def _sum_products(parts: Array, lanes: Integers, weights: Array, offsets: Array, sums: Array) -> None:
    for row in range(len(parts)):
        x, plain, cross, square = parts[row], 0.0, 0.0, 0.0
        for k in range(lanes.size):
            term = weights[k] * x[np.uint64(lanes[k])]
            plain, cross = plain + term, cross + term * offsets[k]
            square += term * x[np.uint64(lanes[k])]
        sums[0, row] += plain
        sums[1, row] += cross
        sums[2, row] += square


@kernel
def _residuals(parts: Array, lanes: Integers, weights: Array, offsets: Array, at: Array, slopes: Array) -> Array:
    out = np.empty((len(parts), lanes.size))
    for row in range(len(parts)):
        x, y = parts[row], out[row]
        for k in range(lanes.size):
            y[k] = weights[k] * (x[np.uint64(lanes[k])] - at[row] - slopes[row] * offsets[k])
    return out


@dataclass(frozen=True, eq=False)
class Line:
    """Each part as a linear function of the loss near VaR. A sample counts in `at` by `level + tilt * offset`."""

    at: Array
    slopes: Array
    variances: Array  # of the parts, within the window
    level: float = 0.0
    tilt: float = 0.0
    samples: float = math.inf  # effective ones

    @classmethod
    def zero(cls, parts: int) -> Self:
        return cls(np.zeros(parts), np.zeros(parts), np.zeros(parts))


class Regression:
    """Weighted least squares of the parts on the loss, within a window. The intercepts add up to VaR."""

    def __init__(self, parts: Parts, window: Window, var: float) -> None:
        self._array, self._window, self._var = parts.array, window, var
        self._unit = window.high - window.low or 1.0
        self._sums, self._powers = np.zeros((3, len(parts.names))), np.zeros(4)

    def update(self, tile: Tile) -> None:
        lanes = self._window.holds(tile)
        weights, offsets = weights_of(tile)[lanes], (tile.values[self._window.row, lanes] - self._var) / self._unit
        _sum_products(tile.arrays[self._array], lanes, weights, offsets, self._sums)
        self._powers += [each.sum() for each in (weights, weights * offsets, weights * offsets**2, weights**2)]

    def merge(self, other: Self) -> None:
        self._sums += other._sums
        self._powers += other._powers

    def line(self) -> Line:
        weight, first, second, squares = self._powers
        if not squares:
            return Line.zero(self._sums.shape[1])
        means, crosses, mean_squares = self._sums / weight
        variances = np.maximum(mean_squares - means * means, 0.0)
        centre, samples = first / weight, weight * weight / squares
        spread = second / weight - centre * centre
        if spread < 1e-12:  # an atom, where the parts are taken to move with VaR in proportion
            return Line(means, means / self._var if self._var else 0 * means, variances, 1 / weight, 0.0, samples)
        slopes, lever = (crosses - centre * means) / spread, centre / spread / weight
        at = means - centre * slopes
        return Line(at, slopes / self._unit, variances, 1 / weight + centre * lever, -lever / self._unit, samples)


@dataclass(frozen=True, eq=False)
class Allocation:
    """All that the last pass needs to know of one level."""

    parts: Parts
    near: Window | None  # None if every part is 0 at VaR
    line: Line
    row: int
    var: float
    tail: float  # as a weight
    atom_share: float  # of the weight at VaR itself, that belongs to the tail

    @property
    def beyond(self) -> Window:
        tied = self.atom_share and self.near
        return Window(self.row, self.var if tied else math.nextafter(self.var, math.inf))


class Influences:
    """What each sample adds to the error of each contribution, so that any design can give its standard error."""

    def __init__(self, allocation: Allocation, layout: Layout) -> None:
        count = len(allocation.parts.names)
        # Ignoring the cells can only widen the intervals, and in so large a book it hardly does.
        layout = layout if count * layout.cells <= _MOST_MOMENTS else Layout(unit=layout.unit)
        self._allocation: Allocation | None = allocation
        self.var, self.es = Moments(count, layout), Moments(count, layout)

    def update(self, tile: Tile) -> None:
        allocation = self._allocation
        assert allocation is not None
        parts, line, samples = tile.arrays[allocation.parts.array], allocation.line, as_integers(tile.samples)
        weights, offsets = weights_of(tile), tile.values[allocation.row] - allocation.var
        if allocation.near:
            lanes = allocation.near.holds(tile)
            counted = weights[lanes] * (line.level + line.tilt * offsets[lanes])
            self.var.add_sparse(_residuals(parts, lanes, counted, offsets[lanes], line.at, line.slopes), samples[lanes])
        lanes = allocation.beyond.holds(tile)
        counted = weights[lanes] * np.where(offsets[lanes] > 0, 1.0, allocation.atom_share) / allocation.tail
        self.es.add_sparse(_residuals(parts, lanes, counted, offsets[lanes], line.at, 0 * line.at), samples[lanes])

    def close(self, samples: range) -> None:
        self.var.pad(samples)
        self.es.pad(samples)
        self._allocation = None  # it need not travel back

    def merge(self, other: Self) -> None:
        self.var.merge(other.var)
        self.es.merge(other.es)
