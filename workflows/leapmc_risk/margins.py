"""What a margin says by itself: its VaR and its ES."""

import math

import numpy as np

from leapmc.distributions.distribution import Univariate
from leapmc.distributions.laws.atoms import Atoms
from leapmc.distributions.laws.law import LOG_ROOT_TWO_PI
from leapmc.kernels import vector
from leapmc.statistics.estimate import Estimate
from leapmc.statistics.tail_measures import NOTHING

_LAST_SCORE, _INTERVALS = 30.0, 4096


def within(value: float, error: float = 0.0) -> Estimate:
    """A figure that is computed and not sampled."""
    return Estimate(value, error / 2, value - error, value + error)


def value_at_risk(margin: Univariate, tail: float) -> Estimate:
    return within(float(margin.isf(tail)))


def expected_shortfall(margin: Univariate, tail: float) -> Estimate:
    """By a sum over the atoms, or else by Simpson's rule over the normal score; the interval is then its error."""
    var, law = value_at_risk(margin, tail).value, margin.exact_law
    if not margin.finite_moments:
        return NOTHING
    if isinstance(law, Atoms):
        return within(var + math.fsum(np.maximum(law.values - var, 0) * law.probabilities) / tail)
    start, t = -float(vector.normal_quantile(tail)), np.arange(_INTERVALS + 1) / _INTERVALS
    span = _LAST_SCORE - start
    z = start + span * t * t * t
    with np.errstate(all="ignore"):
        terms = np.maximum(margin.from_normal(z) - var, 0) * vector.exp(-0.5 * z * z - LOG_ROOT_TWO_PI)
    terms = np.where(np.isfinite(terms), terms, 0.0) * (3 * span * t * t / _INTERVALS / tail)
    fine, coarse = math.fsum(terms), 2 * math.fsum(terms[::2])
    return within(var + fine + (fine - coarse) / 3, abs(fine - coarse) + _INTERVALS * float(terms[-1]) + 1e-7 * fine)
