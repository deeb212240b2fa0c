"""Where to centre the factors and the shock so that a large loss is common (Glasserman and Li, 2005).

The landscape's modes are climbed from many starts, and more are sought wherever the mixture so far leaves a heavy
weight.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul
from leapmc.simulation import Pilot
from leapmc.streams.addresses import Stream
from leapmc_risk.credit.classes import Classes
from leapmc_risk.credit.factors import FactorModel
from leapmc_risk.credit.landscape import Landscape
from leapmc_risk.credit.mixture import STEPS, Mixture, log_sum

_MOST_GOALS, _MOST_STARTS, _MOST_CLASSES, _MOST_AXES = 4, 32, 2048, 128
_ROUNDS, _ROUND_SIZE, _NEWCOMERS = 4, 2048, 12
_PLAIN_SHARE = 0.2  # bounds the weights, and serves the estimates that are not in the tail


def _starts(model: FactorModel, classes: Classes) -> Array:
    """A bad year for all, the shock alone, and each way of the factors that carry most."""
    rises, falls = (matmul(classes.stakes, np.maximum(sign * classes.slopes[:, 1:], 0)) for sign in (1, -1))
    carried, rays = np.concatenate([rises, falls]), np.vstack([model.mixing, -model.mixing])
    chosen = np.argsort(-carried, kind="stable")[: min(np.count_nonzero(carried), _MOST_STARTS)]
    return np.hstack([np.eye(model.draws)[:, : 1 + model.shocks], np.pad(rays[chosen].T, ((model.shocks, 0), (0, 0)))])


def _mixture(landscape: Landscape, starts: Array, pilot: Pilot) -> Mixture:
    # A ray can have two peaks: a few large defaults in an ordinary year, and many small ones in a bad year.
    steep = Landscape(landscape.model, landscape.classes, landscape.target, power=8.0)
    points, axes = landscape.distinct(np.hstack([landscape.climb(starts), steep.climb(starts)])), landscape.model.axes
    size, chances = len(axes), np.empty((0, len(axes), len(STEPS)))
    for turn in range(_ROUNDS + 1):
        heights = landscape.height(points)
        shares = vector.exp(0.5 * (heights - heights.max()))
        if turn == 1 and 2 < size <= _MOST_AXES:
            chances = landscape.steps(matmul(shares / shares.sum(), points.T))[None]
        prior = np.append(shares / shares.sum(), np.ones(len(chances))) / (1 + len(chances))
        mixture, samples = Mixture(prior, points.T, chances, axes), range(turn * _ROUND_SIZE, (turn + 1) * _ROUND_SIZE)
        normals, _ = mixture.normals(pilot.draws(samples, size + 1, True, Stream.IMPORTANCE))
        logs = landscape.log_bound(normals) - log_sum(mixture.log_ratios(normals))
        weights = vector.exp(logs - logs.max())
        if turn == _ROUNDS or (turn and weights.sum() > _ROUND_SIZE / 100):
            break
        heavy = normals[:, np.argsort(-logs, kind="stable")[:_NEWCOMERS]]
        points = landscape.distinct(np.hstack([points, landscape.climb(heavy, 1), landscape.climb(heavy)]))
    for _ in range(8):  # expectation-maximisation
        ratios = mixture.log_ratios(normals)
        shares = (vector.exp(ratios - log_sum(ratios)) * weights).sum(axis=1)
        mixture = replace(mixture, shares=0.8 * shares / shares.sum() + 0.2 * prior)
    return mixture


def _loss_at(level: float, model: FactorModel, classes: Classes, starts: Array, most: float) -> float:
    """Roughly VaR: where the highest mode is as far down as the level's normal score."""
    wanted, low, high = -0.5 * float(vector.normal_quantile(level)) ** 2, 1e-6 * most, most
    for step in range(10):
        landscape = Landscape(model, classes, middle := math.sqrt(low) * math.sqrt(high))
        points = landscape.climb(starts, 3 if step < 4 else 1)
        heights = landscape.height(points)
        low, high = (middle, high) if heights.max() > wanted else (low, middle)
        if step >= 3 and points.any():
            starts = points[:, np.argsort(-heights, kind="stable")[:3]]
    return low


def fit_shifts(
    model: FactorModel, classes: Classes, thresholds: Sequence[float], levels: Sequence[float], pilot: Pilot
) -> dict[str, Any]:
    """The arrays of a `Proposal`: a mixture for each target loss, and a share of plain sampling."""
    classes = classes.thinned(_MOST_CLASSES)
    possible = classes.slopes[:, 0] > -1e200
    most, starts = math.fsum(classes.stakes[possible]), _starts(model, classes)
    least = classes.least
    targets = [
        *thresholds,
        *(_loss_at(level, model, classes, starts, most) for level in levels if most and level > 0.5),
    ]
    # Any loss at all needs one default; and no tilt makes the greatest loss the mean.
    targets = sorted({min(max(target, least / 2), most - least / 2) for target in targets if most and target >= 0})
    if len(targets) > _MOST_GOALS:
        targets = [targets[round(k)] for k in np.linspace(0, len(targets) - 1, _MOST_GOALS)]
    plain = Mixture(np.ones(1), np.zeros((1, model.draws)), np.empty((0, model.draws, len(STEPS))), model.axes)
    parts = [plain, *(_mixture(Landscape(model, classes, target), starts, pilot) for target in targets)]
    portions = [_PLAIN_SHARE * max(len(targets), 1), *[1 - _PLAIN_SHARE] * len(targets)]
    shares = np.concatenate([portion * part.shares for portion, part in zip(portions, parts, strict=True)])
    goals = np.concatenate([np.full(len(part.shares), k - 1) for k, part in enumerate(parts)])
    order = np.argsort(np.concatenate([np.arange(len(part.shares)) >= len(part.shifts) for part in parts]), stable=True)
    return {
        "targets": np.array(targets, float),
        "goals": goals[order],
        "shares": shares[order] / shares.sum(),
        "shifts": np.ascontiguousarray(np.vstack([part.shifts for part in parts])),
        "chances": np.concatenate([part.chances for part in parts]),
    }
