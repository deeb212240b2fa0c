"""European calls and puts."""

from abc import abstractmethod
from collections.abc import Sequence

from leapmc.arrays import Array
from leapmc.inputs.numbers import NonNegative
from leapmc.kernels import vector
from leapmc_pricing.closed_forms import black
from leapmc_pricing.paths import Outlook, Path
from leapmc_pricing.trades.setting import Setting
from leapmc_pricing.trades.trade import Contract, Option, Trade, vanilla


class European(Option):
    kind: str = "european"
    strike: NonNegative

    def contract(self, setting: Setting) -> Contract:
        return _European(self, setting)


def vanilla_control(path: Path, row: int, sign: float, strike: float) -> Array:
    """A European option less its mean, under a lognormal model."""
    return vanilla(path.price(row), sign, strike) - black(*path.outlook.law(row), sign, strike)


class Terminal(Contract):
    """A payoff on one price at maturity, whose mean under a lognormal price is known."""

    def __init__(self, trade: Trade, setting: Setting) -> None:
        super().__init__(trade, setting)
        if setting.smooths(self.end):
            self.conditions, self.derivatives = True, 2

    @abstractmethod
    def expectation(self, mean: float | Array, variance: float | Array) -> Array:
        """Undiscounted, from the law of the log price."""

    def conditional(self, paths: Sequence[Path]) -> Array:
        return self.discount(paths[0].outlook) * self.expectation(*paths[0].law(self.maturity.row, last=True))

    def controlled(self, paths: Sequence[Path], conditional: bool) -> tuple[Array, list[Array]]:
        if not (conditional and self.conditions):
            return super().controlled(paths, conditional)
        outlook, (mean, variance) = paths[0].outlook, paths[0].law(self.maturity.row, last=True)
        surprise = vector.exp(mean + variance / 2) - outlook.forward(self.maturity.row)
        return self.discount(outlook) * self.expectation(mean, variance), [surprise]

    def closed_form(self, outlooks: Sequence[Outlook]) -> float | None:
        if not self.setting.model.lognormal:
            return None
        return self.discount(outlooks[0]) * float(self.expectation(*outlooks[0].law(self.maturity.row)))


class _European(Terminal):
    def __init__(self, trade: European, setting: Setting) -> None:
        super().__init__(trade, setting)
        self.sign, self.strike = trade.sign, trade.strike

    def value(self, paths: Sequence[Path]) -> Array:
        return vanilla(paths[0].price(self.maturity.row), self.sign, self.strike, self.discount(paths[0].outlook))

    def expectation(self, mean: float | Array, variance: float | Array) -> Array:
        return black(mean, variance, self.sign, self.strike)
