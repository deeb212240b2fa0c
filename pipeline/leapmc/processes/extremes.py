"""The maximum and minimum of a path and its first passage of a level: on the grid, or in continuous time."""

import math

import numpy as np

from leapmc.arrays import Array
from leapmc.kernels import scalar, vector
from leapmc.kernels.jit import inline, kernel
from leapmc.processes.bridges import step_maxima, step_minima, step_survival
from leapmc.processes.geometric import Geometric
from leapmc.processes.process import Process

_HALVINGS = 48
_LEAST_RANGE = 0.25  # in standard deviations; a bridge's range is less with a chance under 1e-30


@inline
def _above_given_peak(floor: float, top: float, end: float) -> float:
    """The chance that a standard bridge from 0 to `end` with the maximum `top` stays above `floor`.

    It is the derivative by `top` of the chance to stay in the corridor, over the density of the maximum.
    """
    width = top - floor
    if width < _LEAST_RANGE:
        return 0.0
    first, total, k = top * (top - end), 2 * top - end, 0.0
    while True:
        k += 1.0
        if (k * width - abs(end)) * k * width - first > 25.0 and k > 2.0:
            return total / (2 * top - end)
        for sign in (-1.0, 1.0):
            shift, level = sign * k * width, top + sign * k * width
            total += (sign * k + 1) * (2 * level - end) * scalar.exp(2 * (first - level * (level - end)))
            total -= sign * k * (2 * shift + end) * scalar.exp(2 * (first - shift * (shift + end)))


@kernel
def _lower_given_peaks(paths: Array, variances: Array, peaks: Array, u: Array, lows: Array) -> None:
    """Lower `lows` to the steps' minima given their maxima. Only a step that sets a record is solved for."""
    for j in range(len(peaks)):
        for i in range(lows.size):
            unit, left = math.sqrt(variances[j, i]), paths[j, i]
            top, end, above = (peaks[j, i] - left) / unit, (paths[j + 1, i] - left) / unit, (lows[i] - left) / unit
            if not (above * (above - end) < 25.0 and 2 * top > end) or _above_given_peak(above, top, end) >= u[j, i]:
                continue
            below = above - 8.0
            for _ in range(_HALVINGS):
                middle = 0.5 * (below + above)
                below, above = (middle, above) if _above_given_peak(middle, top, end) >= u[j, i] else (below, middle)
            lows[i] = left + unit * above


class Watch:
    """One scalar path for each sample, watched on its grid or, through the bridges, all the time."""

    def __init__(self, process: Process, paths: Array, continuous: bool) -> None:
        self._process, self._paths = process, paths
        self._variances = process.bridge_variances(paths) if continuous else None
        self._logarithmic = continuous and isinstance(process, Geometric)
        self._levels = vector.log(paths) if self._logarithmic else paths
```
