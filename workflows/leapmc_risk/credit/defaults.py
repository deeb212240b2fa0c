"""Lists of defaults, and what they lose."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.distributions.gamma import Beta
from leapmc.distributions.rounding import Ties
from leapmc.kernels.jit import kernel
from leapmc_risk.credit.obligors import Obligor

_MOST_TABLES = 64


@dataclass
class Defaults:
    """Within a lane their order never depends on the other lanes, so sums have the same bits in any tile."""

    lanes: Integers
    obligors: Integers
    uniforms: Array | None  # one of its own for each, if the losses need them


@kernel
def add_up(lanes: Integers, obligors: Integers, amounts: Array, rows: Integers, out: Array) -> None:
    """Each amount goes to its obligor's row."""
    for k in range(lanes.size):
        out[np.uint64(rows[np.uint64(obligors[k])]), np.uint64(lanes[k])] += amounts[k]


class Severities:
    """The loss on default: fixed, or a beta-distributed share of the exposure."""

    def __init__(self, obligors: Sequence[Obligor]) -> None:
        exposure, lgd, spread = np.array([(each.exposure, each.lgd, each.lgd_std) for each in obligors]).T
        self.means, self.variances, self.random = exposure * lgd, np.square(exposure * spread), bool(spread.any())
        self.most, self._exposure = np.where(spread > 0, exposure, self.means), exposure.copy()
        varies = spread > 0
        self.ties = Ties(self.means[~varies], 1.0, terms=len(obligors))
        size = lgd[varies] * (1 - lgd[varies]) / np.square(spread[varies]) - 1
        self._kind = np.full(len(obligors), -1)
        shapes = np.column_stack([lgd[varies] * size, (1 - lgd[varies]) * size])
        self._shapes, self._kind[varies] = np.unique(shapes, axis=0, return_inverse=True)
        self._tables = [Beta(a=a, b=b) for a, b in self._shapes] if len(self._shapes) <= _MOST_TABLES else None
        self.cost = 1.0 if not self.random else 15.0 + len(self._shapes) if self._tables else 2000.0

    def of(self, defaults: Defaults) -> Array:
        amounts = self.means.take(defaults.obligors)
        if defaults.uniforms is None:
            return amounts
        kinds, shares = self._kind[defaults.obligors], np.empty(len(amounts))
        if self._tables:
            for kind, table in enumerate(self._tables):
                chosen = np.flatnonzero(kinds == kind)
                shares[chosen] = table.quantile(defaults.uniforms[chosen])
        else:
            from scipy.special import betaincinv

            shares = betaincinv(*self._shapes[kinds].T, defaults.uniforms)
        return np.where(kinds < 0, amounts, self._exposure[defaults.obligors] * shares)
