"""Quantiles as a full sort would give them, in bounded memory: cells are split by replaying their samples."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, replace
from functools import partial
from typing import Generic, Self

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.statistics.statistic import Chunk, M, Run, Tile
from leapmc.statistics.tail_counts import COUNT, HIGH, LOW, SQUARES, WEIGHT, Bracket

MOST_CELLS = 2**15


@dataclass(frozen=True)
class Window:
    """The samples whose value in a row lies from `low` to `high`."""

    row: int
    low: float
    high: float = math.inf

    def holds(self, tile: Tile) -> Integers:
        return np.flatnonzero((tile.values[self.row] >= self.low) & (tile.values[self.row] <= self.high))


def weights_of(tile: Tile) -> Array:
    return np.ones(len(tile.samples)) if tile.weights is None else tile.weights


@dataclass(frozen=True)
class Replayer:
    brackets: Mapping[int, Bracket]
    batch: int  # the most samples in a tile whose arrays are wide

    def tiles(self, chunk: Chunk, windows: Sequence[Window], keep: Collection[str] = ()) -> Iterator[Tile]:
        """With every sample in these windows, and perhaps others."""
        samples = self._noted(chunk, windows)
        if not keep:
            yield from chunk.replay(samples, keep)
        elif samples is None:
            for start in range(chunk.samples.start, chunk.samples.stop, self.batch):
                yield from chunk.replay(np.arange(start, min(start + self.batch, chunk.samples.stop)), keep)
        else:
            pairs = np.flatnonzero(np.diff(samples // 2, prepend=-1))  # antithetic twins stay together
            for part in np.split(samples, pairs[self.batch :: self.batch]):
                yield from chunk.replay(part, keep)

    def _noted(self, chunk: Chunk, windows: Sequence[Window]) -> Integers | None:
        """None if a window reaches down to samples that were not noted."""
        if any(window.low <= self.brackets[window.row].floor for window in windows):
            return None
        notes = chunk.notes()
        chosen = [self.brackets[w.row].samples_within(w.low, w.high, notes, w.row) for w in _joined(windows)]
        samples = np.sort(np.concatenate(chosen), kind="stable")
        return samples[np.diff(samples, prepend=-1) > 0]


@dataclass
class Several(Generic[M]):
    """What one visit to a chunk found, for each of several questions."""

    items: Sequence[M]

    def merge(self, other: Self) -> None:
        for ours, theirs in zip(self.items, other.items, strict=True):
            ours.merge(theirs)


class Tally:
    """A cell for each distinct value. If there are too many, values that share their leading bits share a cell."""

    def __init__(self) -> None:
        self._parts, self._pending, self._shift = [np.empty((5, 0))], 0, 0

    def add(self, values: Array, weights: Array) -> None:
        values = values + 0.0  # -0.0 and 0.0 are a tie
        self._take([np.array([values, values, np.ones(len(values)), weights, weights * weights])])

    def merge(self, other: Self) -> None:
        self._shift = max(self._shift, other._shift)
        self._take(other._parts)

    def _take(self, parts: list[Array]) -> None:
        self._parts += parts
        self._pending += sum(part.shape[1] for part in parts)
        if self._pending > MOST_CELLS or len(self._parts) > 1024:
            self.cells()

    def cells(self) -> Array:
        cells = np.hstack(self._parts)
        if cells.size:
            cells = cells[:, np.argsort(cells[LOW], kind="stable")]
            bits = np.ascontiguousarray(cells[LOW]).view(np.int64)
            while np.count_nonzero(changes := bits[1:] >> self._shift != bits[:-1] >> self._shift) >= MOST_CELLS:
                self._shift += 1
            starts = np.append(0, np.flatnonzero(changes) + 1)
            ends = cells[LOW, starts], np.maximum.reduceat(cells[HIGH], starts)
            cells = np.vstack([*ends, np.add.reduceat(cells[COUNT:], starts, axis=1)])
        self._parts, self._pending = [cells], 0
        return cells


class Curve:
    """What is known of a row's distribution, as increasing cells.

    The tail is measured from above, as a sum of weights: the sample count times a probability.
    """

    def __init__(self, cells: Array, floor: float, samples: int) -> None:
        if unseen := samples - cells[COUNT].sum():
            cells = np.column_stack([(-math.inf, math.nextafter(floor, -math.inf), unseen, math.inf, 0.0), cells])
        self.samples, self.first_noted = samples, math.nextafter(floor, math.inf)
        self._hold(cells)

    def _hold(self, cells: Array) -> None:
        self.cells = cells
        self._reach = np.cumsum(cells[WEIGHT, ::-1])  # from the top cell down

    def place(self, tail: float) -> int:
        """The cell with the least sample that leaves at most this weight above it."""
        return max(len(self._reach) - 1 - int(np.searchsorted(self._reach, tail, side="right")), 0)

    def above(self, place: int) -> float:
        return float(self._reach[-place - 2]) if place + 1 < len(self._reach) else 0.0

    def least(self, tail: float) -> float:
        """A lower bound on the quantile, which is exact once its cell holds a single value."""
        return -math.inf if tail >= self._reach[-1] else float(self.cells[LOW, self.place(tail)])

    def most(self, tail: float) -> float:
        return math.inf if tail < 0 else float(self.cells[HIGH, self.place(tail)])

    def roughly(self, tail: float) -> float:
        """The quantile, as if each cell were evenly filled."""
        place = self.place(tail)
        low, high, _, weight, _ = self.cells[:, place]
        share = min(max((tail - self.above(place)) / weight, 0.0), 1.0) if weight else 0.0
        return float(high - share * (high - low)) if share else float(high)

    def typical_weight(self, tail: float) -> float:
        """Of the samples at and above the quantile, as it counts in a variance."""
        cells = self.cells[:, self.place(tail) :]
        cells = cells[:, np.isfinite(cells[WEIGHT])]
        return float(cells[SQUARES].sum() / cells[WEIGHT].sum()) if cells[SQUARES].any() else 1.0

    def vague(self, row: int, most: float, least: float) -> Window | None:
        """Around the cells between these tail weights that hold more than one value."""
        cells = self.cells[:, self.place(most) : self.place(least) + 1]
        cells = cells[:, cells[LOW] < cells[HIGH]]
        return Window(row, float(cells[LOW, 0]), float(cells[HIGH, -1])) if cells.size else None

    def splice(self, window: Window, finer: Array) -> None:
        below, beyond = self.cells[HIGH] < window.low, self.cells[LOW] > window.high
        self._hold(np.hstack([self.cells[:, below], finer, self.cells[:, beyond]]))


def _tally(replayer: Replayer, windows: Sequence[Window], chunk: Chunk) -> Several[Tally]:
    tallies = [Tally() for _ in windows]
    for tile in replayer.tiles(chunk, windows):
        for window, tally in zip(windows, tallies, strict=True):
            lanes = window.holds(tile)
            tally.add(tile.values[window.row, lanes], weights_of(tile)[lanes])
    return Several(tallies)


def _joined(windows: Iterable[Window | None]) -> list[Window]:
    joined: list[Window] = []
    for window in sorted(filter(None, windows), key=astuple):
        if joined and joined[-1].row == window.row and joined[-1].high >= window.low:
            joined[-1] = replace(joined[-1], high=max(joined[-1].high, window.high))
        else:
            joined.append(window)
    return joined


def resolve(
    curves: Mapping[int, Curve], wanted: Sequence[tuple[int, float, float]], replayer: Replayer, run: Run
) -> None:
    """For each (row, tail weight, margin), make the quantile exact, and sharpen the curve within the margin.

    A pass leaves at least 2^14 cells in a window unless it is exact, so a few passes always suffice.
    """
    while windows := _joined(curves[row].vague(row, tail + margin, tail - margin) for row, tail, margin in wanted):
        for window, tally in zip(windows, run.fold(partial(_tally, replayer, windows)).items, strict=True):
            curves[window.row].splice(window, tally.cells())
        wanted = [(row, tail, 0.0) for row, tail, _ in wanted]
