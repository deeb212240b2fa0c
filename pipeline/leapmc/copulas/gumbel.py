"""Gumbel's copula: psi(t) = exp(-t^(1/theta)), with a positive stable frailty."""

import math
from typing import ClassVar

import numpy as np

from leapmc.arrays import Array
from leapmc.copulas import tails
from leapmc.copulas.archimedean import Archimedean, FrailtySampler
from leapmc.copulas.sampler import Sampler
from leapmc.kernels import vector


def _log_sine(turns: Array, rest: Array) -> Array:
    """log sin(pi turns), given 1 - turns to full accuracy."""
    return vector.log(vector.sin(math.pi * np.maximum(np.minimum(turns, rest), tails.TINY)))


class _Sampler(FrailtySampler):
    shocks = 2

    def _log_frailty(self, normals: Array) -> Array:
        """Kanter's (1975) representation, by an angle and an exponential."""
        a, b = 1 / self.theta, (self.theta - 1) / self.theta
        u, rest = vector.normal_cdf(normals[0]), vector.normal_cdf(-normals[0])
        log_w = vector.log(tails.exponential(normals[1]))
        others = b * (_log_sine(b * u, a + b * rest) - log_w) - _log_sine(u, rest)
        return _log_sine(a * u, b + a * rest) + self.theta * others

    def _score(self, log_t: Array) -> Array:
        return tails.score(vector.exp(log_t / self.theta))


class Gumbel(Archimedean):
    """Dependence in the upper tail; the one extreme-value copula among the Archimedean."""

    kind: str = "gumbel"
    independence: ClassVar[float] = 1.0
    least: ClassVar[float] = 1.0

    @staticmethod
    def tau_of(theta: float) -> float:
        return 1 - 1 / theta

    @classmethod
    def theta_of(cls, tau: float) -> float:
        return 1 / (1 - tau)

    def _dependent(self, theta: float, dimensions: int) -> Sampler:
        return _Sampler(theta, dimensions)
