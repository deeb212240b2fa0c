"""Linear and multiplicative congruential generators, and the classical ones by name."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from leapmc.arrays import Array
from leapmc.errors import InputError
from leapmc.inputs.numbers import Count, Whole
from leapmc.streams.linear import Linear, leading_bits
from leapmc.streams.modular import LARGEST_COMPILED, Residues
from leapmc.streams.primes import factors
from leapmc.streams.recurrence import Recurrence

_Modulus = Annotated[Count, Field(ge=2, le=2**128)]


class Lcg(Linear):
    """x -> (multiplier x + increment) mod modulus."""

    kind: str = "lcg"
    multiplier: Count
    increment: Whole = 0
    modulus: _Modulus
    state: Whole = 1

    @model_validator(mode="after")
    def _cycles(self) -> Self:
        for key in ("multiplier", "increment", "state"):
            if getattr(self, key) >= self.modulus:
                raise InputError(f"must be less than the modulus, {self.modulus}", key)
        if math.gcd(self.multiplier, self.modulus) > 1:
            raise InputError("must have no factor in common with the modulus, or states would merge", "multiplier")
        if self.state == self.increment == 0:
            raise InputError("must not be 0 without an increment: it would stay 0", "state")
        return self

    @cached_property
    def recurrences(self) -> Sequence[Recurrence]:
        return [Recurrence((self.multiplier,), self.modulus, (self.state,), self.increment)]

    def output(self, values: Sequence[Residues]) -> Array:
        if self.modulus > LARGEST_COMPILED:
            return leading_bits(values[0], self.modulus)
        # With an increment the state can be 0, so each value stands for the middle of its cell.
        return (values[0] + 0.5 if self.increment else values[0]) / self.modulus

    @property
    def full_period(self) -> bool:
        """Whether no generator of its form and modulus has a longer period."""
        primes = factors(self.modulus)
        if self.increment:  # the conditions of Hull and Dobell
            divisors = [*primes, 4] if self.modulus % 4 == 0 else primes
            return math.gcd(self.increment, self.modulus) == 1 and all(self.multiplier % p == 1 for p in divisors)
        # Carmichael's function
        orders = (2 ** (e - 2) if p == 2 and e > 2 else (p - 1) * p ** (e - 1) for p, e in primes.items())
        return self.period == math.lcm(*orders)


class Mcg(Lcg):
    """x -> multiplier x mod modulus."""

    kind: str = "mcg"
    increment: Annotated[Whole, Field(le=0)] = 0


class Minstd(Mcg):
    """The minimal standard of Park and Miller (1988)."""

    kind: str = "minstd"
    multiplier: Count = 16807
    modulus: _Modulus = 2**31 - 1


class Minstd48271(Minstd):
    kind: str = "minstd48271"
    multiplier: Count = 48271


class Minstd39373(Minstd):
    kind: str = "minstd39373"
    multiplier: Count = 39373


class Mcg40(Mcg):
    kind: str = "mcg40"
    multiplier: Count = 5**17
    modulus: _Modulus = 2**40


class Randu(Mcg):
    """A warning: its triples lie on 15 planes."""

    kind: str = "randu"
    multiplier: Count = 65539
    modulus: _Modulus = 2**31
