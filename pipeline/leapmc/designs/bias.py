"""The bias that time steps leave, measured on a pilot by halving them."""

import math
from dataclasses import dataclass
from statistics import linear_regression
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.designs.coupling import Halved
from leapmc.designs.multilevel import Multilevel
from leapmc.designs.richardson import Extrapolated
from leapmc.designs.sampler import Sampler
from leapmc.simulation import Simulation
from leapmc.statistics.layout import Layout
from leapmc.statistics.means import listed
from leapmc.statistics.moments import Moments
from leapmc.statistics.statistic import Findings
from leapmc.streams.addresses import Stream
from leapmc.streams.source import Source

_SIGNIFICANCE = 3.5


def _change(simulation: Simulation, source: Source) -> tuple[Array, Array]:
    """What halving the steps changes in each row's mean, and the standard error of that."""
    sampler = Sampler(Halved(simulation, own=0.0, gain=1.0), source).on(Stream.BIAS)
    moments = Moments(len(simulation.names), Layout())
    for tile in sampler.tiles(range(sampler.affordable(5e7, 128, 2**14))):
        moments.add(tile.values, int(tile.samples[0]))
    return moments.mean, moments.stderr


def _fitted_order(changes: list[tuple[Array, Array]], row: int) -> float:
    """Minus the slope of log2 |change| on the level, over the changes that stand clear of their noise."""
    clear = [
        (k, math.log2(abs(mean[row]))) for k, (mean, noise) in enumerate(changes) if abs(mean[row]) > 5 * noise[row]
    ]
    return round(-linear_regression(*zip(*clear, strict=True)).slope, 3) if len(clear) > 1 else math.nan


def measure_bias(sampler: Sampler) -> dict[str, Any] | None:
    """For each row, the estimate's expectation less its limit, with the noise in that figure."""
    simulation = sampler.simulation
    source = sampler.source
    if isinstance(simulation, Multilevel):
        levels, order = simulation.levels[:-1], simulation.base.weak_order
    elif isinstance(simulation, Extrapolated):
        levels, order = [simulation.base, simulation.fine], simulation.base.weak_order + 1
    elif simulation.refined(2) is not None:
        levels, order = [simulation], simulation.weak_order
    else:
        return None
    changes = [_change(level, source) for level in levels]
    mean, noise = _change(simulation, source) if isinstance(simulation, Extrapolated) else changes[-1]
    # The changes still to come form a geometric series. Multilevel has already made the last one measured.
    rest = (1 if isinstance(simulation, Multilevel) else 2**order) / (2**order - 1)
    orders = np.array([_fitted_order(changes, row) for row in range(len(mean))])
    return {"bias": -rest * mean, "noise": rest * noise, "orders": orders, "order": order}


@dataclass(frozen=True)
class Bias:
    bias: Array
    noise: Array
    orders: Array  # fitted, for each row
    order: float  # assumed

    def annotate(self, findings: Findings, simulation: Simulation) -> None:
        worst, names = 1.0, []
        for name, bias, noise, order in zip(simulation.names, self.bias, self.noise, self.orders, strict=True):
            if (estimate := findings.estimates.get(name)) is None or bias == noise == 0:
                continue
            fitted = {"order": order} if math.isfinite(order) else {}
            findings.estimates[name] = estimate.with_details(bias=bias, bias_stderr=noise, **fitted)
            if abs(bias) > max(_SIGNIFICANCE * noise, estimate.stderr, 1e-12 * abs(estimate.value)):
                names.append(f"{name} ({bias:+.2g})")
                worst = max(worst, abs(bias) / max(estimate.stderr, 1e-6 * abs(bias)))
        if names:
            steps = math.ceil(worst ** (1 / self.order))
            remedy = f"about {steps} times as many steps"
            if isinstance(simulation, Multilevel):
                remedy = f"{math.ceil(math.log2(steps))} more refinements"
            elif not isinstance(simulation, Extrapolated):
                remedy += ', or method = "richardson" or "multilevel"'
            findings.warnings.append(
                f"{listed(names)}: the discretisation bias is above the standard error, and the interval leaves it "
                f"out. Use {remedy}."
            )
