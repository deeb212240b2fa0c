"""A user's unnormalised density in a box, and the search for a function's peak."""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.distributions.distribution import Distribution, trial_draws
from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula, Function
from leapmc.inputs.numbers import Count, Extended
from leapmc.kernels import vector

MOST_DIMENSIONS = 10_000
Dimensions = Annotated[Count, Field(le=MOST_DIMENSIONS)]


def column(value: float | list[float], size: int, key: str) -> Array:
    """One number for every component, or one for each, as (size, 1)."""
    if isinstance(value, list) and len(value) != size:
        raise InputError(f"must be one number or {size} of them, not {len(value)}", key)
    return np.broadcast_to(np.array(value, dtype=np.float64), (size,))[:, None].copy()


def dimensions_of(given: int | None, *values: object) -> int:
    """As given, or else the length of the first list."""
    return given or next((len(value) for value in values if isinstance(value, list) and value), 1)


class Target:
    """Points are (size, n), or (n,) if `size` is None. The density is 0 outside the box."""

    def __init__(
        self, pdf: Formula | None, log_pdf: Formula | None, size: int | None, lower: Array | float, upper: Array | float
    ) -> None:
        formula, self.key = (pdf, "pdf") if log_pdf is None else (log_pdf, "log_pdf")
        if formula is None or (pdf is not None and log_pdf is not None):
            raise InputError("give one of pdf and log_pdf", "pdf")
        self.size, self.lower, self.upper = size, lower, upper
        self.function = self.bind(formula, self.key)
        self._bounded = bool(np.isfinite(lower).any() or np.isfinite(upper).any())

    def bind(self, formula: Formula, key: str) -> Function:
        return formula.bind(() if self.size else ("x",), {"x": self.size} if self.size else None, key=key)

    def evaluate(self, function: Function, x: Array, outside: float) -> Array:
        """A user's function never sees a point outside the box."""
        if not self._bounded:
            return function(x=x if self.size else x.reshape(-1))
        inner = np.clip(np.atleast_2d(x), self.lower, self.upper)
        return np.where((inner == x).all(axis=0), function(x=inner if self.size else inner[0]), outside)

    def log_density(self, x: Array) -> Array:
        """NaN where the density is negative or undefined."""
        if self.key == "log_pdf":
            return self.evaluate(self.function, x, -np.inf)
        values = self.evaluate(self.function, x, 0.0)
        # A formula that touches zero may round to just below it.
        return vector.log(np.where((values < 0) & (values > -1e-14), 0.0, values))


class Unnormalised(Distribution):
    """The keys of samplers that need only a multiple of the density. In one dimension, x and samples are scalars."""

    pdf: Formula | None = None
    log_pdf: Formula | None = None
    dimensions: Dimensions | None = None
    lower: Extended | list[Extended] = -np.inf
    upper: Extended | list[Extended] = np.inf

    @property
    def size(self) -> int:
        return dimensions_of(self.dimensions, self.lower, self.upper)

    @property
    def components(self) -> int | None:
        return self.size if self.size > 1 else None

    @cached_property
    def target(self) -> Target:
        lower, upper = column(self.lower, self.size, "lower"), column(self.upper, self.size, "upper")
        if not (lower < upper).all():
            raise InputError("must be above lower", "upper")
        return Target(self.pdf, self.log_pdf, self.components, lower, upper)


def peak(function: Callable[[Array], Array], points: Array, step: Array) -> tuple[float, Array]:
    """The greatest value found, and where: from the best `points` (d, n), by moves that shrink from `step`."""
    values = np.nan_to_num(function(points), nan=-np.inf, posinf=np.inf, neginf=-np.inf)
    best = np.argsort(-values, kind="stable")[:8]
    x, values, size, tries = points[:, best], values[best], len(points), 32
    steps, rows = np.broadcast_to(step, points.shape)[:, best], np.arange(best.size)
    draws = trial_draws(best.size * tries, 0).spare()
    for _ in range(60 + 10 * min(size, 30)):
        near = x[:, :, None] + steps[:, :, None] * draws.normals(size).reshape(size, -1, tries)
        found = np.nan_to_num(function(near.reshape(size, -1)), nan=-np.inf, posinf=np.inf, neginf=-np.inf).reshape(
            -1, tries
        )
        pick = found.argmax(axis=1)
        better = found[rows, pick] > values
        x, values = np.where(better, near[:, rows, pick], x), np.where(better, found[rows, pick], values)
        steps = steps * np.where(better, 0.9, 0.4)
    return float(values.max()), x[:, values.argmax()]
