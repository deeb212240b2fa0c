"""Cash-or-nothing and asset-or-nothing options."""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import NonNegative, Real
from leapmc_pricing.closed_forms import corridor, in_the_money
from leapmc_pricing.paths import Path
from leapmc_pricing.trades.european import Terminal, vanilla_control
from leapmc_pricing.trades.setting import Setting
from leapmc_pricing.trades.trade import Contract, Option, Word


class Digital(Option):
    kind: str = "digital"
    strike: NonNegative
    pays: Annotated[Literal["cash", "asset"], Word] = "cash"
    cash: Real = 1.0

    def contract(self, setting: Setting) -> Contract:
        return _Digital(self, setting)

    @model_validator(mode="after")
    def _pays_one_thing(self) -> Self:
        if self.pays == "asset" and self.cash != 1:
            raise InputError("a digital that pays the asset has no cash amount; use quantity", "cash")
        return self


class _Digital(Terminal):
    derivatives = 0

    def __init__(self, trade: Digital, setting: Setting) -> None:
        super().__init__(trade, setting)
        self.sign, self.strike, self.bounds = trade.sign, trade.strike, in_the_money(trade.sign, trade.strike)
        self.asset, self.cash = (1.0, 0.0) if trade.pays == "asset" else (0.0, trade.cash)

    def value(self, paths: Sequence[Path]) -> Array:
        price, discount = paths[0].price(self.maturity.row), self.discount(paths[0].outlook)
        return (self.sign * (price - self.strike) > 0) * (discount * (self.asset * price + self.cash))

    @property
    def prize(self) -> float | None:
        return self.cash * self.discount(self.setting.outlooks[0]) if self.cash > 0 else None

    def expectation(self, mean: float | Array, variance: float | Array) -> Array:
        return corridor(mean, variance, *self.bounds, self.asset, self.cash)

    def controls(self, paths: Sequence[Path]) -> list[Array]:
        if not self.setting.model.lognormal:
            return super().controls(paths)
        # The two make a spread, which is nearly a digital.
        width = min(0.2 * np.sqrt(paths[0].outlook.variances[self.maturity.row]), 0.5) * self.strike
        options = [vanilla_control(paths[0], self.maturity.row, self.sign, self.strike + x) for x in (-width, width)]
        return super().controls(paths) + options
