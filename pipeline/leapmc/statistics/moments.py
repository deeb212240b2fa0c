"""Counts, means and centred sums of squares, for each row of values and each cell of a design."""

import math
from collections.abc import Mapping
from typing import Self

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels.jit import inline, kernel
from leapmc.kernels.sums import all_finite, power_sums
from leapmc.statistics.layout import Layout

# The last axis of a table. Raw squares would lose every digit when the mean is 1e9 times the spread; holding the
# root of the centred squares also keeps values such as 1e-200 from underflowing.
_COUNT, _MEAN, _SPREAD, _CONCENTRATION = range(4)


@inline
def _absorb(entry: Array, count: float, mean: float, spread: float, concentration: float) -> None:
    """Chan, Golub and LeVeque's update. The concentration, sum d^4 / (sum d^2)^2, only feeds warnings."""
    if count == 0:
        return
    before, old = entry[_COUNT], entry[_SPREAD]
    total, gap = before + count, mean - entry[_MEAN]
    between = abs(gap) * math.sqrt(before * count / total)
    entry[_COUNT] = total
    entry[_MEAN] += gap * (count / total)
    largest = max(old, spread, between)
    if largest > 0:
        a, b, c = (old / largest) ** 2, (spread / largest) ** 2, (between / largest) ** 2
        entry[_SPREAD] = largest * math.sqrt(a + b + c)
        fourth = entry[_CONCENTRATION] * a * a + concentration * b * b + c * c / max(min(before, count), 1.0)
        entry[_CONCENTRATION] = fourth / (a + b + c) ** 2


@kernel
def _merge(table: Array, other: Array) -> None:
    for row in range(table.shape[0]):
        for cell in range(table.shape[1]):
            count, mean, spread, concentration = other[row, cell]
            _absorb(table[row, cell], count, mean, spread, concentration)


@kernel
def _sum_cells(x: Array, bounds: Integers, cells: Integers, scale: float, sums: Array) -> None:
    """For each cell: the count, its first value, and four power sums about that value."""
    for cell in range(len(sums)):
        for column in range(6):
            sums[cell, column] = 0.0
    if cells.size == x.size:  # strata change with every observation
        for i in range(x.size):
            own = np.uint64(cells[i])
            if sums[own, 0] == 0:
                sums[own, 1] = x[i]
            d = (x[i] - sums[own, 1]) * scale
            sums[own, 0] += 1
            sums[own, 2] += d
            sums[own, 3] += d * d
            sums[own, 4] += d * d * d
            sums[own, 5] += d * d * d * d
        return
    for k in range(cells.size):
        cell, start, stop = cells[k], bounds[k], bounds[k + 1]
        if sums[cell, 0] == 0:
            sums[cell, 1] = x[start]
        s1, s2, s3, s4 = power_sums(x, start, stop, sums[cell, 1], scale)
        sums[cell, 0] += stop - start
        sums[cell, 2] += s1
        sums[cell, 3] += s2
        sums[cell, 4] += s3
        sums[cell, 5] += s4


@kernel
def _update(table: Array, values: Array, bounds: Integers, cells: Integers) -> None:
    sums = np.empty((table.shape[1], 6))
    for row in range(values.shape[0]):
        x, scale = values[row], 1.0
        _sum_cells(x, bounds, cells, scale, sums)
        squares = 0.0
        for cell in range(len(sums)):
            squares += sums[cell, 3]
        if not 1e-130 < squares < 1e130:
            largest = 0.0
            for i in range(x.size):
                largest = max(largest, abs(x[i]))
            if largest > 1e-300:
                scale = 1 / largest
                _sum_cells(x, bounds, cells, scale, sums)
        for cell in range(len(sums)):
            count, shift, s1, s2, s3, s4 = sums[cell]
            if count:
                d = s1 / count
                m2 = max(s2 - s1 * d, 0.0)
                m4 = s4 - d * (4 * s3 - d * (6 * s2 - 3 * d * s1))
                concentration = min(max(m4 / m2 / m2, 0.0), 1.0) if m2 else 0.0
                _absorb(table[row, cell], count, shift + d / scale, math.sqrt(m2) / scale, concentration)


@kernel
def _runs(first: int, size: int, run: int, pattern: Integers) -> tuple[Integers, Integers]:
    count = 1 if pattern.size == 1 else (first + size - 1) // run - first // run + 1
    bounds, cells = np.empty(count + 1, np.int64), np.empty(count, np.int64)
    start, place = first // run * run - first, first // run % pattern.size
    for k in range(count):
        bounds[k], cells[k] = max(start + k * run, 0), pattern[place]
        place = place + 1 if place + 1 < pattern.size else 0
    bounds[count] = size
    return bounds, cells


def _norm(x: Array) -> Array:
    """The root of the sum of squares along the last axis, without overflow."""
    largest = np.abs(x).max(axis=-1)
    scaled = x / np.where(largest > 0, largest, 1.0)[..., None]
    norm: Array = largest * np.sqrt((scaled * scaled).sum(axis=-1))
    return norm


class Moments:
    """The mean of each row, with the standard error that is valid for the layout."""

    def __init__(self, rows: int, layout: Layout) -> None:
        self.layout = layout
        self._table = np.zeros((rows, layout.cells, 4))

    def add(self, values: Array, first: int) -> None:
        """Take in (rows, samples) values, already weighted, of the consecutive samples from `first` on."""
        unit = self.layout.unit
        if unit > 1:
            values = sum((values[:, k::unit] for k in range(1, unit)), values[:, ::unit]) / unit
        if values.size:
            runs = _runs(first // unit, values.shape[1], self.layout.run, self.layout.pattern)
            _update(self._table, np.ascontiguousarray(values, dtype=np.float64), *runs)

    def add_sparse(self, values: Array, samples: Integers) -> None:
        """Take in the values of some increasing samples, never splitting a unit between calls. Then `pad`."""
        unit = self.layout.unit
        if not values.size:
            return
        if unit > 1:
            starts = np.flatnonzero(np.diff(samples // unit, prepend=-1))
            values, samples = np.add.reduceat(values, starts, axis=1) / unit, samples[starts]
        cells = self.layout.cell_of(samples)
        starts = np.flatnonzero(np.diff(cells, prepend=-1))
        _update(
            self._table, np.ascontiguousarray(values, dtype=np.float64), np.append(starts, len(cells)), cells[starts]
        )

    def pad(self, samples: range) -> None:
        """Count as zero all of these samples that `add_sparse` was not given."""
        zeros = np.zeros_like(self._table)
        zeros[..., _COUNT] = self.layout.counts(samples) - self._table[..., _COUNT]
        _merge(self._table, zeros)

    def merge(self, other: Self) -> None:
        _merge(self._table, other._table)

    def state(self) -> dict[str, Array]:
        return {"moments": self._table}

    def restore(self, state: Mapping[str, Array]) -> None:
        self._table = np.array(state["moments"]).reshape(self._table.shape)

    def _pooled(self) -> Array:
        pooled = np.zeros((len(self._table), 1, 4))
        for cell in range(self.layout.cells):
            _merge(pooled, np.ascontiguousarray(self._table[:, cell : cell + 1]))
        return pooled[:, 0]

    @property
    def finite(self) -> bool:
        return all_finite(self._table.reshape(-1))

    @property
    def mean(self) -> Array:
        return self._pooled()[:, _MEAN]

    @property
    def deviation(self) -> Array:
        """The standard deviation of one observation, whatever its cell."""
        pooled = self._pooled()
        deviation: Array = pooled[:, _SPREAD] / np.sqrt(np.maximum(pooled[:, _COUNT] - 1, 1))
        return deviation

    @property
    def cell_means(self) -> Array:
        return self._table[..., _MEAN]

    @property
    def cell_deviations(self) -> Array:
        deviations: Array = self._table[..., _SPREAD] / np.sqrt(np.maximum(self._table[..., _COUNT] - 1, 1))
        return deviations

    @property
    def stderr(self) -> Array:
        counts, cells = self._table[..., _COUNT], self.layout.cells
        if self.layout.replicated:
            offsets = self.cell_means - self.cell_means[:, :1]
            return _norm(offsets - offsets.mean(axis=1, keepdims=True)) / math.sqrt(cells * (cells - 1))
        stderr: Array = _norm(self.cell_deviations * np.sqrt(counts)) / np.maximum(counts.sum(axis=1), 1)
        return stderr

    @property
    def df(self) -> Array:
        """The degrees of freedom of each standard error (Satterthwaite's, for strata)."""
        if self.layout.replicated:
            return np.full(len(self._table), self.layout.cells - 1.0)
        freedom, shares = np.maximum(self._table[..., _COUNT] - 1, 1), self._shares()
        inverse = (shares * shares / freedom).sum(axis=1)
        df: Array = 1 / np.where(inverse > 0, inverse, 1 / freedom.sum(axis=1))
        return df

    @property
    def support(self) -> Array:
        """About how many observations carry each variance: the hits of a rare event, a third of a normal sample."""
        shares = self._shares()
        concentration = (self._table[..., _CONCENTRATION] * shares * shares).sum(axis=1)
        with np.errstate(divide="ignore"):
            return np.asarray(1 / concentration)

    def _shares(self) -> Array:
        spreads = self._table[..., _SPREAD]
        total = _norm(spreads)[:, None]
        shares: Array = (spreads / np.where(total > 0, total, 1.0)) ** 2
        return shares
