"""What the three kinds of book have in common."""

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from leapmc.arrays import Array
from leapmc.distributions.distribution import Univariate
from leapmc.distributions.rounding import Rounding
from leapmc.simulation import Focus, Pilot
from leapmc.statistics.large_losses import LargeLosses
from leapmc.streams.draws import Draws
from leapmc_risk.members import Members


@dataclass(frozen=True)
class View:
    """Another total of the same samples, such as the loss before reinsurance."""

    name: str
    moments: int = 2  # how many of its first two are finite
    exceeds: bool = True  # whether the job's thresholds apply to it
    recovery: bool = False  # whether it is taken off the members' losses to give the total
    bound: float = math.inf  # that it can never pass


@dataclass
class Expectations:
    """Of the total, given some of the draws. What is left out is taken from the sampled total."""

    mean: Array | None = None
    variance: Array | None = None
    exceedances: Array | None = None  # (thresholds, samples)


@dataclass
class Losses:
    total: Array
    details: Mapping[str, Array]  # "members" and "segments", at least if they were asked for
    views: Sequence[Array] = ()
    weights: Array | None = None
    controls: Array | None = None
    given: Expectations = field(default_factory=Expectations)
    inputs: Mapping[str, Array] = field(default_factory=dict)


class Book(ABC):
    """Picklable, and made of arrays: the job's rows stay on the driver."""

    members: Members
    draws: int
    shocks: int  # leading draws that set the copula's frailty or common scale
    open_ended: bool
    cost: float
    width: int
    weighted: bool = False
    offers: Collection[str] = ()
    smoothed: bool = False  # whether `Losses.given` has the exceedances
    moments: int = 2
    views: Sequence[View] = ()
    pooled: str | None = None  # the view that the members add up to, if the total is not it
    component: str = "members"  # the detail that is stored, and measured on its own
    nonnegative: bool = False  # whether no member can gain
    sizes: Array | None = None  # the most that each member loses, if it mostly loses nothing
    margins: Sequence[Univariate] = ()  # of the members, where they are known
    warnings: Sequence[str] = ()
    rounding: Rounding | None = None  # that its totals need in order to tie
    bound: float = math.inf  # that the total can never pass
    exact_mean: float = math.nan  # of the total
    least_tail: float = 0.0  # the smallest probability that its tables resolve
    revision: int = 0  # as `Simulation.revision`

    @abstractmethod
    def losses(self, draws: Draws, details: Collection[str]) -> Losses:
        """The total must not depend on `details`."""

    @abstractmethod
    def large_losses(self) -> Sequence[LargeLosses]:
        """What is known without samples of the total, and then of each view."""

    def most(self, detail: str) -> Array:
        """For each of the "members" or "segments", a loss that it hardly ever passes; minus infinity if unknown."""
        return np.full(len(self.members.ids if detail == "members" else self.members.segments or [0]), -math.inf)

    def rounded(self, losses: Array) -> Array:
        return self.rounding(losses) if self.rounding else losses

    def variant(self, method: str, focus: Focus, thresholds: Sequence[float], pilot: Pilot) -> "Book":
        """The same book by a method that it `offers`."""
        raise NotImplementedError(method)

    @property
    def components(self) -> Sequence[str]:
        return self.members.ids if self.component == "members" else self.members.segments or ["all"]
