"""A first look at a density on every scale: where its mass is, and whether it is a density at all."""

import math
from collections.abc import Sequence

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.laws.law import Function
from leapmc.errors import InputError
from leapmc.kernels import vector

_MOST_PEAKS = 500


def ladder(first: int, last: int, steps: int = 1) -> Array:
    """From 2^first to 2^last, with equal steps in each octave."""
    octave, step = np.divmod(np.arange(first * steps, last * steps + 1), steps)
    return np.ldexp(1 + step / steps, octave)


class Scan:
    """`edges` cut the range that holds the mass into panels that an adaptive rule can start from.

    They crowd towards the `anchors`, the ends and zero, where a density may be `singular`.
    """

    def __init__(self, log_density: Function, lower: float, upper: float, marks: Sequence[float], fine: bool) -> None:
        self._function = log_density
        self.anchors = sorted({a for a in (lower, 0.0, upper) if math.isfinite(a) and lower <= a <= upper})
        width, steps = upper - lower, 256 if fine else 2
        edges, points = [np.array(marks, dtype=np.float64)], []
        for anchor in self.anchors:
            # Nearer than this to an anchor other than zero, rounding moves the nodes too far.
            nearest = min(abs(anchor) * 2.0**-34, width / 64) if anchor else min(width, 1.0) * 2.0**-100
            first = math.frexp(max(nearest, 4 * math.ulp(anchor), 1e-300))[1] - 1
            for sign in (1, -1):
                edges.append(anchor + sign * ladder(first, 1000))
                points.append(anchor + sign * ladder(max(first, -30), 60, steps))
        if math.isfinite(width):
            edges.append(np.linspace(lower, upper, 17)[1:-1])
            points.append(np.linspace(lower, upper, 64 * steps + 1)[1:-1])
        x = np.unique(np.concatenate(edges + points))
        x = x[(x > lower) & (x < upper) & ~np.isin(x, self.anchors)]
        if not x.size:
            raise InputError("needs more room between lower and upper")
        logs, ends = self._checked(x, log_density(x)), np.array(self.anchors)
        self.singular = ends[(ends == 0) | ~np.isfinite(log_density(ends))]
        log_mass = logs + vector.log(np.gradient(x) if x.size > 1 else np.ones(1))
        held = np.flatnonzero(log_mass >= log_mass.max() - 700)
        low = x[held[0] - 1] if held[0] else max(lower, x[0] if math.isinf(lower) else lower)
        high = x[held[-1] + 1] if held[-1] + 1 < x.size else min(upper, x[-1] if math.isinf(upper) else upper)
        peaks = 1 + np.flatnonzero(logs[1:-1] > np.maximum(logs[:-2] + 1e-9, logs[2:] - 1e-9))
        peaks = peaks[np.argsort(-log_mass[peaks], kind="stable")[:_MOST_PEAKS]]
        cuts = np.unique(np.concatenate([*edges, x[peaks - 1], x[peaks], x[peaks + 1], self.anchors, [low, high]]))
        self.edges, self.points = cuts[(cuts >= low) & (cuts <= high)], x[(x >= low) & (x <= high)]

    def _checked(self, x: Array, logs: Array) -> Array:
        """A formula may overflow far out or next to an anchor, as x^2 exp(-x) does, if it has fallen away by then."""
        faulty = np.isnan(logs) | (logs == np.inf)
        clean = np.where(faulty, -np.inf, logs)
        distance = np.abs(x[:, None] - np.array(self.anchors)).min(axis=1)
        log_mass = clean + vector.log(distance)
        beside = np.maximum(np.r_[-np.inf, log_mass[:-1]], np.r_[log_mass[1:], -np.inf])
        faulty &= ((distance > 0.01) & (distance < 30)) | (beside > log_mass.max() - 30)
        if faulty.any():
            worst = np.flatnonzero(faulty)[np.argmin(np.abs(distance[faulty] - 1))]
            fault = "infinite" if logs[worst] == np.inf else "negative or undefined"
            raise InputError(f"is {fault} at x = {x[worst]:g}; correct it, or bound the range with lower and upper")
        if clean.max() == -np.inf:
            raise InputError("is nowhere found to be positive; set lower and upper close around its mass")
        return clean

    def log_density(self, x: Array) -> Array:
        logs = self._function(x)
        return np.where(logs < np.inf, logs, -np.inf)
