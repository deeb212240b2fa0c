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

_BANDS, _MOST_TILT, _BISECTIONS = 32, 60.0, 9


@kernel
def _tilted_mean(chances: Array, stakes: Array, bands: Integers, gains: Array, out: Array) -> None:
    for k in range(len(chances)):
        p, stake, gain = chances[k], stakes[k], gains[bands[k]]
        for i in range(out.size):
            out[i] += stake * fma(p[i], gain[i], p[i]) / fma(p[i], gain[i], 1.0)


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
            logs = vector.log(np.maximum(losses / distinct[len(distinct) // 2], 1 / 8) * 8)
            band = np.unique(np.ceil(logs * (_BANDS / logs.max())), return_inverse=True)[1]
        self.amounts = np.bincount(band, losses) / np.bincount(band)
        rows, self.class_of, counts = np.unique(
            np.column_stack([band, slopes]), axis=0, return_inverse=True, return_counts=True
        )
        self.band_of, self.bands = band, rows[:, 0].astype(np.int64)
        self.slopes, self.counts = np.ascontiguousarray(rows[:, 1:]), counts.astype(float)

    @property
    def least(self) -> float:
        return float(self.amounts[self.amounts > 0].min(initial=self.amounts[-1]))

    @property
    def stakes(self) -> Array:
        """What each class loses if all of it defaults."""
        return self.counts * self.amounts[self.bands]

    def thinned(self, most: int) -> Self:
        """A smaller stand-in, for tuning. The classes that could lose most stand for themselves."""
        twin, stride = copy.copy(self), -(-len(self.counts) // most)
        large = self.stakes > self.stakes.sum() * 2 / most
        kept = large | (np.cumsum(~large) % stride == 0)
        twin.slopes, twin.bands = self.slopes[kept], self.bands[kept]
        twin.counts = (self.counts * np.where(large, 1, stride))[kept]
        return twin

    def aimed(self, target: float) -> Self:
        """No loss counts for much more than the target, or the tilt would serve the largest obligors alone."""
        twin = copy.copy(self)
        twin.amounts = np.minimum(self.amounts, 1.25 * target)
        return twin

    def chances(self, state: Array) -> Array:
        return vector.normal_cdf(matmul(self.slopes, state))

    def theta(self, chances: Array, target: float) -> Array:
        """For each sample, roughly the tilt that makes this the mean loss; 0 if the mean is above it already."""
        largest, stakes = self.amounts[-1], self.stakes
        least, most = vector.log([3e-3 / largest, _MOST_TILT / max(self.least, 1e-3 * largest)])
        logs, step = np.full(chances.shape[1], (least + most) / 2), (most - least) / 4
        for _ in range(_BISECTIONS):
            mean = np.zeros(len(logs))
            _tilted_mean(chances, stakes, self.bands, vector.expm1(self.tilts(vector.exp(logs))), mean)
            logs, step = logs + np.where(mean < target, step, -step), step / 2
        return np.where(matmul(stakes, chances) < target, vector.exp(logs), 0.0)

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
