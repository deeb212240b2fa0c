"""Orders in which to build a Brownian path, so that the first draws decide its broad shape.

Each is an orthogonal map from independent normals to the standardised increments, so the path's law is unchanged.
"""

from collections import deque
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels.intrinsics import fma
from leapmc.kernels.jit import kernel
from leapmc.kernels.linear import matmul, principal_factor

_MOST_COMPONENTS = 80  # they cost their number squared; a longer path gets 32, and the bridge fills in the rest
_SOME_COMPONENTS = 32


@kernel
def _split(normals: Array, nodes: Integers, rotations: Array, out: Array) -> None:
    """A row holds the standardised increment of the span that starts there; one rotation splits it in two."""
    for k in range(len(nodes)):
        fresh, left, right = normals[k], out[nodes[k, 0]], out[nodes[k, 1]]
        a, b = rotations[k, 0], rotations[k, 1]
        for i in range(fresh.size):
            whole, z = left[i], fresh[i]
            left[i], right[i] = fma(a, whole, b * z), fma(b, whole, -a * z)


@dataclass(frozen=True)
class _Construction:
    starts: Integers  # the first step of each coarse span
    factor: Array  # from the leading normals to those spans' standardised increments
    nodes: Integers
    rotations: Array


@lru_cache(maxsize=256)
def _construction(grid: bytes, principal: bool) -> _Construction:
    times = np.frombuffer(grid)
    steps = len(times) - 1
    if not (np.diff(times) > 0).all():
        times = np.arange(steps + 1.0)
    coarse = (steps if steps <= _MOST_COMPONENTS else _SOME_COMPONENTS) if principal else 1
    edges = np.arange(coarse + 1) * steps // coarse
    roots = np.sqrt(np.diff(times[edges]))
    # Weighting each time by its steps makes the first component follow the path's average.
    weights = np.sqrt(np.diff(edges))[:, None]
    path = principal_factor(weights * np.tril(np.tile(roots, (coarse, 1)))) / weights if coarse > 1 else roots[:, None]
    spans, nodes, rotations = deque(pairwise(edges)), [], []
    while spans:
        left, right = spans.popleft()
        if right - left > 1:
            middle = (left + right) // 2
            nodes.append((left, middle))
            rotations.append(np.sqrt(np.diff(times[[left, middle, right]]) / (times[right] - times[left])))
            spans += [(left, middle), (middle, right)]
    factor = np.diff(path, axis=0, prepend=0) / roots[:, None]
    return _Construction(
        edges[:-1], factor, np.array(nodes, np.int64).reshape(-1, 2), np.array(rotations).reshape(-1, 2)
    )


@dataclass(frozen=True)
class PathOrdering:
    """The Brownian bridge, end point first; or principal components."""

    principal: bool

    def __call__(self, normals: Array, times: Array) -> Array:
        plan = _construction(np.asarray(times, dtype=np.float64).tobytes(), self.principal)
        rows, coarse = normals.reshape(len(normals), -1), len(plan.starts)
        if coarse == len(rows):
            return matmul(plan.factor, rows).reshape(normals.shape)
        out = np.empty_like(rows)
        out[plan.starts] = matmul(plan.factor, rows[:coarse]) if coarse > 1 else rows[0]
        _split(rows[coarse:], plan.nodes, plan.rotations, out)
        return out.reshape(normals.shape)

    def cost(self, draws: int) -> float:
        coarse = draws if draws <= _MOST_COMPONENTS else _SOME_COMPONENTS
        return 0.5 * draws + (0.05 * coarse * coarse if self.principal else 0.0)
