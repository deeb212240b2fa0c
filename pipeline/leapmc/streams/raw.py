"""Raw output, for test batteries that read 32-bit words."""

from collections.abc import Iterator
from itertools import count
from typing import Literal

import numpy as np

from leapmc.arrays import Array
from leapmc.streams.source import Source

Order = Literal["along", "across"]
_BATCH = 2**16


def uniforms(source: Source, order: Order, draws: int = 1, total: int | None = None) -> Iterator[Array]:
    """`total` uniforms, in batches: along sample 0, or the first `draws` of one sample after another."""
    step = _BATCH if order == "along" else max(_BATCH // draws, 1) * draws
    for start in count(0, step) if total is None else range(0, total, step):
        size = step if total is None else min(step, total - start)
        if order == "along":
            yield source.blocks(range(1), start + size).uniforms(start, size)[:, 0]
        else:
            samples = range(start // draws, -(-(start + size) // draws))
            yield source.blocks(samples, draws).uniforms(0, draws).T.reshape(-1)[:size]


def words(values: Array) -> bytes:
    """The leading 32 bits of each uniform, little-endian."""
    return (values * 2.0**32).astype(np.dtype("<u4")).tobytes()
