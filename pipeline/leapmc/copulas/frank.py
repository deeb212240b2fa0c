"""Frank's copula: psi(t) = -log(1 - (1 - exp(-theta)) exp(-t)) / theta, with a logarithmic frailty."""

import math
from typing import ClassVar

import numpy as np

from leapmc.arrays import Array
from leapmc.copulas import tails
from leapmc.copulas.archimedean import Archimedean, FrailtySampler
from leapmc.copulas.sampler import Sampler
from leapmc.kernels import vector
from leapmc.streams.draws import Draws

_OPPOSED = np.array([[1.0], [-1.0]])


class _Positive(FrailtySampler):
    shocks = 2

    def __init__(self, theta: float, dimensions: int) -> None:
        super().__init__(theta, dimensions)
        self.cost += 20.0 * dimensions
        # With p = 1 - exp(-theta): log(-log p), and log(exp(theta) - 1).
        self._log_offset = tails.log_complement(np.array([theta]))[0]
        self._log_growth = theta - tails.complement(np.array([theta]))[0]

    def _log_frailty(self, normals: Array) -> Array:
        """Kemp (1981): a geometric variate whose chance of success is exp(-theta U)."""
        log_rate = tails.log_complement(self.theta * vector.normal_cdf(normals[0]))
        log_trials = vector.log(tails.exponential(-normals[1])) - log_rate
        whole = vector.log(np.floor(1 + vector.exp(log_trials)))
        return np.where(log_trials > -tails.NEGLIGIBLE, log_trials, whole)

    def _score(self, log_t: Array) -> Array:
        log_sum = np.maximum(log_t, self._log_offset) + tails.softplus(-np.abs(log_t - self._log_offset))
        below = tails.complement_of_log(log_sum)  # theta U
        above = tails.softplus(self._log_growth - tails.complement_of_log(log_t))  # theta (1 - U)
        nearer = np.maximum(np.minimum(below, above) / self.theta, tails.TINY)
        return np.copysign(vector.normal_quantile(nearer), below - above)


class _Negative(_Positive):
    """(U, 1 - V), for (U, V) with the opposite theta."""

    def scores(self, draws: Draws) -> Array:
        return _OPPOSED * self._given(draws.normals(self.shocks), _OPPOSED * draws.normals(2))


class Frank(Archimedean):
    """Dependence in the body, and in neither tail. A negative theta is for two variables."""

    kind: str = "frank"
    independence: ClassVar[float] = 0.0
    least: ClassVar[float] = -math.inf

    @staticmethod
    def tau_of(theta: float) -> float:
        from scipy.special import spence

        x = abs(theta)
        if x < 0.1:  # the closed form cancels
            return theta * (1 / 9 - x**2 / 900 + x**4 / 52920 - x**6 / 2721600)
        integral = spence(math.exp(-x)) if x < 700 else math.pi**2 / 6  # of t / (exp(t) - 1) from 0 to x
        return math.copysign(1 - 4 / x + 4 * integral / x**2, theta)

    @classmethod
    def theta_of(cls, tau: float) -> float:
        return math.copysign(super().theta_of(abs(tau)), tau)

    def _dependent(self, theta: float, dimensions: int) -> Sampler:
        return _Positive(theta, dimensions) if theta > 0 else _Negative(-theta, dimensions)
