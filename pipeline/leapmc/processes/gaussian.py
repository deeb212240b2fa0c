"""A Gaussian process from its mean and covariance. Exact on any grid."""

from functools import cached_property
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula
from leapmc.inputs.matrices import factor
from leapmc.kernels.linear import matmul
from leapmc.processes.circulant import Circulant
from leapmc.processes.process import Process
from leapmc.processes.rates import Terms, is_matrix
from leapmc.streams.draws import Draws

MOST_FACTORED = 2048  # steps; the factor takes time n^3
_FEWEST_EMBEDDED = 200  # below this the factor is faster, and needs fewer draws
_PADDINGS = (1, 2, 4, 8, 16)
_ROUNDING = 1e-9


def uses_circulant(algorithm: str | None, spans: Array) -> bool:
    even = bool((spans == spans[0]).all())
    if algorithm == "circulant" and not even:
        raise InputError("circulant needs equal steps", "algorithm")
    circulant = algorithm == "circulant" or (algorithm is None and even and len(spans) >= _FEWEST_EMBEDDED)
    if not circulant and len(spans) > MOST_FACTORED:
        raise InputError(f"at most {MOST_FACTORED}, except by circulant embedding on equal steps", "steps")
    return circulant


class GaussianProcess(Process):
    """Normal at all times, time 0 included, with mean(t) and covariance(s, t)."""

    kind: str = "gaussian"
    mean: Terms = Field(0.0, description="An expression in t, or a number for each time.")
    covariance: Terms = Field(description="An expression in s and t, or a matrix over the times.")
    algorithm: Literal["circulant", "cholesky"] = Field("cholesky", description="Circulant needs stationarity.")

    @property
    def draws(self) -> int:
        return self._noise.draws if isinstance(self._noise, Circulant) else self._noise.shape[1]

    @property
    def cost(self) -> float:
        return self._noise.cost if isinstance(self._noise, Circulant) else 6.0 * self.draws + 0.04 * self._noise.size

    def paths(self, draws: Draws) -> Array:
        if isinstance(self._noise, Circulant):
            return self._noise.sample(draws) + self._means[:, None]
        return matmul(self._noise, draws.normals(self.draws)) + self._means[:, None]

    def expectation(self) -> Array:
        return self._means

    def _by_time(self, given: Any, dimensions: int, key: str) -> Array:
        """Figures for the times of the grid. If they leave out time 0, the process starts at 0."""
        size, rows = len(self.grid), given if is_matrix(given) else [given]
        square = is_matrix(given) == (dimensions == 2) and all(len(row) == len(given) for row in rows)
        if not square or len(given) not in (size, size - 1) or not all(type(x) is float for row in rows for x in row):
            shape = "a list of {0} numbers" if dimensions == 1 else "a {0} by {0} matrix of numbers"
            raise InputError(f"must be an expression, or {shape.format(size)}: the times, from 0", key)
        return np.pad(np.array(given), (size - len(given), 0))

    def _evaluate(self, key: str, **times: Array) -> Array:
        shaped = np.broadcast_arrays(*times.values())
        flat = {name: each.ravel() for name, each in zip(times, shaped, strict=True)}
        values = Formula(getattr(self, key)).bind(tuple(times), key=key)(**flat)
        if not (finite := np.isfinite(values)).all():
            where = ", ".join(f"{name} = {each[finite.argmin()]:g}" for name, each in flat.items())
            raise InputError(f"is not finite at {where}", key)
        return values.reshape(shaped[0].shape)

    @cached_property
    def _means(self) -> Array:
        return (
            self._by_time(self.mean, 1, "mean") if isinstance(self.mean, list) else self._evaluate("mean", t=self.grid)
        )

    @cached_property
    def _noise(self) -> Circulant | Array:
        if uses_circulant(self.algorithm, self.spans):
            return self._embedding()
        if isinstance(self.covariance, list):
            covariance = self._by_time(self.covariance, 2, "covariance")
        else:
            covariance = self._evaluate("covariance", s=self.grid[:, None], t=self.grid)
        scale = np.abs(covariance).max()
        if np.abs(covariance - covariance.T).max() > _ROUNDING * scale:
            raise InputError("must be symmetric: the same at (s, t) as at (t, s)", "covariance")
        if (lowest := np.linalg.eigvalsh(covariance)[0]) < -_ROUNDING * scale:
            raise InputError(f"is not positive semi-definite: its lowest eigenvalue is {lowest:.4g}", "covariance")
        columns = factor(covariance)
        used = columns.any(axis=0)  # a smooth covariance has a low rank, and needs few draws
        return np.ascontiguousarray(columns[:, used] if used.any() else columns[:, :1])

    def _embedding(self) -> Circulant:
        if isinstance(self.covariance, list):
            raise InputError("circulant needs the covariance as an expression", "algorithm")
        h, starts = self.spans[0], self.grid[np.linspace(0, len(self.spans), 9).astype(int), None]
        seen = self._evaluate("covariance", s=starts, t=self.grid)
        by_lag = self._evaluate("covariance", s=np.zeros(1), t=np.abs(self.grid - starts))
        if np.abs(seen - by_lag).max() > 1e-7 * np.abs(seen).max():
            raise InputError("circulant needs a covariance that depends on |t - s| alone", "algorithm")
        for padding in _PADDINGS:
            circle = Circulant(lambda k: self._evaluate("covariance", s=np.zeros(1), t=k * h), len(self.grid), padding)
            if circle.valid:
                return circle
        raise InputError('the circulant embedding of this covariance is indefinite; use "cholesky"', "algorithm")

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        _ = self._means, self._noise
        return self
