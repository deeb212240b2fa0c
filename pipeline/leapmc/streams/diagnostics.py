"""Classical tests of uniformity and independence. Each returns the chance of a worse fit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from leapmc.arrays import Array

SIGNIFICANCE = 1e-6
_LEAST_EXPECTED = 20  # in a cell, for the chi-square law to hold so far into its tail


@dataclass(frozen=True)
class Finding:
    test: str
    p_value: float

    @property
    def passed(self) -> bool:
        """A fit that is too good fails too."""
        return SIGNIFICANCE < self.p_value < 1 - SIGNIFICANCE


def _pearson(cells: NDArray[np.integer], probabilities: Array) -> float:
    """Cells past the last count as the last."""
    if not len(cells):
        return 0.0
    counts = np.bincount(np.minimum(cells, len(probabilities) - 1), minlength=len(probabilities))
    expected = len(cells) * probabilities
    return float(special.chdtrc(len(counts) - 1, ((counts - expected) ** 2 / expected).sum()))


def _lengths(lengths: NDArray[np.integer], survival: Array) -> float:
    """For lengths from 0, with survival[k] = P(length >= k). The rare long ones share a cell."""
    survival = survival[: max(np.count_nonzero(survival * len(lengths) >= 5 * _LEAST_EXPECTED), 2)]
    return _pearson(lengths, -np.diff(survival, append=0.0))


def _cubes(points: Array) -> float:
    """Counts in equal cells, for points (count, dimensions)."""
    count, dimensions = points.shape
    side = max(int(min(count / _LEAST_EXPECTED, 2**15) ** (1 / dimensions)), 2)
    cells = np.ravel_multi_index(tuple(np.minimum(points.T * side, side - 1).astype(int)), (side,) * dimensions)
    return _pearson(cells, np.full(side**dimensions, side ** -float(dimensions)))


def chi_square(u: Array) -> float:
    return _cubes(u[:, None])


def kolmogorov_smirnov(u: Array) -> float:
    excess = np.sort(u) - np.arange(len(u)) / len(u)
    distance, root = max(excess.max(), 1 / len(u) - excess.min()), math.sqrt(len(u))
    return float(special.kolmogorov(root * distance + 1 / (6 * root)))


def serial(u: Array, dimensions: int = 2) -> float:
    """Of tuples that do not overlap."""
    return _cubes(u[: len(u) - len(u) % dimensions].reshape(-1, dimensions))


def runs(u: Array) -> float:
    """Lengths of rising runs. The value that ends a run is dropped, which makes the runs independent."""
    lengths, start = [], 0
    for last in np.flatnonzero(u[1:] <= u[:-1]).tolist():
        if last >= start:
            lengths.append(last - start)
            start = last + 2
    return _lengths(np.array(lengths, dtype=int), 1 / special.factorial(np.arange(1, 20)))


def gap(u: Array, low: float = 0.0, high: float = 0.25) -> float:
    """Waits between visits to an interval."""
    return _lengths(np.diff(np.flatnonzero((low <= u) & (u < high))) - 1, (1 - high + low) ** np.arange(200.0))


def along_stream(u: Array) -> Iterator[Finding]:
    yield Finding("chi-square", chi_square(u))
    yield Finding("Kolmogorov-Smirnov", kolmogorov_smirnov(u))
    yield Finding("serial pairs", serial(u, 2))
    yield Finding("serial triples", serial(u, 3))
    yield Finding("runs", runs(u))
    yield Finding("gap", gap(u))


def across_streams(streams: Array) -> Iterator[Finding]:
    """For (streams, draws), neighbours in order. A bad leap leaves a difference of low order constant modulo 1."""
    correlations = (streams[:-1] - 0.5) * (streams[1:] - 0.5) * 12
    yield Finding("correlation", float(special.ndtr(-correlations.sum() / math.sqrt(correlations.size))))
    yield Finding("serial pairs", _cubes(streams[:2].T))
    if len(streams) > 2:
        yield Finding("serial triples", _cubes(streams[:3].T))
    for order in range(1, len(streams)):
        yield Finding(f"difference {order}", chi_square(np.diff(streams[: order + 1], order, axis=0)[0] % 1))
