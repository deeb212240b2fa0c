"""Markov chains in the space of normal scores, with the preconditioned Crank-Nicolson move (Cotter et al., 2013)."""

from collections.abc import Callable

import numpy as np

from leapmc.arrays import Array
from leapmc.designs.survey.objective import Evaluator
from leapmc.kernels import vector

_FIRST_STEP = 0.4
_GROWTH, _DECAY = 1.3, 0.88  # of a step after an accepted and a rejected move; they balance at a third accepted
_MOVES_PER_CHECK = 16
_MIN_CHECKS, _MAX_CHECKS = 2, 16
_STILL_RISING = 0.57  # the share of chains that have gained since the last check; at rest it is a half


def crank_nicolson(scores: Array, steps: Array | float, normals: Array) -> Array:
    """Propose (draws, chains) scores by a move that keeps the standard normal law. A step of 1 is a fresh draw."""
    normals *= steps
    normals += np.sqrt(1 - steps * steps) * scores
    return normals


def climb(evaluator: Evaluator, magnitude: Callable[[Array], Array], starts: Array) -> tuple[Array, Array]:
    """Run a chain from each of the (draws, chains) starts, towards the law of `magnitude` times the normal density.

    The chains never meet, so each stays with the mode that it finds, however much larger another may be. This returns
    their last scores, and the magnitudes there.
    """
    scores = starts.copy()
    heights = magnitude(scores)
    steps = np.full(len(heights), _FIRST_STEP)
    for check in range(1, _MAX_CHECKS + 1):
        before = _log_density(scores, heights)
        for _ in range(_MOVES_PER_CHECK):
            normals, uniforms = evaluator.random(len(heights))
            proposed = crank_nicolson(scores, steps, normals)
            proposed_heights = magnitude(proposed)
            accepted = proposed_heights > uniforms * heights
            scores = np.where(accepted, proposed, scores)
            heights = np.where(accepted, proposed_heights, heights)
            steps = np.minimum(steps * np.where(accepted, _GROWTH, _DECAY), 1.0)
        if check >= _MIN_CHECKS and np.mean(_log_density(scores, heights) > before) < _STILL_RISING:
            break
    return scores, heights


def _log_density(scores: Array, heights: Array) -> Array:
    density: Array = vector.log(heights) - 0.5 * (scores * scores).sum(axis=0)
    return density
