"""What a worker does with one chunk. Running any of these twice is harmless."""

from collections.abc import Sequence
from dataclasses import dataclass

from leapmc.designs.passes import Revisit, Visit
from leapmc.designs.sampler import Sampler
from leapmc.statistics.statistic import State
from leapmc.store.chunks import Chunks, ChunkWriter


@dataclass(frozen=True)
class Work:
    """Sent to each worker once."""

    sampler: Sampler
    chunks: Chunks | None  # None if nothing is stored


@dataclass(frozen=True)
class Partial:
    """All that comes back from a chunk."""

    states: Sequence[State]
    reused: bool


def compute(work: Work, samples: range) -> Partial:
    """Reuse the stored chunk if it is sound, or else simulate and store it."""
    chunks, writer = work.chunks, None
    if chunks:
        record = chunks.record(samples.start)
        sound = record is not None and record.stop >= samples.stop and chunks.damage(record) is None
        if record and sound and record.stop == samples.stop:
            return Partial(record.states, reused=True)
        # A longer chunk that is sound stays as it is: only the statistics of its first samples are needed.
        writer = None if sound else ChunkWriter(chunks, samples)
    keep = [array.name for array in chunks.arrays] if chunks and writer else []
    accumulators = work.sampler.accumulate(samples, keep, writer.append if writer else None)
    states = [each.state() for each in accumulators]
    if writer:
        writer.commit(states, [each.notes() for each in accumulators])
    return Partial(states, reused=False)


def recall(work: Work, samples: range) -> Partial:
    """The same statistics, without checking or writing anything."""
    record = work.chunks.record(samples.start) if work.chunks else None
    if record and record.stop == samples.stop:
        return Partial(record.states, reused=True)
    return Partial([each.state() for each in work.sampler.accumulate(samples)], reused=False)


def revisit(statistic: int, visit: Visit, work: Work, samples: range) -> object:
    def notes() -> State:
        record = work.chunks.record(samples.start) if work.chunks else None
        if record and record.stop == samples.stop:
            return record.notes[statistic]
        return work.sampler.accumulate(samples)[statistic].notes()

    return visit(Revisit(work.sampler, samples, notes))  # type: ignore[arg-type]
