"""Normal variates beside the fastest peers, the cost of storing paths, and start-up."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from harness import Comparison, job_beside, seconds, side_by_side

import leapmc
from leapmc.execution.plan import make_plan
from leapmc.loading import load
from leapmc.streams.mcg128 import Mcg128

BATCH = 2**15
NORMAL = {"workflow": "sample", "distribution": {"kind": "normal", "mean": 0, "std": 1}}
PATHS = {"workflow": "sample", "process": {"kind": "brownian", "horizon": 1, "steps": 255}, "samples": 2**18}


def per_variate(draw) -> float:
    return seconds(lambda: [draw(BATCH) is None for _ in range(100)], repeats=40) / (100 * BATCH) * 1e9


def normal_peers() -> dict:
    """Functions of a shape: NumPy's fastest, and the fastest of MKL's that are tried."""
    peers = {"NumPy (SFC64)": np.random.Generator(np.random.SFC64(1)).standard_normal}
    try:
        import mkl_random
    except ImportError:  # only x86 has it
        return peers
    draws = {
        f"MKL ({name}, {method})": partial(mkl_random.MKLRandomState(1, brng=name).standard_normal, method=method)
        for name in ("SFMT19937", "MCG59", "MT19937")
        for method in ("ICDF", "BoxMuller2")
    }
    fastest = min(draws, key=lambda name: per_variate(draws[name]))
    return peers | {fastest: draws[fastest]}


def normals() -> Iterator[Comparison]:
    import dask.array

    def repeated(draw, moments: bool = False):
        def call() -> None:
            for _ in range(500):
                z = draw(BATCH)
                if moments:
                    z.mean(), z @ z

        return call

    peers, blocks = normal_peers(), Mcg128().blocks(0, 0, range(BATCH), 1)
    draws = (lambda _: blocks.normals(0, 1), *peers.values())
    ours, *others = np.array(side_by_side(*map(repeated, draws), repeats=15)) / (500 * BATCH) * 1e9
    for name, theirs in zip(peers, others, strict=True):
        yield Comparison("Normal variates", "ns each", ours, name, theirs)
    counted = {name: (repeated(draw, moments=True), 500 * BATCH) for name, draw in peers.items()}
    z = dask.array.random.default_rng(1).standard_normal(2**24, chunks=2**20)
    counted["dask.array"] = lambda: dask.compute(z.mean(), z.var(), scheduler="synchronous"), z.size
    yield from job_beside("A job of normal variates, with moments", "ns each", NORMAL, 2**25, counted)


def storing(folder: Path) -> Iterator[Comparison]:
    """The time that storing adds to simulating the paths, beside writing as many bytes from memory."""
    import zarr

    job, block, target = PATHS | {"keep": ["paths"]}, np.random.default_rng(1).random((4096, 256)), folder / "out"
    blocks, sampler = job["samples"] // len(block), make_plan(load(job)).sampler

    def plain() -> None:
        target.mkdir()
        for k in range(blocks):
            (target / str(k)).write_bytes(block.data)

    def with_zarr() -> None:
        array = zarr.create_array(target, shape=(job["samples"], 256), chunks=block.shape, dtype="f8")
        for k in range(blocks):
            array.blocks[k] = block

    def clear() -> None:
        shutil.rmtree(target)

    def unstored() -> None:
        sampler.accumulate(range(job["samples"]), ["paths"])

    works = (lambda: leapmc.run(job, target, workers=0), clear, plain, clear, with_zarr, clear, unstored)
    stored, files, arrays, simulating = np.array(side_by_side(*works, repeats=7)[::2]) / (blocks * block.nbytes / 1e9)
    yield Comparison("Storing paths", "s a GB", stored - simulating, "plain files", files)
    yield Comparison("Storing paths", "s a GB", stored - simulating, "zarr's defaults", arrays)


def start_up(folder: Path) -> Iterator[Comparison]:
    model = {"kind": "gbm", "spot": 100, "rate": 0.05, "volatility": 0.2}
    trade = {"id": "a", "kind": "asian", "option": "call", "strike": 100, "maturity": 1, "fixings": 12}
    (folder / "job.json").write_text(
        json.dumps({"workflow": "pricing", "samples": 1e5, "model": model, "trades": [trade]})
    )
    names = (str(folder / f"new-{k}") for k in range(99))
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}

    def call(*arguments: str, **changes: str) -> None:
        subprocess.run(
            [sys.executable, *arguments], cwd=folder, env=environment | changes, check=True, capture_output=True
        )

    def job(**changes: str) -> None:
        call("-m", "leapmc", "run", "job.json", "--out", next(names), **changes)

    peer, theirs = "importing scipy.stats", seconds(lambda: call("-c", "import scipy.stats"))
    yield Comparison("A small job, start to finish", "s", seconds(job), peer, theirs)
    yield Comparison(
        "The same, compiling its kernels", "s", seconds(lambda: job(LEAPMC_CACHE=next(names)), 1), peer, theirs
    )


def comparisons() -> Iterator[Comparison]:
    yield from normals()
    for measure in (storing, start_up):
        with tempfile.TemporaryDirectory() as folder:
            yield from measure(Path(folder))
