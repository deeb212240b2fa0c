"""One row of a simulation, seen as a function of the normal scores of its draws."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.designs.design import Design, HeldNormals
from leapmc.designs.sampler import Sampler
from leapmc.errors import RunError
from leapmc.statistics.statistic import Tile
from leapmc.streams.addresses import Stream
from leapmc.streams.source import split


@dataclass(frozen=True)
class Objective:
    """The mean of a row or, given a threshold, the probability that the row exceeds it."""

    row: int
    threshold: float | None = None

    def of(self, tile: Tile) -> Array:
        """Return the (samples,) observations whose mean is the objective."""
        if self.threshold is None:
            return tile.observations[self.row]
        exceeds = (tile.values[self.row] > self.threshold).astype(np.float64)
        return exceeds if tile.weights is None else exceeds * tile.weights


@dataclass(frozen=True)
class WeightedSample:
    """Points that stand for the standard normal law, with the objective's value at each."""

    scores: Array  # (draws, points)
    values: Array  # (points,)
    probabilities: Array  # (points,), which sum to about 1

    def take(self, chosen: Integers) -> Self:
        return type(self)(self.scores[:, chosen], self.values[chosen], self.probabilities[chosen])

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        scores = np.hstack([part.scores for part in parts])
        values = np.concatenate([part.values for part in parts])
        return cls(scores, values, np.concatenate([part.probabilities for part in parts]))


class Evaluator:
    """Evaluates a simulation at any scores, and hands out the random numbers that a search needs.

    Both come from the survey's own streams, from sample `first` on, so a search depends on the seed alone.
    """

    def __init__(self, sampler: Sampler, first: int = 0) -> None:
        self._sampler = replace(sampler, design=Design()).on(Stream.SURVEY)
        self._moves = replace(sampler.source, stream=Stream.SURVEY_MOVES)
        self.draws = sampler.simulation.draws
        self._next_move = self._next_sample = first

    def random(self, size: int) -> tuple[Array, Array]:
        """Return fresh (draws, size) standard normals and (size,) uniforms."""
        blocks = self._moves.blocks(range(self._next_move, self._next_move + size), self.draws + 1)
        self._next_move += size
        return blocks.normals(0, self.draws), blocks.uniforms(self.draws, 1)[0]

    def tiles(self, scores: Array) -> Iterator[tuple[slice, Tile]]:
        """Yield the simulation at (draws, points) scores, each tile with its place among the points."""
        for lanes in split(range(scores.shape[1]), self._sampler.tile_size):
            part = slice(lanes[0], lanes[-1] + 1)
            samples = range(self._next_sample, self._next_sample + len(lanes))
            self._next_sample = samples.stop
            try:
                tile = self._sampler.tile(samples, points=HeldNormals(scores[:, part]), check=False)
            except RunError:  # a function need not work further out than a run goes
                continue
            yield part, tile

    def __call__(self, objective: Objective, scores: Array) -> Array:
        """Return the (points,) values at (draws, points) scores, with NaN wherever there is no finite value."""
        values = np.full(scores.shape[1], np.nan)
        for part, tile in self.tiles(scores):
            values[part] = objective.of(tile)
        return np.where(np.isfinite(values), values, np.nan)
