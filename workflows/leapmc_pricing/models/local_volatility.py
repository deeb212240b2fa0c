"""Local volatility, by Euler's scheme for the log price. Weak order 1, and a martingale for any step."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula
from leapmc.kernels import scalar
from leapmc.kernels.intrinsics import fma, select
from leapmc.kernels.jit import kernel
from leapmc.streams.draws import Draws
from leapmc_pricing.dates import Calendar
from leapmc_pricing.models.model import Frame, OneAsset, Parameter
from leapmc_pricing.models.surface import Surface, parse_volatility
from leapmc_pricing.paths import Outlook, Path


class _Interpolation:
    cost = 12.0

    def __init__(self, surface: Surface, calendar: Calendar) -> None:
        self._times = np.array([calendar.years(each, "volatility.times") for each in surface.times])
        self._spots, self._values = np.array(surface.spots), np.array(surface.values)
        if not (np.diff(self._times) > 0).all():
            raise InputError("must increase", "volatility.times")

    def __call__(self, S: Array, t: float) -> Array:
        share, row = math.modf(np.interp(t, self._times, np.arange(len(self._times))))
        before, after = self._values[int(row)], self._values[min(int(row) + 1, len(self._times) - 1)]
        return np.interp(S, self._spots, before + share * (after - before))


@kernel
def _step(volatility: Array, shift: float, drift: float, h: float, z: Array, spot: float, state: Array) -> None:
    """The rows of the state are the log return, the variance gathered and the price."""
    x, gathered, price, root = state[0], state[1], state[2], math.sqrt(h)
    for i in range(x.size):
        deviation = select(volatility[i] >= 0.0, (volatility[i] + shift) * root, math.nan)
        # The floor stands for a price that a volatility like 1 / S has driven to 0.
        x[i] = scalar.maximum(-200.0, x[i] + fma(deviation, fma(-0.5, deviation, z[i]), drift))
        gathered[i] += scalar.minimum(1.0, deviation * deviation)
        price[i] = spot * scalar.exp(x[i])


class _Scheme:
    finite_moments = 2

    def __init__(self, volatility: Any, frame: Frame, drifts: Array, spot: float) -> None:
        self._volatility, self._shift, self._spot = volatility, frame.shift("volatility"), spot
        self._times, self._stops = frame.step_times, np.cumsum(frame.substeps)
        self._drifts, self.draws = drifts, len(drifts)
        self.cost = self.draws * (30.0 + volatility.cost)

    def simulate(self, draws: Draws) -> tuple[Array, Array]:
        z, times = draws.brownian(self._times - self._times[0])[:, 0], self._times.tolist()
        state, out, first = np.zeros((3, draws.size)), np.zeros((2, len(self._stops) + 1, draws.size)), 0
        state[2] = self._spot
        for row, stop in enumerate(self._stops, 1):
            for j in range(first, stop):
                volatility = self._volatility(S=state[2], t=max((times[j] + times[j + 1]) / 2, 1e-9))
                _step(volatility, self._shift, self._drifts[j], times[j + 1] - times[j], z[j], self._spot, state)
            out[:, row], first = state[:2], stop
        return out[0], out[1]


class LocalVolatility(OneAsset):
    """dS = (rate - dividend) S dt + volatility(S, t) S dW."""

    kind: str = "local_volatility"
    volatility: Annotated[
        Formula | Surface,
        PlainValidator(parse_volatility),
        WithJsonSchema({"anyOf": [{"type": kind} for kind in ("number", "string", "object")]}),
    ] = Field(description="An expression in S and t, a table file, or { times, spots, values }.")

    exact: ClassVar[bool] = False
    rough: ClassVar[frozenset[Parameter]] = frozenset({"spot", "volatility", "rate", "time"})

    def variances(self, frame: Frame, asset: int) -> Array:
        function, times = self._function(frame.calendar), frame.times
        probes = times[0] + (times[-1] - times[0]) * np.array([0.01, 0.25, 0.5, 0.75, 1.0])
        levels = np.array([function(S=np.array([self.spot]), t=max(t, 1e-9))[0] for t in probes])
        if not (valid := np.isfinite(levels) & (levels >= 0)).all():
            place = f"S = {self.spot:g}, t = {probes[valid.argmin()]:g}"
            raise InputError(f"must be finite and at least 0, not {levels[valid.argmin()]:g} at {place}", "volatility")
        return np.square(levels).mean() * frame.ahead

    def process(self, frame: Frame, outlooks: list[Outlook]) -> _Scheme:
        times = frame.step_times
        growths = self.rate.integral(times, frame.calendar, "rate", frame.shift("rate"))
        growths = growths - self.dividend.integral(times, frame.calendar, "dividend")
        return _Scheme(self._function(frame.calendar), frame, np.diff(growths), outlooks[0].spot)

    def paths(self, process: _Scheme, outlooks: list[Outlook], draws: Draws) -> list[Path]:
        logs, gathered = process.simulate(draws)
        return [Path(outlooks[0], logs, gathered=lambda: gathered)]

    def vega_base(self, outlook: Outlook) -> float:
        return math.sqrt(outlook.variances[-1] / outlook.times[-1]) / 2

    def reach(self, outlook: Outlook, time: float, others: Sequence[int] = (), asset: int = 0) -> float:
        return 0.7 * super().reach(outlook, time)

    def _function(self, calendar: Calendar) -> Callable[..., Array]:
        return _Interpolation(self.volatility, calendar) if isinstance(self.volatility, Surface) else self._bound

    @cached_property
    def _bound(self) -> Callable[..., Array]:
        assert isinstance(self.volatility, Formula)
        return self.volatility.bind(scalars=("S", "t"), key="volatility")
