"""Clayton's copula: psi(t) = (1 + t)^(-1/theta), with a gamma frailty."""

from typing import ClassVar

from leapmc.arrays import Array
from leapmc.copulas import tails
from leapmc.copulas.archimedean import Archimedean, FrailtySampler
from leapmc.copulas.log_gamma import LogGamma
from leapmc.copulas.sampler import Sampler
from leapmc.streams.draws import Draws


class _Positive(FrailtySampler):
    shocks = 1

    def __init__(self, theta: float, dimensions: int) -> None:
        super().__init__(theta, dimensions)
        self._log_gamma = LogGamma(1 / theta)

    def _log_frailty(self, normals: Array) -> Array:
        return self._log_gamma(normals[0])

    def _score(self, log_t: Array) -> Array:
        return tails.score(tails.softplus(log_t) / self.theta)


class _Negative(Sampler):
    """No frailty exists, so V is drawn given U: V^a = 1 - U^a (1 - W^(a / (1 - a))), with a = -theta."""

    dimensions, draws, cost = 2, 2, 35.0

    def __init__(self, theta: float) -> None:
        self._a = -theta

    def scores(self, draws: Draws) -> Array:
        a, z = self._a, draws.normals(2)
        u, w = tails.exponential(z)
        z[1] = tails.score(tails.complement(a * u + tails.complement(w * (a / (1 - a)))) / a)
        return z


class Clayton(Archimedean):
    """Dependence in the lower tail. Theta from -1 to 0 is for two variables."""

    kind: str = "clayton"
    independence: ClassVar[float] = 0.0
    least: ClassVar[float] = -1.0

    @staticmethod
    def tau_of(theta: float) -> float:
        return theta / (theta + 2)

    @classmethod
    def theta_of(cls, tau: float) -> float:
        return 2 * tau / (1 - tau)

    def _dependent(self, theta: float, dimensions: int) -> Sampler:
        return _Positive(theta, dimensions) if theta > 0 else _Negative(theta)
