"""What a worker does with one chunk. Running any of these twice is harmless."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from leapmc.designs.passes import Revisit, Visit
from leapmc.designs.sampler import Sampler
from leapmc.statistics.statistic import State
from leapmc.store.chunks import Chunks, ChunkWriter


@dataclass
class Work:
    """Sent to each worker once."""

    sampler: Sampler
    chunks: Chunks | None  # None if nothing is stored
    _notes: dict[range, Sequence[State]] = field(default_factory=dict)  # of chunks that have no record to hold them
    _room: int = 128 << 20  # bytes left for those

    def remember(self, samples: range, notes: Sequence[State]) -> None:
        size = sum(array.nbytes + 256 for state in notes for array in state.values())
        if size and self._room >= size:
            self._notes[samples], self._room = notes, self._room - size

    def notes(self, samples: range) -> Sequence[State]:
        if samples in self._notes:
            return self._notes[samples]
        record = self.chunks.record(samples.start) if self.chunks else None
        if record and record.stop == samples.stop:
            return record.notes
        return [each.notes() for each in self.sampler.accumulate(samples)]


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
    return _simulate(work, samples, writer)


def recall(work: Work, samples: range) -> Partial:
    """The same statistics, without checking or writing anything."""
    record = work.chunks.record(samples.start) if work.chunks else None
    if record and record.stop == samples.stop:
        return Partial(record.states, reused=True)
    return _simulate(work, samples, None)


def _simulate(work: Work, samples: range, writer: ChunkWriter | None) -> Partial:
    keep = [array.name for array in work.chunks.arrays] if work.chunks and writer else []
    accumulators = work.sampler.accumulate(samples, keep, writer.append if writer else None)
    states, notes = [each.state() for each in accumulators], [each.notes() for each in accumulators]
    if writer:
        writer.commit(states, notes)
    else:
        work.remember(samples, notes)
    return Partial(states, reused=False)


def revisit(statistic: int, visit: Visit, work: Work, samples: range) -> object:
    return visit(Revisit(work.sampler, samples, lambda: work.notes(samples)[statistic]))
