"""Sobol points in 32 independent randomisations: Matousek's linear scramble, a digital shift, then a nested hash.

The first two make each point uniform. Alone, they leave errors so heavy-tailed that a 95% interval on a smooth function
holds 99% of the time; the hash, which stands in for Owen's scramble, makes the errors nearly normal.

The replicates take turns, 128 points at a time, so every prefix of whole blocks is balanced and a run can grow.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from leapmc.arrays import Array, Indices, Integers, as_integers
from leapmc.designs.design import HIGHEST, LOWEST, Design, Space, covering
from leapmc.kernels.intrinsics import from_bits
from leapmc.kernels.jit import inline, kernel
from leapmc.statistics.layout import Layout
from leapmc.streams.addresses import Stream
from leapmc.streams.generator import Points

REPLICATES = 32
MOST_COORDINATES = 1024  # later ones are plain draws
_RUN_BITS, _RUN = 7, 128
_INDEX_BITS = 43  # 2^48 samples over 32 replicates
_BITS = 52
# Where a table row keeps these, after its direction numbers. Its words have their first digit in the lowest bit.
_SHIFT, _FOLD, _HASH, _ROW = _INDEX_BITS, _INDEX_BITS + 1, _INDEX_BITS + 2, _INDEX_BITS + 5
_RANDOM_WORDS = _BITS + _ROW - _INDEX_BITS
_LOW = 2**32 - 1


def _reverse(_: Any, word: Any) -> Any:
    return types.uint64(types.int64), lambda _, builder, __, args: builder.bitreverse(args[0])


_reversed: Any = intrinsic(_reverse)


@kernel
def _extend(polynomials: Integers, initial: Integers, out: Integers) -> None:
    for d in range(len(out)):
        degree = 0
        while polynomials[d] >> (degree + 1):
            degree += 1
        for j in range(_INDEX_BITS):
            if degree == 0 or j < degree:
                out[d, j] = (initial[d, j] if degree else 1) << (_BITS - 1 - j)
                continue
            out[d, j] = out[d, j - degree] >> degree
            for k in range(1, degree + 1):
                if (polynomials[d] >> (degree - k)) & 1:
                    out[d, j] ^= out[d, j - k]


@lru_cache(maxsize=2)
def direction_numbers(coordinates: int) -> Integers:
    """Joe and Kuo's, from SciPy's data file: importing scipy.stats would take longer than most runs."""
    scipy: Any = find_spec("scipy")
    with np.load(Path(scipy.origin).parent / "stats" / "_sobol_direction_numbers.npz") as table:
        polynomials, initial = (np.array(table[key][:coordinates], np.int64, order="C") for key in ("poly", "vinit"))
    out = np.empty((coordinates, _INDEX_BITS), np.int64)
    _extend(polynomials, initial, out)
    return out


@kernel
def _scramble(directions: Integers, random: Integers, table: Integers) -> None:
    columns = np.empty(_BITS, np.int64)
    for d in range(len(table)):
        for replicate in range(REPLICATES):
            words = random[d * REPLICATES + replicate]
            for bit in range(_BITS):
                columns[bit] = (1 << bit) | (words[bit] & ((1 << bit) - 1))
            for j in range(_INDEX_BITS):
                scrambled = 0
                for bit in range(_BITS):
                    scrambled ^= columns[bit] & -((directions[d, j] >> bit) & 1)
                table[d, replicate, j] = np.int64(_reversed(scrambled << (64 - _BITS)))
            for j in range(_INDEX_BITS, _ROW):
                table[d, replicate, j] = words[_BITS + j - _INDEX_BITS]


@inline
def _uniform(word: int, a: int, b: int, c: int) -> float:
    """A product with an even number changes each digit by a function of the earlier ones, so nets stay nets."""
    word ^= (word & _LOW) * (a & (_LOW - 1))
    word += (word & _LOW) * (b & (_LOW - 1))
    word ^= (word & _LOW) * (c & (_LOW - 1))
    word ^= (word & _LOW) * 0x53A22864
    return from_bits(np.int64(_reversed(word) >> np.uint64(64 - _BITS)) | 0x3FF0000000000000) - HIGHEST


@inline
def _word(table: Integers, d: int, replicate: int, index: int) -> int:
    word, bit = table[d, replicate, _SHIFT], 0
    while index:
        word ^= table[d, replicate, bit] & -(index & 1)
        index, bit = index >> 1, bit + 1
    return word


@kernel
def _fill_runs(table: Integers, runs: Integers, out: Array) -> None:
    words = np.empty(_RUN, np.int64)
    for d in range(len(table)):
        for k in range(runs.size):
            replicate, row = runs[k] % REPLICATES, out[d, k * _RUN : (k + 1) * _RUN]
            words[0] = _word(table, d, replicate, runs[k] // REPLICATES << _RUN_BITS)
            for bit in range(_RUN_BITS):
                direction, half = table[d, replicate, bit], np.uint64(1 << bit)
                for i in range(half):
                    words[half + i] = words[i] ^ direction
            a, b, c = table[d, replicate, _HASH], table[d, replicate, _HASH + 1], table[d, replicate, _HASH + 2]
            for j in range(row.size):
                row[j] = _uniform(words[j], a, b, c)


@kernel
def _fill_chosen(table: Integers, samples: Integers, out: Array) -> None:
    for d in range(len(table)):
        for i in range(samples.size):
            run = samples[i] >> _RUN_BITS
            replicate, index = run % REPLICATES, (run // REPLICATES << _RUN_BITS) + samples[i] % _RUN
            a, b, c = table[d, replicate, _HASH], table[d, replicate, _HASH + 1], table[d, replicate, _HASH + 2]
            out[d, i] = _uniform(_word(table, d, replicate, index), a, b, c)


class _SobolPoints(Points):
    def __init__(self, design: "Sobol", space: Space, samples: Indices) -> None:
        self.size, self._design, self._space, self._samples = len(samples), design, space, samples

    def uniforms(self, first: int, count: int) -> Array:
        table = self._design.table(self._space)[first : first + count]
        if isinstance(self._samples, range):
            runs, chosen = covering(self._samples, _RUN)
            u = np.empty((len(table), len(runs) * _RUN))
            _fill_runs(table, runs, u)
            u = np.ascontiguousarray(u[:, chosen])
        else:
            u = np.empty((len(table), self.size))
            _fill_chosen(table, self._samples, u)
        for d in self._design.folded:
            if first <= d < first + len(table):
                turns = table[d - first, :, _FOLD] * 2.0**-_BITS
                turned = u[d - first] + turns[self._design.layout.cell_of(as_integers(self._samples))]
                u[d - first] = np.clip(2 * np.abs(turned - np.rint(turned)), LOWEST, HIGHEST)
        if len(table) == count:
            return u
        return np.concatenate([u, self._space.plain(self._samples).uniforms(first + len(table), count - len(table))])


class Sobol(Design):
    """A jump across one coordinate meets the same slice in every replicate, and they can all agree by chance.

    The `folded` coordinates are turned by a random angle and folded like a tent, which moves the jump and adds none.
    """

    layout = Layout(run=_RUN, pattern=np.arange(REPLICATES), replicated=True)
    doubling = True

    def __init__(self, folded: Sequence[int] = ()) -> None:
        self.folded = tuple(folded)
        self._tables: dict[tuple[int, int, int], Integers] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_tables": {}}

    def table(self, space: Space) -> Integers:
        source, coordinates = space.source, min(space.fixed, MOST_COORDINATES)
        key = (source.seed, source.stream, coordinates)
        if key not in self._tables:
            count = 2 * _RANDOM_WORDS  # half a word from each uniform, since some generators give only 31 bits
            blocks = replace(source, stream=Stream.SCRAMBLE + source.stream).blocks(
                range(coordinates * REPLICATES), count
            )
            halves = (blocks.uniforms(0, count) * 2.0 ** (_BITS // 2)).astype(np.int64)
            table = np.empty((coordinates, REPLICATES, _ROW), np.int64)
            words = np.ascontiguousarray(((halves[::2] << _BITS // 2) | halves[1::2]).T)
            _scramble(direction_numbers(coordinates), words, table)
            self._tables[key] = table
        return self._tables[key]

    def points(self, space: Space, samples: Indices) -> tuple[Points, Array | None]:
        return _SobolPoints(self, space, samples) if space.fixed else space.plain(samples), None
