"""A user's Ito equation, by Euler's scheme or Milstein's (Kloeden and Platen, 1992, chapters 10 and 14).

Both have weak order 1. Euler's has strong order 1/2. Milstein's has strong order 1 if each diffusion coefficient
depends on its own component alone. Two- and three-point increments keep the weak order, and have no strong one.

A step in which a coefficient jumps or has a spike in time is split there, since neither the scheme nor the halving of
its steps would notice the feature.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.matrices import Correlation, factor
from leapmc.inputs.numbers import Real
from leapmc.kernels.intrinsics import fma, select
from leapmc.kernels.jit import kernel
from leapmc.processes.process import Process, subdivide
from leapmc.processes.rates import Terms, common_size, is_matrix
from leapmc.processes.state_function import WIDER_TILES, StateFunction
from leapmc.processes.walks import correlate
from leapmc.streams.draws import Draws

_UPPER_SIXTH = 0.967421566101701  # a standard normal exceeds it with chance 1/6
_ABRUPT = 0.05  # of a coefficient's average size
_SAME_TIME = 1e-11  # of the horizon


@kernel
def _add_term(x: Array, coefficient: Array, scale: float, noise: Array) -> None:
    """x += coefficient scale noise, for (k, samples) arrays; `noise` has a row for each component, or one for all."""
    for k in range(len(x)):
        row, b, z = x[k], coefficient[k], noise[k % len(noise)]
        for i in range(row.size):
            row[i] = fma(b[i] * scale, z[i], row[i])


@kernel
def _euler(x: Array, drift: Array, diffusion: Array, h: float, noise: Array, out: Array) -> None:
    root = math.sqrt(h)
    for k in range(len(x)):
        row, a, b, z, after = x[k], drift[k], diffusion[k], noise[k % len(noise)], out[k]
        for i in range(row.size):
            after[i] = row[i] + fma(b[i] * root, z[i], a[i] * h)


@kernel
def _add_milstein(x: Array, diffusion: Array, slopes: Array, h: float, noise: Array) -> None:
    for k in range(len(x)):
        row, b, slope, z = x[k], diffusion[k], slopes[k], noise[k]
        for i in range(row.size):
            # Where a square root vanishes its slope is infinite.
            row[i] += select(b[i] == 0.0, 0.0, 0.5 * h * b[i] * slope[i] * fma(z[i], z[i], -1.0))


class _Steps(NamedTuple):
    """The steps that the scheme takes. They include those of the grid."""

    times: Array
    spans: Array
    readings: Array  # the time at which each step evaluates the coefficients


class Sde(Process):
    """dX = drift(x, t) dt + diffusion(x, t) dW."""

    kind: str = "sde"
    start: Real | Annotated[list[Real], Field(min_length=1)]
    drift: Terms = 0.0
    diffusion: Terms = Field(description="For each component's own noise, or a matrix of components by noises.")
    correlation: Correlation | None = Field(None, description="Of the noises.")
    repair: bool = Field(False, description="Replace an indefinite correlation matrix with the nearest valid one.")
    scheme: Literal["euler", "milstein"] = "euler"
    increments: Literal["normal", "two_point", "three_point"] = "normal"

    exact: ClassVar[bool] = False

    @cached_property
    def components(self) -> int | None:
        terms = {"start": self.start, "drift": self.drift, "diffusion": self.diffusion}
        return common_size({key: len(value) if isinstance(value, list) else None for key, value in terms.items()})

    @property
    def draws(self) -> int:
        return len(self._steps.spans) * self._noises

    @property
    def cost(self) -> float:
        diffusion = sum(column.cost for column in self._columns) * (2 if self.scheme == "milstein" else 1)
        return 6.0 * self.draws + len(self._steps.spans) * (self._drift.cost + diffusion)

    @property
    def width(self) -> int:
        return super().width // WIDER_TILES + 1

    @property
    def revision(self) -> int:
        return int(len(self._steps.times) > len(self.grid))

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if self.correlation is None and self.repair:
            yield "repair has no effect without a correlation."
        if self.scheme == "milstein" and self.increments == "two_point":
            yield "scheme has no effect with two_point increments, for which Milstein's correction is 0."

    def refined(self, parts: int) -> Self:
        finer = super().refined(parts)
        # Its steps must split ours, whatever a scan of its own grid would find.
        halved = subdivide(self._steps.times, parts) if self.revision else finer.grid
        vars(finer)["_steps"] = finer._steps_with(halved)
        return finer

    def paths(self, draws: Draws) -> Array:
        noise, steps = self._noise(draws), self._steps
        out = np.empty((len(steps.times), self.components or 1, draws.size))
        out[0] = np.reshape(self.start, (-1, 1))
        first, *others = self._columns
        for j, (t, h) in enumerate(zip(steps.readings.tolist(), steps.spans.tolist(), strict=True)):
            x, after = out[j], out[j + 1]
            diffusion = first(x=x, t=t)
            _euler(x, self._drift(x=x, t=t), diffusion, h, noise[j, :1] if others else noise[j], after)
            for k, column in enumerate(others, 1):
                _add_term(after, column(x=x, t=t), math.sqrt(h), noise[j, k : k + 1])
            if self.scheme == "milstein":
                _add_milstein(after, diffusion, first.slopes(diffusion, x, t), h, noise[j])
        if len(steps.times) > len(self.grid):
            out = out[np.searchsorted(steps.times, self.grid)]
        return out if self.components else out[:, 0]

    def bridge_variances(self, paths: Array) -> Array | None:
        if self.components:
            return None
        diffusions = [self._columns[0](x=x[None], t=t)[0] for x, t in zip(paths[:-1], self.grid, strict=False)]
        return np.square(diffusions) * self.spans[:, None]

    def _noise(self, draws: Draws) -> Array:
        z = draws.brownian(self._steps.times, self._noises)
        if self.increments == "two_point":
            z = np.copysign(1.0, z)
        elif self.increments == "three_point":
            z = np.copysign(math.sqrt(3), z) * (np.abs(z) > _UPPER_SIXTH)
        return np.ascontiguousarray(z) if self._factor is None else correlate(self._factor, z)

    @cached_property
    def _steps(self) -> _Steps:
        start = np.broadcast_to(np.array(self.start, dtype=np.float64), self.components or 1)
        breaks = [np.empty(0)]
        # A feature may be a multiple of something that is 0 at the start, so a second state is scanned too.
        for state in (start, 1.25 * start + 0.3):
            for coefficient in (self._drift, *self._columns):
                scans = coefficient.scans(state, self.grid[-1])
                breaks += [scan.breaks(self.grid, _ABRUPT * scan.level) for scan in scans]
        return self._steps_with(np.unique(np.concatenate(breaks)))

    def _steps_with(self, breaks: Array) -> _Steps:
        """The steps of the grid, split at these increasing times. If any is split, all are read in their middles."""
        least = _SAME_TIME * self.grid[-1]
        breaks = breaks[np.diff(breaks, prepend=-math.inf) > least]
        nearest = self.grid[np.searchsorted((self.grid[:-1] + self.grid[1:]) / 2, breaks)]
        times = np.union1d(self.grid, breaks[np.abs(breaks - nearest) > least])
        if len(times) == len(self.grid):
            return _Steps(self.grid, self.spans, self.grid[:-1])
        return _Steps(times, np.diff(times), (times[:-1] + times[1:]) / 2)

    @property
    def _noises(self) -> int:
        return len(self._columns) if is_matrix(self.diffusion) else self.components or 1

    def _bind(self, given: object, key: str) -> StateFunction:
        size = self.components or 1
        return StateFunction(given, size, key, ("t",), {"x": size})

    @cached_property
    def _drift(self) -> StateFunction:
        return self._bind(self.drift, "drift")

    @cached_property
    def _columns(self) -> list[StateFunction]:
        """One for each noise of a matrix; otherwise only the diagonal."""
        rows: Any = self.diffusion
        if not is_matrix(rows):
            return [self._bind(rows, "diffusion")]
        if not rows[0] or any(len(row) != len(rows[0]) for row in rows):
            raise InputError("every row of the matrix needs one entry for each noise", "diffusion")
        return [self._bind(list(column), "diffusion") for column in zip(*rows, strict=True)]

    @cached_property
    def _factor(self) -> Array | None:
        if self.correlation is None:
            return None
        if self._noises == 1:
            raise InputError("needs several noises, and this equation has one", "correlation")
        return factor(self.correlation.matrix(self._noises, repair=self.repair))

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        _ = self._drift, self._columns, self._factor
        if self.scheme == "milstein":
            if is_matrix(self.diffusion):
                raise InputError("milstein needs a diffusion for each component's own noise, not a matrix", "scheme")
            self._columns[0].differentiate()
        return self
