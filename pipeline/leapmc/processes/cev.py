"""Constant elasticity of variance: a power of a squared Bessel process in another time. Exact on any grid."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
from pydantic import model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative, Real
from leapmc.kernels import vector
from leapmc.processes.bessel_steps import DRAWS_A_STEP, BesselSteps
from leapmc.processes.geometric import SingleAsset
from leapmc.processes.rates import decayed_span
from leapmc.processes.walks import exponentiate, recursion, walk
from leapmc.streams.draws import Draws

_LOGNORMAL = 1e-8  # nearer to beta = 1, the power would lose more digits than the difference is worth


class ConstantElasticity(SingleAsset):
    """dX = drift X dt + volatility X^beta dW, absorbed at 0. The drift is taken as constant within each step."""

    kind: str = "cev"
    volatility: NonNegative
    beta: Real

    @property
    def draws(self) -> int:
        return DRAWS_A_STEP * len(self.spans)

    @property
    def cost(self) -> float:
        return 30.0 * len(self.spans)

    @property
    def extras(self) -> Sequence[str]:
        return ("hitting_time",)

    def log_returns(self, draws: Draws) -> Array:
        """Minus infinity once a path is absorbed."""
        if self._steps is None:
            variances = self._variance_rate * self.spans[:, None]
            table = recursion(0.0, self.step_drifts[:, None] - variances / 2, np.sqrt(variances))
            logs = walk(table, draws.brownian(self.grid))[:, 0]
            draws.skip(self.draws - len(self.spans))
            return logs
        return vector.log(self._steps.simulate(1.0, self.grid, draws)[0]) / self._power

    def paths_with_extras(self, draws: Draws) -> tuple[Array, dict[str, Array]]:
        if self._steps is None:
            return self.paths(draws), {"hitting_time": np.full(draws.size, math.inf)}
        powers, chi_squares = self._steps.simulate(1.0, self.grid, draws)
        step, share = self._steps.deaths(powers, chi_squares)
        # From the Bessel process's clock back to time.
        growth, dead = self._power * self.step_drifts[step], share < math.inf
        flat = (np.abs(growth) < 1e-17) | ~dead
        growth = np.where(flat, 1.0, growth)
        share = np.where(flat, share, -vector.log1p(np.where(dead, share, 0.0) * vector.expm1(-growth)) / growth)
        paths = exponentiate(self.start, vector.log(powers) / self._power)
        return paths, {"hitting_time": self.grid[step] + share * self.spans[step]}

    def expectation(self) -> Array | None:
        # Above 1 the discounted price is only a local martingale, and its mean falls.
        return super().expectation() if self.beta <= 1 else None

    @property
    def finite_moments(self) -> int:
        return 1 if self.volatility and 1 < self.beta <= 1.5 else 2

    @property
    def _power(self) -> float:
        """(X / start) to this power is the squared Bessel process."""
        return 2 * (1 - self.beta)

    @cached_property
    def _variance_rate(self) -> float:
        """Of the logarithm, at the start."""
        return self.volatility * self.volatility * float(vector.exp(-self._power * vector.log(self.start)))

    @cached_property
    def _steps(self) -> BesselSteps | None:
        if abs(1 - self.beta) < _LOGNORMAL:
            return None
        growths, dimension = self._power * self.step_drifts, 2 - 2 / self._power
        speed = self._power * self._power / 4 * self._variance_rate
        spans = speed * decayed_span(-growths / self.spans, self.spans)
        return BesselSteps(dimension, spans, vector.exp(growths), dimension * spans, absorb=True)

    @model_validator(mode="after")
    def _has_a_scale(self) -> Self:
        if not math.isfinite(self._variance_rate):
            raise InputError("volatility times start^(beta - 1) overflows", "beta")
        return self
