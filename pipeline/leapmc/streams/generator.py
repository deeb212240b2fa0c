"""What the engine asks of a random number generator."""

from abc import ABC, abstractmethod
from typing import Self

from leapmc.arrays import Array, Indices, Integers
from leapmc.inputs.spec import Spec
from leapmc.kernels import vector


class Points(ABC):
    """The fixed draws of a tile of samples, by coordinate. Each call returns a new array (count, samples)."""

    size: int

    @abstractmethod
    def uniforms(self, first: int, count: int) -> Array: ...

    def normals(self, first: int, count: int) -> Array:
        return vector.normal_quantile(self.uniforms(first, count))


class Cursor(ABC):
    """A place in each sample's own block, from which the samples draw at their own pace."""

    @abstractmethod
    def take(self, count: int, lanes: Integers) -> Array:
        """The next uniforms (count, len(lanes)) of these distinct lanes. The other lanes do not move."""

    @abstractmethod
    def copy(self) -> Self: ...


class Blocks(Points):
    """The blocks of the stream that a tile's samples own."""

    @abstractmethod
    def cursor(self, first: int) -> Cursor:
        """A cursor with every lane at draw `first`."""


class Generator(Spec):
    kind: str

    @abstractmethod
    def blocks(self, seed: int, stream: int, samples: Indices, draws: int | None) -> Blocks:
        """`draws` is how many a sample needs, or None if there is no bound. Samples may repeat, in any order.

        A generator with a short period leaps by `draws`, and raises InputError past its capacity.
        """
