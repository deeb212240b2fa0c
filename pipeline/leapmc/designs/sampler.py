"""A simulation joined to a design and a source: all that it takes to compute any sample from its index."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from leapmc.arrays import Array, Indices, Integers
from leapmc.designs.design import Design, Space, product
from leapmc.designs.ordering import PathOrdering
from leapmc.errors import RunError
from leapmc.kernels.jit import kernel
from leapmc.kernels.sums import all_finite
from leapmc.simulation import Outcome, Simulation
from leapmc.statistics.means import RowMoments
from leapmc.statistics.statistic import Accumulator, Statistic, Tile
from leapmc.streams.addresses import Stream
from leapmc.streams.draws import TileDraws
from leapmc.streams.generator import Blocks, Points
from leapmc.streams.source import Source, split


@kernel
def _subtract(values: Array, controls: Array, pairs: Integers, coefficients: Array) -> None:
    for k in range(len(pairs)):
        row, control, coefficient = values[pairs[k, 0]], controls[pairs[k, 1]], coefficients[k]
        for i in range(row.size):
            row[i] -= coefficient * control[i]


@dataclass(frozen=True, eq=False)
class Sampler:
    simulation: Simulation
    source: Source
    design: Design = field(default_factory=Design)
    ordering: PathOrdering | None = None
    controls: tuple[Integers, Array] | None = None  # (row, control) pairs, and the coefficient of each
    negligible_weight: float = 0.0  # below this weight of the design, a value that is not finite counts as 0

    def on(self, stream: Stream) -> "Sampler":
        return replace(self, source=replace(self.source, stream=stream))

    @cached_property
    def statistics(self) -> Sequence[Statistic[Any]]:
        return self.simulation.statistics()

    @property
    def weighted(self) -> bool:
        return self.simulation.weighted or self.design.weighted

    @property
    def space(self) -> Space:
        return Space(self.source, self.simulation.draws + self.design.extra_draws, self.simulation.open_ended)

    @property
    def cost(self) -> float:
        draws = self.simulation.draws
        return self.simulation.cost + self.design.cost(draws) + (self.ordering.cost(draws) if self.ordering else 0.0)

    @cached_property
    def tile_size(self) -> int:
        return self.simulation.lanes

    def affordable(self, nanoseconds: float, fewest: int, most: int) -> int:
        """A power of two, for the size of a pilot."""
        return min(max(2 ** int(math.log2(max(nanoseconds / self.cost, 1))), fewest), most)

    def outcome(self, samples: Indices, keep: Collection[str] = (), points: Points | None = None) -> Outcome:
        """With the design's weights in it. A pilot may bring its own `points`."""
        space, weights = self.space, None
        if points is None:
            points, weights = self.design.points(space, samples)
        blocks = points if type(self.design) is Design and isinstance(points, Blocks) else space.plain(samples)
        with np.errstate(all="ignore"):
            outcome = self.simulation.simulate(TileDraws(blocks, space.fixed, points, self.ordering), keep)
        values = np.ascontiguousarray(outcome.values, dtype=np.float64)
        if values.shape != (len(self.simulation.names), len(samples)):
            wanted = (len(self.simulation.names), len(samples))
            raise RunError(f"the simulation must give values of shape (names, samples) = {wanted}, not {values.shape}")
        if self.negligible_weight and weights is not None:
            undefined = ~np.isfinite(values) & (weights < self.negligible_weight)
            values = np.where(undefined, 0.0, values)
        arrays, weights = dict(outcome.arrays), product(weights, outcome.weights)
        if "variates" in keep:
            arrays["variates"] = points.uniforms(0, self.simulation.draws)
        if weights is not None:
            arrays["weights"] = weights
        return Outcome(values, arrays, weights, outcome.controls, outcome.inputs)

    def tile(
        self, samples: Indices, keep: Collection[str] = (), points: Points | None = None, check: bool = True
    ) -> Tile:
        outcome = self.outcome(samples, keep, points)
        observations = outcome.values
        if self.controls is not None and outcome.controls is not None:
            observations = observations.copy()
            _subtract(observations, np.ascontiguousarray(outcome.controls), *self.controls)
        if outcome.weights is not None:
            with np.errstate(all="ignore"):
                observations = observations * outcome.weights
        if check and not all_finite(observations.reshape(-1)):
            raise self._not_finite(samples, outcome, observations)
        return Tile(samples, outcome.values, outcome.weights, observations, outcome.arrays)

    def tiles(self, samples: Indices, keep: Collection[str] = ()) -> Iterator[Tile]:
        unit = self.design.layout.unit
        if isinstance(samples, range) or unit == 1:
            return (self.tile(part, keep) for part in split(samples, self.tile_size))
        starts = np.flatnonzero(np.diff(samples // unit, prepend=-1))[:: self.tile_size // unit]
        return (self.tile(part, keep) for part in np.split(samples, starts[1:]) if len(part))

    def empty(self) -> list[Accumulator]:
        return [statistic.empty(self.design.layout) for statistic in self.statistics]

    def accumulate(
        self, samples: range, keep: Collection[str] = (), sink: Callable[[Mapping[str, Array]], None] | None = None
    ) -> list[Accumulator]:
        """One accumulator for each statistic. The arrays in `keep` go to the `sink`, a tile at a time."""
        accumulators = self.empty()
        keep = {*keep, *(name for each in self.statistics for name in each.keep)}
        # Sums show by themselves that a value was not finite, which spares a pass over every tile.
        only_sums = all(isinstance(each, RowMoments) for each in accumulators)
        for part in split(samples, self.tile_size):
            tile = self.tile(part, keep, check=not only_sums)
            for accumulator in accumulators:
                accumulator.update(tile)
                if isinstance(accumulator, RowMoments) and not accumulator.moments.finite:
                    self.tile(part)
            if sink:
                sink(tile.arrays)
        return accumulators

    def _not_finite(self, samples: Indices, outcome: Outcome, observations: Array) -> RunError:
        lane, row = np.argwhere(~np.isfinite(observations.T))[0]
        value = outcome.values[row, lane]
        what = f"{self.simulation.names[row]} is {value}"
        if math.isfinite(value):
            what = f"{self.simulation.names[row]} is {value:g}, but its weight or a control is not finite"
        inputs = outcome.inputs or {"uniforms": self.outcome(samples, ["variates"]).arrays["variates"]}
        shown = {
            name: np.array2string(np.asarray(x)[..., lane], threshold=12, separator=", ") for name, x in inputs.items()
        }
        where = "" if self.source.stream == Stream.MAIN else f" of a pilot (stream {int(self.source.stream)})"
        return RunError(
            f"sample {samples[lane]}{where} is not finite: {what}, "
            f"from {', '.join(f'{name} = {text}' for name, text in shown.items())}. "
            "Change the job so that it is defined there; samples are never dropped."
        )
