"""Tables of quantiles for the distributions that have no quantile function, so that a copula can drive them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.laws.law import SCORE_REACH, Law
from leapmc.distributions.laws.points import cell_probabilities, discretise
from leapmc.distributions.laws.polyline import Polyline, knots_among
from leapmc.kernels import vector

_CELLS = 2**20
_CELLS_IN_MIXTURE = 2**18
_POOL_NANOSECONDS = 2e9
_MIN_POOL = 2**10
_MAX_POOL = 2**22


@dataclass(frozen=True, eq=False)
class ScoreTable:
    """`pool` is the number of samples that the law was tabulated from; None if it was computed."""

    law: Law
    pool: int | None = None


def _from_points(values: Array, weights: Array) -> Law:
    """The law of weighted points in any order. Those that are not finite keep their share of the probability."""
    values, places = np.unique(values, return_inverse=True)
    weights = np.asarray(np.bincount(places, weights), np.float64)
    below = np.r_[0.0, np.cumsum(weights)]
    above = np.r_[np.cumsum(weights[::-1])[::-1], 0.0]
    tails = np.maximum(np.minimum(below, above) / below[-1], 1e-300)
    edges = np.maximum.accumulate(np.copysign(vector.normal_quantile(tails), below - above))
    scores = np.repeat(edges, 2)[1:-1]  # both ends of each value
    knots = knots_among(scores)
    return Polyline(scores[knots], np.repeat(values, 2)[knots], has_atoms=True)


def by_quadrature(function: Callable[[Array], Array]) -> Law:
    """The law of any function of one normal score, monotone or not."""
    edges = np.linspace(-SCORE_REACH, SCORE_REACH, _CELLS + 1)
    return _from_points(function((edges[:-1] + edges[1:]) / 2), cell_probabilities(edges))


def by_mixing(laws: Sequence[Law], shares: Array) -> Law:
    """The law of a mixture, from those of its components."""
    parts = [discretise(law, _CELLS_IN_MIXTURE)[0] for law in laws]
    weights = [share * part.weights for share, part in zip(shares, parts, strict=True)]
    return _from_points(np.concatenate([part.values for part in parts]), np.concatenate(weights))


def from_samples(draw: Callable[[int], Array], cost: float) -> ScoreTable:
    """For a distribution that can only be sampled, at `cost` nanoseconds a sample."""
    affordable = 2 ** math.floor(math.log2(_POOL_NANOSECONDS / cost))
    size = min(max(affordable, _MIN_POOL), _MAX_POOL)
    return ScoreTable(_from_points(draw(size), np.ones(size)), size)


def pool_warning(names: str, pool: int) -> str:
    """What to tell the user of margins that come from a pool of samples."""
    error = (0.001 * pool) ** -0.5
    return (
        f"{names}: no quantile function is known, so the copula draws from a table of {pool:,} samples. The intervals "
        f"leave out its error, which is that of a plain run of that size: about {error:.1%} of a "
        "tail probability of 0.001. A distribution that has a quantile function, or independence, avoids it."
    )
