"""The zarr v3 arrays: their metadata and the bytes of their chunks.

They are written directly, because importing zarr takes longer than most small runs; the tests read everything back
with zarr itself. A zarr chunk is called a piece here, since a task's chunk holds several.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from leapmc.store.packing import checksum

_PIECE_BYTES = 8 << 20
_PIECE_SAMPLES = 2**18
_BYTES = {"name": "bytes", "configuration": {"endian": "little"}}
_CHECKSUM = {"name": "crc32c"}

Labels = Sequence[float] | Sequence[str]


def piece_size(chunk: int, sample_bytes: int) -> int:
    """A divisor of the chunk, so that no two tasks share a file, and if possible one that fits the cache."""
    if not sample_bytes:
        return chunk
    most = max(min(_PIECE_BYTES // sample_bytes, _PIECE_SAMPLES, chunk), 1)
    sizes = np.arange(1, math.isqrt(chunk) + 1)
    sizes = sizes[chunk % sizes == 0]
    sizes = np.union1d(sizes, chunk // sizes)
    small = sizes[sizes <= most][-1]
    return int(small if small >= most / 64 else sizes[sizes > most][0])


def _array(shape: Sequence[int], chunks: Sequence[int], dimensions: Sequence[str], **rest: Any) -> dict[str, Any]:
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "dimension_names": list(dimensions),
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [max(size, 1) for size in chunks]}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "attributes": {},
        "data_type": "float64",
        "fill_value": "NaN",  # a missing piece must not pass for data
        "codecs": [_BYTES, _CHECKSUM],
    } | rest


def group(attributes: Mapping[str, Any], arrays: Mapping[str, Any] | None = None) -> dict[str, Any]:
    metadata = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    if arrays is not None:
        metadata["consolidated_metadata"] = {"kind": "inline", "must_understand": False, "metadata": arrays}
    return metadata


@dataclass(frozen=True)
class SampleArray:
    name: str
    dimensions: list[str]  # after `sample`
    shape: list[int]

    @property
    def sample_bytes(self) -> int:
        return 8 * math.prod(self.shape)

    def key(self, piece: int) -> str:
        return f"{self.name}/c/{piece}" + "/0" * len(self.shape)

    def metadata(self, samples: int, piece: int) -> dict[str, Any]:
        # Pieces keep the tiles' own order, samples last, which spares a transposition. Random doubles barely compress.
        order = {"name": "transpose", "configuration": {"order": [*range(1, len(self.shape) + 1), 0]}}
        codecs = [order, _BYTES, _CHECKSUM] if self.shape else [_BYTES, _CHECKSUM]
        return _array([samples, *self.shape], [piece, *self.shape], ["sample", *self.dimensions], codecs=codecs)


def coordinate(name: str, labels: Labels) -> tuple[dict[str, Any], bytes]:
    """The metadata and the one piece of an array of labels."""
    size = [len(labels)]
    if any(isinstance(label, str) for label in labels):
        words = [str(label).encode(errors="replace") for label in labels]
        data = len(words).to_bytes(4, "little") + b"".join(len(word).to_bytes(4, "little") + word for word in words)
        codecs = [{"name": "vlen-utf8", "configuration": {}}, _CHECKSUM]
        metadata = _array(size, size, [name], data_type="string", fill_value="", codecs=codecs)
    else:
        data, metadata = np.asarray(labels, "<f8").tobytes(), _array(size, size, [name])
    return metadata, data + checksum(data)
