"""How estimates are formed: an accumulator for each chunk, merged in chunk order, then finalised."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, Protocol, Self, TypeVar

from numpy.typing import NDArray

from leapmc.arrays import Array, Indices, Integers
from leapmc.statistics.estimate import Estimate
from leapmc.statistics.layout import Layout

State = Mapping[str, NDArray[Any]]


@dataclass
class Tile:
    """Simulated samples, as the statistics see them. The last axis of every array is the sample."""

    samples: Indices  # a range of whole units, except in a replay of chosen samples
    values: Array  # (rows, samples), as simulated
    weights: Array | None  # None if they are all 1
    observations: Array  # the values, less any controls, times the weights: their means are the estimates
    arrays: Mapping[str, Array]


class Mergeable(Protocol):
    def merge(self, other: Self) -> None:
        """Take in the samples that follow ours."""


M = TypeVar("M", bound=Mergeable)


class Accumulator(ABC):
    """Its size must not grow with the samples that it has merged."""

    @abstractmethod
    def update(self, tile: Tile) -> None: ...

    @abstractmethod
    def merge(self, other: Self) -> None: ...

    @abstractmethod
    def state(self) -> State:
        """Numeric arrays, for the chunk's record and the driver."""

    @abstractmethod
    def restore(self, state: State) -> None: ...

    def notes(self) -> State:
        """Arrays about one chunk that stay in the store, for `Run.fold`. They never reach the driver."""
        return {}


class Chunk(Protocol):
    """A finished chunk, seen from a worker."""

    samples: range

    def notes(self) -> State:
        """What this statistic's accumulator noted."""

    def replay(self, samples: Integers | None = None, keep: Collection[str] = ()) -> Iterator[Tile]:
        """Simulate again these increasing samples, or all. A tile never splits the chosen samples of a unit."""


@dataclass(frozen=True)
class Unsampled:
    """What the values that a run seldom or never meets do to its interval."""

    severity: float  # above 1, the interval is not to be trusted
    error: float  # the root mean square error that the run can expect, counting what it does not meet
    min_stderr: float = 0.0  # what its most extreme observations contribute, whether or not they did in this run


class Tails(Protocol):
    """A search of the simulation that is independent of the run's samples."""

    routine_rows: Sequence[int]  # to be checked however calm their samples look

    def unsampled(self, row: int, samples: int, stderr: float, thorough: bool) -> Unsampled | None:
        """Judge a row's mean, or return None if that cannot be done. A thorough search finds separate modes too."""

    def varies(self, row: int) -> bool:
        """Whether the row takes more than one value, if need be far beyond where a run goes."""


class Run(Protocol):
    """The samples from 0 that an estimate covers."""

    samples: int
    layout: Layout
    weighted: bool
    confidence: float
    methods: Collection[str]  # that the job asked for or `auto` chose, which a warning must not offer as a remedy
    tails: Tails | None  # None in a trial

    def fold(self, visit: Callable[[Chunk], M]) -> M:
        """Another pass: the workers visit every chunk, and what they return is merged in chunk order."""


@dataclass
class Findings:
    estimates: dict[str, Estimate] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    doubtful: set[str] = field(default_factory=set)  # estimates whose intervals `auto` and `target` must not trust


A = TypeVar("A", bound=Accumulator)


class Statistic(ABC, Generic[A]):
    keep: Collection[str] = ()  # arrays that its accumulator reads from every tile
    note_bytes: float = 0.0  # that its notes take for each sample, on average

    @abstractmethod
    def empty(self, layout: Layout) -> A: ...

    @abstractmethod
    def finalize(self, total: A, run: Run) -> Findings:
        """May be called on ever longer prefixes, so it must leave `total` as it is."""
