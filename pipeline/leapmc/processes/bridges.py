"""What a Brownian path does between the times of its grid, where it is a Brownian bridge.

`paths` is (times, samples); for a geometric process pass logarithms, of the levels too. `variances` is the variance
of each step: (steps,), or (steps, samples) if it differs by path. The drift plays no part.
"""

import math

import numpy as np

from leapmc.arrays import Array
from leapmc.kernels import scalar
from leapmc.kernels.intrinsics import fma, select
from leapmc.kernels.jit import inline, kernel

_NEGLIGIBLE = 40.0  # exp(-40) is lost beside 1
_NARROW = 0.09  # a bridge stays in a corridor whose squared width is under this share of its variance with chance 1e-22


def _rows(variances: Array, paths: Array) -> Array:
    """A row of variances for each step; the kernels take step j from row j modulo their number."""
    rows = np.reshape(variances, (len(paths) - 1, -1))
    if rows.shape[1] == 1 and (rows == rows[0]).all():
        rows = rows[:1]
    return np.array(np.broadcast_to(rows, (len(rows), paths.shape[1])), dtype=np.float64, order="C")


@inline
def _peak(left: float, right: float, variance: float, u: float) -> float:
    """The level that a bridge exceeds with chance u."""
    gap = right - left
    height = 0.5 * (left + right + math.sqrt(fma(gap, gap, -2.0 * variance * scalar.log_in_range(u))))
    return scalar.maximum(scalar.maximum(left, right), height)


@kernel
def _peaks(paths: Array, variances: Array, sign: float, u: Array) -> None:
    for j in range(len(u)):
        left, right, variance, out = paths[j], paths[j + 1], variances[j % len(variances)], u[j]
        for i in range(out.size):
            out[i] = sign * _peak(sign * left[i], sign * right[i], variance[i], out[i])


def step_maxima(paths: Array, variances: Array, uniforms: Array) -> Array:
    """The maximum within each step, (steps, samples), in the memory of as many uniforms."""
    uniforms = np.ascontiguousarray(uniforms)
    _peaks(np.ascontiguousarray(paths), _rows(variances, paths), 1.0, uniforms)
    return uniforms


def step_minima(paths: Array, variances: Array, uniforms: Array) -> Array:
    """Like `step_maxima`. Each has the right law with the path, but the two together do not."""
    uniforms = np.ascontiguousarray(uniforms)
    _peaks(np.ascontiguousarray(paths), _rows(variances, paths), -1.0, uniforms)
    return uniforms


@kernel
def _stay_below(paths: Array, variances: Array, sign: float, level: float, out: Array) -> None:
    for j in range(len(out)):
        left, right, variance, chance = paths[j], paths[j + 1], variances[j % len(variances)], out[j]
        for i in range(chance.size):
            a, b = sign * (level - left[i]), sign * (level - right[i])
            chance[i] = select((a > 0.0) & (b > 0.0), -scalar.expm1(-2.0 * a * b / variance[i]), 0.0)


@kernel
def _cross(paths: Array, variances: Array, sign: float, level: float, out: Array) -> None:
    for j in range(len(paths) - 1):
        left, right, variance = paths[j], paths[j + 1], variances[j % len(variances)]
        for i in range(out.size):
            a, b = sign * (level - left[i]), sign * (level - right[i])
            chance = select((a > 0.0) & (b > 0.0), scalar.exp(-2.0 * a * b / variance[i]), 1.0)
            out[i] = fma(1.0 - out[i], chance, out[i])


def crossing(paths: Array, variances: Array, level: float, upper: bool) -> Array:
    """The chance that a whole path reaches an upper or a lower level, with all its digits however small: (samples,)."""
    out = np.zeros(paths.shape[1])
    _cross(np.ascontiguousarray(paths), _rows(variances, paths), 1.0 if upper else -1.0, float(level), out)
    return out


@inline
def _stay_between(left: float, right: float, variance: float, width: float) -> float:
    """By the method of images, for a corridor from 0 to `width`."""
    if not (0.0 < left < width and 0.0 < right < width) or width * width < _NARROW * variance:
        return 0.0
    total, scale, shift = 1.0, -2.0 / variance, 0.0
    while True:
        below = scale * (left + shift) * (right + shift)
        shift += width
        above = scale * (shift - left) * (shift - right)
        if not max(below, above) > -_NEGLIGIBLE:
            return min(max(total, 0.0), 1.0)
        total += scalar.exp(scale * shift * (shift + right - left)) - scalar.exp(below)
        total += scalar.exp(scale * shift * (shift - right + left)) - scalar.exp(above)


@kernel
def _stay_inside(paths: Array, variances: Array, lower: float, upper: float, out: Array) -> None:
    for j in range(len(out)):
        left, right, variance, chance = paths[j], paths[j + 1], variances[j % len(variances)], out[j]
        for i in range(chance.size):
            chance[i] = _stay_between(left[i] - lower, right[i] - lower, variance[i], upper - lower)


def step_survival(paths: Array, variances: Array, lower: float = -math.inf, upper: float = math.inf) -> Array:
    """The chance that each step, given its ends, stays strictly between the levels: (steps, samples)."""
    out = np.empty((len(paths) - 1, paths.shape[1]))
    paths, variances = np.ascontiguousarray(paths), _rows(variances, paths)
    if lower == -math.inf:
        _stay_below(paths, variances, 1.0, float(upper), out)
    elif upper == math.inf:
        _stay_below(paths, variances, -1.0, float(lower), out)
    else:
        _stay_inside(paths, variances, float(lower), float(upper), out)
    return out
