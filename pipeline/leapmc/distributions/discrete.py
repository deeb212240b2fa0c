"""A finite list of values, and the classical searches that any listed law can use."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from leapmc.arrays import Array, Integers
from leapmc.distributions.distribution import Sampler, Univariate
from leapmc.distributions.laws.atoms import Atoms, Lattice
from leapmc.distributions.laws.law import Law
from leapmc.distributions.uniform import UniformLaw
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative, Probability, Real
from leapmc.kernels.jit import kernel
from leapmc.streams.draws import Draws

MOST_VALUES = 10**7
Integer = Annotated[Real, Field(ge=-(2**51), le=2**51)]


def shares(weights: Sequence[float] | None, count: int, key: str, exact: bool = False) -> Array:
    """`count` probabilities, equal by default. Unless they must be `exact`, weights are scaled to add up to 1."""
    given = np.ones(count) / count if weights is None else np.array(weights, dtype=np.float64)
    if given.size != count:
        raise InputError(f"must have {count} entries, not {given.size}", key)
    total = float(np.cumsum(given)[-1])
    if not 0 < total < math.inf or (exact and abs(total - 1) > 1e-6):
        raise InputError(f"must add up to {'1' if exact else 'a positive number'}, not {total:.9g}", key)
    return given / math.fsum(given)


@kernel
def _chop_down(u: Array, probabilities: Array, values: Array, out: Array) -> None:
    for i in range(u.size):
        rest, k = u[i], 0
        while rest > probabilities[k] and k + 1 < values.size:
            rest -= probabilities[k]
            k += 1
        out[i] = values[k]


def _by_chopping(probabilities: Array, values: Array, draws: Draws) -> Array:
    out = np.empty(draws.size)
    _chop_down(draws.uniforms(1)[0], probabilities, values, out)
    return out


def _by_bisection(law: Atoms, draws: Draws) -> Array:
    return law.values[np.searchsorted(law.below[1:], draws.uniforms(1)[0])]


@kernel
def _pair_up(heights: Array, aliases: Integers, order: Integers, short: int) -> None:
    """Vose's construction. `order` lists the `short` columns first; a tall one that is drawn down joins them."""
    for place in range(order.size):
        if place >= short or short == order.size:
            heights[order[place]] = 1.0  # it is within rounding of that
        else:
            low, tall = order[place], order[short]
            aliases[low] = tall
            heights[tall] -= 1.0 - heights[low]
            short += heights[tall] < 1.0


def _by_alias(heights: Array, own: Array, other: Array, draws: Draws) -> Array:
    u, v = draws.uniforms(2)
    column = np.minimum((u * own.size).astype(np.int64), own.size - 1)
    return np.where(v < heights[column], own[column], other[column])


class Listed(Univariate):
    """The default, `inversion`, is a search from a guide table."""

    algorithms: ClassVar[tuple[str, ...]] = ("inversion", "chop_down", "binary_search", "alias")

    def _sampler(self) -> Sampler | None:
        if self.algorithm == "inversion":
            return None
        assert self._laws is not None
        law = self._laws[0]
        if not isinstance(law, Atoms):
            raise InputError(f"{self.algorithm} needs few enough values to list; use inversion", "algorithm")
        if self.algorithm == "binary_search":
            return Sampler(partial(_by_bisection, law), 1, cost=40.0)
        if self.algorithm == "chop_down":
            order = np.argsort(-law.probabilities, kind="stable")  # the likeliest first
            steps = math.fsum(law.probabilities[order] * np.arange(order.size))
            return Sampler(
                partial(_by_chopping, law.probabilities[order], law.values[order]), 1, cost=15 + round(steps)
            )
        heights, aliases = law.probabilities * law.values.size, np.arange(law.values.size)
        _pair_up(heights, aliases, np.argsort(heights >= 1, kind="stable"), int((heights < 1).sum()))
        return Sampler(partial(_by_alias, heights, law.values, law.values[aliases]), 2)


class Discrete(Listed):
    """Without `probabilities`, the values are equally likely."""

    kind: str = "discrete"
    values: Annotated[list[Real], Field(min_length=1, max_length=MOST_VALUES)]
    probabilities: list[NonNegative] | None = None

    def _law(self) -> Law:
        return Atoms(np.array(self.values), shares(self.probabilities, len(self.values), "probabilities", exact=True))


class Bernoulli(Listed):
    """1 with probability p, or else 0."""

    kind: str = "bernoulli"
    p: Probability

    def _law(self) -> Law:
        return Atoms(np.array([0.0, 1.0]), np.array([1 - self.p, self.p]))


class DiscreteUniform(Univariate):
    """The whole numbers from `low` to `high`, both included."""

    kind: str = "discrete_uniform"
    low: Integer = 0.0
    high: Integer

    def _law(self) -> Law:
        for key, value in (("low", self.low), ("high", self.high)):
            if value % 1:
                raise InputError(f"must be a whole number, not {value}", key)
        if self.high < self.low:
            raise InputError(f"must be at least low ({self.low:.0f}), not {self.high:.0f}", "high")
        low, high = max(self.low, np.ceil(self.lower)), min(self.high, np.floor(self.upper))
        low, high = (float(low), float(high)) if low <= high else (self.low, self.high)
        count = high - low + 1
        return Lattice(UniformLaw(low - 1, high), (low, high), ((low + high) / 2, (count * count - 1) / 12))
