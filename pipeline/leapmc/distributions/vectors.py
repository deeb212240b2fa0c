"""The multinomial, Dirichlet and Marshall-Olkin vectors."""

import math
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from leapmc.arrays import Array
from leapmc.distributions import lanes
from leapmc.distributions.components import MOST_DIMENSIONS, along, total
from leapmc.distributions.counts import Binomial
from leapmc.distributions.discrete import shares
from leapmc.distributions.distribution import Distribution, Sampler
from leapmc.distributions.gamma import Gamma, Shape
from leapmc.errors import InputError
from leapmc.inputs.numbers import Count, NonNegative, Positive, Whole
from leapmc.inputs.spec import Spec
from leapmc.kernels import vector
from leapmc.streams.draws import Draws

_SOME = Field(min_length=1, max_length=MOST_DIMENSIONS)
_MOST_TABLES = 64


def _weighted_logs(weights: Array, x: Array) -> Array:
    """The sum of weights * log x, where a zero weight counts for nothing."""
    with np.errstate(invalid="ignore"):
        return total(np.where(weights == 0, 0.0, weights * vector.log(x)))


class Multinomial(Distribution):
    """How `n` trials fall among the categories. Each count is binomial given those before it."""

    kind: str = "multinomial"
    n: Annotated[Whole, Field(le=2**53)]
    probabilities: Annotated[list[NonNegative], _SOME]

    @property
    def components(self) -> int:
        return len(self.probabilities)

    def _shares(self) -> Array:
        return shares(self.probabilities, self.components, "probabilities", exact=True)

    @cached_property
    def _steps(self) -> tuple[Binomial, list[float]]:
        """The first count, and each category's share of what is left."""
        p = self._shares()
        chances = np.minimum(p / np.maximum(np.cumsum(p[::-1])[::-1], 1e-300), 1).tolist()
        return Binomial(n=self.n, p=chances[0]), chances

    def _split(self, draws: Draws) -> Array:
        (first, chances), x = self._steps, np.empty((self.components, draws.size))
        x[0] = first.sample(draws)
        left = self.n - x[0]
        for k in range(1, self.components):
            x[k] = lanes.binomial(left, chances[k], draws) if k + 1 < self.components else left
            left -= x[k]
        return x

    def _sampler(self) -> Sampler:
        middle = max(len(self._steps[1]) - 2, 0)
        return Sampler(self._split, 1 + lanes.BINOMIAL_DRAWS * middle, middle > 0, 6.0 + 30 * middle)

    def moments(self) -> tuple[Array, Array]:
        p = self._shares()
        return self.n * p, self.n * p * (1 - p)

    def log_density(self, x: ArrayLike) -> Array:
        from scipy.special import gammaln

        x = np.asarray(x, dtype=np.float64)
        logs = _weighted_logs(x, along(self._shares(), x)) - total(gammaln(np.abs(x) + 1))
        possible = (total(x) == self.n) & ((x >= 0) & (x % 1 == 0)).all(axis=0)
        return np.where(possible, logs + math.lgamma(self.n + 1), -np.inf)


class Dirichlet(Distribution):
    kind: str = "dirichlet"
    alpha: Annotated[list[Shape], _SOME]

    @property
    def components(self) -> int:
        return len(self.alpha)

    @cached_property
    def _gammas(self) -> dict[float, Gamma]:
        return {shape: Gamma(shape=shape) for shape in self.alpha}

    def _from_tables(self, draws: Draws) -> Array:
        x = np.array([self._gammas[shape].sample(draws) for shape in self.alpha])
        x /= total(x)
        return x

    def _from_logs(self, draws: Draws) -> Array:
        logs = np.array([lanes.log_gamma(shape, draws) for shape in self.alpha])
        x = vector.exp(logs - logs.max(axis=0))
        x /= total(x)
        return x

    def _sampler(self) -> Sampler:
        # With only tiny shapes, every gamma variate may underflow at once.
        if max(self.alpha) >= 0.1 and len(set(self.alpha)) <= _MOST_TABLES:
            return Sampler(self._from_tables, sum(self._gammas[shape].draws for shape in self.alpha))
        return Sampler(self._from_logs, lanes.GAMMA_DRAWS * self.components, True)

    def moments(self) -> tuple[Array, Array]:
        size = math.fsum(self.alpha)
        mean = np.array(self.alpha) / size
        return mean, mean * (1 - mean) / (size + 1)

    def log_density(self, x: ArrayLike) -> Array:
        """Of all components but the last, which they determine."""
        x = np.asarray(x, dtype=np.float64)
        constant = math.lgamma(math.fsum(self.alpha)) - math.fsum(map(math.lgamma, self.alpha))
        logs = constant + _weighted_logs(along(np.array(self.alpha), x) - 1, x)
        return np.where((x >= 0).all(axis=0) & (np.abs(total(x) - 1) < 1e-9), logs, -np.inf)


class Shock(Spec):
    """It arrives at `rate`, and ends the lives of these components, counted from 1."""

    rate: Positive
    components: Annotated[list[Count], _SOME]


class MarshallOlkin(Distribution):
    """Exponential lifetimes. Each ends at the first of its own shock, one `common` to all, and any other `shocks`."""

    kind: str = "marshall_olkin"
    rates: Annotated[list[NonNegative], _SOME]
    common: NonNegative = 0.0
    shocks: Annotated[list[Shock], Field(max_length=MOST_DIMENSIONS)] = []

    @property
    def components(self) -> int:
        return len(self.rates)

    @cached_property
    def _arrivals(self) -> list[tuple[float, list[int]]]:
        """Each rate, and the rows that it strikes. Shared shocks take the first draws."""
        for k, shock in enumerate(self.shocks):
            if max(shock.components) > self.components:
                raise InputError(f"must be between 1 and {self.components}", f"shocks[{k}].components")
        shared = [(shock.rate, sorted({c - 1 for c in shock.components})) for shock in self.shocks]
        arrivals = [(self.common, list(range(self.components))), *shared, *((r, [k]) for k, r in enumerate(self.rates))]
        return [(rate, rows) for rate, rows in arrivals if rate]

    def _total_rates(self) -> Array:
        rates = np.zeros(self.components)
        for rate, rows in self._arrivals:
            rates[rows] += rate
        return rates

    def _check(self) -> None:
        if not self._total_rates().all():
            raise InputError("must be positive for a component that no other shock strikes", "rates")

    def _first_shocks(self, draws: Draws) -> Array:
        x = np.full((self.components, draws.size), np.inf)
        for rate, rows in self._arrivals:
            time = vector.log(1 - draws.uniforms(1)[0]) / -rate
            for row in rows:
                np.minimum(x[row], time, out=x[row])
        return x

    def _sampler(self) -> Sampler:
        return Sampler(self._first_shocks, len(self._arrivals))

    def moments(self) -> tuple[Array, Array]:
        mean = 1 / self._total_rates()
        return mean, mean * mean
