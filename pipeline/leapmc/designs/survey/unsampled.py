"""Judges a run's interval by the extreme observations that it should have met, and by those that lie beyond them.

A surveyed sample gives the law of one observation far into its tails. Three things there spoil Student's interval:
values too rare to be met that carry much of the mean, or much of the variance; and values met so seldom that the
estimate is skewed. All sums here are over a whole run, so they compare with its samples times its standard error.
"""

import math

import numpy as np

from leapmc.arrays import Array
from leapmc.designs.design import Design
from leapmc.designs.survey.objective import WeightedSample
from leapmc.designs.weights import effective_size
from leapmc.statistics.statistic import Unsampled

_TAIL_COUNT = 32.0  # the most extreme observations of a run, which no design can spread evenly
_RARE_COUNT = 1 / _TAIL_COUNT
_REMOTE_COUNT = 1e-3  # values that only one run in a thousand exceeds add no more to the variance
_MAX_BIAS = 0.5  # in standard errors
_MAX_UNSEEN_VARIANCE = 0.4  # over the variance that a run sees
_DIVERGING = 1.4  # the unseen variance over that of the extremes that are met; it is about 3 for 1 / sqrt(x)
_MAX_DIVERGING_VARIANCE = 0.1
_MAX_SQUARED_SKEWNESS = 0.25  # of the estimate; Edgeworth's expansion puts the loss of coverage at a quarter of this
_RESOLVED = 8.0  # surveyed points on which a moment must rest
_FLOOR = 0.7  # of the extremes' scatter; with all of it, 95% intervals would hold 99% of the time
_LUMPY = 0.1  # the squared skewness of the extremes alone, if ten or fewer stand apart from the rest
_UNBOUNDED = 0.7  # the ratio of two successive steps into a tail: 1 if it is exponential, and far less if it ends


def _without_largest(terms: Array) -> float:
    """Sum all terms but the largest: one surveyed point alone may stand for far more probability than it has."""
    return float(terms.sum() - terms.max())


def _is_resolved(terms: Array) -> bool:
    return bool(terms.any()) and effective_size(terms / terms.max()) >= _RESOLVED


class _Tail:
    """The upper tail of the observations, measured in `unit`. A count is how often a run expects to meet a value."""

    def __init__(self, values: Array, counts: Array, unit: float) -> None:
        depths = [_REMOTE_COUNT, _RARE_COUNT, 1.0, _TAIL_COUNT]
        reached = np.searchsorted(np.cumsum(counts), depths).clip(max=len(values) - 1)
        values, counts = values[: reached[-1] + 1] / unit, counts[: reached[-1] + 1]
        remote, rare, largest_met, start = values[reached]

        met = np.minimum(values, largest_met) - start
        cubes = counts * met * met * met
        self.variance = float((counts * met * met).sum())
        self.third_moment = float(cubes.sum()) if _is_resolved(cubes) else 0.0

        beyond = np.maximum(values - largest_met, 0.0)
        self.unseen_mean = _without_largest(counts * beyond)
        self.unseen_variance = _without_largest(counts * np.square(np.minimum(beyond, remote - largest_met)))

        # Even a design that fixed the number of extreme observations would be left with their scatter.
        excess = np.minimum(values, rare) - start
        squares = counts * excess * excess
        scatter = squares.sum() - (counts * excess).sum() ** 2 / _TAIL_COUNT
        is_unbounded = rare - largest_met > _UNBOUNDED * (largest_met - start)
        is_lumpy = self.third_moment * self.third_moment > _LUMPY * self.variance * self.variance * self.variance
        # A design can all but cancel the scatter of a tail that ends smoothly, as that of a sum of uniforms does.
        cannot_cancel = (is_unbounded or is_lumpy) and _is_resolved(squares)
        self.min_variance = max(float(scatter), 0.0) if cannot_cancel else 0.0


class ObservationLaw:
    """The law of one weighted observation under a design."""

    def __init__(self, sample: WeightedSample, design: Design) -> None:
        with np.errstate(all="ignore"):
            weights = design.weights_at(sample.scores)
            values, probabilities = sample.values * weights, sample.probabilities / weights
        usable = np.flatnonzero(np.isfinite(values) & np.isfinite(probabilities))
        order = usable[np.argsort(-values[usable], kind="stable")]
        self._values, self._probabilities = values[order], probabilities[order]

    def unsampled(self, samples: int, stderr: float) -> Unsampled:
        """Judge a run of this many samples, which reported this standard error."""
        counts = samples * self._probabilities
        total_size = float((np.abs(self._values) * counts).sum())
        if not 0 < total_size < math.inf:
            return Unsampled(0.0, stderr)
        unit = max(samples * stderr, 1e-13 * total_size)  # nothing finer than rounding counts
        with np.errstate(over="ignore", invalid="ignore"):
            upper = _Tail(self._values, counts, unit)
            lower = _Tail(-self._values[::-1], counts[::-1], unit)
        # A design can cancel the tails along with the rest, so the run's variance may be below theirs.
        variance = max(1.0, upper.variance + lower.variance)
        bias = upper.unseen_mean - lower.unseen_mean
        skewness = (upper.third_moment - lower.third_moment) / (variance * math.sqrt(variance))
        unseen_variance = max(upper.unseen_variance + lower.unseen_variance, 0.0)
        # A run that happened to meet a pole has a wide interval, but its variance is infinite all the same.
        diverges = unseen_variance > _DIVERGING * (upper.variance + lower.variance) > 0
        allowed = _MAX_DIVERGING_VARIANCE if diverges else _MAX_UNSEEN_VARIANCE
        severity = max(
            abs(bias) / math.sqrt(variance) / _MAX_BIAS,
            math.sqrt(unseen_variance / variance / allowed),
            abs(skewness) / math.sqrt(_MAX_SQUARED_SKEWNESS),
        )
        error = math.hypot(bias, math.sqrt(variance))
        min_stderr = _FLOOR * math.sqrt(upper.min_variance + lower.min_variance)
        return Unsampled(severity, error * unit / samples, min_stderr * unit / samples)
