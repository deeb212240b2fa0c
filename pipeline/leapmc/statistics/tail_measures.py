"""Value at risk and expected shortfall, exact for the sample, with intervals that hold under any design.

The chunks are visited again to pin down each VaR, to fit the parts near it, and to measure the tail beyond it.
Each visit replays only the samples that it needs.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from leapmc.arrays import Array, as_integers
from leapmc.kernels.linear import matmul
from leapmc.statistics.contribution_intervals import Contributions, thin_contributions_warning
from leapmc.statistics.contributions import Allocation, Influences, Line, Parts, Regression
from leapmc.statistics.doubts import listed, remedy, thin_support_warning
from leapmc.statistics.estimate import Estimate, critical_value, student
from leapmc.statistics.large_losses import LargeLosses
from leapmc.statistics.layout import Layout
from leapmc.statistics.means import THIN_SUPPORT
from leapmc.statistics.moments import Moments
from leapmc.statistics.quantiles import Curve, Replayer, Several, Window, resolve, weights_of
from leapmc.statistics.statistic import Chunk, Findings, Run, Statistic
from leapmc.statistics.tail_counts import Bracket, TailCounts
from leapmc.statistics.value_at_risk import FEWEST_BEYOND, ValueAtRisk
from leapmc.statistics.var_at_atoms import Alternatives, candidate_atoms, settle

NOTHING = Estimate(math.nan, math.nan, math.nan, math.nan)
_ZERO = Estimate(0.0, 0.0, 0.0, 0.0)
_TILE_DOUBLES = 2**19
_RESOLVED = 1.5  # the curve is exact within this many half-widths of each VaR
_TOLERATED = 0.75  # standard errors by which losses that the run lacks may move an ES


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
        self,
        brackets: Mapping[int, Bracket],
        quantiles: Sequence[Quantile],
        combinations: Sequence[Combination] = (),
        large_losses: Callable[[], Mapping[int, LargeLosses]] = dict,
    ) -> None:
        """`large_losses` gives what the model knows of some rows. It is called only when the estimates are formed."""
        self._large_losses = large_losses
        self.brackets, self.quantiles, self.combinations = brackets, quantiles, combinations
        self.note_bytes = 4.0 * sum(bracket.share for bracket in brackets.values())
        widest = max((len(each.parts.names) for each in quantiles if each.parts), default=1)
        self._replayer = Replayer(brackets, max(_TILE_DOUBLES // widest // 2 * 2, 16))

    def empty(self, layout: Layout) -> TailCounts:
        return TailCounts(self.brackets)

    def finalize(self, total: TailCounts, run: Run) -> Findings:
        curves = {row: Curve(total.cells(row), each.floor, run.samples) for row, each in self.brackets.items()}
        points = [ValueAtRisk(curves[each.row], float(each.tail * run.samples)) for each in self.quantiles]
        reach = _RESOLVED * critical_value(run.confidence)
        wanted = [(q.row, point.tail, reach * point.noise) for q, point in zip(self.quantiles, points, strict=True)]
        resolve(curves, wanted, self._replayer, run)

        allocations, alternatives = self._allocations(points, reach, run)
        rows, values = [each.row for each in self.quantiles], np.array([point.value for point in points])
        mixing = self._mixing(points, run)
        visit = _TailPass(self._replayer, run.layout, rows, values, mixing, list(allocations.values()))
        moments, *influences = run.fold(visit).items

        findings = self._measures(points, moments, run)
        self._combine(findings, points, moments, run)
        thin = []
        for (k, allocation), influence in zip(allocations.items(), influences, strict=True):
            thin += _contributions(findings, self.quantiles[k], points[k], allocation, alternatives[k], influence, run)
        if thin:
            findings.warnings.append(thin_contributions_warning(thin, run.weighted))
        return findings

    def _allocations(
        self, points: Sequence[ValueAtRisk], reach: float, run: Run
    ) -> tuple[dict[int, Allocation], dict[int, Alternatives]]:
        """Fits the parts near each VaR, and at each atom that it may be at."""
        split = {k: each.parts for k, each in enumerate(self.quantiles) if each.parts}
        atoms = {k: candidate_atoms(points[k], reach * points[k].noise, len(split[k].names)) for k in split}
        wanted: dict[tuple[int, float | None], tuple[Parts, Window, float]] = {}  # None stands for the neighbours
        for k, parts in split.items():
            row, var = self.quantiles[k].row, points[k].value
            if var or not parts.nonnegative:
                wanted[k, None] = parts, points[k].neighbours(row), var
            wanted |= {(k, x): (parts, Window(row, x, x), x) for x in atoms[k] if x or not parts.nonnegative}
        fits = run.fold(partial(_fit, self._replayer, list(wanted.values()))).items if wanted else []
        lines = {key: fit.line() for key, fit in zip(wanted, fits, strict=True)}

        allocations, alternatives = {}, {}
        for k, parts in split.items():
            point, zero = points[k], Line.zero(len(parts.names))
            at_atoms = {x: lines.get((k, x), zero) for x in atoms[k]}
            holds, line, alternatives[k] = settle(lines.get((k, None), zero), point.value, at_atoms)
            key = k, None if holds else point.value
            near = wanted[key][1] if key in wanted else None
            row = self.quantiles[k].row
            allocations[k] = Allocation(parts, near, line, row, point.value, point.tail, point.atom_share)
        return allocations, alternatives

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
        large_losses = self._large_losses()
        missed: dict[int, dict[str, float]] = {}  # for each row, the estimates that lack the losses above some size
        for k, (quantile, point) in enumerate(zip(self.quantiles, points, strict=True)):
            estimate = partial(point.estimate, stderr[k] * run.samples, df[k], run.confidence)
            if estimate().low == -math.inf:  # it may only have run past the floor
                resolve({quantile.row: point.curve}, [(quantile.row, math.inf, 0.0)], self._replayer, run)
            var = findings.estimates[quantile.var] = estimate()
            row, scale = len(points) + k, run.samples / point.tail
            if point.unsupported:
                unsupported += [name for name in (quantile.var, quantile.es) if name]
            large = large_losses.get(quantile.row, LargeLosses.at_most())
            if large.misses_probability(var.high, float(quantile.tail)):
                missed.setdefault(quantile.row, {})[quantile.var] = var.high
            if quantile.es is None:
                continue
            es = student(point.value + scale * mean[row], scale * stderr[row], run.confidence, df[row])
            if not mean[row]:  # no sample beyond VaR tells of the tail
                es = _with_unseen_tail(var, large.most, point.tail, run.confidence)
                findings.doubtful |= set() if point.value else {quantile.var, quantile.es}
            elif point.unsupported:
                es = Estimate(es.value, es.stderr, max(es.low, var.low), max(es.high, var.high))
            elif quantile.moments == 2 and support[row] < THIN_SUPPORT:
                thin.append(quantile.es)
            shortfall, loss = large.missing_from(point.curve, point.value)
            if quantile.moments == 2 and scale * shortfall > _TOLERATED * es.stderr + 1e-12 * abs(es.value):
                missed.setdefault(quantile.row, {})[quantile.es] = loss
            findings.estimates[quantile.es] = es if quantile.moments else NOTHING
            findings.doubtful |= set() if quantile.moments == 2 else {quantile.es}
        findings.doubtful |= {*unsupported, *thin}
        for row, losses in missed.items():
            findings.doubtful.update(losses)
            findings.warnings.append(large_losses[row].warning(list(losses), min(losses.values()), run.samples))
        if unsupported:
            findings.warnings.append(
                f"{listed(unsupported)}: the sample cannot support this level, since in effect fewer than "
                f"{FEWEST_BEYOND} samples lie beyond it; {remedy(run)}."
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


def _with_unseen_tail(var: Estimate, most: float, tail: float, confidence: float) -> Estimate:
    """ES, if no sample lies beyond VaR. Another run might have had a few there, each as large as `most`."""
    one_sample = max(most - var.value, 0.0) / tail
    if one_sample <= 1e-12 * abs(var.value) / tail:
        return var
    high = min(var.high - math.log((1 - confidence) / 2) * one_sample, max(most, var.high))
    return replace(var, stderr=math.hypot(var.stderr, one_sample), high=high)


def _unpaired(value: float, terms: Sequence[tuple[float, Estimate]]) -> Estimate:
    """Whatever the terms' dependence: a VaR at an atom moves by jumps, and has no error of first order to pair."""
    ends = [sorted((multiple * each.low, multiple * each.high)) for multiple, each in terms]
    stderr = sum(abs(multiple) * each.stderr for multiple, each in terms)
    return Estimate(value, stderr, sum(low for low, _ in ends), sum(high for _, high in ends))


def _contributions(
    findings: Findings,
    quantile: Quantile,
    point: ValueAtRisk,
    allocation: Allocation,
    alternatives: Alternatives,
    influences: Influences,
    run: Run,
) -> list[str]:
    """Adds the contributions at one level to the findings, and returns those that rest on a few samples."""
    parts, line, var = allocation.parts, allocation.line, findings.estimates[quantile.var]
    df = run.layout.cells - 1.0 if run.layout.replicated else math.inf
    drift = line.slopes * (var.stderr if math.isfinite(var.stderr) else math.nan)
    noise = np.hypot(run.samples * influences.var.stderr, drift)
    measures = {quantile.var: Contributions(parts, line.at, noise, influences.var.support, line.samples)}
    if quantile.es and quantile.moments:
        values = line.at + run.samples * influences.es.mean
        noise = run.samples * influences.es.stderr
        measures[quantile.es] = Contributions(parts, values, noise, influences.es.support, point.samples_beyond)
    thin: list[str] = []
    for name, contributions in measures.items():
        if point.unsupported:
            contributions = replace(
                contributions, stderr=np.where(contributions.stderr > 0, contributions.stderr, math.nan)
            )
        stderr, lows, highs = contributions.intervals(df, run.confidence)
        if name == quantile.var:
            stderr, lows, highs = alternatives.widen(stderr, lows, highs, var)
        names = [f"{name}/{part}" for part in parts.names]
        findings.estimates.update(zip(names, contributions.estimates(stderr, lows, highs), strict=True))
        few = [] if name in findings.doubtful else [f"{name}/{part}" for part in contributions.thin()]
        if few or name in findings.doubtful:
            findings.doubtful.update(names)
        thin += few
    return thin
