"""A user's Ito equation, by Euler's scheme or Milstein's (Kloeden and Platen, 1992, chapters 10 and 14).

Both have weak order 1. Euler's has strong order 1/2. Milstein's has strong order 1 if each diffusion coefficient
depends on its own component alone. Two- and three-point increments keep the weak order, and have no strong one.
"""

import math
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.matrices import Correlation, factor
from leapmc.inputs.numbers import Real
from leapmc.kernels.intrinsics import fma, select
from leapmc.kernels.jit import kernel
from leapmc.processes.process import Process
from leapmc.processes.rates import Terms, common_size, is_matrix
from leapmc.processes.state_function import WIDER_TILES, StateFunction
from leapmc.processes.walks import correlate
from leapmc.streams.draws import Draws

_UPPER_SIXTH = 0.967421566101701  # a standard normal exceeds it with chance 1/6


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
        return len(self.spans) * self._noises

    @property
    def cost(self) -> float:
        diffusion = sum(column.cost for column in self._columns) * (2 if self.scheme == "milstein" else 1)
        return 6.0 * self.draws + len(self.spans) * (self._drift.cost + diffusion)

    @property
    def width(self) -> int:
        return super().width // WIDER_TILES + 1

    def paths(self, draws: Draws) -> Array:
        noise = self._noise(draws)
        out = np.empty((len(self.grid), self.components or 1, draws.size))
        out[0] = np.reshape(self.start, (-1, 1))
        first, *others = self._columns
        for j, (t, h) in enumerate(zip(self.grid.tolist(), self.spans.tolist(), strict=False)):
            x, after = out[j], out[j + 1]
            diffusion = first(x=x, t=t)
            _euler(x, self._drift(x=x, t=t), diffusion, h, noise[j, :1] if others else noise[j], after)
            for k, column in enumerate(others, 1):
                _add_term(after, column(x=x, t=t), math.sqrt(h), noise[j, k : k + 1])
            if self.scheme == "milstein":
                _add_milstein(after, diffusion, first.slopes(diffusion, x, t), h, noise[j])
        return out if self.components else out[:, 0]

    def bridge_variances(self, paths: Array) -> Array | None:
        if self.components:
            return None
        diffusions = [self._columns[0](x=x[None], t=t)[0] for x, t in zip(paths[:-1], self.grid, strict=False)]
        return np.square(diffusions) * self.spans[:, None]

    def _noise(self, draws: Draws) -> Array:
        z = draws.brownian(self.grid, self._noises)
        if self.increments == "two_point":
            z = np.copysign(1.0, z)
        elif self.increments == "three_point":
            z = np.copysign(math.sqrt(3), z) * (np.abs(z) > _UPPER_SIXTH)
        return np.ascontiguousarray(z) if self._factor is None else correlate(self._factor, z)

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
