"""Finds where an objective's mass lies: a wide exploration, independent climbs, then a mixture fitted to their ends."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from leapmc.arrays import Array
from leapmc.designs.importance import NormalMixture
from leapmc.designs.sampler import Sampler
from leapmc.designs.survey.chains import climb
from leapmc.designs.survey.objective import Evaluator, Objective, WeightedSample
from leapmc.designs.survey.proposal import adapt_mixture, exploring_mixture, importance_sample
from leapmc.designs.survey.subsets import follow_tail

_ROUND_NANOSECONDS = 3e7
_MIN_ROUND, _MAX_ROUND = 2**10, 2**14  # samples
_MAX_DOUBLES = 2**22  # in the scores of a round
_MAX_EXPLORATIONS = 32
_ENOUGH_STARTS = 256
_FEW_STARTS = 8  # with fewer, a second region as large as the first could well have been missed
_FAR_SCALES = (3.0, 5.0, 8.0)
_EVEN = 20.0  # a magnitude within this multiple of the mean is well served by plain sampling
_PART = 2**32  # samples of the survey's streams for each of its parts, so that they can run in any order


class Survey:
    """Each part is computed when it is first wanted, and depends only on the simulation and the seed."""

    def __init__(self, sampler: Sampler, objective: Objective) -> None:
        self._sampler, self._objective = sampler, objective
        self._draws = sampler.simulation.draws
        most = max(min(_MAX_ROUND, _MAX_DOUBLES // self._draws), 64)
        self._size = sampler.affordable(_ROUND_NANOSECONDS, _MIN_ROUND, most)

    def _evaluator(self, part: int) -> Evaluator:
        return Evaluator(self._sampler, part * _PART)

    @cached_property
    def _first_look(self) -> WeightedSample:
        return importance_sample(self._evaluator(0), self._objective, exploring_mixture(self._draws), self._size)

    @cached_property
    def centre(self) -> float:
        """The plateau from which peaks and pits stand out: the median, or 0 if that is small beside the mean."""
        look = self._first_look.take(np.flatnonzero(~np.isnan(self._first_look.values)))
        if not look.values.size:
            return 0.0
        order = np.argsort(look.values, kind="stable")
        cumulative = np.cumsum(look.probabilities[order])
        median = float(look.values[order[np.searchsorted(cumulative, cumulative[-1] / 2)]])
        return median if abs(median) > 0.01 * (np.abs(look.values) * look.probabilities).sum() else 0.0

    def magnitudes(self, values: Array) -> Array:
        """Return how far the values lie from the plateau, and 0 where there is no value."""
        return np.nan_to_num(np.abs(values - self.centre))

    @cached_property
    def _hits(self) -> WeightedSample:
        """The explored points that lie off the plateau. The search goes on, and further out, while there are few."""
        look, evaluator = self._first_look, self._evaluator(1)
        hits = [look.take(np.flatnonzero(self.magnitudes(look.values)))]
        for attempt in range(1, _MAX_EXPLORATIONS):
            if sum(len(each.values) for each in hits) >= _ENOUGH_STARTS:
                break
            far = attempt % 2 and sum(len(each.values) for each in hits) < attempt * _FEW_STARTS
            mixture = exploring_mixture(self._draws, _FAR_SCALES) if far else exploring_mixture(self._draws)
            look = importance_sample(evaluator, self._objective, mixture, self._size)
            hits.append(look.take(np.flatnonzero(self.magnitudes(look.values))))
        found = WeightedSample.joined(hits)
        return replace(found, probabilities=found.probabilities / len(hits))

    @property
    def found_little(self) -> bool:
        """Whether the search left the plateau so seldom that it may have missed a region as large as any it met."""
        return 0 < len(self._hits.values) < _FEW_STARTS

    @property
    def always_finite(self) -> bool:
        """Whether the objective had a value wherever it was sampled, however far out."""
        return not (np.isnan(self._first_look.values).any() or self.undefined.values.size)

    @property
    def undefined(self) -> WeightedSample:
        """The points of the last sample at which the objective has no finite value."""
        sample = self._adapted[1]
        return sample.take(np.flatnonzero(np.isnan(sample.values)))

    def _starts(self) -> Array:
        """Half of the chains start anywhere, a quarter at the highest values, and a quarter where most mass lies."""
        hits, chains = self._hits, self._size // 16
        magnitudes = self.magnitudes(hits.values)
        highest = np.argsort(-magnitudes, kind="stable")[: chains // 4]
        heaviest = np.argsort(-magnitudes * hits.probabilities, kind="stable")[: chains // 4]
        chosen = np.union1d(highest, heaviest)
        others = np.setdiff1d(np.arange(len(magnitudes)), chosen)
        return hits.scores[:, np.resize(np.concatenate([chosen, others]), chains)]

    @cached_property
    def _adapted(self) -> tuple[NormalMixture | None, WeightedSample]:
        evaluator, look = self._evaluator(2), self._first_look
        if not self._hits.values.size:
            return None, look

        def magnitude(scores: Array) -> Array:
            return self.magnitudes(evaluator(self._objective, scores))

        ends, heights = climb(evaluator, magnitude, np.ascontiguousarray(self._starts()))
        if heights.max() < _EVEN * (self.magnitudes(look.values) * look.probabilities).sum():
            return None, look
        return adapt_mixture(evaluator, self._objective, self.magnitudes, ends, self._size)

    @property
    def proposal(self) -> NormalMixture:
        """A mixture that covers every mode found, with no defensive share. It is plain if the mass is spread evenly."""
        return self._adapted[0] or NormalMixture.standard(self._draws)

    @cached_property
    def modes(self) -> WeightedSample:
        """A sample that is dense at every mode found."""
        sample = self._adapted[1]
        return replace(sample, values=np.nan_to_num(sample.values, nan=self.centre))

    @cached_property
    def tail(self) -> WeightedSample:
        """A sample that is dense where the values are most extreme, if they rise towards there."""
        return follow_tail(self._evaluator(3), self._objective, self.centre, max(self._size // 32, 128))
