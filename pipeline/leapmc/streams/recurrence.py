"""A linear recurrence modulo m. A jump of any length is a power of its matrix."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from leapmc.errors import InputError
from leapmc.streams.modular import Powers, Residues, residues
from leapmc.streams.primes import order_bound


@dataclass(frozen=True)
class Recurrence:
    """x[n] = (multipliers[0] x[n-1] + ... + multipliers[k-1] x[n-k] + increment) mod modulus."""

    multipliers: tuple[int, ...]
    modulus: int
    state: tuple[int, ...]  # the last k values, oldest first
    increment: int = 0

    @property
    def order(self) -> int:
        return len(self.multipliers)

    def column(self, steps: int = 0) -> Residues:
        """The state after so many steps. With an increment it starts with a constant 1; it ends with the newest."""
        return _column(self, steps)

    def state_after(self, steps: int) -> tuple[int, ...]:
        return tuple(int(word) for word in self.column(steps)[-self.order :, 0])

    def powers(self, leap: int = 1) -> Powers:
        """Of the matrix that takes `leap` steps."""
        return _powers(self, leap)

    def readers(self, count: int) -> Residues:
        """Row j, times a state, is the newest value j steps later."""
        return _readers(self, 1 << max(count - 1, 0).bit_length())[:count]

    @property
    def period(self) -> int:
        return _period(self)


@lru_cache(maxsize=1024)
def _column(recurrence: Recurrence, steps: int) -> Residues:
    start = [1] * bool(recurrence.increment) + list(recurrence.state)
    return recurrence.powers().apply(steps, residues([[word] for word in start], recurrence.modulus))


@lru_cache(maxsize=256)
def _powers(recurrence: Recurrence, leap: int) -> Powers:
    if leap != 1:
        step = recurrence.powers()
        return Powers(step.apply(leap, step.identity), recurrence.modulus)
    last = [recurrence.increment] * bool(recurrence.increment) + list(reversed(recurrence.multipliers))
    rows = np.eye(len(last), k=1, dtype=int).tolist()
    rows[-1] = last
    if recurrence.increment:
        rows[0] = [1] + [0] * recurrence.order
    return Powers(residues(rows, recurrence.modulus), recurrence.modulus)


@lru_cache(maxsize=64)
def _readers(recurrence: Recurrence, count: int) -> Residues:
    step = recurrence.powers()
    transposed = Powers(step.apply(1, step.identity).T, recurrence.modulus)
    return np.ascontiguousarray(transposed.orbit(step.identity[:, -1:], count).T)


@lru_cache(maxsize=64)
def _period(recurrence: Recurrence) -> int:
    bound, start = order_bound(recurrence.modulus, recurrence.order), recurrence.column()
    period = math.prod(prime**exponent for prime, exponent in bound.items())
    if (recurrence.powers().apply(period, start) != start).any():
        raise InputError(
            f"the period is unknown, because the modulus {recurrence.modulus} is too hard to factor", "generator"
        )
    for prime in sorted(bound, reverse=True):
        while period % prime == 0 and (recurrence.powers().apply(period // prime, start) == start).all():
            period //= prime
    return period
