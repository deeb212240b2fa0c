"""Brownian motion with drift and its exponential, in one or several correlated dimensions. Exact on any grid."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.matrices import Correlation, factor
from leapmc.inputs.numbers import Count, Positive, Real
from leapmc.processes.geometric import Geometric
from leapmc.processes.process import Process
from leapmc.processes.rates import Rate, Terms, common_size, rate_size, split_rate
from leapmc.processes.walks import correlate, exponentiate, recursion, walk, walk_end
from leapmc.streams.draws import Draws

_MOST_COVARIANCES = 2**22


class _Diffusion(Process):
    start: Any
    drift: Terms = 0.0
    volatility: Terms = 1.0
    correlation: Correlation | None = None
    repair: bool = Field(False, description="Replace an indefinite correlation matrix with the nearest valid one.")
    dimensions: Count | None = Field(None, description="The number of components, if no list gives it.")

    @property
    def exact_bridges(self) -> bool:
        return not (self._drift.varies_within_steps or self._volatility.varies_within_steps)

    @property
    def revision(self) -> int:
        return int(self._drift.has_short_features or self._volatility.has_short_features)

    @cached_property
    def components(self) -> int | None:
        sizes = {key: rate_size(getattr(self, key)) for key in ("start", "drift", "volatility")}
        size = common_size({"dimensions": self.dimensions} | sizes)
        if size is None and self.correlation is not None:
            if self.correlation.entries is None:
                raise InputError("needs several components: give dimensions, or a list for start", "correlation")
            return len(self.correlation.entries)
        return size

    @property
    def draws(self) -> int:
        return len(self.spans) * (self.components or 1)

    @property
    def cost(self) -> float:
        return self.draws * (6.0 + (0.0 if self._factor is None else 1.0 + 0.03 * (self.components or 1)))

    @cached_property
    def starts(self) -> Array:
        return np.array(self.start)

    @cached_property
    def step_drifts(self) -> Array:
        return self._integral(self._drift.average())

    @cached_property
    def step_variances(self) -> Array:
        """The integral of the squared volatility over each step, (steps,) or (steps, components)."""
        with np.errstate(over="ignore"):
            return self._integral(self._volatility.average(np.square))

    def bridge_variances(self, paths: Array) -> Array:
        return self.step_variances[..., None]

    @cached_property
    def _drift(self) -> Rate:
        return Rate(self.drift, self.grid, "drift")

    @cached_property
    def _volatility(self) -> Rate:
        return Rate(self.volatility, self.grid, "volatility", signed=False)

    def _integral(self, averages: Array) -> Array:
        integrals = np.broadcast_to(averages * self.spans[:, None], (len(self.spans), self.components or 1))
        return np.array(integrals if self.components else integrals[:, 0])

    @cached_property
    def _factor(self) -> Array | None:
        if self.correlation is None:
            return None
        size, volatility = self.components or 1, self._volatility
        matrix = self.correlation.matrix(size, repair=self.repair)
        if not volatility.varies_within_steps or not isinstance(self.volatility, list):
            return factor(matrix)
        # Volatilities that move apart within a step weaken the correlation of its increments.
        if self.draws * size > _MOST_COVARIANCES:
            raise InputError("too many steps and components for expressions; give a table by step", "volatility")
        products = volatility.average(lambda rates: rates[:, :, None] * rates[:, None, :])
        roots = np.sqrt(np.diagonal(products, axis1=1, axis2=2))
        roots = np.where(roots > 0, roots, 1.0)
        overlaps = np.maximum(products / (roots[:, :, None] * roots[:, None, :]), np.eye(size))
        return np.array([factor(matrix * overlap) for overlap in overlaps])

    @cached_property
    def _table(self) -> Array:
        shape = (len(self.spans), -1)
        drifts, variances = self.step_drifts.reshape(shape), self.step_variances.reshape(shape)
        if isinstance(self, Geometric):
            return recursion(0.0, drifts - variances / 2, np.sqrt(variances))
        return recursion(self.starts, drifts, np.sqrt(variances))

    def _walk(self, draws: Draws, whole: bool = True) -> Array:
        z = draws.brownian(self.grid, self.components or 1)
        z = z if self._factor is None else correlate(self._factor, z)
        levels = (walk if whole else walk_end)(self._table, z)
        return levels if self.components else levels[:, 0]

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if self.correlation is None and self.repair:
            yield "repair has no effect without a correlation."
        if self.correlation is not None and self.components == 1:
            yield "correlation has no effect on one component."

    def _split_keys(self, parts: int) -> dict[str, Any]:
        return {"drift": split_rate(self.drift, parts), "volatility": split_rate(self.volatility, parts)}

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if not np.isfinite(self._table).all():
            raise InputError("is too large: its integral over a step overflows", "volatility")
        _ = self._factor
        return self


class Brownian(_Diffusion):
    """dX = drift dt + volatility dW."""

    kind: str = "brownian"
    start: Real | Annotated[list[Real], Field(min_length=1)] = 0.0

    def paths(self, draws: Draws) -> Array:
        return self._walk(draws)

    def ends(self, draws: Draws) -> Array:
        return self._walk(draws, whole=False)[0]

    def expectation(self) -> Array:
        return self.starts + np.insert(np.cumsum(self.step_drifts, axis=0), 0, 0.0, axis=0)


class GeometricBrownian(_Diffusion, Geometric):
    """dX = drift X dt + volatility X dW."""

    kind: str = "gbm"
    start: Positive | Annotated[list[Positive], Field(min_length=1)] = 1.0

    def log_returns(self, draws: Draws) -> Array:
        return self._walk(draws)

    def ends(self, draws: Draws) -> Array:
        return exponentiate(self.starts, self._walk(draws, whole=False))[0]
