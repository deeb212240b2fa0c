"""Finds the defaults without a draw for each obligor.

An obligor defaults if a Poisson process has a point within its hazard, -log(1 - p). Each obligor of a group is given
a stretch as long as the group's bound on that hazard. One exponential then skips to the next stretch with a point,
and where the point falls in it decides the default.
"""

from collections.abc import Iterator

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import scalar, vector
from leapmc.kernels.intrinsics import fma
from leapmc.kernels.jit import inline, kernel
from leapmc.streams.draws import Draws
from leapmc_risk.credit.defaults import Defaults
from leapmc_risk.credit.factors import FactorModel
from leapmc_risk.credit.groups import group

_LOWEST, _STEPS, _LAST = -16.0, 32.0, 768.0  # the grid of normal scores on which hazards are tabulated
_MOST_DRAWS = 2**19
_Index = np.uint64


def _hazards() -> Array:
    """Entries k and k + 1 bound the hazard in cell k. The last is longer than any exponential draw."""
    scores = _LOWEST + np.arange(1, _LAST + 1) / _STEPS
    hazards = np.where(scores < 0, -vector.log1p(-vector.normal_cdf(scores)), -vector.log(vector.normal_cdf(-scores)))
    return np.concatenate([[0.0], hazards, [800.0]])


@inline
def _cell(score: float) -> np.uint64:
    return _Index(np.int64(scalar.minimum(_LAST, scalar.maximum(0.0, (score - _LOWEST) * _STEPS))))


@inline
def _bound(boxes: Array, box: np.uint64, states: Array, lane: np.uint64) -> float:
    score = 0.0
    for k in range(states.shape[1]):
        x = states[lane, _Index(k)]
        score += scalar.maximum(boxes[box, 0, _Index(k)] * x, boxes[box, 1, _Index(k)] * x)
    return score


@kernel
def _walk(
    logs: Array,
    lanes: Integers,
    states: Array,
    places: Integers,
    ends: Integers,
    boxes: Array,
    columns: Integers,
    slopes: Array,
    hazards: Array,
    found: Integers,
) -> int:
    """Spends a row of `logs` on each lane, from its group and obligor in `places`. Notes lane, obligor and draw."""
    count, groups, one = _Index(0), _Index(ends.size), _Index(1)
    for j in range(lanes.size):
        lane = _Index(lanes[j])
        box, place = _Index(places[lane, 0]), places[lane, 1]
        end, rate = ends[box], hazards[_cell(_bound(boxes, box, states, lane)) + one]
        inverse = 1.0 / rate
        for draw in range(logs.shape[1]):
            left = -logs[_Index(j), _Index(draw)]
            while left >= rate * (end - place):
                left, place, box = left - rate * (end - place), end, box + one
                if box == groups:
                    break
                end, rate = ends[box], hazards[_cell(_bound(boxes, box, states, lane)) + one]
                inverse = 1.0 / rate
            if box == groups:
                break
            skipped = min(np.int64(left * inverse), end - place - 1)
            left, obligor, score = left - skipped * rate, _Index(place + skipped), 0.0
            place += skipped + 1
            for k in range(slopes.shape[1]):
                score = fma(slopes[obligor, _Index(k)], states[lane, _Index(columns[obligor, _Index(k)])], score)
            cell = _cell(score)
            surely, perhaps = left < hazards[cell], left < hazards[cell + one]
            if surely != perhaps:
                surely = -scalar.expm1(-left) <= scalar.normal_cdf(score)
            found[0, count], found[1, count], found[2, count] = j, obligor, draw
            count += _Index(surely)
        places[lane, 0], places[lane, 1] = box, place
    return np.int64(count)


class Thinning:
    def __init__(self, model: FactorModel, with_uniforms: bool) -> None:
        used = int(np.count_nonzero(model.slopes, axis=1).max()) or 1
        each = 7.0 + 0.5 * used
        overhead = (8.0 + 0.8 * model.slopes.shape[1]) / each
        groups, candidates = group(np.column_stack([model.typical, model.slopes[:, 1:]]), overhead)
        self._order, self._ends = np.concatenate(groups), np.cumsum([len(rows) for rows in groups])
        self._boxes = np.array([(model.slopes[rows].min(axis=0), model.slopes[rows].max(axis=0)) for rows in groups])
        # Each obligor keeps only the factors that it loads on.
        slopes = model.slopes[self._order]
        self._columns = np.argsort(slopes == 0, axis=1, kind="stable")[:, :used].copy()
        self._slopes, self._hazards = np.take_along_axis(slopes, self._columns, axis=1), _hazards()
        self._stride, self.cost = 1 + with_uniforms, 50.0 + each * candidates
        self.batch = min(int((candidates - overhead * len(groups)) / 3) + 3, 256)

    def defaults(self, state: Array, draws: Draws) -> Iterator[Defaults]:
        """A lane reads its spare draws in order, so how many a round takes changes nothing."""
        states, places = np.ascontiguousarray(state.T), np.zeros((draws.size, 2), np.int64)
        lanes, batch = np.arange(draws.size), self.batch
        while lanes.size:
            uniforms = draws.spare(lanes).uniforms(self._stride * batch)
            found = np.empty((3, batch * lanes.size), np.int64)
            tables = self._ends, self._boxes, self._columns, self._slopes, self._hazards
            count = _walk(vector.log(uniforms[:: self._stride].T), lanes, states, places, *tables, found)
            which, obligors, draw = found[:, :count]
            own = uniforms[2 * draw + 1, which] if self._stride > 1 else None
            yield Defaults(lanes[which], self._order[obligors], own)
            lanes = lanes[places[lanes, 0] < len(self._ends)]
            if 4 * lanes.size < draws.size:  # the few that are left may have far to go
                batch = max(min(2 * batch, _MOST_DRAWS // max(lanes.size, 1)), self.batch)
