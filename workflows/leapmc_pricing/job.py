"""The keys of a pricing job."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from leapmc.errors import InputError
from leapmc.inputs.matrices import Correlation
from leapmc.inputs.origin import origin
from leapmc.inputs.scale import Quoted
from leapmc.inputs.tables import Table
from leapmc.job import Job
from leapmc.simulation import Pilot, Simulation
from leapmc_pricing import headers, quoted
from leapmc_pricing.book import Book
from leapmc_pricing.curve_keys import RateCurve, dated_by
from leapmc_pricing.curves import ZERO
from leapmc_pricing.dates import Calendar, Date, DayCount
from leapmc_pricing.doubts import doubts
from leapmc_pricing.greeks import Greek
from leapmc_pricing.market import Holdings, Market
from leapmc_pricing.models.catalogue import MODELS
from leapmc_pricing.models.gbm import Gbm
from leapmc_pricing.models.model import Model
from leapmc_pricing.trades.catalogue import TRADES
from leapmc_pricing.trades.trade import Listed, Trade, Word
from leapmc_pricing.underlyings import holdings

MOST_TRADES = 100_000


def _with_defaults(keys: Any, info: ValidationInfo) -> Any:
    """A model is a gbm unless it says otherwise, and has the job's rate unless it has its own."""
    if not isinstance(keys, Mapping):
        return keys
    keys = {"kind": "gbm", **keys}
    rate = info.data.get("rate", ZERO)  # absent if it is itself at fault
    return keys if rate is None or "r0" in keys else {"rate": rate, **keys}


_AnyModel = Annotated[Model, MODELS, BeforeValidator(_with_defaults)]


class PricingJob(Job):
    workflow: str = "pricing"
    as_of: Date | None = Field(None, description="Today, for trades and curves that have dates.")
    day_count: DayCount = "act/365"
    greeks: Annotated[list[Annotated[Greek, Word]], Listed] = []
    rate: RateCurve | None = Field(None, description="For every model that has no rate of its own.")
    model: _AnyModel | None = None
    underlyings: (
        Annotated[list[_AnyModel], Field(min_length=1), Table(columns=[MODELS, Gbm], vocabulary=headers.UNDERLYINGS)]
        | None
    ) = Field(None, description="In place of model: a model with an id for each underlying.")
    correlation: Correlation | None = Field(None, description="Of the underlyings that a trade joins.")
    repair: bool = Field(False, description="Replace an indefinite correlation matrix with the nearest valid one.")
    trades: Annotated[
        list[Annotated[Trade, TRADES]],
        Field(min_length=1, max_length=MOST_TRADES),
        Table(
            text=["underlying", "underlyings", "payoff"],
            dates=["maturity", "payment", "start"],
            vocabulary=headers.of_trades,
        ),
    ]

    def simulation(self, pilot: Pilot) -> Simulation:
        book = Book(self._holdings(), self.trades, list(dict.fromkeys(self.greeks)), self._calendar, pilot)
        models = [self.model] if self.model else self.underlyings or []
        for warning in doubts(self, models, book.markets):
            pilot.warn(warning)
        return book

    def quoted(self) -> Iterable[Quoted]:
        models = {f"underlyings[{k}]": model for k, model in enumerate(self.underlyings or ())}
        return quoted.of_job(self.rate, {"model": self.model} if self.model else models, self.trades)

    @property
    def _calendar(self) -> Calendar:
        return Calendar(self.as_of, self.day_count)

    def _holdings(self) -> list[Holdings]:
        models = [self.model] if self.model else self.underlyings or []
        keys = ["model"] if self.model else [f"underlyings[{k}]" for k in range(len(models))]
        return holdings(models, keys, self.trades, self.correlation, self.repair)

    @model_validator(mode="wrap")
    @classmethod
    def _knowing_today(cls, keys: Any, handler: Any) -> Any:
        with dated_by(keys):
            return handler(keys)

    @field_validator("underlyings", mode="before")
    @classmethod
    def _by_name(cls, given: Any) -> Any:
        """[underlyings.ACME] is a row whose id is ACME."""
        if isinstance(given, Mapping) and "file" not in given and all(isinstance(x, Mapping) for x in given.values()):
            return [{"id": name, **keys} for name, keys in given.items()]
        return given

    @model_validator(mode="after")
    def _can_be_priced(self) -> Self:
        if (self.model is None) == (self.underlyings is None):
            raise InputError(
                "give one model, or underlyings with a model each" + ", not both" * bool(self.model), "model"
            )
        if self.model and self.correlation is not None:
            raise InputError("belongs inside the model; here it is for underlyings", "correlation")
        for k, model in enumerate(self.underlyings or ()):
            if model.id is None and not getattr(model, "names", None):
                raise InputError("this key is required", f"underlyings[{k}].id")
        for k, trade in enumerate(self.trades):
            if trade.id == "total":
                raise InputError("'total' names the whole book; choose another id", f"trades[{k}].id")
        for each in self._holdings():
            for warning in Market(each, self._calendar).warnings:
                if warning not in origin().warnings:
                    origin().warnings.append(warning)
        return self
