"""What a workflow gives the engine. A simulation knows nothing of Dask, zarr or the sampling design."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeVar

from leapmc.arrays import Array, Indices
from leapmc.statistics.means import Mean, Means
from leapmc.statistics.statistic import Statistic, Tile
from leapmc.streams.addresses import Stream
from leapmc.streams.draws import Draws
from leapmc.streams.source import tile_size

__all__ = ["Outcome", "Pilot", "Simulation"]

T = TypeVar("T")


@dataclass
class Outcome:
    """A tile of simulated samples. The last axis of every array is the sample."""

    values: Array  # (rows, samples): the numbers whose statistics are wanted
    arrays: Mapping[str, Array] = field(default_factory=dict)  # at least those that `keep` asked for
    weights: Array | None = None  # the likelihood ratio, if the simulation is `weighted`
    controls: Array | None = None  # (controls, samples), each less its known mean
    inputs: Mapping[str, Array] = field(default_factory=dict)  # shown for a replayed or faulty sample


@dataclass(frozen=True)
class Focus:
    """What tuned methods tune for: the mean of a row or, given thresholds or levels, its upper tail."""

    row: int = 0
    thresholds: Sequence[float] = ()
    levels: Sequence[float] = ()


class Pilot(Protocol):
    """Runs ahead of the main run, on other streams. Its sizes must never depend on the job's `samples`."""

    def frozen(self, name: str, fit: Callable[[], T]) -> T:
        """Fit once and keep the answer in the store: numbers, text, NumPy arrays, and lists and dicts of them."""

    def draws(self, samples: Indices, fixed: int, open_ended: bool = False, stream: Stream = Stream.PILOT) -> Draws:
        """Plain draws."""

    def tiles(
        self, simulation: "Simulation", samples: int | range, stream: Stream = Stream.PILOT, keep: Collection[str] = ()
    ) -> Iterator[Tile]:
        """A plain run. A sample that is not finite raises RunError."""

    def warn(self, message: str) -> None:
        """Add a warning to the result."""


class Simulation(ABC):
    """A small picklable object that maps a tile of draws to values and named arrays."""

    draws: int  # fixed draws a sample
    names: Sequence[str]  # of the rows of `Outcome.values`
    open_ended: bool = False  # whether it takes spare draws too
    weighted: bool = False
    arrays: Mapping[str, Sequence[str]] = {}  # those that it can keep, with their dimensions after `sample`
    coordinates: Mapping[str, Sequence[float] | Sequence[str] | Array] = {}  # labels along those dimensions
    offers: Collection[str] = ()  # methods of its own, made by `variant`
    refusals: Mapping[str, str] = {}  # methods that would be wrong for it, with the reasons
    focus: Focus = Focus()
    # For each row, the controls that serve it. By default all controls serve all rows.
    controls_of: Mapping[int, Sequence[int]] | None = None
    # Rows that are weighted sums of others, such as a total; they inherit the controls of their parts.
    sums: Mapping[int, Mapping[int, float]] = {}
    # Rows that come from a user's own formula, and so may hide a peak or a pole. The engine searches them for one.
    formula_rows: Sequence[int] = ()
    calls_python: bool = False  # whether `cost` is a guess at a user's function, which may be far slower
    weak_order: float = 1.0  # of the time steps that `refined` splits
    # A release raises this for the jobs whose samples or stored statistics it corrects, so that their older stores
    # are never extended. The digest of the first samples would miss a change that touches only a few.
    revision: int = 0

    @abstractmethod
    def simulate(self, draws: Draws, keep: Collection[str]) -> Outcome:
        """The values must not depend on `keep`."""

    def statistics(self) -> Sequence[Statistic[Any]]:
        """By default, the mean of each row."""
        return [Means([Mean(name, row) for row, name in enumerate(self.names)])]

    @property
    def cost(self) -> float:
        """Rough nanoseconds a sample, from a formula: chunk sizes and `auto` must not depend on a clock."""
        return 5.0 + 8.0 * self.draws + 2.0 * len(self.names)

    @property
    def width(self) -> int:
        """Doubles that a sample needs at one time."""
        return 2 * self.draws + len(self.names)

    @property
    def lanes(self) -> int:
        """Samples in a tile: a power of two."""
        return tile_size(self.width)

    @property
    def headline(self) -> Sequence[str]:
        """The estimates that `auto` and `target` look at, unless the job names one."""
        return [self.names[self.focus.row]]

    def arranged(self, names: Iterable[str]) -> Iterable[str]:
        """The names of the estimates, in the order to show them."""
        return names

    def variant(self, method: str, pilot: Pilot) -> "Simulation":
        """The same estimates by one of the methods that it `offers`.

        They are applied in the order conditional, hit_or_miss, importance, control. The variant for `control` fills
        `Outcome.controls`, and the engine fits the coefficients. A simulation with no `importance` of its own gets
        the engine's.
        """
        raise NotImplementedError(method)

    def refined(self, parts: int) -> "Simulation | None":
        """The same, with each time step split into equal parts; None if its steps add no bias.

        Both must make the same calls for draws, in the same order, and those that grow must be to `brownian`.
        """
        return None
