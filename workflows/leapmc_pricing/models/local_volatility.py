"""Local volatility, by Euler's scheme for the log price. Weak order 1, and a martingale for any step."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field, PlainValidator, WithJsonSchema

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula, Function
from leapmc.kernels import scalar
from leapmc.kernels.intrinsics import fma, select
from leapmc.kernels.jit import kernel
from leapmc.processes.time_scan import TimeScan, landmarks
from leapmc.streams.draws import Draws
from leapmc_pricing.curves import SMOOTH_VARIANCE
from leapmc_pricing.dates import Calendar
from leapmc_pricing.models.model import Frame, OneAsset, Parameter
from leapmc_pricing.models.surface import Surface, parse_volatility
from leapmc_pricing.paths import Outlook, Path

_SCANNED_SPOTS = (1.0, 0.9, 1.1, 0.7, 1.4)  # as shares of today's
_ABRUPT = 0.01  # a step is split if the variance strays within it by this share of its average


class _Interpolation:
    cost = 12.0

    def __init__(self, surface: Surface, calendar: Calendar) -> None:
        self.times = np.array([calendar.years(each, "volatility.times") for each in surface.times])
        self._spots, self._values = np.array(surface.spots), np.array(surface.values)
        if not (np.diff(self.times) > 0).all():
            raise InputError("must increase", "volatility.times")

    def __call__(self, S: Array, t: float) -> Array:
        share, row = math.modf(np.interp(t, self.times, np.arange(len(self.times))))
        before, after = self._values[int(row)], self._values[min(int(row) + 1, len(self.times) - 1)]
        return np.interp(S, self._spots, before + share * (after - before))

    def in_time(self, spot: float, t: Array) -> Array:
        return np.interp(t, self.times, [np.interp(spot, self._spots, row) for row in self._values])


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

    @property
    def revision(self) -> int:
        """The first release held the surface still before today."""
        spot, first = np.array([self._spot]), (self._times[0] + self._times[1]) / 2
        return int(first < 0 and self._at(spot, first)[0] != self._at(spot, 0.0)[0])

    def _at(self, prices: Array, time: float) -> Array:
        """Theta looks a little into the past, where the surface goes on with today's level and slope."""
        volatility: Array = self._volatility(S=prices, t=max(time, 1e-9))
        return volatility if time >= 0 else np.maximum(2 * volatility - self._volatility(S=prices, t=-time), 0.0)

    def simulate(self, draws: Draws) -> tuple[Array, Array]:
        z, times = draws.brownian(self._times - self._times[0])[:, 0], self._times.tolist()
        state, out, first = np.zeros((3, draws.size)), np.zeros((2, len(self._stops) + 1, draws.size)), 0
        state[2] = self._spot
        for row, stop in enumerate(self._stops, 1):
            for j in range(first, stop):
                volatility = self._at(state[2], (times[j] + times[j + 1]) / 2)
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
    reads_time: ClassVar[bool] = True
    rough: ClassVar[frozenset[Parameter]] = frozenset({"spot", "volatility", "rate", "time"})

    def variances(self, frame: Frame, asset: int) -> Array:
        function, times = self._function(frame.calendar), frame.times
        probes = times[0] + (times[-1] - times[0]) * np.array([0.01, 0.25, 0.5, 0.75, 1.0])
        levels = np.array([function(S=np.array([self.spot]), t=max(t, 1e-9))[0] for t in probes])
        if not (valid := np.isfinite(levels) & (levels >= 0)).all():
            place = f"S = {self.spot:g}, t = {probes[valid.argmin()]:g}"
            raise InputError(f"must be finite and at least 0, not {levels[valid.argmin()]:g} at {place}", "volatility")
        if frame.is_split:  # five probes would miss a spike, or give it a fifth of the weight
            steps = frame.step_times
            middles = np.maximum((steps[:-1] + steps[1:]) / 2, 1e-9)
            levels = np.array([function(S=np.array([self.spot]), t=t)[0] for t in middles])
            return np.append(0.0, np.cumsum(levels * levels * np.diff(steps))[np.cumsum(frame.substeps) - 1])
        return np.square(levels).mean() * frame.ahead

    def breaks(self, lattice: Array, calendar: Calendar) -> Array:
        found = super().breaks(lattice, calendar)
        for share in _SCANNED_SPOTS if self._varies_in_time else ():
            scan = self._scan(share * self.spot, lattice[-1], calendar)
            own = scan.breaks(np.union1d(lattice, found), _ABRUPT * scan.level)
            found = np.union1d(found, scan.evened(own, lattice[1]) if share == 1 else own)
        return found

    def smooth_until(self, span: float, calendar: Calendar) -> float:
        span = super().smooth_until(span, calendar)
        if not self._varies_in_time:
            return span
        scan = self._scan(self.spot, span, calendar)
        return scan.smooth_until(SMOOTH_VARIANCE * scan.level)

    def process(self, frame: Frame, outlooks: list[Outlook]) -> _Scheme:
        growths = self.step_growths(frame, frame.step_times)
        return _Scheme(self._function(frame.calendar), frame, growths, outlooks[0].spot)

    def paths(self, process: _Scheme, outlooks: list[Outlook], draws: Draws) -> list[Path]:
        logs, gathered = process.simulate(draws)
        return [Path(outlooks[0], logs, gathered=lambda: gathered)]

    def vega_base(self, outlook: Outlook) -> float:
        return math.sqrt(outlook.variances[-1] / outlook.times[-1]) / 2

    def reach(self, outlook: Outlook, time: float, others: Sequence[int] = (), asset: int = 0) -> float:
        return 0.7 * super().reach(outlook, time)

    @property
    def _varies_in_time(self) -> bool:
        return len(self.volatility.times) > 1 if isinstance(self.volatility, Surface) else "t" in self._bound.names

    def _scan(self, spot: float, horizon: float, calendar: Calendar) -> TimeScan:
        """Of the variance at one price."""
        if isinstance(self.volatility, Surface):
            surface = _Interpolation(self.volatility, calendar)
            return TimeScan(lambda t: np.square(surface.in_time(spot, t)), horizon, surface.times)
        marks = landmarks(self.volatility, self._bound)
        return TimeScan(lambda t: np.square(self._bound(S=np.full(np.size(t), spot), t=t)), horizon, marks)

    def _function(self, calendar: Calendar) -> Callable[..., Array]:
        return _Interpolation(self.volatility, calendar) if isinstance(self.volatility, Surface) else self._bound

    @cached_property
    def _bound(self) -> Function:
        assert isinstance(self.volatility, Formula)
        return self.volatility.bind(scalars=("S", "t"), key="volatility")
