"""Generators made of linear recurrences: congruential, multiple recursive, and combinations of them."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import Field

from leapmc.arrays import Array, Indices, Integers, as_integers
from leapmc.errors import RunError
from leapmc.inputs.numbers import Count
from leapmc.kernels.intrinsics import select
from leapmc.kernels.jit import kernel
from leapmc.streams.generator import Blocks, Cursor, Generator
from leapmc.streams.layout import open_block, place
from leapmc.streams.modular import LARGEST_COMPILED, Residues, multiply
from leapmc.streams.recurrence import Recurrence


class Linear(Generator):
    block: Count | None = Field(
        default=None, description="In a short period, the draws for a sample whose need has no bound."
    )

    @property
    @abstractmethod
    def recurrences(self) -> Sequence[Recurrence]: ...

    @abstractmethod
    def output(self, values: Sequence[Residues]) -> Array:
        """Uniforms from the newest values of each recurrence, which it may overwrite."""

    @property
    def period(self) -> int:
        return math.lcm(*(each.period for each in self.recurrences))

    def state_after(self, steps: int) -> tuple[int, ...]:
        """The words of the state, oldest first, one recurrence after another."""
        return tuple(word for each in self.recurrences for word in each.state_after(steps % self.period))

    def serial(self, count: int, start: int = 0, step: int = 1) -> Array:
        """Outputs start, start + step, ... of the serial stream. Output 0 comes from the first step."""
        parts = self.recurrences
        return self.output([each.powers(step).orbit(each.column(start + 1), count)[-1].copy() for each in parts])

    def blocks(self, seed: int, stream: int, samples: Indices, draws: int | None) -> Blocks:
        ends = (samples[0], samples[-1]) if isinstance(samples, range) and samples else samples
        block = (self.block or open_block(self.period)) if draws is None else max(draws, 1)
        origin, leap = place(self.period, seed, stream, int(np.max(ends, initial=0)), block)
        return _Blocks(self, [_lanes(each, origin, leap, samples) for each in self.recurrences], leap)


@kernel
def _subtract(total: Array, other: Array, wrap: float) -> None:
    for i in range(total.size):
        rest = total[i] - other[i]
        total[i] = rest - wrap * np.floor(rest / wrap)


@kernel
def _scale(total: Array, wrap: float) -> None:
    norm = 1.0 / (wrap + 1.0)
    for i in range(total.size):
        total[i] = select(total[i] == 0.0, wrap, total[i]) * norm


def leading_bits(values: Residues, modulus: int) -> Array:
    """(k + 1/2) / 2^52, where k / 2^52 is the fraction values / modulus rounded down."""
    return ((values * 2**52 // modulus).astype(np.float64) + 0.5) * 2.0**-52


def alternating_sum(values: Sequence[Residues], wrap: int) -> Array:
    """L'Ecuyer's output: z / (wrap + 1), where z is x1 - x2 + x3 - ... modulo `wrap`, taken from 1 to `wrap`."""
    if wrap > LARGEST_COMPILED or any(each.dtype == object for each in values):
        exact = [each if each.dtype == object else each.astype(np.int64).astype(object) for each in values]
        return leading_bits((np.sum(exact[::2], axis=0) - sum(exact[1::2]) - 1) % wrap + 1, wrap + 1)
    total = values[0].reshape(-1)
    for k, other in enumerate(values[1:]):
        _subtract(total, (-other if k % 2 else other).reshape(-1), float(wrap))
    _scale(total, float(wrap))
    return total.reshape(values[0].shape)


@lru_cache(maxsize=16)
def _consecutive(recurrence: Recurrence, origin: int, leap: int, count: int) -> Residues:
    return recurrence.powers(leap).orbit(recurrence.column(origin), count)


@lru_cache(maxsize=4096)
def _jump(recurrence: Recurrence, steps: int) -> Residues:
    return recurrence.powers().apply(steps, recurrence.powers().identity)


@dataclass(frozen=True)
class _Lanes:
    """The states of one recurrence, as a matrix times a column for each lane. The product is put off until needed."""

    recurrence: Recurrence
    matrix: Residues
    columns: Residues

    def _times(self, left: Residues) -> Residues:
        modulus = self.recurrence.modulus
        return multiply(multiply(left, self.matrix, modulus), self.columns, modulus)

    def values(self, first: int, count: int) -> Residues:
        recurrence = self.recurrence
        return self._times(multiply(recurrence.readers(count), _jump(recurrence, first), recurrence.modulus))

    def states(self, steps: int) -> Residues:
        return self._times(_jump(self.recurrence, steps))


def _lanes(recurrence: Recurrence, origin: int, leap: int, samples: Indices) -> _Lanes:
    """Each sample at its draw 0."""
    leaps = recurrence.powers(leap)
    if isinstance(samples, range) and samples.step > 0:
        columns = _consecutive(recurrence, origin, leap * samples.step, len(samples))
        return _Lanes(recurrence, leaps.apply(samples.start, leaps.identity), columns)
    return _Lanes(recurrence, leaps.identity, leaps.each(as_integers(samples), recurrence.column(origin)))


class _Blocks(Blocks):
    def __init__(self, generator: Linear, parts: Sequence[_Lanes], length: int) -> None:
        self.size, self.generator, self._parts, self._length = parts[0].columns.shape[1], generator, parts, length

    def check(self, draws: int) -> None:
        if draws > self._length:
            raise RunError(
                f"a sample needs more than the {self._length:,} draws that generator '{self.generator.kind}' "
                "sets aside for it; give the generator a larger `block`, or use mcg128 or mrg32k3a"
            )

    def uniforms(self, first: int, count: int) -> Array:
        self.check(first + count)
        return self.generator.output([part.values(first, count) for part in self._parts])

    def cursor(self, first: int) -> Cursor:
        return _Cursor(self, [part.states(first) for part in self._parts], np.full(self.size, first))


class _Cursor(Cursor):
    def __init__(self, blocks: _Blocks, states: list[Residues], taken: Integers) -> None:
        self._blocks, self._states, self._taken = blocks, states, taken

    def take(self, count: int, lanes: Integers) -> Array:
        self._taken[lanes] += count
        self._blocks.check(int(self._taken[lanes].max(initial=0)))
        generator, values = self._blocks.generator, []
        for recurrence, states in zip(generator.recurrences, self._states, strict=True):
            chosen = np.take(states, lanes, axis=1)
            values.append(multiply(recurrence.readers(count), chosen, recurrence.modulus))
            states[:, lanes] = multiply(_jump(recurrence, count), chosen, recurrence.modulus)
        return generator.output(values)

    def copy(self) -> Self:
        return type(self)(self._blocks, [states.copy() for states in self._states], self._taken.copy())
