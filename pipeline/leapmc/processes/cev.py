"""Constant elasticity of variance: a power of a squared Bessel process in another time. Exact on any grid."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from leapmc.arrays import Array, Integers
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative, Real
from leapmc.kernels import vector
from leapmc.processes.bessel_steps import DRAWS_A_STEP, BesselSteps
from leapmc.processes.geometric import SingleAsset
from leapmc.processes.process import subdivide
from leapmc.processes.rates import Rate, decayed_span
from leapmc.processes.walks import exponentiate, recursion, walk
from leapmc.streams.draws import Draws

_LOGNORMAL = 1e-8  # nearer to beta = 1, the power would lose more digits than the difference is worth
_FINE_STEPS = 4096


def fine_times(grid: Array, edges: Array) -> Array:
    """The grid, with steps so short that a drift which is smooth between the edges is nearly constant on each."""
    pieces = np.union1d(grid, edges[(grid[0] < edges) & (edges < grid[-1])])
    parts = np.maximum(np.ceil(np.diff(pieces) * (_FINE_STEPS / (grid[-1] - grid[0]))), 4)
    return np.unique(subdivide(pieces, parts.astype(np.int64).tolist()))


class _Clock(NamedTuple):
    """The time in which the Bessel process runs."""

    spans: Array  # of the steps of the grid
    times: Array  # a finer grid
    progress: Array  # at those times: the steps completed, plus the share of the current one


class ConstantElasticity(SingleAsset):
    """dX = drift X dt + volatility X^beta dW, absorbed at 0."""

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

    @property
    def revision(self) -> int:
        return int(self._uneven_clock is not None or super().revision)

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
        paths = exponentiate(self.start, vector.log(powers) / self._power)
        return paths, {"hitting_time": self._time_of(step, share)}

    def _time_of(self, step: Integers, share: Array) -> Array:
        """When the Bessel process's clock has run through this share of a step; infinite for an infinite share."""
        if self._uneven_clock is not None:
            return np.interp(step + share, self._uneven_clock.progress, self._uneven_clock.times, right=math.inf)
        growth, dead = self._power * self.step_drifts[step], share < math.inf
        flat = (np.abs(growth) < 1e-17) | ~dead
        growth = np.where(flat, 1.0, growth)
        share = np.where(flat, share, -vector.log1p(np.where(dead, share, 0.0) * vector.expm1(-growth)) / growth)
        return self.grid[step] + share * self.spans[step]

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

    def _drift_within_steps(self) -> tuple[Array, Array] | None:
        """A finer grid and the integrals of the drift over its steps; None if the drift is constant on our own."""
        if not self._drift.varies_within_steps:
            return None
        times = fine_times(self.grid, self._drift.edges)
        return times, Rate(self.drift, times, "drift", edges=self._drift.edges).integrals()

    @property
    def _even_spans(self) -> Array:
        """The steps of the Bessel process's clock, if the drift is constant on each."""
        return decayed_span(-(self._power * self.step_drifts) / self.spans, self.spans)

    @cached_property
    def _uneven_clock(self) -> _Clock | None:
        """Each moment counts by the growth from then to the end of its step. None if `_even_spans` are right."""
        within = self._drift_within_steps()
        if within is None:
            return None
        times, drifts = within
        growths = self._power * drifts
        firsts = np.searchsorted(times, self.grid)
        steps = np.repeat(np.arange(len(self.spans)), np.diff(firsts))
        so_far = np.cumsum(growths)
        to_come = so_far[firsts[steps + 1] - 1] - so_far
        ticks = vector.exp(to_come) * decayed_span(-growths / np.diff(times), np.diff(times))
        spans = np.add.reduceat(ticks, firsts[:-1])
        if np.allclose(spans, self._even_spans, rtol=1e-11, atol=0):
            return None
        progress = np.append(0.0, np.cumsum(ticks / spans[steps]))
        progress[-1] = max(progress[-1], len(spans))
        return _Clock(spans, times, progress)

    @cached_property
    def _steps(self) -> BesselSteps | None:
        if abs(1 - self.beta) < _LOGNORMAL:
            return None
        growths, dimension = self._power * self.step_drifts, 2 - 2 / self._power
        speed = self._power * self._power / 4 * self._variance_rate
        spans = speed * (self._even_spans if self._uneven_clock is None else self._uneven_clock.spans)
        return BesselSteps(dimension, spans, vector.exp(growths), dimension * spans, absorb=True)

    @model_validator(mode="after")
    def _has_a_scale(self) -> Self:
        if not math.isfinite(self._variance_rate):
            raise InputError("volatility times start^(beta - 1) overflows", "beta")
        return self
