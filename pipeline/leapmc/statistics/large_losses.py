"""What a model says of its large losses before any is sampled, so that a run can tell what it has missed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.statistics.doubts import listed
from leapmc.statistics.quantiles import Curve
from leapmc.statistics.tail_counts import HIGH, WEIGHT

_RARE = 1e-3  # above this probability the causes overlap, and their sum overstates the tail
_RUNGS = 12
_FAR_MORE = 2
_MISSED = 4  # a run has missed a tail if it holds less than one part in this many of it


@dataclass(frozen=True, eq=False)
class LargeLosses:
    """The totals that arise when one cause is extreme and the others are ordinary. They understate the true tail.

    Attributes:
        sizes: The total loss in each such event.
        probabilities: Of each event.
        causes: For each event, its place among the `names`.
        ordinary: The total when no cause is extreme.
        most: A total that is passed with a negligible probability; minus infinity if none is known.
        tiltable: Whether importance sampling is sure to find the events, if it is aimed at them.
    """

    sizes: Array
    probabilities: Array
    causes: Integers
    names: Sequence[str]
    ordinary: float = 0.0
    most: float = -math.inf
    tiltable: bool = False

    @classmethod
    def at_most(cls, most: float = -math.inf) -> "LargeLosses":
        """With no known events."""
        return cls(np.empty(0), np.empty(0), np.empty(0, np.int64), (), 0.0, most)

    def mapped(self, rising: Callable[[Array], Array]) -> "LargeLosses":
        """For a total that is a rising function of this one."""
        ordinary, most = rising(np.array([self.ordinary, self.most])).tolist()
        return replace(self, sizes=rising(self.sizes), ordinary=ordinary, most=most)

    def probability_above(self, loss: float) -> float:
        return float(self.probabilities[self.sizes > loss].sum())

    def excess(self, loss: float) -> float:
        """The mean amount by which these events pass a loss."""
        above = self.sizes > loss
        return float(((self.sizes[above] - loss) * self.probabilities[above]).sum())

    def squared_excess(self, loss: float, centre: float) -> float:
        """What these events add to the mean square about `centre` by passing a loss."""
        above = self.sizes > max(loss, centre)
        squares = np.square(self.sizes[above] - centre) - max(loss - centre, 0.0) ** 2
        return float((squares * self.probabilities[above]).sum())

    def loss_at(self, probability: float) -> float:
        """The loss that these events pass with at most this probability."""
        order = np.argsort(-self.sizes, kind="stable")
        place = np.searchsorted(np.cumsum(self.probabilities[order]), probability, side="right")
        return max(float(self.sizes[order[place]]), self.ordinary) if place < order.size else self.ordinary

    def missing_from(self, curve: Curve, var: float) -> tuple[float, float]:
        """How far the samples' mean excess falls short of these events' at worst, and over which loss beyond VaR."""
        cells = curve.cells[:, np.isfinite(curve.cells[WEIGHT])]
        start = max(var, self.loss_at(_RARE), curve.first_noted)
        largest = max(float(curve.cells[HIGH, -1]), start)
        shortfalls = [(0.0, largest)]
        for loss in np.linspace(start, largest, _RUNGS).tolist():
            known = self.excess(loss)
            sampled = float((np.maximum(cells[HIGH] - loss, 0.0) * cells[WEIGHT]).sum()) / curve.samples
            if _MISSED * sampled < known:
                shortfalls.append((known - sampled, loss))
        return max(shortfalls)

    def misses_probability(self, loss: float, most: float) -> bool:
        """Whether these events pass a loss far more often than the `most` that the samples allow."""
        return _FAR_MORE * most < self.probability_above(loss) < _RARE

    def warning(self, estimates: Sequence[str], loss: float, samples: int) -> str:
        """For estimates that lack the events above this loss."""
        shares = np.bincount(self.causes, np.maximum(self.sizes - loss, 0.0) * self.probabilities)
        main = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares >= 0.1 * shares.max())]
        probability = self.probability_above(loss)
        size = loss + self.excess(loss) / probability
        remedy = 'Use method = "importance" with a threshold just below that loss, or' if self.tiltable else "Use"
        return (
            f"{listed(estimates)}: the run is too short for the rare large losses of "
            f"{listed([self.names[k] for k in main])}, so the estimate may be far off and its interval too narrow. "
            f"They bring the total to about {size:.3g} with a probability of {probability:.2g}, which is "
            f"{probability * samples:.2g} times in {samples:,} plain samples. "
            f"{remedy} {100 / probability:.0e} samples or more."
        )
