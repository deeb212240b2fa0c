"""VEGAS (Lepage, 1978): a map of each coordinate, adapted on pilots to put the points where the values are.

Between the knots the map is Gregory and Delbourgo's rational quadratic and not a line. The weights are then
continuous, which lowers the variance and lets Sobol points keep their rate.
"""

from dataclasses import replace

import numpy as np

from leapmc.arrays import Array, Indices
from leapmc.designs.design import HIGHEST, Design, HeldUniforms, Space, product
from leapmc.designs.pilots import Pilots
from leapmc.designs.sampler import Sampler
from leapmc.kernels import vector
from leapmc.kernels.jit import kernel
from leapmc.kernels.scalar import maximum, minimum
from leapmc.streams.addresses import Stream
from leapmc.streams.generator import Points
from leapmc.streams.source import split

MOST_COORDINATES = 32  # later ones are left as they are
_BINS = 64
_STRETCH = 256
_ROUNDS = 10
_FEWEST_HITS = 10  # a map fitted to fewer would close in on one of them, and lose the rest
_FLOOR = 0.02  # the share of the density that stays uniform, which bounds the weights
_SIGNIFICANCE = 2.5  # how far above its noise the unevenness of a coordinate must be to move its knots


@kernel
def _interpolate(row: Array, low: Array, high: Array, left: Array, right: Array, weights: Array) -> None:
    for i in range(row.size):
        t, width = row[i] * _BINS - np.floor(row[i] * _BINS), high[i] - low[i]
        mean, both, a, b = width * _BINS, t * (1 - t), left[i], right[i]
        inverse = 1 / (mean + (a + b - 2 * mean) * both)
        row[i] = maximum(1e-300, minimum(HIGHEST, low[i] + width * (mean * t * t + a * both) * inverse))
        weights[i] *= (mean * inverse) * (mean * inverse) * (b * t * t + 2 * mean * both + a * (1 - t) * (1 - t))


@kernel
def _warp(u: Array, knots: Array, slopes: Array, weights: Array) -> None:
    """The look-ups have a loop to themselves, so that the arithmetic vectorises."""
    low, high, left, right = np.empty(_STRETCH), np.empty(_STRETCH), np.empty(_STRETCH), np.empty(_STRETCH)
    for draw in range(len(u)):
        knot, slope = knots[draw], slopes[draw]
        for start in range(0, u.shape[1], _STRETCH):
            row = u[draw, start : start + _STRETCH]
            for i in range(row.size):
                k = np.uint64(np.int64(row[i] * _BINS))
                above = k + np.uint64(1)
                low[i], high[i], left[i], right[i] = knot[k], knot[above], slope[k], slope[above]
            _interpolate(row, low, high, left, right, weights[start : start + _STRETCH])


class Warped(Design):
    weighted = True

    def __init__(self, base: Design, knots: Array) -> None:
        self.base, self.knots, self.layout, self.doubling = base, knots, base.layout, base.doubling
        means = np.diff(knots) * _BINS
        inner = 2 / (1 / means[:, 1:] + 1 / means[:, :-1])
        self._slopes = np.hstack([means[:, :1] ** 2 / inner[:, :1], inner, means[:, -1:] ** 2 / inner[:, -1:]])

    def warp(self, points: Points) -> tuple[Points, Array]:
        u, weights = points.uniforms(0, len(self.knots)), np.ones(points.size)
        _warp(u, self.knots, self._slopes, weights)
        return HeldUniforms(u, points), weights

    def points(self, space: Space, samples: Indices) -> tuple[Points, Array | None]:
        points, weights = self.base.points(space, samples)
        warped, jacobian = self.warp(points)
        return warped, product(weights, jacobian)

    def _unwarp(self, draw: int, x: Array) -> Array:
        """Return the uniforms that the map of this coordinate sends to x, by solving its quadratic."""
        knots, slopes = self.knots[draw], self._slopes[draw]
        bins = np.clip(np.searchsorted(knots, x, side="right") - 1, 0, _BINS - 1)
        width = knots[bins + 1] - knots[bins]
        mean, share = width * _BINS, (x - knots[bins]) / width
        linear = slopes[bins] - share * (slopes[bins] + slopes[bins + 1] - 2 * mean)
        discriminant = linear * linear + 4 * (mean - linear) * mean * share
        within = 2 * mean * share / (linear + np.sqrt(np.maximum(discriminant, 0.0)))
        return np.clip((bins + np.nan_to_num(within)) / _BINS, 1e-300, HIGHEST)

    def weights_at(self, scores: Array) -> Array:
        warped = vector.normal_cdf(scores[: len(self.knots)])
        u = np.array([self._unwarp(draw, x) for draw, x in enumerate(warped)])
        return self.warp(HeldUniforms(u))[1] * self.base.weights_at(vector.normal_quantile(u))

    def cost(self, draws: int) -> float:
        return self.base.cost(draws) + 2.0 + 4.0 * len(self.knots)


def _refine(knots: Array, u: Array, sizes: Array) -> Array:
    """Knots that give each bin an equal part of the values' size."""
    bins = (u * _BINS).astype(np.int64)
    counts = np.maximum(np.bincount(bins, minlength=_BINS), 1)
    masses, overall = np.bincount(bins, sizes, _BINS) / counts, sizes.mean()
    unevenness, noise = (counts * np.square(masses - overall)).mean(), sizes.var()
    if not unevenness > _SIGNIFICANCE * noise + 1e-24 and noise < 50 * overall**2:
        return knots
    padded = np.concatenate([masses[:1], masses, masses[-1:]])
    masses = (padded[:-2] + 6 * masses + padded[2:]) / 8
    # Damping keeps a first, noisy look from emptying regions that it merely missed.
    masses = vector.exp(0.75 * vector.log(masses / masses.max()))
    masses = (1 - _FLOOR) * masses / masses.sum() + _FLOOR * np.diff(knots)
    moved = np.interp(np.arange(_BINS + 1) / _BINS, np.append(0.0, np.cumsum(masses)), knots)
    moved[-1] = 1.0
    return moved


def knots_through(uniforms: Array, masses: Array) -> Array:
    """Return knots that give each bin an equal part of the masses, which lie at (coordinates, points) uniforms."""
    knots = []
    for u in uniforms:
        order = np.argsort(u, kind="stable")
        shares = (np.cumsum(masses[order]) - masses[order] / 2) / masses.sum()
        shares = (1 - _FLOOR) * shares + _FLOOR * u[order]
        knots.append(np.interp(np.arange(_BINS + 1) / _BINS, [0.0, *shares, 1.0], [0.0, *u[order], 1.0]))
    # Points that a double cannot tell apart must not close a bin.
    spread: Array = (1 - 1e-12) * np.array(knots) + 1e-12 * np.arange(_BINS + 1) / _BINS
    spread[:, -1] = 1.0
    return spread


def fit_knots(sampler: Sampler, base: Design, pilots: Pilots) -> Array:
    """Adapts on the points of `base`. The pilots are thrown away, so the estimate has no bias."""
    sampler, coordinates = sampler.on(Stream.VEGAS), min(sampler.simulation.draws, MOST_COORDINATES)
    size, knots = sampler.affordable(2e6, 4096, 2**14), np.tile(np.arange(_BINS + 1) / _BINS, (coordinates, 1))
    seen = False
    for round_ in range(_ROUNDS):
        design, uniforms, values = Warped(base, knots), [], []
        for samples in split(range(round_ * size, (round_ + 1) * size), sampler.tile_size):
            points, _ = base.points(sampler.space, samples)
            uniforms.append(points.uniforms(0, coordinates))
            warped, jacobian = design.warp(points)
            tile = replace(sampler, design=base).tile(samples, points=warped)
            values.append(tile.observations[sampler.simulation.focus.row] * jacobian)
        sizes = np.abs(np.concatenate(values))
        if np.count_nonzero(sizes) >= _FEWEST_HITS:
            seen, before = True, knots
            knots = np.array(
                [_refine(*each, sizes / sizes.max()) for each in zip(knots, np.hstack(uniforms), strict=True)]
            )
            if np.array_equal(knots, before):
                break
    if not seen:
        pilots.warn(
            "The pilot for vegas saw almost only zeros, so nothing is adapted. If the true value is not 0, narrow the "
            'bounds or use method = "importance".'
        )
    return knots
