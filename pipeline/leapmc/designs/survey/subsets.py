"""Subset simulation (Au and Beck, 2001): follows the largest values level by level, into a pole or a long tail."""

import numpy as np

from leapmc.arrays import Array
from leapmc.designs.survey.chains import crank_nicolson
from leapmc.designs.survey.objective import Evaluator, Objective, WeightedSample
from leapmc.kernels import vector

_SURVIVING = 0.2  # the share of a level that seeds the next
_MOVES = 6  # at each level
_MIN_PROBABILITY = 1e-11
_ACCEPTANCE = 0.4
_CLOSE, _FLAT = 1e-3, 0.03  # a level this improbable, over which the values rise by this share, is a bounded summit


def follow_tail(evaluator: Evaluator, objective: Objective, centre: float, size: int) -> WeightedSample:
    """Return a sample with `size` points at each level of the distance of the values from `centre`."""

    def evaluate(scores: Array) -> Array:
        return np.nan_to_num(evaluator(objective, scores), nan=centre)

    scores = evaluator.random(size)[0]
    level = WeightedSample(scores, evaluate(scores), np.full(size, 1 / size))
    parts, step = [], 0.6
    while level.probabilities.sum() > _MIN_PROBABILITY:
        distances = np.abs(level.values - centre)
        bar = np.sort(distances)[int((1 - _SURVIVING) * size)]
        survivors = np.flatnonzero(distances > bar)
        at_summit = level.probabilities.sum() < _CLOSE and distances.max() < (1 + _FLAT) * bar
        if at_summit or not survivors.size:
            break
        parts.append(level.take(np.flatnonzero(distances <= bar)))
        probability = level.probabilities[survivors].sum()
        seeds = level.take(survivors[np.arange(size) % len(survivors)])
        scores, values = seeds.scores, seeds.values
        for _ in range(_MOVES):
            proposed = crank_nicolson(scores, step, evaluator.random(size)[0])
            proposed_values = evaluate(proposed)
            accepted = np.abs(proposed_values - centre) > bar
            scores = np.where(accepted, proposed, scores)
            values = np.where(accepted, proposed_values, values)
            step = min(step * float(vector.exp(2 * (accepted.mean() - _ACCEPTANCE))), 1.0)
        level = WeightedSample(scores, values, np.full(size, probability / size))
    return WeightedSample.joined([*parts, level])
