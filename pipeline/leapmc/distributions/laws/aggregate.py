"""The law of a random sum, as a table: by the fast Fourier transform, on a ladder of ever wider windows."""

import math

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.laws.atoms import Atoms
from leapmc.distributions.laws.law import LOG_ROOT_TWO_PI, SCORE_REACH, Law, Scored, at
from leapmc.distributions.laws.search import Ramps
from leapmc.kernels import scalar, vector
from leapmc.kernels.jit import kernel

ERROR = 1e-4  # times sqrt(F (1 - F)): the standard error of 1e8 samples
_LAST_TAIL, _TILT, _WIDENING, _MOST_WINDOWS = 1e-9, 24.0, 4, 60
_SEVERITY_POINTS, _CELLS = 2**18, (2**12, 2**14, 2**16, 2**18)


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


class _Transform:
    def __init__(self, frequency: Atoms, severity: Law) -> None:
        held = frequency.probabilities > 1e-18
        counts = frequency.values[held].astype(np.int64)
        self.first, self.probabilities = int(counts[0]), np.zeros(counts[-1] - counts[0] + 1)
        self.probabilities[counts - counts[0]] = frequency.probabilities[held]
        z = (np.arange(_SEVERITY_POINTS) + 0.5) * (2 * SCORE_REACH / _SEVERITY_POINTS) - SCORE_REACH
        self.sizes, self.jumps = severity.from_normal(z), severity.has_atoms
        self.weights = vector.exp(-0.5 * z * z - LOG_ROOT_TWO_PI) * (2 * SCORE_REACH / _SEVERITY_POINTS)

    def cdf(self, width: float, cells: int) -> tuple[Array, Array]:
        """On a lattice up to `width`. Each severity is shared between its two neighbours, which keeps the mean."""
        place = self.sizes[: np.searchsorted(self.sizes, width)] * (cells / width)
        cell, weights = place.astype(np.int64), self.weights[: place.size]
        upper = (place - cell) * weights
        masses = np.bincount(cell, weights - upper, cells + 2) + np.bincount(cell + 1, upper, cells + 2)
        # Tilting damps the sums that would wrap around.
        tilt = vector.exp(np.arange(cells) * (-_TILT / (4 * cells)))
        spectrum = np.fft.rfft(masses[:cells] * tilt, 4 * cells)
        real, imaginary = spectrum.real.copy(), spectrum.imag.copy()
        _generating_function(self.first, self.probabilities, real, imaginary)
        spectrum.real, spectrum.imag = real, imaginary
        return (np.arange(cells) + 0.5) * (width / cells), np.cumsum(np.fft.irfft(spectrum)[:cells] / tilt)

    def window(self, width: float) -> tuple[Array, Array] | None:
        """The CDF from a quarter of `width` up, once a lattice twice as coarse agrees with it."""
        for cells in _CELLS:
            rough, (x, cdf) = self.cdf(width, cells), self.cdf(width, 2 * cells)
            x, cdf = (a[2 * cells // _WIDENING : -1] for a in (x, np.clip(cdf, 0, 1)))
            slack = 4 * width / cells if self.jumps and cells >= 2**16 else 0.0  # a jump spreads over a few cells
            nearest = np.clip(cdf, np.interp(x - slack, *rough), np.interp(x + slack, *rough))
            if (np.abs(nearest - cdf) <= ERROR * np.sqrt(cdf * (1 - cdf)) + 0.1 * _LAST_TAIL).all():
                return x, cdf
        return None


class Aggregate(Scored):
    """Linear between knots in the normal score. Beyond the last, one large severity is taken to rule the tail."""

    jagged = True

    def __init__(self, x: Array, cdf: Array, at_zero: float, severity: Law, mean_count: float) -> None:
        self.support, self.has_atoms = (0.0, math.inf), at_zero > _LAST_TAIL
        cdf = np.maximum.accumulate(np.r_[max(at_zero, 1e-300), cdf])
        kept = ((cdf > max(at_zero, 1e-12)) | (np.arange(cdf.size) == 0)) & (cdf < 1 - _LAST_TAIL)
        x, scores = np.r_[0, x][kept], vector.normal_quantile(cdf[kept])
        knots = np.unique(np.floor(scores * 2048), return_index=True)[1]
        further = scores[knots[-1]] + np.arange(1025) / 32
        largest = severity.isf(np.clip(vector.normal_cdf(-further) / mean_count, 1e-300, 1))
        self._scores = np.r_[scores[knots], further[1:]]
        self._values = np.r_[x[knots], x[knots[-1]] + largest[1:] - largest[0]]
        self._ramps = Ramps(self._scores, self._values[:-1], self._values[1:], -SCORE_REACH, 2 * SCORE_REACH)

    def from_normal(self, z: Array) -> Array:
        return self._ramps(z)

    def score(self, x: Array) -> Array:
        return np.interp(x, self._values, self._scores, -np.inf, np.inf)

    def log_slope(self, z: Array) -> Array:
        return vector.log((self.from_normal(z + 0.005) - self.from_normal(z - 0.005)) / 0.01)


def aggregate(frequency: Law, severity: Law) -> Law | None:
    """None if the table cannot reach ERROR, or the severity may be negative or is discrete."""
    if not isinstance(frequency, Atoms) or isinstance(severity, Atoms) or severity.support[0] < 0:
        return None
    mean_count, nothing = frequency.moments()[0], at(severity.cdf, 0.0)
    if not 1e-6 < mean_count < 1e6 or frequency.values[-1] > 1e7 or nothing > 1 - 1e-6:
        return None
    transform, at_zero = _Transform(frequency, severity), np.array([nothing])
    _generating_function(transform.first, transform.probabilities, at_zero, np.zeros(1))
    count = max(mean_count, 1.0)
    typical = np.minimum(transform.sizes, at(severity.isf, (1 - nothing) * 0.1 / count))
    start, windows = 1.25 * count * math.fsum(typical * transform.weights), {}
    for step in (1, -1):
        for rung in range(0 if step > 0 else -1, step * _MOST_WINDOWS, step):
            if (window := transform.window(math.ldexp(start, 2 * rung))) is None:
                return None
            windows[rung] = window
            if (
                (1 - window[1][-1] < _LAST_TAIL)
                if step > 0
                else (window[1][0] - at_zero[0] < 0.1 * _LAST_TAIL + 1e-5 * at_zero[0])
            ):
                break
        else:
            return None
    x, cdf = (np.concatenate([windows[rung][k] for rung in sorted(windows)]) for k in (0, 1))
    return Aggregate(x, cdf, float(at_zero[0]), severity, mean_count)
