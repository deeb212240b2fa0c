"""Unimodal laws on 0, 1, 2, ... that are known by the ratio of neighbouring probabilities."""

import math
from collections.abc import Callable

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.laws.atoms import Atoms, Lattice, whole_window
from leapmc.distributions.laws.law import Function, Law
from leapmc.distributions.laws.near_normal import NearNormal

MOST_LISTED = 2**17  # on each side of the mode
_NEGLIGIBLE = 1e-305


def _walk(ratio: Function, start: float, end: float) -> Array | None:
    """Weights from the neighbour of `start` towards `end`, while they matter. None if there are too many."""
    for length in (2**9, 2**13, MOST_LISTED):
        steps = np.arange(min(length, abs(end - start)), dtype=np.float64)
        weights = np.cumprod(ratio(start + steps) if end > start else 1 / ratio(start - 1 - steps), dtype=np.float64)
        if steps.size < length or weights[-1] < _NEGLIGIBLE:
            return weights[weights >= _NEGLIGIBLE]
    return None


class Counts(Atoms):
    """Built outwards from the mode: a start at 0 would underflow for a large mean."""

    def __init__(self, ratio: Function, mode: float, bounds: tuple[float, float], down: Array, up: Array) -> None:
        super().__init__(mode + np.arange(-down.size, up.size + 1.0), np.r_[down[::-1], 1.0, up])
        self._ratio, self._mode, self.support = ratio, mode, bounds

    def restricted(self, lower: float, upper: float) -> Law | None:
        """Built afresh, since the window may lie beyond the listed values."""
        low, high = whole_window(lower, upper, self.support)
        return _listed(self._ratio, min(max(self._mode, low), high), (low, high))


def _listed(ratio: Function, mode: float, bounds: tuple[float, float]) -> Counts | None:
    down, up = (_walk(ratio, mode, end) for end in bounds)
    return None if down is None or up is None else Counts(ratio, mode, bounds, down, up)


def counts(ratio: Function, mode: float, last: float, wide: Callable[[], Law], first: float = 0.0) -> Law:
    """`ratio(k)` is P(k + 1) / P(k). `wide` makes the law when it has too many values to list."""
    return _listed(ratio, float(math.floor(min(max(mode, first), last))), (first, last)) or wide()


def near_normal_counts(mean: float, variance: float, k3: float, k4: float, k5: float, last: float = math.inf) -> Law:
    """With the continuity correction, and Sheppard's for the variance."""
    return Lattice(NearNormal(mean - 0.5, variance - 1 / 12, k3, k4, k5, (-1.0, last)), (0.0, last), (mean, variance))
