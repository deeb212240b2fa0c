"""Where the integrand is evaluated, and what each value is worth."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Protocol

import numpy as np

from leapmc.arrays import Array, Mask
from leapmc.simulation import Pilot
from leapmc.streams.draws import Draws

_PILOT_TILE = 1024


@dataclass
class Points:
    x: Array  # (dimensions, samples)
    # Their product is the volume that a point stands for. Alone it can overflow where the integral does not.
    factors: Sequence[float | Array] = ()
    inside: Mask | None = None  # None if all are in the domain
    weights: Array | None = None  # the likelihood ratio of a proposal

    def scaled(self, values: Array) -> Array:
        if not self.factors:
            return values
        with np.errstate(over="ignore", invalid="ignore"):
            product = reduce(np.multiply, self.factors, values)
        if any(isinstance(factor, np.ndarray) for factor in self.factors):
            product[values == 0] = 0  # even where a factor has overflowed
        return product


class Sampler(Protocol):
    dimensions: int
    draws: int
    open_ended: bool
    cost: float
    copies: int  # arrays the size of x that it holds at once

    def points(self, draws: Draws) -> Points: ...


class Domain(Sampler, Protocol):
    """What is integrated over, with its plain way of sampling."""

    support: Array  # (2, dimensions): the lowest and highest value of each coordinate
    finite: bool  # whether its measure is
    volume: Sequence[float]  # of the finite sides, as factors
    measure: float | None  # None if it is infinite, or too large or small for a double

    def weigh(self, x: Array) -> tuple[Array, Mask]:
        """The log of the measure's density over `volume`, and which points are in the domain."""


def pilot_points(sampler: Sampler, pilot: Pilot, samples: int) -> Iterator[Points]:
    for start in range(0, samples, _PILOT_TILE):
        tile = range(start, min(start + _PILOT_TILE, samples))
        yield sampler.points(pilot.draws(tile, sampler.draws, sampler.open_ended))
