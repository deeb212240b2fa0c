"""The loss from defaults. Only the factors and the shock are the design's; each obligor's own draw is a spare one."""

import copy
import math
from collections.abc import Collection, Iterable, Sequence
from functools import partial

import numpy as np

from leapmc.arrays import Array
from leapmc.copulas.copula import Copula
from leapmc.simulation import Focus, Pilot
from leapmc.statistics.large_losses import LargeLosses
from leapmc.streams.draws import Draws
from leapmc_risk.book import Book, Expectations, Losses
from leapmc_risk.credit.classes import Classes
from leapmc_risk.credit.conditional import GivenFactors
from leapmc_risk.credit.defaults import Defaults, Severities, add_up
from leapmc_risk.credit.factors import FactorModel
from leapmc_risk.credit.obligors import Obligor
from leapmc_risk.credit.proposal import Proposal
from leapmc_risk.credit.shifts import fit_shifts
from leapmc_risk.credit.thinning import Thinning
from leapmc_risk.members import Members


class CreditBook(Book):
    open_ended, nonnegative, component = True, True, "segments"
    offers = frozenset({"conditional", "importance"})

    def __init__(
        self, obligors: Sequence[Obligor], copula: Copula, pd_multiplier: float = 1.0, loading_multiplier: float = 1.0
    ) -> None:
        self.members, self._severities = Members(obligors), Severities(obligors)
        self._model = model = FactorModel(obligors, self._severities.means, copula, pd_multiplier, loading_multiplier)
        self._thinning = Thinning(model, self._severities.random)
        self._classes: Classes | None = None  # if the default probabilities are tilted
        self._proposal: Proposal | None = None
        self._given: GivenFactors | None = None
        self.draws, self.shocks, self.sizes = model.draws, model.shocks, self._severities.most
        self.bound = math.fsum(self.sizes[model.pd > 0])
        self.exact_mean = math.fsum(self._severities.means * model.pd)
        self.rounding = self._severities.ties.rounding
        self.revision = int(self.rounding is not None)
        defaults = sum(obligor.pd for obligor in obligors) * pd_multiplier
        self.cost = 6.0 * self.draws + self._thinning.cost + defaults * (4.0 + self._severities.cost)
        self.width = 2 * self.draws + self._thinning.width + len(self.components)
        count = len(obligors)
        self._rows = {"total": np.zeros(count, int), "segments": self.members.segment_of, "members": np.arange(count)}

    def large_losses(self) -> Sequence[LargeLosses]:
        """The default of each obligor, on top of what the others usually lose."""
        amounts, pd = self._severities.means, self._model.pd
        by_size = np.argsort(-amounts, kind="stable")
        usual = np.zeros(len(pd))
        often = by_size[np.cumsum(pd[by_size]) > 1]  # a usual year has none of the largest defaults
        usual[often] = amounts[often] * pd[often]
        ordinary = math.fsum(usual)
        sizes = amounts + (ordinary - usual)
        return [LargeLosses(sizes, pd, np.arange(len(pd)), self.members.ids, ordinary, self.bound, tiltable=True)]

    def most(self, detail: str) -> Array:
        """A segment that is never seen in the tail would come there through one default."""
        largest = np.zeros(len(self.members.ids if detail == "members" else self.components))
        np.maximum.at(largest, self._rows[detail], np.where(self._model.pd > 0, self._severities.most, 0.0))
        return largest

    def variant(self, method: str, focus: Focus, thresholds: Sequence[float], pilot: Pilot) -> Book:
        twin, classes = copy.copy(self), Classes(self._model.slopes, self._severities.means)
        count, kinds = len(classes.class_of), len(classes.counts)
        if method == "conditional":
            twin._given = given = GivenFactors(classes, self._severities, thresholds)
            twin.smoothed, twin.cost, twin.width = given.has_tail, self.cost + given.cost, self.width + kinds
            twin.revision = max(self.revision, given.revision)
            return twin
        fit = partial(fit_shifts, self._model, classes, focus.thresholds, focus.levels, pilot)
        twin._proposal = proposal = Proposal.of(pilot.frozen("shifts", fit), self._model.axes)
        twin.weighted, twin.draws = True, self.draws + 1
        twin.cost = (
            self.cost
            + self._thinning.cost
            + (len(proposal.goals) + 200 * len(proposal.mixture.chances)) * (4.0 + 0.1 * self.draws)
        )
        if not self.smoothed:  # a tail that is known given the factors would only gain noise from tilting
            goals = len(proposal.targets)
            twin._classes, twin.width = classes, count if count > 256 else self.width + count
            twin.cost += 4.0 * count + (5.0 + 6.0 * goals) * kinds + 25.0 * goals * len(classes.amounts)
        return twin

    def losses(self, draws: Draws, details: Collection[str]) -> Losses:
        proposal, tilting = self._proposal, None
        normals, goals = proposal.normals(draws) if proposal else (draws.normals(self.draws), None)
        state = self._model.state(normals)
        found: Iterable[Defaults]
        if proposal and self._classes and goals is not None:
            defaults, tilting = proposal.tilted(self._classes, state, goals, draws, self._severities.random)
            found = [defaults]
        else:
            found = self._thinning.defaults(state, draws)
        sizes = {"total": 1, "segments": len(self.components), "members": len(self.members.ids)}
        sums = {name: np.zeros((sizes[name], draws.size)) for name in ("total", *details)}
        for defaults in found:
            amounts = self._severities.of(defaults)
            for name, out in sums.items():
                add_up(defaults.lanes, defaults.obligors, amounts, self._rows[name], out)
        weights = proposal.weights(normals, tilting) if proposal else None
        given = self._given(state) if self._given else Expectations()
        inputs = {"factors": state[1:]} | ({"scale": state[0]} if self.shocks else {})
        return Losses(sums["total"][0], sums, weights=weights, given=given, inputs=inputs)
