"""Replaces a tuned choice that a survey shows to have missed part of the problem.

Cross-entropy, VEGAS and the trials of `auto` all follow what their pilots met, and look most precise when they have
lost a mode. A choice that passes is kept as it is, since its own fit is usually the more efficient.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from leapmc.designs.methods import Builder, Choice, refusal
from leapmc.designs.survey.objective import Objective
from leapmc.errors import LeapmcError
from leapmc.statistics.means import THIN_SUPPORT
from leapmc.statistics.moments import Moments
from leapmc.streams.addresses import Stream

_RUN_SIZES = (2**14, 2**16, 2**18, 2**20, 2**22)  # the choice must not depend on `samples`, so it must suit them all
_SAFE = 0.8  # a severity that leaves room for the chance in a run's own standard error
_SAFE_SUPPORT = 2.0 * THIN_SUPPORT
_RARELY_STOPS = 0.1 / _RUN_SIZES[-1]  # one in ten of the longest runs
_ROUNDING = 1e-12
_UNSAFE_PENALTY = 20.0  # the factor of variance that it is worth giving up, to be safe


@dataclass(frozen=True)
class _Assessment:
    choice: Choice
    severity: float
    support: float  # about how many samples of the trial carry its variance
    log_loss: float  # of variance times cost, averaged over the objectives
    stopping_probability: float  # that a sample is not finite

    @property
    def is_safe(self) -> bool:
        return self.severity <= _SAFE and self.support >= _SAFE_SUPPORT

    @property
    def penalised_loss(self) -> float:
        """An error that a choice does not see counts with the error that it does."""
        penalty = 1.0 if self.is_safe else _UNSAFE_PENALTY * max(self.severity, 1.0) ** 2
        return self.log_loss + math.log(penalty)


def _assess(builder: Builder, choice: Choice, objectives: list[Objective]) -> _Assessment:
    sampler = builder.build(choice)[0]
    check = builder.tail_check(choice, sampler)
    layout = sampler.design.layout
    size = layout.whole(sampler.affordable(3e7, 4096, 2**15))
    moments = [Moments(1, layout) for _ in objectives]
    # Undefined values that so short a trial meets are too common to count as 0, whatever their weights.
    trial = replace(sampler, negligible_weight=0.0).on(Stream.TRIAL)
    for tile in trial.tiles(range(size)):
        for objective, each in zip(objectives, moments, strict=True):
            each.add(objective.of(tile)[None], int(tile.samples[0]))
    rate = 0.75 if sampler.design.doubling else 0.5  # Sobol points converge at up to twice the plain rate
    severity, support, log_loss = 0.0, math.inf, math.log(sampler.cost * size)
    for objective, each in zip(objectives, moments, strict=True):
        stderr = float(each.stderr[0])
        verdicts = [check.judge(objective, run, stderr * (size / run) ** rate) for run in _RUN_SIZES]
        severity = max([severity, *(verdict.severity for verdict in verdicts if verdict)])
        own_verdict = check.judge(objective, size, stderr)
        error = own_verdict.error if own_verdict else stderr
        if error > _ROUNDING * abs(each.mean[0]):
            support = min(support, float(each.support[0]) if stderr else 0.0)
        log_loss += 2 * math.log(max(error, 1e-300)) / len(objectives)
    stopping_probability = max(map(check.stopping_probability, objectives))
    return _Assessment(choice, min(severity, 1e6), support, log_loss, stopping_probability)


def _alternatives(builder: Builder, choice: Choice) -> list[Choice]:
    """The same methods fitted to the survey; or, under `auto`, each design that can be."""
    mixtures = builder.job.tilt in (None, "mixture")  # a family that the job names is kept
    if builder.job.method != ["auto"]:
        return [replace(choice, surveyed=True)] if mixtures or "vegas" in choice.methods else []
    variants = {"conditional"}.intersection(choice.methods)
    designs = [{"importance", "sobol"}, {"vegas", "sobol"}, {"importance"}, set()]
    if builder.simulation.focus.thresholds or builder.simulation.focus.levels:
        designs = [set(choice.methods)]  # the others would be judged on the furthest tail alone
    elif "control" in choice.methods:
        designs += [{"importance", "control", "sobol"}, {"importance", "control"}]
    choices = [Choice.of(variants | design, builder.job.ordering) for design in designs]
    tuned = [each for each in choices if builder.is_tuned(each) and (mixtures or "vegas" in each.methods)]
    choices += [replace(each, surveyed=True) for each in tuned]
    return [each for each in choices if each != choice and not refusal(each.methods, builder.simulation)]


def safeguard(builder: Builder, choice: Choice) -> Choice:
    """Return the choice itself, unless it is unsafe and another does better."""
    try:
        objectives = builder.objectives(choice)
        incumbent = _assess(builder, choice, objectives) if objectives else None
    except LeapmcError:  # a fault in the samples is for the main run to report
        return choice
    if incumbent is None or incumbent.is_safe:
        return choice
    assessments = [incumbent]
    for alternative in _alternatives(builder, choice):
        with suppress(LeapmcError):
            assessments.append(_assess(builder, alternative, objectives))
    # A design that follows a pole can reach where the formula rounds to infinity, and then gives no answer at all.
    tolerated = max(incumbent.stopping_probability, _RARELY_STOPS)
    usable = [each for each in assessments if each.stopping_probability <= tolerated]
    return min(usable, key=lambda each: each.penalised_loss).choice
