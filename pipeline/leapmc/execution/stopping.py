"""Stopping at a target. The run is judged only at a fixed schedule of prefixes, so no cluster changes the answer."""

import math
import time
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from leapmc.execution.plan import Plan
from leapmc.job import Target
from leapmc.statistics.statistic import Findings

_FIRST_LOOK = 4096  # fewer samples give too rough a variance to stop on
_GROWTH = 1.25
_LONGEST_STRIDE = 16

Look = Callable[[int, float], Findings | None]


@dataclass(frozen=True)
class Stop:
    samples: int
    findings: Findings
    target: dict[str, Any] | None = None  # whether it was reached, and if not what it would take


def schedule(plan: Plan) -> list[int]:
    """Doubling within the first chunk, which each look computes again; then whole chunks, a quarter more each time."""
    design, chunk = plan.sampler.design, plan.manifest.chunk
    looks = [design.layout.whole(_FIRST_LOOK)]
    while looks[-1] < plan.samples:
        if design.doubling or looks[-1] < chunk:
            looks.append(2 * looks[-1])
        else:
            looks.append(design.layout.whole(math.ceil(looks[-1] * _GROWTH / chunk) * chunk))
    return [*looks[:-1], plan.samples]


def _shortfall(target: Target, findings: Findings, name: str) -> float:
    """The half-width over the one wanted."""
    estimate = findings.estimates[name]
    wanted = max(target.half_width or 0.0, (target.relative or 0.0) * abs(estimate.value))
    if estimate.half_width == 0 and name not in findings.doubtful:
        return 0.0
    return estimate.half_width / wanted if wanted > 0 and 0 < estimate.half_width < math.inf else math.inf


def _missed(plan: Plan, samples: int, findings: Findings, name: str, shortfall: float) -> Stop:
    estimate, needed = findings.estimates[name], samples * shortfall * shortfall
    advice = f"about {needed:.2g} samples would reach it" + (", or fewer" if plan.sampler.design.doubling else "")
    if not math.isfinite(needed):
        advice = 'the samples cannot yet say how many it would take; try method = "auto"'
    reason = "the deadline came" if samples < plan.samples else f"all {samples:,} samples were spent"
    findings.warnings.append(
        f"The target was not reached: {name} has a half-width of {estimate.half_width:.3g} and {reason}; {advice}."
    )
    return Stop(
        samples, findings, {"reached": False, "samples_needed": math.ceil(needed) if math.isfinite(needed) else None}
    )


def run_to_target(plan: Plan, look: Look, started: float) -> Stop:
    """`started` is on the monotonic clock."""
    target = plan.job.target
    looks = schedule(plan) if target else [plan.samples]
    step, began = 0, time.monotonic()
    findings = look(looks[0], math.inf)
    assert findings is not None
    if target is None:
        return Stop(looks[0], findings)
    names = [target.estimate] if target.estimate else plan.sampler.simulation.headline
    deadline, precise = started + (target.seconds or math.inf), bool(target.half_width or target.relative)
    while True:
        samples = looks[step]
        shortfall, name = max((_shortfall(target, findings, name) if precise else math.inf, name) for name in names)
        last = step == len(looks) - 1
        # An interval that a few samples decide is not one to stop on.
        if shortfall <= 1 and (last or findings.doubtful.isdisjoint(names)):
            return Stop(samples, findings, {"reached": True})
        # Looks that cannot succeed are skipped. Sobol points may converge faster than the square root.
        hopeful = samples * min(shortfall, 1e6) ** (0.5 if plan.sampler.design.doubling else 2) * 0.9
        ahead = min(bisect_left(looks, min(hopeful, samples * _LONGEST_STRIDE)), len(looks) - 1)
        ahead, now = max(ahead, step + 1), time.monotonic()
        if samples >= plan.manifest.chunk and deadline < math.inf:
            affordable = samples * (deadline - began) / max(now - began, 1e-9)
            ahead = max(min(ahead, bisect_right(looks, affordable) - 1), step + 1)
        longer = None if last or now >= deadline else look(looks[ahead], deadline)
        if longer is None:
            if precise and shortfall > 1:
                return _missed(plan, samples, findings, name, shortfall)
            return Stop(samples, findings, {"reached": True})
        step, findings = ahead, longer
