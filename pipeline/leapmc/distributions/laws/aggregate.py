"""The law of a random sum, as a table.

Its atoms are listed exactly. The rest of its CDF comes from the fast Fourier transform, on ever wider windows.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from leapmc.arrays import Array, Mask
from leapmc.distributions.laws.atoms import Atoms, Lattice
from leapmc.distributions.laws.fourier import ClaimCount, Spectrum, on_lattice
from leapmc.distributions.laws.law import LOG_ROOT_TWO_PI, SCORE_REACH, Law, at
from leapmc.distributions.laws.points import Points, discretise
from leapmc.distributions.laws.polyline import Polyline, knots_among
from leapmc.distributions.laws.sum_atoms import SumAtoms
from leapmc.kernels import vector

ERROR = 1e-4  # times sqrt(F (1 - F)): the standard error of 1e8 samples
LAST_TAIL = 1e-9  # the least tail probability that the table resolves

_TILT = 24.0
_WIDENING = 4  # from one window to the next
_MAX_WINDOWS = 60
_SEVERITY_POINTS = 2**18
_CELLS = (2**12, 2**14, 2**16, 2**18)
_CELLS_FOR_JUMPS = 2**16  # from here on, a jump that is not listed may be misplaced by a few cells
_MAX_COUNTS = 2**22
_MAX_LISTED = 2**17
_MANY_CLAIMS = 5000  # a sum of more lies too far from 0 for windows that start there
_RARE_CLAIM = 1e-3  # the chance of a claim too large for the narrowest window around the mean
_UNSEEN_ATOMS = 1e-7
_FURTHER = np.arange(1025) / 32  # scores past the table's last

Curve = tuple[Array, Array]  # increasing values, and the CDF at each


class SmoothSum(Polyline):
    """The table of a sum of claims that are never negative, if its only atom is at 0."""


class _Remainder:
    """The CDF of the sum, without the atoms that are listed."""

    def __init__(self, count: ClaimCount, claims: Points, listed: SumAtoms | None, jumps: bool) -> None:
        self.count = count
        self.claims = claims
        self.atoms = listed.points if listed else Points.none()
        self.mass = 1 - listed.mass if listed else 1.0
        self._listed = listed
        self._jumps = jumps

    def _spectrum(self, transform: Callable[[Points], Spectrum]) -> Spectrum:
        spectrum = self.count.sum_of(transform(self.claims))
        return spectrum - self._listed.spectrum(transform) if self._listed else spectrum

    def from_zero(self, width: float, cells: int) -> Curve:
        """On a lattice up to `width`, for claims that are never negative."""
        # Tilting damps the sums that would wrap around.
        tilt = vector.exp(np.arange(cells) * (-_TILT / (4 * cells)))

        def transform(claims: Points) -> Spectrum:
            masses = on_lattice(claims.where(claims.values < width), cells / width, cells + 2)
            return np.fft.rfft(masses[:cells] * tilt, 4 * cells)

        masses = np.fft.irfft(self._spectrum(transform))[:cells] / tilt
        return (np.arange(cells) + 0.5) * (width / cells), np.cumsum(masses)

    def between(self, low: float, high: float, largest: float, cells: int) -> Curve:
        """On a lattice from `low` to `high`. A claim beyond `largest` is taken to carry the sum off that end."""
        size = 4 * cells
        density = size / (high - low)
        first = math.floor(low * density)

        def transform(claims: Points) -> Spectrum:
            return np.fft.rfft(on_lattice(claims.where(np.abs(claims.values) <= largest), density, size))

        masses = np.roll(np.fft.irfft(self._spectrum(transform), size), -first)
        below = self._off_lower_end(largest)
        return (first + np.arange(size) + 0.5) / density, below + np.cumsum(masses)

    def _off_lower_end(self, largest: float) -> float:
        """The chance of a claim below `-largest`. If there is also one above `largest`, it counts by half."""
        values = self.claims.values
        none_above = self.count.chance_of_all(self.claims.where(values <= largest).mass)
        none_below = self.count.chance_of_all(self.claims.where(values >= -largest).mass)
        neither = self.count.chance_of_all(self.claims.where(np.abs(values) <= largest).mass)
        both = 1 - none_above - none_below + neither
        listed = self.atoms.where(self.atoms.values < -largest).mass if neither < 1 - 0.1 * LAST_TAIL else 0.0
        return max(none_above - neither + both / 2 - listed, 0.0)

    def refined(self, lattice: Callable[[int], Curve], wanted: Callable[[Array], Mask]) -> Curve | None:
        """The `wanted` part of the CDF, once a lattice twice as coarse agrees with it."""
        for cells in _CELLS:
            rough = lattice(cells)
            x, cdf = lattice(2 * cells)
            chosen = wanted(x)
            chosen[-1] = False
            x = x[chosen]
            cdf = np.clip(cdf[chosen], 0, 1)
            slack = 4 * (rough[0][1] - rough[0][0]) if self._jumps and cells >= _CELLS_FOR_JUMPS else 0.0
            nearest = np.clip(cdf, np.interp(x - slack, *rough), np.interp(x + slack, *rough))
            whole = np.minimum(cdf + self.atoms.cdf(x), 1)
            if (np.abs(nearest - cdf) <= ERROR * np.sqrt(whole * (1 - whole)) + 0.1 * LAST_TAIL).all():
                return x, cdf
        return None


def _joined(curves: list[Curve]) -> Curve:
    x = np.concatenate([x for x, _ in curves])
    order = np.argsort(x, kind="stable")
    return x[order], np.concatenate([cdf for _, cdf in curves])[order]


def _ladder(remainder: _Remainder, start: float, at_zero: float) -> Curve | None:
    """Windows from 0, each of which gives its upper three quarters: wider until the tail ends, then narrower."""
    windows = []
    for step in (1, -1):
        for rung in range(0 if step > 0 else -1, step * _MAX_WINDOWS, step):
            width = math.ldexp(start, 2 * rung)
            window = remainder.refined(partial(remainder.from_zero, width), partial(np.less, width / _WIDENING))
            if window is None:
                return None
            windows.append(window)
            cdf = window[1]
            if step > 0 and remainder.mass - cdf[-1] < LAST_TAIL:
                break
            if step < 0 and cdf[0] - at_zero < 0.1 * LAST_TAIL + 1e-5 * (at_zero + remainder.atoms.cdf(0.0)):
                break
        else:
            return None
    return _joined(windows)


def _ring(centre: float, inner: float, outer: float, x: Array) -> Mask:
    distance = np.abs(x - centre)
    return (inner <= distance) & (distance < outer)


def _around_mean(remainder: _Remainder) -> Curve | None:
    """Windows around the bulk of the sum. Each admits larger claims than the last, and gives the next ring."""
    count, claims = remainder.count, remainder.claims
    by_size = np.argsort(np.abs(claims.values), kind="stable")
    sizes = np.abs(claims.values[by_size])
    expected_above = count.mean * np.r_[np.cumsum(claims.weights[by_size][:0:-1])[::-1], 0.0]
    usual = float(sizes[np.argmax(expected_above <= _RARE_CLAIM * min(count.mean, 1.0))])
    utmost = float(sizes[np.argmax(expected_above <= 0.01 * LAST_TAIL)])
    low, high = count.bounds(claims.where(np.abs(claims.values) <= usual), _RARE_CLAIM)
    centre = (low + high) / 2
    largest = max(usual, high - low) or utmost
    windows = []
    inner = 0.0
    for _ in range(_MAX_WINDOWS):
        last = largest >= utmost
        outer = math.inf if last else largest / 2
        low, high = count.bounds(claims.where(np.abs(claims.values) <= largest), 0.01 * LAST_TAIL)
        margin = (high - low) / 256
        lattice = partial(remainder.between, low - margin, high + margin, largest)
        if (window := remainder.refined(lattice, partial(_ring, centre, inner, outer))) is None:
            return None
        windows.append(window)
        if last:
            return _joined(windows)
        inner = outer
        largest *= _WIDENING
    return None


def _first_width(claims: Points, severity: Law, mean_count: float) -> float:
    """A little more than a typical sum."""
    count = max(mean_count, 1.0)
    nonzero = 1 - at(severity.cdf, 0.0)
    typical = np.minimum(claims.values, at(severity.isf, nonzero * 0.1 / count))
    return 1.25 * count * math.fsum(typical * claims.weights)


def _growth(quantile: Callable[[Array], Array], score: float, mean_count: float, most: float) -> Array:
    """Beyond the table one large claim is taken to rule: how it grows from this score on, over `_FURTHER`."""
    largest = quantile(np.clip(vector.normal_cdf(-(score + _FURTHER)) / mean_count, 1e-300, most))
    return largest - largest[0]


def _smooth_sum(count: ClaimCount, mean_count: float, severity: Law) -> Law | None:
    nothing = at(severity.cdf, 0.0)
    if not 1e-6 < mean_count < 1e6 or nothing > 1 - 1e-6:
        return None
    step = 2 * SCORE_REACH / _SEVERITY_POINTS
    z = (np.arange(_SEVERITY_POINTS) + 0.5) * step - SCORE_REACH
    claims = Points(severity.from_normal(z), vector.exp(-0.5 * z * z - LOG_ROOT_TWO_PI) * step)
    at_zero = count.chance_of_all(nothing)
    remainder = _Remainder(count, claims, None, severity.has_atoms)
    if (curve := _ladder(remainder, _first_width(claims, severity, mean_count), at_zero)) is None:
        return None
    cdf = np.maximum.accumulate(np.r_[max(at_zero, 1e-300), curve[1]])
    kept = ((cdf > max(at_zero, 1e-12)) | (np.arange(cdf.size) == 0)) & (cdf < 1 - LAST_TAIL)
    x = np.r_[0, curve[0]][kept]
    scores = vector.normal_quantile(cdf[kept])
    knots = np.unique(np.floor(scores * 2048), return_index=True)[1]
    x, scores = x[knots], scores[knots]
    largest = severity.isf(np.clip(vector.normal_cdf(-(scores[-1] + _FURTHER)) / mean_count, 1e-300, 1))
    x = np.r_[x, x[-1] + largest[1:] - largest[0]]
    return SmoothSum(np.r_[scores, scores[-1] + _FURTHER[1:]], x, at_zero > LAST_TAIL, (0.0, math.inf))


def _table(curve: Curve, atoms: Points, severity: Law, mean_count: float) -> Law:
    """Joins the remainder's CDF to the atoms, each of which has a knot at its foot and one at its top."""
    between = ~np.isin(curve[0], atoms.values)
    x = np.r_[curve[0][between], atoms.values, atoms.values]
    feet = np.zeros(x.size - atoms.values.size)
    order = np.argsort(x, kind="stable")
    x = x[order]
    cdf = np.interp(x, curve[0], np.maximum.accumulate(curve[1])) + np.cumsum(np.r_[feet, atoms.weights][order])
    least = 0.1 * LAST_TAIL
    first = max(int(np.searchsorted(cdf, least)) - 1, 0)
    inside = slice(first, int(np.searchsorted(cdf, 1 - LAST_TAIL)) + 1)
    scores = np.maximum.accumulate(vector.normal_quantile(np.clip(cdf[inside], least, 1 - LAST_TAIL)))
    knots = knots_among(scores)
    x = x[inside][knots]
    scores = scores[knots]

    low, high = severity.support
    support = 0.0 if low >= 0 else -math.inf, 0.0 if high <= 0 else math.inf
    below = x[0] + _growth(severity.quantile, -scores[0], mean_count, 0.5)[:0:-1]
    above = x[-1] + _growth(severity.isf, scores[-1], mean_count, 0.5)[1:]
    if low >= 0:
        below[:] = x[0]
    scores = np.r_[scores[0] - _FURTHER[:0:-1], scores, scores[-1] + _FURTHER[1:]]
    values = np.clip(np.nan_to_num(np.r_[below, x, above], posinf=1e300, neginf=-1e300), *support)
    return Polyline(scores, values, atoms.mass > LAST_TAIL, support)


def _general_sum(count: ClaimCount, claims: Points, atoms: Points, severity: Law) -> Law | None:
    listed = SumAtoms(count, atoms)
    points = listed.points
    remainder = _Remainder(count, claims, listed, jumps=True)
    if remainder.mass < 0.1 * LAST_TAIL:
        if points.values.size <= _MAX_LISTED:
            return Atoms(points.values, points.weights)
        return _table((points.values[:1], np.zeros(1)), points, severity, count.mean)
    if severity.support[0] < 0 or count.mean > _MANY_CLAIMS:
        curve = _around_mean(remainder)
    else:
        curve = _ladder(remainder, _first_width(claims, severity, count.mean), 0.0) or _around_mean(remainder)
    if curve is None:
        return None
    if severity.support[0] >= 0:
        positive = curve[0] > 0
        curve = np.r_[0.0, curve[0][positive]], np.r_[0.0, curve[1][positive]]
    return _table(curve, points, severity, count.mean)


def _claim_count(frequency: Law) -> ClaimCount | None:
    """None if there are too many counts to list."""
    if isinstance(frequency, Atoms):
        counts = Points(frequency.values, frequency.probabilities).where(frequency.probabilities > 1e-18)
        wide = counts.values[-1] - counts.values[0] > _MAX_COUNTS
        return None if wide else ClaimCount.of(counts.values, counts.weights)
    first = at(frequency.quantile, 1e-15)
    last = at(frequency.isf, 1e-15)
    if not last - first <= _MAX_COUNTS:
        return None
    values = np.arange(first - 1, last + 1)
    below = frequency.cdf(values)
    masses = np.where(below[1:] < 0.5, np.diff(below), -np.diff(frequency.sf(values)))
    return ClaimCount.of(values[1:], masses / math.fsum(masses))


def aggregate(frequency: Law, severity: Law) -> Law | None:
    """The law of the sum of `frequency` claims of this `severity`; None if no table can reach ERROR."""
    if (count := _claim_count(frequency)) is None:
        return None
    smooth = isinstance(frequency, Atoms) and severity.support[0] >= 0 and not isinstance(severity, Atoms | Lattice)
    split = discretise(severity, _SEVERITY_POINTS) if severity.has_atoms else None
    if split:
        atoms = split[1]
        nonzero_atoms = count.chance_of_all(atoms.mass) - count.chance_of_all(atoms.where(atoms.values == 0).mass)
        smooth = smooth and nonzero_atoms < _UNSEEN_ATOMS
    if smooth and (law := _smooth_sum(count, frequency.moments()[0], severity)):
        return law
    claims, atoms = split or discretise(severity, _SEVERITY_POINTS)
    return _general_sum(count, claims, atoms, severity) if np.isfinite(claims.values).all() else None
