"""One model, simulated once on one grid for all the trades that depend on it."""

import copy
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple, Self, TypeVar

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.errors import InputError
from leapmc.kernels.jit import kernel
from leapmc.processes.process import MOST_STEPS
from leapmc.streams.draws import Draws
from leapmc_pricing.dates import Calendar
from leapmc_pricing.grid import SAME_TIME, Grid
from leapmc_pricing.models.model import Bump, Dynamics, Frame, Model
from leapmc_pricing.paths import Path
from leapmc_pricing.trades.setting import Setting
from leapmc_pricing.trades.trade import Contract, Trade

T = TypeVar("T")


@dataclass(frozen=True)
class Holdings:
    """A model and its trades, each by its place in the book and with the positions of its assets."""

    model: Model
    key: str  # of the model in the job
    trades: Mapping[int, tuple[Trade, Sequence[int]]]
    _breaks: dict[Calendar, Array] = field(default_factory=dict, repr=False, compare=False)  # refinements share them

    def breaks(self, calendar: Calendar) -> Array:
        """Where the model changes abruptly within a step, up to the last maturity."""
        if calendar not in self._breaks:
            self._breaks[calendar] = self._find_breaks(calendar)
        return self._breaks[calendar]

    def _find_breaks(self, calendar: Calendar) -> Array:
        horizon = 0.0
        for trade, _ in self.trades.values():
            with suppress(InputError):  # the trade's own contract reports it
                horizon = max(horizon, calendar.years(trade.maturity, "maturity"))
        if horizon <= SAME_TIME:
            return np.empty(0)
        density = min(self.model.steps_per_year, MOST_STEPS / horizon)
        lattice = np.append(np.arange(math.ceil((horizon - SAME_TIME) * density)) / density, horizon)
        return self.model.breaks(lattice, calendar)


class _Term(NamedTuple):
    """What one bumped value adds to a Greek."""

    row: int
    weight: float


class _Tape(Draws):
    """Its forks hand out the same draws again, without computing them again."""

    def __init__(self, draws: Draws) -> None:
        self.size, self._draws, self._next = draws.size, draws, 0
        self._drawn: list[Array | None] = []

    def _play(self, draw: Callable[[], Array | None]) -> Array:
        if self._next == len(self._drawn):
            self._drawn.append(draw())
        self._next += 1
        return np.array(self._drawn[self._next - 1])

    def uniforms(self, count: int) -> Array:
        return self._play(lambda: self._draws.uniforms(count))

    def normals(self, count: int) -> Array:
        return self._play(lambda: self._draws.normals(count))

    def brownian(self, times: Array, factors: int = 1) -> Array:
        return self._play(lambda: self._draws.brownian(times, factors))

    def skip(self, count: int) -> None:
        self._play(lambda: self._draws.skip(count))

    def spare(self, lanes: Integers | None = None) -> Draws:
        return self._draws.fork().spare(lanes)

    def fork(self) -> Self:
        return copy.copy(self)


@kernel
def _add_change(row: Array, weight: float, bumped: Array, base: Array) -> None:
    for i in range(row.size):
        row[i] += weight * (bumped[i] - base[i])


@contextmanager
def _under(key: str, note: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.problem + note, ".".join(filter(None, (key, error.key)))) from None


def _chosen(contract: Contract, position: int | None, base: Sequence[T], bumped: Sequence[T]) -> list[T]:
    """An asset's path depends on its own spot and volatility alone, so one bump of all serves a Greek of each."""
    assets = contract.setting.assets
    return [bumped[asset] if position in (None, k) else base[asset] for k, asset in enumerate(assets)]


class Market:
    def __init__(self, holdings: Holdings, calendar: Calendar, parts: int = 1) -> None:
        self.model, self.key = holdings.model, holdings.key
        model, self.contracts = self.model, dict[int, Contract]()
        find_breaks = partial(holdings.breaks, calendar)
        self._grid = grid = Grid(model.steps_per_year, model.steps_per_year != 256, parts, find_breaks)
        with _under(self.key):
            knots = model.knots(calendar)
        smooth_spans: dict[float, float] = {}
        for index, (trade, assets) in holdings.trades.items():
            with _under(f"trades[{index}]", f" (trade '{trade.id}')"):
                if not (model.is_price or trade.on_rates):
                    problem = f"needs a model of prices; under {model.kind} a trade is a bond or a custom payoff"
                    raise InputError(f"{trade.kind} {problem}", "kind")
                self.contracts[index] = trade.contract(Setting(model, assets, calendar, grid, knots, smooth_spans))
        with _under(self.key):
            grid.close(stop_at_breaks=model.reads_time)
            substeps = np.ones(len(grid.times) - 1, np.int64) if model.exact else grid.substeps(grid.times)
            self.times, self._frame = grid.times, Frame(grid.times, substeps, calendar, is_split=grid.is_split)
            self.base = Dynamics(model, self._frame)
        for contract in self.contracts.values():
            contract.setting.outlooks = [self.base.outlooks[asset] for asset in contract.setting.assets]
        self._uniforms = max(contract.setting.uniforms for contract in self.contracts.values())
        self.draws = self.base.process.draws + self._uniforms
        self._bumped: dict[Bump, Dynamics] = {}
        self._terms: dict[Bump, dict[tuple[int, int | None], list[_Term]]] = {}

    @property
    def order(self) -> float | None:
        """The weak order of the steps; None if they leave no bias."""
        orders = [each.setting.order for each in self.contracts.values()] + [None if self.model.exact else 1.0]
        return min(filter(None, orders), default=None)

    def require_pasts(self) -> None:
        """Refuse a running trade that lacks its past. This waits for planning, so that a stored job still loads."""
        for index, contract in self.contracts.items():
            with _under(f"trades[{index}]", f" (trade '{contract.id}')"):
                contract.require_past()

    @property
    def has_steps(self) -> bool:
        """Whether `steps_per_year` has any effect."""
        return self._grid.has_steps or not self.model.exact

    @property
    def revision(self) -> int:
        """For `Simulation.revision`: 1 if anything is followed in time that the first release stepped over."""
        processes = [self.base.process, *(each.process for each in self._bumped.values())]
        return int(
            self._grid.is_split
            or self._grid.splits_short_steps
            or self.model.has_short_features(self._frame)
            or any(process.revision for process in processes)
            or any(contract.is_revised for contract in self.contracts.values())
        )

    @property
    def warnings(self) -> Iterator[str]:
        contracts = self.contracts.values()
        if getattr(self.model, "correlation", 0) is None and any(len(each.setting.assets) > 1 for each in contracts):
            yield f"{self.key} has no correlation, so its assets are independent; correlation = 0 says so"
        if self.base.process.finite_moments < 2 and any(getattr(each, "sign", 1.0) > 0 for each in contracts):
            yield (
                f"{self.key}: the price has infinite variance by time {self.times[-1]:g}, so the interval of a payoff "
                "that grows with it may be too narrow. A put has no such fault, and parity gives the call."
            )

    def add_greek(
        self, row: int, index: int, position: int | None, bumps: Sequence[tuple[Bump, float]]
    ) -> float | None:
        """Have `value` fill this row with a trade's weighted changes. Returns the same figure of its closed form."""
        contract = self.contracts[index]
        base, total = contract.closed_form(contract.setting.outlooks), 0.0
        for bump, weight in bumps:
            if bump not in self._bumped:
                self._bumped[bump], self._terms[bump] = self._dynamics(bump), defaultdict(list)
            self._terms[bump][index, position].append(_Term(row, weight))
            if base is not None:
                bumped = contract.closed_form(
                    _chosen(contract, position, self.base.outlooks, self._bumped[bump].outlooks)
                )
                base, total = (None, 0.0) if bumped is None else (base, total + weight * (bumped - base))
        return None if base is None else total

    def value(self, draws: Draws, values: Array, each: Callable[[int, Contract, list[Path]], None]) -> list[Path]:
        """Simulate, call `each` for every trade, and add the Greeks to their rows."""
        tape = _Tape(draws) if self._resimulations else draws
        paths = self.base.paths(tape.fork() if self._resimulations else tape)
        uniforms = draws.uniforms(self._uniforms) if self._uniforms else None
        for path in paths:
            path.uniforms = uniforms
        smoothed = {}
        for index, contract in self.contracts.items():
            own = [paths[asset] for asset in contract.setting.assets]
            each(index, contract, own)
            if self._terms:
                smoothed[index] = contract.smoothed(own)
        for bump, terms in self._terms.items():
            dynamics = self._bumped[bump]
            moved = paths if dynamics.process is self.base.process else dynamics.paths(tape.fork())
            moved = [copy.copy(path) for path in moved]
            for path, outlook in zip(moved, dynamics.outlooks, strict=True):
                path.outlook, path.uniforms = outlook, uniforms
            for (index, position), uses in terms.items():
                contract = self.contracts[index]
                value = contract.smoothed(_chosen(contract, position, paths, moved))
                for row, weight in uses:
                    _add_change(values[row], weight, value, smoothed[index])
        return paths

    @property
    def cost(self) -> float:
        valuations = dict.fromkeys(self.contracts, 2 if self._terms else 1)
        for terms in self._terms.values():
            for index, _ in terms:
                valuations[index] += 1
        payoffs = sum(count * self.contracts[index].cost for index, count in valuations.items())
        return self.base.process.cost * (1 + 0.5 * self._resimulations) + 2.0 * self._uniforms + payoffs

    @property
    def width(self) -> int:
        points = len(self.times) * len(self.base.outlooks)
        return (self.draws + points) * (2 if self._resimulations else 1) + 8

    @property
    def _resimulations(self) -> int:
        return sum(dynamics.process is not self.base.process for dynamics in self._bumped.values())

    def _dynamics(self, bump: Bump) -> Dynamics:
        if bump.parameter == "spot" and self.model.scalable:
            return self.base.from_spots([spot * (1 + bump.size) for spot in self.model.spots])
        with _under(self.key, f" (with the {bump.parameter} moved by {bump.size:.3g} for a Greek)"):
            return Dynamics(self.model, replace(self._frame, bump=bump))
