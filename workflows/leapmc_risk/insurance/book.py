"""The sum of risks, gross and net."""

import copy
import math
from collections.abc import Collection, Iterator, Sequence
from itertools import compress

import numpy as np

from leapmc.arrays import Array
from leapmc.copulas.copula import Copula
from leapmc.distributions.distribution import Univariate
from leapmc.distributions.rounding import Ties
from leapmc.kernels.linear import matmul
from leapmc.simulation import Focus, Pilot
from leapmc.statistics.doubts import listed
from leapmc.statistics.large_losses import LargeLosses
from leapmc.streams.draws import Draws
from leapmc_risk.book import Book, Losses, View
from leapmc_risk.insurance.large_losses import of_total, profile
from leapmc_risk.insurance.largest_claim import LargestClaim, splits
from leapmc_risk.insurance.layers import Tower
from leapmc_risk.insurance.risks import Layer, Risk
from leapmc_risk.members import Members
from leapmc_risk.variates import Variates, may_offset


def _sum(losses: Array) -> Array:
    return matmul(np.ones(len(losses)), losses)


def _bound(margins: Sequence[Univariate]) -> float:
    return sum(margin.support()[1] for margin in margins)


def _has_control(margin: Univariate) -> bool:
    return all(map(math.isfinite, margin.moments()))


class InsuranceBook(Book):
    _controls: tuple[Array, float] | None  # which risks the control adds up, and their mean

    def __init__(self, risks: Sequence[Risk], copula: Copula, layers: Sequence[Layer], paired: bool) -> None:
        self.members, self.margins = Members(risks), [risk.net for risk in risks]
        ids, per_claim = self.members.ids, any(risk.per_claim for risk in risks)
        self._claims = claims = Variates(copula, [risk.claims for risk in risks], ids, paired)
        self._ground_up = Variates(copula, [risk.loss for risk in risks], ids, paired) if per_claim else None
        self._terms = [(row, terms) for row, risk in enumerate(risks) for terms in risk.terms]
        self._tower = Tower(layers)
        every = [claims, *filter(None, [self._ground_up])]
        self.draws, self.shocks = claims.draws, claims.shocks
        self.open_ended = any(each.open_ended for each in every)
        self.cost, self.width = sum(each.cost for each in every) + len(risks), min(2 * len(risks) + 4, 256)
        self.nonnegative = not layers and all(margin.support()[0] >= 0 for margin in self.margins)

        gross, net = [risk.loss.finite_moments for risk in risks], [margin.finite_moments for margin in self.margins]
        self.moments = 2 if self._tower.caps else min(net)
        self._gross = [risk.loss for risk in risks]
        self._offsetting = may_offset(copula)
        self.views = list(self._views(layers, min(gross), min(net), per_claim))
        self.bound = float(self._tower.net(np.array([_bound(self.margins)]))[0])
        self.least_tail = max(each.least_tail for each in every)
        if not self.views and not claims.tabulated and self.moments == 2:
            self.exact_mean = math.fsum(margin.moments()[0] for margin in self.margins)
        ties = Ties.of_sum([margin.ties for margin in self.margins])
        gross_ties = Ties.of_sum([risk.loss.ties for risk in risks])
        self._subject_rounding = ties.rounding if layers else None
        self.rounding = self._tower.rounding(ties) or gross_ties.rounding
        self.revision = max(int(self.rounding is not None), *(each.revision for each in every))
        self.warnings = list(self._warnings(gross))
        self._uncovered, self._controls = [risk.claims for risk in risks], None
        possible = {
            "conditional": claims.independent and not self.views and all(map(splits, self.margins)),
            "control": any(map(_has_control, self._uncovered)),
        }
        self.offers = {method for method, offered in possible.items() if offered}

    def _views(self, layers: Sequence[Layer], gross: int, subject: int, per_claim: bool) -> Iterator[View]:
        terms = per_claim or bool(self._terms)
        bound = _bound(self.margins)
        for name, layer in zip(self._tower.names, layers, strict=True):
            most = layer.share and layer.share * min(max(bound - layer.attachment, 0.0), layer.limit)
            yield View(name, 2 if layer.limit < math.inf else subject, exceeds=False, recovery=True, bound=most)
        if layers:
            self.pooled = "subject" if terms else "gross"
        if layers and terms:
            yield View("subject", subject, bound=bound)
        if layers or terms:
            yield View("gross", gross, bound=_bound(self._gross))
        # Under a copula, the sums of claims before and after their terms share a rank, and not the claims.
        if (layers or terms) and (self._claims.independent or not per_claim):
            bounded = not terms and all(layer.limit < math.inf for layer in layers)
            yield View("ceded", 2 if bounded else gross, exceeds=False)

    def _warnings(self, moments: Sequence[int]) -> Iterator[str]:
        ids = self.members.ids
        if names := [name for name, finite in zip(ids, moments, strict=True) if finite == 0]:
            yield (
                f"{listed(names)}: no finite mean, so a total that bears this loss without a limit has no mean, "
                "std or ES. VaR and exceedance probabilities hold."
            )
        if names := [name for name, finite in zip(ids, moments, strict=True) if finite == 1]:
            yield (
                f"{listed(names)}: no finite variance, so a total that bears this loss without a limit has no std, "
                "and the intervals of its mean and ES are too narrow. VaR and exceedance probabilities hold."
            )
        yield from (self._ground_up or self._claims).warnings or self._claims.warnings

    def losses(self, draws: Draws, details: Collection[str]) -> Losses:
        gross = self._ground_up(draws.fork()) if self._ground_up else None
        members = self._claims(draws)
        controls = matmul(self._controls[0], members) - self._controls[1] if self._controls else None
        totals = {"gross": _sum(members if gross is None else gross)}
        for row, terms in self._terms:
            members[row] = terms(members[row])
        total = totals["subject"] = _sum(members) if self._terms or self._ground_up else totals["gross"]
        if self._subject_rounding:  # a sum that equals an attachment must not pass it
            total = self._subject_rounding(total)
        recoveries = self._tower.recoveries(total)
        if self.views:
            totals["ceded"], total = sum(recoveries, totals["gross"] - total), self._tower.net(total)
        views = [*recoveries, *(totals[view.name] for view in self.views[len(recoveries) :])]
        return Losses(
            total, self.members.details(members, details), views, controls=controls, inputs={"risks": members}
        )

    def large_losses(self) -> Sequence[LargeLosses]:
        ids = self.members.ids
        subject = gross = of_total([profile(margin) for margin in self.margins], ids, self._offsetting)
        if self._terms or self._ground_up:
            gross = of_total([profile(margin) for margin in self._gross], ids, self._offsetting)
        recoveries = [subject.mapped(recovery) for recovery in self._tower.payments]
        named = {"subject": subject, "gross": gross, "ceded": LargeLosses.at_most()}
        others = [named[view.name] for view in self.views[len(recoveries) :]]
        return [subject.mapped(self._tower.net), *recoveries, *others]

    def most(self, detail: str) -> Array:
        members = np.array([profile(margin).most for margin in self.margins])
        if detail == "members":
            return members
        return np.asarray(np.bincount(self.members.segment_of, members), np.float64)

    def variant(self, method: str, focus: Focus, thresholds: Sequence[float], pilot: Pilot) -> Book:
        if method == "conditional":
            return LargestClaim(self, thresholds)
        twin, known = copy.copy(self), [_has_control(margin) for margin in self._uncovered]
        mean = math.fsum(margin.moments()[0] for margin in compress(self._uncovered, known))
        twin._controls, twin.cost = (np.array([known], float), mean), self.cost + len(known)
        return twin
