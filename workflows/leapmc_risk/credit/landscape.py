"""The ideal proposal for a large loss: the normal density times P(loss > target | state), by Chernoff's bound."""

import numpy as np

from leapmc.arrays import Array
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul
from leapmc_risk.credit.classes import Classes
from leapmc_risk.credit.factors import FactorModel
from leapmc_risk.credit.mixture import STEPS, log_sum

_MOST_MODES = 96
_SCORES = np.arange(-16, 17) / 2


def _unit(columns: Array) -> Array:
    columns = np.nan_to_num(columns / np.maximum(np.abs(columns).max(axis=0), 1e-300))
    return columns / np.maximum(np.sqrt((columns * columns).sum(axis=0)), 1e-300)


class Landscape:
    """Points are columns of normal scores. A `power` of the bound favours those where the factors do more."""

    def __init__(self, model: FactorModel, classes: Classes, target: float, power: float = 1.0) -> None:
        self.model, self.classes, self.target = model, classes.aimed(target), target
        self._power = power

    def log_bound(self, points: Array) -> Array:
        bounds = []
        for start in range(0, points.shape[1], 256):
            chances = self.classes.chances(self.model.state(points[:, start : start + 256]))
            theta = self.classes.theta(chances, self.target)
            bounds.append(self.classes.cumulant(chances, self.classes.tilts(theta)) - theta * self.target)
        return np.minimum(np.concatenate(bounds), 0.0)

    def height(self, points: Array) -> Array:
        return self._power * self.log_bound(points) - 0.5 * (points * points).sum(axis=0)

    def _uphill(self, points: Array) -> Array:
        """The direction in which the bound grows or, where it has reached 1, the mean loss."""
        model, classes = self.model, self.classes
        scores = matmul(classes.slopes, model.state(points))
        chances = vector.normal_cdf(scores)
        theta = classes.theta(chances, self.target)
        gains = vector.expm1(classes.tilts(np.maximum(theta, 3e-3 / classes.amounts[-1])))[classes.bands]
        densities = vector.exp(-0.5 * np.square(np.clip(scores, -40, 40)))
        by_state = matmul(classes.slopes.T, classes.counts[:, None] * densities * gains / (1 + chances * gains))
        rows = [matmul(model.mixing.T, by_state[1:])]
        if model.shocks:
            rows.insert(0, by_state[:1] * (model.scale(points[0] + 0.01) - model.scale(points[0] - 0.01)) / 0.02)
        return _unit(np.vstack(rows))

    def along(self, directions: Array) -> Array:
        """The highest point on each ray."""
        radii = np.full(directions.shape[1], 8.0)
        for step in (2.0, 0.5, 0.125, 0.03):
            tried = np.maximum(radii + step * np.arange(-4, 5 + 4 * (step == 2))[:, None], 0.0)
            heights = self.height((directions[:, None] * tried).reshape(len(directions), -1)).reshape(tried.shape)
            radii = np.take_along_axis(tried, heights.argmax(axis=0)[None], axis=0)[0]
        return directions * radii

    def climb(self, starts: Array, steps: int = 6) -> Array:
        """At a mode the ray and the gradient agree, so each step turns the ray towards the gradient."""
        directions = _unit(starts)
        best = points = self.along(directions)
        for _ in range(steps if len(starts) > 1 else 0):
            directions = _unit(directions + 2 * self._uphill(points))
            points = self.along(directions)
            best = np.where(self.height(points) > self.height(best), points, best)
        return best

    def distinct(self, points: Array) -> Array:
        """Highest first, without those beside a higher one or far below the highest."""
        heights, kept = self.height(points), list[int]()
        for k in np.argsort(-heights, kind="stable"):
            apart = np.square(points[:, kept] - points[:, k : k + 1]).sum(axis=0) > 0.5
            if apart.all() and heights[k] > heights.max() - 12 and len(kept) < _MOST_MODES:
                kept.append(int(k))
        return points[:, kept]

    def steps(self, centre: Array) -> Array:
        """For each factor, the chance of each of STEPS: its law under a tilt of the loss, the others at `centre`.

        If the factors drive separate sectors, these laws multiply to that of the tilted book.
        """
        axes, classes = self.model.axes, self.classes
        moves = axes[:, :, None] * (_SCORES - matmul(axes, centre[:, None]))
        points = centre[:, None] + np.column_stack([moves.reshape(len(axes), -1), np.zeros(len(axes))])
        chances, normal = classes.chances(self.model.state(points)), -0.5 * _SCORES[:, None] ** 2

        def tilted(log_theta: float) -> tuple[float, Array]:
            """The log of Chernoff's bound, and of each factor's law."""
            theta = vector.exp(np.full(points.shape[1], log_theta))
            cumulants = classes.cumulant(chances, classes.tilts(theta))
            logs = normal - log_sum(normal) + (cumulants[:-1] - cumulants[-1]).reshape(len(axes), -1).T
            return cumulants[-1] + log_sum(logs).sum() - theta[0] * self.target, logs - log_sum(logs)

        best = -2 - float(vector.log(classes.amounts[-1]))
        for step in (1.5, 0.4, 0.1):
            best = min(best + step * np.arange(-3, 4), key=lambda each: tilted(each)[0])
        laws = vector.exp(tilted(best)[1]).T
        shapes = vector.exp(-0.5 * np.square(_SCORES - STEPS[:, None]))
        shapes /= shapes.sum(axis=1, keepdims=True)
        steps = np.full((len(axes), len(STEPS)), 1 / len(STEPS))
        for _ in range(200):  # expectation-maximisation
            steps *= matmul(laws / np.maximum(matmul(steps, shapes), 1e-300), shapes.T)
        steps[:, len(STEPS) // 2] += 0.1 / len(axes)
        return steps / steps.sum(axis=1, keepdims=True)
