"""Fits a rule by Longstaff and Schwartz's (2001) backward regression.

Three things sharpen it. Paths start from a spread of spots, so that the rule also holds for bumped ones. The gains of
martingales are regressors too, and soak up most of the noise. A second fit weights the paths near the boundary.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels.intrinsics import fma
from leapmc.kernels.jit import kernel
from leapmc.kernels.linear import matmul
from leapmc.simulation import Pilot
from leapmc.streams.addresses import Stream
from leapmc.streams.source import split, tile_size
from leapmc_pricing.exercise.right import Right
from leapmc_pricing.exercise.rule import Rule, basis, monomials
from leapmc_pricing.models.model import Bump, Dynamics, Frame, Model
from leapmc_pricing.paths import Outlook

_POINTS = 2**23  # dates times assets times paths
_FEWEST_PATHS, _MOST_PATHS = 2**11, 2**17
_STARTS = 15
_RIDGE = 1e-11
_BLOCK = 64


@kernel
def least_squares(design: Array, weights: Array, out: Array) -> None:
    """The last row of `design` is the target. BLAS would let the bits, and so the exercises, vary by processor."""
    size, samples = design.shape
    sums, weighted = np.zeros((size, size, _BLOCK)), np.empty(_BLOCK)
    for start in range(0, samples, _BLOCK):
        stop = min(start + _BLOCK, samples)
        w = weights[start:stop]
        for a in range(size - 1):
            x = design[a, start:stop]
            for i in range(x.size):
                weighted[i] = w[i] * x[i]
            for b in range(a, size):
                y, total = design[b, start:stop], sums[a, b]
                for i in range(y.size):
                    total[i] = fma(weighted[i], y[i], total[i])
    gram = np.zeros((size, size))
    for a in range(size - 1):
        for b in range(a, size):
            for i in range(_BLOCK):
                gram[a, b] += sums[a, b, i]
        gram[a, a] = gram[a, a] * (1.0 + _RIDGE) + 1e-300
    for a in range(size - 1):
        for b in range(a + 1, size - 1):
            multiple = gram[a, b] / gram[a, a]
            for c in range(b, size):
                gram[b, c] -= multiple * gram[a, c]
    for a in range(size - 2, -1, -1):
        rest = gram[a, size - 1]
        for b in range(a + 1, size - 1):
            rest -= gram[a, b] * out[b]
        out[a] = rest / gram[a, a]


def _simulate(right: Right, model: Model, frame: Frame, rows: Integers, size: int, pilot: Pilot) -> tuple[Array, Array]:
    """Prices (assets, dates, paths) and features."""
    base = Dynamics(model, frame)
    spread = min(0.4 * math.sqrt(max(each.variances[-1] for each in base.outlooks)), 0.3)
    prices, features = np.empty((len(base.outlooks), len(rows), size)), np.empty(0)
    for k, move in enumerate(np.linspace(-spread, spread, _STARTS).tolist()):
        if model.scalable:
            dynamics = base.from_spots([spot * (1 + move) for spot in model.spots])
        else:
            dynamics = Dynamics(model, replace(frame, bump=Bump("spot", move)))
        draws = dynamics.process.draws
        for samples in split(range(k * size // _STARTS, (k + 1) * size // _STARTS), tile_size(2 * draws)):
            assert isinstance(samples, range)
            paths = dynamics.paths(pilot.draws(samples, draws, stream=Stream.REGRESSION))
            some_prices, some_features = right.state(paths, rows)
            features = features if features.size else np.empty((*some_features.shape[:2], size))
            prices[..., samples.start : samples.stop] = some_prices
            features[..., samples.start : samples.stop] = some_features
    return prices, features


def _regress(terms: Array, gains: Array, target: Array, premium: Array, features: int) -> Array:
    """The coefficients of `terms`. `premium` is the polynomial's value at which exercising is just as good."""
    hedges = [gains, *(gains * terms[1 + k] for k in range(features if len(gains) < 3 else 1))]
    design, fitted = np.vstack([terms, *hedges, target]), np.empty(len(terms) + sum(map(len, hedges)))
    least_squares(design, np.ones(len(target)), fitted)
    distance = np.square(matmul(fitted[: len(terms)], terms) - premium)
    width = np.partition(distance, len(distance) // 2)[len(distance) // 2] + 1e-100
    least_squares(design, width / (width + distance), fitted)
    return fitted[: len(terms)]


def fit(right: Right, model: Model, frame: Frame, rows: Integers, pilot: Pilot, rivals: int) -> Rule:
    """The trades of a large book get fewer paths each."""
    size = _POINTS // (len(rows) * len(model.spots) * max(rivals // 4, 1))
    most = _MOST_PATHS // 4 if right.has_european else _MOST_PATHS  # that hedge leaves little noise
    size = max(min(size, most // max(rivals // 4, 1)), _FEWEST_PATHS)
    outlooks: Sequence[Outlook] = model.outlooks(frame)
    prices, features = _simulate(right, model, frame, rows, size, pilot)
    scales, floors = right.scales(features, outlooks, rows), right.floors(outlooks, rows)
    coefficients = np.zeros((len(rows), len(monomials(features.shape[1]))))
    discounts, last = outlooks[0].discounts[rows], rows[-1]
    cash, held = discounts[-1] * features[-1, 0], right.martingales(list(prices[:, -1]), outlooks, last, last)
    for date in range(len(rows) - 2, -1, -1):
        lanes = np.flatnonzero(features[date, 0] > 0)
        now, (slope, level, least) = features[date].take(lanes, axis=1), floors[date]
        terms, floor = basis(now, scales[date]), slope * now[0] + level
        martingales = right.martingales(list(prices[:, date].take(lanes, axis=1)), outlooks, rows[date], last)
        coefficients[date] = coefficients[date + 1]
        if len(lanes) >= 10 * len(terms):
            gains, target = held.take(lanes, axis=1) - martingales, cash[lanes] / discounts[date] - floor
            coefficients[date] = _regress(terms, gains, target, now[0] - floor, len(now))
        taken = now[0] > floor + np.maximum(matmul(coefficients[date], terms), least)
        cash[lanes[taken]], held[:, lanes[taken]] = discounts[date] * now[0, taken], martingales[:, taken]
    return Rule(scales, coefficients, floors)
