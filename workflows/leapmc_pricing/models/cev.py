"""Constant elasticity of variance."""

from collections.abc import Sequence
from functools import cache
from typing import Any, ClassVar

import numpy as np
from pydantic import field_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative, Real
from leapmc.kernels import scalar, vector
from leapmc.processes.cev import ConstantElasticity, fine_times
from leapmc.processes.walks import running_sum
from leapmc.streams.draws import Draws
from leapmc_pricing.models.model import Frame, OneAsset, Parameter
from leapmc_pricing.paths import Outlook, Path, log


class _Process(ConstantElasticity):
    fine_drifts: Any = None  # what `_drift_within_steps` gives: a table by step does not hold it

    def _drift_within_steps(self) -> tuple[Array, Array] | None:
        found: tuple[Array, Array] | None = self.fine_drifts
        return found


class Cev(OneAsset):
    """dS = (rate - dividend) S dt + volatility S^beta dW, absorbed at 0."""

    kind: str = "cev"
    volatility: NonNegative
    beta: Real

    rough: ClassVar[frozenset[Parameter]] = frozenset({"spot", "volatility", "rate", "time"})

    def variances(self, frame: Frame, asset: int) -> Array:
        return self._variance_rate(self.volatility, log(self.spot)) * frame.ahead

    def process(self, frame: Frame, outlooks: list[Outlook]) -> ConstantElasticity:
        volatility = self.volatility + frame.shift("volatility")
        keys = self.process_keys(frame, outlooks)
        return _Process(volatility=volatility, beta=self.beta, fine_drifts=self._fine_drifts(frame), **keys)

    def paths(self, process: ConstantElasticity, outlooks: list[Outlook], draws: Draws) -> list[Path]:
        # An absorbed price becomes 1e-304 of the spot, so that differences of logarithms stay finite.
        logs = np.maximum(process.log_returns(draws), 8 - scalar.EXP_RANGE)

        @cache
        def gathered() -> Array:
            middles = (logs[1:] + logs[:-1]) / 2 + outlooks[0].log_spot
            return running_sum(
                0.0, np.minimum(self._variance_rate(process.volatility, middles) * process.spans[:, None], 1.0)
            )

        return [Path(outlooks[0], logs, gathered=gathered)]

    def vega_base(self, outlook: Outlook) -> float:
        return self.volatility

    def reach(self, outlook: Outlook, time: float, others: Sequence[int] = (), asset: int = 0) -> float:
        return 0.8 * super().reach(outlook, time)

    def _fine_drifts(self, frame: Frame) -> tuple[Array, Array] | None:
        """The law of the price depends on when the forward grows within a step, and not only on how much."""
        now, horizon = frame.times[0], frame.times[-1]
        edges = np.concatenate([curve.edges(horizon, frame.calendar, key) for key, curve in self.curves])
        if not len(edges):
            return None
        if self.knots(frame.calendar) is None:
            times = fine_times(frame.ahead, edges - now)
        else:
            times = np.union1d(frame.ahead, edges[(now < edges) & (edges < horizon)] - now)
        return times, self.step_growths(frame, np.append(times[:-1] + now, horizon))

    def _variance_rate(self, volatility: float, log_price: float | Array) -> Array:
        return volatility * volatility * vector.exp(np.minimum(2 * (self.beta - 1) * log_price, 600.0))

    @field_validator("beta")
    @classmethod
    def _is_a_martingale(cls, beta: float) -> float:
        if beta > 1:
            raise InputError(
                f"must be at most 1, not {beta:g}: above 1 the discounted price is a strict local martingale, not a "
                "martingale, so its mean falls short of the forward and put-call parity fails"
            )
        return beta
