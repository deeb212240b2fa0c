"""Fits the tuned designs to a survey, in place of their own pilots."""

import numpy as np

from leapmc.arrays import Array
from leapmc.designs import vegas
from leapmc.designs.importance import NormalMixture
from leapmc.designs.long_tails import LongTailedMixture
from leapmc.designs.survey.proposal import exploring_mixture
from leapmc.designs.survey.survey import Survey
from leapmc.kernels import vector

_DEFENSIVE_SHARE = 0.1
_DEFENSIVE_SCALES = (1.0, 1.0, 1.5, 2.5)
_MIN_FITTED_SHARE = 0.1


def _covering(survey: Survey) -> NormalMixture:
    """The survey's proposal, with plain sampling for the plateau in proportion to its part of the mass."""
    sample, plateau = survey.modes, abs(survey.centre)
    peaks = float((survey.magnitudes(sample.values) * sample.probabilities).sum())
    share = max(peaks / (peaks + plateau), _MIN_FITTED_SHARE) if plateau else 1.0
    if share == 1:
        return survey.proposal
    return NormalMixture.blend([(share, survey.proposal), (1 - share, NormalMixture.standard(len(sample.scores)))])


def surveyed_proposal(surveys: list[Survey], others: NormalMixture | None = None) -> NormalMixture:
    """Return a proposal for every objective, with a defensive share that is wide enough to meet a mode beyond them.

    `others` serves further estimates, and gets a third of the samples.
    """
    draws = surveys[0].proposal.shifts.shape[1]
    parts = [((1 - _DEFENSIVE_SHARE) / len(surveys), _covering(survey)) for survey in surveys]
    # A run stops at a value that is not finite, so it must not be sent out to where there are any.
    scales = _DEFENSIVE_SCALES if all(survey.always_finite for survey in surveys) else (1.0,)
    parts.append((_DEFENSIVE_SHARE, exploring_mixture(draws, scales)))
    return LongTailedMixture.blend([*parts, (0.5, others)] if others else parts)


def surveyed_knots(surveys: list[Survey]) -> Array:
    """Return (coordinates, knots) for VEGAS, which follow each coordinate's share of the mass at every mode."""
    uniforms, masses = [], []
    for survey in surveys:
        sample = survey.modes
        mass = np.abs(sample.values) * sample.probabilities
        # The points themselves are spread more widely than the mass, and keep the map from closing in too far.
        masses.append(0.85 * mass / max(mass.sum(), 1e-300) + 0.15 / len(mass))
        uniforms.append(vector.normal_cdf(sample.scores[: vegas.MOST_COORDINATES]))
    return vegas.knots_through(np.hstack(uniforms), np.concatenate(masses))
