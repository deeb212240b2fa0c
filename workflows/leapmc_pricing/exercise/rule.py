"""An exercise rule: on each date, a polynomial in a few features of the state estimates the value of waiting."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import scalar
from leapmc.kernels.intrinsics import fma, select
from leapmc.kernels.jit import inline, kernel

_DEGREES = {1: 6, 2: 5, 3: 4, 4: 3}  # by the number of features


@cache
def monomials(features: int) -> Integers:
    """Each is an earlier monomial times one of the first degree. Row 0 is the constant."""
    powers = [p for n in range(_DEGREES[features] + 1) for p in combinations_with_replacement(range(features), n)]
    return np.array([(powers.index(p[:-1]), 1 + p[-1] if p else 0) for p in powers], np.int64)


@inline
def _fill_basis(features: Array, scales: Array, terms: Integers, out: Array) -> None:
    """Features are at least 0. They are squeezed into (-1, 1), so the polynomial is bounded beyond its data."""
    ones = out[0]
    for i in range(ones.size):
        ones[i] = 1.0
    for k in range(len(scales)):
        raw, x, scale = features[k], out[1 + k], scales[k]
        for i in range(x.size):
            x[i] = (raw[i] - scale) / (raw[i] + scale)
    for k in range(1 + len(scales), len(terms)):
        earlier, x, term = out[terms[k, 0]], out[terms[k, 1]], out[k]
        for i in range(term.size):
            term[i] = earlier[i] * x[i]


@kernel
def _basis(features: Array, scales: Array, terms: Integers, out: Array) -> None:
    _fill_basis(features, scales, terms, out)


@kernel
def _stop(features: Array, scales: Array, terms: Integers, coefficients: Array, floors: Array, out: Array) -> None:
    """`out` is the date of exercise and the payoff then. Working backwards leaves the earliest."""
    size, last = features.shape[2], len(features) - 1
    basis, waiting, stop, paid = np.empty((len(terms), size)), np.empty(size), out[0], out[1]
    for i in range(size):
        stop[i], paid[i] = last, features[last, 0, i]
    for date in range(last - 1, -1, -1):
        _fill_basis(features[date], scales[date], terms, basis)
        for i in range(size):
            waiting[i] = coefficients[date, 0]
        for k in range(1, len(terms)):
            term, coefficient = basis[k], coefficients[date, k]
            for i in range(size):
                waiting[i] = fma(coefficient, term[i], waiting[i])
        payoff, slope, level, least = features[date, 0], floors[date, 0], floors[date, 1], floors[date, 2]
        for i in range(size):
            now = (payoff[i] > 0.0) & (payoff[i] > fma(slope, payoff[i], level) + scalar.maximum(least, waiting[i]))
            stop[i], paid[i] = select(now, date, stop[i]), select(now, payoff[i], paid[i])


def basis(features: Array, scales: Array) -> Array:
    terms = monomials(len(scales))
    out = np.empty((len(terms), features.shape[1]))
    _basis(np.ascontiguousarray(features), scales, terms, out)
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
