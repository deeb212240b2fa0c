"""How much of two runs' noise cancels in their difference, found by replaying both on the same draws."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from leapmc.designs.passes import trial
from leapmc.designs.sampler import Sampler
from leapmc.statistics.estimate import Estimate
from leapmc.statistics.layout import Layout
from leapmc.statistics.means import Mean, Means
from leapmc.statistics.moments import Moments
from leapmc.streams.addresses import SEEDS, Stream
from leapmc.streams.source import split

_NANOSECONDS = 1e10  # for each of the two methods below, however long the runs were
_FEWEST_SAMPLES = 1024
_FEWEST_DIFFERING = 10
_REPLICATES = 64


@dataclass(frozen=True)
class Side:
    sampler: Sampler
    samples: int
    estimates: Mapping[str, Estimate]


@dataclass(frozen=True)
class Noise:
    """Of a difference, had both runs been as long as the longer."""

    stderr: float
    df: float
    centre: float  # the difference that the replay found
    doubt: float  # and how far that may be off


def _rows(sampler: Sampler) -> dict[str, int]:
    quantities = (each for means in sampler.statistics if isinstance(means, Means) for each in means.quantities)
    return {each.name: each.row for each in quantities if isinstance(each, Mean)}


def _alike(a: Layout, b: Layout) -> bool:
    return (a.unit, a.run, a.replicated) == (b.unit, b.run, b.replicated) and np.array_equal(a.pattern, b.pattern)


def _affordable(a: Side, b: Side) -> int:
    return int(_NANOSECONDS / (a.sampler.cost + b.sampler.cost))


def _sample_by_sample(a: Side, b: Side, names: Collection[str]) -> dict[str, Noise | None]:
    """Means: the design's own error bar, applied to the differences."""
    rows_a, rows_b, layout = _rows(a.sampler), _rows(b.sampler), a.sampler.design.layout
    names = [name for name in names if name in rows_a and name in rows_b]
    if not names or not _alike(layout, b.sampler.design.layout):
        return {}
    size = min(a.samples, b.samples, layout.whole(max(_affordable(a, b), _FEWEST_SAMPLES)))
    moments, ours, theirs = Moments(len(names), layout), [rows_a[x] for x in names], [rows_b[x] for x in names]
    for samples in split(range(size), min(a.sampler.tile_size, b.sampler.tile_size)):
        differences = b.sampler.tile(samples).observations[theirs] - a.sampler.tile(samples).observations[ours]
        moments.add(differences, int(samples[0]))
    scale = math.sqrt(size / max(a.samples, b.samples))
    figures = zip(names, moments.stderr, moments.df, moments.mean, moments.support, strict=True)
    return {
        name: Noise(stderr * scale, df, mean, stderr) if support >= _FEWEST_DIFFERING else None
        for name, stderr, df, mean, support in figures
    }


def _replicate(side: Side, number: int, size: int, names: Collection[str]) -> list[float]:
    source = side.sampler.source
    sampler = replace(side.sampler, source=replace(source, seed=(source.seed + number) % SEEDS, stream=Stream.TRIAL))
    found = trial(sampler, sampler.design.layout.whole(size)).estimates
    return [found[name].value if name in found else math.nan for name in names]


def _by_replication(a: Side, b: Side, names: Collection[str]) -> dict[str, Noise | None]:
    """Any estimate, such as a quantile: short runs on other shared seeds show what share of the noise is left."""
    shorter, longer = sorted((a.samples, b.samples))
    size = min(max(shorter // 16, 4096), _affordable(a, b) // _REPLICATES)
    if not names or size < min(_FEWEST_SAMPLES, shorter):
        return {}
    x, y = (np.array([_replicate(side, k, min(size, shorter), names) for k in range(_REPLICATES)]) for side in (a, b))
    # A figure that never varies is exact, or has an error that is not noise and need not cancel: 0 / 0 leaves it out.
    with np.errstate(all="ignore"):
        u, v = x - x[0], y - y[0]
        shares = (v - u).std(axis=0) / np.hypot(u.std(axis=0), v.std(axis=0))
    noises: dict[str, Noise | None] = {}
    for name, share, differences in zip(names, shares, (y - x).T, strict=True):
        apart = math.hypot(*(side.estimates[name].stderr * math.sqrt(side.samples / longer) for side in (a, b)))
        # A ratio of two deviations is about as uncertain as one deviation from half as many replicates.
        noises[name] = Noise(share * apart, _REPLICATES / 2, differences.mean(), differences.std())
    return noises


def paired_errors(a: Side, b: Side) -> dict[str, tuple[float, float]]:
    """The standard error of each difference that can be paired, and its degrees of freedom."""
    names = [name for name in a.estimates if name in b.estimates]
    noises = _sample_by_sample(a, b, names)
    noises |= _by_replication(a, b, [name for name in names if name not in noises])
    shorter, longer = sorted((a, b), key=lambda side: side.samples)
    # The shorter run has noise of its own besides. Under Sobol points that may be nearly all of its noise.
    unshared = 1 - shorter.samples / longer.samples
    unshared = math.ceil(unshared) if shorter.sampler.design.layout.replicated else unshared
    errors = {}
    for name, noise in noises.items():
        before, after = a.estimates[name].value, b.estimates[name].value
        rounding = 2.0**-48 * max(abs(before), abs(after))
        if noise is None or not math.isfinite(noise.stderr):
            continue
        stderr = math.hypot(noise.stderr, shorter.estimates[name].stderr * math.sqrt(unshared))
        # A replay that finds another difference than the runs did has missed something rare.
        if abs(after - before - noise.centre) <= 6 * math.hypot(noise.doubt, stderr) + 64 * rounding:
            errors[name] = max(stderr, rounding if after != before else 0.0), noise.df
    return errors
