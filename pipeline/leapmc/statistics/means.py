"""Estimates that are the means of a simulation's rows, or simple functions of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from leapmc.arrays import Array
from leapmc.kernels.jit import kernel
from leapmc.statistics.doubts import Doubts, Suspect, examine
from leapmc.statistics.estimate import Estimate, binomial, student
from leapmc.statistics.layout import Layout
from leapmc.statistics.moments import Moments
from leapmc.statistics.statistic import Accumulator, Findings, Run, State, Statistic, Tile

FEW_HITS = 100  # below this a probability gets the exact interval
THIN_SUPPORT = 30  # a variance that fewer observations carry is in doubt
_HEAVY_SUPPORT = 100
_ONE_SAMPLE = 2.0  # below this support one sample carries the variance, and no survey can excuse that
_CONSTANT = 1e-6  # a relative spread that rounding could explain; control coefficients are kept to 26 bits


@dataclass(frozen=True)
class Mean:
    name: str
    row: int
    probability: bool = False  # the row holds only 0 and 1
    certain: bool = False  # the row may rightly be 0 in every sample, so that draws no warning
    details: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Variance:
    """From the rows x and (x - centre)^2. The centre is a pilot's mean; `centred_square` fills the second row."""

    name: str
    row: int
    square_row: int
    centre: float
    root: bool = False  # report the standard deviation


@kernel
def centred_square(x: Array, centre: float, out: Array) -> None:
    for i in range(x.size):
        out[i] = (x[i] - centre) * (x[i] - centre)


class RowMoments(Accumulator):
    def __init__(self, rows: int, layout: Layout) -> None:
        self.rows, self.moments = rows, Moments(rows, layout)
        self.stirred = np.zeros(rows, bool)  # rows whose antithetic pairs may average to 0 without being 0

    def update(self, tile: Tile) -> None:
        if self.moments.layout.unit > 1 and not self.stirred.all():
            self.stirred |= tile.values[: self.rows].any(axis=1)
        self.moments.add(tile.observations[: self.rows], int(tile.samples[0]))

    def merge(self, other: Self) -> None:
        self.moments.merge(other.moments)
        self.stirred = self.stirred | other.stirred

    def state(self) -> State:
        return {**self.moments.state(), "stirred": self.stirred}

    def restore(self, state: State) -> None:
        self.moments.restore(state)
        self.stirred = state["stirred"]


def probability(value: float, stderr: float, df: float, run: Run) -> Estimate:
    """The mean of an indicator. With few hits the normal interval claims too much, and with none it is empty."""
    estimate = student(value, stderr, run.confidence, df)
    trials = run.samples // run.layout.unit
    hits = round(value * trials)
    counted = run.layout.independent and not run.weighted and abs(hits - value * trials) < 1e-6
    if (counted and min(hits, trials - hits) < FEW_HITS) or (value in (0, 1) and stderr == 0):
        low, high = binomial(hits, trials, run.confidence)
        return replace(estimate, low=min(low, value), high=max(high, value))
    if not counted and stderr > 0 and 0 < value < 1:
        estimate = estimate.with_details(variance_reduction=value / stderr * (1 - value) / stderr / run.samples)
    return replace(estimate, low=min(max(estimate.low, 0.0), value), high=max(min(estimate.high, 1.0), value))


class Means(Statistic[RowMoments]):
    def __init__(self, quantities: Sequence[Mean | Variance]) -> None:
        self.quantities = list(quantities)

    def empty(self, layout: Layout) -> RowMoments:
        last = (max(each.row, each.square_row) if isinstance(each, Variance) else each.row for each in self.quantities)
        return RowMoments(max(last, default=-1) + 1, layout)

    def finalize(self, total: RowMoments, run: Run) -> Findings:
        moments, findings = total.moments, Findings()
        mean, stderr, df = moments.mean, moments.stderr, moments.df
        # However well the noise cancels, the values themselves were rounded.
        stderr = np.where(stderr > 0, np.maximum(stderr, 2.0**-50 * np.abs(mean)), 0.0)
        doubts = self._doubts(total, mean, stderr, run)
        for row, least in doubts.min_stderrs.items():
            stderr[row] = max(stderr[row], least)
        for each in self.quantities:
            row = each.square_row if isinstance(each, Variance) else each.row
            if isinstance(each, Variance):
                estimate = _variance(each, mean, stderr, df[row], run.confidence)
            elif each.probability:
                estimate = probability(float(mean[row]), stderr[row], df[row], run).with_details(**each.details)
            else:
                estimate = student(mean[row], stderr[row], run.confidence, df[row]).with_details(**each.details)
            findings.estimates[each.name] = estimate
        findings.doubtful = doubts.names
        findings.warnings += doubts.warnings(run)
        return findings

    def _doubts(self, total: RowMoments, mean: Array, stderr: Array, run: Run) -> Doubts:
        """Some estimates are in doubt by their samples alone. The others are left to the survey."""
        support, deviation = total.moments.support, total.moments.deviation
        is_heavy = (support < _HEAVY_SUPPORT) & (stderr > 1e-14 * np.abs(mean))
        is_thin = is_heavy & (support < THIN_SUPPORT)
        is_constant = (mean != 0) & (deviation <= _CONSTANT * np.abs(mean))
        is_zero = (mean == 0) & (stderr == 0) & ~total.stirred
        thin, zero, suspects = [], [], []
        for each in self.quantities:
            row = each.row
            if isinstance(each, Variance):
                thin += [each.name] if is_thin[each.square_row] else []
                continue
            counts_hits = each.probability and not run.weighted
            if is_zero[row] and not each.certain:
                zero.append(each.name)
            elif counts_hits and run.layout.independent:
                continue  # its interval is exact
            elif is_thin[row] and (counts_hits or support[row] < _ONE_SAMPLE):
                thin.append(each.name)
            else:
                looks = (is_thin[row], is_heavy[row], is_constant[row])
                suspects.append(Suspect(each.name, row, mean[row], stderr[row], *looks))
        doubts = examine(suspects, run)
        return replace(doubts, thin=thin + doubts.thin, zero=zero)


def _variance(quantity: Variance, mean: Array, stderr: Array, df: float, confidence: float) -> Estimate:
    offset, noise = mean[quantity.row] - quantity.centre, stderr[quantity.row]
    value = max(float(mean[quantity.square_row] - offset * offset + noise * noise), 0.0)
    # The offset is the pilot's error, so its term is small beside the first and their covariance smaller still.
    estimate = student(value, float(np.hypot(stderr[quantity.square_row], 2 * offset * noise)), confidence, df)
    low = max(estimate.low, 0.0)
    if not quantity.root:
        return replace(estimate, low=low)
    root = math.sqrt(value)
    return Estimate(root, estimate.stderr / (2 * root) if root else 0.0, math.sqrt(low), math.sqrt(estimate.high))
