"""Hit-or-miss: the share of points in a box of some height that fall under the graph."""

import numpy as np

from leapmc.arrays import Array
from leapmc.errors import InputError, RunError
from leapmc.simulation import Pilot
from leapmc_integrals.integrands import Integrands
from leapmc_integrals.points import Sampler, pilot_points

_PILOT = 8192
_ROUNDING = 1 + 1e-12


class HitOrMiss:
    """A hit is worth the height, with the sign of the integrand.

    A pilot's height may be too low, so boxes of that height are stacked as far as needed, which leaves no bias.
    """

    cost = 8.0

    def __init__(self, integrands: Integrands, height: float | None, sampler: Sampler, pilot: Pilot) -> None:
        def peaks() -> Array:
            sizes = [np.abs(integrands(points)) for points in pilot_points(sampler, pilot, _PILOT)]
            return np.nan_to_num(np.concatenate(sizes, axis=1), posinf=0.0).max(axis=1)

        self._stated = height
        found = pilot.frozen("heights", peaks)
        if height is None and not found.all():
            raise InputError("the pilot saw only zeros, so give a bound on the integrand's magnitude", "height")
        if height is not None and found.max() > height * _ROUNDING:
            raise InputError(f"must bound the integrand, whose magnitude reaches at least {found.max():.6g}", "height")
        self._heights = found[:, None] if height is None else height

    def count(self, values: Array, u: Array, x: Array) -> Array:
        sizes = np.abs(values)
        if self._stated is not None and (sizes > self._stated * _ROUNDING).any():
            row, lane = np.unravel_index(np.nanargmax(sizes), sizes.shape)
            raise RunError(
                f"height: the integrand is {values[row, lane]:.6g} at x = {np.array2string(x[:, lane], threshold=8)}, "
                f"beyond {self._stated:g}; raise height, or leave it out"
            )
        return np.sign(values) * np.ceil(sizes / self._heights - u) * self._heights
