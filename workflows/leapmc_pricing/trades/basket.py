"""Options on a weighted sum of prices, or on the best or the worst of them."""

from collections.abc import Sequence
from functools import cached_property, reduce
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import Real
from leapmc.kernels import vector
from leapmc_pricing.closed_forms import black
from leapmc_pricing.paths import Path, log
from leapmc_pricing.trades.european import vanilla_control
from leapmc_pricing.trades.setting import Setting
from leapmc_pricing.trades.trade import MOST_CONTROLLED, Contract, Listed, OnSeveral, Option, vanilla

Style = Literal["basket", "best_of", "worst_of"]
_JOINS: dict[Style, Any] = {"basket": np.add, "best_of": np.maximum, "worst_of": np.minimum}


class Weighted(Option, OnSeveral):
    strike: Real
    weights: Annotated[list[Real], Listed] | None = Field(None, description="Equal for a basket; otherwise 1.")


class Blend:
    """One number from the prices of several assets."""

    def __init__(self, trade: Weighted, style: Style, size: int) -> None:
        self.style = style
        self.weights = np.array(trade.weights or [1 / size if style == "basket" else 1.0] * size)
        if len(self.weights) != size:
            raise InputError(f"needs one weight for each of the {size} assets, not {len(self.weights)}", "weights")
        if style != "basket" and self.weights.min() <= 0:
            raise InputError(f"must be above 0 for {style}; only a basket takes others", "weights")

    def parts(self, prices: Sequence[Array]) -> list[Array]:
        return [price if weight == 1 else weight * price for weight, price in zip(self.weights, prices, strict=True)]

    def __call__(self, prices: Sequence[Array]) -> Array:
        return reduce(_JOINS[self.style], self.parts(prices))


class Basket(Weighted):
    kind: str = "basket"

    def contract(self, setting: Setting) -> Contract:
        return _Basket(self, setting, "basket")


class BestOf(Weighted):
    kind: str = "best_of"

    def contract(self, setting: Setting) -> Contract:
        return _Basket(self, setting, "best_of")


class WorstOf(Weighted):
    kind: str = "worst_of"

    def contract(self, setting: Setting) -> Contract:
        return _Basket(self, setting, "worst_of")


class _Basket(Contract):
    def __init__(self, trade: Weighted, setting: Setting, style: Style) -> None:
        super().__init__(trade, setting)
        self.sign, self.strike, self.blend = trade.sign, trade.strike, Blend(trade, style, len(setting.assets))

    def value(self, paths: Sequence[Path]) -> Array:
        level = self.blend([path.price(self.maturity.row) for path in paths])
        return vanilla(level, self.sign, self.strike, self.discount(paths[0].outlook))

    def controls(self, paths: Sequence[Path]) -> list[Array]:
        row, controls = self.maturity.row, super().controls(paths)
        if len(paths) == 1:
            return controls
        if self.blend.style != "basket":
            pairs = zip(paths[:MOST_CONTROLLED], self.blend.weights, strict=False)
            return controls + [vanilla_control(path, row, self.sign, self.strike / weight) for path, weight in pairs]
        for shares, level, strike, mean in self._geometric:
            logs = sum((share * path.logs[row] for share, path in zip(shares, paths, strict=True)), level)
            controls.append(vanilla(vector.exp(logs), self.sign, strike) - mean)
        return controls

    @cached_property
    def _geometric(self) -> list[tuple[Array, float, float, float]]:
        """Options on a product of powers that has the basket's forward and slopes; a spread's is a ratio."""
        outlooks, row = self.setting.outlooks, self.maturity.row
        parts = self.blend.weights * np.array([each.forward(row) for each in outlooks])
        long = parts[parts > 0].sum() - min(self.strike, 0.0)
        short = max(self.strike, 0.0) - parts[parts < 0].sum()
        if not (long > 0 and short > 0):
            return []
        shares = parts / np.where(parts > 0, long, short)
        means = np.array([each.law(row)[0] - each.log_spot for each in outlooks])
        steps = np.sqrt(np.diff([each.variances[: row + 1] for each in outlooks])) * shares[:, None]
        matrix = self.setting.model.correlations(self.setting.assets)
        variance = max(sum((matrix[k, :, None] * steps * steps[k]).sum() for k in range(len(steps))), 0.0)
        centre = log(long) - variance / 2
        level, width = centre - (shares * means).sum(), np.sqrt(variance)
        strikes = short * vector.exp(np.array([-0.5, 0.0, 0.5]) * width)
        return [(shares, level, each, float(black(centre, variance, self.sign, each))) for each in strikes]
