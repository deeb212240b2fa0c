"""Keys and arrays that have an entry for each component of a vector."""

from typing import Annotated

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import Count
from leapmc.kernels.linear import matmul

MOST_DIMENSIONS = 10_000
Dimensions = Annotated[Count, Field(le=MOST_DIMENSIONS)]


def column(value: float | list[float], size: int, key: str) -> Array:
    """One number for every component, or one for each, as (size, 1)."""
    if isinstance(value, list) and len(value) != size:
        raise InputError(f"must be one number or {size} of them, not {len(value)}", key)
    return np.broadcast_to(np.array(value, dtype=np.float64), (size,))[:, None].copy()


def dimensions_of(given: int | None, *values: object) -> int:
    """As given, or else the length of the first list."""
    return given or next((len(value) for value in values if isinstance(value, list) and value), 1)


def along(values: Array, x: Array) -> Array:
    """A value for each component, shaped to broadcast with x."""
    return values.reshape(-1, *[1] * (x.ndim - 1))


def total(x: Array) -> Array:
    """Over the first axis, in a fixed order."""
    return matmul(np.ones(len(x)), x.reshape(len(x), -1)).reshape(x.shape[1:])
