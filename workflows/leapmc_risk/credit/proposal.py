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
        chances, aimed = classes.chances(state), [classes.aimed(target) for target in self.targets]
        tilts = [each.tilts(each.theta(chances, target)) for each, target in zip(aimed, self.targets, strict=True)]
        counts = np.zeros((len(classes.amounts), draws.size))
        chosen = np.choose(goals + 1, [counts, *tilts])
        defaults = classes.defaults(chances, chosen, draws, with_uniforms)
        add_up(defaults.lanes, defaults.obligors, np.ones(len(defaults.lanes)), classes.band_of, counts)
        tilting = [sum(each * counts) - classes.cumulant(chances, each) for each in tilts]
        return defaults, np.array([*tilting, np.zeros(draws.size)])
