"""A market's time grid: the union of the dates that its trades ask for."""

import math
from dataclasses import dataclass, field

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.errors import InputError
from leapmc.processes.process import MOST_STEPS

SAME_TIME = 1e-9  # years; closer dates share a row
_DEFAULT_FEWEST = 64


def distinct(times: Array) -> Array:
    times = np.unique(times)
    return times[np.diff(times, prepend=-1.0) > SAME_TIME]


def rows_of(times: Array, grid: Array) -> Integers:
    return np.searchsorted(grid, times, side="right") - 1


@dataclass
class Dates:
    times: Array
    continuous: bool = False  # they stand for the whole span from the first to the last
    past: int = 0  # how many dates of the schedule lie before today
    rows: Integers = field(init=False)  # set when the grid is closed
    row: int = field(init=False)  # the last of them


class Grid:
    """Trades ask for dates first, and learn their rows when it is closed. `parts` refines every approximation."""

    times: Array

    def __init__(self, steps_per_year: int, chosen: bool, parts: int = 1) -> None:
        self.steps_per_year, self._chosen, self.parts = steps_per_year, chosen, parts
        self._dates: list[Dates] = []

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
        density *= self.parts if refined else 1
        self._check((end - start) * density)
        inner = np.arange(math.floor(start * density), math.ceil(end * density)) / density
        return np.concatenate([[start], inner[(inner > start + SAME_TIME) & (inner < end - SAME_TIME)], [end]])

    def close(self) -> None:
        times = distinct(np.concatenate([[0.0], *(dates.times for dates in self._dates)]))
        self.times = times if len(times) > 1 else np.array([0.0, 1 / self.steps_per_year])
        self._check(len(times))
        for dates in self._dates:
            dates.rows = rows_of(dates.times, self.times)
            dates.row = int(dates.rows[-1]) if len(dates.rows) else 0

    def substeps(self, times: Array) -> Integers:
        """The steps that a scheme takes between these times. A refinement's include ours."""
        wanted = np.diff(times) * self.steps_per_year
        counts = np.maximum(np.ceil(wanted - 1e-6), 1).astype(np.int64)
        counts *= np.where(wanted * self.parts > 1 + 1e-6, self.parts, 1)
        self._check(counts.sum())
        return counts

    def _check(self, steps: float) -> None:
        if steps > MOST_STEPS:
            raise InputError(f"a path would take {steps:.3g} steps, and the limit is {MOST_STEPS}", "steps_per_year")
