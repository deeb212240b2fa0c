"""The simulation of a book: a row for each trade's price and Greeks, and rows for their totals."""

import copy
import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels.jit import kernel
from leapmc.simulation import Focus, Outcome, Pilot, Simulation
from leapmc.statistics.means import Mean
from leapmc.statistics.statistic import Statistic
from leapmc.streams.draws import Draws
from leapmc.streams.source import tile_size
from leapmc_pricing.dates import Calendar
from leapmc_pricing.figures import Figures
from leapmc_pricing.greeks import PER_ASSET, Greek, differences
from leapmc_pricing.market import Holdings, Market
from leapmc_pricing.paths import Path
from leapmc_pricing.trades.trade import Contract, Trade

_FEW_TRADES = 16
_BOOK_LANES = 512
_MOST_DOUBLES = 2**25


@kernel
def _add_up(values: Array, pairs: Integers, quantities: Array) -> None:
    for k in range(len(pairs)):
        total, part, quantity = values[pairs[k, 0]], values[pairs[k, 1]], quantities[k]
        for i in range(total.size):
            total[i] += quantity * part[i]


class Book(Simulation):
    def __init__(
        self,
        holdings: Sequence[Holdings],
        trades: Sequence[Trade],
        greeks: Sequence[Greek],
        calendar: Calendar,
        pilot: Pilot,
        parts: int = 1,
    ) -> None:
        self._given, self._parts = (holdings, trades, greeks, calendar), parts
        self.markets = [Market(each, calendar, parts) for each in holdings]
        for market in self.markets:
            market.require_pasts()
        homes = {index: market for market in self.markets for index in market.contracts}
        self._contracts = [homes[index].contracts[index] for index in range(len(trades))]
        self._ids, self._pilot = [trade.id for trade in trades], pilot
        rivals = sum(contract.is_tuned for contract in self._contracts)
        for name, contract in zip(self._ids, self._contracts, strict=True):
            contract.tune(pilot, name, rivals)

        self._means: list[Mean] = []
        self._rows: list[range] = []  # of each trade; its price comes first
        totals: dict[str, dict[int, float]] = defaultdict(dict)
        named = sum(len(market.model.labels) for market in self.markets) > 1
        for index, trade in enumerate(trades):
            first = len(self._means)
            for total, row in self._add_trade(homes[index], index, greeks, named):
                totals[total][row] = trade.quantity
            self._rows.append(range(first, len(self._means)))
        self.sums = {self._add_total(name, terms): terms for name, terms in totals.items()}
        self._pairs = np.array([(total, row) for total, terms in self.sums.items() for row in terms], np.int64)
        self._quantities = np.array([quantity for terms in self.sums.values() for quantity in terms.values()])
        self._prices = np.array([rows[0] for rows in self._rows])
        self.names = [mean.name for mean in self._means]
        self.focus = Focus(self.names.index("total.price") if len(trades) > 1 else 0)

        trade_formulas = zip(self._prices.tolist(), (each.formula for each in self._contracts), strict=True)
        formulas = {row: formula for row, formula in trade_formulas if formula}
        self.formula_rows = [self.names.index("total.price"), *formulas] if formulas else []
        self.calls_python = any(formula.is_python for formula in formulas.values())
        self.revision = max(market.revision for market in self.markets)
        self.draws = sum(market.draws for market in self.markets)
        self._order = min(filter(None, (market.order for market in self.markets)), default=None)
        self.weak_order = self._order or 1.0
        self.offers = {
            "control",
            *(["conditional"] if any(each.conditions or each.weighs_survival for each in self._contracts) else []),
        }
        if self._order is None and any(contract.is_tuned for contract in self._contracts):
            reason = "an exercise rule is fitted for its own dates; raise steps_per_year instead"
            self.refusals = dict.fromkeys(("richardson", "multilevel"), reason)
        self._conditional, self._controls = False, list[range]()
        self._describe_arrays()

    def _add_row(self, name: str, closed_form: float | None, certain: bool) -> int:
        known = closed_form is not None and math.isfinite(closed_form)
        details = {"closed_form": float(closed_form or 0.0)} if known else {}
        self._means.append(Mean(name, len(self._means), certain=certain, details=details))
        return len(self._means) - 1

    def _add_trade(self, market: Market, index: int, greeks: Sequence[Greek], named: bool) -> list[tuple[str, int]]:
        """Its rows, each with the name of its total."""
        contract, name = self._contracts[index], self._ids[index]
        outlooks, assets = contract.setting.outlooks, contract.setting.assets
        certain = contract.settled or not any(each.variances[contract.maturity.row] for each in outlooks)
        rows = [("total.price", self._add_row(f"{name}.price", contract.closed_form(outlooks), certain))]
        for greek in greeks:
            for position in range(len(assets)) if greek in PER_ASSET else [None]:
                label = "" if position is None else f"/{market.model.labels[assets[position]]}"
                bumps = differences(contract, greek, position or 0)
                closed_form = market.add_greek(len(self._means), index, position, bumps)
                row = self._add_row(f"{name}.{greek}{label * (len(assets) > 1)}", closed_form, certain=True)
                rows.append((f"total.{greek}{label * named}", row))
        return rows

    def _add_total(self, name: str, terms: Mapping[int, float]) -> int:
        known = [quantity * self._means[row].details.get("closed_form", math.nan) for row, quantity in terms.items()]
        return self._add_row(name, math.fsum(known), certain=True)

    def _describe_arrays(self) -> None:
        arrays: dict[str, tuple[str, ...]] = {"samples": ("trade",) if len(self._ids) > 1 else ()}
        coordinates: dict[str, Any] = {"trade": self._ids} if len(self._ids) > 1 else {}
        if len(self.markets) == 1:
            labels = self.markets[0].model.labels
            arrays["paths"] = ("time", "asset") if len(labels) > 1 else ("time",)
            coordinates |= {"time": self.markets[0].times} | ({"asset": labels} if len(labels) > 1 else {})
        self.arrays, self.coordinates = arrays, coordinates

    def simulate(self, draws: Draws, keep: Collection[str]) -> Outcome:
        values = np.zeros((len(self.names), draws.size))
        controls = np.empty((sum(map(len, self._controls)), draws.size))

        def price(index: int, contract: Contract, paths: list[Path]) -> None:
            if self._controls:
                values[self._prices[index]], own = contract.controlled(paths, self._conditional)
                for row, control in zip(self._controls[index], own, strict=True):
                    controls[row] = control
            else:
                values[self._prices[index]] = contract.estimate(paths, self._conditional)

        for market in self.markets:
            paths = market.value(draws, values, price)
        _add_up(values, self._pairs, self._quantities)
        arrays = {}
        if "samples" in keep:
            arrays["samples"] = values[self._prices] if len(self._ids) > 1 else values[0]
        if "paths" in keep:
            prices = [path.prices(np.arange(len(path.logs))) for path in paths]
            arrays["paths"] = np.stack(prices, axis=1) if len(prices) > 1 else prices[0]
        inputs = _LastPrices(paths) if len(self.markets) == 1 else {}
        return Outcome(values, arrays, controls=controls if self._controls else None, inputs=inputs)

    def statistics(self) -> Sequence[Statistic[Any]]:
        trades = zip(self._ids, self._contracts, strict=True)
        contracts = dict(zip(self._prices.tolist(), trades, strict=True))
        return [Figures(self._means, contracts, self.sums[self.names.index("total.price")])]

    @property
    def cost(self) -> float:
        extra = 8.0 * sum(map(len, self._controls)) + 20.0 * self._conditional * len(self._ids)
        return sum(market.cost for market in self.markets) + 1.5 * len(self.names) + extra

    @property
    def width(self) -> int:
        return max(market.width for market in self.markets) + len(self.names) + sum(map(len, self._controls))

    @property
    def lanes(self) -> int:
        """Each valuation is a few calls from Python, so long rows gain more than the cache does, most for a book."""
        lanes = tile_size(self.width // 2)
        while len(self._ids) > _FEW_TRADES and lanes < _BOOK_LANES and 2 * lanes * self.width <= _MOST_DOUBLES:
            lanes *= 2
        return lanes

    @property
    def headline(self) -> Sequence[str]:
        return [f"{name}.price" for name in self._ids] if len(self._ids) <= _FEW_TRADES else ["total.price"]

    def variant(self, method: str, pilot: Pilot) -> Simulation:
        twin = copy.copy(self)
        if method == "conditional":
            twin._conditional = True
            return twin
        counts = [0] * len(self._ids)

        def count(index: int, contract: Contract, paths: list[Path]) -> None:
            counts[index] = len(contract.controlled(paths, self._conditional)[1])

        draws = pilot.draws(range(2), self.draws)
        with np.errstate(all="ignore"):
            for market in self.markets:
                market.value(draws, np.zeros((len(self.names), 2)), count)
        twin._controls = [range(stop - size, stop) for stop, size in zip(np.cumsum(counts), counts, strict=True)]
        twin.controls_of = {row: own for rows, own in zip(self._rows, twin._controls, strict=True) for row in rows}
        return twin

    def refined(self, parts: int) -> Simulation | None:
        if self._order is None:
            return None
        twin = Book(*self._given, self._pilot, self._parts * parts)
        twin._conditional, twin._controls, twin.controls_of = self._conditional, self._controls, self.controls_of
        return twin


class _LastPrices(Mapping[str, Array]):
    """Shown for a replayed or faulty sample, and not worked out for any other."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths

    def __getitem__(self, name: str) -> Array:
        prices = [path.price(-1) for path in self._paths]
        return {"S": np.stack(prices) if len(prices) > 1 else prices[0]}[name]

    def __iter__(self) -> Iterator[str]:
        return iter(["S"])

    def __len__(self) -> int:
        return 1
