"""An exercise rule: on each date, a polynomial in a few features of the state estimates the value of waiting."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import scalar
from leapmc.kernels.intrinsics import fma, select
from leapmc.kernels.jit import kernel

_DEGREES = {1: 6, 2: 5, 3: 4, 4: 3}  # by the number of features
_BLOCK = 256  # lanes whose basis stays in the nearest cache


@cache
def monomials(features: int) -> Integers:
    """Each is an earlier monomial times one of the first degree. Row 0 is the constant."""
    powers = [p for n in range(_DEGREES[features] + 1) for p in combinations_with_replacement(range(features), n)]
    return np.array([(powers.index(p[:-1]), 1 + p[-1] if p else 0) for p in powers], np.int64)


@kernel
def _fill_basis(features: Array, start: int, size: int, scales: Array, terms: Integers, out: Array) -> None:
    """Features are at least 0. They are squeezed into (-1, 1), so the polynomial is bounded beyond its data."""
    ones = out[0]
    for i in range(size):
        ones[i] = 1.0
    for k in range(len(scales)):
        raw, x, scale = features[k, start:], out[1 + k], scales[k]
        for i in range(size):
            x[i] = (raw[i] - scale) / (raw[i] + scale)
    for k in range(1 + len(scales), len(terms)):
        earlier, x, term = out[terms[k, 0]], out[terms[k, 1]], out[k]
        for i in range(size):
            term[i] = earlier[i] * x[i]


@kernel
def _stop(features: Array, scales: Array, terms: Integers, coefficients: Array, floors: Array, out: Array) -> None:
    """`out` is the date of exercise and the payoff then. Working backwards leaves the earliest."""
    basis, waiting, last = np.empty((len(terms), _BLOCK)), np.empty(_BLOCK), len(features) - 1
    for start in range(0, features.shape[2], _BLOCK):
        size = min(_BLOCK, features.shape[2] - start)
        stop, paid, payoff = out[0, start:], out[1, start:], features[last, 0, start:]
        for i in range(size):
            stop[i], paid[i] = last, payoff[i]
        for date in range(last - 1, -1, -1):
            _fill_basis(features[date], start, size, scales[date], terms, basis)
            constant = coefficients[date, 0]
            for i in range(size):
                waiting[i] = constant
            for k in range(1, len(terms)):
                term, coefficient = basis[k], coefficients[date, k]
                for i in range(size):
                    waiting[i] = fma(coefficient, term[i], waiting[i])
            payoff, slope, level, least = features[date, 0, start:], floors[date, 0], floors[date, 1], floors[date, 2]
            for i in range(size):
                worth = fma(slope, payoff[i], level) + scalar.maximum(least, waiting[i])
                now = payoff[i] > scalar.maximum(0.0, worth)
                stop[i], paid[i] = select(now, date, stop[i]), select(now, payoff[i], paid[i])


def basis(features: Array, scales: Array) -> Array:
    terms = monomials(len(scales))
    out = np.empty((len(terms), features.shape[1]))
    _fill_basis(np.ascontiguousarray(features), 0, features.shape[1], scales, terms, out)
    return out


@dataclass(frozen=True)
class Rule:
    """Waiting is worth slope x payoff + level + max(least, the polynomial). The payoff is the first feature."""

    scales: Array  # (dates, features)
    coefficients: Array  # (dates, monomials)
    floors: Array  # (dates, 3): slope, level, least

    def stop(self, features: Array, first: int = 0) -> tuple[Integers, Array]:
        """When each path is exercised and what it pays, from (dates, features, samples) that begin at date `first`."""
        out, terms = np.empty((2, features.shape[2])), monomials(features.shape[1])
        tables = self.scales[first:], terms, self.coefficients[first:], self.floors[first:]
        _stop(np.ascontiguousarray(features), *tables, out)
        return out[0].astype(np.int64), out[1]
