"""The loops that turn increments into paths."""

import math

import numpy as np
from numpy.typing import ArrayLike

from leapmc.arrays import Array
from leapmc.kernels import scalar
from leapmc.kernels.intrinsics import fma, to_bits
from leapmc.kernels.jit import kernel
from leapmc.kernels.linear import matmul

_MAGNITUDE = 2**63 - 1


def recursion(start: ArrayLike, shift: ArrayLike, scale: ArrayLike, decay: ArrayLike = 1.0) -> Array:
    """The table for `walk`: x[j + 1] = decay x[j] + shift + scale z[j]. The arguments broadcast to (steps, k)."""
    return np.stack(np.broadcast_arrays(start, shift, scale, decay), axis=-1).astype(np.float64, order="C")


@kernel
def _walk(table: Array, z: Array, out: Array) -> None:
    """`out` has a row for each time, or two rows that take turns."""
    for k in range(z.shape[1]):
        x, start = out[0, k], table[0, k, 0]
        for i in range(x.size):
            x[i] = start
    for j in range(z.shape[0]):
        for k in range(z.shape[1]):
            shift, scale, decay = table[j, k, 1], table[j, k, 2], table[j, k, 3]
            x, noise, after = out[j % len(out), k], z[j, k], out[(j + 1) % len(out), k]
            for i in range(x.size):
                after[i] = fma(decay, x[i], fma(scale, noise[i], shift))


def walk(table: Array, z: Array) -> Array:
    """Paths (steps + 1, k, samples) from noise (steps, k, samples)."""
    out = np.empty((len(z) + 1, *z.shape[1:]))
    _walk(table, np.ascontiguousarray(z), out)
    return out


def walk_end(table: Array, z: Array) -> Array:
    """The last row of `walk`, as (1, k, samples)."""
    out = np.empty((2, *z.shape[1:]))
    _walk(table, np.ascontiguousarray(z), out)
    return out[len(z) % 2][None]


def running_sum(start: float, increments: Array) -> Array:
    """Paths (steps + 1, samples) from their increments."""
    table = np.empty((len(increments), 1, 4))
    table[:] = start, 0.0, 1.0, 1.0
    return walk(table, increments[:, None])[:, 0]


@kernel
def _mixed_walk(table: Array, z: Array, clock: Array, out: Array) -> None:
    x = out[0]
    for i in range(x.size):
        x[i] = 0.0
    for j in range(len(z)):
        shift, variance, slope, spread = table[j, 0], table[j, 1], table[j, 2], table[j, 3]
        x, noise, ticks, after = out[j], z[j], clock[j], out[j + 1]
        for i in range(x.size):
            after[i] = x[i] + fma(math.sqrt(fma(spread, ticks[i], variance)), noise[i], fma(slope, ticks[i], shift))


def mixed_walk(table: Array, z: Array, clock: Array) -> Array:
    """From 0, by normal steps given a random clock.

    A row (a, b, c, d) of the table gives a step the mean a + c clock and the variance b + d clock.
    """
    out = np.empty((len(z) + 1, z.shape[1]))
    _mixed_walk(table, np.ascontiguousarray(z), np.ascontiguousarray(clock), out)
    return out


@kernel
def _exponentiate(starts: Array, logs: Array) -> None:
    saved = np.empty(logs.shape[2])
    for j in range(logs.shape[0]):
        for k in range(logs.shape[1]):
            x, start, room = logs[j, k], starts[k], 0
            for i in range(x.size):
                saved[i] = x[i]
                room |= to_bits(scalar.EXP_RANGE) - (to_bits(x[i]) & _MAGNITUDE)  # negative if out of range
                x[i] = start * scalar.exp_in_range(x[i])
            for i in range(x.size if room < 0 else 0):
                x[i] = start * scalar.exp(saved[i])


def exponentiate(start: ArrayLike, logs: Array) -> Array:
    """start exp(logs), in the memory of `logs`, which is (times, samples) or (times, k, samples)."""
    logs = np.ascontiguousarray(logs)
    rows = logs if logs.ndim == 3 else logs.reshape(len(logs), 1, -1)
    _exponentiate(np.full(rows.shape[1], start, dtype=np.float64), rows)
    return logs


def correlate(factor: Array, z: Array) -> Array:
    """Mix the components of (steps, k, samples) normals by one factor (m, k), or by one for each step."""
    if factor.ndim == 3:
        return np.stack([matmul(each, step) for each, step in zip(factor, z, strict=True)])
    mixed = matmul(factor, z.swapaxes(0, 1).reshape(z.shape[1], -1))
    return np.ascontiguousarray(mixed.reshape(len(factor), len(z), -1).swapaxes(0, 1))
