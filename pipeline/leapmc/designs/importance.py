"""Importance sampling in the space of normal scores, from a mixture of shifted and scaled normals."""

from dataclasses import dataclass

import numpy as np

from leapmc.arrays import Array, Indices, Integers
from leapmc.designs.design import Design, HeldNormals, Space, product
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul
from leapmc.streams.generator import Points


@dataclass(frozen=True)
class NormalMixture:
    shares: Array  # (components,)
    shifts: Array  # (components, draws)
    scales: Array  # (components, draws)

    @classmethod
    def standard(cls, draws: int, scale: float = 1.0) -> "NormalMixture":
        return cls(np.ones(1), np.zeros((1, draws)), np.full((1, draws), scale))

    @classmethod
    def blend(cls, parts: list[tuple[float, "NormalMixture"]]) -> "NormalMixture":
        shares = np.concatenate([share * part.shares for share, part in parts])
        shifts, scales = np.vstack([part.shifts for _, part in parts]), np.vstack([part.scales for _, part in parts])
        return cls(shares / shares.sum(), shifts, scales)

    def take(self, components: Integers, rescale: bool = True) -> "NormalMixture":
        """Return these components, with their shares rescaled to sum to 1 or else left as they are."""
        shares = self.shares[components]
        return NormalMixture(
            shares / shares.sum() if rescale else shares, self.shifts[components], self.scales[components]
        )

    def components(self, choice: Array) -> Integers:
        """Return the component that each uniform chooses."""
        if len(self.shares) == 1:
            return np.zeros(1, np.int64)
        return np.searchsorted(np.cumsum(self.shares)[:-1], choice)

    def move(self, normals: Array, choice: Array) -> Array:
        """Scores from standard normals, and from a uniform that chooses the component."""
        chosen = self.components(choice)
        if (self.scales != 1).any():
            normals *= self.scales.T.take(chosen, axis=1)
        normals += self.shifts.T.take(chosen, axis=1)
        return normals

    def log_ratios(self, scores: Array) -> Array:
        """For each component, the log of its share times its density over the standard normal's."""
        precisions = 1 / (self.scales * self.scales)
        constants = (0.5 * self.shifts * self.shifts * precisions + vector.log(self.scales)).sum(axis=1)
        ratios = matmul(self.shifts * precisions, scores) + (vector.log(self.shares) - constants)[:, None]
        if (self.scales != 1).any():
            ratios += matmul(0.5 * (1 - precisions), scores * scores)
        return ratios

    def log_weights(self, scores: Array) -> Array:
        return -log_sum(self.log_ratios(scores))

    @property
    def cost(self) -> float:
        """Rough nanoseconds for a sample's weight."""
        return len(self.shares) * (4.0 + 0.1 * self.shifts.shape[1])


def log_sum(logs: Array) -> Array:
    """Over the first axis."""
    if len(logs) == 1:
        return logs[0]
    largest = logs.max(axis=0)
    # Row by row: NumPy's own sum changes its order when there is one sample.
    return largest + vector.log(sum(vector.exp(logs - largest)))


class Tilted(Design):
    """Moves another design's points. The draw after the simulation's own chooses the component."""

    weighted = True
    extra_draws = 1

    def __init__(self, base: Design, proposal: NormalMixture) -> None:
        self.base, self.proposal, self.layout, self.doubling = base, proposal, base.layout, base.doubling

    def points(self, space: Space, samples: Indices) -> tuple[Points, Array | None]:
        points, weights = self.base.points(space, samples)
        draws = self.proposal.shifts.shape[1]
        scores = self.proposal.move(points.normals(0, draws), points.uniforms(draws, 1)[0])
        return HeldNormals(scores), product(weights, vector.exp(self.proposal.log_weights(scores)))

    def weights_at(self, scores: Array) -> Array:
        """The strata of the base are left out: they lie among the draws before the move."""
        return vector.exp(self.proposal.log_weights(scores))

    def cost(self, draws: int) -> float:
        return self.base.cost(draws) + 10.0 + 3.0 * draws + self.proposal.cost
