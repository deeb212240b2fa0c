"""What a sample job draws: a variate, a path, or the results of the user's own function."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

from leapmc.arrays import Array
from leapmc.streams.draws import Draws


@dataclass
class Drawn:
    """A tile of a subject."""

    rows: Array  # (rows, samples): what is stored as `samples`
    variables: dict[str, Array]  # for the outputs: at least those that are `used`
    arrays: dict[str, Array] = field(default_factory=dict)
    weights: Array | None = None
    given: Any = None  # what the subject's conditional chances are conditional on


class Threshold(NamedTuple):
    """The event that a variable is above a level, or below it."""

    variable: str
    level: float
    above: bool
    inclusive: bool


Chance = Callable[[Drawn], Array]


class Subject(ABC):
    variables: Mapping[str, int]  # that outputs may name, with their numbers of components
    labels: Sequence[str] | None = None  # of the rows, unless there is only a scalar
    axis: str = "component"
    arrays: Mapping[str, Sequence[str]] = {}  # besides `samples`
    coordinates: Mapping[str, Array] = {}
    used: frozenset[str] = frozenset()  # the variables that outputs and controls name
    open_ended: bool = False
    weighted: bool = False
    finite_moments: int = 2
    details: Mapping[str, float] = {}  # reported beside the mean
    refusals: Mapping[str, str] = {}
    exact_means: bool = True  # whether `known_means` is exact to rounding
    is_python: bool = False  # whether the rows come from the user's own function
    is_indicator: bool = False
    is_named: bool = False  # whether each row's mean is called by its label alone

    @property
    @abstractmethod
    def draws(self) -> int: ...

    @property
    @abstractmethod
    def cost(self) -> float: ...

    @property
    def width(self) -> int:
        return self.draws

    @abstractmethod
    def sample(self, draws: Draws, keep: Collection[str]) -> Drawn: ...

    def known_means(self) -> Mapping[str, Array]:
        """Of those variables that can serve as controls."""
        return {}

    def check(self, names: Collection[str], key: str) -> None:  # noqa: B027
        """Refuse variables that one formula must not combine."""

    def chance(self, threshold: Threshold) -> Chance | None:
        """The conditional chance of the event, if `conditional()` can give it."""
        return None

    def hit_chance(self) -> Chance | None:
        """Likewise, that `hit` is 1."""
        return None

    def conditional(self) -> "Subject":
        """The same, with `Drawn.given` filled in."""
        return self

    def refined(self, parts: int) -> Self | None:
        return None
