"""The generalised inverse of a distribution function, by Newton's method inside a shrinking bracket."""

from collections.abc import Callable

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import vector

_MAGNITUDE = 2**63 - 1
_NEWTON_ROUNDS = 40


def _rank(x: Array) -> Integers:
    """Doubles in order, as integers. Halving their gap closes any bracket in 64 steps."""
    bits = x.view(np.int64)
    return np.where(bits < 0, -(bits & _MAGNITUDE), bits)


def _middle(low: Array, high: Array) -> Array:
    a, b = _rank(low), _rank(high)
    rank = (a >> 1) + (b >> 1) + (a & b & 1)
    return np.copysign(np.abs(rank).view(np.float64), rank)


def solve(
    tail: Callable[[Array], Array],
    log_density: Callable[[Array], Array] | None,
    target: Array,
    sign: int,
    bracket: tuple[Array | float, Array | float, Array | float],
    noise: float = 0.0,
) -> Array:
    """The least x with tail(x) >= target if `sign` is 1 (a CDF), or with tail(x) <= target if it is -1.

    `bracket` is (low, high, guess); the guess may be NaN. Jumps and flats are allowed. Without a density it bisects.
    """
    low, high, x = (np.array(np.broadcast_to(part, target.shape), dtype=np.float64) for part in bracket)
    out = np.where(np.isnan(target), np.nan, np.where((target <= 0) == (sign > 0), low, high))
    low = np.nextafter(low, -np.inf)  # the answer is in (low, high]
    lanes = np.flatnonzero((target > 0) & (target < 1))
    low, high, x, target, before = low[lanes], high[lanes], x[lanes], target[lanes], np.full(lanes.size, np.inf)
    x = np.clip(x, np.nextafter(np.nextafter(low, np.inf), np.inf), np.nextafter(high, -np.inf))
    for attempt in range(_NEWTON_ROUNDS + 66):
        if not lanes.size:
            break
        x = np.where((x > low) & (x < high), x, _middle(low, high))
        value = tail(x)
        # A formula may overflow far out, where the side alone decides.
        reached = np.where(np.isnan(value), x > 0, sign * value >= sign * target)
        low, high = np.where(reached, low, x), np.where(reached, x, high)
        done, answer, guess = _rank(low) + 1 >= _rank(high), high, np.full(x.size, np.nan)
        if log_density and attempt < _NEWTON_ROUNDS:
            residual = vector.log(value / target)
            step = sign * residual * vector.exp(vector.log(value) - log_density(x))
            close = (np.abs(residual) <= 1e-11 + np.minimum(noise / target, 1e-3)) | (
                (np.abs(step) <= 2e-16 * np.abs(x)) & (np.abs(residual) < 1e-3)
            )
            close &= (x - step >= low) & (x - step <= high)
            done, answer = done | close, np.where(close, x - step, high)
            guess, before = np.where(np.abs(residual) < 0.5 * before, x - step, np.nan), np.abs(residual)
        out[lanes[done]] = answer[done]
        lanes = lanes[~done]
        low, high, x, target, before = (a[~done] for a in (low, high, guess, target, before))
    return out + 0.0
