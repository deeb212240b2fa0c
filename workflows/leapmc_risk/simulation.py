"""The rows that a book and its scenarios give, and the estimates that are means of them."""

import copy
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from leapmc.arrays import Array
from leapmc.simulation import Outcome, Pilot, Simulation
from leapmc.statistics.large_losses import LargeLosses
from leapmc.statistics.means import Mean, Variance, centred_square
from leapmc.statistics.statistic import Statistic
from leapmc.statistics.tail_measures import TailMeasures
from leapmc.streams.draws import Draws
from leapmc_risk.book import Book, Losses
from leapmc_risk.loss_means import Checks, LossMeans


def label(x: float) -> str:
    return str(int(x)) if x.is_integer() and abs(x) < 1e16 else repr(x)


@dataclass
class Total:
    """The book's loss, another view of it, or a scenario's; and the rows that follow from it."""

    prefix: str
    moments: int
    row: int
    centre: float = 0.0
    square: int | None = None
    exceedances: Sequence[int] = ()
    thresholds: Sequence[float] = ()  # of the exceedances, rounded as the loss is
    bound: float = math.inf  # that the loss can never pass
    exact_mean: float = math.nan
    least_tail: float = 0.0  # the smallest probability that the book's tables resolve
    changes: Sequence[int] = ()  # from the book's, in the loss and then in each exceedance


class RiskSimulation(Simulation):
    """It is complete once a pilot has set each total's `centre`, and `tails`."""

    tails: TailMeasures | None = None
    main: Sequence[str] = ("mean",)
    _controlled = False

    def __init__(
        self,
        book: Book,
        scenarios: Mapping[str, Book],
        thresholds: Sequence[float],
        alone: Sequence[int],
        split: Sequence[str],
    ) -> None:
        """The components `alone` get rows of their own. The details in `split` make up the array of parts."""
        self._scenarios, self._thresholds, self._split = list(scenarios.values()), thresholds, split
        self.names: list[str] = []
        named = [("", book.moments, True), *((f"{v.name}.", v.moments, v.exceeds) for v in book.views)]
        named += [(f"{name}.", each.moments, True) for name, each in scenarios.items()]
        self.totals = [Total(prefix, moments, self._row(f"{prefix}loss")) for prefix, moments, _ in named]
        self._mean = 0  # the row whose mean is the book's
        exceed = [f"exceed@{label(threshold)}" for threshold in thresholds]
        for total, (prefix, moments, exceeds) in zip(self.totals, named, strict=True):
            total.square = self._row(f"{prefix}squared loss") if moments == 2 else None
            total.exceedances = [self._row(prefix + name) for name in exceed if exceeds]
        owners = [book] * (1 + len(book.views)) + self._scenarios
        bounds = [book.bound, *(view.bound for view in book.views), *(each.bound for each in self._scenarios)]
        for total, owner, bound in zip(self.totals, owners, bounds, strict=True):
            total.thresholds = owner.rounded(np.array(thresholds, np.float64)).tolist()
            total.bound = float(owner.rounded(np.array(bound))) if math.isfinite(bound) else bound
            total.least_tail = owner.least_tail
        self.totals[0].exact_mean = book.exact_mean
        for total, scenario in zip(self.totals[1 + len(book.views) :], self._scenarios, strict=True):
            total.exact_mean = scenario.exact_mean
            total.changes = [self._row(f"{total.prefix}change.{name}") for name in ("mean", *exceed)]
        self.alone = {k: self._row(f"loss of {book.components[k]}") for k in alone}
        self.controls_of = {row: [0] for total in self.totals for row in (total.row, *total.exceedances)}
        self.arrays = {"samples": (), "components": ("risk",)}
        self.coordinates = {"risk": book.components}
        self._take(book)

    def _row(self, name: str) -> int:
        self.names.append(name)
        return len(self.names) - 1

    def _take(self, book: Book) -> None:
        self.book, books = book, [book, *self._scenarios]
        self._shocks = max(each.shocks for each in books)
        self.draws = self._shocks + max(each.draws - each.shocks for each in books)
        self.open_ended, self.weighted = any(each.open_ended for each in books), book.weighted
        self.revision = max(each.revision for each in books)
        # A book's own methods would change its draws, or its weights, and not the scenarios'.
        self.offers = () if self._scenarios else book.offers

    @property
    def cost(self) -> float:
        return 5.0 + sum(each.cost for each in (self.book, *self._scenarios)) + 2.0 * len(self.names)

    @property
    def width(self) -> int:
        return max(each.width for each in (self.book, *self._scenarios)) + len(self.names)

    @property
    def headline(self) -> Sequence[str]:
        return self.main

    def arranged(self, names: Iterable[str]) -> Iterable[str]:
        """The book's own figures first, then those of each prefix together."""
        ranks = {total.prefix[:-1]: rank for rank, total in enumerate(self.totals)}
        return sorted(
            names,
            key=lambda name: ranks.get(name.partition("@")[0].rpartition(".")[0].removesuffix(".change"), len(ranks)),
        )

    def variant(self, method: str, pilot: Pilot) -> Simulation:
        twin = copy.copy(self)
        twin._take(self.book.variant(method, self.focus, self._thresholds, pilot))
        twin._controlled = self._controlled or method == "control"
        if method == "conditional":
            twin.names, twin._mean = [*self.names, "conditional mean"], len(self.names)
        return twin

    def _losses(self, book: Book, draws: Draws, details: Collection[str] = ()) -> Losses:
        own = draws.fork() if self._scenarios else draws
        own.skip(self._shocks - book.shocks)
        losses = book.losses(own, details)
        if book.rounding:
            losses.total = book.rounding(losses.total)
            losses.views = [book.rounding(loss) for loss in losses.views]
        return losses

    def simulate(self, draws: Draws, keep: Collection[str]) -> Outcome:
        book = self.book
        details = [*self._split] if "parts" in keep else []
        details += [book.component] if self.alone or "components" in keep else []
        losses = self._losses(book, draws, details)
        values = np.empty((len(self.names), draws.size))
        totals = [losses.total, *losses.views, *(self._losses(each, draws).total for each in self._scenarios)]
        for total, loss in zip(self.totals, totals, strict=True):
            self._fill(values, total, loss)
        if self._mean:
            self._smooth(values, losses)
        for k, row in self.alone.items():
            values[row] = book.rounded(losses.details[book.component][k])
        arrays = {"samples": losses.total}
        if "components" in keep:
            arrays["components"] = losses.details[book.component]
        if "parts" in keep:
            parts = [losses.details[name] for name in self._split]
            parts += [-loss[None] for view, loss in zip(book.views, losses.views, strict=True) if view.recovery]
            arrays["parts"] = np.vstack(parts) if len(parts) > 1 else parts[0]
        return Outcome(values, arrays, losses.weights, losses.controls, losses.inputs)

    def _fill(self, values: Array, total: Total, loss: Array) -> None:
        values[total.row] = loss
        if total.square is not None:
            centred_square(values[total.row], total.centre, values[total.square])
        for row, threshold in zip(total.exceedances, total.thresholds, strict=False):
            values[row] = loss > threshold
        own, base = ((each.row, *each.exceedances) for each in (total, self.totals[0]))
        for row, ours, theirs in zip(total.changes, own, base, strict=False):
            values[row] = values[ours] - values[theirs]

    def _smooth(self, values: Array, losses: Losses) -> None:
        given, total = losses.given, self.totals[0]
        values[self._mean] = losses.total if given.mean is None else given.mean
        if given.variance is not None and total.square is not None:
            values[total.square] = np.square(values[self._mean] - total.centre) + given.variance
        if given.exceedances is not None and total.exceedances:
            values[total.exceedances] = given.exceedances

    def large_losses(self) -> dict[int, LargeLosses]:
        """What the books know without samples of each total, and of each component that is measured alone."""
        known = [*self.book.large_losses(), *(book.large_losses()[0] for book in self._scenarios)]
        by_row = {total.row: each for total, each in zip(self.totals, known, strict=True)}
        if self.alone:
            most = self.book.most(self.book.component)
            by_row |= {row: LargeLosses.at_most(float(most[k])) for k, row in self.alone.items()}
        return by_row

    def _checks(self, total: Total) -> Checks:
        thresholds = {self.names[k]: x for k, x in zip(total.exceedances, total.thresholds, strict=False)}
        plain_mean = not (self._controlled or self._mean)
        return Checks(total.prefix, total.row, thresholds, total.exact_mean, plain_mean, total.least_tail)

    def statistics(self) -> Sequence[Statistic[Any]]:
        quantities: list[tuple[Mean | Variance, int]] = []
        for total in self.totals:
            row, prefix = total.row or self._mean, total.prefix
            quantities.append((Mean(f"{prefix}mean", row, certain=total.bound == 0), total.moments - 1))
            std = Variance(f"{prefix}std", row, total.square or 0, total.centre, root=True)
            quantities.append((std, 1 if total.moments == 2 else -1))
            for k, threshold in zip(total.exceedances, total.thresholds, strict=False):
                impossible = threshold >= total.bound
                quantities.append((Mean(self.names[k], k, probability=not self.book.smoothed, certain=impossible), 1))
            spare = min(total.moments, self.book.moments) - 1
            for k in total.changes:
                quantities.append((Mean(self.names[k], k, certain=True), spare if k == total.changes[0] else 1))
        means = LossMeans(quantities, [self._checks(total) for total in self.totals], self.large_losses)
        return [means, *filter(None, [self.tails])]
