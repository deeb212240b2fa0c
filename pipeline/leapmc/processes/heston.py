"""Heston's model by the quadratic-exponential scheme with the martingale correction (Andersen, 2008). Weak order 1.

Two things differ from the paper. The integral of the variance over a step is weighted so that its mean is exact,
and the formulas are arranged not to divide by xi; together they make xi = 0 exact for any step.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from leapmc.arrays import Array, Integers
from leapmc.errors import InputError
from leapmc.inputs.numbers import Count, NonNegative, Real
from leapmc.kernels import scalar, vector
from leapmc.kernels.intrinsics import fma, select
from leapmc.kernels.jit import kernel
from leapmc.processes.geometric import NormalSteps, SingleAsset
from leapmc.processes.process import MOST_STEPS, subdivide
from leapmc.processes.rates import decayed_span
from leapmc.processes.walks import exponentiate
from leapmc.streams.draws import Draws

_SWITCH = 1.5  # of variance over squared mean, from the quadratic to the exponential law
_TINY = 1e-300
# The columns of the table. The next variance v' has the mean DECAY v + PULL and the variance xi^2 (SLOPE v + FLOOR).
# The log price moves by TILT (v' - mean) / xi, and by a normal of variance OLD v + NEW v' + REST.
_DECAY, _PULL, _SLOPE, _FLOOR, _TILT, _OLD, _NEW, _REST = range(8)
# The rows of the state: sums since the last time of the grid, and the product of the corrections' moment factors.
_SHIFT, _SPREAD, _FACTOR, _SCRATCH = range(4)
Flags = NDArray[np.uint8]


@kernel
def _quadratic(row: Array, xi: float, v: Array, z: Array, after: Array, state: Array, marks: Flags) -> None:
    """Steps the lanes in which v' = (sqrt(r) + xi sqrt(a) z)^2, and marks the others.

    Roots and divisions are slow to finish, so each has its own short loop, in which many can be under way at once.
    """
    decay, pull, slope, floor, tilt = row[_DECAY], row[_PULL], 0.5 * row[_SLOPE], 0.5 * row[_FLOOR], row[_TILT]
    shift, factor, a, b, square = state[_SHIFT], state[_FACTOR], state[_SCRATCH], state[_SCRATCH + 1], xi * xi
    for i in range(v.size):
        mean, half = fma(decay, v[i], pull), fma(slope, v[i], floor)
        other = square * half > (0.5 * _SWITCH) * (mean * mean)
        half = select(other, 0.0, half)  # which leaves the shift and the factor as they are
        r = math.sqrt(fma(-square, half, mean * mean))
        marks[i], after[i], a[i], b[i] = other, r, half, mean + r + 1e-150
    for i in range(v.size):
        # One division gives both a = half / (mean + r) and the gain 1 / (1 - 2 tilt xi a).
        rest = fma(-2.0 * tilt * xi, a[i], b[i])
        inverse = 1.0 / (b[i] * rest)
        a[i], b[i] = a[i] * rest * inverse, b[i] * b[i] * inverse
    for i in range(v.size):
        r, gain = after[i], b[i]
        move = z[i] * fma(xi * a[i], z[i], 2.0 * math.sqrt(r * a[i]))
        shift[i] = fma(tilt, fma(-2.0 * tilt * gain, r * a[i], move), shift[i])
        factor[i] *= gain
        after[i] = abs(fma(xi, move, r))


@kernel
def _exponential(row: Array, xi: float, v: Array, z: Array, after: Array, shift: Array, factor: Array) -> None:
    """v' is 0 or exponential. Here the shift and the factor are set, not accumulated."""
    decay, pull, slope, floor, tilt = row[_DECAY], row[_PULL], row[_SLOPE], row[_FLOOR], row[_TILT] / xi
    for i in range(v.size):
        after[i] = scalar.normal_cdf(-z[i]) + _TINY
    for i in range(v.size):
        mean = fma(decay, v[i], pull) + _TINY
        scale = 0.5 * (xi * xi * fma(slope, v[i], floor) / mean + mean)
        moment = 1.0 + tilt * mean / fma(-tilt, scale, 1.0)
        after[i], shift[i], factor[i] = scalar.maximum(1.0, mean / (scale * after[i])), scale, moment * moment
    for i in range(v.size):
        after[i] = shift[i] * scalar.log_in_range(after[i])
        shift[i] = tilt * after[i]


@kernel
def _marked(marks: Flags, lanes: Integers) -> int:
    """Lists the marked lanes, looking at eight at a time."""
    count, words = np.uint64(0), marks.view(np.uint64)
    for word in range(words.size):
        bits = words[word]
        if bits:
            for k in range(8):
                lanes[count] = 8 * word + k
                count += (bits >> np.uint64(8 * k)) & np.uint64(1)
    return int(np.int64(count))


@kernel
def _mend(row: Array, xi: float, v: Array, z: Array, after: Array, state: Array, lanes: Integers, work: Array) -> None:
    """Gathers these lanes, so that their loop is vectorised too."""
    count = lanes.size
    for k in range(count):
        i = np.uint64(lanes[k])
        work[0, k], work[1, k] = v[i], z[i]
    # Padding to whole vectors spares the slow scalar remainder.
    _exponential(row, xi, work[0, : (count + 3) & -4], work[1], work[2], work[3], work[4])
    for k in range(count):
        i = np.uint64(lanes[k])
        after[i] = work[2, k]
        state[_SHIFT, i] += work[3, k]
        state[_FACTOR, i] *= work[4, k]


@kernel
def _variance_paths(table: Array, xi: float, stops: Integers, z: Array, out: Array) -> None:
    """`out` is (variance, mean of the step's log return, its variance) by time of the grid. The first is set at 0."""
    size, first = z.shape[1], 0
    state, lanes, work = np.empty((5, size)), np.empty(size + 8, np.int64), np.ones((5, size + 8))
    marks = np.zeros((size + 7) & -8, np.uint8)
    v, after = out[0, 0].copy(), np.empty(size)
    shift, spread, factor = state[_SHIFT], state[_SPREAD], state[_FACTOR]
    for time in range(stops.size):
        for i in range(size):
            shift[i], spread[i], factor[i] = 0.0, 0.0, 1.0
        for j in range(first, stops[time]):
            _quadratic(table[j], xi, v, z[j], after, state, marks)
            count = _marked(marks, lanes)
            if count:
                _mend(table[j], xi, v, z[j], after, state, lanes[:count], work)
            old, new, rest = table[j, _OLD], table[j, _NEW], table[j, _REST]
            for i in range(size):
                spread[i] += scalar.maximum(0.0, fma(old, v[i], fma(new, after[i], rest)))
            v, after = after, v
            if j % 32 == 31 or j + 1 == stops[time]:  # before the product can overflow
                for i in range(size):
                    shift[i] -= 0.5 * scalar.log_in_range(factor[i])
                    factor[i] = 1.0
        first, level, mean, variance = stops[time], out[0, time + 1], out[1, time + 1], out[2, time + 1]
        for i in range(size):
            level[i], mean[i], variance[i] = v[i], fma(-0.5, spread[i], shift[i]), spread[i]


@kernel
def _log_returns(drifts: Array, means: Array, variances: Array, z: Array, out: Array) -> None:
    for j in range(len(z)):
        drift, mean, variance, noise, x, after = drifts[j], means[j], variances[j], z[j], out[j], out[j + 1]
        for i in range(x.size):
            mean[i] += drift
            after[i] = x[i] + fma(math.sqrt(variance[i]), noise[i], mean[i])


@dataclass(frozen=True)
class HestonPaths(NormalSteps):
    variance: Array  # (times, samples)


class Heston(SingleAsset):
    """dX = drift X dt + sqrt(v) X dW and dv = kappa (theta - v) dt + xi sqrt(v) dB, with correlation rho."""

    kind: str = "heston"
    v0: NonNegative
    kappa: NonNegative
    theta: NonNegative
    xi: NonNegative
    rho: Annotated[Real, Field(ge=-1, le=1)]
    substeps: Count | list[Count] = Field(1, description="Steps of the variance within each step of the grid.")

    exact: ClassVar[bool] = False

    @property
    def draws(self) -> int:
        return len(self.spans) + len(self._table)

    @property
    def cost(self) -> float:
        return 8.0 * len(self.spans) + 10.0 * len(self._table)

    @property
    def extras(self) -> Sequence[str]:
        return ("v",)

    @property
    def finite_moments(self) -> int:
        """The second moment is infinite once B' = 1 + slope B + xi^2 B^2 / 2 has exploded."""
        slope = 2 * self.rho * self.xi - self.kappa
        discriminant = slope * slope - 2 * self.xi * self.xi
        if not (self.xi and (self.v0 or self.kappa * self.theta)) or (discriminant >= 0 and slope < 0):
            return 2
        root = math.sqrt(abs(discriminant)) or 1e-9 * slope
        half = math.atan2(root, slope) if discriminant <= 0 else math.atanh(root / slope)
        return 1 if self.grid[-1] * root >= 2 * half else 2

    def simulate(self, draws: Draws) -> HestonPaths:
        """The price needs one normal for each step of the grid, however many substeps the variance takes."""
        z, shocks = draws.brownian(self.grid)[:, 0], draws.brownian(self._fine_grid)[:, 0]
        out, logs = np.empty((3, len(self.grid), draws.size)), np.zeros((len(self.grid), draws.size))
        out[0, 0] = self.v0
        _variance_paths(self._table, self.xi, self._stops, np.ascontiguousarray(shocks), out)
        _log_returns(self.step_drifts, out[1, 1:], out[2, 1:], np.ascontiguousarray(z), logs)
        return HestonPaths(logs, out[1, 1:], out[2, 1:], out[0])

    def log_returns(self, draws: Draws) -> Array:
        return self.simulate(draws).log_returns

    def paths_with_extras(self, draws: Draws) -> tuple[Array, dict[str, Array]]:
        paths = self.simulate(draws)
        return exponentiate(self.start, paths.log_returns), {"v": paths.variance[-1]}

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if self.substeps != 1 and not self.xi:
            yield "substeps has no effect while xi is 0, for then any step is exact."

    def _split_keys(self, parts: int) -> dict[str, Any]:
        substeps = np.repeat(self.substeps, parts) if isinstance(self.substeps, list) else self.substeps
        return super()._split_keys(parts) | {"substeps": substeps}

    @cached_property
    def _fine_grid(self) -> Array:
        return subdivide(self.grid, self.substeps)

    @cached_property
    def _stops(self) -> Integers:
        return np.cumsum(np.broadcast_to(self.substeps, len(self.spans)), dtype=np.int64)

    @cached_property
    def _table(self) -> Array:
        kappa, theta, rho, h = self.kappa, self.theta, self.rho, np.diff(self._fine_grid)
        decay, span = vector.exp(-kappa * h), decayed_span(kappa, h)
        pull = theta * kappa * span
        slope, floor = decay * span, pull * span / 2
        # The integral of the variance over a step is taken as weight (v + v') + theta (h - 2 weight).
        weight, gain = span / (1 + decay), 2 / (1 + decay)
        # The part of the correlated noise that v' does not explain joins the independent noise.
        old = (1 - rho * rho) * weight + rho * rho * (span - gain * gain * slope)
        rest = (1 - rho * rho) * theta * (h - 2 * weight) + rho * rho * (theta * (h - span) - gain * gain * floor)
        tilt = rho * gain - self.xi * rho * rho * weight / 2
        return np.stack([decay, pull, slope, floor, tilt, old, (1 - rho * rho) * weight, rest], axis=1)

    @model_validator(mode="after")
    def _has_a_correction(self) -> Self:
        if isinstance(self.substeps, list) and len(self.substeps) != len(self.spans):
            raise InputError(f"a list needs one count for each of the {len(self.spans)} steps", "substeps")
        total = sum(self.substeps) if isinstance(self.substeps, list) else self.substeps * len(self.spans)
        if total > MOST_STEPS:
            raise InputError(f"the variance takes at most {MOST_STEPS} steps, not {total}", "substeps")
        # Past 6/5, the exponential law of v' has too long a tail for the price to have a mean.
        if (self._table[:, _TILT] * self.xi * decayed_span(self.kappa, np.diff(self._fine_grid))).max() > 1.1:
            longest = 0.5 / (self.rho * self.xi)
            raise InputError(f"with this xi and rho the scheme needs more steps, of at most {longest:.3g} years", "xi")
        return self
