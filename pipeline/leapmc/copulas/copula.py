"""What every copula offers."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field

from leapmc.arrays import Array
from leapmc.copulas.sampler import Flipped, Sampler
from leapmc.inputs.numbers import Count
from leapmc.inputs.spec import Spec
from leapmc.streams.source import draw_array

MOST_DIMENSIONS = 1_000_000


class _Shape(Spec):
    dimensions: Annotated[Count, Field(le=MOST_DIMENSIONS)]


class Copula(Spec):
    """A dependence structure, for any number of variables unless a correlation matrix fixes it."""

    kind: str
    survival: bool = Field(default=False, description="Replace each uniform u by 1 - u, which swaps the tails.")

    @abstractmethod
    def _sampler(self, dimensions: int, labels: Sequence[str] | None) -> Sampler:
        """For the form that is not flipped."""

    @property
    def dimensions(self) -> int | None:
        """The number of variables, if the keys fix it."""
        return None

    def bind(self, dimensions: int, labels: Sequence[str] | None = None) -> Sampler:
        """A sampler of this many variables. `labels` picks the rows of a labelled correlation matrix."""
        sampler = self._sampler(_Shape(dimensions=dimensions).dimensions, labels)
        return Flipped(sampler) if self.survival and not isinstance(self, SymmetricCopula) else sampler

    def draw(
        self, size: int, dimensions: int | None = None, seed: int = 0, start: int = 0, generator: Any = "mcg128"
    ) -> Array:
        """Uniforms (size, dimensions), strictly inside (0, 1). By default two, or as many as the matrix has."""
        sampler = self.bind((self.dimensions or 2) if dimensions is None else dimensions)
        return draw_array(sampler.uniforms, sampler.draws, sampler.open_ended, size, seed, start, generator)


class SymmetricCopula(Copula):
    """One that equals its survival form."""
