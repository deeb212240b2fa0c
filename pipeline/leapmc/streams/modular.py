"""Exact matrix arithmetic modulo m: compiled, in doubles, up to 2^50, and in Python's integers beyond."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from leapmc.arrays import Array, Integers
from leapmc.kernels.intrinsics import fma, select
from leapmc.kernels.jit import kernel

Residues = NDArray[Any]
LARGEST_COMPILED = 2**50


@kernel
def _multiply(a: Array, b: Array, modulus: float, out: Array) -> None:
    inverse = 1.0 / modulus
    for row in range(a.shape[0]):
        y = out[row]
        for k in range(a.shape[1]):
            factor, x = a[row, k], b[k]
            for i in range(y.size):
                # The FMA recovers what the product lost to rounding. The remainder is within the modulus of 0.
                high = factor * x[i]
                rest = fma(np.rint(high * inverse), -modulus, high) + fma(factor, x[i], -high)
                total = y[i] + rest + select(rest < 0.0, modulus, 0.0)
                y[i] = total - select(total >= modulus, modulus, 0.0)


def residues(rows: Any, modulus: int) -> Residues:
    exact = np.array(rows, dtype=object) % modulus
    return exact.astype(np.float64) if modulus <= LARGEST_COMPILED else exact


def multiply(a: Residues, b: Residues, modulus: int) -> Residues:
    if modulus > LARGEST_COMPILED:
        return a.dot(b) % modulus
    out = np.zeros((len(a), b.shape[1]))
    _multiply(np.ascontiguousarray(a), np.ascontiguousarray(b), float(modulus), out)
    return out


class Powers:
    """The powers of a square matrix, by repeated squaring."""

    def __init__(self, matrix: Residues, modulus: int) -> None:
        self.modulus, self._squares, self._lock = modulus, [matrix], threading.Lock()
        self.identity = residues(np.eye(len(matrix), dtype=int), modulus)

    def _square(self, times: int) -> Residues:
        with self._lock:
            while len(self._squares) <= times:
                self._squares.append(multiply(self._squares[-1], self._squares[-1], self.modulus))
        return self._squares[times]

    def apply(self, exponent: int, columns: Residues) -> Residues:
        while exponent:
            bit = exponent.bit_length() - 1
            columns = multiply(self._square(bit), columns, self.modulus)
            exponent -= 1 << bit
        return columns

    def orbit(self, column: Residues, count: int) -> Residues:
        """Powers 0 to count - 1 applied to one column."""
        while (done := column.shape[1]) < count:
            column = np.hstack([column, self.apply(done, column[:, : count - done])])
        return column[:, :count]

    def each(self, exponents: Integers, column: Residues) -> Residues:
        """These powers applied to one column."""
        columns = np.repeat(column, len(exponents), axis=1)
        for bit in range(int(exponents.max(initial=0)).bit_length()):
            columns = np.where(exponents >> bit & 1, self.apply(1 << bit, columns), columns)
        return columns
