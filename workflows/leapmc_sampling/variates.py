"""A distribution as the subject of a job."""

from collections.abc import Collection, Mapping

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.components import total
from leapmc.distributions.distribution import Distribution
from leapmc.streams.draws import Draws
from leapmc_sampling.subject import Drawn, Subject


class Variates(Subject):
    exact_means = False  # some come from quadrature

    def __init__(self, distribution: Distribution) -> None:
        self.distribution, self.open_ended = distribution, distribution.open_ended
        self.variables = {"x": distribution.components or 1}
        if distribution.components:
            self.labels = [f"x{k + 1}" for k in range(distribution.components)]
            self.variables |= {"x_max": 1, "x_min": 1, "x_mean": 1}
        if distribution.acceptance_rate is not None:
            self.details = {"acceptance_rate": distribution.acceptance_rate}
        self.is_indicator = distribution.kind == "bernoulli"
        self._means = np.atleast_1d(np.asarray(distribution.moments()[0], dtype=np.float64))
        self.finite_moments = distribution.finite_moments

    @property
    def draws(self) -> int:
        return self.distribution.draws

    @property
    def cost(self) -> float:
        return self.distribution.cost

    def sample(self, draws: Draws, keep: Collection[str]) -> Drawn:
        return self._drawn(self.distribution.sample(draws))

    def _drawn(self, x: Array) -> Drawn:
        rows = x if x.ndim == 2 else x[None]
        variables = {"x": x}
        if "x_max" in self.used:
            variables["x_max"] = rows.max(axis=0)
        if "x_min" in self.used:
            variables["x_min"] = rows.min(axis=0)
        if "x_mean" in self.used:
            variables["x_mean"] = total(rows) / len(rows)
        return Drawn(rows, variables)

    def known_means(self) -> Mapping[str, Array]:
        return {"x": self._means} if np.isfinite(self._means).all() else {}
