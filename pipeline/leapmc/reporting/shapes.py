"""Weighted samples reduced to what a chart draws. Weights are likelihood ratios, so sums are divided by the count."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leapmc.arrays import Array

_BINS = 70
_ATOM = 0.05  # a single value with this much probability would dwarf the bars around it


@dataclass(frozen=True)
class Histogram:
    edges: Array
    shares: Array  # the probability of each bin
    atom: tuple[float, float] | None  # a value left out of the bins, and its probability
    outside: float  # the probability beyond the edges


def _weights(x: Array, weights: Array | None) -> Array:
    return np.ones(x.shape[-1]) if weights is None else weights


def quantiles(x: Array, weights: Array | None, levels: Sequence[float]) -> Array:
    """Along the last axis."""
    usable = weights if weights is not None and weights.min() >= 0 and weights.any() else None
    return np.quantile(x, levels, axis=-1, weights=usable, method="inverted_cdf")


def histogram(x: Array, weights: Array | None, marks: Sequence[float] = ()) -> Histogram | None:
    """Over all but the far tails, and wide enough for the `marks`. None if every sample is the same."""
    w = _weights(x, weights) / len(x)
    values, which = np.unique(x, return_inverse=True)
    if len(values) < 2:
        return None
    masses, atom = np.bincount(which, w).astype(float), None
    if len(values) > _BINS and masses.max() > _ATOM and np.sum(which == masses.argmax()) > 10:
        top = masses.argmax()
        atom = float(values[top]), float(masses[top])
        values, masses = np.delete(values, top), np.delete(masses, top)
    far_low, low, first, third, high, far_high = quantiles(values, masses, (5e-4, 0.01, 0.25, 0.75, 0.99, 1 - 5e-4))
    # Heavy tails would squeeze the body into one bin.
    low, high = (
        max(far_low, min(low, first - 8 * (third - first))),
        min(far_high, max(high, third + 8 * (third - first))),
    )
    low, high = (values[0], values[-1]) if low == high else (low, high)
    reach = 0.03 * (high - low)
    low, high = min([low, *(mark - reach for mark in marks)]), max([high, *(mark + reach for mark in marks)])
    edges = _edges(values, low, high)
    if not np.all(np.diff(edges) > 0):
        return None
    shares = np.histogram(values, edges, weights=masses)[0]
    return Histogram(edges, shares, atom, float(masses[(values < edges[0]) | (values > edges[-1])].sum()))


def _edges(values: Array, low: float, high: float) -> Array:
    """On a lattice, each bin holds the same number of its points."""
    gaps = np.diff(values)
    gaps = gaps[gaps > 1e-9 * (high - low)]
    step = gaps.min() if len(gaps) else high - low
    if (high - low) / step > 1e4 or not np.allclose(gaps / step, np.round(gaps / step), rtol=0, atol=1e-4):
        return np.linspace(low, high, _BINS + 1)
    start = values[0] + (np.round((low - values[0]) / step) - 0.5) * step
    width = step * np.ceil((high - low) / step / _BINS)
    return start + width * np.arange(int((high - start) / width) + 2)


def survival(x: Array, weights: Array | None, fewest: int = 10) -> tuple[Array, Array]:
    """Values and the probability of exceeding each, from the median to where only the `fewest` samples are left."""
    order = np.argsort(x)
    x, above = x[order], np.append(np.cumsum(_weights(x, weights)[order][::-1])[::-1], 0.0) / len(x)
    ranks = np.geomspace(min(fewest, len(x)), len(x), 300).astype(int), np.linspace(1, len(x), 100)[1:].astype(int)
    points = np.unique(x[len(x) - np.concatenate(ranks)])
    chances = above[np.searchsorted(x, points, side="right")]
    start = max(int(np.argmax(chances <= 0.5)) - 1, 0)
    shown = (chances > 0) & (np.arange(len(points)) >= start)
    return points[shown], chances[shown]
