"""What a trade sees of one underlying: the figures known today, and a tile of simulated paths."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import scalar, vector
from leapmc.kernels.intrinsics import fma, to_bits
from leapmc.kernels.jit import kernel
from leapmc.processes import bridges


@lru_cache(maxsize=4096)
def log(x: float) -> float:
    """With the same bits on any processor; minus infinity from 0 down."""
    return float(vector.log(max(x, 0.0)))


@dataclass(frozen=True)
class Outlook:
    """The arrays go by row of the time grid."""

    spot: float
    log_spot: float
    times: Array
    discounts: Array  # the prices of zero-coupon bonds
    growths: Array  # log(forward / spot)
    variances: Array  # of the log price: exact if it is normal, otherwise a guide to scale

    @property
    def log_means(self) -> Array:
        """If the log price is normal."""
        return self.log_spot + self.growths - self.variances / 2

    def forward(self, rows: int | Integers) -> Array:
        return self.spot * vector.exp(self.growths[rows])

    def law(self, row: int) -> tuple[float, float]:
        """The mean and variance of a normal log price."""
        return self.log_spot + self.growths[row] - self.variances[row] / 2, self.variances[row]


@kernel
def _prices(logs: Array, rows: Integers, spot: float, out: Array) -> None:
    for j in range(rows.size):
        x, price, room = logs[rows[j]], out[j], 0
        for i in range(x.size):
            room |= to_bits(scalar.EXP_RANGE) - to_bits(abs(x[i]))  # negative if out of range
            price[i] = spot * scalar.exp_in_range(x[i])
        for i in range(x.size if room < 0 else 0):
            price[i] = spot * scalar.exp(x[i])


@kernel
def _add_prices(logs: Array, rows: Integers, weights: Array, out: Array) -> None:
    room = 0
    for j in range(rows.size):
        x, weight = logs[rows[j]], weights[j]
        for i in range(out.size):
            room |= to_bits(scalar.EXP_RANGE) - to_bits(abs(x[i]))
            out[i] = fma(weight, scalar.exp_in_range(x[i]), out[i])
    for i in range(out.size if room < 0 else 0):
        out[i] = 0.0
        for j in range(rows.size):
            out[i] = fma(weights[j], scalar.exp(logs[rows[j], i]), out[i])


@kernel
def _add_rows(x: Array, rows: Integers, weights: Array, out: Array) -> None:
    for j in range(rows.size):
        row, weight = x[rows[j]], weights[j]
        for i in range(out.size):
            out[i] = fma(weight, row[i], out[i])


@kernel
def _extreme(x: Array, rows: Integers, sign: float, out: Array) -> None:
    for j in range(rows.size):
        row = x[rows[j]]
        for i in range(out.size):
            out[i] = scalar.maximum(out[i], sign * row[i])


def weighted_sum(x: Array, rows: Integers, weights: Array) -> Array:
    out = np.zeros(x.shape[1])
    _add_rows(x, rows, weights, out)
    return out


def extreme(x: Array, rows: Integers, sign: float) -> Array:
    """The highest of these rows for sign 1, the lowest for -1."""
    out = np.full(x.shape[1], -math.inf)
    _extreme(x, rows, sign, out)
    return sign * out


@dataclass
class Path:
    """Arrays are (times, samples). Prices are worked out only at the rows that a trade asks for."""

    outlook: Outlook
    logs: Array  # log(price / spot)
    # The mean and variance of each log step, if those are independent normals given the model's other randomness.
    steps: tuple[Array, Array] | None = None
    # The variance that the diffusion has gathered by each time, if that differs from the outlook's.
    gathered: Callable[[], Array] | None = None
    variance: Array | None = None  # a stochastic variance
    uniforms: Array | None = None  # for the extremes of bridges

    @property
    def size(self) -> int:
        return self.logs.shape[1]

    def discount(self, row: int) -> float | Array:
        return self.outlook.discounts[row]

    def price(self, row: int) -> Array:
        return self.prices(np.array([row]))[0]

    def prices(self, rows: Integers) -> Array:
        out = np.empty((len(rows), self.size))
        _prices(self.logs, rows, self.outlook.spot, out)
        return out

    def average(self, rows: Integers, weights: Array) -> Array:
        out = np.zeros(self.size)
        _add_prices(self.logs, rows, self.outlook.spot * weights, out)
        return out

    def extreme(self, rows: Integers, sign: float, uniforms: Array | None = None) -> Array:
        """The highest or lowest price at these rows or, given a uniform for each step, at any time between them."""
        if uniforms is None or len(rows) < 2:
            return self.outlook.spot * vector.exp(extreme(self.logs, rows, sign))
        within = bridges.step_maxima if sign > 0 else bridges.step_minima
        peaks = within(self.logs[rows], self._bridge_variances(rows), uniforms.copy())
        return self.outlook.spot * vector.exp(extreme(peaks, np.arange(len(peaks)), sign))

    def survival(self, rows: Integers, lower: float, upper: float) -> Array:
        """For each step between the rows, the chance that the log price stays between these bounds."""
        shift = self.outlook.log_spot
        return bridges.step_survival(self.logs[rows], self._bridge_variances(rows), lower - shift, upper - shift)

    def law(self, row: int, last: bool) -> tuple[float | Array, float | Array]:
        """The mean and variance of the normal log price at a row, given all later returns.

        Given no more, a lognormal model's `last` date would leave nothing to simulate, so half its noise is kept.
        """
        if self.steps is not None:
            rows, ones = np.arange(row), np.ones(row)
            means, variances = (weighted_sum(each, rows, ones) for each in self.steps)
            return self.outlook.log_spot + means, variances
        mean, variance = self.outlook.law(row)
        if not last:
            return mean, variance
        return mean + math.sqrt(0.5) * (self.logs[row] + (self.outlook.log_spot - mean)), variance / 2

    def surprise(self, row: int) -> Array:
        """A control that every model has: the price less its known mean."""
        return self.price(row) - self.outlook.forward(row)

    def _bridge_variances(self, rows: Integers) -> Array:
        totals = (self.outlook.variances if self.gathered is None else self.gathered())[rows]
        return totals[1:] - totals[:-1]
