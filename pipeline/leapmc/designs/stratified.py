"""Stratified sampling on a grid of equal cells over the leading coordinates."""

import numpy as np

from leapmc.arrays import Array, Indices, Integers, as_integers
from leapmc.designs.design import HIGHEST, Design, HeldUniforms, Space
from leapmc.kernels import vector
from leapmc.kernels.jit import kernel
from leapmc.statistics.layout import Layout
from leapmc.streams.generator import Points

USUAL_CELLS = 512
MOST_CELLS = 2**16
_PROPORTIONAL_SHARE = 0.25  # a cell that looked flat to the pilot may not be


def grid(draws: int, strata: int | None) -> tuple[int, int]:
    """Strata a coordinate, and how many coordinates get them."""
    if strata is None:
        strata = int(USUAL_CELLS ** (1 / max(draws, 1)) + 1e-9)
        return (strata, draws) if strata > 1 else (8, 3)
    return strata, max(k for k in range(min(draws, 16) + 1) if strata**k <= MOST_CELLS)


def neyman(deviations: Array, costs: Array | None = None, block: int | None = None) -> Integers:
    """Samples for each cell in a block: in proportion to its deviation over the root of its cost."""
    even = np.ones(len(deviations)) if costs is None else 1 / costs
    block = block or max(8 * len(deviations), 100)
    wanted = deviations * np.sqrt(even) if deviations.any() else even
    shares = (1 - _PROPORTIONAL_SHARE) * wanted / wanted.sum() + _PROPORTIONAL_SHARE * even / even.sum()
    return 1 + np.diff(np.round(np.cumsum(shares) * (block - len(shares))), prepend=0).astype(np.int64)


@kernel
def _place(u: Array, corners: Array, cells: Integers, strata: int) -> None:
    for draw in range(len(u)):
        row, corner = u[draw], corners[draw]
        for i in range(row.size):
            row[i] = min((corner[np.uint64(cells[i])] + row[i]) / strata, HIGHEST)


class Stratified(Design):
    def __init__(self, strata: int, coordinates: int, counts: Integers | None = None) -> None:
        cells = np.arange(strata**coordinates)
        self.strata, self.coordinates = strata, coordinates
        self.layout = Layout(pattern=cells if counts is None else np.repeat(cells, counts))
        self.weighted = counts is not None
        self._weights = None if counts is None else counts.mean() / counts
        self._corners = np.array([cells // strata**k % strata for k in range(coordinates)], float).reshape(
            -1, len(cells)
        )

    def points(self, space: Space, samples: Indices) -> tuple[Points, Array | None]:
        plain, cells = space.plain(samples), self.layout.cell_of(as_integers(samples))
        u = plain.uniforms(0, self.coordinates)
        _place(u, self._corners, cells, self.strata)
        return HeldUniforms(u, plain), None if self._weights is None else self._weights[cells]

    def weights_at(self, scores: Array) -> Array:
        if self._weights is None:
            return super().weights_at(scores)
        u = np.minimum(vector.normal_cdf(scores[: self.coordinates]), HIGHEST)
        places = self.strata ** np.arange(self.coordinates)[:, None]
        weights: Array = self._weights[((u * self.strata).astype(np.int64) * places).sum(axis=0)]
        return weights

    def cost(self, draws: int) -> float:
        return 12.0 + 2.0 * self.coordinates
