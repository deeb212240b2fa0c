"""The worst VaR that any dependence can give these margins (Embrechts, Puccetti and Rueschendorf, 2013)."""

from collections.abc import Sequence

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.distribution import Univariate
from leapmc.simulation import Pilot

MOST_MARGINS = 1000
_MOST_SWEEPS = 30


def _least_sum(ordered: Array, start: Array) -> float:
    """Each margin's values in turn are put in the opposite order to the sum of the others, until that gains nothing."""
    values, best = np.take_along_axis(ordered, np.argsort(start, axis=1, kind="stable"), axis=1), -np.inf
    for _ in range(_MOST_SWEEPS):
        # Sums from both ends, since taking one heavy tail off the total would lose the others' digits.
        later, earlier = np.cumsum(values[::-1], axis=0)[::-1], np.zeros(values.shape[1])
        for k, row in enumerate(values):
            row[np.argsort(earlier + later[k + 1] if k + 1 < len(values) else earlier, kind="stable")] = ordered[k]
            earlier += row
        if earlier.min() <= best + 1e-7 * abs(earlier.min()):
            break
        best = earlier.min()
    return float(max(best, earlier.min()))


def worst_value_at_risk(margins: Sequence[Univariate], tail: float, pilot: Pilot) -> list[float]:
    """From the tails rounded down, and rounded up, to a grid. The first is reached by some copula."""
    points = min(max(2**18 // len(margins), 2**11), 2**14)
    grid = np.maximum(np.arange(points + 1), 1e-9) * (tail / points)
    quantiles = np.array([margin.isf(grid) for margin in margins])
    start = pilot.draws(range(points), len(margins)).uniforms(len(margins))
    return sorted(_least_sum(part, start) for part in (quantiles[:, 1:], quantiles[:, :-1]))
