"""One task's part of a store: its pieces of each array, then its record. A chunk exists when its record does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from leapmc.arrays import Array
from leapmc.statistics.statistic import State
from leapmc.store.files import LEDGER, Files
from leapmc.store.layout import SampleArray
from leapmc.store.packing import checksum, intact, pack, unpack

RECORDS = f"{LEDGER}/records"
_RECORDS_A_FOLDER = 4096


@dataclass(frozen=True)
class Record:
    signature: str  # of the job and its samplers, so that a record from another store is not believed
    start: int
    stop: int
    checksums: dict[str, str]  # of each piece, by its key
    states: Sequence[State]  # for each statistic
    notes: Sequence[State]


@dataclass(frozen=True)
class Chunks:
    """What a worker needs to read and write chunks."""

    files: Files
    signature: str
    size: int
    piece: int
    arrays: Sequence[SampleArray]

    def _key(self, start: int) -> str:
        number = start // self.size
        return f"{RECORDS}/{number // _RECORDS_A_FOLDER}/{number}"

    def record(self, start: int) -> Record | None:
        """Of the chunk that starts at this sample; None if it is missing or damaged."""
        fields = unpack(self.files.read(self._key(start)))
        ours = fields and (fields["signature"], fields["start"]) == (self.signature, start)
        return Record(**fields) if ours else None

    def damage(self, record: Record) -> str | None:
        """What is wrong with the record's pieces, if anything."""
        for key, expected in record.checksums.items():
            data = self.files.read(key)
            if data is None:
                return f"{key} is missing"
            if not intact(data) or data[-4:].hex() != expected:
                return f"{key} does not match its checksum"
        return None

    def count(self, samples: int) -> int:
        """How many of the chunks for these samples have records, damaged or not."""
        names = (name for folder in self.files.names(RECORDS) for name in self.files.names(f"{RECORDS}/{folder}"))
        return sum(name.isdigit() and int(name) * self.size < samples for name in names)

    def commit(self, record: Record) -> None:
        self.files.write(self._key(record.start), pack(vars(record)))


class ChunkWriter:
    """Gathers tiles into pieces, so that memory holds one piece and not the chunk."""

    def __init__(self, chunks: Chunks, samples: range) -> None:
        self._chunks, self._samples = chunks, samples
        self._buffers = [np.empty((*array.shape, chunks.piece), "<f8") for array in chunks.arrays]
        self._piece, self._filled = samples.start // chunks.piece, 0
        self._checksums: dict[str, str] = {}

    def append(self, tile: Mapping[str, Array]) -> None:
        parts = [tile[array.name] for array in self._chunks.arrays]
        while parts and parts[0].shape[-1]:
            taken = min(parts[0].shape[-1], self._chunks.piece - self._filled)
            for buffer, part in zip(self._buffers, parts, strict=True):
                buffer[..., self._filled : self._filled + taken] = part[..., :taken]
            parts, self._filled = [part[..., taken:] for part in parts], self._filled + taken
            if self._filled == self._chunks.piece:
                self._flush()

    def _flush(self) -> None:
        for array, buffer in zip(self._chunks.arrays, self._buffers, strict=True):
            buffer[..., self._filled :] = np.nan
            key, crc = array.key(self._piece), checksum(buffer)
            self._chunks.files.write(key, buffer.reshape(-1).view(np.uint8).data, crc)
            self._checksums[key] = crc.hex()
        self._piece, self._filled = self._piece + 1, 0

    def commit(self, states: Sequence[State], notes: Sequence[State]) -> None:
        if self._filled:
            self._flush()
        start, stop = self._samples.start, self._samples.stop
        self._chunks.commit(Record(self._chunks.signature, start, stop, self._checksums, states, notes))
