"""How large each risk can be, from its distribution alone."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.compound import Compound
from leapmc.distributions.distribution import Univariate
from leapmc.distributions.laws.atoms import Atoms
from leapmc.distributions.laws.points import Points, cell_probabilities
from leapmc.distributions.mixtures import Mixture
from leapmc.statistics.large_losses import LargeLosses
from leapmc_risk.insurance.terms import Covered

_SCORES = np.arange(-66, 67) / 8
_CELLS = cell_probabilities(np.r_[_SCORES, np.inf])
_FAR = 6.0  # the score of a tail of 1e-9
_USUAL = 0.01  # the tail that a usual claim leaves out
_TRIAL_SAMPLES = 256


@dataclass(frozen=True, eq=False)
class Profile:
    """A loss's possible values, each rounded down; one that is ordinary; and one that it hardly ever passes."""

    points: Points
    ordinary: float
    most: float

    def mapped(self, rising: Callable[[Array], Array]) -> "Profile":
        ordinary, most = rising(np.array([self.ordinary, self.most])).tolist()
        return Profile(Points(rising(self.points.values), self.points.weights), ordinary, most)


def _joined(parts: Sequence[Points]) -> Points:
    values = np.concatenate([part.values for part in parts])
    order = np.argsort(values, kind="stable")
    return Points(values[order], np.concatenate([part.weights for part in parts])[order])


def _passed_with(points: Points, probability: float) -> float:
    """The value that the points pass with at most this probability."""
    above = np.cumsum(points.weights[::-1])
    place = min(int(np.searchsorted(above, probability, side="right")), above.size - 1)
    return float(points.values[::-1][place])


def _of_sum(count: Profile, claim: Profile) -> Profile:
    """A sum is large through one large claim among ordinary ones, or through a large count."""
    capped = np.clip(claim.points.values, _passed_with(claim.points, 1 - _USUAL), _passed_with(claim.points, _USUAL))
    usual_claim = float((capped * claim.points.weights).sum())
    mean_count = float((count.points.values * count.points.weights).sum())
    others = max(count.ordinary - 1, 0.0) * usual_claim
    by_claim = Points(claim.points.values + others, mean_count * claim.points.weights)
    by_count = Points(count.points.values * usual_claim, count.points.weights).where(count.points.values > 1)
    most = count.most * claim.most if count.most and claim.most > 0 else 0.0
    return Profile(_joined([by_claim, by_count]), count.ordinary * usual_claim, most)


def _of_mixture(parts: Sequence[Profile], shares: Array) -> Profile:
    held = [(part, share) for part, share in zip(parts, shares, strict=True) if share]
    points = _joined([Points(part.points.values, share * part.points.weights) for part, share in held])
    return Profile(points, parts[int(shares.argmax())].ordinary, max(part.most for part, _ in held))


def profile(margin: Univariate) -> Profile:
    if margin.exact:
        law = margin.law
        if isinstance(law, Atoms) and law.values.size <= _SCORES.size:
            points = Points(law.values, law.probabilities)
        else:
            points = Points(margin.from_normal(_SCORES), _CELLS)
        ordinary, most = margin.from_normal([0.0, _FAR]).tolist()
        return Profile(points.where(np.isfinite(points.values)), ordinary, most)
    if isinstance(margin, Covered):
        return profile(margin.of).mapped(margin.terms)
    if isinstance(margin, Compound) and not margin.truncated:
        return _of_sum(profile(margin.frequency), profile(margin.severity))
    if isinstance(margin, Mixture) and not margin.truncated:
        return _of_mixture([profile(part) for part in margin.parts], margin.shares)
    size = _TRIAL_SAMPLES if margin.mean_terms < 1e5 else 4
    samples = np.sort(margin.sampler.trial(size))
    return Profile(Points(samples, np.ones(size)).normalised(), float(samples[size // 2]), float(samples[-1]))


def of_total(profiles: Sequence[Profile], names: Sequence[str], offsetting: bool) -> LargeLosses:
    """Each risk's values on top of the others' ordinary ones, or of their least if one risk may offset another."""
    bases = [float(each.points.values[0]) if offsetting else each.ordinary for each in profiles]
    if offsetting:  # a sum of claims may have none
        bases = [min(base, each.ordinary) for base, each in zip(bases, profiles, strict=True)]
    total = math.fsum(bases)
    upper = [each.points.where(each.points.values > each.ordinary) for each in profiles]
    return LargeLosses(
        np.concatenate([points.values + (total - base) for points, base in zip(upper, bases, strict=True)]),
        np.concatenate([points.weights for points in upper]),
        np.repeat(np.arange(len(upper)), [points.values.size for points in upper]),
        names,
        math.fsum(each.ordinary for each in profiles),
        sum(each.most for each in profiles),
    )
