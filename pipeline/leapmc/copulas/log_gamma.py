"""The logarithm of a gamma variate, for the frailty of Clayton's copula and the common scale of Student's."""

import math

from leapmc.arrays import Array
from leapmc.copulas import tails
from leapmc.distributions.gamma import Gamma
from leapmc.kernels import vector


class LogGamma:
    """Maps a normal score to log G, for G of this shape and scale 1, also where G itself would underflow."""

    def __init__(self, shape: float) -> None:
        self._shape, self._log_factorial = shape, math.lgamma(shape + 1)
        self._gamma = Gamma.parse({"shape": shape, "scale": 1})

    def __call__(self, z: Array) -> Array:
        logs = vector.log(self._gamma.from_normal(z))
        small = logs < tails.NEGLIGIBLE
        if small.any():  # there the CDF is x^shape / shape!
            logs[small] = (self._log_factorial - tails.exponential(z[small])) / self._shape
        return logs
