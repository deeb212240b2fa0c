"""Where tasks run."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, Self, TypeVar

W = TypeVar("W")
R = TypeVar("R")


@dataclass(frozen=True)
class Spans:
    """The chunks from `start` to `stop`, made as they are needed, since there may be millions."""

    start: int
    stop: int
    size: int

    def __len__(self) -> int:
        return len(range(self.start, self.stop, self.size))

    def __iter__(self) -> Generator[range, None, None]:
        return (range(first, min(first + self.size, self.stop)) for first in range(self.start, self.stop, self.size))


class Executor:
    """Computes in the calling process."""

    def map(self, task: Callable[[W, range], R], work: W, spans: Spans) -> Generator[R, None, None]:
        """The results in chunk order. Closing the generator abandons the rest."""
        return (task(work, samples) for samples in spans)

    def close(self) -> None:
        pass

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: Any) -> None:
        self.close()
