"""What every stochastic process offers: paths on a grid of times."""

import datetime
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import Count, NonNegative, Positive
from leapmc.inputs.spec import Spec
from leapmc.streams.draws import Draws
from leapmc.streams.source import draw_array

MOST_STEPS = 2**20
MOST_COMPONENTS = 2**11
MOST_POINTS = 2**22  # steps times components
_CALENDAR_YEARS = range(2015, 2100)


def subdivide(grid: Array, parts: int | Sequence[int]) -> Array:
    """Split each step into equal parts. The old times keep their bits."""
    counts = np.broadcast_to(parts, len(grid) - 1)
    step = np.repeat(np.arange(len(counts)), counts)
    part = np.arange(len(step)) - (np.cumsum(counts) - counts)[step]
    return np.append(grid[step] + np.diff(grid)[step] * (part / counts[step]), grid[-1])


def _spells_a_date(time: float) -> bool:
    """Whether its digits are those of a date, as in 20271231."""
    if not (time.is_integer() and time // 10_000 in _CALENDAR_YEARS):
        return False
    try:
        datetime.date.fromisoformat(str(int(time)))
    except ValueError:
        return False
    return True


class Process(Spec):
    """Arrays of paths are (times, samples), or (times, components, samples), and begin at time 0."""

    kind: str
    horizon: Positive | None = Field(None, description="The last time; with steps, in place of times.")
    steps: Annotated[Count, Field(le=MOST_STEPS)] | None = None
    times: Annotated[list[NonNegative], Field(min_length=1, max_length=MOST_STEPS + 1)] | None = None

    exact: ClassVar[bool] = True  # whether the law on the grid is free of discretisation bias
    counts_years: ClassVar[bool] = False  # whether it models a price or a rate, whose time is usually in years

    @abstractmethod
    def paths(self, draws: Draws) -> Array: ...

    @property
    @abstractmethod
    def draws(self) -> int:
        """Fixed draws a path."""

    @property
    def open_ended(self) -> bool:
        """Whether a path takes spare draws too."""
        return False

    @property
    def components(self) -> int | None:
        """None for a scalar process."""
        return None

    @property
    def cost(self) -> float:
        """Rough nanoseconds a path."""
        return 7.0 * self.draws

    @property
    def width(self) -> int:
        """Doubles a path, for choosing the size of a tile."""
        return max(self.draws, len(self.grid) * (self.components or 1))

    @property
    def extras(self) -> Sequence[str]:
        """The names of the other figures that `paths_with_extras` gives for each path."""
        return ()

    def paths_with_extras(self, draws: Draws) -> tuple[Array, dict[str, Array]]:
        return self.paths(draws), {}

    def ends(self, draws: Draws) -> Array:
        """The bits of `paths(draws)[-1]`, perhaps sooner."""
        return self.paths(draws)[-1]

    def expectation(self) -> Array | None:
        """The mean of the simulated paths, (times,) or (times, components), if it is known."""
        return None

    @property
    def finite_moments(self) -> int:
        """How many of the end value's first two moments are finite, so far as is known."""
        return 2

    def bridge_variances(self, paths: Array) -> Array | None:
        """Between two times, a path (or its logarithm) is a Brownian bridge with this variance; None if it is not.

        The shape is that of `paths[1:]`, or has one sample in place of many.
        """
        return None

    @property
    def exact_bridges(self) -> bool:
        """Whether `bridge_variances` is exact, or only good for short steps."""
        return False

    def warnings(self) -> Iterator[str]:
        """Keys that change nothing or look mistaken. Each warning begins with its key."""
        last = float(self.grid[-1])
        if _spells_a_date(last) or (self.counts_years and last in _CALENDAR_YEARS):
            key = "horizon" if self.times is None else "times"
            yield f"{key}: {last:.0f} looks like a date, but it is the time from the start. Give that length of time."

    @property
    def revision(self) -> int:
        """For `Simulation.revision`: 1 if the paths follow something in time that the first release stepped over."""
        return 0

    def refined(self, parts: int) -> Self:
        """With each step split into equal parts, so that `paths[::parts]` lie at the old times."""
        return self.replace(horizon=None, steps=None, times=subdivide(self.grid, parts), **self._split_keys(parts))

    def draw(self, size: int, seed: int = 0, start: int = 0, generator: Any = "mcg128") -> Array:
        """Paths `start` to `start + size`, as (size, times) or (size, times, components)."""
        return draw_array(self.paths, self.draws, self.open_ended, size, seed, start, generator)

    @cached_property
    def grid(self) -> Array:
        """The times, from 0."""
        if self.times is not None:
            return np.array(self.times if self.times[0] == 0 else [0.0, *self.times])
        assert self.horizon is not None and self.steps is not None
        return np.append(np.arange(self.steps) * self.horizon / self.steps, self.horizon)

    @cached_property
    def spans(self) -> Array:
        """The length of each step. Equal steps have equal bits."""
        spans = np.diff(self.grid)
        even = np.ptp(spans) <= 8 * np.spacing(self.grid[-1])
        return np.full(len(spans), self.grid[-1] / len(spans)) if even else spans

    def _split_keys(self, parts: int) -> dict[str, Any]:
        """New values for the keys that are given step by step."""
        return {}

    @model_validator(mode="before")
    @classmethod
    def _arrays_as_lists(cls, keys: Any) -> Any:
        if not isinstance(keys, Mapping):
            return keys
        return {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in keys.items()}

    @model_validator(mode="after")
    def _has_a_grid(self) -> Self:
        if self.times is None:
            if self.horizon is None or self.steps is None:
                raise InputError("give horizon and steps, or times", "horizon" if self.horizon is None else "steps")
        elif self.horizon is not None or self.steps is not None:
            raise InputError("give horizon and steps, or times, but not both", "times")
        grid = self.grid
        if len(grid) == 1:
            raise InputError("needs a time after 0", "times")
        if not (increasing := np.diff(grid) > 0).all():
            at, key = increasing.argmin(), "horizon" if self.times is None else "times"
            raise InputError(f"the times must increase, but {grid[at + 1]:g} follows {grid[at]:g}", key)
        if (size := self.components or 1) > MOST_COMPONENTS:
            raise InputError(f"a process has at most {MOST_COMPONENTS} components, not {size}")
        if len(self.spans) * size > MOST_POINTS:
            raise InputError(f"steps times components must be at most {MOST_POINTS}", "steps")
        return self
