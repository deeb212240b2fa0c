"""Groups of obligors alike enough that one bound on their default probabilities wastes little."""

import math

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import vector

_MEAN_SIZE, _SIZE_VARIANCE = math.sqrt(2 / math.pi), 1 - 2 / math.pi  # of the absolute value of a normal


def _candidates(count: int, low: Array, high: Array) -> float:
    """Roughly how many the group's bound lets through in a sample."""
    middle, half = (high[1:] + low[1:]) / 2, (high[1:] - low[1:]) / 2
    spread = math.sqrt(1 + math.fsum(middle * middle + _SIZE_VARIANCE * half * half))
    return count * float(vector.normal_cdf((high[0] + _MEAN_SIZE * math.fsum(half)) / spread))


def group(slopes: Array, overhead: float) -> tuple[list[Integers], float]:
    """Halves the widest range again and again, then keeps the splits that pay.

    A group costs as much as `overhead` candidates. Returns the groups, and their cost in candidates.
    """

    def best(rows: Integers, depth: int) -> tuple[list[Integers], float]:
        own = slopes[rows]
        low, high = own.min(axis=0), own.max(axis=0)
        whole, widest = _candidates(len(rows), low, high) + overhead, int(np.argmax(high - low))
        if whole <= 2.5 * overhead or high[widest] - low[widest] < 0.02 or depth > 400:
            return [rows], whole
        below = own[:, widest] <= (low[widest] + high[widest]) / 2
        del own
        (first, a), (second, b) = best(rows[below], depth + 1), best(rows[~below], depth + 1)
        return (first + second, a + b) if a + b < whole else ([rows], whole)

    return best(np.arange(len(slopes)), 0)
