"""Fits a mixture of normals to weighted points, with as many components as they have modes.

Expectation-maximisation alternates with two ways of growing: a component is split along its longest axis, or a new one
is started at a point that the others serve badly. A mean or a variance departs from the standard normal's only where
the points show that it must, since every parameter fitted to noise adds to the variance of the weights.
"""

from dataclasses import dataclass

import numpy as np

from leapmc.arrays import Array, Mask
from leapmc.designs.importance import NormalMixture, log_sum
from leapmc.kernels import vector
from leapmc.kernels.linear import matmul

MAX_COMPONENTS = 256
_MAX_GENERATIONS = 10
_SIGNIFICANCE = 3.0  # standard errors
_PENALTY = 1.5  # of log-likelihood, for each parameter
_MIN_GAIN = 0.05  # of log-likelihood for each of its points, to split a component
_MIN_VARIANCE = 1e-12


@dataclass(frozen=True)
class Cloud:
    """Points to fit. The weights sum to the number of independent points that they are worth."""

    scores: Array  # (draws, points)
    weights: Array  # (points,)

    def memberships(self, mixture: NormalMixture) -> Array:
        """Return the (components, points) probabilities that each point comes from each component."""
        ratios = mixture.log_ratios(self.scores)
        return vector.exp(ratios - log_sum(ratios))

    def merit(self, mixture: NormalMixture) -> float:
        """Return the penalised log-likelihood."""
        likelihood = -(self.weights * mixture.log_weights(self.scores)).sum()
        return float(likelihood - _PENALTY * _parameters(mixture).sum())


def _parameters(mixture: NormalMixture) -> Array:
    """Count each component's free parameters. Coordinates that share a scale share a parameter."""
    scales = 1 + np.count_nonzero(np.diff(np.sort(mixture.scales), axis=1), axis=1)
    counts: Array = 1.0 + np.count_nonzero(mixture.shifts, axis=1) + scales
    return counts


def _departs(ratios: Array, freedom: Array) -> Mask:
    """Test ratios of variances against 1, by Wilson and Hilferty's approximation to the chi-squared law."""
    spread = 2 / (9 * freedom)
    cube_roots = vector.exp(vector.log(ratios) / 3)
    departs: Mask = (np.abs(cube_roots - 1 + spread) > _SIGNIFICANCE * np.sqrt(spread)) & (freedom >= 2)
    return departs


def _variances(squares: Array, counts: Array) -> Array:
    """Estimate (components, draws) variances from mean squared deviations, of `counts` (components, 1) points."""
    freedom = np.maximum(counts - 1, 1e-9)
    sums = np.maximum(squares, _MIN_VARIANCE) * counts
    # A component with one or two points borrows the variance of the others.
    pooled = (sums.mean(axis=1).sum() + 1e-6) / (freedom.sum() + 1e-6)
    own = np.zeros(squares.shape, bool)
    for _ in range(2):
        shared_freedom = freedom * (~own).sum(axis=1, keepdims=True)
        shared = ((sums * ~own).sum(axis=1, keepdims=True) + 2 * pooled) / (shared_freedom + 2)
        shared = np.where(_departs(shared, shared_freedom + 2), shared, 1.0)
        own = _departs(sums / freedom / shared, freedom)
    variances: Array = np.where(own, (sums + shared) / (freedom + 1), shared)
    return variances


def _shrunk(means: Array, noise: Array) -> Array:
    """Keep the means that stand clear of their noise (a variance). Shrink the rest together, after James and Stein."""
    squares = means * means / noise
    faint = squares < _SIGNIFICANCE**2
    count = faint.sum(axis=1, keepdims=True)
    energy = (squares * faint).sum(axis=1, keepdims=True)
    real = energy > count + _SIGNIFICANCE * np.sqrt(2 * count)
    factor = np.where(real, 1 - count / np.maximum(energy, 1e-300), 0.0)
    return np.where(faint, means * factor, means)


def _estimate(cloud: Cloud, memberships: Array) -> NormalMixture:
    """Fit a component to each row of the (components, points) memberships."""
    weights = memberships * cloud.weights + 1e-100
    totals = weights.sum(axis=1, keepdims=True)
    weights /= totals
    counts = np.clip(totals, 1.0, np.maximum(1 / (weights * weights).sum(axis=1, keepdims=True), 1.0))
    points = np.ascontiguousarray(cloud.scores.T)
    means = matmul(weights, points)
    variances = _variances(matmul(weights, points * points) - means * means, counts)
    return NormalMixture(totals[:, 0] / totals.sum(), _shrunk(means, variances / counts), np.sqrt(variances))


def _improve(cloud: Cloud, mixture: NormalMixture, iterations: int) -> NormalMixture:
    for _ in range(iterations):
        memberships = cloud.memberships(mixture)
        alive = (memberships * cloud.weights).sum(axis=1) > 0.2 * cloud.weights.min()
        mixture = _estimate(cloud, memberships[alive])
    return mixture


def _prune(cloud: Cloud, mixture: NormalMixture) -> NormalMixture:
    """Drop, smallest first, each component whose points the others would serve nearly as well."""
    memberships, penalties = cloud.memberships(mixture), _PENALTY * _parameters(mixture)
    remaining, kept = memberships.sum(axis=0), np.ones(len(penalties), bool)
    for k in np.argsort(mixture.shares, kind="stable")[:-1]:
        without = np.maximum(remaining - memberships[k], 1e-15)
        loss = (cloud.weights * vector.log(remaining / without)).sum()
        share = mixture.shares[k] / mixture.shares[kept].sum()
        if loss + cloud.weights.sum() * float(vector.log1p(-share)) < penalties[k]:
            remaining, kept[k] = without, False
    return mixture.take(np.flatnonzero(kept))


def _longest_axes(cloud: Cloud, memberships: Array) -> Array:
    """Return the (components, points) coordinates of the points along each component's first principal axis."""
    weights = memberships * cloud.weights + 1e-100
    weights /= weights.sum(axis=1, keepdims=True)
    points = np.ascontiguousarray(cloud.scores.T)
    means = matmul(weights, points)
    axes = points[np.argmax(weights, axis=1)] - means
    for _ in range(8):  # the power method
        axes /= np.abs(axes).max(axis=1, keepdims=True) + 1e-100
        along: Array = matmul(axes, cloud.scores) - (axes * means).sum(axis=1, keepdims=True)
        axes = matmul(weights * along, points)
    return along


def _split(cloud: Cloud, mixture: NormalMixture) -> NormalMixture:
    """Cut each component in two, and keep the halves where they fit its points better than it does."""
    count, memberships = len(mixture.shares), cloud.memberships(mixture)
    in_first = (_longest_axes(cloud, memberships) > 0).astype(np.float64)
    for _ in range(3):
        halves = _estimate(cloud, np.vstack([memberships * in_first, memberships * (1 - in_first)]))
        ratios = halves.log_ratios(cloud.scores).reshape(2, count, -1)
        both = log_sum(ratios)
        in_first = vector.exp(ratios[0] - both)
    whole = _estimate(cloud, memberships)
    weights = memberships * cloud.weights
    gains = (weights * (both - whole.log_ratios(cloud.scores))).sum(axis=1)
    added_parameters = _parameters(halves).reshape(2, count).sum(axis=0) - _parameters(whole)
    gains -= _PENALTY * np.maximum(added_parameters, 2) + _MIN_GAIN * weights.sum(axis=1)
    cut = np.argsort(-gains, kind="stable")[: min(np.count_nonzero(gains > 0), MAX_COMPONENTS - count)]
    uncut = np.setdiff1d(np.arange(count), cut)
    parts = [whole.take(uncut, rescale=False), halves.take(np.concatenate([cut, cut + count]), rescale=False)]
    return NormalMixture.blend([(1.0, part) for part in parts])


def _seed(cloud: Cloud, mixture: NormalMixture) -> NormalMixture:
    """Add components at the points that are served worst. Each is shifted only in its point's extreme coordinates."""
    count = len(mixture.shares)
    ratios = mixture.log_ratios(cloud.scores)
    served, log_weights = log_sum(ratios), vector.log(cloud.weights)
    seeds = []
    for _ in range(min(3 * count + 4, MAX_COMPONENTS - count)):
        worst = np.argmax(log_weights - served)
        point = cloud.scores[:, worst]
        scales = np.minimum(mixture.scales[np.argmax(ratios[:, worst])], 1.0)
        extremity = np.abs(point) / scales
        shifts = np.where(extremity >= min(_SIGNIFICANCE, extremity.max()), point, 0.0)
        seeds.append(NormalMixture(np.ones(1), shifts[None], scales[None]))
        served = log_sum(np.vstack([served, seeds[-1].log_ratios(cloud.scores)]))
        log_weights[worst] = -np.inf
    return NormalMixture.blend([(float(count), mixture), *((1.0, seed) for seed in seeds)])


def fit_mixture(cloud: Cloud, start: NormalMixture | None = None) -> NormalMixture:
    """Return the mixture with the best penalised likelihood that grows from `start`, or from one component."""
    best = _improve(cloud, start or NormalMixture.standard(len(cloud.scores)), 2)
    best = _improve(cloud, _prune(cloud, best), 1)
    for _ in range(_MAX_GENERATIONS):
        before = best
        for grow in (_split, _seed):
            grown = grow(cloud, best)
            if len(grown.shares) > len(best.shares):
                grown = _improve(cloud, _prune(cloud, _improve(cloud, grown, 2)), 2)
                best = max(best, grown, key=cloud.merit)
        if cloud.merit(best) - cloud.merit(before) < 0.02 * cloud.weights.sum():
            break
    return best
