"""Sets a run's intervals against a survey of the simulation, which can find what the run's samples did not meet."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from leapmc.arrays import Mask
from leapmc.designs.sampler import Sampler
from leapmc.designs.survey.goals import can_be_surveyed, routine_rows
from leapmc.designs.survey.objective import Evaluator, Objective
from leapmc.designs.survey.proposal import exploring_mixture
from leapmc.designs.survey.survey import Survey
from leapmc.designs.survey.unsampled import ObservationLaw
from leapmc.errors import InputError
from leapmc.statistics.statistic import Unsampled

_MIN_SAMPLES_FOR_PYTHON = 2**14  # a shorter run suggests a slow function, which a survey would call far more often
_ROUNDING = 1e-6  # relative; control coefficients are kept to 26 bits


class TailCheck:
    """The engine's `Tails`. Nothing is computed until it is asked for, and nothing here changes a sample."""

    def __init__(self, sampler: Sampler, tuned: bool, survey: Callable[[Objective], Survey]) -> None:
        """`tuned` says that the design was fitted on a pilot. `survey` supplies the surveys, which designs share."""
        self._sampler, self._tuned, self._survey = sampler, tuned, survey
        self._laws: dict[tuple[Objective, bool], tuple[list[ObservationLaw], bool]] = {}
        self.possible = can_be_surveyed(sampler.simulation)
        self.routine_rows: Sequence[int] = routine_rows(sampler.simulation, tuned)

    def unsampled(self, row: int, samples: int, stderr: float, thorough: bool) -> Unsampled | None:
        slow = self._sampler.simulation.calls_python and samples < _MIN_SAMPLES_FOR_PYTHON and not self._tuned
        return None if slow else self.judge(Objective(row), samples, stderr, thorough)

    def judge(self, objective: Objective, samples: int, stderr: float, thorough: bool = True) -> Unsampled | None:
        """Return the worst that any part of the survey says, or None if there can be no survey."""
        if not self.possible:
            return None
        if (objective, thorough) not in self._laws:
            try:
                self._laws[objective, thorough] = self._surveyed_laws(objective, thorough)
            except InputError:  # a generator with a short period has no room for more streams
                self.possible = False
                return None
        laws, found_little = self._laws[objective, thorough]
        if found_little:
            return Unsampled(np.inf, stderr)
        verdicts = [law.unsampled(samples, stderr) for law in laws]
        return Unsampled(
            severity=max(each.severity for each in verdicts),
            error=max(each.error for each in verdicts),
            min_stderr=max(each.min_stderr for each in verdicts),
        )

    def _surveyed_laws(self, objective: Objective, thorough: bool) -> tuple[list[ObservationLaw], bool]:
        survey = self._survey(objective)
        samples = [survey.tail, survey.modes] if thorough else [survey.tail]
        return [ObservationLaw(each, self._sampler.design) for each in samples], thorough and survey.found_little

    def stopping_probability(self, objective: Objective) -> float:
        """Return the chance that one sample stops the run, because its value is not finite."""
        if not self.possible:
            return 0.0
        undefined = self._survey(objective).undefined
        if not undefined.values.size:
            return 0.0
        with np.errstate(all="ignore"):
            weights = self._sampler.design.weights_at(undefined.scores)
        stops = weights > self._sampler.negligible_weight
        return float((undefined.probabilities[stops] / weights[stops]).sum())

    def varies(self, row: int) -> bool:
        return self.possible and bool(self._varying[row])

    @cached_property
    def _varying(self) -> Mask:
        """For each row, whether it takes more than one value among draws far wider than a run's."""
        simulation, evaluator = self._sampler.simulation, Evaluator(self._sampler)
        size = self._sampler.affordable(2e7, 256, 256 if simulation.calls_python else 4096)
        lowest, highest = np.full(len(simulation.names), np.inf), np.full(len(simulation.names), -np.inf)
        try:
            scores = exploring_mixture(simulation.draws).move(*evaluator.random(size))
            for _, tile in evaluator.tiles(scores):
                lowest = np.fmin(lowest, np.fmin.reduce(tile.observations, axis=1))
                highest = np.fmax(highest, np.fmax.reduce(tile.observations, axis=1))
        except InputError:
            self.possible = False
        with np.errstate(invalid="ignore"):
            varying: Mask = highest - lowest > _ROUNDING * np.minimum(np.abs(lowest), np.abs(highest))
        return varying
