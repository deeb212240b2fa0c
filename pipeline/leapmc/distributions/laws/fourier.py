"""The steps of summing a random number of claims by the fast Fourier transform.

Complex products are taken in kernels, since NumPy's own vary in their last bits with the processor.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from leapmc.arrays import Array
from leapmc.distributions.laws.points import Points
from leapmc.kernels import scalar, vector
from leapmc.kernels.jit import kernel

Spectrum = NDArray[np.complex128]

_NEGLIGIBLE = 1e-18
_BOUND_POINTS = 2048


@kernel
def _generating_function(first: int, probabilities: Array, real: Array, imaginary: Array) -> None:
    """E[w^N] in place of each w, where N is `first` plus an index into `probabilities`."""
    for i in range(real.size):
        w, total = complex(real[i], imaginary[i]), 0j
        decay = -0.5 * scalar.log(real[i] * real[i] + imaginary[i] * imaginary[i])
        terms = min(45.0 / max(decay, 1e-300) + 1 - first, float(probabilities.size))
        for k in range(int(terms) - 1, -1, -1):
            total = total * w + probabilities[k]
        rest = first
        while rest:
            total, w, rest = total * w if rest & 1 else total, w * w, rest >> 1
        real[i], imaginary[i] = total.real, total.imag


@kernel
def product(a: Spectrum, b: Spectrum) -> Spectrum:
    out = np.empty_like(a)
    for i in range(a.size):
        out[i] = a[i] * b[i]
    return out


def _log_sum(logs: Array) -> float:
    largest = float(logs.max())
    return largest + float(vector.log(np.cumsum(vector.exp(logs - largest))[-1]))


@dataclass(frozen=True, eq=False)
class ClaimCount:
    """The probabilities of `first`, `first + 1`, ... claims. They may add up to less than 1."""

    first: int
    probabilities: Array

    @classmethod
    def of(cls, counts: Array, probabilities: Array) -> Self:
        """From increasing counts, without those that are too unlikely to matter."""
        held = probabilities > _NEGLIGIBLE
        if not held.any():
            return cls(0, np.zeros(1))
        whole = counts[held].astype(np.int64)
        dense = np.zeros(whole[-1] - whole[0] + 1)
        dense[whole - whole[0]] = probabilities[held]
        return cls(int(whole[0]), dense)

    @property
    def counts(self) -> Array:
        return self.first + np.arange(self.probabilities.size, dtype=np.float64)

    @property
    def mass(self) -> float:
        return math.fsum(self.probabilities)

    @property
    def mean(self) -> float:
        return math.fsum(self.counts * self.probabilities)

    def sum_of(self, claim: Spectrum) -> Spectrum:
        """The spectrum of the sum, from that of one claim."""
        real = claim.real.copy()
        imaginary = claim.imag.copy()
        _generating_function(self.first, self.probabilities, real, imaginary)
        spectrum = np.empty_like(claim)
        spectrum.real = real
        spectrum.imag = imaginary
        return spectrum

    def chance_of_all(self, chance: float) -> float:
        """The probability that every claim has a property, if each has it with this chance."""
        return float(self.sum_of(np.array([chance], np.complex128))[0].real)

    def bounds(self, claims: Points, tail: float) -> tuple[float, float]:
        """Chernoff's bounds: the sum lies below the first, or above the second, with a probability under `tail`."""
        mirrored = Points(-claims.values[::-1], claims.weights[::-1])
        return -self._upper_bound(mirrored, tail), self._upper_bound(claims, tail)

    def _upper_bound(self, claims: Points, tail: float) -> float:
        size = float(np.abs(claims.values).max())
        if not size:
            return 0.0
        values, weights = _coarsened(claims, size)
        log_weights = vector.log(weights)
        log_probabilities = vector.log(self.probabilities)
        bounds = [float((self.counts * claims.values[-1]).max())]
        for half_octave in range(-48, 24):
            slope = math.ldexp(1.4 if half_octave % 2 else 1.0, half_octave // 2) / size
            of_claim = _log_sum(log_weights + slope * values)
            of_sum = _log_sum(log_probabilities + self.counts * of_claim)
            bounds.append((of_sum - float(vector.log(tail))) / slope)
        return min(bounds)


def _coarsened(claims: Points, size: float) -> tuple[Array, Array]:
    """Fewer points with the same mean and a little more spread, so that a bound for them holds for the claims."""
    if claims.values.size <= 2 * _BOUND_POINTS:
        return claims.values, claims.weights
    step = size / _BOUND_POINTS
    masses = on_lattice(Points(claims.values + size, claims.weights), 1 / step, 2 * _BOUND_POINTS + 2)
    return np.arange(masses.size) * step - size, masses


def on_lattice(claims: Points, density: float, size: int) -> Array:
    """The masses at 0, 1 / density, ..., around a circle of `size` points.

    Each claim is shared between its two neighbours, which keeps the mean.
    """
    place = claims.values * density
    cell = np.floor(place).astype(np.int64)
    upper = (place - cell) * claims.weights
    masses = np.bincount(cell % size, claims.weights - upper, size) + np.bincount((cell + 1) % size, upper, size)
    return np.asarray(masses, np.float64)
