"""Any law, given that it lies in a window."""

import math

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.laws.law import Law, at
from leapmc.errors import InputError


class Truncated(Law):
    """By inversion, from whichever tail of the whole law is the smaller. Both ends belong to the window."""

    def __init__(self, whole: Law, lower: float, upper: float) -> None:
        self.whole, self.has_atoms, self.jagged = whole, whole.has_atoms, whole.jagged
        self.support = max(lower, whole.support[0]), min(upper, whole.support[1])
        before = math.nextafter(lower, -math.inf) if whole.has_atoms else lower
        self._below, self._from = (at(whole.cdf, before), at(whole.sf, before)) if lower > -math.inf else (0.0, 1.0)
        self._to, self._above = (at(whole.cdf, upper), at(whole.sf, upper)) if upper < math.inf else (1.0, 0.0)
        self.mass = self._to - self._below if self._to < self._from else self._from - self._above
        # Otherwise the mass has underflowed, or is the difference of two close numbers.
        self.accurate = self.mass > max(1e-200, 0.02 * min(self._to, self._from))

    def cdf(self, x: Array) -> Array:
        part = self.whole.cdf(x) - self._below if self._below < 0.5 else self._from - self.whole.sf(x)
        return np.where(x >= self.support[1], 1.0, np.clip(part / self.mass, 0, 1))

    def sf(self, x: Array) -> Array:
        part = self.whole.sf(x) - self._above if self._above < 0.5 else self._to - self.whole.cdf(x)
        return np.where(x < self.support[0], 1.0, np.clip(part / self.mass, 0, 1))

    def log_density(self, x: Array) -> Array:
        outside = (x < self.support[0]) | (x > self.support[1])
        return np.where(outside, -np.inf, self.whole.log_density(x) - math.log(self.mass))

    def invert(self, u: Array, q: Array) -> Array:
        below, above = self._below + u * self.mass, self._above + q * self.mass
        if self.has_atoms and self._below > 0:  # never the atom just outside
            below = np.maximum(below, self._below * (1 + 1e-14))
            above = np.minimum(above, self._from * (1 - 1e-14))
        return np.clip(self.whole.invert(below, above), *self.support)

    def quantile(self, u: Array) -> Array:
        return self.invert(u, 1 - u)

    def isf(self, q: Array) -> Array:
        return self.invert(1 - q, q)


def truncate(law: Law, lower: float, upper: float) -> Law:
    if lower <= law.support[0] and upper >= law.support[1]:
        return law
    low, high = max(lower, law.support[0]), min(upper, law.support[1])
    if low <= high and (restricted := law.restricted(lower, upper)):
        return restricted
    if low < high or (low == high and law.has_atoms):
        inverted = Truncated(law, lower, upper)
        if inverted.accurate:
            inverted.slow = law.slow or not (law.has_atoms or law.jagged)
            return inverted
        if not law.has_atoms:
            from leapmc.distributions.laws.quadrature import Quadrature

            try:
                return Quadrature(law.log_density, low, high)
            except InputError:
                pass  # the density is unknown, or zero there
        if inverted.mass > 1e-290:
            inverted.slow = law.slow
            return inverted
    raise empty_window(lower, upper, law.support)


def empty_window(lower: float, upper: float, support: tuple[float, float]) -> InputError:
    key = "upper" if lower == -math.inf or upper <= support[0] else "lower"
    return InputError(
        f"there is no probability between lower = {lower:g} and upper = {upper:g}; "
        f"the distribution lies between {support[0]:g} and {support[1]:g}",
        key,
    )
