"""How much better than a rule any other can be, by Andersen and Broadie's (2004) nested simulation.

Noise in the inner paths can only widen the gap, so the price plus the gap is an upper bound at any size.
"""

import math
from dataclasses import replace

import numpy as np

from leapmc.arrays import Integers
from leapmc.simulation import Pilot
from leapmc.streams.addresses import Stream
from leapmc.streams.source import split, tile_size
from leapmc_pricing.exercise.right import Right
from leapmc_pricing.exercise.rule import Rule
from leapmc_pricing.models.model import Dynamics, Frame, Model
from leapmc_pricing.paths import Path

_FIRST_SAMPLE = 2**32  # past the regression's
_STEPS = 2**26  # of the inner paths in all, if every date were in the money
_FEWEST_OUTER, _MOST_OUTER = 64, 1024
_FEWEST_INNER, _MOST_INNER = 128, 4096


class _Inner:
    def __init__(self, right: Right, rule: Rule, model: Model, frame: Frame, rows: Integers, size: int, pilot: Pilot):
        self._right, self._rule, self._model, self._rows = right, rule, model, rows
        self._frames = [replace(frame, grid=frame.grid[row:], substeps=frame.substeps[row:]) for row in rows[:-1]]
        self._size, self._pilot, self._next = size, pilot, _FIRST_SAMPLE + _MOST_OUTER
        self._shared: dict[int, Dynamics] = {}

    def waiting(self, date: int, spots: list[float], variance: float | None) -> float:
        """The value on this date of following the rule from the next."""
        if self._model.scalable and variance is None:
            if date not in self._shared:
                self._shared[date] = Dynamics(self._model, self._frames[date])
            dynamics = self._shared[date].from_spots(spots)
        else:
            dynamics = Dynamics(self._model.restarted(spots, variance), self._frames[date])
        rows, draws, values, gains = self._rows[date + 1 :] - self._rows[date], dynamics.process.draws, [], []
        for samples in split(range(self._next, self._next + self._size), tile_size(2 * draws)):
            paths = dynamics.paths(self._pilot.draws(samples, draws, stream=Stream.REGRESSION))
            value, gain = self._right.follow(self._rule, paths, rows, hedged=True, first=date + 1)
            assert gain is not None
            values.append(value)
            gains.append(gain.sum(axis=0))
        self._next += self._size
        # Each half is hedged in the ratio that the other half finds, which leaves no bias.
        y, x = (np.concatenate(each).reshape(2, -1) for each in (values, gains))
        centred = x - x.mean(axis=1, keepdims=True)
        ratios = (centred * y).sum(axis=1) / ((centred * centred).sum(axis=1) + 1e-12 * (y * y).sum() + 1e-300)
        return float((y - ratios[::-1, None] * x).mean())


def duality_gap(
    right: Right, rule: Rule, model: Model, frame: Frame, rows: Integers, pilot: Pilot
) -> tuple[float, float, int]:
    """The gap, its standard error, and the number of outer paths."""
    dynamics = Dynamics(model, frame)
    pairs = max(_STEPS // (len(rows) * dynamics.process.draws // 2 + 1), 1)
    size = min(max(2 ** round(math.log2(pairs) / 2 + 1), _FEWEST_INNER), _MOST_INNER)
    outer = min(max(pairs // size, _FEWEST_OUTER), _MOST_OUTER)
    draws = pilot.draws(range(_FIRST_SAMPLE, _FIRST_SAMPLE + outer), dynamics.process.draws, stream=Stream.REGRESSION)
    paths: list[Path] = dynamics.paths(draws)
    (prices, features), variance = right.state(paths, rows), paths[0].variance
    inner, discounts = _Inner(right, rule, model, frame, rows, size, pilot), paths[0].outlook.discounts[rows]
    # The payoff less the rule's martingale is what exercising now would gain, plus what earlier exercises lost.
    lost, gaps = np.zeros(outer), np.zeros(outer)
    for date in range(len(rows) - 1):
        exercised = rule.stop(features[date : date + 2], date)[0] == 0
        for lane in np.flatnonzero(features[date, 0] > 0):
            state = (
                [float(each[date, lane]) for each in prices],
                None if variance is None else variance[rows[date], lane],
            )
            gain = discounts[date] * (features[date, 0, lane] - inner.waiting(date, *state))
            gaps[lane] = max(gaps[lane], lost[lane] + (0.0 if exercised[lane] else gain))
            lost[lane] -= gain if exercised[lane] else 0.0
    gaps = np.maximum(gaps, lost)
    return float(gaps.mean()), float(gaps.std(ddof=1) / math.sqrt(outer)), outer
