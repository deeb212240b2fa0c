"""Finds the leading coordinates across which a simulation's values jump."""

import numpy as np

from leapmc.designs.design import HeldNormals
from leapmc.designs.sampler import Sampler
from leapmc.streams.addresses import Stream
from leapmc.streams.source import split

_COORDINATES = 4
_REACH = 5.5  # in normal scores


def find_jumps(sampler: Sampler) -> list[int]:
    """Walks along each coordinate, and looks for a step far larger than the steps on both sides of it."""
    sampler, simulation = sampler.on(Stream.PILOT), sampler.simulation
    coordinates = range(min(simulation.draws, _COORDINATES))
    if simulation.focus.thresholds or simulation.focus.levels:
        return list(coordinates[:1])  # a tail's indicator always jumps
    size, found = sampler.affordable(2e6, 128, 1024), []
    others = 0.5 * sampler.space.plain(range(1)).normals(0, simulation.draws)
    walk = np.linspace(-_REACH, _REACH, size)
    for coordinate in coordinates:
        values = []
        for samples in split(range(size), sampler.tile_size):
            scores = np.repeat(others, len(samples), axis=1)
            scores[coordinate] = walk[samples]
            values.append(sampler.outcome(samples, points=HeldNormals(scores)).values)
        with np.errstate(all="ignore"):
            rows = np.hstack(values)
            steps, rounding = np.abs(np.diff(rows)), 1e-12 * np.abs(rows[:, 1:-2])
            if (steps[:, 1:-1] > 4 * np.maximum(steps[:, :-2], steps[:, 2:]) + rounding).any():
                found.append(coordinate)
    return found
