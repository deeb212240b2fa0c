"""The first pass of an exact quantile: a histogram of the upper tail, and a note of where its samples lie."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from leapmc.arrays import Array, Integers
from leapmc.kernels.intrinsics import to_bits
from leapmc.kernels.jit import inline, kernel
from leapmc.statistics.statistic import Accumulator, State, Tile

# The rows of a table of cells. A cell holds the samples from LOW to HIGH, both of which occurred.
LOW, HIGH, COUNT, WEIGHT, SQUARES = range(5)
_BINS = 4096
_ONE_BITS = 0x3FF0000000000000
_NO_WEIGHTS = np.empty(0)


@inline
def _bin(x: float, floor: float, scale: float) -> int:
    """The floor has bin 0 to itself. Above it there are 64 bins to each doubling of 1 + (x - floor) / scale."""
    return min(((to_bits(1.0 + (x - floor) / scale) - _ONE_BITS) >> 46) + 1, _BINS - 1) if x > floor else 0


@kernel
def _count(x: Array, weights: Array, floor: float, scale: float, table: Array, found: Integers) -> int:
    """Returns how many samples lie above the floor. Their lanes and bins are left in `found`."""
    above = 0
    for i in range(x.size):
        if x[i] >= floor:
            k, weight = _bin(x[i], floor, scale), weights[i] if weights.size else 1.0
            first = table[COUNT, k] == 0
            table[LOW, k] = x[i] if first else min(table[LOW, k], x[i])
            table[HIGH, k] = x[i] if first else max(table[HIGH, k], x[i])
            table[COUNT, k] += 1.0
            table[WEIGHT, k] += weight
            table[SQUARES, k] += weight * weight
            found[0, above], found[1, above] = i, k
            above += k > 0
    return above


@kernel
def _bins(low: float, high: float, floor: float, scale: float) -> tuple[int, int]:
    return _bin(low, floor, scale), _bin(high, floor, scale)


@dataclass(frozen=True)
class Bracket:
    """Where a row's quantiles are expected: above `floor`, within a few times `scale`.

    A bracket that misses costs another pass over every sample. It never changes a quantile.
    """

    floor: float
    scale: float
    share: float  # of the pilot's samples, above the floor

    @classmethod
    def from_pilot(cls, values: Array, tail: float) -> Self:
        """For the quantiles that leave at most this probability above them."""
        ranked, expected = np.sort(values)[::-1], tail * len(values)
        rank = min(int(1.1 * expected + 5 * math.sqrt(expected) + 12), len(values) - 1)
        floor = float(ranked[rank])
        scale = ranked[rank // 4] - floor or ranked[0] - floor or abs(floor) or 1.0
        return cls(floor, min(float(scale), 1e300), int(np.count_nonzero(ranked > floor)) / len(values))

    def samples_within(self, low: float, high: float, notes: State, row: int) -> Integers:
        """A chunk's samples that may lie from `low`, which is above the floor, to `high`."""
        (first, last), bins = _bins(low, high, self.floor, self.scale), notes[f"bins{row}"]
        samples = notes["start"][0] + np.cumsum(notes[f"gaps{row}"], dtype=np.int64)
        return samples[(bins >= first) & (bins <= last)]


class TailCounts(Accumulator):
    """The notes take about four bytes for each sample above a floor."""

    def __init__(self, brackets: Mapping[int, Bracket]) -> None:
        self._brackets = brackets
        self._tables = {row: np.zeros((5, _BINS)) for row in brackets}
        self._start: int | None = None
        self._latest = dict.fromkeys(brackets, 0)
        self._gaps: dict[int, list[NDArray[Any]]] = {row: [np.empty(0, np.uint8)] for row in brackets}
        self._bins: dict[int, list[NDArray[np.uint16]]] = {row: [np.empty(0, np.uint16)] for row in brackets}

    def update(self, tile: Tile) -> None:
        first = int(tile.samples[0])
        self._start = first if self._start is None else self._start
        weights = _NO_WEIGHTS if tile.weights is None else np.ascontiguousarray(tile.weights)
        found = np.empty((2, len(tile.samples)), np.int64)
        for row, bracket in self._brackets.items():
            if above := _count(tile.values[row], weights, bracket.floor, bracket.scale, self._tables[row], found):
                gaps = found[0, :above].copy()
                gaps[1:] -= found[0, : above - 1]
                gaps[0] += first - self._start - self._latest[row]
                self._latest[row] = first - self._start + int(found[0, above - 1])
                self._gaps[row].append(gaps.astype(np.min_scalar_type(gaps.max())))
                self._bins[row].append(found[1, :above].astype(np.uint16))

    def cells(self, row: int) -> Array:
        """Those that hold a sample, in increasing order."""
        return self._tables[row][:, self._tables[row][COUNT] > 0]

    def merge(self, other: Self) -> None:
        for row, table in self._tables.items():
            held = np.flatnonzero(other._tables[row][COUNT])
            ours, theirs = table[:, held], other._tables[row][:, held]
            table[LOW, held] = np.where(ours[COUNT] > 0, np.minimum(ours[LOW], theirs[LOW]), theirs[LOW])
            table[HIGH, held] = np.where(ours[COUNT] > 0, np.maximum(ours[HIGH], theirs[HIGH]), theirs[HIGH])
            table[COUNT:, held] += theirs[COUNT:]

    def state(self) -> State:
        held = {f"held{row}": np.flatnonzero(table[COUNT]).astype(np.uint16) for row, table in self._tables.items()}
        return held | {f"cells{row}": self.cells(row) for row in self._tables}

    def restore(self, state: State) -> None:
        for row, table in self._tables.items():
            table[:, state[f"held{row}"]] = state[f"cells{row}"]

    def notes(self) -> State:
        notes = {"start": np.array([self._start or 0])}
        for row in self._brackets:
            notes |= {f"gaps{row}": np.concatenate(self._gaps[row]), f"bins{row}": np.concatenate(self._bins[row])}
        return notes
