"""From merged accumulators to findings, with the further passes over the chunks that a statistic may ask for."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from leapmc.arrays import Integers
from leapmc.designs.sampler import Sampler
from leapmc.statistics.layout import Layout
from leapmc.statistics.statistic import Accumulator, Chunk, Findings, State, Tails, Tile

Visit = Callable[[Chunk], Any]


@dataclass
class Revisit:
    """The engine's `Chunk`."""

    sampler: Sampler
    samples: range
    notes: Callable[[], State]

    def replay(self, samples: Integers | None = None, keep: Collection[str] = ()) -> Iterator[Tile]:
        return self.sampler.tiles(self.samples if samples is None else samples, keep)


@dataclass
class Prefix:
    """The engine's `Run`."""

    samples: int
    layout: Layout
    weighted: bool
    confidence: float
    fold: Callable[[Visit], Any]
    methods: Collection[str] = ()
    tails: Tails | None = None


def finalize(
    sampler: Sampler,
    totals: Sequence[Accumulator],
    samples: int,
    confidence: float,
    fold: Callable[[int, Visit], Any],
    methods: Collection[str] = (),
    tails: Tails | None = None,
) -> Findings:
    """`fold` takes the statistic's number, and what to do with each chunk."""
    findings = Findings()
    for number, (statistic, total) in enumerate(zip(sampler.statistics, totals, strict=True)):
        visit = partial(fold, number)
        run: Any = Prefix(samples, sampler.design.layout, sampler.weighted, confidence, visit, methods, tails)
        found = statistic.finalize(total, run)
        findings.estimates |= found.estimates
        findings.warnings += found.warnings
        findings.doubtful |= found.doubtful
    findings.estimates = {name: findings.estimates[name] for name in sampler.simulation.arranged(findings.estimates)}
    return findings


def trial(sampler: Sampler, samples: int, confidence: float = 0.95) -> Findings:
    """A short run in this process, as one chunk."""
    totals = sampler.accumulate(range(samples))

    def fold(number: int, visit: Visit) -> Any:
        chunk: Any = Revisit(sampler, range(samples), totals[number].notes)
        return visit(chunk)

    return finalize(sampler, totals, samples, confidence, fold)
