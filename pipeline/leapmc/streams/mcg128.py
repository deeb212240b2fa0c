"""The default generator: multiplicative congruential, with modulus 2^128 and multiplier 5^100109."""

from functools import lru_cache
from typing import Self

import numpy as np

from leapmc.arrays import Array, Indices, Integers, Words, as_integers
from leapmc.kernels.intrinsics import from_bits, opaque
from leapmc.kernels.jit import inline, kernel
from leapmc.kernels.normal import fill_normal_quantile
from leapmc.streams.addresses import K_SAMPLE, position
from leapmc.streams.generator import Blocks, Cursor, Generator

MODULUS = 2**128
MULTIPLIER = pow(5, 100109, MODULUS)
SAMPLE_LEAP = pow(MULTIPLIER, K_SAMPLE, MODULUS)

_Word = np.uint64
_M_HIGH, _M_LOW = (_Word(half) for half in divmod(MULTIPLIER, 2**64))
_HALF, _MASK = _Word(32), _Word(2**32 - 1)
_STRETCH = 1024  # uniforms that wait in the first-level cache for the normal quantile


@inline
def _high_word(a_high: _Word, a_low: _Word, b_high: _Word, b_low: _Word, b1: _Word) -> _Word:
    """Of a b modulo 2^128, built from 32-bit halves, which vector units can multiply. b1 is the top of b_low."""
    a0, a1, b0 = a_low & _MASK, a_low >> _HALF, b_low & _MASK
    middle = a1 * b0 + ((a0 * b0) >> _HALF)
    carry = (middle >> _HALF) + ((a0 * b1 + (middle & _MASK)) >> _HALF)
    return a1 * b1 + carry + a_high * b_low + a_low * b_high


@inline
def _multiply(a_high: _Word, a_low: _Word, b_high: _Word, b_low: _Word) -> tuple[_Word, _Word]:
    return _high_word(a_high, a_low, b_high, b_low, b_low >> _HALF), a_low * b_low


@inline
def _uniform(high: _Word) -> float:
    """(k + 1/2) / 2^52 for the top 52 bits k."""
    return from_bits(np.int64(high >> _Word(12)) | 0x3FF0000000000000) - (1.0 - 2.0**-53)


@kernel
def _fill_row(high: Words, low: Words, by_high: _Word, by_low: _Word, out: Array) -> None:
    # If LLVM recognises the wide product, it does that part a lane at a time.
    top = opaque(by_low) >> _HALF
    for i in range(out.size):
        out[i] = _uniform(_high_word(high[i], low[i], by_high, by_low, top))


@kernel
def _fill_uniforms(high: Words, low: Words, by: Words, out: Array) -> None:
    by_high, by_low = by[0], by[1]
    for draw in range(out.shape[0]):
        _fill_row(high, low, by_high, by_low, out[draw])
        by_high, by_low = _multiply(by_high, by_low, _M_HIGH, _M_LOW)


@kernel
def _fill_normals(high: Words, low: Words, by: Words, out: Array) -> None:
    by_high, by_low = by[0], by[1]
    scratch = np.empty(_STRETCH)
    for draw in range(out.shape[0]):
        for start in range(0, out.shape[1], _STRETCH):
            stop = min(start + _STRETCH, out.shape[1])
            _fill_row(high[start:stop], low[start:stop], by_high, by_low, scratch[: stop - start])
            fill_normal_quantile(scratch[: stop - start], out[draw, start:stop])
        by_high, by_low = _multiply(by_high, by_low, _M_HIGH, _M_LOW)


@kernel
def _advance(high: Words, low: Words, out: Array) -> None:
    for draw in range(out.shape[0]):
        row = out[draw]
        for i in range(row.size):
            row[i] = _uniform(high[i])
            high[i], low[i] = _multiply(high[i], low[i], _M_HIGH, _M_LOW)


@kernel
def _leap(high: Words, low: Words, table: Words, exponents: Integers) -> None:
    """Multiply by a power of the leap, a byte of the exponent at a time."""
    for i in range(exponents.size):
        rest, place = exponents[i], 0
        while rest:
            high[i], low[i] = _multiply(high[i], low[i], table[place, rest & 255, 0], table[place, rest & 255, 1])
            rest, place = rest >> 8, place + 1


@kernel
def _scale(high: Words, low: Words, by: Words) -> None:
    by_high, by_low = by[0], by[1]
    for i in range(high.size):
        high[i], low[i] = _multiply(high[i], low[i], by_high, by_low)


def _words(state: int) -> Words:
    return np.array(divmod(state % MODULUS, 2**64), dtype=_Word)


@lru_cache(maxsize=4096)
def _power(exponent: int) -> int:
    return pow(MULTIPLIER, exponent, MODULUS)


@lru_cache(maxsize=1)
def _leap_table() -> Words:
    table, leap = [], SAMPLE_LEAP
    for _ in range(8):
        state = 1
        for _ in range(256):
            table.append(divmod(state, 2**64))
            state = state * leap % MODULUS
        leap = state
    return np.array(table, dtype=_Word).reshape(8, 256, 2)


def _leap_powers(exponents: Integers) -> tuple[Words, Words]:
    high, low = np.zeros(exponents.size, _Word), np.ones(exponents.size, _Word)
    _leap(high, low, _leap_table(), np.ascontiguousarray(exponents, dtype=np.int64))
    return high, low


@lru_cache(maxsize=8)
def _consecutive_powers(count: int, step: int) -> tuple[Words, Words]:
    return _leap_powers(np.arange(count) * step)


def _sample_leap(sample: int) -> int:
    """The leap to a sample, from cached powers: `pow` for each tile would cost as much as thousands of draws."""
    state = 1
    for shift in range(0, sample.bit_length(), 8):
        state = state * _power(K_SAMPLE * (sample & (255 << shift))) % MODULUS
    return state


class _Cursor(Cursor):
    def __init__(self, high: Words, low: Words) -> None:
        self._high, self._low = high, low

    def take(self, count: int, lanes: Integers) -> Array:
        high, low, out = self._high[lanes], self._low[lanes], np.empty((count, len(lanes)))
        _advance(high, low, out)
        self._high[lanes], self._low[lanes] = high, low
        return out

    def copy(self) -> Self:
        return type(self)(self._high.copy(), self._low.copy())


class _Blocks(Blocks):
    """A state is one factor for the tile and the draw, times one for the lane, so no state is stored."""

    def __init__(self, origin: int, samples: Indices) -> None:
        self.size = len(samples)
        if isinstance(samples, range) and samples.step > 0:
            self._origin = origin * _sample_leap(samples.start) % MODULUS
            self._high, self._low = _consecutive_powers(self.size, samples.step)
        else:
            self._origin = origin
            self._high, self._low = _leap_powers(as_integers(samples))

    def uniforms(self, first: int, count: int) -> Array:
        out = np.empty((count, self.size))
        _fill_uniforms(self._high, self._low, _words(self._origin * _power(first)), out)
        return out

    def normals(self, first: int, count: int) -> Array:
        out = np.empty((count, self.size))
        _fill_normals(self._high, self._low, _words(self._origin * _power(first)), out)
        return out

    def cursor(self, first: int) -> Cursor:
        high, low = self._high.copy(), self._low.copy()
        _scale(high, low, _words(self._origin * _power(first)))
        return _Cursor(high, low)


class Mcg128(Generator):
    """Period 2^126, from the state 1."""

    kind: str = "mcg128"

    def blocks(self, seed: int, stream: int, samples: Indices, draws: int | None) -> Blocks:
        return _Blocks(_power(position(seed, stream, 0, 0)), samples)
