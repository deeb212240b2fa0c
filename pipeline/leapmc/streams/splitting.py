"""The two classical ways to share one serial stream: by blocks and by interleaving."""

from dataclasses import dataclass
from typing import Any

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.streams.catalogue import GENERATORS
from leapmc.streams.congruential import Mcg
from leapmc.streams.linear import Linear
from leapmc.streams.mcg128 import MODULUS, MULTIPLIER, Mcg128


def serial_form(generator: Any) -> Linear:
    """A generator, its name or its table, with `period`, `state_after(steps)` and `serial(count, start, step)`."""
    generator = GENERATORS.parse(generator)
    if isinstance(generator, Mcg128):
        return Mcg(multiplier=MULTIPLIER, modulus=MODULUS)
    if not isinstance(generator, Linear):
        raise InputError(f"'{generator.kind}' is not a linear recurrence", "generator")
    return generator


@dataclass(frozen=True)
class Piece:
    """`length` outputs of the serial stream: start, start + step, and so on."""

    generator: Linear
    start: int
    step: int
    length: int

    def uniforms(self, count: int, first: int = 0) -> Array:
        if count < 0 or first < 0 or first + count > self.length:
            raise InputError(f"the piece holds draws 0 to {self.length - 1:,}", "count")
        return self.generator.serial(count, self.start + first * self.step, self.step)


def capacity(generator: Any, length: int) -> int:
    """How many disjoint blocks of this length the period holds."""
    if length < 1:
        raise InputError(f"must be at least 1, not {length}", "length")
    return serial_form(generator).period // length


def by_blocks(generator: Any, length: int, index: int) -> Piece:
    """Block `index`, from 0. One block's state is the last one's times the leap multiplier, M^length."""
    if not 0 <= index < (blocks := capacity(generator, length)):
        raise InputError(f"the period has a capacity of {blocks:,} blocks of {length:,} draws", "index")
    return Piece(serial_form(generator), index * length, 1, length)


def by_interleaving(generator: Any, parts: int, index: int) -> Piece:
    """Every `parts`-th output from output `index`: a generator with the multiplier M^parts."""
    if not 0 <= index < parts:
        raise InputError(f"must be from 0 to parts - 1, not {index}", "index")
    return Piece(serial_form(generator), index, parts, capacity(generator, parts))
