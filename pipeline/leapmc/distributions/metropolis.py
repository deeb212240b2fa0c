"""Random-walk Metropolis. Each sample is the end of a chain of its own, so samples are independent."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from leapmc.arrays import Array
from leapmc.distributions.components import column, dimensions_of
from leapmc.distributions.distribution import Sampler, trial_draws
from leapmc.distributions.peak import peak
from leapmc.distributions.target import Target, Unnormalised, shown
from leapmc.errors import InputError, RunError
from leapmc.inputs.numbers import Count, Positive, Real
from leapmc.inputs.origin import origin
from leapmc.kernels import vector
from leapmc.streams.draws import Draws

_TRIAL_CHAINS, _TUNING_ROUNDS, _TUNING_STEPS = 1024, 30, 8


def _advance(target: Target, x: Array, step: Array, steps: int, draws: Draws) -> float:
    """Moves the chains x in place, and returns the share of moves accepted."""
    logs, moves = target.log_density(x), 0
    for _ in range(steps):
        candidate = x + step * draws.normals(len(x))
        new = target.log_density(candidate)
        if (faulty := ~(new < np.inf)).any():
            where = shown(candidate[:, faulty.argmax()])
            raise RunError(f"is negative or not finite at x = {where}; correct it, or set lower and upper")
        accepted = vector.log(draws.uniforms(1)[0]) < new - logs
        x[:], logs = np.where(accepted, candidate, x), np.where(accepted, new, logs)
        moves += int(np.count_nonzero(accepted))
    return moves / max(steps * draws.size, 1)


@dataclass(frozen=True)
class _Walk:
    target: Target
    start: Array
    step: Array
    steps: int

    def sample(self, draws: Draws) -> Array:
        x = np.repeat(self.start, draws.size, axis=1)
        try:
            _advance(self.target, x, self.step, self.steps - 1, draws.spare())
            _advance(self.target, x, self.step, 1, draws)
        except RunError as error:
            raise RunError(f"{self.target.key} {error}") from None
        return x if self.target.size else x[0]


def _spread(x: Array) -> Array:
    return np.diff(np.quantile(x, [0.16, 0.84], axis=1), axis=0).T / 2


class Metropolis(Unnormalised):
    """A chain takes `steps` normal moves of standard deviation `step` from `start`. Trial chains choose those two."""

    kind: str = "metropolis"
    start: Real | list[Real] | None = None
    step: Positive | list[Positive] | None = None
    steps: Annotated[Count, Field(le=100_000)] = 300

    @property
    def size(self) -> int:
        return dimensions_of(self.dimensions, self.lower, self.upper, self.start, self.step)

    def _scatter(self) -> tuple[Array, Array]:
        """Points all over the box and on every scale, with their scales."""
        count, lower, upper = min(2**15, 2**20 // self.size), self.target.lower, self.target.upper
        draws = trial_draws(count, 2 * self.size)
        u, offsets = draws.uniforms(self.size), draws.normals(self.size) * np.ldexp(1.0, np.arange(count) % 24 - 8)
        one_sided = np.where(np.isinf(upper), lower + np.abs(offsets), upper - np.abs(offsets))
        points = np.where(np.isinf(one_sided), offsets, one_sided)
        return np.where(np.isinf(upper - lower), points, lower + (upper - lower) * u), np.abs(offsets)

    def _height(self, x: Array) -> Array:
        logs = self.target.log_density(x)
        return np.where(logs < np.inf, logs, -np.inf)

    def _start(self) -> Array:
        start = (
            peak(self._height, *self._scatter())[1][:, None]
            if self.start is None
            else column(self.start, self.size, "start")
        )
        if self._height(start)[0] == -np.inf:
            raise InputError("give a point where the density is positive and finite", "start")
        return start

    def _misses_a_mode(self, x: Array) -> bool:
        """Whether the density is high somewhere far from all these chains."""
        points, low, high = self._scatter()[0], x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
        far = ((points < 1.5 * low - 0.5 * high) | (points > 1.5 * high - 0.5 * low)).any(axis=0)
        return bool((self._height(points)[far] > np.quantile(self._height(x), 0.05)).any())

    def _tune(self, start: Array, draws: Draws) -> tuple[Array, Array]:
        """A step that is accepted about a third of the time, and trial chains that have had long to settle."""
        x, shape, factor = np.repeat(start, draws.size, axis=1), np.ones((self.size, 1)), 1.0
        for _ in range(_TUNING_ROUNDS):
            rate = _advance(self.target, x, factor * shape, _TUNING_STEPS, draws)
            factor *= min(max((rate + 0.01) / 0.35, 0.1), 1.5 if rate < 0.8 else 10.0)
            if (spread := _spread(x)).all():
                shape = spread / spread.max()
        return factor * shape, x

    def _sampler(self) -> Sampler:
        start, draws = self._start(), trial_draws(min(_TRIAL_CHAINS, 2**18 // self.size), 0).spare()
        try:
            step, settled = self._tune(start, draws)
            if self.step is not None:
                step = column(self.step, self.size, "step")
            if self.start is None:  # a typical point, since the peak may be a singularity that holds a chain back
                start = settled[:, np.argsort(self.target.log_density(settled), kind="stable")[[draws.size // 2]]]
            x = np.repeat(start, draws.size, axis=1)
            rate = _advance(self.target, x, step, self.steps, draws)
            _advance(self.target, settled, step, self.steps, draws)
        except RunError as error:
            raise InputError(str(error), self.target.key) from None
        if _differ(x, settled) or self._misses_a_mode(x):
            origin().warnings.append(
                f"metropolis: trial chains had not settled after {self.steps} steps, so the samples are biased by an "
                "amount that no interval shows; raise steps, or change start or step"
            )
        cost = self.steps * (12 + 8 * self.size + self.target.function.cost)
        return Sampler(_Walk(self.target, start, step, self.steps).sample, self.size + 1, True, cost, rate)


def _differ(x: Array, y: Array) -> bool:
    """By the two-sample Kolmogorov-Smirnov test on each component, at the level 1e-4 in all."""
    count = x.shape[1]
    signs = np.where(np.argsort(np.hstack([x, y]), axis=1, kind="stable") < count, 1, -1)
    return bool(np.abs(np.cumsum(signs, axis=1)).max() > math.sqrt(count * math.log(2e4 * len(x))))
