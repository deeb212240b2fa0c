"""A job's method, tuned and frozen: its sampler, and what the result says about it."""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from leapmc.designs import auto
from leapmc.designs.bias import Bias, measure_bias
from leapmc.designs.methods import Builder, Choice, refusal
from leapmc.designs.passes import trial
from leapmc.designs.pilots import Pilots
from leapmc.designs.safeguard import safeguard
from leapmc.designs.sampler import Sampler
from leapmc.designs.tail_check import TailCheck
from leapmc.designs.unused_keys import unused_keys
from leapmc.errors import InputError, LeapmcError, suggest
from leapmc.job import Job
from leapmc.statistics.doubts import unsampled_warning
from leapmc.statistics.moments import Moments
from leapmc.statistics.statistic import Findings
from leapmc.streams.addresses import Stream

_FORESIGHT_SAMPLES = 2**14
_FORESEEN_SEVERITY = 1.5


@dataclass(frozen=True)
class Estimator:
    sampler: Sampler
    choice: Choice
    warnings: list[str]
    plain_deviations: dict[str, float]  # a plain run's standard errors, times the root of its samples
    bias: Bias | None
    tails: TailCheck

    @property
    def methods(self) -> list[str]:
        return list(self.choice.methods) or ["plain"]

    def foreseen(self, samples: int, methods: Collection[str]) -> list[str]:
        """Return the warning that a run of this size is bound to get, if a survey shows that it will miss something.

        No design's standard error falls more slowly than a trial's does here, so this errs towards silence.
        """
        rows, layout = self.tails.routine_rows, self.sampler.design.layout
        size = layout.whole(min(samples, _FORESIGHT_SAMPLES))
        moments, missed = Moments(len(rows), layout), []
        with suppress(LeapmcError):
            for tile in self.sampler.on(Stream.TRIAL).tiles(range(size if rows else 0)):
                moments.add(tile.observations[list(rows)], int(tile.samples[0]))
            for k, row in enumerate(rows):
                stderr = moments.stderr[k] * math.sqrt(size / samples)
                verdict = self.tails.unsampled(row, samples, stderr, thorough=True)
                if verdict and verdict.severity > _FORESEEN_SEVERITY:
                    missed.append(self.sampler.simulation.names[row])
        return [unsampled_warning(missed, {*methods, *self.methods})] if missed else []

    def annotate(self, findings: Findings, samples: int) -> None:
        for name, estimate in findings.estimates.items():
            if name in self.plain_deviations and estimate.stderr > 0 and "variance_reduction" not in estimate.details:
                ratio = self.plain_deviations[name] / estimate.stderr
                findings.estimates[name] = estimate.with_details(variance_reduction=ratio * ratio / samples)
        if self.bias:
            self.bias.annotate(findings, self.sampler.simulation)
        findings.warnings[:0] = self.warnings


def _plain_deviations(sampler: Sampler) -> dict[str, float]:
    size = sampler.affordable(1e7, 2048, 2**15)
    with suppress(LeapmcError):  # some integrands are finite only under their proposal
        findings = trial(sampler.on(Stream.TRIAL), size)
        trusted = {name: each.stderr for name, each in findings.estimates.items() if name not in findings.doubtful}
        return {name: stderr * math.sqrt(size) for name, stderr in trusted.items() if 0 < stderr < math.inf}
    return {}


def _check_target(job: Job, sampler: Sampler) -> None:
    if job.target and job.target.estimate and job.target.estimate not in sampler.simulation.headline:
        names = trial(sampler.on(Stream.TRIAL), sampler.design.layout.whole(64)).estimates
        if job.target.estimate not in names:
            raise InputError(
                f"no estimate is called '{job.target.estimate}'; {suggest(job.target.estimate, names)}",
                "target.estimate",
            )


def _safeguarded(builder: Builder, choice: Choice, pilots: Pilots, resumed: bool) -> Choice:
    """A store that was begun without the safeguard keeps its choice, so that its samples are never mixed."""
    if not resumed or "safeguard" in pilots.tuning:
        return Choice.of(**pilots.frozen("safeguard", lambda: vars(safeguard(builder, choice))))
    if safeguard(builder, choice) != choice:
        pilots.warn(
            "This release would compute the job differently, since a search shows that the stored method's pilot "
            "missed part of the problem. To compute it afresh, choose another store with --out."
        )
    return choice


def tune(job: Job, pilots: Pilots, resumed: bool = False) -> Estimator:
    """Nothing here may depend on `samples` or `target`, which a later run of the same store can change."""
    simulation, choice = job.simulation(pilots), Choice.of(job.method, job.ordering)
    if reason := refusal(choice.methods, simulation):
        raise InputError(reason, "method")
    builder = Builder(job, simulation, pilots)
    if choice.methods == ("auto",):
        chosen = pilots.frozen("auto", lambda: vars(auto.choose(builder, simulation.headline)))
        choice = Choice.of(**chosen)
    if job.method == ["auto"] or builder.is_tuned(choice):
        choice = _safeguarded(builder, choice, pilots, resumed)
    sampler, warnings = builder.build(choice)
    _check_target(job, sampler)
    deviations, bias = {}, None
    if job.method == ["auto"] or set(choice.methods) - {"richardson", "multilevel"}:
        deviations = pilots.frozen("plain", lambda: _plain_deviations(builder.build(Choice())[0]))
    with suppress(LeapmcError):  # a fault in the samples is for the main run to report
        bias = pilots.frozen("step_bias", lambda: measure_bias(sampler))
    for warning in unused_keys(job, "importance" in simulation.offers, lambda: auto.builds_paths(builder)):
        pilots.warn(warning)
    tails = builder.tail_check(choice, sampler)
    return Estimator(sampler, choice, pilots.warnings + warnings, deviations, Bias(**bias) if bias else None, tails)
