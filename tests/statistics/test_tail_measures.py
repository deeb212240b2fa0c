"""The statistic alone, over given samples, against a full sort."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leapmc.statistics import quantiles
from leapmc.statistics.contributions import Parts
from leapmc.statistics.layout import Layout
from leapmc.statistics.statistic import Tile
from leapmc.statistics.tail_counts import Bracket
from leapmc.statistics.tail_measures import Quantile, TailMeasures


@dataclass
class GivenChunk:
    run: "GivenRun"
    samples: range
    noted: dict

    def notes(self):
        return self.noted

    def replay(self, samples=None, keep=()):
        samples = np.array(self.samples) if samples is None else samples
        self.run.replayed += len(samples)
        return [self.run.tile(samples)] if len(samples) else []


class GivenRun:
    """Two parts add up to the loss."""

    layout, confidence, methods = Layout(), 0.95, ()

    def __init__(self, losses, weights=None, chunk=1000):
        self.losses, self.weights, self.chunk = np.asarray(losses, float), weights, chunk
        self.samples, self.weighted, self.replayed = len(losses), weights is not None, 0

    def tile(self, samples):
        losses, weights = self.losses[samples], None if self.weights is None else self.weights[samples]
        first = losses * (samples % 3) / 2
        return Tile(samples, losses[None], weights, losses[None], {"parts": np.array([first, losses - first])})

    def fold(self, visit):
        return reduce(lambda total, part: total.merge(part) or total, map(visit, self.chunks))

    def measure(self, bracket, *tails):
        parts = Parts("parts", ["a", "b"])
        statistic = TailMeasures({0: bracket}, [Quantile(0, t, f"var{t}", f"es{t}", parts=parts) for t in tails])
        total, self.chunks = statistic.empty(self.layout), []
        for start in range(0, self.samples, self.chunk):
            samples, counts = range(start, min(start + self.chunk, self.samples)), statistic.empty(self.layout)
            for part in np.array_split(np.array(samples), min(3, len(samples))):
                counts.update(self.tile(part))
            self.chunks.append(GivenChunk(self, samples, counts.notes()))
            restored = statistic.empty(self.layout)
            restored.restore(counts.state())
            total.merge(restored)
        return statistic.finalize(total, self)


def by_sorting(losses, weights, tail):
    """VaR, and ES as the weighted mean of the worst samples, the last of them in part."""
    order = np.argsort(-np.asarray(losses), kind="stable")
    losses, weights = np.asarray(losses)[order], np.ones(len(losses)) if weights is None else weights[order]
    budget, before = float(tail * len(losses)), np.cumsum(weights) - weights
    var = losses[before <= budget][-1]
    taken = np.clip(budget - before, 0, weights)
    return var, (taken @ losses + (budget - taken.sum()) * var) / budget


SHAPES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "ties": lambda rng, n: rng.poisson(2, n) - 2.0,
    "one atom": lambda rng, n: np.where(rng.random(n) < 0.9, 0.0, rng.lognormal(size=n)),
    "heavy": lambda rng, n: rng.random(n) ** -8,
    "close": lambda rng, n: 1e9 + rng.integers(0, 50, n) * 2.0**-23,
    "constant": lambda rng, n: np.full(n, -3.5),
}


@settings(max_examples=150)
@given(
    shape=st.sampled_from(list(SHAPES)),
    size=st.integers(1, 3000),
    weighted=st.booleans(),
    tails=st.sets(st.sampled_from([Fraction(1, d) for d in (2, 10, 11, 100, 10**6)] + [Fraction(99, 100)]), min_size=1),
    floor=st.sampled_from([-1e300, -1.0, 0.0, 1.0, 1e9, 1e300]),
    scale=st.sampled_from([1e-9, 1.0, 1e9]),
    chunks=st.integers(1, 5),
    cells=st.sampled_from([8, 2**15]),
)
def test_equals_a_full_sort_whatever_the_bracket(shape, size, weighted, tails, floor, scale, chunks, cells):
    rng = np.random.default_rng(size)
    losses = SHAPES[shape](rng, size)
    weights = rng.integers(1, 32, size) / 16 if weighted else None  # their sums are exact
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(quantiles, "MOST_CELLS", cells)
        found = GivenRun(losses, weights, -(-size // chunks)).measure(Bracket(floor, scale, 1.0), *tails).estimates
    for tail in tails:
        (var, es), close = by_sorting(losses, weights, tail), {"rel": 1e-9, "abs": 1e-9}
        assert found[f"var{tail}"].value == var
        assert found[f"es{tail}"].value == pytest.approx(es, **close)
        for name in (f"var{tail}", f"es{tail}"):
            assert found[name].low <= found[name].value <= found[name].high
            assert found[f"{name}/a"].value + found[f"{name}/b"].value == pytest.approx(found[name].value, **close)


def test_later_passes_replay_little_and_the_notes_are_small():
    rng = np.random.default_rng(1)
    run = GivenRun(rng.lognormal(size=400_000), chunk=100_000)
    run.measure(Bracket.from_pilot(rng.lognormal(size=2**15), 0.01), Fraction(1, 100))
    assert 0.01 < run.replayed / run.samples < 0.02
    assert sum(note.nbytes for chunk in run.chunks for note in chunk.noted.values()) < 0.07 * run.samples


def test_a_tally_stays_bounded():
    tally, rng = quantiles.Tally(), np.random.default_rng(1)
    for _ in range(10):
        tally.add(rng.normal(size=30_000), np.ones(30_000))
    cells = tally.cells()
    assert quantiles.MOST_CELLS // 4 < cells.shape[1] <= quantiles.MOST_CELLS
    assert cells[2].sum() == 300_000
    assert (cells[1, :-1] < cells[0, 1:]).all()


def test_the_interval_is_that_of_order_statistics():
    """Of the ranks 1 to 10,000, the 99% quantile is 9,900, and its rank varies by sqrt(99)."""
    losses = np.random.default_rng(1).permutation(10_000) + 1.0
    var = GivenRun(losses).measure(Bracket(9800.0, 100.0, 0.02), Fraction(1, 100)).estimates["var1/100"]
    assert (var.low, var.value, var.high) == (9881, 9900, 9920)


def test_a_level_beyond_the_sample_is_unbounded_and_doubtful():
    findings = GivenRun(np.arange(100.0)).measure(Bracket(50.0, 10.0, 0.5), Fraction(1, 1000))
    assert findings.estimates["var1/1000"].high == findings.estimates["es1/1000"].high == math.inf
    assert {"var1/1000", "es1/1000", "es1/1000/a"} <= findings.doubtful
    assert "cannot support" in findings.warnings[0]
