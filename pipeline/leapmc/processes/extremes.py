"""The maximum and minimum of a path and its first passage of a level: on the grid, or in continuous time."""

import math
from typing import Any

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import scalar, vector
from leapmc.kernels.jit import kernel
from leapmc.processes.bridges import crossing, step_maxima, step_minima, step_survival
from leapmc.processes.geometric import Geometric
from leapmc.processes.process import Process
from leapmc.streams.draws import Draws

_MOST_TURNS = 60
_TINIEST = 5e-324
_LEAST_RANGE = 0.25  # in standard deviations; a bridge's range is less with a chance under 1e-30


@kernel
def _above_given_peak(floor: float, top: float, end: float) -> float:
    """The chance that a standard bridge from 0 to `end` with the maximum `top` stays above `floor`.

    It is the derivative by `top` of the chance to stay in the corridor, over the density of the maximum.
    """
    width = top - floor
    if not _LEAST_RANGE <= width < 1e100:
        return 0.0
    first, total, k = top * (top - end), 2 * top - end, 0.0
    while True:
        if not (k * width) * (k * width) - first < 25.0:
            return total / (2 * top - end)
        k += 1.0
        for sign in (-1.0, 1.0):
            shift, level = sign * k * width, top + sign * k * width
            total += (sign * k + 1) * (2 * level - end) * scalar.exp(2 * (first - level * (level - end)))
            total -= sign * k * (2 * shift + end) * scalar.exp(2 * (first - shift * (shift + end)))


@kernel
def _floor_given_peak(top: float, end: float, u: float, above: float, shortfall: float) -> float:
    """The level under `above` at which that chance is u, by the Illinois method. At `above` it is u + shortfall."""
    below, excess, side = above - 8.0, 1.0 - u, 0
    for turn in range(_MOST_TURNS):
        # The chance is flat far down, so the first turns only halve the bracket.
        middle = below + (above - below) * (0.5 if turn < 4 else excess / (excess - shortfall))
        gap = _above_given_peak(middle, top, end) - u
        if not abs(gap) > 1e-13:
            break
        if gap > 0:
            below, excess, shortfall, side = middle, gap, shortfall * (0.5 if side > 0 and turn > 3 else 1.0), 1
        else:
            above, shortfall, excess, side = middle, gap, excess * (0.5 if side < 0 and turn > 3 else 1.0), -1
    return middle


@kernel
def _lower_given_peaks(paths: Array, variances: Array, peaks: Array, u: Array, lows: Array) -> None:
    """Lower `lows` to the steps' minima given their maxima. Only a step that sets a record is solved for."""
    for j in range(len(peaks)):
        for i in range(lows.size):
            unit, left = math.sqrt(variances[j, i]), paths[j, i]
            top, end, low = (peaks[j, i] - left) / unit, (paths[j + 1, i] - left) / unit, (lows[i] - left) / unit
            if low * (low - end) < 25.0 and 2 * top > end:
                shortfall = _above_given_peak(low, top, end) - u[j, i]
                if shortfall < 0:
                    lows[i] = min(lows[i], left + unit * _floor_given_peak(top, end, u[j, i], low, shortfall))


@kernel
def _first_crossings(survival: Array, u: Array, steps: Integers) -> None:
    """The first step after which the chance to have survived is under u; the number of steps if there is none."""
    chance = np.ones(u.size)
    for j in range(len(survival)):
        row = survival[j]
        for i in range(u.size):
            chance[i] *= row[i]
            steps[i] += chance[i] >= u[i]


class GridWatch:
    """Sees paths only at the times of their grid. It takes no draws."""

    def __init__(self, grid: Array, paths: Array) -> None:
        self._grid, self._paths = grid, paths

    def extremes(self, draws: Draws, high: bool = True, low: bool = True) -> dict[str, Array]:
        """`x_max` and `x_min`, as asked."""
        wanted = {"x_max": (high, np.max), "x_min": (low, np.min)}
        return {name: reduce(self._paths, axis=0) for name, (asked, reduce) in wanted.items() if asked}

    def hitting_times(self, level: float, draws: Draws) -> Array:
        """When each path first reaches or passes the level, from the side on which it starts; infinite if never."""
        reached = (self._paths - level) * np.sign(level - self._paths[0]) >= 0
        return np.where(reached.any(axis=0), self._grid[reached.argmax(axis=0)], math.inf)


class BridgeWatch:
    """Sees scalar paths at all times, through the Brownian bridges between the times of their grid."""

    HITTING_DRAWS = 3

    def __init__(self, process: Process, paths: Array) -> None:
        variances = process.bridge_variances(paths)
        assert variances is not None
        self._grid, self._logarithmic = process.grid, isinstance(process, Geometric)
        self._paths = self._scaled(paths)
        self._variances = variances

    def _scaled(self, x: Any) -> Array:
        return vector.log(np.maximum(x, _TINIEST)) if self._logarithmic else np.asarray(x, order="C")

    def extremes(self, draws: Draws, high: bool = True, low: bool = True) -> dict[str, Array]:
        """With their joint law. Each one asked for takes a draw a step."""
        paths, variances, steps, found = self._paths, self._variances, len(self._grid) - 1, {}
        if high:
            peaks = step_maxima(paths, variances, draws.uniforms(steps))
            found["x_max"] = peaks.max(axis=0)
        if high and low:
            found["x_min"] = paths.min(axis=0)
            by_path = np.array(np.broadcast_to(variances, peaks.shape), order="C")
            _lower_given_peaks(paths, by_path, peaks, draws.uniforms(steps), found["x_min"])
        elif low:
            found["x_min"] = step_minima(paths, variances, draws.uniforms(steps)).min(axis=0)
        return {name: vector.exp(x) for name, x in found.items()} if self._logarithmic else found

    def crossing(self, level: float, upper: bool | None = None) -> Array:
        """The chance, given the grid, that each path reaches the level: by default, from the side where it starts."""
        target = float(self._scaled(level))
        return crossing(self._paths, self._variances, target, target > self._paths[0, 0] if upper is None else upper)

    def hitting_times(self, level: float, draws: Draws) -> Array:
        """Within its step of length h, a passage at t has an inverse Gaussian t / (h - t)."""
        (u, v), z, lanes = draws.uniforms(2), draws.normals(1)[0], np.arange(draws.size)
        target, step = float(self._scaled(level)), np.zeros(draws.size, np.int64)
        corridor = (-math.inf, target) if target > self._paths[0, 0] else (target, math.inf)
        _first_crossings(step_survival(self._paths, self._variances, *corridor), u, step)
        never, step = step == len(self._grid) - 1, np.minimum(step, len(self._grid) - 2)
        before, after = np.abs(target - self._paths[step, lanes]), np.abs(target - self._paths[step + 1, lanes])
        variance = np.broadcast_to(self._variances, self._paths[1:].shape)[step, lanes]
        with np.errstate(all="ignore"):
            # The method of Michael, Schucany and Haas (1976), for the reciprocal, which stays finite as variance -> 0.
            ratio, w = after / before, z * z * variance / (2 * before * before)
            root = ratio + w + np.sqrt(w * (w + 2 * ratio))
            odds = np.where(v * (root + ratio) <= root, root, ratio * ratio / root)
            share = np.where(odds < math.inf, 1 / (1 + odds), 0.0)
        return np.where(never, math.inf, self._grid[step] + share * np.diff(self._grid)[step])
