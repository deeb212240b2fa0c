"""The bias that time steps leave, measured on a pilot by halving them.

The pilot has the run's own design and controls. It grows until each bias is either clear of its noise, or known to be
small beside the error of a run of the default size, or until it has spent its budget.
"""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from statistics import linear_regression
from typing import Any, NamedTuple

import numpy as np

from leapmc.arrays import Array, Mask
from leapmc.designs.coupling import bridged, refinement
from leapmc.designs.design import Design
from leapmc.designs.multilevel import Multilevel
from leapmc.designs.richardson import Extrapolated
from leapmc.designs.sampler import Sampler
from leapmc.errors import InputError
from leapmc.simulation import Outcome, Simulation
from leapmc.statistics.doubts import listed
from leapmc.statistics.estimate import critical_value
from leapmc.statistics.moments import Moments
from leapmc.statistics.statistic import Findings
from leapmc.streams.addresses import Stream
from leapmc.streams.draws import Draws
from leapmc.streams.mcg128 import Mcg128

_SIGNIFICANCE = 3.5  # the least number of its own standard errors by which a bias must differ from 0
_FALSE_ALARMS = 1e-3  # the chance that noise alone passes for a bias in any row
_USUAL_SAMPLES = 2**20  # a pilot must not depend on the job's own
_HARMLESS = 1.5  # standard errors of such a run: a bias known to be smaller needs no closer look
_FIRST_NANOSECONDS, _MAX_NANOSECONDS = 5e7, 4e8
_MIN_SAMPLES, _MAX_FIRST_SAMPLES, _MAX_SAMPLES = 128, 2**14, 2**18


class _Splitting(Simulation):
    """Its rows are what splitting the steps changes in each row of the base, and then the base's own rows."""

    open_ended = True

    def __init__(self, base: Simulation, fine: Simulation) -> None:
        self._base = base
        self._fine = fine
        self.draws = base.draws
        self.names = [*base.names, *base.names]

    def simulate(self, draws: Draws, keep: Collection[str]) -> Outcome:
        coarse, fine = bridged(self._base, self._fine, draws)
        controls = None
        if coarse.controls is not None and fine.controls is not None:
            # Interleaved, so that a control's place does not depend on how many there are.
            controls = np.stack([fine.controls - coarse.controls, coarse.controls], axis=1).reshape(-1, draws.size)
        return Outcome(np.vstack([fine.values - coarse.values, coarse.values]), controls=controls, inputs=coarse.inputs)

    @property
    def cost(self) -> float:
        return self._base.cost + self._fine.cost + 4.0 * self._fine.draws

    @property
    def width(self) -> int:
        return self._fine.width + self._fine.draws


def _splitting_sampler(sampler: Sampler, fine: Simulation) -> Sampler:
    """The sampler with `_Splitting` in place of its simulation."""
    rows, controls = len(sampler.simulation.names), None
    if sampler.controls is not None:
        pairs, coefficients = sampler.controls
        pairs = pairs * np.array([1, 2])
        controls = np.vstack([pairs, pairs + np.array([rows, 1])]), np.tile(coefficients, 2)
    # The bias does not depend on the generator, and one with a short period has no room for the spare draws.
    source = replace(sampler.source, generator=Mcg128(), stream=Stream.BIAS)
    pilot = replace(sampler, simulation=_Splitting(sampler.simulation, fine), source=source, controls=controls)
    if pilot.design.layout.whole(_MIN_SAMPLES) * pilot.cost > 2 * _MAX_NANOSECONDS:
        return replace(pilot, design=Design())
    return pilot


class _Change(NamedTuple):
    """What splitting the steps changes in each row's mean."""

    mean: Array
    noise: Array  # its standard error
    significance: float  # the multiple of that which noise alone will hardly reach in any row

    @property
    def is_real(self) -> Mask:
        return np.abs(self.mean) > self.significance * self.noise


def _change(sampler: Sampler, fine: Simulation, harmless: float = math.inf) -> _Change:
    """A change is small enough to leave unresolved if it is under `harmless` standard errors of a usual run."""
    pilot, rows = _splitting_sampler(sampler, fine), len(sampler.simulation.names)
    layout = pilot.design.layout
    moments = Moments(2 * rows, layout)
    done, size = 0, layout.whole(pilot.affordable(_FIRST_NANOSECONDS, _MIN_SAMPLES, _MAX_FIRST_SAMPLES))
    while True:
        for tile in pilot.tiles(range(done, size)):
            moments.add(tile.observations, int(tile.samples[0]))
        mean, (noise, own_error) = moments.mean[:rows], moments.stderr.reshape(2, rows)
        significance = max(critical_value(1 - _FALSE_ALARMS / rows, float(moments.df[:rows].min())), _SIGNIFICANCE)
        if harmless == math.inf or 2 * size > _MAX_SAMPLES or 2 * size * pilot.cost > _MAX_NANOSECONDS:
            return _Change(mean, noise, significance)
        # The error of Sobol points falls faster than the root of their number.
        shrinkage = math.sqrt(size / _USUAL_SAMPLES) * (0.4 if pilot.design.doubling else 1.0)
        is_clear = np.abs(mean) > 2 * significance * noise
        is_small = np.abs(mean) + 2 * noise <= harmless * shrinkage * own_error + 1e-12 * np.abs(moments.mean[rows:])
        if (is_clear | is_small).all():
            return _Change(mean, noise, significance)
        done, size = size, 2 * size


def _fitted_order(changes: list[_Change], row: int) -> float:
    """Minus the slope of log2 |change| on the level, over the changes that stand clear of their noise."""
    clear = [
        (level, math.log2(abs(change.mean[row])))
        for level, change in enumerate(changes)
        if abs(change.mean[row]) > 5 * change.noise[row]
    ]
    return round(-linear_regression(*zip(*clear, strict=True)).slope, 3) if len(clear) > 1 else math.nan


def measure_bias(sampler: Sampler) -> dict[str, Any] | None:
    """For each row, the estimate's expectation less its limit, with the noise in that figure."""
    simulation = sampler.simulation
    if isinstance(simulation, Multilevel):
        # It has made the changes up to its last level. Its own design only chooses the levels.
        levels, order = simulation.levels[:-1], simulation.base.weak_order
        sampler, fine = Sampler(levels[-1], sampler.source), simulation.levels[-1]
    elif isinstance(simulation, Extrapolated):
        fine = extrapolated = Extrapolated(simulation.fine)
        levels, order = [simulation.base, simulation.fine, extrapolated.fine], simulation.base.weak_order + 1
    elif (halved := simulation.refined(2)) is not None:
        levels, order, fine = [], simulation.weak_order, halved
    else:
        return None
    # The changes still to come form a geometric series.
    rest = (1 if isinstance(simulation, Multilevel) else 2**order) / (2**order - 1)
    last = _change(sampler, fine, harmless=_HARMLESS / rest)
    changes = [_change(Sampler(level, sampler.source), finer) for level, finer in pairwise(levels)]
    if isinstance(simulation, Multilevel):
        changes.append(last)
    bias, noise = -rest * last.mean, rest * last.noise
    if last.is_real.any() and not isinstance(simulation, Multilevel | Extrapolated):
        # Coarse steps often gain more from one halving than their order says. Quarter steps lean on it less.
        with suppress(InputError):  # they may be more than a path can take
            rest = 4**order / (4**order - 1)
            quartered = _change(sampler, refinement(simulation, 4), harmless=_HARMLESS / rest)
            bias = np.where(quartered.is_real, -rest * quartered.mean, bias)
            noise = np.where(quartered.is_real, rest * quartered.noise, noise)
    return {
        "bias": bias,
        "noise": noise,
        "orders": np.array([_fitted_order(changes, row) for row in range(len(last.mean))]),
        "order": order,
        "significance": last.significance,
    }


@dataclass(frozen=True)
class Bias:
    bias: Array
    noise: Array
    orders: Array  # fitted, for each row
    order: float  # assumed
    significance: float = _SIGNIFICANCE  # a bias within this multiple of its noise draws no warning

    def annotate(self, findings: Findings, simulation: Simulation) -> None:
        """Adds to any bias that an estimate already has from another cause."""
        worst, names = 1.0, []
        for name, bias, noise, order in zip(simulation.names, self.bias, self.noise, self.orders, strict=True):
            if (estimate := findings.estimates.get(name)) is None or bias == noise == 0:
                continue
            details = {
                "bias": estimate.details.get("bias", 0.0) + bias,
                "bias_stderr": math.hypot(estimate.details.get("bias_stderr", 0.0), noise),
            }
            if math.isfinite(order):
                details["order"] = order
            findings.estimates[name] = estimate.with_details(**details)
            if abs(bias) > max(self.significance * noise, estimate.stderr, 1e-12 * abs(estimate.value)):
                names.append(f"{name} ({bias:+.2g})")
                worst = max(worst, abs(bias) / max(estimate.stderr, 1e-6 * abs(bias)))
        if names:
            steps = math.ceil(worst ** (1 / self.order))
            remedy = f"about {steps} times as many steps"
            if isinstance(simulation, Multilevel):
                remedy = f"{math.ceil(math.log2(steps))} more refinements"
            elif not isinstance(simulation, Extrapolated) and "richardson" not in simulation.refusals:
                remedy += ', or method = "richardson" or "multilevel"'
            findings.warnings.append(
                f"{listed(names)}: the discretisation bias is above the standard error, and the interval leaves it "
                f"out. Use {remedy}."
            )
