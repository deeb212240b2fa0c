"""The loss given the factors: its mean and variance and, if the losses lie on a lattice, its whole tail."""

import math
from collections.abc import Sequence

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.distributions.rounding import Rounding
from leapmc.kernels.intrinsics import fma
from leapmc.kernels.jit import kernel
from leapmc.kernels.linear import matmul
from leapmc_risk.book import Expectations
from leapmc_risk.credit.classes import Classes
from leapmc_risk.credit.defaults import Severities

_MOST_WORK = 4e6  # obligors times lattice points
_NEGLIGIBLE = 1e-280  # stands for 0, so that the arithmetic never meets a slow subnormal number


@kernel
def _convolve(chances: Array, classes: Integers, steps: Integers, points: Integers, size: int, out: Array) -> None:
    """P(loss > k) for each k below `size`, one obligor at a time."""
    old, new = np.empty(size), np.empty(size)
    for lane in range(chances.shape[1]):
        for k in range(size):
            old[k] = _NEGLIGIBLE
        for obligor in range(steps.size):
            p, step = chances[classes[obligor], lane], min(steps[obligor], size)
            for k in range(step):
                new[k] = fma(p, 1.0 - old[k], old[k])
            below, here, result = old[: size - step], old[step:], new[step:]
            for k in range(result.size):
                result[k] = fma(p, below[k] - here[k], here[k])
            old, new = new, old
        for k in range(points.size):
            out[k, lane] = 1.0 if points[k] < 0 else old[points[k]] - _NEGLIGIBLE


def _unit(amounts: Array) -> float | None:
    """The greatest amount of which all are multiples, if it has at most six decimals."""
    for digits in range(7):
        scaled = amounts * 10**digits
        if 0 < scaled.max() < 1e15 and (np.abs(scaled - np.round(scaled)) <= 1e-12 * scaled).all():
            return int(np.gcd.reduce(np.round(scaled).astype(np.int64))) / 10**digits
    return None


class GivenFactors:
    def __init__(self, classes: Classes, severities: Severities, thresholds: Sequence[float]) -> None:
        self._classes, amounts = classes, severities.means
        terms = amounts, amounts * amounts + severities.variances, amounts * amounts
        self._sums = np.array([np.bincount(classes.class_of, each) for each in terms], float)
        unit = None if severities.random or not thresholds else _unit(amounts)
        places = np.maximum(np.minimum(thresholds, math.fsum(amounts)) / (unit or 1.0), -1)
        points = np.floor(Rounding()(places))
        # A threshold may lie just under a point of the lattice, as 999,999,999.99 does.
        self.revision = int(unit is not None and (points != np.floor(places + 1e-9)).any())
        work = len(amounts) * (float(places.max(initial=-1.0)) + 1e-9 + 1)
        self.has_tail = unit is not None and work <= _MOST_WORK
        self.cost = 7.0 * len(classes.counts) + (0.15 * work + 5.0 * len(amounts)) * self.has_tail
        if unit and self.has_tail:
            self._steps, self._points = np.round(amounts / unit).astype(np.int64), points.astype(np.int64)

    def __call__(self, state: Array) -> Expectations:
        chances = self._classes.chances(state)
        mean, second = matmul(self._sums[:2], chances)
        given = Expectations(mean, second - matmul(self._sums[2], chances * chances))
        if self.has_tail:
            given.exceedances = np.empty((len(self._points), len(mean)))
            size = int(self._points.max()) + 1
            _convolve(chances, self._classes.class_of, self._steps, self._points, size, given.exceedances)
        return given
