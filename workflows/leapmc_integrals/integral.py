"""The simulation: integrands at sampled points."""

import copy
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from leapmc.kernels.sums import all_finite
from leapmc.simulation import Outcome, Pilot, Simulation
from leapmc.statistics.statistic import Statistic
from leapmc.streams.draws import Draws
from leapmc_integrals.box import Box
from leapmc_integrals.controls import KnownIntegrals
from leapmc_integrals.hit_or_miss import HitOrMiss
from leapmc_integrals.integrands import Integrands
from leapmc_integrals.points import Domain, Sampler
from leapmc_integrals.proposal import Proposal
from leapmc_integrals.volumes import Volumes


class Integral(Simulation):
    """A sample's value is the integrand times the volume that its point stands for."""

    def __init__(
        self,
        integrands: Integrands,
        domain: Domain,
        proposal: Proposal | None = None,
        controls: KnownIntegrals | None = None,
        height: float | None = None,
    ) -> None:
        self._integrands, self._domain = integrands, domain
        self._given_proposal, self._given_controls, self._height = proposal, controls, height
        self._sampler: Sampler = domain
        self._controls: KnownIntegrals | None = None
        self._hit_or_miss: HitOrMiss | None = None
        self.names = integrands.names
        self.formula_rows = range(len(self.names))
        self.calls_python = integrands.calls_python
        self.draws, self.open_ended = domain.draws, domain.open_ended
        self.offers = ["hit_or_miss", *["importance"] * bool(proposal), *["control"] * bool(controls)]
        self.arrays = {"samples": ["integrand"] * (len(self.names) > 1), "points": ["coordinate"]}
        self.coordinates = {"integrand": self.names, "coordinate": [f"x{k + 1}" for k in range(domain.dimensions)]}

    def simulate(self, draws: Draws, keep: Collection[str]) -> Outcome:
        points = self._sampler.points(draws)
        values = self._integrands(points)
        if isinstance(self._sampler, Box) and not all_finite(values.reshape(-1)):
            # A tuned method comes close enough to a pole at a bound for rounding to land on it.
            inside = self._integrands(replace(points, x=self._sampler.interior(points.x)))
            values = np.where(np.isfinite(values), values, inside)
        if self._hit_or_miss:
            values = self._hit_or_miss.count(values, draws.uniforms(1), points.x)
        values = points.scaled(values)
        controls = self._controls(points) if self._controls else None
        arrays = {"samples": values if len(values) > 1 else values[0], "points": points.x}
        return Outcome(values, arrays, points.weights, controls, {"x": points.x})

    def variant(self, method: str, pilot: Pilot) -> "Integral":
        twin = copy.copy(self)
        twin.offers = [offer for offer in self.offers if offer != method]
        if method == "hit_or_miss":
            sampler = self._given_proposal or self._domain
            twin._hit_or_miss = HitOrMiss(self._integrands, self._height, sampler, pilot)
        elif method == "importance" and self._given_proposal:
            twin._sampler, twin.weighted = self._given_proposal, True
        else:
            twin._controls = self._given_controls
        twin.draws, twin.open_ended = twin._sampler.draws + bool(twin._hit_or_miss), twin._sampler.open_ended
        return twin

    def statistics(self) -> Sequence[Statistic[Any]]:
        return [Volumes(self.names, self._integrands.indicators, self._domain.measure)]

    @property
    def cost(self) -> float:
        parts = (self._sampler, self._integrands, self._controls, self._hit_or_miss)
        return 2.0 + 2.0 * len(self.names) + sum(part.cost for part in parts if part)

    @property
    def width(self) -> int:
        return self._sampler.copies * self._domain.dimensions + 2 * len(self.names)

    @property
    def headline(self) -> Sequence[str]:
        return self.names
