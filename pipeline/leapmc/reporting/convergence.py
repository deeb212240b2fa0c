"""What the estimates would have been, had the run stopped earlier."""

import math
import time
from collections.abc import Sequence

import numpy as np

from leapmc.errors import LeapmcError
from leapmc.execution import tasks
from leapmc.execution.executor import Executor
from leapmc.execution.plan import Plan
from leapmc.execution.reducer import Reducer
from leapmc.reporting.evidence import Evidence
from leapmc.statistics.estimate import Estimate, student

MOST_CHUNKS = 512
_SECONDS = 5.0

History = dict[int, Estimate]  # by the number of samples


def histories(evidence: Evidence, names: Sequence[str]) -> dict[str, History]:
    """Each ends with the result itself."""
    found = _reduced(evidence, evidence.plan, names) if evidence.plan else _from_samples(evidence)
    total = evidence.result["samples"]
    return {name: history | {total: evidence.estimates[name]} for name, history in found.items() if history}


def prefixes(total: int, chunk: int) -> list[int]:
    """Doubling, and past the first chunk only whole chunks, whose statistics are stored."""
    last = min(total - 1, MOST_CHUNKS * chunk)
    first = max(min(total // 1000, chunk // 64), min(128, total // 8), 2)
    sizes = (2**power for power in range(first.bit_length() - 1, last.bit_length()))
    return list(dict.fromkeys(size if size < chunk else size // chunk * chunk for size in sizes))


def _reduced(evidence: Evidence, plan: Plan, names: Sequence[str]) -> dict[str, History]:
    """By the run's own statistics, so that the band is right for any design."""
    reducer = Reducer(plan, evidence.store.chunks(plan.manifest), Executor(), task=tasks.recall)
    total, layout = evidence.result["samples"], plan.sampler.design.layout
    found: dict[str, History] = {name: {} for name in names}
    deadline = math.inf
    for samples in sorted({layout.whole(size) for size in prefixes(total, plan.manifest.chunk)}):
        if samples >= total or time.monotonic() > deadline:
            break
        try:
            findings = reducer.findings(samples, deadline)
        except LeapmcError:
            break
        deadline = min(deadline, time.monotonic() + _SECONDS)  # the first look may have had to compile
        for name in names:
            if findings and name in findings.estimates and math.isfinite(findings.estimates[name].half_width):
                found[name][samples] = findings.estimates[name]
    return found


def _from_samples(evidence: Evidence) -> dict[str, History]:
    """Without the job, only a mean of independent stored samples can be followed."""
    name = next((name for name in evidence.estimates if name in ("mean", "integral") or name.endswith(".price")), None)
    draw = evidence.stored("samples") if set(evidence.result["method"]) <= {"plain", "importance"} else None
    if name is None or draw is None or draw.values.size != draw.size:
        return {}
    terms = draw.values.reshape(-1) * (1.0 if draw.weights is None else draw.weights)

    def mean(count: int) -> Estimate:
        stderr = np.std(terms[:count], ddof=1) / math.sqrt(count)
        return student(terms[:count].mean(), stderr, evidence.result["confidence"], count - 1)

    whole = mean(draw.size)
    if not abs(whole.value - evidence.estimates[name].value) <= 6 * whole.stderr:
        return {}  # the estimate is of something else
    return {name: {count: mean(count) for count in prefixes(draw.size, draw.size)}}
