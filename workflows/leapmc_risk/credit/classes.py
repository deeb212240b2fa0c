"""Obligors gathered by their default probability given the state, and exponential tilting of those probabilities."""

import copy
from typing import Self

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import scalar, vector
from leapmc.kernels.intrinsics import fma, select
from leapmc.kernels.jit import kernel
from leapmc.kernels.linear import matmul
from leapmc.streams.draws import Draws
from leapmc_risk.credit.defaults import Defaults

_BANDS, _MOST_TILT, _BISECTIONS = 32, 60.0, 12


@kernel
def _band_sums(chances: Array, counts: Array, bands: Integers, first: Array, second: Array) -> None:
    for k in range(len(chances)):
        p, count, a, b = chances[k], counts[k], first[bands[k]], second[bands[k]]
        for i in range(p.size):
            a[i] += count * p[i]
            b[i] += count * p[i] * p[i]


@kernel
def _tilted_mean(first: Array, typical: Array, amounts: Array, theta: Array, out: Array) -> None:
    for k in range(amounts.size):
        expected, p, amount = first[k], typical[k], amounts[k]
        for i in range(out.size):
            damping = scalar.exp_in_range(-scalar.minimum(_MOST_TILT, theta[i] * amount))
            out[i] += amount * expected[i] / fma(damping, 1.0 - p[i], p[i])


@kernel
def _cumulant(chances: Array, counts: Array, bands: Integers, gains: Array, out: Array) -> None:
    for k in range(len(chances)):
        p, count, gain = chances[k], counts[k], gains[bands[k]]
        for i in range(out.size):
            out[i] += count * scalar.log_in_range(fma(p[i], gain[i], 1.0))


@kernel
def _choose(uniforms: Array, chances: Array, classes: Integers, bands: Integers, gains: Array, found: Integers) -> int:
    """Each uniform is divided by its tilted probability, so that for a default it is uniform again."""
    count = np.uint64(0)
    for k in range(len(uniforms)):
        u, p, gain = uniforms[k], chances[classes[k]], gains[bands[classes[k]]]
        for i in range(u.size):
            u[i] = select(p[i] > 0.0, u[i] * fma(p[i], gain[i], 1.0) / fma(p[i], gain[i], p[i]), 1.0)
        for i in range(u.size):
            found[0, count], found[1, count] = i, k
            count += np.uint64(u[i] < 1.0)
    return int(count)


class Classes:
    """A class shares its slopes and its band of loss. Tilting by theta multiplies its odds by exp(theta * amount)."""

    def __init__(self, slopes: Array, losses: Array) -> None:
        distinct, band = np.unique(losses, return_inverse=True)
        if len(distinct) > _BANDS:
            band = np.unique(np.ceil(np.sqrt(losses / distinct[-1]) * _BANDS), return_inverse=True)[1]
        self.amounts = np.bincount(band, losses) / np.bincount(band)
        rows, self.class_of, counts = np.unique(
            np.column_stack([band, slopes]), axis=0, return_inverse=True, return_counts=True
        )
        self.band_of, self.bands = band, rows[:, 0].astype(np.int64)
        self.slopes, self.counts = np.ascontiguousarray(rows[:, 1:]), counts.astype(float)

    def thinned(self, most: int) -> Self:
        """A smaller stand-in, for tuning. The classes that could lose most stand for themselves."""
        twin, stride = copy.copy(self), -(-len(self.counts) // most)
        stakes = self.counts * self.amounts[self.bands]
        large = stakes > stakes.sum() * 2 / most
        kept = large | (np.cumsum(~large) % stride == 0)
        twin.slopes, twin.bands = self.slopes[kept], self.bands[kept]
        twin.counts = (self.counts * np.where(large, 1, stride))[kept]
        return twin

    def chances(self, state: Array) -> Array:
        return vector.normal_cdf(matmul(self.slopes, state))

    def thetas(self, chances: Array, targets: Array) -> Array:
        """For each target and sample, roughly the tilt that makes it the mean loss; 0 if the mean is above it."""
        first, second = np.zeros((2, len(self.amounts), chances.shape[1]))
        _band_sums(chances, self.counts, self.bands, first, second)
        typical = np.minimum(second / np.maximum(first, 1e-300), 1.0)
        positive = self.amounts[self.amounts > 0] if self.amounts.any() else np.ones(1)
        least, most = vector.log([1e-3 / positive[-1], _MOST_TILT / max(positive[0], 1e-4 * positive[-1])])
        untilted, thetas = matmul(self.amounts, first), []
        for target in targets:
            logs, step = np.full(len(untilted), (least + most) / 2), (most - least) / 4
            for _ in range(_BISECTIONS):
                mean = np.zeros(len(logs))
                _tilted_mean(first, typical, self.amounts, vector.exp(logs), mean)
                logs, step = logs + np.where(mean < target, step, -step), step / 2
            thetas.append(np.where(untilted < target, vector.exp(logs), 0.0))
        return np.array(thetas)

    def tilts(self, theta: Array) -> Array:
        """The log of the factor on the odds, (bands, samples)."""
        return np.minimum(np.outer(self.amounts, theta), _MOST_TILT)

    def cumulant(self, chances: Array, tilts: Array) -> Array:
        out = np.zeros(chances.shape[1])
        _cumulant(chances, self.counts, self.bands, vector.expm1(tilts), out)
        return out

    def defaults(self, chances: Array, tilts: Array, draws: Draws, with_uniforms: bool) -> Defaults:
        uniforms = draws.spare().uniforms(len(self.class_of))
        found = np.empty((2, uniforms.size), np.int64)
        count = _choose(uniforms, chances, self.class_of, self.bands, vector.expm1(tilts), found)
        lanes, obligors = found[:, :count]
        return Defaults(lanes, obligors, uniforms[obligors, lanes] if with_uniforms else None)
