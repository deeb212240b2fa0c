"""Matrix products with a fixed order of summation, which BLAS does not promise."""

import numpy as np

from leapmc.arrays import Array
from leapmc.kernels.intrinsics import fma
from leapmc.kernels.jit import kernel

_LANES = 512


@kernel
def _multiply(matrix: Array, x: Array, out: Array) -> None:
    for start in range(0, x.shape[1], _LANES):
        stop = min(start + _LANES, x.shape[1])
        for row in range(matrix.shape[0]):
            a, y = matrix[row], out[row, start:stop]
            # Leading and trailing zeros are skipped, so a triangular factor costs half.
            first, last = 0, a.size
            while last > 0 and a[last - 1] == 0.0:
                last -= 1
            while first < last and a[first] == 0.0:
                first += 1
            for i in range(y.size):
                y[i] = 0.0
            while first + 4 <= last:
                a0, a1, a2, a3 = a[first], a[first + 1], a[first + 2], a[first + 3]
                x0, x1 = x[first, start:stop], x[first + 1, start:stop]
                x2, x3 = x[first + 2, start:stop], x[first + 3, start:stop]
                for i in range(y.size):
                    y[i] = fma(a3, x3[i], fma(a2, x2[i], fma(a1, x1[i], fma(a0, x0[i], y[i]))))
                first += 4
            for k in range(first, last):
                a0, x0 = a[k], x[k, start:stop]
                for i in range(y.size):
                    y[i] = fma(a0, x0[i], y[i])


def matmul(matrix: Array, x: Array) -> Array:
    """`matrix @ x` for a tile x of shape (k, samples), and a matrix of shape (m, k) or (k,)."""
    rows = np.ascontiguousarray(np.atleast_2d(matrix), dtype=np.float64)
    if rows.shape[1] != len(x):
        raise ValueError(f"cannot multiply shapes {matrix.shape} and {x.shape}")
    out = np.empty((len(rows), x.shape[1]))
    _multiply(rows, np.ascontiguousarray(x, dtype=np.float64), out)
    return out if matrix.ndim == 2 else out[0]
