"""A check for divergence at the bounds. Draws stop 2^-53 short of them, so a tuned method would hide it."""

from contextlib import suppress

import numpy as np

from leapmc.errors import RunError
from leapmc.simulation import Pilot
from leapmc_integrals.box import Box
from leapmc_integrals.integrands import Integrands

_DISTANCES = np.ldexp(0.9, -np.arange(2, 51, 4))  # from an end, in uniforms
_COORDINATES, _LINES = 8, 4
_NEGLIGIBLE = 1e-4  # as for x^-0.72 at 0, or x^-1.28 at infinity


def check_ends(integrands: Integrands, box: Box, pilot: Pilot) -> None:
    """Along lines to each end, each halving of the distance must add less and less to the integral."""
    coordinates = min(box.dimensions, _COORDINATES)
    shape = (coordinates, 2, len(_DISTANCES), _LINES)
    starts = pilot.draws(range(_LINES), box.dimensions).uniforms(box.dimensions)
    u = np.broadcast_to(starts[:, None, None, None], (box.dimensions, *shape)).copy()
    for k in range(coordinates):
        u[k, k] = np.array([_DISTANCES, 1 - _DISTANCES])[:, :, None]
    points = box.at(u.reshape(box.dimensions, -1))
    with suppress(RunError), np.errstate(all="ignore"):  # a function need not work this far out
        sizes = np.abs(points.scaled(integrands(points))).reshape(-1, *shape).mean(axis=-1) * _DISTANCES
        for name, size in zip(integrands.names, np.nan_to_num(sizes, posinf=0.0), strict=True):
            for k, side in np.argwhere(size[:, :, -1] > _NEGLIGIBLE * size.max())[:1]:
                pilot.warn(
                    f"{name}: the integral diverges, or converges too slowly for the interval to hold, as x{k + 1} "
                    f"nears {box.support[side, k]:g}. If it exists, change the variable or give a proposal."
                )
