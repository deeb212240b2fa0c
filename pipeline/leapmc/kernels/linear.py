"""Linear algebra with a fixed order of operations, which BLAS and LAPACK do not promise."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from leapmc.arrays import Array
from leapmc.kernels import lanes
from leapmc.kernels.jit import kernel
from leapmc.kernels.lanes import LANES

_BAND = 4  # rows of the product that are held in registers at once


def _band_product(_: Any, matrix: Any, row: Any, first: Any, last: Any, panel: Any, out: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def address(argument: int, i: Any, j: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, args[argument])
            return cgutils.get_item_pointer(context, builder, signature.args[argument], array, [i, j])

        index = args[1].type
        rows = [builder.add(args[1], index(k)) for k in range(_BAND)]
        totals = [cgutils.alloca_once_value(builder, lanes.VECTOR(None)) for _ in rows]
        with cgutils.for_range(builder, args[3], start=args[2]) as loop:
            x = lanes.load(builder, address(4, loop.index, index(0)))
            for each, total in zip(rows, totals, strict=True):
                a = lanes.broadcast(builder, builder.load(address(0, each, loop.index)))
                builder.store(lanes.fused(builder, a, x, builder.load(total)), total)
        for each, total in zip(rows, totals, strict=True):
            lanes.store(builder, builder.load(total), address(5, each, args[6]))

    return types.void(matrix, types.int64, types.int64, types.int64, panel, out, types.int64), generate


def _copy_lanes(_: Any, source: Any, row: Any, column: Any, panel: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def address(argument: int, j: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, args[argument])
            return cgutils.get_item_pointer(context, builder, signature.args[argument], array, [args[1], j])

        lanes.store(builder, lanes.load(builder, address(0, args[2])), address(3, args[2].type(0)))

    return types.void(source, types.int64, types.int64, panel), generate


_multiply_band: Any = intrinsic(_band_product)
_pack: Any = intrinsic(_copy_lanes)


@kernel
def _multiply(matrix: Array, x: Array, out: Array) -> None:
    bands, inner = len(matrix) // _BAND, matrix.shape[1]
    # Leading and trailing zeros are skipped, so a triangular factor costs half.
    spans = np.empty((bands, 2), np.int64)
    for band in range(bands):
        first, last = inner, 0
        for row in range(band * _BAND, (band + 1) * _BAND):
            for k in range(inner):
                if matrix[row, k] != 0.0:
                    first, last = min(first, k), max(last, k + 1)
        spans[band, 0], spans[band, 1] = first, last
    # Rows of a tile lie a power of two apart, and would evict one another if they were read in place.
    panel = np.empty((inner, LANES))
    for column in range(0, x.shape[1], LANES):
        for k in range(inner):
            _pack(x, k, column, panel)
        for band in range(bands):
            _multiply_band(matrix, band * _BAND, spans[band, 0], spans[band, 1], panel, out, column)


def _padded(x: Array, rows: int, columns: int) -> Array:
    """With zeros added up to multiples of `rows` and `columns`."""
    shape = (x.shape[0] + -x.shape[0] % rows, x.shape[1] + -x.shape[1] % columns)
    if shape == x.shape:
        return np.ascontiguousarray(x, dtype=np.float64)
    padded = np.zeros(shape)
    padded[: x.shape[0], : x.shape[1]] = x
    return padded


def matmul(matrix: Array, x: Array) -> Array:
    """`matrix @ x` for a finite tile x of shape (k, samples), and a matrix of shape (m, k) or (k,)."""
    rows = np.atleast_2d(matrix)
    if rows.shape[1] != len(x):
        raise ValueError(f"cannot multiply shapes {matrix.shape} and {x.shape}")
    left, right = _padded(rows, _BAND, 1), _padded(x, 1, LANES)
    out = np.empty((len(left), right.shape[1]))
    _multiply(left, right, out)
    out = np.ascontiguousarray(out[: len(rows), : x.shape[1]])
    return out if matrix.ndim == 2 else out[0]


@kernel
def _jacobi(a: Array) -> None:
    """Rotate pairs of rows until all are orthogonal (Hestenes' one-sided method)."""
    for _ in range(60):
        rotated = False
        for p in range(len(a)):
            for q in range(p + 1, len(a)):
                pp = qq = pq = 0.0
                for k in range(a.shape[1]):
                    pp, qq, pq = pp + a[p, k] * a[p, k], qq + a[q, k] * a[q, k], pq + a[p, k] * a[q, k]
                if abs(pq) > 1e-15 * math.sqrt(pp * qq):
                    rotated, ratio = True, (qq - pp) / (2 * pq)
                    tangent = math.copysign(1.0, ratio) / (abs(ratio) + math.sqrt(1 + ratio * ratio))
                    cosine = 1 / math.sqrt(1 + tangent * tangent)
                    for k in range(a.shape[1]):
                        a[p, k], a[q, k] = (
                            cosine * (a[p, k] - tangent * a[q, k]),
                            cosine * (a[q, k] + tangent * a[p, k]),
                        )
        if not rotated:
            return


def principal_factor(factor: Array) -> Array:
    """The factor of the same covariance whose columns are its principal components, largest first."""
    components = np.array(factor.T, dtype=np.float64, order="C")
    _jacobi(components)
    return np.ascontiguousarray(components[np.argsort(-(components * components).sum(axis=1), kind="stable")].T)
