"""A user's formula for each component of a process."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from leapmc.arrays import Array, Integers
from leapmc.errors import InputError
from leapmc.inputs.expressions import Formula
from leapmc.processes.rates import is_matrix
from leapmc.processes.time_scan import TimeScan, landmarks

WIDER_TILES = 16  # for a process that calls Python at each step, this matters more than fitting the cache
_CALL = 10.0  # nanoseconds a sample that Python adds to a call on a tile
_NUDGE = 2.0**-26
_MAX_SCANS = 4


class StateFunction:
    """One formula for the whole state `x`, or a list with one for each component. It gives (size, samples)."""

    def __init__(self, given: Any, size: int, key: str, scalars: Sequence[str], vectors: Mapping[str, int]) -> None:
        self._size, self._whole = size, not isinstance(given, list)
        if self._whole:
            self._functions = [Formula(given).bind(scalars, vectors, key, components=size)]
        elif len(given) != size or is_matrix(given):
            raise InputError(f"needs one expression, or a list of {size}: one for each component", key)
        else:
            self._functions = [Formula(term).bind(scalars, vectors, f"{key}[{k}]") for k, term in enumerate(given)]
        self.names = frozenset(name for function in self._functions for name in function.names)
        self.cost = sum(function.cost + _CALL for function in self._functions)
        self._is_code = any(Formula(term).is_code for term in ([given] if self._whole else given))
        self._slopes: list[Any] = []
        self._terms = [Formula(term) for term in ([given] if self._whole else given)]

    def __call__(self, **variables: ArrayLike) -> Array:
        rows = [function(**variables) for function in self._functions]
        return rows[0] if self._whole else np.stack(rows)

    def scans(self, state: Array, horizon: float) -> list[TimeScan]:
        """How a function of x and t varies in time at this state. Many components share a scan, by their sum."""
        if "t" not in self.names:
            return []
        marks = [mark for pair in zip(self._terms, self._functions, strict=True) for mark in landmarks(*pair)]
        groups = np.array_split(np.arange(self._size), min(self._size, _MAX_SCANS))
        return [TimeScan(partial(self._sum, state, group), horizon, marks) for group in groups]

    def _sum(self, state: Array, components: Integers, t: Array | float) -> Array:
        x = np.repeat(state[:, None], np.size(t), axis=1)
        return np.asarray(self(x=x, t=t)[components].sum(axis=0))

    def differentiate(self) -> None:
        """Prepare `slopes`."""
        if not self._is_code:
            functions = self._functions * self._size if self._whole else self._functions
            self._slopes = [function.derivative(f"x{k + 1}") for k, function in enumerate(functions)]

    def slopes(self, values: Array, x: Array, t: float) -> Array:
        """The derivative of each component by its own state, given the `values` at x."""
        if self._slopes:
            rows = [slope(x=x, t=t) for slope in self._slopes]
            return np.stack([row[k] for k, row in enumerate(rows)] if self._whole else rows)
        slopes = np.empty_like(values)
        for k in range(self._size):
            moved = x.copy()
            moved[k] += _NUDGE * np.where(x[k] == 0, 1.0, x[k])
            slopes[k] = (self(x=moved, t=t)[k] - values[k]) / (moved[k] - x[k])
        return slopes
