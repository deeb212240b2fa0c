"""Conditional exceedances for independent risks (Asmussen and Kroese, 2006).

Some claim is the largest. For each risk, its last claim is taken to be that one, and is integrated out.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.compound import Compound
from leapmc.distributions.distribution import Univariate
from leapmc.statistics.large_losses import LargeLosses
from leapmc.streams.draws import Draws
from leapmc_risk.book import Book, Expectations, Losses
from leapmc_risk.variates import is_random_sum

_BATCH = 16


def _claim(margin: Univariate) -> Univariate:
    return margin.severity if isinstance(margin, Compound) else margin


def splits(margin: Univariate) -> bool:
    """Claims must never tie."""
    return (margin.exact or is_random_sum(margin)) and _claim(margin).exact and not _claim(margin).has_atoms


def _draw(margin: Univariate, score: Array, draws: Draws) -> tuple[Array, Array, Array, Array]:
    """The count of claims, the last one, and the sum and the largest of the others."""
    total, largest = np.zeros(draws.size), np.full(draws.size, -math.inf)
    if not isinstance(margin, Compound):
        return np.ones(draws.size), margin.from_normal(score), total, largest
    count, last = margin.frequency.from_normal(score), margin.severity.sample(draws.spare())
    left = count - 1
    while (lanes := np.flatnonzero(left > 0)).size:
        claims = margin.severity.sample_many(draws.spare(lanes), _BATCH)
        wanted = np.arange(_BATCH)[:, None] < left[lanes]
        total[lanes] += sum(np.where(wanted, claims, 0.0))
        largest[lanes] = np.maximum(largest[lanes], np.where(wanted, claims, -math.inf).max(axis=0))
        left -= _BATCH
    return count, last, total, largest


def _of_others(combine: np.ufunc, rows: Array, nothing: float) -> Array:
    """For each row, the sum or maximum of all the others."""
    edge = np.full((1, rows.shape[1]), nothing)
    before, after = (combine.accumulate(np.vstack([edge, each[:-1]])) for each in (rows, rows[::-1]))
    return combine(before, after[::-1])


class LargestClaim(Book):
    smoothed = True

    def __init__(self, book: Book, thresholds: Sequence[float]) -> None:
        self.members, self.margins, self.moments = book.members, book.margins, book.moments
        self.draws, self.shocks, self.open_ended, self.width = book.draws, 0, book.open_ended, book.width
        self.cost = 2 * book.cost + len(self.margins) * (15.0 + 25.0 * len(thresholds))
        self.rounding, self.revision = book.rounding, book.revision
        self.nonnegative, self._thresholds = book.nonnegative, thresholds
        self.bound, self.exact_mean = book.bound, book.exact_mean
        self._book = book

    def large_losses(self) -> Sequence[LargeLosses]:
        return self._book.large_losses()

    def most(self, detail: str) -> Array:
        return self._book.most(detail)

    def losses(self, draws: Draws, details: Collection[str]) -> Losses:
        drawn = [_draw(margin, z, draws) for margin, z in zip(self.margins, draws.normals(self.draws), strict=True)]
        counts, last, rest, largest = (np.array(each) for each in zip(*drawn, strict=True))
        members = rest + np.where(counts > 0, last, 0.0)
        rest += _of_others(np.add, members, 0.0)
        peaks = np.where(counts > 0, np.maximum(largest, last), -math.inf)
        largest = np.maximum(largest, _of_others(np.maximum, peaks, -math.inf))
        chances = np.array([(threshold < 0) * (counts == 0).all(axis=0) for threshold in self._thresholds], float)
        for chance, threshold in zip(chances, self._thresholds, strict=True):
            for k, margin in enumerate(self.margins):
                chance += counts[k] * _claim(margin).sf(np.maximum(threshold - rest[k], largest[k]))
        total = sum(members[1:], members[0])
        given = Expectations(exceedances=chances)
        return Losses(total, self.members.details(members, details), given=given, inputs={"risks": members})
