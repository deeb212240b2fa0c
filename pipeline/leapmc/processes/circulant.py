"""Stationary normal sequences by circulant embedding (Davies and Harte), in time n log n.

The Hartley transform diagonalises a symmetric circulant matrix in real arithmetic. It is written out here because
the samples are then the vector lanes, and the bits do not depend on a library's choice of instructions.
"""

import math
from collections.abc import Callable

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import vector
from leapmc.kernels.intrinsics import fma
from leapmc.kernels.jit import kernel
from leapmc.streams.draws import Draws

_ROUNDING = 1e-11  # negative eigenvalues whose sum is this share of the trace are taken as 0


@kernel
def _hartley(scales: Array, places: Integers, z: Array, sines: Array, x: Array) -> None:
    """Row k of z, scaled, goes to x[places[k]] (its frequency, bit-reversed); x is then transformed in place."""
    size = len(x)
    for k in range(size):
        scale, noise, row = scales[k], z[k], x[places[k]]
        for i in range(row.size):
            row[i] = scale * noise[i]
    half = 1
    while half < size:
        stride = size // (2 * half)
        for first in range(0, size, 2 * half):
            for k in range(half // 2 + 1):
                even, odd = x[first + k], x[first + half + k]
                if k == 0 or 2 * k == half:
                    for i in range(even.size):
                        even[i], odd[i] = even[i] + odd[i], even[i] - odd[i]
                    continue
                sin, cos = sines[k * stride], sines[size // 4 - k * stride]
                even_mirror, odd_mirror = x[first + half - k], x[first + 2 * half - k]
                for i in range(even.size):
                    a, b = fma(cos, odd[i], sin * odd_mirror[i]), fma(sin, odd[i], -cos * odd_mirror[i])
                    c, d = even[i], even_mirror[i]
                    even[i], odd[i], even_mirror[i], odd_mirror[i] = c + a, c - a, d + b, d - b
        half *= 2


class Circulant:
    """`length` terms with the given autocovariance by lag, embedded in a circle `padding` times the least size."""

    def __init__(self, autocovariance: Callable[[Array], Array], length: int, padding: int = 1) -> None:
        bits = (max(length - 1, 2) * padding - 1).bit_length() + 1
        self.length, self.draws = length, 1 << bits
        k = np.arange(self.draws)
        reversed_bits = sum(((k >> bit) & 1) << (bits - 1 - bit) for bit in range(bits)) + 0 * k
        self._sines = vector.sin(2 * math.pi / self.draws * k[: self.draws // 4 + 1])
        eigenvalues = np.empty((self.draws, 1))
        row = autocovariance(np.minimum(k, self.draws - k).astype(np.float64))
        _hartley(np.array(row), reversed_bits, np.ones((self.draws, 1)), self._sines, eigenvalues)
        self.valid = bool(-np.minimum(eigenvalues, 0).sum() <= _ROUNDING * eigenvalues.sum())
        # The slowest waves take the first draws.
        order = np.argsort(np.minimum(k, self.draws - k), kind="stable")
        self._scales, self._places = np.sqrt(np.maximum(eigenvalues[order, 0], 0) / self.draws), reversed_bits[order]

    @property
    def cost(self) -> float:
        return self.draws * (5.0 + 0.3 * self.draws.bit_length())

    def sample(self, draws: Draws) -> Array:
        out = np.empty((self.draws, draws.size))
        _hartley(self._scales, self._places, np.ascontiguousarray(draws.normals(self.draws)), self._sines, out)
        return out[: self.length]
