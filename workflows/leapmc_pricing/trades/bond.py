"""Zero-coupon bonds."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

import numpy as np

from leapmc.arrays import Array
from leapmc_pricing.paths import Outlook, Path
from leapmc_pricing.trades.setting import Setting
from leapmc_pricing.trades.trade import Contract, Trade


class Bond(Trade):
    """Pays 1."""

    kind: str = "bond"

    on_rates: ClassVar[bool] = True

    def contract(self, setting: Setting) -> Contract:
        return _Bond(self, setting)


class _Bond(Contract):
    derivatives = 2

    def value(self, paths: Sequence[Path]) -> Array:
        return np.full(paths[0].size, paths[0].discount(self.payment.row))

    def doubts(self) -> Iterator[str]:
        """A bond may well run for a century."""
        yield from ()

    def closed_form(self, outlooks: Sequence[Outlook]) -> float:
        return self.discount(outlooks[0])
