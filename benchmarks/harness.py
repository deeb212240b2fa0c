"""Timing shared by the benchmarks. Each benchmark file has `comparisons()`, which yields rows of the table."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any


@dataclass(frozen=True)
class Comparison:
    """Costs measured in the same run; lower is better, and the table shows `theirs / ours`."""

    work: str
    unit: str
    ours: float
    peer: str
    theirs: float


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The best wall time, after a call that compiles and warms the caches."""
    work()
    return side_by_side(work, repeats=repeats)[0]


def side_by_side(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The best wall time of each, taken in turns so that a busy moment on the host falls on all alike."""
    best = [math.inf] * len(works)
    for _ in range(repeats):
        for k, work in enumerate(works):
            start = time.perf_counter()
            work()
            best[k] = min(best[k], time.perf_counter() - start)
    return best


def run(job: dict[str, Any], **changes: Any) -> Any:
    """On one core, keeping only statistics."""
    import leapmc

    return leapmc.run(job | {"keep": []} | changes, out=False, workers=0)


def job_beside(
    work: str, unit: str, job: dict[str, Any], samples: int, peers: dict[str, tuple[Callable[[], object], float]]
) -> Iterator[Comparison]:
    """Nanoseconds a sample. Each peer is a function and the samples that a call of it makes.

    Ours is the difference between two sizes, which leaves out validation, tables and pilots.
    """
    sizes = (samples // 10, samples)
    works = [*(partial(run, job, samples=size) for size in sizes), *(peer for peer, _ in peers.values())]
    small, large, *others = side_by_side(*works, repeats=7)
    for (name, (_, count)), theirs in zip(peers.items(), others, strict=True):
        yield Comparison(work, unit, (large - small) / (sizes[1] - sizes[0]) * 1e9, name, theirs / count * 1e9)
