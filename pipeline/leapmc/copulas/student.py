"""Student's t copula: correlated normals, all divided by one chi variate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.copulas import tails
from leapmc.copulas.gaussian import Elliptical
from leapmc.copulas.log_gamma import LogGamma
from leapmc.copulas.sampler import Sampler, Transform
from leapmc.distributions.table import MonotoneTable
from leapmc.inputs.numbers import Real
from leapmc.kernels import vector
from leapmc.streams.draws import Draws

if TYPE_CHECKING:
    from leapmc.distributions.distribution import Univariate

_MOST_TABLES = 16  # with more margins than this, their own tables would crowd the cache and slow the start
_GAUSSIAN = 1e14  # degrees of freedom past which no run could tell the difference


@dataclass(frozen=True)
class _Score:
    """The normal score of the latent variable: T, or where T could overflow, log(1 + |T|) with the sign of T."""

    df: float

    @property
    def in_logs(self) -> bool:
        return self.df < 1

    def reach(self, z: float) -> float:
        """Roughly the latent variable whose score is z."""
        exponent = (z * z + 4) / self.df
        return exponent / 2 if self.in_logs else math.sqrt(self.df * math.expm1(exponent))

    def __call__(self, latent: Array) -> Array:
        from scipy.special import betaln, stdtr

        size, df = np.abs(latent), self.df
        t, log_t = (vector.expm1(size), size) if self.in_logs else (size, vector.log(size))
        power_law = df * (log_t - math.log(df) / 2) + math.log(df) + betaln(df / 2, 0.5)
        tail = np.where(log_t > 50, vector.exp(-power_law), stdtr(df, -t))
        return np.copysign(vector.normal_quantile(np.maximum(tail, tails.TINY)), latent)


class _Shock:
    """sqrt(df / chi-square) from a normal score. A large score is a large shock."""

    def __init__(self, df: float) -> None:
        self._log_gamma, self._log_shape = LogGamma(df / 2), math.log(df / 2)

    def log(self, z: Array) -> Array:
        return 0.5 * (self._log_shape - self._log_gamma(-z))

    def __call__(self, z: Array) -> Array:
        return vector.exp(self.log(z))


class _Sampler(Sampler):
    shocks = 1

    def __init__(self, df: float, normals: Sampler) -> None:
        self.dimensions, self.draws = normals.dimensions, 1 + normals.draws
        self.cost = normals.cost + 12.0 + 3.0 * self.dimensions
        self._normals, self._exact, self._direct = normals, _Score(df), False
        self._score = MonotoneTable(self._exact, self._exact.reach(13))
        self._shock = _Shock(df).log if self._exact.in_logs else MonotoneTable(_Shock(df), 8.3)

    def _variates(self, draws: Draws) -> Array:
        shock = self._shock(draws.normals(1)[0])
        z = self._normals.scores(draws)
        if self._exact.in_logs:
            return np.copysign(tails.softplus(vector.log(np.abs(z)) + shock), z)
        z *= shock
        return z

    def scores(self, draws: Draws) -> Array:
        return self._score(self._variates(draws))

    def aligned(self) -> Sampler:
        return _Sampler(self._exact.df, self._normals.aligned())

    def _latent(self, draws: Draws) -> Array:
        return self._variates(draws) if self._direct else self.scores(draws)

    def _transforms_to(self, margins: Sequence["Univariate"]) -> list[Transform]:
        self._direct = len(margins) <= _MOST_TABLES and all(each.invertible and not each.has_atoms for each in margins)
        if not self._direct:
            return super()._transforms_to(margins)
        return [margin.tabulated(self._exact, self._exact.reach(8)) for margin in margins]


class StudentT(Elliptical):
    """Dependence in both tails, even with no correlation."""

    kind: str = "t"
    df: Annotated[Real, Field(ge=0.001)] = Field(description="Degrees of freedom; fewer give more tail dependence.")

    def _sampler(self, dimensions: int, labels: Sequence[str] | None) -> Sampler:
        normals = self._normals(dimensions, labels)
        return normals if self.df > _GAUSSIAN else _Sampler(self.df, normals)
