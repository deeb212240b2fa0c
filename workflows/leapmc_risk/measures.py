"""Which VaRs and shortfalls a job reports, and under what names."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from fractions import Fraction
from functools import partial
from typing import Any, Self

import numpy as np

from leapmc.simulation import Pilot
from leapmc.statistics.contributions import Parts
from leapmc.statistics.estimate import Estimate
from leapmc.statistics.tail_counts import Bracket
from leapmc.statistics.tail_measures import Combination, Quantile, TailMeasures
from leapmc_risk.book import Book
from leapmc_risk.loss_means import beyond_tables_warning
from leapmc_risk.margins import expected_shortfall, value_at_risk, within
from leapmc_risk.rearrangement import worst_value_at_risk
from leapmc_risk.simulation import RiskSimulation, label

_PILOT_NANOSECONDS = 5e6


@dataclass(frozen=True)
class Point:
    """A level or a return period. The tail is exact in decimal: one less 0.9 must leave a tenth of the samples."""

    tail: Fraction
    var: str
    es: str | None = None

    @classmethod
    def at_level(cls, level: float) -> Self:
        return cls(1 - Fraction(repr(level)), f"var@{label(level)}", f"es@{label(level)}")

    @classmethod
    def at_period(cls, years: float) -> Self:
        return cls(1 / Fraction(repr(years)), f"return_period@{label(years)}")

    @property
    def names(self) -> list[str]:
        return [self.var, self.es] if self.es else [self.var]

    def of(self, row: int, moments: int, prefix: str, suffix: str = "", parts: Parts | None = None) -> Quantile:
        es = self.es and prefix + self.es + suffix
        return Quantile(row, self.tail, prefix + self.var + suffix, es, moments, parts if es else None)


def sampled_alone(book: Book) -> list[int]:
    """The components whose stand-alone figures do not follow from their margins."""
    return [k for k in range(len(book.components)) if not (book.margins and book.margins[k].exact)]


def parts_of(book: Book, split: Sequence[str]) -> Parts | None:
    names = [name for each in split for name in (book.members.ids if each == "members" else book.members.segments)]
    if not names:
        return None
    names += [view.name for view in book.views if view.recovery]
    sizes = None
    if book.sizes is not None and "members" in split:
        sizes = np.pad(book.sizes, (0, len(names) - len(book.sizes)))
    most = np.concatenate([book.most(detail) for detail in split])
    most = np.pad(most, (0, len(names) - len(most)), constant_values=-np.inf)
    return Parts("parts", names, sizes, book.nonnegative, most)


def _survey(simulation: RiskSimulation, tail: float, pilot: Pilot) -> dict[str, Any]:
    """The centre and the bracket of each loss."""
    rows = [*(total.row for total in simulation.totals), *simulation.alone.values()]
    size = int(min(max(_PILOT_NANOSECONDS / simulation.cost, 2**11), 2**15))
    losses = np.hstack([tile.values[rows] for tile in pilot.tiles(simulation, size)])
    brackets = [astuple(Bracket.from_pilot(loss, tail)) for loss in losses]
    return {"rows": rows, "centres": losses.mean(axis=1), "brackets": np.array(brackets)}


class Measures:
    def __init__(self, simulation: RiskSimulation, points: Sequence[Point], parts: Parts | None, pilot: Pilot) -> None:
        """The totals at every point, and each scenario's changes."""
        self._simulation, self._pilot, self._levels = simulation, pilot, [point for point in points if point.es]
        widest = float(max((point.tail for point in points), default=0))
        survey = pilot.frozen("survey", partial(_survey, simulation, widest, pilot))
        self._brackets = {row: Bracket(*each) for row, each in zip(survey["rows"], survey["brackets"], strict=True)}
        least_tail = max(total.least_tail for total in simulation.totals)
        if beyond := [name for point in points for name in point.names if point.tail < least_tail]:
            pilot.warn(beyond_tables_warning(beyond, least_tail))
        self._quantiles: list[Quantile] = []
        self._combinations: list[Combination] = []
        self._pooled = f"{simulation.book.pooled}." if simulation.book.pooled else ""
        for total, centre in zip(simulation.totals, survey["centres"], strict=False):
            total.centre, own = float(centre), None if total.prefix else parts
            self._quantiles += [point.of(total.row, total.moments, total.prefix, parts=own) for point in points]
            for name in (name for point in points for name in point.names if total.changes):
                self._combinations.append(
                    Combination(f"{total.prefix}change.{name}", {total.prefix + name: 1, name: -1})
                )

    def add_standalone(self) -> None:
        """Each component on its own, their sum (which comonotone ones would give), and what pooling saves."""
        for point in self._levels:
            known = dict(self._standalone(point))
            self._combinations += [Combination(name, constant=figure) for name, figure in known.items()]
            for name in point.names:
                every = [f"standalone.{name}/{component}" for component in self._simulation.book.components]
                terms = {each: 1.0 for each in every if each not in known}
                figures = [known[each] for each in every if each in known]
                constant = Estimate(*sum((np.array(astuple(each)[:4]) for each in figures), np.zeros(4)).tolist())
                self._combinations += [
                    Combination(f"{self._pooled}comonotone.{name}", terms, constant),
                    Combination(f"{self._pooled}diversification.{name}", terms | {self._pooled + name: -1}, constant),
                ]

    def _standalone(self, point: Point) -> Iterator[tuple[str, Estimate]]:
        """The figures that need no samples. The others become quantiles."""
        book, rows = self._simulation.book, self._simulation.alone
        for k, component in enumerate(book.components):
            if k in rows:
                moments = book.margins[k].finite_moments if book.margins else 2
                self._quantiles.append(point.of(rows[k], moments, "standalone.", f"/{component}"))
            else:
                yield f"standalone.{point.var}/{component}", value_at_risk(book.margins[k], float(point.tail))
                yield f"standalone.{point.es}/{component}", expected_shortfall(book.margins[k], float(point.tail))

    def add_worst_case(self) -> None:
        for point in self._levels:
            name = f"{self._pooled}worst.{point.var}"
            fit = partial(worst_value_at_risk, self._simulation.book.margins, float(point.tail), self._pilot)
            low, high = self._pilot.frozen(name, fit)
            self._combinations.append(Combination(name, constant=within((low + high) / 2, (high - low) / 2)))

    def statistic(self) -> TailMeasures | None:
        brackets: Mapping[int, Bracket] = {each.row: self._brackets[each.row] for each in self._quantiles}
        if not self._quantiles:
            return None
        return TailMeasures(brackets, self._quantiles, self._combinations, self._simulation.large_losses)
