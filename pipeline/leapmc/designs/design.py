"""A design places the fixed draws of each sample, and so owns the error bar."""

from dataclasses import dataclass

import numpy as np

from leapmc.arrays import Array, Indices, Integers, as_integers
from leapmc.kernels import vector
from leapmc.statistics.layout import Layout
from leapmc.streams.generator import Blocks, Points
from leapmc.streams.source import Source

# The ends of the generator's own grid of uniforms.
LOWEST, HIGHEST = 2.0**-53, 1 - 2.0**-53


@dataclass(frozen=True, eq=False)
class Space:
    """The draws that a design has to place."""

    source: Source
    fixed: int
    open_ended: bool

    def plain(self, samples: Indices) -> Blocks:
        return self.source.blocks(samples, self.fixed, self.open_ended)


class Design:
    """Plain sampling. Subclasses depend on a sample's index alone, so any chunking gives the same points."""

    layout = Layout()
    weighted = False
    extra_draws = 0  # that it needs for itself, beyond the simulation's
    doubling = False  # whether it is best stopped at powers of two

    def points(self, space: Space, samples: Indices) -> tuple[Points, Array | None]:
        """The points and their weights."""
        return space.plain(samples), None

    def weights_at(self, scores: Array) -> Array:
        """Return the weight that a sample would have, if its draws had these (draws, samples) normal scores."""
        return np.ones(scores.shape[1])

    def cost(self, draws: int) -> float:
        """Nanoseconds a sample, beyond those of plain sampling."""
        return 0.0


class HeldUniforms(Points):
    """Leading coordinates that are already computed, followed by the `rest`."""

    def __init__(self, held: Array, rest: Points | None = None) -> None:
        self.size, self._held, self._rest = held.shape[1], held, rest

    def uniforms(self, first: int, count: int) -> Array:
        held = self._held[first : first + count]
        if len(held) == count or self._rest is None:
            return held.copy()
        out = self._rest.uniforms(first, count)
        out[: len(held)] = held
        return out


class HeldNormals(Points):
    def __init__(self, scores: Array) -> None:
        self.size, self.scores = scores.shape[1], scores

    def normals(self, first: int, count: int) -> Array:
        return self.scores[first : first + count].copy()

    def uniforms(self, first: int, count: int) -> Array:
        return np.clip(vector.normal_cdf(self.scores[first : first + count]), 1e-300, HIGHEST)


def covering(samples: Indices, size: int) -> tuple[Integers, slice | Integers]:
    """The groups of `size` consecutive samples that hold these, and where they lie when those are laid end to end."""
    if isinstance(samples, range) and samples.step == 1:
        start = samples.start % size
        return np.arange(samples.start // size, -(-samples.stop // size)), slice(start, start + len(samples))
    indices = as_integers(samples)
    groups, place = np.unique(indices // size, return_inverse=True)
    return groups, place * size + indices % size


def product(a: Array | None, b: Array | None) -> Array | None:
    """Of two sets of weights."""
    return b if a is None else a if b is None else a * b
