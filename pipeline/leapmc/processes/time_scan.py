"""Finds the jumps and short features of a function of time, which a quadrature rule or a time step would pass over."""

import math
import re
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebval

from leapmc.arrays import Array, Integers, Mask
from leapmc.errors import RunError
from leapmc.inputs.expressions import Formula
from leapmc.inputs.expressions.function import Function
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul
from leapmc.processes.process import subdivide

_POINTS_A_YEAR = 4096  # about one every two hours
_MIN_POINTS, _MAX_POINTS = 2**13, 2**18
_MAX_SINGLE_CALLS = 2**14
_BATCH = 2**13  # times in one call, which bounds the memory of a function with many components
_NODES = 16  # of the polynomial that must match the function on a smooth piece
_TOLERANCE = 1e-12  # of a piece's misfit, as a share of the whole integral
_MAX_HALVINGS = 100
_MAX_PIECES = 2**16
_MAX_SPLITS = 24  # rounds of splitting a step
_MAX_PARTS = 64
_NUMBER = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_FRACTION = re.compile(rf"({_NUMBER.pattern})\s*/\s*({_NUMBER.pattern})")


def landmarks(formula: Formula, bound: Function) -> list[float]:
    """The numbers and fractions in a formula and its constants. A very short feature usually begins at one of them."""
    text = "" if formula.is_code else str(formula)
    found = [float(number) for number in _NUMBER.findall(text)]
    found += [float(above) / float(below) for above, below in _FRACTION.findall(text) if float(below)]
    for constant in bound.scope.constants.values():
        found += np.ravel(constant).tolist()
    return found


class TimeScan:
    """A function from an array of times to an array of values, sampled densely from 0 to the horizon.

    It sees every feature that lasts a few hours (over a horizon of more than 64 years, 4e-6 of it), and shorter ones
    that begin, end or peak at one of the `marks`.

    Values that are not finite count as 0: to refuse them is the task of the code that uses the function.
    """

    def __init__(self, function: Callable[[Any], Array], horizon: float, marks: Iterable[float] = ()) -> None:
        self._function = function
        self._horizon = horizon
        count = int(min(max(horizon * _POINTS_A_YEAR, _MIN_POINTS), _MAX_POINTS))
        try:
            function(horizon * np.array([0.25, 0.5, 0.75]))
        except RunError:
            # A scheme calls a Python function with one time, so it may accept no more. Such calls are slow.
            self._function = lambda times: np.concatenate([function(time) for time in times.tolist()])
            count = min(count, _MAX_SINGLE_CALLS)
        regular = np.arange(count + 1) * (horizon / count)
        regular[0] = 1e-12 * horizon  # a function need not be defined at 0
        around_marks = np.outer([mark for mark in marks if 0 < mark <= horizon], [1 - 1e-12, 1, 1 + 1e-12])
        self._times: Array = np.union1d(regular, around_marks[around_marks < horizon])
        self._values = self._evaluate(self._times)
        self._area = float((np.abs(self._values[:-1]) * np.diff(self._times)).sum())

    @cached_property
    def edges(self) -> Array:
        """The times, from 0 to the horizon, that divide the function into pieces which a Gauss rule integrates well."""
        edges = np.unique(np.concatenate([[0.0, self._horizon], self._jumps[1]]))
        starts, ends = edges[:-1], edges[1:]
        for _ in range(_MAX_HALVINGS):
            widths = ends - starts
            rough = self._strays(starts, ends, _TOLERANCE * self._area / widths)
            rough &= widths > 1e-11 * ends
            if not rough.any() or len(edges) + rough.sum() > _MAX_PIECES:
                break
            middles = (starts[rough] + ends[rough]) / 2
            edges = np.union1d(edges, middles)
            starts = np.union1d(starts[rough], middles)
            ends = np.union1d(middles, ends[rough])
        return edges

    @cached_property
    def level(self) -> float:
        """The average size of the function."""
        times, values = self._samples
        return float((np.abs(values[:-1]) * np.diff(times)).sum()) / self._horizon

    def breaks(self, grid: Array, tolerance: float) -> Array:
        """Times that resolve each step of the grid in which the function strays from a parabola by over `tolerance`.

        Halving a step measures the error that a smooth function leaves, but not that of a jump or a spike within it.
        Such a step is split where the function is farthest from its chord, until it is nearly straight on each part
        (Douglas and Peucker, 1973). The result includes the ends of those steps, and is empty if there are none.
        """
        times, values = self._samples
        steps = np.clip(np.searchsorted(grid, times, side="right") - 1, 0, len(grid) - 2)
        ends = self._evaluate(np.maximum(grid, times[0]))
        middles = self._evaluate((grid[:-1] + grid[1:]) / 2)
        shares = (times - grid[steps]) / np.diff(grid)[steps]
        bulges = middles - (ends[:-1] + ends[1:]) / 2
        parabolas = np.interp(times, grid, ends) + 4 * shares * (1 - shares) * bulges[steps]
        abrupt = np.unique(steps[np.abs(values - parabolas) > tolerance])

        inside = np.isin(steps, abrupt)
        times, values, steps = times[inside], values[inside], steps[inside]
        breaks = np.union1d(grid[abrupt], grid[abrupt + 1])
        peaks = np.zeros(len(grid))
        np.maximum.at(peaks, steps, np.abs(values))
        # A tall spike is followed to a share of its own height, so that it takes dozens of steps and not thousands.
        allowed = np.maximum(tolerance, 2e-3 * peaks[steps])
        for _ in range(_MAX_SPLITS if len(abrupt) else 0):
            chords = np.interp(times, breaks, self._evaluate(np.maximum(breaks, self._times[0])))
            excess = np.abs(values - chords) - allowed
            worst = _largest_in_groups(excess, np.searchsorted(breaks, times))
            if not (excess[worst] > 0).any():
                break
            breaks = np.union1d(breaks, times[worst[excess[worst] > 0]])
        return breaks

    def evened(self, breaks: Array, step: float) -> Array:
        """The breaks, and more between those up to a step apart, so that no part gathers over two average steps."""
        if not len(breaks) or not self.level:
            return breaks
        spans = np.diff(breaks)
        gathered = np.abs(self._evaluate(breaks[:-1] + spans / 2)) * spans * (spans < 1.001 * step)
        parts = np.clip(np.ceil(gathered / (2 * self.level * step)), 1, _MAX_PARTS)
        return subdivide(breaks, parts.astype(np.int64).tolist())

    def smooth_until(self, tolerance: float) -> float:
        """The horizon, halved until a polynomial of degree 5 follows the function up to it within `tolerance`."""
        span = self._horizon
        for _ in range(_MAX_SPLITS):
            if not self._strays(np.zeros(1), np.array([span]), np.array([tolerance]), nodes=6)[0]:
                break
            span /= 2
        return span

    def _evaluate(self, times: Array) -> Array:
        flat = times.ravel()
        values = np.empty(len(flat))
        with np.errstate(all="ignore"):
            for first in range(0, len(flat), _BATCH):
                values[first : first + _BATCH] = self._function(flat[first : first + _BATCH])
        return np.where(np.abs(values) < 1e300, values, 0.0).reshape(times.shape)

    @cached_property
    def _jumps(self) -> tuple[Array, Array]:
        """The last time before each jump and the first after it, found by bisecting the steepest gaps of the scan."""
        least = 1e-9 * self._area / self._horizon
        changes = np.abs(np.diff(self._values))
        slopes = np.pad(changes / np.diff(self._times), 1, constant_values=math.inf)
        gaps = np.flatnonzero((changes > least) & (slopes[1:-1] > 2 * np.minimum(slopes[:-2], slopes[2:])))
        before, after = self._times[gaps], self._times[gaps + 1]
        left, right = self._values[gaps], self._values[gaps + 1]
        while (after > np.nextafter(before, math.inf)).any():
            middles = (before + after) / 2
            values = self._evaluate(middles)
            earlier = np.abs(values - left) > np.abs(right - values)
            after, right = np.where(earlier, middles, after), np.where(earlier, values, right)
            before, left = np.where(earlier, before, middles), np.where(earlier, left, values)
            remains = np.abs(right - left) > least
            before, after, left, right = before[remains], after[remains], left[remains], right[remains]
        return before, after

    def _strays(self, starts: Array, ends: Array, allowed: Array, nodes: int = _NODES) -> Mask:
        """For each of these increasing pieces, whether the function strays too far from its Chebyshev interpolant."""
        angles = (np.arange(nodes) + 0.5) * (math.pi / nodes)
        centres = (starts + ends) / 2
        radii = np.maximum((ends - starts) / 2, 1e-300)
        values = self._evaluate(centres + np.outer(vector.cos(angles), radii))
        coefficients = matmul(vector.cos(np.outer(np.arange(nodes), angles)) * (2 / nodes), values)
        coefficients[0] /= 2
        strays = np.zeros(len(starts), bool)

        def compare(pieces: Integers, times: Array, seen: Array) -> None:
            fitted = chebval((times - centres[pieces]) / radii[pieces], coefficients[:, pieces], tensor=False)
            strays[pieces[np.abs(fitted - seen) > allowed[pieces]]] = True

        # The ends come first: they settle most pieces cheaply, and a piece may hold no point of the scan.
        margins = np.minimum(1e-13 * ends, radii)
        for near_ends in (starts + margins, ends - margins):
            compare(np.arange(len(starts)), near_ends, self._evaluate(near_ends))
        pieces = np.maximum(np.searchsorted(starts, self._times) - 1, 0)
        inside = (starts[pieces] < self._times) & (self._times < ends[pieces]) & ~strays[pieces]
        compare(pieces[inside], self._times[inside], self._values[inside])
        return strays

    @cached_property
    def _samples(self) -> tuple[Array, Array]:
        """The times and values of the scan, with both sides of each jump and more points on the shortest pieces."""
        shares = (np.arange(_NODES) + 0.5) / _NODES
        on_pieces = self.edges[:-1] + np.outer(shares, np.diff(self.edges))
        added = np.setdiff1d(np.concatenate([*self._jumps, self.edges, on_pieces.ravel()]), self._times)
        added = added[added > self._times[0]]
        places = np.searchsorted(self._times, added)
        return np.insert(self._times, places, added), np.insert(self._values, places, self._evaluate(added))


def _largest_in_groups(values: Array, groups: Integers) -> Integers:
    """The index of the largest value in each group."""
    order = np.lexsort((values, groups))
    return order[np.diff(groups[order], append=-1) != 0]
