"""What a margin says by itself: its VaR and ES, and whether it has moments."""

import math

import numpy as np

from leapmc.distributions.compound import Compound
from leapmc.distributions.distribution import Univariate
from leapmc.distributions.laws.atoms import Atoms
from leapmc.distributions.laws.law import LOG_ROOT_TWO_PI
from leapmc.kernels import vector
from leapmc.statistics.estimate import Estimate
from leapmc.statistics.tail_measures import NOTHING

_LAST_SCORE, _INTERVALS = 30.0, 4096


def finite_moments(margin: Univariate) -> int:
    """How many of the first two are finite. Where nothing is known, both are taken to be."""
    if all(map(math.isfinite, margin.support())):
        return 2
    if isinstance(margin, Compound) and not margin.truncated:
        return min(finite_moments(margin.frequency), finite_moments(margin.severity))
    mean, variance = margin.moments()
    if math.isfinite(variance) or not (margin.exact and math.isnan(mean + variance)):
        return 0 if math.isinf(mean) else 1 if math.isinf(variance) else 2
    # Undefined or unknown: the index of each tail decides.
    near, far = (np.abs(margin.exact_law.from_normal(np.array([-z, z]))) for z in (7.0, 8.0))
    with np.errstate(all="ignore"):
        index = math.log(vector.normal_cdf(-7.0) / vector.normal_cdf(-8.0)) / np.nanmax([*np.log(far / near), 1e-9])
    return int(index > 1.001) + int(index > 2.001)


def within(value: float, error: float = 0.0) -> Estimate:
    """A figure that is computed and not sampled."""
    return Estimate(value, error / 2, value - error, value + error)


def value_at_risk(margin: Univariate, tail: float) -> Estimate:
    return within(float(margin.isf(tail)))


def expected_shortfall(margin: Univariate, tail: float) -> Estimate:
    """By a sum over the atoms, or else by Simpson's rule over the normal score; the interval is then its error."""
    var, law = value_at_risk(margin, tail).value, margin.exact_law
    if not finite_moments(margin):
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
