"""A generator and a seed: all that decides the draws."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from leapmc.arrays import Array, Indices
from leapmc.errors import InputError
from leapmc.inputs.numbers import Whole
from leapmc.inputs.spec import Spec
from leapmc.kernels.memory import keep_freed_memory
from leapmc.streams.addresses import SAMPLES, SEEDS, Stream
from leapmc.streams.catalogue import AnyGenerator
from leapmc.streams.draws import Draws, TileDraws
from leapmc.streams.generator import Blocks, Generator

_TILE_DOUBLES = 2**19


def tile_size(width: int) -> int:
    """Samples in a tile, if each needs `width` doubles: few enough for the cache, enough to hide Python's cost."""
    width = max(width, 1)
    lanes = min(max(_TILE_DOUBLES // width, min(256, 4 * _TILE_DOUBLES // width), 8), 2**16)
    return 1 << (lanes.bit_length() - 1)


def split(samples: Indices, size: int) -> Iterator[Indices]:
    return (samples[start : start + size] for start in range(0, len(samples), size))


@dataclass(frozen=True)
class Source:
    generator: Generator
    seed: int = 0
    stream: int = Stream.MAIN

    def blocks(self, samples: Indices, fixed: int, open_ended: bool = False) -> Blocks:
        keep_freed_memory()
        return self.generator.blocks(self.seed, self.stream, samples, None if open_ended else fixed)

    def draws(self, samples: Indices, fixed: int, open_ended: bool = False) -> Draws:
        """Plain draws: `fixed` of them a sample, and spare ones if `open_ended`."""
        return TileDraws(self.blocks(samples, fixed, open_ended), fixed)


class _Request(Spec):
    size: Whole
    seed: Whole
    start: Whole
    generator: AnyGenerator


def draw_array(
    sample: Callable[[Draws], Array], fixed: int, open_ended: bool, size: int, seed: int, start: int, generator: Any
) -> Array:
    """Samples `start` to `start + size` with the sample axis first: what a plain job with this seed would store."""
    request = _Request(size=size, seed=seed, start=start, generator=generator)
    if request.seed >= SEEDS:
        raise InputError(f"must be less than {SEEDS}, not {seed}", "seed")
    if request.start + request.size > SAMPLES:
        raise InputError(f"a stream ends at sample {SAMPLES}", "start")
    source, out = Source(request.generator, request.seed), None
    for rows in split(range(max(request.size, 1)), tile_size(2 * fixed)):
        first = request.start + int(rows[0])
        values = sample(source.draws(range(first, first + len(rows)), fixed, open_ended))
        out = np.empty((max(request.size, 1), *values.shape[:-1]), values.dtype) if out is None else out
        out[rows[0] : rows[-1] + 1] = values.transpose(-1, *range(values.ndim - 1))
    assert out is not None
    return out[: request.size]
