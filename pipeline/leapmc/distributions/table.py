"""A table of a monotone function: adaptive polynomial pieces, a compiled lookup, and the function itself elsewhere."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from leapmc.arrays import Array
from leapmc.kernels.linear import matmul
from leapmc.kernels.pieces import DEGREE, look_up

Function = Callable[[Array], Array]

TOLERANCE = 1e-11
# Even places are the nodes of a piece, close to Chebyshev's but exact in binary. Odd ones test the fit, and are
# irregular so that a staircase cannot pass for a line.
_PLACES = np.array([0, 0.83, 2, 4.91, 8, 12.07, 16, 19.97, 24, 27.13, 30, 31.19, 32])[:, None] / 32
_FIRST_DEPTH, _LAST_DEPTH = 3, 44  # an octave of 1 + |x| holds 2^depth pieces
_MOST_PIECES, _MOST_CELLS, _MOST_STRIKES = 2**13, 2**13, 5


def _lagrange() -> Array:
    """From values at the nodes to coefficients."""
    nodes, columns = _PLACES[::2, 0], []
    for node in nodes:
        column, scale = np.ones(1), 1.0
        for other in nodes[nodes != node]:
            column, scale = np.append(0, column) - other * np.append(column, 0), scale * (node - other)
        columns.append(column / scale)
    return np.array(columns).T


_LAGRANGE = _lagrange()


def _fit(values: Array, width: Array) -> tuple[Array, Array]:
    """Coefficients in the distance from the inner edge, and the worst error at the places."""
    coefficients = matmul(_LAGRANGE, values[::2] - values[0])
    coefficients[0] = values[0]
    for power in range(1, DEGREE + 1):
        coefficients[power:] /= width
    distance, fitted = _PLACES * width, coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        fitted = fitted * distance + coefficient
    return coefficients, np.abs(fitted - values).max(axis=0)


def _pieces(function: Function, reach: float, slack: Function | None) -> Array:
    """Columns of coefficients (NaN where no polynomial fits), inner edge, side, width and depth."""
    octaves, steps = np.divmod(np.arange(math.frexp(1 + reach)[1] << _FIRST_DEPTH), 1 << _FIRST_DEPTH)
    width = np.ldexp(1.0, octaves - _FIRST_DEPTH)
    inner = np.ldexp(1.0, octaves) + steps * width - 1
    inner, width = np.repeat(inner[inner < reach], 2), np.repeat(width[inner < reach], 2)
    side, before, strikes = np.resize([1.0, -1.0], inner.size), np.full(inner.size, np.inf), np.zeros(inner.size)
    spread, budget, finished = abs(np.diff(function(np.array([-1.0, 1.0])))[0]), _MOST_PIECES, []
    for depth in range(_FIRST_DEPTH, _LAST_DEPTH + 1):
        values = function((side * (inner + _PLACES * width)).ravel()).reshape(len(_PLACES), -1)
        coefficients, error = _fit(values, width)
        slope = np.abs(np.diff(values[::2], axis=0) / np.diff(_PLACES[::2], axis=0)).min(axis=0) / width
        least, most = np.abs(values).min(axis=0), np.abs(values).max(axis=0)
        # Half the tolerance, since the worst error may lie between the places.
        allowed = 0.5 * TOLERANCE * (1 + inner) + (slack(inner + width) if slack else 0)
        good = error <= allowed * slope + 2e-15 * least + 1e-300
        stalled = error > before / 8
        good |= stalled & (error <= 1e-13 * spread) & (error <= 1e-4 * least)  # the function's own rounding
        good &= np.isfinite(error)
        # A kink or a jump spoils one half of a piece. Noise spoils both, and splitting will not cure it.
        strikes += stalled & ~good.reshape(-1, 2).any(axis=1).repeat(2) & (most <= 4 * least)
        split = ~good & (strikes < _MOST_STRIKES) & (np.abs(values) < 1e280).any(axis=0) & (depth < _LAST_DEPTH)
        split &= np.cumsum(split) <= budget
        budget -= int(split.sum())
        coefficients[:, ~good] = np.nan
        finished.append(np.vstack([coefficients, inner, side, width, np.full(inner.size, depth)])[:, ~split])
        if not split.any():
            break
        inner, width, side, before, strikes = (a[split].repeat(2) for a in (inner, width / 2, side, error, strikes))
        inner[1::2] += width[1::2]
    return np.hstack(finished)


class MonotoneTable:
    """Stands in for `function`, which maps flat arrays to flat arrays and must be picklable.

    For |x| <= reach, the result is the function at a point within TOLERANCE (1 + |x|) of x, up to the function's own
    rounding. Pieces widen with |x|, so a reach of 1e16 is cheap. Beyond it, and wherever a piece failed its test,
    the function itself is called. `slack(|x|)` adds to the tolerance, for a function that is known to be noisy.
    """

    def __init__(self, function: Function, reach: float, slack: Function | None = None) -> None:
        self.function, reach = function, min(reach, 1e40)  # further out, the coefficients underflow
        with np.errstate(all="ignore"):
            pieces = _pieces(function, reach, slack)
            inner, side, width, depth = pieces[DEGREE + 1 :]
            lefts, end = np.where(side > 0, inner, -inner - width), (inner + width).max()
            ends = function(np.array([-end, end]))
        ends = np.array([-np.inf, np.inf]) if np.isnan(ends).any() else ends
        self._least, self._most = float(ends.min()), float(ends.max())
        order, nothing = np.argsort(lefts), np.full((1, DEGREE + 2), np.nan)
        self._rows = np.ascontiguousarray(np.vstack([nothing, pieces[: DEGREE + 2, order].T, nothing]))
        self._lefts = np.concatenate([[-np.inf], lefts[order], [end]])
        # The guide is indexed by the exponent and first bits of 1 + |x|, and then by the sign.
        octaves = math.frexp(1 + end)[1]
        bits = min(int(depth.max()), max((_MOST_CELLS // (2 * octaves)).bit_length() - 1, _FIRST_DEPTH + 2))
        octave, step = np.divmod(np.arange(octaves << bits), 1 << bits)
        middles = np.ldexp(1 + (step + 0.5) / (1 << bits), octave) - 1
        rows = np.searchsorted(self._lefts, np.column_stack([middles, -middles]).ravel(), side="right") - 1
        direct = (np.pad(depth[order], 1)[rows] <= bits) & ~np.isnan(self._rows[rows, 0])
        self._guide, self._shift = np.append(direct * rows * (DEGREE + 2), 0).astype(np.uint32), 52 - bits

    def __call__(self, x: ArrayLike) -> Array:
        x = np.asarray(x, dtype=np.float64, order="C")
        flat, out = x.reshape(-1), np.empty(x.size)
        if look_up(flat, self._guide, self._shift, self._rows.ravel(), self._lefts, self._least, self._most, out):
            missing = np.flatnonzero(np.isnan(out) & ~np.isnan(flat))
            with np.errstate(all="ignore"):
                out[missing] = self.function(flat[missing])
        return out.reshape(x.shape)
