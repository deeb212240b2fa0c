"""A user's unnormalised density in a box."""

from functools import cached_property

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.components import Dimensions, column, dimensions_of
from leapmc.distributions.distribution import Distribution
from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula, Function
from leapmc.inputs.numbers import Extended
from leapmc.kernels import vector


def shown(x: Array) -> str:
    """A point, for a message."""
    return ", ".join(f"{value:.6g}" for value in x[:8])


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
