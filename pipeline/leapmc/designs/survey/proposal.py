"""Adapts a mixture to the modes that the chains found, by rounds of importance sampling (population Monte Carlo)."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from leapmc.arrays import Array
from leapmc.designs.importance import NormalMixture
from leapmc.designs.long_tails import LongTailedMixture
from leapmc.designs.survey.clustering import Cloud, fit_mixture
from leapmc.designs.survey.objective import Evaluator, Objective, WeightedSample
from leapmc.designs.weights import effective_size, resampled, tempered
from leapmc.kernels import vector

_EXPLORING_SCALES = (0.7, 1.0, 1.0, 1.4, 2.0, 3.0)
_EXPLORING_SHARE = 0.2  # of each round
_MIN_ROUNDS, _MAX_ROUNDS = 3, 8
_EFFICIENT = 0.22  # a share of effective samples that further rounds would hardly raise
_RESAMPLED = 2048  # points that stand for a round in a fit
_ENOUGH = 40  # effective samples to move a component
_NEGLIGIBLE = 1e-9  # a mode's mass over the largest one's
_MAX_REFITTED = 64  # components
_MAX_TWINNED = 32  # components
_TWIN_SHARE = 0.25
_MARGIN = 1.08  # too narrow a proposal costs far more than too wide a one


def exploring_mixture(draws: int, scales: Sequence[float] = _EXPLORING_SCALES) -> NormalMixture:
    """Return equal shares of normals that are narrower and wider than the standard one."""
    return NormalMixture.blend([(1.0, NormalMixture.standard(draws, scale)) for scale in scales])


def importance_sample(evaluator: Evaluator, objective: Objective, mixture: NormalMixture, size: int) -> WeightedSample:
    scores = mixture.move(*evaluator.random(size))
    return WeightedSample(scores, evaluator(objective, scores), vector.exp(mixture.log_weights(scores)) / size)


def _widened(mixture: NormalMixture) -> NormalMixture:
    """Give each component a wider twin, since a mode's tails are often longer than a normal's.

    The more coordinates are widened, the less each can be, or the twin would lose the mode altogether.
    """
    scales = mixture.scales
    narrow, wide = scales < 1, scales > 1
    narrow_factor = 1 + 3 / np.sqrt(np.maximum(narrow.sum(axis=1, keepdims=True), 1))
    wide_factor = 1 + 0.5 / np.sqrt(np.maximum(wide.sum(axis=1, keepdims=True), 1))
    wider = np.where(wide, scales * wide_factor, np.minimum(scales * narrow_factor, 1.0))
    twins = replace(mixture, scales=wider)
    main = replace(mixture, scales=np.minimum(scales * _MARGIN, wider))
    if len(scales) > _MAX_TWINNED:  # the run would spend its time on the weights
        return main
    return NormalMixture.blend([(1 - _TWIN_SHARE, main), (_TWIN_SHARE, twins)])


def _flattened(masses: Array) -> Array:
    """Return shares in proportion to the roots of the masses, so that a small mode keeps enough samples."""
    roots = np.sqrt(masses / masses.max())
    shares: Array = roots / roots.sum()
    return shares


def _balanced(mixture: NormalMixture, scores: Array, masses: Array) -> tuple[Cloud, bool]:
    """Return the points to fit next, and whether the components that matter have all reached their modes.

    Each component's points are weighted by themselves. One that has not reached its mode has too few effective points
    to say what its mass is, so it keeps its place until it has.
    """
    owners = np.argmax(mixture.log_ratios(scores), axis=0)
    groups = [np.flatnonzero(owners == k) for k in np.unique(owners)]
    totals = np.array([masses[group].sum() for group in groups])
    totals /= totals.max()
    weights, arrived = np.zeros(len(masses)), np.ones(len(groups), bool)
    for k, group in enumerate(groups):
        logs = vector.log(masses[group])
        weights[group] = tempered(logs, min(_ENOUGH, len(group) / 4))[0]
        arrived[k] = effective_size(vector.exp(logs - logs.max())) >= min(_ENOUGH, len(group)) / 5
    shares = totals / totals.sum() + np.where(arrived, 0.1, 0.3) / len(groups)
    shares[arrived & (totals < _NEGLIGIBLE)] = 0.0
    for group, share in zip(groups, shares, strict=True):
        weights[group] *= share
    chosen, copies = resampled(weights / weights.sum(), _RESAMPLED)
    worth = min(effective_size(copies), effective_size(weights))
    cloud = Cloud(np.ascontiguousarray(scores[:, chosen]), copies * (worth / _RESAMPLED))
    return cloud, totals[~arrived].sum() < 0.05 * totals.sum()


def adapt_mixture(
    evaluator: Evaluator, objective: Objective, magnitudes: Callable[[Array], Array], ends: Array, size: int
) -> tuple[NormalMixture | None, WeightedSample]:
    """Return a proposal for the law of the magnitudes times the normal density, and the last round's sample.

    `ends` are the (draws, chains) scores at which the chains stopped.
    """
    fitted = fit_mixture(Cloud(ends, np.ones(ends.shape[1])))
    exploring, best_size = exploring_mixture(evaluator.draws), 0.0
    for round_number in range(1, _MAX_ROUNDS + 1):
        even = replace(fitted, shares=_flattened(fitted.shares))
        mixture = LongTailedMixture.blend([(_EXPLORING_SHARE, exploring), (1 - _EXPLORING_SHARE, _widened(even))])
        sample = importance_sample(evaluator, objective, mixture, size)
        masses = magnitudes(sample.values) * sample.probabilities
        hits = np.flatnonzero(masses)
        if not hits.size:
            return None, sample
        scores, masses = np.ascontiguousarray(sample.scores[:, hits]), masses[hits] / masses.max()
        cloud, arrived = _balanced(fitted, scores, masses)
        improving = effective_size(masses) > 1.3 * best_size
        best_size = max(best_size, effective_size(masses))
        settled = best_size > _EFFICIENT * size or (round_number >= _MIN_ROUNDS and not improving)
        if round_number == _MAX_ROUNDS or (arrived and settled):
            break
        fitted = fit_mixture(cloud, fitted)
        if 1 < len(fitted.shares) <= _MAX_REFITTED:  # components that have met at one mode do not merge by themselves
            fitted = max(fit_mixture(cloud), fitted, key=cloud.merit)
    component_masses = (Cloud(scores, masses).memberships(fitted) * masses).sum(axis=1) + 1e-300
    shares = 0.7 * component_masses / component_masses.sum() + 0.3 * _flattened(component_masses)
    matter = np.flatnonzero(component_masses > _NEGLIGIBLE * component_masses.max())
    return _widened(replace(fitted, shares=shares).take(matter)), sample
