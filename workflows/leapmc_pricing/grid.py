"""A market's time grid: the union of the dates that its trades ask for."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.errors import InputError
from leapmc.processes.process import MOST_STEPS, subdivide

SAME_TIME = 1e-9  # years; closer dates share a row
_DEFAULT_FEWEST = 64


def distinct(times: Array) -> Array:
    times = np.unique(times)
    return times[np.diff(times, prepend=-1.0) > SAME_TIME]


def rows_of(times: Array, grid: Array) -> Integers:
    return np.searchsorted(grid, times, side="right") - 1


def _all_among(times: Array, grid: Array) -> bool:
    """Whether each of these times, none of them before the grid, is one of its times."""
    return bool((times - grid[rows_of(times + SAME_TIME, grid)] <= SAME_TIME).all())


@dataclass
class Dates:
    times: Array
    continuous: bool = False  # they stand for the whole span from the first to the last
    past: int = 0  # how many dates of the schedule lie before today
    rows: Integers = field(init=False)  # set when the grid is closed
    row: int = field(init=False)  # the last of them


class Grid:
    """Trades ask for dates first, and learn their rows when it is closed. `parts` refines every approximation.

    `find_breaks` gives the times at which steps must be split, because the model changes abruptly within them.
    """

    times: Array

    def __init__(
        self, steps_per_year: int, chosen: bool, parts: int = 1, find_breaks: Callable[[], Array] | None = None
    ) -> None:
        self.steps_per_year, self._chosen, self.parts = steps_per_year, chosen, parts
        self._find_breaks = find_breaks
        self._dates: list[Dates] = []
        self._refined_spans: set[tuple[float, float]] = set()
        self.has_steps = False  # whether anything has depended on `steps_per_year`
        self.is_split = False  # whether any step was split at a break
        self.splits_short_steps = False  # whether `parts` divided steps that are shorter than its own

    @cached_property
    def breaks(self) -> Array:
        """Found only when steps are taken, since most jobs take none."""
        return np.empty(0) if self._find_breaks is None else distinct(self._find_breaks())

    def add(self, dates: Dates) -> Dates:
        self._dates.append(dates)
        return dates

    def lattice(self, start: float, end: float, refined: bool = True) -> Array:
        """Steps from start to end. All trades take them from one lattice, so more trades do not mean more steps."""
        if end <= start + SAME_TIME:
            return np.array([end])
        density = self.steps_per_year
        # Unless the job chose the steps, a short trade gets shorter ones.
        while not self._chosen and (end - start) * density < _DEFAULT_FEWEST and density < 2**20:
            density *= 2
        self.has_steps = True
        parts = self.parts if refined else 1
        self._check((end - start) * density * parts)
        if refined:
            self._refined_spans.add((start, end))
        breaks = self.breaks[(self.breaks > start + SAME_TIME) & (self.breaks < end - SAME_TIME)]
        if len(breaks) and not _all_among(breaks, regular := self._regular(start, end, density)):
            self.is_split = True
            return subdivide(distinct(np.concatenate([regular, breaks])), parts)
        return self._regular(start, end, density * parts)

    @staticmethod
    def _regular(start: float, end: float, density: int) -> Array:
        inner = np.arange(math.floor(start * density), math.ceil(end * density)) / density
        return np.concatenate([[start], inner[(inner > start + SAME_TIME) & (inner < end - SAME_TIME)], [end]])

    def with_breaks(self, times: Array) -> Array:
        """These dates, from 0, with the breaks that a scheme's substeps between them would otherwise pass over."""
        breaks = self.breaks[self.breaks < times[-1] - SAME_TIME]
        if not len(breaks) or _all_among(breaks, subdivide(times, self._unrefined_substeps(times).tolist())):
            return times
        self.is_split = True
        return distinct(np.concatenate([times, breaks]))

    def close(self, stop_at_breaks: bool = False) -> None:
        times = distinct(np.concatenate([[0.0], *(dates.times for dates in self._dates)]))
        if stop_at_breaks:
            times = self.with_breaks(times)
        self.times = times if len(times) > 1 else np.array([0.0, 1 / self.steps_per_year])
        self._check(len(times))
        for dates in self._dates:
            dates.rows = rows_of(dates.times, self.times)
            dates.row = int(dates.rows[-1]) if len(dates.rows) else 0

    def substeps(self, times: Array) -> Integers:
        """The steps that a scheme takes between these times. A refinement's include ours."""
        counts = self._unrefined_substeps(times)
        if self.parts > 1:
            # A lattice has split its own steps already. All others must be split, or their bias would go unmeasured.
            short = np.diff(times) * self.steps_per_year * self.parts <= 1 + 1e-6
            on_lattice = np.zeros(len(counts), bool)
            for start, end in self._refined_spans:
                on_lattice |= (times[:-1] > start - SAME_TIME) & (times[1:] < end + SAME_TIME)
            counts *= np.where(short & on_lattice, 1, self.parts)
            self.splits_short_steps |= bool((short & ~on_lattice).any())
        self._check(counts.sum())
        return counts

    def _unrefined_substeps(self, times: Array) -> Integers:
        counts = np.maximum(np.ceil(np.diff(times) * self.steps_per_year - 1e-6), 1).astype(np.int64)
        self._check(counts.sum())
        return counts

    def _check(self, steps: float) -> None:
        if steps > MOST_STEPS:
            raise InputError(f"a path would take {steps:.3g} steps, and the limit is {MOST_STEPS}", "steps_per_year")
