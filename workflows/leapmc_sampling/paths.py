"""A process as the subject of a job."""

import copy
from collections.abc import Collection, Mapping
from functools import partial
from typing import Self

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.components import total
from leapmc.errors import InputError
from leapmc.processes.extremes import BridgeWatch, GridWatch
from leapmc.processes.geometric import Geometric
from leapmc.processes.process import Process
from leapmc.streams.draws import Draws
from leapmc_sampling.subject import Chance, Drawn, Subject, Threshold

MOST_NAMED_STEPS = 10_000  # for the variable `path`
_EXTREMES, _PASSAGE = frozenset({"x_max", "x_min"}), frozenset({"hit", "hitting_time"})


class Paths(Subject):
    axis = "asset"

    def __init__(self, process: Process, continuous: bool, barrier: float | None) -> None:
        self.process, self._continuous, self._barrier = process, continuous, barrier
        self._grid, self._stride = process.grid, 1
        self.open_ended, self.finite_moments = process.open_ended, process.finite_moments
        size, steps = process.components, len(process.spans)
        variables = dict.fromkeys(("x", "x_max", "x_min", "x_mean"), size or 1) | dict.fromkeys(process.extras, 1)
        if barrier is not None or "hitting_time" in variables:
            variables |= {"hitting_time": 1, "hit": 1}
        self.variables = variables | ({"path": steps} if not size and steps <= MOST_NAMED_STEPS else {})
        self.labels = [f"x{k + 1}" for k in range(size)] if size else None
        self.arrays, self.coordinates = {"paths": ("time", "asset") if size else ("time",)}, {"time": self._grid}
        if size and (continuous or barrier is not None):
            raise InputError("needs a scalar process", "monitoring" if continuous else "barrier")
        if continuous and process.bridge_variances(np.ones((steps + 1, 1))) is None:
            raise InputError(
                f"a {process.kind} process is not a Brownian bridge between its times; use the grid, with more steps",
                "monitoring",
            )
        if barrier is not None and barrier <= 0 and continuous and isinstance(process, Geometric):
            raise InputError(f"must be positive for a {process.kind} process, not {barrier:g}", "barrier")
        if continuous:
            reason = 'the bridges of monitoring = "continuous" are not coupled between step sizes'
            self.refusals = dict.fromkeys(("richardson", "multilevel"), reason)

    @property
    def _times_passage(self) -> bool:
        return self._barrier is not None and not _PASSAGE.isdisjoint(self.used)

    @property
    def draws(self) -> int:
        watching = (
            len(self.used & _EXTREMES) * len(self.process.spans) + self._times_passage * BridgeWatch.HITTING_DRAWS
        )
        return self.process.draws + self._continuous * watching

    @property
    def cost(self) -> float:
        points = len(self._grid) * self.variables["x"]
        joint = 3000.0 if self._continuous and self.used >= _EXTREMES else 0.0
        return self.process.cost + joint + points * len(self.used - {"x"}) * (8.0 if self._continuous else 0.7)

    @property
    def width(self) -> int:
        return self.process.width

    def sample(self, draws: Draws, keep: Collection[str]) -> Drawn:
        if self.used <= {"x"} and "paths" not in keep:
            ends = self.process.ends(draws)
            return Drawn(ends if self.labels else ends[None], {"x": ends})
        if self.used & {*self.process.extras, "hit"}:
            paths, variables = self.process.paths_with_extras(draws)
        else:
            paths, variables = self.process.paths(draws), {}
        paths = paths[:: self._stride]
        watch = BridgeWatch(self.process, paths) if self._continuous else GridWatch(self._grid, paths)
        variables |= {"x": paths[-1]} | watch.extremes(draws, "x_max" in self.used, "x_min" in self.used)
        if self._barrier is not None and self._times_passage:
            variables["hitting_time"] = watch.hitting_times(self._barrier, draws)
        if "hitting_time" in variables:
            variables["hit"] = np.isfinite(variables["hitting_time"]).astype(np.float64)
        if "x_mean" in self.used:
            variables["x_mean"] = _time_mean(paths)
        if "path" in self.used:
            variables["path"] = paths[1:]
        return Drawn(paths[-1] if self.labels else paths[-1:], variables, {"paths": paths}, given=watch)

    def known_means(self) -> Mapping[str, Array]:
        means = self.process.expectation()
        if means is None:
            return {}
        means = means[:: self._stride].reshape(len(self._grid), -1)
        return {"x": means[-1]} | ({"x_mean": _time_mean(means)} if "x_mean" in self.used else {})

    def check(self, names: Collection[str], key: str) -> None:
        if self._continuous and not _EXTREMES.isdisjoint(names) and not _PASSAGE.isdisjoint(names):
            raise InputError(
                "under continuous monitoring, the extremes and the passage of the barrier have no joint law here; "
                "in place of hit, compare x_max or x_min with the barrier",
                key,
            )

    def chance(self, threshold: Threshold) -> Chance | None:
        # Where the path starts, an extreme may equal the level; only there does `inclusive` matter.
        ties = threshold.level == getattr(self.process, "start", None)
        return (
            partial(_beyond, threshold) if self._continuous and threshold.variable in _EXTREMES and not ties else None
        )

    def hit_chance(self) -> Chance | None:
        return partial(_hits, self._barrier) if self._continuous and self._barrier is not None else None

    def refined(self, parts: int) -> Self | None:
        if self.process.exact or self._continuous:
            return None
        finer = copy.copy(self)
        finer.process, finer._stride = self.process.refined(parts), self._stride * parts
        return finer


def _time_mean(paths: Array) -> Array:
    return total(paths) / len(paths)


def _beyond(threshold: Threshold, drawn: Drawn) -> Array:
    upper = threshold.variable == "x_max"
    crosses = drawn.given.crossing(threshold.level, upper)
    return crosses if threshold.above == upper else 1 - crosses


def _hits(level: float, drawn: Drawn) -> Array:
    return drawn.given.crossing(level)
