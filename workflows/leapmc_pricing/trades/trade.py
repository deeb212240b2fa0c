"""What every trade has, and what every contract can do."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator, Field

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.expressions import Function
from leapmc.inputs.numbers import Real
from leapmc.inputs.spec import Spec
from leapmc.kernels import scalar
from leapmc.kernels.jit import kernel
from leapmc.simulation import Pilot
from leapmc_pricing.dates import Time
from leapmc_pricing.grid import SAME_TIME
from leapmc_pricing.models.model import Name
from leapmc_pricing.paths import Outlook, Path
from leapmc_pricing.trades.setting import Given, Setting

MOST_CONTROLLED = 16  # assets
_LONGEST_USUAL = 60  # years to maturity


def _listed(value: Any) -> Any:
    if isinstance(value, str):
        return [part.strip() for part in value.split(";")]
    return value.tolist() if isinstance(value, np.ndarray) else [value] if type(value) in (int, float) else value


Listed = BeforeValidator(_listed)  # a table's cell may hold just one item
Word = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)


class Trade(Spec):
    kind: str
    id: Name
    maturity: Time
    quantity: Real = Field(1.0, description="Its weight in the totals; a trade's own figures are for one unit.")
    payment: Time | None = Field(None, description="When the payoff is paid; by default at maturity.")
    underlying: Name | None = Field(None, description="The name of its asset.")

    on_rates: ClassVar[bool] = False  # whether a short rate can be its underlying

    @abstractmethod
    def contract(self, setting: Setting) -> "Contract": ...

    def assets(self, known: Sequence[str]) -> Sequence[str]:
        """The names of its underlyings."""
        if self.underlying is None and len(known) > 1:
            raise InputError(f"there are {len(known)} assets, so name one, such as '{known[0]}'", "underlying")
        return known if self.underlying is None else [self.underlying]


class OnSeveral(Trade):
    """A trade that is on all the assets, unless it names some."""

    underlyings: Annotated[list[Name], Field(min_length=1), Listed] | None = None

    def assets(self, known: Sequence[str]) -> Sequence[str]:
        if self.underlyings and self.underlying:
            raise InputError("give underlying or underlyings, not both", "underlyings")
        return self.underlyings or ([self.underlying] if self.underlying else known)


class Scheduled(Trade):
    start: Time = Field(0.0, description="When a counted or continuous schedule begins, if not today.")


def idle_start(start: float, schedule: Given, key: str) -> Iterator[str]:
    """A start in the past may merely record when the trade began, so only a later one draws the warning."""
    if start > 0 and not isinstance(schedule, int | str):
        yield f"start has no effect, since {key} lists its own times, which count from today."


class Option(Trade):
    option: Annotated[Literal["call", "put"], Word]

    @property
    def sign(self) -> float:
        return 1.0 if self.option == "call" else -1.0


@kernel
def _vanilla(x: Array, sign: float, strike: float, discount: float, out: Array) -> None:
    for i in range(x.size):
        out[i] = discount * scalar.maximum(0.0, sign * (x[i] - strike))


def vanilla(x: Array, sign: float, strike: float, discount: float = 1.0) -> Array:
    out = np.empty(x.shape)
    _vanilla(x.reshape(-1), sign, strike, discount, out.reshape(-1))
    return out


class DatesBias(NamedTuple):
    """What an American option loses by being exercised only on its dates."""

    bias: float  # the value on the dates, less the value with continuous exercise
    stderr: float
    allowance: float  # what an upper bound must add
    has_poor_rule: bool = False  # whether the bias includes, and is mostly, what a poorly fitted rule loses


class Contract(ABC):
    """A trade in its setting. Its methods get a path for each of its assets, and give discounted values."""

    derivatives = 1  # how often `smoothed` can be differentiated path by path: 0 if it jumps, 1 if it has kinks
    conditions = False  # whether `conditional` differs from `value`
    settled = False  # whether its value is known whatever the path
    weighs_survival = False  # whether `value` is itself conditional, on the dates of a continuous barrier
    formula: Function | None = None  # the user's own payoff, if it has one
    is_tuned = False  # whether `tune` has work to do
    is_revised = False  # whether its figures correct those of the first release
    gap: tuple[float, float, int] | None = None  # to an upper bound: the mean, its standard error, and its samples
    dates_bias: DatesBias | None = None  # of the dates that stand for continuous exercise

    def __init__(self, trade: Trade, setting: Setting) -> None:
        self.setting, years = setting, setting.calendar.years
        self.id = trade.id
        self.end = years(trade.maturity, "maturity")
        if self.end < 0:
            raise InputError(f"{trade.maturity} is in the past, and a maturity must be today or later", "maturity")
        paid = self.end if trade.payment is None else years(trade.payment, "payment")
        if paid < self.end:
            raise InputError(f"{trade.payment} is before the maturity", "payment")
        self.start = years(trade.start, "start") if isinstance(trade, Scheduled) else 0.0
        if self.start > max(self.end - SAME_TIME, 0.0):
            raise InputError("must be before the maturity", "start")
        self.maturity, self.payment = setting.fix(self.end), setting.fix(paid)
        self.joints = setting.joints(self.end)
        if not setting.model.is_price:
            setting.steps(0.0, paid, 2.0)
        # Greeks size their bumps by how far the price spreads by the `horizon`, and by the (level, time) pairs at
        # which the payoff changes abruptly before then.
        self.horizon = self.end
        self.levels: list[tuple[float, float]] = []

    @abstractmethod
    def value(self, paths: Sequence[Path]) -> Array: ...

    def conditional(self, paths: Sequence[Path]) -> Array:
        """The same mean, with some of the noise integrated out. Called only if it `conditions`."""
        raise NotImplementedError

    def estimate(self, paths: Sequence[Path], conditional: bool) -> Array:
        return self.conditional(paths) if conditional and self.conditions else self.value(paths)

    def smoothed(self, paths: Sequence[Path]) -> Array:
        """The same mean, in the form that Greeks differentiate."""
        return self.estimate(paths, conditional=True)

    def controlled(self, paths: Sequence[Path], conditional: bool) -> tuple[Array, list[Array]]:
        """The estimate, and its controls."""
        return self.estimate(paths, conditional), self.controls(paths)

    def controls(self, paths: Sequence[Path]) -> list[Array]:
        """Variates with mean 0. A trade's own closed form is never one, so that the two stay a check on each other."""
        return [path.surprise(self.maturity.row) for path in paths[:MOST_CONTROLLED]]

    def closed_form(self, outlooks: Sequence[Outlook]) -> float | None:
        return None

    @property
    def prize(self) -> float | None:
        """Its discounted payoff, if that is this one amount or nothing."""
        return None

    def require_past(self) -> None:
        """Raise InputError if the trade is running, and lacks something of its past that its value depends on."""
        return

    def doubts(self) -> Iterator[str]:
        """Warnings about keys that change nothing or look mistaken. Each names its key, and none names the trade."""
        if self.end > _LONGEST_USUAL:
            yield f'maturity is over {_LONGEST_USUAL} years. Days or months are written as tenors, such as "90D".'

    def tune(self, pilot: Pilot, name: str, rivals: int) -> None:
        """Fit what it needs before the run, sharing the time with as many `rivals` as have something to fit."""
        return

    @property
    def cost(self) -> float:
        """Rough nanoseconds for one valuation."""
        return 15.0 + 2.0 * self.setting.dates * len(self.setting.assets)

    def discount(self, outlook: Outlook) -> float:
        """Under a model of prices."""
        return outlook.discounts[self.payment.row]
