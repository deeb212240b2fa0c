"""A formula bound to its variables."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from leapmc.arrays import Array
from leapmc.errors import InputError


@dataclass(frozen=True)
class Scope:
    """What a formula may name, and what it must give."""

    scalars: tuple[str, ...]
    vectors: Mapping[str, int]
    constants: Mapping[str, float | list[float]]
    components: int | None
    key: str

    @property
    def sizes(self) -> dict[str, int]:
        return {**self.vectors, **dict.fromkeys(self.scalars, 1)}

    def samples(self, values: Mapping[str, Array]) -> tuple[int, ...]:
        """The shape of the samples in these values."""
        samples: tuple[int, ...] = ()
        for name, value in values.items():
            has_rows = name in self.vectors and (value.ndim > 1 or self.vectors[name] > 1)
            shape = value.shape[1:] if has_rows else value.shape
            if shape and shape != samples:
                samples = np.broadcast_shapes(samples, shape) if samples else shape
        return samples


class Function(ABC):
    """Picklable, and called by keyword: a scalar is a float or (n,), and a vector is (d, n).

    The result is a new array of shape (n,), or (components, n). Variables that are not in `names` may be left out,
    so long as one that is given shows n.
    """

    names: frozenset[str]  # the variables that it uses; x for x1
    is_indicator: bool = False  # whether it is known to be only 0 or 1
    constant: float | None = None  # its value, if it is known to have only one
    is_python: bool = False  # if so, `cost` is a guess
    cost: float  # rough nanoseconds a sample

    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    def __call__(self, **variables: ArrayLike) -> Array:
        values = {name: np.asarray(value, dtype=np.float64) for name, value in variables.items()}
        return self._evaluate(values, self.scope.samples(values))

    @abstractmethod
    def _evaluate(self, values: Mapping[str, Array], samples: tuple[int, ...]) -> Array: ...

    def derivative(self, name: str) -> "Function":
        """By a scalar variable, or a component such as x2."""
        raise InputError("its derivative is needed, so write it as an expression, not a function", self.scope.key)
