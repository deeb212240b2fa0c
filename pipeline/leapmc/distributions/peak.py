"""A random search for the greatest value of a function."""

from collections.abc import Callable

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.distribution import trial_draws


def peak(function: Callable[[Array], Array], points: Array, step: Array) -> tuple[float, Array]:
    """The greatest value found, and where: from the best `points` (d, n), by moves that shrink from `step`."""

    def height(x: Array) -> Array:
        values = function(x)
        return np.where(np.isnan(values), -np.inf, values)

    values = height(points)
    best = np.argsort(-values, kind="stable")[:8]
    x, values, size, tries = points[:, best], values[best], len(points), 32
    steps, rows = np.broadcast_to(step, points.shape)[:, best], np.arange(best.size)
    draws = trial_draws(best.size * tries, 0).spare()
    for _ in range(60 + 10 * min(size, 30)):
        near = x[:, :, None] + steps[:, :, None] * draws.normals(size).reshape(size, -1, tries)
        found = height(near.reshape(size, -1)).reshape(-1, tries)
        pick = found.argmax(axis=1)
        better = found[rows, pick] > values
        x, values = np.where(better, near[:, rows, pick], x), np.where(better, found[rows, pick], values)
        steps = steps * np.where(better, 0.9, 0.4)
    return float(values.max()), x[:, values.argmax()]
