"""Where to centre the factors and the shock so that a large loss is common (Glasserman and Li, 2005).

The ideal proposal is the normal density times P(loss > target | state), for which Chernoff's bound stands in. Its
modes are climbed from many starts, and more are sought wherever the mixture so far leaves a heavy weight.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul
from leapmc.simulation import Pilot
from leapmc.streams.addresses import Stream
from leapmc_risk.credit.classes import Classes
from leapmc_risk.credit.factors import FactorModel

_MOST_GOALS, _MOST_SHIFTS, _MOST_STARTS, _MOST_CLASSES = 4, 96, 32, 2048
_ROUNDS, _ROUND_SIZE, _NEWCOMERS = 4, 2048, 12
_PLAIN_SHARE = 0.2  # bounds the weights, and serves the estimates that are not in the tail


def log_sum(logs: Array) -> Array:
    """Over the first axis, row by row: NumPy's own sum changes its order when there is one sample."""
    largest = logs.max(axis=0)
    return largest + vector.log(sum(vector.exp(logs - largest)))


def log_ratios(shifts: Array, shares: Array, normals: Array) -> Array:
    """For each shift, the log of its share times its density over the standard normal's."""
    return matmul(shifts, normals) + (vector.log(shares) - 0.5 * (shifts * shifts).sum(axis=1))[:, None]


def _unit(columns: Array) -> Array:
    columns = np.nan_to_num(columns / np.maximum(np.abs(columns).max(axis=0), 1e-300))
    return columns / np.maximum(np.sqrt((columns * columns).sum(axis=0)), 1e-300)


class _Landscape:
    """Points are columns of normal scores."""

    def __init__(self, model: FactorModel, classes: Classes, target: float) -> None:
        self._model, self._classes, self._target = model, classes, target

    def log_bound(self, points: Array) -> Array:
        bounds = []
        for start in range(0, points.shape[1], 256):
            chances = self._classes.chances(self._model.state(points[:, start : start + 256]))
            theta = self._classes.thetas(chances, np.array([self._target]))[0]
            bounds.append(self._classes.cumulant(chances, self._classes.tilts(theta)) - theta * self._target)
        return np.minimum(np.concatenate(bounds), 0.0)

    def height(self, points: Array) -> Array:
        return self.log_bound(points) - 0.5 * (points * points).sum(axis=0)

    def _uphill(self, points: Array) -> Array:
        """The direction in which the bound grows or, where it has reached 1, the mean loss."""
        model, classes = self._model, self._classes
        scores = matmul(classes.slopes, model.state(points))
        chances = vector.normal_cdf(scores)
        theta = classes.thetas(chances, np.array([self._target]))[0]
        gains = vector.expm1(classes.tilts(np.maximum(theta, 1e-3 / classes.amounts[-1])))[classes.bands]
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
            if apart.all() and heights[k] > heights.max() - 12 and len(kept) < _MOST_SHIFTS:
                kept.append(int(k))
        return points[:, kept]


def _starts(model: FactorModel, classes: Classes) -> Array:
    """A bad year for all, the shock alone, and each way of the factors that carry most."""
    stakes = classes.counts * classes.amounts[classes.bands]
    rises, falls = (matmul(stakes, np.maximum(sign * classes.slopes[:, 1:], 0)) for sign in (1, -1))
    carried, rays = np.concatenate([rises, falls]), np.vstack([model.mixing, -model.mixing])
    chosen = np.argsort(-carried, kind="stable")[: min(np.count_nonzero(carried), _MOST_STARTS)]
    return np.hstack([np.eye(model.draws)[:, : 1 + model.shocks], np.pad(rays[chosen].T, ((model.shocks, 0), (0, 0)))])


def _mixture(landscape: _Landscape, starts: Array, pilot: Pilot) -> tuple[Array, Array]:
    points = landscape.distinct(landscape.climb(starts))
    size = len(points)
    for turn in range(_ROUNDS + 1):
        heights = landscape.height(points)
        shares = vector.exp(0.5 * (heights - heights.max()))
        shares = prior = shares / shares.sum()
        draws = pilot.draws(range(turn * _ROUND_SIZE, (turn + 1) * _ROUND_SIZE), size + 1, stream=Stream.IMPORTANCE)
        normals = draws.normals(size) + points[:, np.searchsorted(np.cumsum(shares)[:-1], draws.uniforms(1)[0])]
        logs = landscape.log_bound(normals) - log_sum(log_ratios(points.T, shares, normals))
        weights = vector.exp(logs - logs.max())
        if turn == _ROUNDS or (turn and weights.sum() > _ROUND_SIZE / 100):
            break
        heavy = _unit(normals[:, np.argsort(-logs, kind="stable")[:_NEWCOMERS]])
        points = landscape.distinct(np.hstack([points, landscape.climb(heavy, 1), landscape.climb(heavy)]))
    for _ in range(8):  # expectation-maximisation
        ratios = log_ratios(points.T, shares, normals)
        shares = 0.9 * (vector.exp(ratios - log_sum(ratios)) * weights).sum(axis=1) / weights.sum() + 0.1 * prior
    return points.T, shares


def _loss_at(level: float, model: FactorModel, classes: Classes, starts: Array, most: float) -> float:
    """Roughly VaR: where the highest mode is as far down as the level's normal score."""
    wanted, low, high = -0.5 * float(vector.normal_quantile(level)) ** 2, 1e-6 * most, most
    for step in range(10):
        landscape = _Landscape(model, classes, middle := math.sqrt(low) * math.sqrt(high))
        points = landscape.climb(starts, 3 if step < 4 else 1)
        heights = landscape.height(points)
        low, high = (middle, high) if heights.max() > wanted else (low, middle)
        if step >= 3 and points.any():
            starts = points[:, np.argsort(-heights, kind="stable")[:3]]
    return low


def fit_shifts(
    model: FactorModel, classes: Classes, thresholds: Sequence[float], levels: Sequence[float], pilot: Pilot
) -> dict[str, Any]:
    """A mixture: each component has a share, a shift, and the number of its target loss (-1 for plain sampling)."""
    classes = classes.thinned(_MOST_CLASSES)
    possible = classes.slopes[:, 0] > -1e200
    most, starts = math.fsum((classes.counts * classes.amounts[classes.bands])[possible]), _starts(model, classes)
    least = float(classes.amounts[classes.amounts > 0].min(initial=most))
    targets = [
        *thresholds,
        *(_loss_at(level, model, classes, starts, most) for level in levels if most and level > 0.5),
    ]
    # Any loss at all needs one default; and no tilt makes the greatest loss the mean.
    targets = sorted({min(max(target, least / 2), most - least / 2) for target in targets if most and target >= 0})
    if len(targets) > _MOST_GOALS:
        targets = [targets[round(k)] for k in np.linspace(0, len(targets) - 1, _MOST_GOALS)]
    parts = [(np.zeros((1, model.draws)), np.array([_PLAIN_SHARE if targets else 1.0]))]
    for target in targets:
        shifts, shares = _mixture(_Landscape(model, classes, target), starts, pilot)
        parts.append((shifts, shares / shares.sum() * (1 - _PLAIN_SHARE) / len(targets)))
    return {
        "targets": np.array(targets, float),
        "goals": np.concatenate([np.full(len(shares), k - 1) for k, (_, shares) in enumerate(parts)]),
        "shifts": np.ascontiguousarray(np.vstack([shifts for shifts, _ in parts])),
        "shares": np.concatenate([shares for _, shares in parts]),
    }
