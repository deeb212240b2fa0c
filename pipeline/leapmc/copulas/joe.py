"""Joe's copula: psi(t) = 1 - (1 - exp(-t))^(1/theta), with a Sibuya frailty."""

import math
from typing import ClassVar

import numpy as np

from leapmc.arrays import Array
from leapmc.copulas import tails
from leapmc.copulas.archimedean import Archimedean, FrailtySampler
from leapmc.copulas.sampler import Sampler
from leapmc.kernels import vector

_LISTED = 2**14


class _Sampler(FrailtySampler):
    shocks = 1

    def __init__(self, theta: float, dimensions: int) -> None:
        super().__init__(theta, dimensions)
        self._rest = (theta - 1) / theta
        self._log_gamma = math.lgamma(self._rest)
        # -log P(V > n) for n = 1, 2, ..., from P(V > n | V >= n) = 1 - 1 / (theta n).
        self._hazards = np.cumsum(vector.log1p(1 / (theta * np.arange(_LISTED) + (theta - 1))))

    def _log_frailty(self, normals: Array) -> Array:
        """By inversion. Past the list, P(V > n) = (n + rest / 2)^(-1/theta) / Gamma(rest) to a relative 1e-10."""
        hazard = tails.exponential(-normals[0])
        listed = np.searchsorted(self._hazards, hazard)
        log_far = self.theta * (hazard - self._log_gamma)
        whole = np.where(listed < _LISTED, listed + 1.0, np.ceil(vector.exp(log_far) - self._rest / 2))
        return np.where(log_far > -tails.NEGLIGIBLE, log_far, vector.log(whole))

    def _score(self, log_t: Array) -> Array:
        return -tails.score(tails.complement_of_log(log_t) / self.theta)


class Joe(Archimedean):
    """Dependence in the upper tail: for the same tau, more than Gumbel's."""

    kind: str = "joe"
    independence: ClassVar[float] = 1.0
    least: ClassVar[float] = 1.0

    @staticmethod
    def tau_of(theta: float) -> float:
        from scipy.special import digamma, polygamma

        step = 2 / theta - 1
        slope = polygamma(1, 2 + step / 2) if abs(step) < 1e-5 else (digamma(2 + step) - digamma(2)) / step
        return 0.0 if theta == 1 else float(1 - 2 * slope / theta)

    def _dependent(self, theta: float, dimensions: int) -> Sampler:
        return _Sampler(theta, dimensions)
