"""What every model offers, and what the models of asset prices share."""

import copy
import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field

from leapmc.arrays import Array, Integers
from leapmc.inputs.numbers import Count, Positive
from leapmc.inputs.spec import Spec
from leapmc.kernels import vector
from leapmc.processes.process import subdivide
from leapmc.streams.draws import Draws
from leapmc_pricing.curve_keys import RateCurve
from leapmc_pricing.curves import ZERO, Curve
from leapmc_pricing.dates import Calendar
from leapmc_pricing.paths import Outlook, Path, log

Parameter = Literal["spot", "volatility", "rate", "time"]
Name = Annotated[
    str,
    Field(min_length=1, max_length=200),
    BeforeValidator(lambda value: str(value) if type(value) is int else value),
]


@dataclass(frozen=True)
class Bump:
    """A move of one parameter, for all assets. A price's spot moves by a share of itself."""

    parameter: Parameter = "spot"
    size: float = 0.0
    anchor: float = 0.0  # as time passes, the steps before this time shrink and later dates stay


@dataclass(frozen=True)
class Frame:
    """Where and how a model is to be simulated."""

    grid: Array  # the first time is now, which need not be 0
    substeps: Integers
    calendar: Calendar
    bump: Bump = field(default_factory=Bump)
    is_split: bool = False  # whether the grid stops at the model's `breaks`

    def shift(self, parameter: Parameter) -> float:
        return self.bump.size if self.bump.parameter == parameter else 0.0

    @property
    def times(self) -> Array:
        passed = self.shift("time")
        return self.grid + passed * np.maximum(1 - self.grid / self.bump.anchor, 0.0) if passed else self.grid

    @property
    def step_times(self) -> Array:
        return subdivide(self.times, self.substeps.tolist())

    @property
    def ahead(self) -> Array:
        """The times, counted from now."""
        return self.times - self.times[0]


class Model(Spec):
    kind: str
    id: Name | None = Field(default=None, description="The name by which trades know this underlying.")
    steps_per_year: Annotated[Count, Field(le=2**20)] = Field(256, description="For all that is not simulated exactly.")

    is_price: ClassVar[bool] = True  # or else a short rate
    lognormal: ClassVar[bool] = False
    scalable: ClassVar[bool] = False  # returns do not depend on the spot
    exact: ClassVar[bool] = True  # or else it is simulated by a scheme, in `substeps`
    reads_time: ClassVar[bool] = False  # whether its scheme evaluates a function of time, and so must stop at `breaks`
    rough: ClassVar[frozenset[Parameter]] = frozenset()  # a path can jump as these move, so tiny bumps will not do

    @property
    def labels(self) -> list[str]:
        """Of the assets."""
        return [self.id or "1"]

    @property
    @abstractmethod
    def spots(self) -> list[float]: ...

    @abstractmethod
    def outlooks(self, frame: Frame) -> list[Outlook]: ...

    @abstractmethod
    def process(self, frame: Frame, outlooks: list[Outlook]) -> Any:
        """It has a `Process`'s draws, cost, finite_moments and revision, and takes the same draws under any bump."""

    @abstractmethod
    def paths(self, process: Any, outlooks: list[Outlook], draws: Draws) -> list[Path]: ...

    @abstractmethod
    def vega_base(self, outlook: Outlook) -> float:
        """The volatility that vega moves, or the lowest that it takes."""

    def lowest_spot_move(self) -> float:
        """How far down a bump may take the spot."""
        return 1.0

    def knots(self, calendar: Calendar, only: str | None = None) -> Array | None:
        """The times at which the curves, or those of one key, change; None if they change all the time."""
        return np.empty(0)

    def breaks(self, lattice: Array, calendar: Calendar) -> Array:
        """Times that split those steps of the lattice in which a parameter changes abruptly."""
        return np.empty(0)

    def smooth_until(self, span: float, calendar: Calendar) -> float:
        """The part of this span, from today, over which no parameter has a jump, a kink or a spike."""
        return span

    def has_short_features(self, frame: Frame) -> bool:
        """Whether the integral of a curve over the frame's steps has needed a scan of it."""
        return False

    def smooths(self, time: float, asset: int, calendar: Calendar) -> bool:
        """Whether `Path.law` is known at this time, and wide enough to smooth a payoff."""
        return False

    def reach(self, outlook: Outlook, time: float, others: Sequence[int] = (), asset: int = 0) -> float:
        """The bump of the spot over which the value of a payoff at this time is smooth, with `others` held still."""
        return math.sqrt(np.interp(time, outlook.times, outlook.variances))

    def correlations(self, assets: Sequence[int]) -> Array:
        return np.eye(len(assets))

    def of(self, assets: Sequence[int]) -> Self:
        """The model of these assets alone."""
        return self

    def restarted(self, spots: Sequence[float], variance: float | None) -> Self:
        return self.replace(spot=spots[0])


class Dynamics:
    """A model in a frame."""

    def __init__(self, model: Model, frame: Frame) -> None:
        self.model, self.outlooks = model, model.outlooks(frame)
        self.process = model.process(frame, self.outlooks)

    def paths(self, draws: Draws) -> list[Path]:
        return self.model.paths(self.process, self.outlooks, draws)

    def from_spots(self, spots: Sequence[float]) -> Self:
        """For a scalable model."""
        twin = copy.copy(self)
        twin.outlooks = [replace(each, spot=x, log_spot=log(x)) for each, x in zip(self.outlooks, spots, strict=True)]
        return twin


class AssetModel(Model):
    """Prices whose forwards follow deterministic curves."""

    spot: Any
    rate: RateCurve
    dividend: Any

    @abstractmethod
    def variances(self, frame: Frame, asset: int) -> Array:
        """For `Outlook.variances`."""

    @property
    def spots(self) -> list[float]:
        return [self.spot]

    @property
    def dividends(self) -> list[Curve]:
        return [self.dividend]

    @property
    def curves(self) -> list[tuple[str, Curve]]:
        return [("rate", self.rate), *(("dividend", each) for each in self.dividends)]

    def knots(self, calendar: Calendar, only: str | None = None) -> Array | None:
        found = [curve.knots(calendar, key) for key, curve in self.curves if only in (None, key)]
        known = [each for each in found if each is not None]
        return np.unique(np.concatenate(known)) if len(known) == len(found) else None

    def breaks(self, lattice: Array, calendar: Calendar) -> Array:
        return np.concatenate([curve.breaks(lattice, calendar, key) for key, curve in self.curves])

    def smooth_until(self, span: float, calendar: Calendar) -> float:
        return min(curve.smooth_until(span, calendar, key) for key, curve in self.curves)

    def has_short_features(self, frame: Frame) -> bool:
        return any(curve.has_short_features(frame.grid, frame.calendar, key) for key, curve in self.curves)

    def outlooks(self, frame: Frame) -> list[Outlook]:
        times, outlooks = frame.times, []
        interest = self.rate.integral(times, frame.calendar, "rate", frame.shift("rate"))
        discounts = vector.exp(-interest)
        for asset, (spot, dividend) in enumerate(zip(self.spots, self.dividends, strict=True)):
            spot *= 1 + frame.shift("spot")
            growths = interest - dividend.integral(times, frame.calendar, "dividend")
            outlooks.append(Outlook(spot, log(spot), times, discounts, growths, self.variances(frame, asset)))
        return outlooks

    @staticmethod
    def by_step(frame: Frame, totals: Sequence[Array]) -> Array:
        """The rate on each step, (steps, assets), from running totals."""
        return np.diff(np.stack(totals, axis=1), axis=0) / np.diff(frame.ahead)[:, None]


class OneAsset(AssetModel):
    spot: Positive
    dividend: RateCurve = ZERO

    def step_growths(self, frame: Frame, times: Array) -> Array:
        """The change in the log forward between each of these times and the next."""
        interest = self.rate.integral(times, frame.calendar, "rate", frame.shift("rate"))
        return np.diff(interest - self.dividend.integral(times, frame.calendar, "dividend"))

    def process_keys(self, frame: Frame, outlooks: list[Outlook]) -> dict[str, Any]:
        return {"times": frame.ahead, "start": outlooks[0].spot, "drift": self.by_step(frame, [outlooks[0].growths])}
