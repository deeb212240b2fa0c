"""Laws so close to the normal that a Cornish-Fisher series beats their special functions."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval

from leapmc.arrays import Array
from leapmc.distributions.laws.law import Scored
from leapmc.kernels import vector

_REACH = 40.0


class NearNormal(Scored):
    """`unit` times a variate with these five cumulants.

    The error in the score is of the order of the skewness to the fourth power.
    """

    def __init__(
        self,
        mean: float,
        variance: float,
        k3: float,
        k4: float,
        k5: float,
        support: tuple[float, float] = (0.0, math.inf),
        unit: float = 1.0,
    ) -> None:
        std = math.sqrt(variance)
        self.mean, self.std, self.support = mean * unit, std * unit, support
        a, b, c = k3 / variance / std, k4 / variance / variance, k5 / variance / variance / std
        self._series = (
            np.array([0, 1, 0, 0, 0])
            + a / 6 * np.array([-1, 0, 1, 0, 0])
            + b / 24 * np.array([0, -3, 0, 1, 0])
            - a * a / 36 * np.array([0, -5, 0, 2, 0])
            + c / 120 * np.array([3, 0, -6, 0, 1])
            - a * b / 24 * np.array([2, 0, -5, 0, 1])
            + a * a * a / 324 * np.array([17, 0, -53, 0, 12])
        )

    def from_normal(self, z: Array) -> Array:
        x = self.mean + self.std * polyval(np.clip(z, -_REACH, _REACH), self._series)
        return np.where(np.isinf(z), np.clip(z, *self.support), x)

    def score(self, x: Array) -> Array:
        z = standard = np.clip((x - self.mean) / self.std, -1.2 * _REACH, 1.2 * _REACH)
        for _ in range(5):
            z = z - (polyval(z, self._series) - standard) / polyval(z, polyder(self._series))
        return np.where(np.abs(z) > _REACH, z * np.inf, z)

    def log_slope(self, z: Array) -> Array:
        return vector.log(self.std * polyval(z, polyder(self._series)))

    def moments(self) -> tuple[float, float]:
        return self.mean, self.std * self.std
