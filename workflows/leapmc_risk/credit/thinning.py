"""Finds the defaults without a draw for each obligor.

An obligor defaults if a Poisson process has a point within its hazard, -log(1 - p). Each obligor of a group is given
a stretch as long as the group's bound on that hazard. One exponential then skips to the next stretch with a point,
and where the point falls in it decides the default.
"""

from collections.abc import Iterator

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import scalar, vector
from leapmc.kernels.dot import WIDTH, row_dot
from leapmc.kernels.intrinsics import fma
from leapmc.kernels.jit import inline, kernel
from leapmc.streams.draws import Draws
from leapmc_risk.credit.defaults import Defaults
from leapmc_risk.credit.factors import FactorModel
from leapmc_risk.credit.groups import group

_LOWEST, _STEPS, _LAST = -16.0, 64.0, 1536.0  # the grid of normal scores on which hazards are tabulated
_MOST_DRAWS = 2**19
_LINE = 8
_Index = np.uint64
_ONE = _Index(1)


def _hazards() -> Array:
    """Entries k and k + 1 bound the hazard in cell k. The last is longer than any exponential draw."""
    scores = _LOWEST + np.arange(1, _LAST + 1) / _STEPS
    hazards = np.where(scores < 0, -vector.log1p(-vector.normal_cdf(scores)), -vector.log(vector.normal_cdf(-scores)))
    return np.concatenate([[0.0], hazards, [800.0]])


@inline
def _cell(score: float) -> np.uint32:
    return np.uint32(np.int32(scalar.minimum(_LAST, scalar.maximum(0.0, (score - _LOWEST) * _STEPS))))


@kernel
def _bound_hazards(state: Array, boxes: Array, hazards: Array, out: Array) -> None:
    """For each group and lane, from the corner of the group's box of slopes that scores highest."""
    for box in range(len(boxes)):
        bound = out[box]
        for k in range(len(state)):
            x, low, high = state[k], boxes[box, 0, k], boxes[box, 1, k]
            if low or high:
                for i in range(x.size):
                    bound[i] += scalar.maximum(low * x[i], high * x[i])
        for i in range(bound.size):
            bound[i] = hazards[_cell(bound[i]) + _ONE]


@kernel
def _exponentials(uniforms: Array, stride: int, out: Array) -> None:
    """Transposed, a few lanes at a time."""
    for start in range(0, len(out), _LINE):
        for draw in range(out.shape[1]):
            for j in range(start, min(start + _LINE, len(out))):
                out[_Index(j), _Index(draw)] = uniforms[_Index(draw * stride), _Index(j)]
    flat = out.reshape(-1)
    for i in range(flat.size):
        flat[i] = -scalar.log_in_range(flat[i])


@kernel
def _walk(gaps: Array, lanes: Integers, bounds: Array, ends: Array, places: Array, reached: Integers) -> None:
    """Each lane goes on from its group, and the obligors left in it, in `places`.

    Each gap gives way to where its point falls in the stretch of the obligor `reached`. The last column counts them.
    """
    groups, size = _Index(ends.size), _Index(gaps.shape[1])
    for j in range(lanes.size):
        lane, points, obligors, k = _Index(lanes[j]), gaps[j], reached[j], _Index(0)
        box, left, gap = _Index(np.int64(places[lane, 0])), places[lane, 1], points[0]
        while True:
            end, rate = ends[box], bounds[box, lane]
            inverse = 1.0 / rate
            while gap * inverse < left:
                skipped = np.floor(gap * inverse)
                left -= skipped
                points[k], obligors[k] = fma(-skipped, rate, gap), np.int64(end - left)
                left, k = left - 1.0, k + _ONE
                if k == size:
                    break
                gap = points[k]
            if k == size:
                break
            gap, box = scalar.maximum(0.0, fma(-left, rate, gap)), box + _ONE
            if box == groups:
                break
            left = ends[box] - end
        places[lane, 0], places[lane, 1], obligors[size] = np.int64(box), left, np.int64(k)


@kernel
def _decide(
    points: Array, reached: Integers, lanes: Integers, states: Array, slopes: Array, hazards: Array, found: Integers
) -> int:
    """Notes the lane, the obligor and the draw of each default. The table of hazards settles nearly all."""
    count, scores, cells = 0, np.zeros(points.shape[1]), np.empty(points.shape[1], np.uint32)
    chosen = np.empty(points.shape[1], np.uint64)
    for j in range(lanes.size):
        lane, own, obligors, kept = lanes[j], points[j], reached[j], _Index(0)
        size = obligors[scores.size]
        for k in range(size):
            scores[k] = row_dot(slopes, obligors[k], states, lane)
        for k in range(scores.size):
            cells[k] = _cell(scores[k])
        for k in range(size):
            chosen[kept] = k
            kept += _Index(own[k] < hazards[cells[k] + _ONE])
        for i in range(kept):
            draw = chosen[i]
            if own[draw] < hazards[cells[draw]] or -scalar.expm1(-own[draw]) <= scalar.normal_cdf(scores[draw]):
                found[0, count], found[1, count], found[2, count] = j, obligors[draw], draw
                count += 1
    return count


def _padded(rows: Array) -> Array:
    out = np.zeros((len(rows), -(-rows.shape[1] // WIDTH) * WIDTH))
    out[:, : rows.shape[1]] = rows
    return out


class Thinning:
    def __init__(self, model: FactorModel, with_uniforms: bool) -> None:
        each = 14.0 + 0.15 * model.slopes.shape[1]  # nanoseconds for an obligor that is reached
        overhead = (14.0 + 0.3 * model.slopes.shape[1]) / each
        groups, candidates = group(np.column_stack([model.typical, model.slopes[:, 1:]]), overhead)
        self._order, self._ends = np.concatenate(groups), np.cumsum([len(rows) for rows in groups], dtype=float)
        self._boxes = np.array([(model.slopes[rows].min(axis=0), model.slopes[rows].max(axis=0)) for rows in groups])
        self._slopes = _padded(model.slopes[self._order])
        self._hazards, self._stride, self.cost = _hazards(), 1 + with_uniforms, 50.0 + each * candidates
        self._batch = min(int((candidates - overhead * len(groups)) / 12 + 1) * 4, 256)
        self.width = self._batch + len(groups) // 4

    def defaults(self, state: Array, draws: Draws) -> Iterator[Defaults]:
        """A lane reads its spare draws in order, so how many a round takes changes nothing."""
        states, places = _padded(state.T), np.tile([0.0, self._ends[0]], (draws.size, 1))
        bounds, lanes, batch = np.zeros((len(self._ends), draws.size)), np.arange(draws.size), self._batch
        _bound_hazards(state, self._boxes, self._hazards, bounds)
        while lanes.size:
            uniforms, points = draws.spare(lanes).uniforms(self._stride * batch), np.empty((lanes.size, batch))
            reached, found = np.empty((lanes.size, batch + 1), np.int64), np.empty((3, points.size), np.int64)
            _exponentials(uniforms, self._stride, points)
            _walk(points, lanes, bounds, self._ends, places, reached)
            count = _decide(points, reached, lanes, states, self._slopes, self._hazards, found)
            rows, obligors, draw = found[:, :count]
            own = uniforms[2 * draw + 1, rows] if self._stride > 1 else None
            yield Defaults(lanes.take(rows), self._order.take(obligors), own)
            lanes = lanes[places[:, 0].take(lanes) < len(self._ends)]
            if 4 * lanes.size < draws.size:  # the few that are left may have far to go
                batch = max(min(2 * batch, _MOST_DRAWS // max(lanes.size, 1)), self._batch)
