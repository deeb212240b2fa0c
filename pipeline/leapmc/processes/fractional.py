"""Fractional Brownian motion. Exact on any grid."""

from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.inputs.matrices import factor
from leapmc.inputs.numbers import Level, NonNegative, Real
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul
from leapmc.processes.circulant import Circulant
from leapmc.processes.gaussian import uses_circulant
from leapmc.processes.process import Process
from leapmc.processes.walks import recursion, walk
from leapmc.streams.draws import Draws


class FractionalBrownian(Process):
    """start + drift t + volatility B(t), where B(t) - B(s) is normal with variance |t - s|^(2 hurst)."""

    kind: str = "fbm"
    hurst: Level
    start: Real = 0.0
    drift: Real = 0.0
    volatility: NonNegative = 1.0
    algorithm: Literal["circulant", "cholesky"] | None = Field(None, description="By default, the faster.")

    @property
    def draws(self) -> int:
        return self._noise.draws if isinstance(self._noise, Circulant) else len(self.spans)

    @property
    def cost(self) -> float:
        return self._noise.cost if isinstance(self._noise, Circulant) else self.draws * (6.0 + 0.04 * self.draws)

    def paths(self, draws: Draws) -> Array:
        if isinstance(self._noise, Circulant):
            noise = self._noise.sample(draws)
        else:
            noise = matmul(self._noise, draws.brownian(self.grid)[:, 0])
        return walk(self._table, noise[:, None])[:, 0]

    def expectation(self) -> Array:
        return self.start + self.drift * self.grid

    def _power(self, x: Array) -> Array:
        return vector.exp(2 * self.hurst * vector.log(np.abs(x)))

    def _autocorrelation(self, lags: Array) -> Array:
        """The second difference of k^2H / 2, arranged so that it does not cancel at long lags."""
        inverse = 1 / np.maximum(lags, 1)
        sides = sum(vector.expm1(2 * self.hurst * vector.log1p(sign * inverse)) for sign in (1, -1))
        return np.where(lags == 0, 1.0, self._power(lags) * sides / 2)

    @cached_property
    def _table(self) -> Array:
        h = self.spans[:, None]
        return recursion(self.start, self.drift * h, self.volatility * np.sqrt(self._power(h)))

    @cached_property
    def _noise(self) -> Circulant | Array:
        """What makes the increments, each of variance 1."""
        if uses_circulant(self.algorithm, self.spans):
            return Circulant(self._autocorrelation, len(self.spans))
        roots = np.sqrt(self._power(self.spans))
        covariance = -np.diff(np.diff(self._power(self.grid[:, None] - self.grid), axis=0), axis=1) / 2
        correlation = np.clip(covariance / (roots[:, None] * roots), -1, 1)
        np.fill_diagonal(correlation, 1.0)
        return factor(correlation)

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        _ = self._noise
        return self
