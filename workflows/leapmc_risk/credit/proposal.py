"""Importance sampling of a credit book: shifted factors and shock, then tilted default probabilities."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from leapmc.arrays import Array, Integers
from leapmc.kernels import vector
from leapmc.streams.draws import Draws
from leapmc_risk.credit.classes import Classes
from leapmc_risk.credit.defaults import Defaults, add_up
from leapmc_risk.credit.mixture import Mixture, log_sum


@dataclass(frozen=True, eq=False)
class Proposal:
    """Each component of the mixture has a goal: it tilts towards one of the target losses or, with -1, not at all."""

    mixture: Mixture
    goals: Integers
    targets: Array

    @classmethod
    def of(cls, fitted: Mapping[str, Array], axes: Array) -> Self:
        mixture = Mixture(fitted["shares"], fitted["shifts"], fitted["chances"], axes)
        return cls(mixture, fitted["goals"].astype(np.int64), fitted["targets"])

    def normals(self, draws: Draws) -> tuple[Array, Integers]:
        """With each sample's goal."""
        normals, chosen = self.mixture.normals(draws)
        return normals, self.goals[chosen]

    def weights(self, normals: Array, tilting: Array | None = None) -> Array:
        """`tilting` is, for each goal, the log of the likelihood ratio of the defaults."""
        ratios = self.mixture.log_ratios(normals)
        return vector.exp(-log_sum(ratios if tilting is None else ratios + tilting[self.goals]))

    def tilted(
        self, classes: Classes, state: Array, goals: Integers, draws: Draws, with_uniforms: bool
    ) -> tuple[Defaults, Array]:
        """The defaults, and the `tilting` for their weights."""
        chances, tilting = classes.chances(state), np.zeros((len(self.targets) + 1, draws.size))
        thetas = np.vstack([*(classes.theta(chances, target) for target in self.targets), np.zeros(draws.size)])
        defaults = classes.defaults(chances, classes.tilts(thetas[goals, np.arange(draws.size)]), draws, with_uniforms)
        counts = np.zeros((len(classes.amounts), draws.size))
        add_up(defaults.lanes, defaults.obligors, np.ones(len(defaults.lanes)), classes.band_of, counts)
        for ratio, theta in zip(tilting, thetas[:-1], strict=False):
            tilts = classes.tilts(theta)
            ratio += sum(tilts * counts) - classes.cumulant(chances, tilts)
        return defaults, tilting
