"""A law known only by its density, up to a factor: Chebyshev panels, refined until both tails are accurate."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial.chebyshev import chebint, chebval

from leapmc.arrays import Array
from leapmc.distributions.laws.law import Bracket, Function, Law, power
from leapmc.distributions.laws.scan import Scan
from leapmc.errors import InputError
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul

_DEGREE, _ROUNDS, _SPLITS_A_ROUND, _MOST_PANELS = 16, 120, 512, 20_000
_ANGLES = np.arange(_DEGREE + 1) * (math.pi / _DEGREE)
_NODES = (1 - vector.cos(_ANGLES))[:, None] / 2
_HALVED_ENDS = np.r_[0.5, np.ones(_DEGREE - 1), 0.5]
# From values at the nodes to Chebyshev coefficients, and to those of the integral over a panel of width 1.
_SERIES = vector.cos(np.outer(np.arange(_DEGREE + 1), math.pi - _ANGLES)) * np.outer(_HALVED_ENDS, _HALVED_ENDS) / 8
_INTEGRAL = chebint(_SERIES, lbnd=-1) / 2
_WEIGHTS = np.asarray(chebval(1.0, _INTEGRAL))
# Rows of a table of panels. Values are relative to the panel's own peak; `order` is that of an end's power law.
_LEFT, _RIGHT, _LOG_SCALE, _MASS, _ERROR, _SETTLED, _ORDER, _VALUES = range(8)


def _panels(scan: Scan, left: Array, right: Array, error_before: Array) -> Array:
    width = right - left
    x = np.where(_NODES < 0.5, left + _NODES * width, right - (1 - _NODES) * width)
    logs = scan.log_density(x.ravel()).reshape(x.shape)
    peak = logs.max(axis=0)
    values = vector.exp(logs - np.where(peak > -np.inf, peak, 0))
    mass, error = matmul(_WEIGHTS, values), np.abs(matmul(_SERIES[-3:], values)).max(axis=0)
    size = np.maximum(np.abs(left), np.abs(right))
    rounding = 2e-16 * (np.abs(peak) + size / width * (1 - values.min(axis=0)))
    settled = (error <= rounding) | ((error < 1e-8) & (error > 0.7 * error_before)) | (width <= 1e-15 * size)
    order = np.zeros(left.size)
    # Next to a singular point, the density is taken to be a power of the distance.
    for anchor, outer, sign in ((left, right, 1), (right, left, -1)):
        ends = np.flatnonzero(np.isin(anchor, scan.singular))
        if ends.size:
            near, far = (scan.log_density(anchor[ends] + k * (outer - anchor)[ends]) for k in (1, 2))
            exponent = np.nan_to_num(1 + (far - near) / math.log(2), nan=1.0, posinf=1.0, neginf=1.0)
            exponent = np.where(exponent < -20, 1.0, exponent)  # not a power, but a fall too steep to resolve
            order[ends], peak[ends], values[:, ends], settled[ends] = sign * exponent, near, 1 / exponent, True
            mass[ends] = np.where(exponent > 1e-9, 1 / exponent, np.inf)
    return np.vstack([left, right, peak + vector.log(width), mass, error, settled, order, values])


def _refine(scan: Scan) -> tuple[Array, float]:
    """The panels in order, and the error that is left, as a share of the mass."""
    table = _panels(scan, scan.edges[:-1], scan.edges[1:], np.full(scan.edges.size - 1, np.inf))
    if np.isinf(table[_MASS]).any():
        raise InputError(f"has no finite integral near x = {table[_LEFT, np.isinf(table[_MASS])][0]:g}")
    for _ in range(_ROUNDS):
        scale = vector.exp(table[_LOG_SCALE] - table[_LOG_SCALE].max())
        mass, error = scale * table[_MASS], np.where(table[_SETTLED] > 0, 0, scale * table[_ERROR])
        tail = np.minimum(np.cumsum(mass), np.cumsum(mass[::-1])[::-1])
        rough = np.flatnonzero(error > 1e-13 * tail + 1e-250)
        if not rough.size or table.shape[1] > _MOST_PANELS:
            break
        rough = rough[np.argsort(-error[rough], kind="stable")[:_SPLITS_A_ROUND]]
        left, right, before = table[_LEFT, rough], table[_RIGHT, rough], table[_ERROR, rough]
        middle = left + (right - left) / 2
        halves = _panels(scan, np.r_[left, middle], np.r_[middle, right], np.r_[before, before])
        table = np.hstack([np.delete(table, rough, axis=1), halves])
        table = table[:, np.argsort(table[_LEFT])]
    return table, math.fsum(error) / math.fsum(mass)


class Quadrature(Law):
    """`marks` are places where the mass is known to be. `fine` searches harder, for a user's formula."""

    def __init__(
        self, log_density: Function, lower: float, upper: float, marks: Sequence[float] = (), fine: bool = False
    ) -> None:
        with np.errstate(all="ignore"):
            self.scan = Scan(log_density, lower, upper, marks, fine)
            table, error = _refine(self.scan)
            peak = table[_LOG_SCALE].max()
            scale = vector.exp(table[_LOG_SCALE] - peak)
            mass = np.maximum(scale * table[_MASS], 0)
        total = math.fsum(mass)
        far = np.abs(table[_LEFT]) > 1e140 * max([1.0, *map(abs, self.scan.anchors)])
        if math.isinf(upper - lower) and math.fsum(mass[far]) > 1e-11 * total:
            raise InputError("has no finite integral; it must fall off, or lower and upper must bound it")
        spikes = np.where(table[_RIGHT] - table[_LEFT] < 1e-13 * np.abs(table[_LEFT]), mass, 0)
        if fine and math.fsum(spikes) > 1e-6 * total:
            raise InputError(
                f"has a pole near x = {table[_LEFT, spikes.argmax()]:g}; one may lie only at 0, lower or upper"
            )
        if not error <= 1e-10:
            raise InputError("varies too quickly to integrate to 1e-10; narrow the range with lower and upper")
        held = np.flatnonzero(mass)
        table, scale, mass = (a[..., held[0] : held[-1] + 1] for a in (table, scale, mass))
        self.support, self.log_total = (lower, upper), peak + math.log(total)
        self._left, self._right, self._order = table[_LEFT], table[_RIGHT], table[_ORDER]
        self._values, self._mass = table[_VALUES:] * (scale / total), mass / total
        self._integrals = matmul(_INTEGRAL, self._values)
        self._below, self._above = np.r_[0, np.cumsum(self._mass)], np.r_[np.cumsum(self._mass[::-1])[::-1], 0]

    def _tail(self, x: Array, sign: int) -> Array:
        panel = np.maximum(np.searchsorted(self._left, x, side="right") - 1, 0)
        left, right, order, mass = self._left[panel], self._right[panel], self._order[panel], self._mass[panel]
        passed, remaining = np.clip((x - left) / (right - left), 0, 1), np.clip((right - x) / (right - left), 0, 1)
        before = chebval(2 * passed - 1, self._integrals[:, panel], tensor=False)
        part = before if sign > 0 else mass - before
        if order.any():
            share = power(np.where(order > 0, passed, remaining), np.abs(order))
            part = np.where(order == 0, part, mass * np.where(sign * order > 0, share, 1 - share))
        part = np.where((passed if sign > 0 else remaining) == 0, 0, np.clip(part, 0, mass))
        return np.minimum(part + (self._below[panel] if sign > 0 else self._above[panel + 1]), 1)

    def cdf(self, x: Array) -> Array:
        return np.where(x >= self._right[-1], 1.0, self._tail(x, 1))

    def sf(self, x: Array) -> Array:
        return np.where(x <= self._left[0], 1.0, self._tail(x, -1))

    def log_density(self, x: Array) -> Array:
        inside = (x >= self.support[0]) & (x <= self.support[1])
        return np.where(inside, self.scan.log_density(np.clip(x, *self.support)) - self.log_total, -np.inf)

    def bracket(self, target: Array, sign: int) -> Bracket:
        sums = self._below if sign > 0 else -self._above
        panel = np.clip(np.searchsorted(sums, sign * target) - 1, 0, self._left.size - 1)
        left, right, ends = self._left[panel], self._right[panel], (target <= 0) | (target >= 1)
        guess = left + (right - left) * (sign * target - sums[panel]) / self._mass[panel]
        return np.where(ends, self.support[0], left), np.where(ends, self.support[1], right), guess

    def moments(self) -> tuple[float, float]:
        x, weights = self._left + _NODES * (self._right - self._left), _WEIGHTS[:, None] * self._values
        median = self._left[min(np.searchsorted(self._below, 0.5), self._left.size - 1)]
        far = np.abs(self._left - median) > 1e50 * max(abs(median), 1.0)

        def integral(terms: Array) -> float:
            sums = matmul(np.ones(len(terms)), terms)
            if np.abs(sums[far]).sum() <= 1e-9 * np.abs(sums[~far]).sum():
                return math.fsum(sums[~far])
            return sum(float(sign) * math.inf for sign in np.unique(np.sign(sums[far & (sums != 0)])))

        mean = float(median + integral((x - median) * weights))
        return mean, integral((x - mean) * weights * (x - mean)) if math.isfinite(mean) else abs(mean)
