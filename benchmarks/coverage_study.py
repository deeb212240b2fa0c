"""How often 95% intervals hold the truth, over many seeds.

    python benchmarks/coverage_study.py [--seeds 600] [--only TEXT]

A row passes if 92% to 98% of its intervals hold. Outside that range it passes only if the runs said so: those with
no warning must still hold 92% of the time.
"""

import argparse
import importlib
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from harness import run

LOWEST, HIGHEST = 0.92, 0.98


@dataclass(frozen=True)
class Problem:
    name: str
    job: dict[str, Any]
    truths: dict[str, float]
    methods: list[Any]  # each a value for `method`, or a dict of keys to change


def problems() -> list[Problem]:
    files = sorted(set(Path(__file__).parent.glob("coverage_*.py")) - {Path(__file__)})
    return [problem for path in files for problem in importlib.import_module(path.stem).PROBLEMS]


def label(keys: dict[str, Any]) -> str:
    method = keys.get("method", "plain")
    words = [method if isinstance(method, str) else " + ".join(method)]
    words += [keys[key] for key in ("allocation", "tilt", "ordering") if key in keys]
    return ", ".join(words + ["target"] * ("target" in keys))


def study(problem: Problem, keys: dict[str, Any], seeds: int) -> list[tuple[str, bool]]:
    held, warned = np.zeros((len(problem.truths), seeds), bool), np.zeros(seeds, bool)
    for seed in range(seeds):
        result = run(problem.job | keys, seed=seed)
        warned[seed] = bool(result.warnings)
        for row, (name, truth) in enumerate(problem.truths.items()):
            held[row, seed] = result.estimates[name].low <= truth <= result.estimates[name].high
    rows = []
    for name, holds in zip(problem.truths, held, strict=True):
        silent = holds[~warned].mean() if (~warned).sum() >= 100 else math.nan
        inside = LOWEST <= holds.mean() <= HIGHEST
        verdict = "" if inside else "warns" if warned.mean() > 0.5 and not silent < LOWEST else "FAILS"
        cells = (problem.name, name, label(keys), f"{holds.mean():.1%}", f"{warned.mean():.0%}", verdict)
        rows.append((f"| {' | '.join(cells)} |", verdict != "FAILS"))
    return rows


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=600)
    parser.add_argument("--only", default="", help="rows whose 'problem: method' contains this text")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    cases = [
        (each, keys if isinstance(keys, dict) else {"method": keys}) for each in problems() for keys in each.methods
    ]
    cases = [(each, keys) for each, keys in cases if options.only in f"{each.name}: {label(keys)}"]
    print("| Problem | Estimate | Method | Held | Warned | |\n|---|---|---|--:|--:|---|", flush=True)
    passed = True
    with ProcessPoolExecutor(options.processes) as pool:
        for future in [pool.submit(study, each, keys, options.seeds) for each, keys in cases]:
            for line, good in future.result():
                print(line, flush=True)
                passed &= good
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
