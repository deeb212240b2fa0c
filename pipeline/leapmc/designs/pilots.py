"""Pilot runs, and the memory of what they tuned."""

import copy
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from leapmc.arrays import Array, Indices
from leapmc.designs.sampler import Sampler
from leapmc.simulation import Simulation
from leapmc.statistics.statistic import Tile
from leapmc.streams.addresses import Stream
from leapmc.streams.draws import Draws
from leapmc.streams.source import Source

T = TypeVar("T")


@dataclass
class Pilots:
    """The engine's `Pilot`. A resumed run starts from the stored `tuning`, and so fits nothing again."""

    source: Source
    tuning: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    scope: str = ""

    def within(self, scope: str) -> "Pilots":
        """For a candidate method: the same memory under other names, and warnings of its own."""
        return Pilots(self.source, self.tuning, [], f"{self.scope}{scope}/")

    def frozen(self, name: str, fit: Callable[[], T]) -> T:
        key, before = self.scope + name, len(self.warnings)
        if key not in self.tuning:
            self.tuning[key] = {"value": fit(), "warnings": self.warnings[before:]}
        for message in self.tuning[key]["warnings"]:
            self.warn(message)
        value: T = copy.deepcopy(self.tuning[key]["value"])
        return value

    def draws(self, samples: Indices, fixed: int, open_ended: bool = False, stream: Stream = Stream.PILOT) -> Draws:
        return replace(self.source, stream=stream).draws(samples, fixed, open_ended)

    def tiles(
        self, simulation: Simulation, samples: int | range, stream: Stream = Stream.PILOT, keep: Collection[str] = ()
    ) -> Iterator[Tile]:
        samples = range(samples) if isinstance(samples, int) else samples
        return Sampler(simulation, self.source).on(stream).tiles(samples, keep)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)


def settled(x: Array) -> Array:
    """Rounded to 26 bits, so that a fit which went through BLAS comes out the same on any processor."""
    mantissa, exponent = np.frexp(x)
    return np.ldexp(np.round(mantissa * 2.0**26), exponent - 26)
