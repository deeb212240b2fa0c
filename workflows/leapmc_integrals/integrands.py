"""The functions to integrate, which count as zero outside the region."""

from collections.abc import Mapping, Sequence

import numpy as np

from leapmc.arrays import Array, Mask
from leapmc.errors import InputError, RunError
from leapmc.inputs.expressions import Function
from leapmc.simulation import Pilot
from leapmc_integrals.box import BEYOND_RANGE
from leapmc_integrals.points import Domain, Points, pilot_points

_TRIAL = 37


def evaluate(functions: Sequence[Function], x: Array, inside: Mask | None) -> Array:
    """A row for each function, which is never called outside: it may be undefined there, or slow."""
    if inside is None or inside.all():
        return functions[0](x=x)[None] if len(functions) == 1 else np.stack([function(x=x) for function in functions])
    values, lanes = np.zeros((len(functions), x.shape[1])), np.flatnonzero(inside)
    if lanes.size:
        values[:, lanes] = evaluate(functions, x.take(lanes, axis=1), None)
    return values


class Integrands:
    def __init__(self, functions: Mapping[str, Function], region: Function | None) -> None:
        self.names, self._functions, self._region = list(functions), list(functions.values()), region
        self.indicators = [function.is_indicator for function in self._functions]
        self.calls_python = any(function.is_python for function in (*self._functions, region) if function)
        self.cost = sum(function.cost for function in self._functions) + (region.cost + 8.0 if region else 0.0)

    def __call__(self, points: Points) -> Array:
        """(integrands, samples)."""
        if not self._region:
            return evaluate(self._functions, points.x, points.inside)
        (within,) = evaluate([self._region], points.x, points.inside)
        values = evaluate(self._functions, points.x, within == 1)
        if (undecided := (within != 0) & (within != 1)).any():
            if not np.isnan(within[undecided]).all():
                raise RunError(f"region: must be true or false, not {within[undecided][0]:g}; compare it with 0")
            values[:, undecided] = np.nan  # the run stops there, and names the sample
        return values


def try_out(integrands: Integrands, others: Sequence[Function], domain: Domain, pilot: Pilot) -> None:
    """Find before the run what cannot work: a faulty Python function, or a volume that no double can hold."""
    # Never a square tile, or a function that sums along the wrong axis would pass.
    (points,) = pilot_points(domain, pilot, _TRIAL + (domain.dimensions == _TRIAL))
    try:
        values = integrands(points)
        if others:
            evaluate(others, points.x, None)
    except RunError as error:
        raise InputError(str(error)) from error
    ordinary = np.isfinite(values) & (values != 0)
    if len(domain.volume) > 1 and ordinary.any():
        sizes = np.abs(Points(points.x, domain.volume).scaled(values[ordinary]))
        if not 0 < sizes.max() < np.inf:
            raise InputError(BEYOND_RANGE, "bounds")
