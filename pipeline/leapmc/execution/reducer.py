"""Merges chunks in their own order, whatever the order of arrival, so that any cluster gives the same bits."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial
from typing import Any

from leapmc.designs.passes import Prefix, Visit, finalize
from leapmc.execution import tasks
from leapmc.execution.executor import Executor, Spans
from leapmc.execution.plan import Plan
from leapmc.execution.tasks import Partial, Work
from leapmc.statistics.estimate import Estimate
from leapmc.statistics.means import Means
from leapmc.statistics.statistic import Accumulator, Findings, State
from leapmc.store.chunks import Chunks

# Samples done and wanted, and a function that gives the running estimate and its name, if there is one yet.
Progress = Callable[[int, int, Callable[[], tuple[str, Estimate] | None]], None]


class Reducer:
    """Estimates over ever longer prefixes of the run."""

    def __init__(
        self,
        plan: Plan,
        chunks: Chunks | None,
        executor: Executor,
        progress: Progress | None = None,
        task: Callable[[Work, range], Partial] = tasks.compute,
    ) -> None:
        self._plan, self._executor, self._progress, self._task = plan, executor, progress, task
        self._work = Work(plan.sampler, chunks)
        self._totals, self._merged = plan.sampler.empty(), 0  # of whole chunks only
        self._reused = 0
        self.reused = 0  # chunks of the latest prefix that an earlier run had stored

    def _restored(self, states: Sequence[State]) -> list[Accumulator]:
        accumulators = self._plan.sampler.empty()
        for accumulator, state in zip(accumulators, states, strict=True):
            accumulator.restore(state)
        return accumulators

    def findings(self, samples: int, deadline: float = math.inf) -> Findings | None:
        """None if the deadline, on the monotonic clock, came first."""
        size, totals = self._plan.manifest.chunk, self._totals
        spans, reused = Spans(self._merged, samples, size), self._reused
        with closing(self._executor.map(self._task, self._work, spans)) as partials:
            for span, part in zip(spans, partials, strict=True):
                reused += part.reused
                if len(span) == size:
                    self._merged, self._reused = span.stop, reused
                else:  # a longer prefix will compute this chunk again
                    totals = self._restored([{key: x.copy() for key, x in each.state().items()} for each in totals])
                for total, accumulator in zip(totals, self._restored(part.states), strict=True):
                    total.merge(accumulator)
                if self._progress:
                    self._progress(span.stop, samples, partial(self._running, totals, span.stop))
                if span.stop < samples and time.monotonic() > deadline:
                    return None
        self.reused = reused
        job, estimator = self._plan.job, self._plan.estimator
        fold, methods = partial(self._fold, samples), {*job.method, *estimator.methods}
        findings = finalize(estimator.sampler, totals, samples, job.confidence, fold, methods, estimator.tails)
        estimator.annotate(findings, samples)
        return findings

    def _fold(self, samples: int, statistic: int, visit: Visit) -> Any:
        task, spans = partial(tasks.revisit, statistic, visit), Spans(0, samples, self._plan.manifest.chunk)
        with closing(self._executor.map(task, self._work, spans)) as parts:
            total: Any = next(parts)
            for part in parts:
                total.merge(part)
        return total

    def _running(self, totals: Sequence[Accumulator], samples: int) -> tuple[str, Estimate] | None:
        """Only means are cheap enough to show on the way."""
        sampler, layout = self._plan.sampler, self._plan.sampler.design.layout
        for statistic, total in zip(sampler.statistics, totals, strict=True):
            if isinstance(statistic, Means) and statistic.quantities and samples >= layout.whole(2):
                run: Any = Prefix(samples, layout, sampler.weighted, self._plan.job.confidence, lambda _: None)
                estimates = statistic.finalize(total, run).estimates  # type: ignore[arg-type]
                name = next((name for name in sampler.simulation.headline if name in estimates), next(iter(estimates)))
                return name, estimates[name]
        return None
