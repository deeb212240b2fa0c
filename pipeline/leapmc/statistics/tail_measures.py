"""Value at risk and expected shortfall, exact for the sample, with intervals that hold under any design.

The chunks are visited again to pin down each VaR, to fit the parts near it, and to measure the tail beyond it.
Each visit replays only the samples that it needs.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from leapmc.arrays import Array, as_integers
from leapmc.kernels.linear import matmul
from leapmc.statistics.contributions import Allocation, Influences, Line, Parts, Regression, intervals
from leapmc.statistics.doubts import listed, thin_support_warning
from leapmc.statistics.estimate import Estimate, critical_value, student
from leapmc.statistics.layout import Layout
from leapmc.statistics.means import THIN_SUPPORT
from leapmc.statistics.moments import Moments
from leapmc.statistics.quantiles import Curve, Replayer, Several, Window, resolve, weights_of
from leapmc.statistics.statistic import Chunk, Findings, Run, Statistic
from leapmc.statistics.tail_counts import Bracket, TailCounts
from leapmc.statistics.value_at_risk import FEWEST_BEYOND, ValueAtRisk

NOTHING = Estimate(math.nan, math.nan, math.nan, math.nan)
_ZERO = Estimate(0.0, 0.0, 0.0, 0.0)
_TILE_DOUBLES = 2**19


@dataclass(frozen=True)
class Quantile:
    """VaR, and ES if it has a name, of one row."""

    row: int
    tail: Fraction  # one less the level
    var: str
    es: str | None = None
    moments: int = 2  # how many of the row's first two moments are finite
    parts: Parts | None = None


@dataclass(frozen=True)
class Combination:
    """A constant plus multiples of VaRs, or of shortfalls. Its interval allows for their common draws."""

    name: str
    terms: Mapping[str, float] = field(default_factory=dict)
    constant: Estimate = _ZERO


def _fit(replayer: Replayer, wanted: Sequence[tuple[Parts, Window, float]], chunk: Chunk) -> Several[Regression]:
    regressions = [Regression(*each) for each in wanted]
    for tile in replayer.tiles(chunk, [window for _, window, _ in wanted], {parts.array for parts, _, _ in wanted}):
        for regression in regressions:
            regression.update(tile)
    return Several(regressions)


@dataclass(frozen=True, eq=False)
class _TailPass:
    """Each VaR gives two rows: whether a sample exceeds it, and by how much. `mixing` makes further rows of them."""

    replayer: Replayer
    layout: Layout
    rows: Sequence[int]
    values: Array
    mixing: Array
    allocations: Sequence[Allocation]

    def __call__(self, chunk: Chunk) -> Several[Any]:
        moments = Moments(sum(self.mixing.shape), self.layout)
        influences = [Influences(each, self.layout) for each in self.allocations]
        windows = [Window(row, math.nextafter(x, math.inf)) for row, x in zip(self.rows, self.values, strict=True)]
        windows += [window for each in self.allocations for window in (each.near, each.beyond) if window]
        for tile in self.replayer.tiles(chunk, windows, {each.parts.array for each in self.allocations}):
            excess = np.maximum(tile.values[self.rows] - self.values[:, None], 0.0)
            basis = np.vstack([excess > 0, excess]) * weights_of(tile)
            moments.add_sparse(np.vstack([basis, matmul(self.mixing, basis)]), as_integers(tile.samples))
            for each in influences:
                each.update(tile)
        moments.pad(chunk.samples)
        for each in influences:
            each.close(chunk.samples)
        return Several([moments, *influences])


class TailMeasures(Statistic[TailCounts]):
    def __init__(
        self, brackets: Mapping[int, Bracket], quantiles: Sequence[Quantile], combinations: Sequence[Combination] = ()
    ) -> None:
        self.brackets, self.quantiles, self.combinations = brackets, quantiles, combinations
        self.note_bytes = 4.0 * sum(bracket.share for bracket in brackets.values())
        widest = max((len(each.parts.names) for each in quantiles if each.parts), default=1)
        self._replayer = Replayer(brackets, max(_TILE_DOUBLES // widest // 2 * 2, 16))

    def empty(self, layout: Layout) -> TailCounts:
        return TailCounts(self.brackets)

    def finalize(self, total: TailCounts, run: Run) -> Findings:
        curves = {row: Curve(total.cells(row), each.floor, run.samples) for row, each in self.brackets.items()}
        points = [ValueAtRisk(curves[each.row], float(each.tail * run.samples)) for each in self.quantiles]
        z = critical_value(run.confidence)
        wanted = [(q.row, point.tail, 1.5 * z * point.noise) for q, point in zip(self.quantiles, points, strict=True)]
        resolve(curves, wanted, self._replayer, run)

        allocations = self._allocations(points, run)
        rows, values = [each.row for each in self.quantiles], np.array([point.value for point in points])
        mixing = self._mixing(points, run)
        visit = _TailPass(self._replayer, run.layout, rows, values, mixing, list(allocations.values()))
        moments, *influences = run.fold(visit).items

        findings = self._measures(points, moments, run)
        self._combine(findings, points, moments, run)
        for (k, allocation), influence in zip(allocations.items(), influences, strict=True):
            _contributions(findings, self.quantiles[k], points[k], allocation, influence, run)
        return findings

    def _allocations(self, points: Sequence[ValueAtRisk], run: Run) -> dict[int, Allocation]:
        split = {k: each.parts for k, each in enumerate(self.quantiles) if each.parts}
        wanted = {
            k: (parts, points[k].neighbours(self.quantiles[k].row), points[k].value)
            for k, parts in split.items()
            if points[k].value or not parts.nonnegative
        }
        fits = run.fold(partial(_fit, self._replayer, list(wanted.values()))).items if wanted else []
        lines, allocations = {k: fit.line() for k, fit in zip(wanted, fits, strict=True)}, {}
        for k, parts in split.items():
            point, zeros = points[k], np.zeros(len(parts.names))
            near, line = (wanted[k][1], lines[k]) if k in wanted else (None, Line(zeros, zeros))
            row = self.quantiles[k].row
            allocations[k] = Allocation(parts, near, line, row, point.value, point.tail, point.atom_share)
        return allocations

    def _mixing(self, points: Sequence[ValueAtRisk], run: Run) -> Array:
        """To first order, the error of each combination is the mean of a row."""
        effects: dict[str | None, tuple[int, float]] = {}
        for k, (quantile, point) in enumerate(zip(self.quantiles, points, strict=True)):
            effects[quantile.var] = k, run.samples * point.sparsity
            effects[quantile.es] = len(points) + k, run.samples / point.tail
        sampled = [each for each in self.combinations if each.terms]
        mixing = np.zeros((len(sampled), 2 * len(points)))
        for row, combination in enumerate(sampled):
            for name, multiple in combination.terms.items():
                mixing[row, effects[name][0]] += multiple * effects[name][1]
        return mixing

    def _measures(self, points: Sequence[ValueAtRisk], moments: Moments, run: Run) -> Findings:
        mean, stderr, df, support = moments.mean, moments.stderr, moments.df, moments.support
        findings, unsupported, thin = Findings(), [], []
        for k, (quantile, point) in enumerate(zip(self.quantiles, points, strict=True)):
            estimate = partial(point.estimate, stderr[k] * run.samples, df[k], run.confidence)
            if estimate().low == -math.inf:  # it may only have run past the floor
                resolve({quantile.row: point.curve}, [(quantile.row, math.inf, 0.0)], self._replayer, run)
            var = findings.estimates[quantile.var] = estimate()
            row, scale = len(points) + k, run.samples / point.tail
            if point.unsupported:
                unsupported += [name for name in (quantile.var, quantile.es) if name]
            if quantile.es is None:
                continue
            es = student(point.value + scale * mean[row], scale * stderr[row], run.confidence, df[row])
            if not mean[row]:  # no sample beyond VaR tells of the tail
                es = var
                findings.doubtful |= set() if point.value else {quantile.var, quantile.es}
            elif point.unsupported:
                es = Estimate(es.value, es.stderr, max(es.low, var.low), max(es.high, var.high))
            elif quantile.moments == 2 and support[row] < THIN_SUPPORT:
                thin.append(quantile.es)
            findings.estimates[quantile.es] = es if quantile.moments else NOTHING
            findings.doubtful |= set() if quantile.moments == 2 else {quantile.es}
        findings.doubtful |= {*unsupported, *thin}
        if unsupported:
            advice = "Use more samples." if run.weighted else 'Use more samples or method = "auto".'
            findings.warnings.append(
                f"{listed(unsupported)}: the sample cannot support this level, since in effect fewer than "
                f"{FEWEST_BEYOND} samples lie beyond it. {advice}"
            )
        if thin:
            findings.warnings.append(thin_support_warning(thin, run))
        return findings

    def _combine(self, findings: Findings, points: Sequence[ValueAtRisk], moments: Moments, run: Run) -> None:
        errors = zip(moments.stderr[2 * len(points) :], moments.df[2 * len(points) :], strict=True)
        smooth = {q.var: point.smooth for q, point in zip(self.quantiles, points, strict=True)}
        smooth |= {q.es: not point.unsupported for q, point in zip(self.quantiles, points, strict=True) if q.es}
        for combination in self.combinations:
            constant = combination.constant
            if not combination.terms:
                findings.estimates[combination.name] = constant
                continue
            terms = [(multiple, findings.estimates[name]) for name, multiple in combination.terms.items()]
            value, (stderr, df) = sum(multiple * each.value for multiple, each in terms), next(errors)
            noise = student(value, stderr, run.confidence, df) if math.isfinite(value) else NOTHING
            if not all(smooth[name] for name in combination.terms):
                noise = _unpaired(value, terms)
            findings.estimates[combination.name] = Estimate(
                constant.value + value, noise.stderr, constant.low + noise.low, constant.high + noise.high
            )
            if not findings.doubtful.isdisjoint(combination.terms):
                findings.doubtful.add(combination.name)


def _unpaired(value: float, terms: Sequence[tuple[float, Estimate]]) -> Estimate:
    """Whatever the terms' dependence: a VaR at an atom moves by jumps, and has no error of first order to pair."""
    ends = [sorted((multiple * each.low, multiple * each.high)) for multiple, each in terms]
    stderr = sum(abs(multiple) * each.stderr for multiple, each in terms)
    return Estimate(value, stderr, sum(low for low, _ in ends), sum(high for _, high in ends))


def _contributions(
    findings: Findings, quantile: Quantile, point: ValueAtRisk, allocation: Allocation, influences: Influences, run: Run
) -> None:
    parts, line, total = allocation.parts, allocation.line, findings.estimates[quantile.var]
    df = run.layout.cells - 1.0 if run.layout.replicated else math.inf
    drift = line.slopes * (total.stderr if math.isfinite(total.stderr) else math.nan)
    measures = [(quantile.var, line.at, np.hypot(run.samples * influences.var.stderr, drift), line.samples)]
    if quantile.es and quantile.moments:
        es = line.at + run.samples * influences.es.mean, run.samples * influences.es.stderr
        measures.append((quantile.es, *es, point.samples_beyond))
    for name, values, stderr, samples in measures:
        names = [f"{name}/{part}" for part in parts.names]
        if point.unsupported:
            stderr = np.where(stderr > 0, stderr, math.nan)
        estimates = intervals(parts, values, stderr, min(df, max(samples - 1, 1)), samples, run.confidence)
        findings.estimates.update(zip(names, estimates, strict=True))
        if name in findings.doubtful:
            findings.doubtful.update(names)
