"""A lognormal path that stays as its normals until a trade needs more than its average."""

from functools import cached_property

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import scalar
from leapmc.kernels.intrinsics import fma, to_bits
from leapmc.kernels.jit import kernel
from leapmc.processes.walks import walk
from leapmc_pricing.paths import Outlook, Path


@kernel
def _add_walk(table: Array, z: Array, weights: Array, out: Array) -> bool:
    """The same operations as `walk` and then `Path.average`, in one pass. False if the fast exp was out of range."""
    x, room = np.zeros(out.size), 0
    for j in range(weights.size):
        shift, scale, weight, noise = table[j, 0, 1], table[j, 0, 2], weights[j], z[j, 0]
        for i in range(out.size):
            level = x[i] + fma(scale, noise[i], shift)
            room |= to_bits(scalar.EXP_RANGE) - to_bits(abs(level))
            x[i], out[i] = level, fma(weight, scalar.exp_in_range(level), out[i])
    return room >= 0


class Walk(Path):
    def __init__(self, outlook: Outlook, table: Array, normals: Array) -> None:
        self.outlook, self._table, self._normals = outlook, table, np.ascontiguousarray(normals)

    @cached_property
    def logs(self) -> Array:  # type: ignore[override]
        return walk(self._table, self._normals)[:, 0]

    @property
    def size(self) -> int:
        return self._normals.shape[2]

    def average(self, rows: Integers, weights: Array) -> Array:
        today = int(len(rows) > 0 and rows[0] == 0)
        if "logs" not in vars(self) and np.array_equal(rows, np.arange(1 - today, len(rows) + 1 - today)):
            parts = self.outlook.spot * weights
            out = np.full(self.size, parts[0] if today else 0.0)
            if _add_walk(self._table, self._normals, parts[today:], out):
                return out
        return super().average(rows, weights)
