"""The samples behind a report's charts: a bounded number, read from the store or computed again."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.designs.pilots import Pilots
from leapmc.designs.sampler import Sampler
from leapmc.errors import LeapmcError, RunError
from leapmc.execution.audit import stored_plan
from leapmc.execution.plan import Plan
from leapmc.loading import JobLike
from leapmc.statistics.estimate import Estimate
from leapmc.store.store import Store

MOST_SAMPLES = 2**20
MOST_NUMBERS = 2**23  # of one array
_NANOSECONDS = 2e9  # spent on computing one array again
# Their samples have the right mean, but are no draws of the quantity itself.
_BLENDING = {"richardson", "multilevel", "conditional"}


@dataclass(frozen=True)
class Draw:
    """The first samples of one array."""

    values: Array  # the sample is the last axis
    weights: Array | None
    coordinates: Sequence[Sequence[Any]]  # along the other axes
    source: str  # where they came from, as a sentence

    @property
    def size(self) -> int:
        return self.values.shape[-1]

    @property
    def effective_size(self) -> float:
        if self.weights is None:
            return self.size
        scaled = self.weights / (np.abs(self.weights).max() or 1.0)
        return float(scaled.sum() ** 2 / (np.square(scaled).sum() or 1.0))


class Evidence:
    def __init__(self, store: Store, job: JobLike | None = None, allow_code: bool = False) -> None:
        if (result := store.result()) is None:
            raise RunError(f"the run in {store.location} has not finished; run its job again to resume it")
        self.store, self.result, self.job = store, result, store.job()
        self.estimates = {name: Estimate.from_json(each) for name, each in result["estimates"].items()}
        self.gaps: list[str] = []  # why a chart is missing
        self.plan: Plan | None = None
        try:
            self.plan = stored_plan(store, job, allow_code)
        except LeapmcError as error:
            self.gaps.append(f"The job could not be set up again, so charts rest on stored arrays alone: {error}")

    def draw(self, name: str) -> Draw | None:
        """Of the run itself, with its weights, unless its method makes that misleading."""
        return self.plain(name) if _BLENDING & set(self.result["method"]) else self.own(name)

    def own(self, name: str) -> Draw | None:
        if (stored := self.stored(name)) or self.plan is None:
            return stored
        return self._computed(self.plan.sampler, name, "computed again")

    def typical(self, name: str, draw: Draw) -> Draw:
        """Importance sampling may leave too few samples where most of the probability is."""
        thin = draw.effective_size < min(draw.size / 4, 20_000)
        return (self.plain(name) if thin else None) or draw

    def plain(self, name: str) -> Draw | None:
        sampler = self._plain_sampler
        return self._computed(sampler, name, "drawn for this page by plain sampling") if sampler else None

    @cached_property
    def _plain_sampler(self) -> Sampler | None:
        if self.plan is None:
            return None
        source = self.plan.sampler.source
        return Sampler(self.plan.job.simulation(Pilots(source, dict(self.plan.manifest.tuning))), source)

    def stored(self, name: str) -> Draw | None:
        manifest = self.store.manifest()
        arrays = {array.name: array for array in manifest.arrays} if manifest else {}
        if manifest is None or name not in arrays:
            return None
        array, group = arrays[name], self.store.group()
        count = self._whole(
            min(MOST_SAMPLES, MOST_NUMBERS // math.prod(array.shape)), self.plan.sampler if self.plan else None
        )
        try:
            values = np.moveaxis(group[name][:count], 0, -1)
            weights = group["weights"][:count] if "weights" in arrays else None
            sound = not (np.isnan(values).any() or (weights is not None and np.isnan(weights).any()))
        except (KeyError, ValueError):
            sound = False
        if not sound:
            self.gaps.append(f"The stored array '{name}' has gaps or damage, and was not used; run `leapmc verify`.")
            return None
        labels = [manifest.coordinates.get(key, range(n)) for key, n in zip(array.dimensions, array.shape, strict=True)]
        return Draw(values, weights, labels, self._source(count, "as stored", weights))

    def _computed(self, sampler: Sampler, name: str, how: str) -> Draw | None:
        simulation = sampler.simulation
        if name not in simulation.arrays:
            return None
        try:
            shape = sampler.tile(range(2), [name]).arrays[name].shape[:-1]
            most = min(MOST_SAMPLES, MOST_NUMBERS // math.prod(shape), max(int(_NANOSECONDS / sampler.cost), 64))
            count = self._whole(most, sampler)
            # Copies, since a tile's arrays may be views of larger ones.
            parts = [(np.array(tile.arrays[name]), tile.weights) for tile in sampler.tiles(range(count), [name])]
        except LeapmcError:  # some jobs are finite only under their own method
            return None
        values = np.concatenate([part for part, _ in parts], axis=-1)
        weights = np.concatenate([w for _, w in parts if w is not None]) if parts[0][1] is not None else None
        dimensions = zip(simulation.arrays[name], shape, strict=True)
        labels = [list(simulation.coordinates.get(key, range(n))) for key, n in dimensions]
        return Draw(values, weights, labels, self._source(count, how, weights))

    def _whole(self, most: int, sampler: Sampler | None) -> int:
        """In whole blocks where one fits: part of a stratified block is no fair sample."""
        count, block = min(max(most, 2), self.result["samples"]), sampler.design.layout.block if sampler else 1
        return int(count // block * block or count)

    def _source(self, count: int, how: str, weights: Array | None) -> str:
        total = self.result["samples"]
        which = f"{count:,}" if "plain" in how else f"all {total:,}" if count == total else f"the first {count:,}"
        return f"From {which} samples, {how}{'' if weights is None else ', each counted by its weight'}."
