"""The peak memory of the largest process in some large runs, on a local cluster.

python benchmarks/memory.py
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from pricing import GBM, job, synthetic_book


def obligors(path: Path, count: int) -> str:
    """A synthetic book on ten factors."""
    random = np.random.default_rng(1)
    with path.open("w") as file:
        print("id,segment,exposure,pd,lgd", *(f"loading_f{j}" for j in range(10)), sep=",", file=file)
        for k in range(count):
            figures = (random.lognormal(), random.uniform(0.001, 0.02), 0.45, *random.uniform(0, 0.2, 10))
            print(f"o{k},s{k % 12}", *(f"{x:.5f}" for x in figures), sep=",", file=file)
    return str(path)


def jobs(folder: Path) -> Iterator[tuple[str, dict]]:
    for paths in (1e7, 1e8):
        yield f"{paths:.0e} Asian paths", job(GBM, kind="asian", fixings=73) | {"samples": paths}
    yield "1,000 trades with deltas and vegas, 1e4 paths", synthetic_book(1000) | {"samples": 1e4}
    risks = [{"id": f"r{k}", "kind": "lognormal", "mu": 0, "sigma": 1} for k in range(10)]
    book = {"workflow": "risk", "risks": risks, "copula": {"kind": "t", "df": 4, "correlation": 0.3}}
    yield "1e9 samples of ten risks, keep = []", book | {"samples": 1e9, "keep": []}
    credit = {"workflow": "risk", "obligors": obligors(folder / "obligors.csv", 100_000), "samples": 1e5}
    yield "1e5 samples of 100,000 obligors, with contributions", credit


def peak(keys: dict, folder: Path) -> int:
    """In bytes of resident memory, read twenty times a second."""
    (folder / "job.json").write_text(json.dumps(keys, default=str))
    command = [sys.executable, "-m", "leapmc", "run", "job.json", "--json", "--quiet"]
    process, most = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            most = max(most, *(each.memory_info().rss for each in (process, *process.children(recursive=True))))
        time.sleep(0.05)
    if process.returncode:
        sys.exit(process.returncode)
    return most


if __name__ == "__main__":
    print("| Run | Peak MB | Seconds |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as temporary:
        for name, keys in jobs(Path(temporary)):
            start = time.perf_counter()
            print(
                f"| {name} | {peak(keys, Path(temporary)) / 1e6:.0f} | {time.perf_counter() - start:.0f} |", flush=True
            )
