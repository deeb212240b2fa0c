"""The atoms of a random sum: the outcomes in which every claim falls on an atom of the severity.

The severity's likeliest atoms that share a unit are summed exactly on that lattice. Sums with one, two, ... of its
other atoms are then listed, for as long as there is room. What is not listed is spread finely enough to be tabulated
with the continuous part.
"""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

import numpy as np

from leapmc.arrays import Array, Mask
from leapmc.distributions.laws.fourier import ClaimCount, Spectrum, product
from leapmc.distributions.laws.points import Points
from leapmc.distributions.rounding import Rounding
from leapmc.kernels import vector

_MAX_ATOMS = 2**20
_MAX_LATTICE = 2**20  # points that the sum may span, if the lattice holds every atom
_SMALL_LATTICE = 2**14  # if it leaves some out
_MAX_OTHERS = 64  # claims off the lattice, in one sum
_FEW_OTHERS = 8
_LIGHT = 1e-6  # an atom less likely than this is not worth listing, if it has more than a few such claims
_CANDIDATES = 64  # the likeliest atoms, which choose the unit
_SAME = 1e-12
_NEGLIGIBLE = 1e-14


def _is_multiple(values: Array, unit: float) -> Mask:
    steps = values / unit
    return np.abs(steps - np.round(steps)) <= _SAME * np.abs(steps)


def _greedy_unit(sizes: Array, finest: float) -> float:
    """A unit of the first size, and of each later one that does not make it finer than `finest`."""
    unit = float(sizes[0])
    for size in sizes[1:]:
        finer = unit / Fraction(size / unit).limit_denominator(max(int(unit / finest), 1)).denominator
        if _is_multiple(size, finer):
            unit = finer
    return unit


def _unit(atoms: Points, span: float) -> float:
    """The step of the lattice, for sums that range over `span`."""
    nonzero = atoms.where(atoms.values != 0)
    if not nonzero.values.size:
        return 1.0
    sizes = np.abs(nonzero.values[np.argsort(-nonzero.weights, kind="stable")[:_CANDIDATES]])
    unit = _greedy_unit(sizes, span / _MAX_LATTICE)
    if not _is_multiple(sizes, unit).all():
        unit = _greedy_unit(sizes, span / _SMALL_LATTICE)
    largest = float(sizes[_is_multiple(sizes, unit)].max())  # it has the least relative error
    return largest / round(largest / unit)


def _lattice_sums(count: ClaimCount, claims: Points, unit: float) -> Points | None:
    """The law of the sum of claims that are multiples of the unit; None if it spans too many."""
    low, high = count.bounds(claims, _NEGLIGIBLE)
    first = math.floor(low / unit)
    span = math.ceil(high / unit) - first + 1
    if span > 2 * _MAX_LATTICE:
        return None
    size = 1 << span.bit_length()
    steps = np.fmod(np.round(claims.values / unit), size).astype(np.int64)
    claim = np.fft.rfft(np.bincount(steps % size, claims.weights, size))
    masses = np.roll(np.fft.irfft(count.sum_of(claim)), -first)[:span]
    noise = max(-4 * masses.min(), 1e-15 * masses.max())
    values = (first + np.arange(span, dtype=np.float64)) * unit
    return Points(values, np.asarray(masses, np.float64)).where(masses > noise)


def _merged(values: Array, weights: Array, rounding: Rounding) -> Points:
    """One point for each value, up to rounding."""
    _, first, places = np.unique(rounding(values), return_index=True, return_inverse=True)
    return Points.gathered(values[first], places, weights)


def _sums(a: Points, b: Points, rounding: Rounding) -> Points:
    """The law of the sum of two independent variates."""
    values = np.add.outer(a.values, b.values).ravel()
    return _merged(values, np.outer(a.weights, b.weights).ravel(), rounding)


class SumAtoms:
    """`points` holds the atoms that are listed, and `mass` is their probability."""

    def __init__(self, count: ClaimCount, atoms: Points) -> None:
        self.points = Points.none()
        self.mass = 0.0
        self._counts: list[ClaimCount] = []  # of the claims on the lattice, beside 0, 1, ... others
        if count.chance_of_all(atoms.mass) < _NEGLIGIBLE:
            return
        if not atoms.values.size:  # only a sum of no claims
            atoms = Points(np.zeros(1), np.zeros(1))
        low, high = count.bounds(atoms.normalised(), _NEGLIGIBLE)
        unit = _unit(atoms, max(high - low, float(np.abs(atoms.values).max())))
        on_lattice = _is_multiple(atoms.values, unit)
        self._regular = atoms.where(on_lattice)
        self._others = atoms.where(~on_lattice)
        self._list(count, unit, Rounding(cancelled=max(-low, 0.0)))

    def _list(self, count: ClaimCount, unit: float, rounding: Rounding) -> None:
        terms = list(self._terms(count, unit, rounding))
        complete = 1 - math.fsum(beside.mass for beside, _ in terms) < 1000 * _NEGLIGIBLE
        while not complete and len(terms) > _FEW_OTHERS and terms[-1][1].weights.max(initial=0.0) < _LIGHT:
            terms.pop()
        if not terms:
            return
        self._counts = [beside for beside, _ in terms]
        self.mass = math.fsum(beside.mass for beside in self._counts)
        values = np.concatenate([sums.values for _, sums in terms])
        merged = _merged(values, np.concatenate([sums.weights for _, sums in terms]), rounding)
        self.points = Points(_as_decimals(merged.values, rounding), merged.weights)

    def _terms(self, count: ClaimCount, unit: float, rounding: Rounding) -> Iterator[tuple[ClaimCount, Points]]:
        """For 0, 1, ... claims off the lattice: the count of the claims on it, and the atoms that all of them make."""
        regular = self._regular.normalised()
        others = self._others.normalised()
        offsets = Points(np.zeros(1), np.ones(1))  # the sum of the claims off the lattice
        unlisted = count.chance_of_all(self._regular.mass + self._others.mass)
        room = _MAX_ATOMS
        for number in range(_MAX_OTHERS):
            beside = self._count_beside(count, number)
            if beside.mass <= _NEGLIGIBLE:
                yield ClaimCount(0, np.zeros(1)), Points.none()
            else:
                on_lattice = _lattice_sums(beside, regular, unit)
                if on_lattice is None or on_lattice.values.size * offsets.values.size > room:
                    return
                sums = _sums(on_lattice, offsets, rounding)
                yield beside, sums
                room -= sums.values.size
                unlisted -= beside.mass
            if unlisted < 100 * _NEGLIGIBLE or not 0 < offsets.values.size * others.values.size <= room:
                return
            offsets = _sums(offsets, others, rounding)

    def _count_beside(self, count: ClaimCount, number: int) -> ClaimCount:
        """For each n, the probability of n claims on the lattice, `number` on other atoms, and no more."""
        enough = count.counts >= number
        regular = count.counts[enough] - number
        logs = vector.log(count.probabilities[enough])
        logs += np.where(regular > 0, regular * vector.log(self._regular.mass), 0.0)
        for k in range(1, number + 1):
            logs += vector.log((regular + k) * (self._others.mass / k))
        return ClaimCount.of(regular, vector.exp(logs))

    def spectrum(self, transform: Callable[[Points], Spectrum]) -> Spectrum | float:
        """The part of the sum's spectrum that the listed atoms make, if `transform` gives the spectrum of claims."""
        if not self._counts:
            return 0.0
        regular = transform(self._regular.normalised())
        total = self._counts[-1].sum_of(regular)
        if len(self._counts) > 1:
            others = transform(self._others.normalised())
            for count in self._counts[-2::-1]:
                total = product(total, others) + count.sum_of(regular)
        return total


def _as_decimals(values: Array, rounding: Rounding) -> Array:
    """3 times 0.1 becomes 0.3. A value that is no decimal, such as a third, keeps all its digits."""
    rounded = rounding(values)
    return np.where(np.abs(rounded - values) <= 1e-15 * np.abs(values), rounded, values)
