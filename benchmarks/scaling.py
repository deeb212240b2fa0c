"""What Dask costs: two workers beside two bare processes, and the processor time and memory of many small chunks.

python benchmarks/run.py scaling         throughput
python benchmarks/scaling.py [CHUNKS]    the cost of a task, then a run of CHUNKS chunks and its resumption
"""

import multiprocessing
import sys
import tempfile
import time
from collections.abc import Iterator
from unittest.mock import patch

import psutil
from harness import Comparison, side_by_side

from leapmc.execution import tasks, window
from leapmc.execution.clusters import Placement
from leapmc.execution.driver import run_job
from leapmc.execution.executor import Spans
from leapmc.execution.plan import make_plan
from leapmc.loading import load

ALL_CORES = True
SMALL = {"workflow": "integral", "integrand": "x^2", "dimensions": 1, "bounds": [0, 1], "chunk": 64}
LONG_SECONDS = 15


def _bare(work: tasks.Work, spans: Spans) -> None:
    for samples in spans:
        tasks.compute(work, samples)


def comparisons() -> Iterator[Comparison]:
    """The bare processes are forked with everything loaded."""
    plan = make_plan(load("example:asian", ["keep=[]", 'method="plain"', "target=null"]))
    work, chunk = tasks.Work(plan.sampler, None), plan.manifest.chunk
    start = time.perf_counter()
    _bare(work, Spans(0, chunk, chunk))
    half = chunk * round(LONG_SECONDS / (time.perf_counter() - start))
    context = multiprocessing.get_context("fork")

    def bare() -> None:
        processes = [context.Process(target=_bare, args=(work, Spans(k, k + half, chunk))) for k in (0, half)]
        for process in processes:
            process.start()
        for process in processes:
            process.join()

    start = time.perf_counter()
    with Placement(workers=2).executor() as executor:
        run_job(load(plan.job.replace(samples=1024)), None, executor)
        starting, job = time.perf_counter() - start, load(plan.job.replace(samples=2 * half))
        ours, theirs = side_by_side(lambda: run_job(job, None, executor), bare, repeats=3)
    for label, spent in {"two Dask workers": ours, "the same, with the cluster's start": ours + starting}.items():
        figures = [1e9 * each / (2 * half) for each in (spent, theirs)]
        yield Comparison(f"Asian option, {label}", "ns a path", figures[0], "two bare processes", figures[1])


def _watched(chunks: int, store: str | None) -> str:
    """The driver's process holds the scheduler too. The first tenth, with the start, is left out."""
    marks: list[tuple[float, float, float]] = []
    driver, step = psutil.Process(), chunks // 10 * SMALL["chunk"]

    def progress(done: int, *_: object) -> None:
        if done % step == 0:
            workers = sum(sum(each.cpu_times()[:2]) for each in driver.children(recursive=True))
            marks.append((time.process_time(), workers, driver.memory_info().rss / 1e6))

    with Placement(workers=2).executor() as executor:
        done = run_job(load(SMALL | {"samples": 10 * step}), store, executor, progress)["chunks"]
    ours, theirs = (1e3 * (marks[-1][k] - marks[0][k]) / (0.9 * chunks) for k in (0, 1))
    memory = " ".join(f"{mark[2]:.0f}" for mark in marks)
    return (
        f"{done['computed']:,} computed, {done['reused']:,} reused; processor ms a chunk: driver and scheduler "
        f"{ours:.3f}, workers {theirs:.3f}; driver's MB at each tenth: {memory}"
    )


def main(chunks: int = 100_000) -> None:
    with patch.object(window, "_MOST_CHUNKS", 1):
        print("One chunk a task:", _watched(chunks // 20, None), flush=True)
    with tempfile.TemporaryDirectory() as store:
        for label in ("Bundled", "Resumed"):
            print(f"{label}:", _watched(chunks, store), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
