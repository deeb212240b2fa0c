"""Whether runs on hard problems are right, or else say that they may not be.

    python benchmarks/hard_study.py [--seeds 10] [--samples 65536] [--only TEXT]

It passes if no run without a warning is 5 standard errors off, at least 93% of those runs hold the truth, and at most
15% of all runs warn.
"""

import argparse
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

from hard_problems import FAMILIES, HardProblem
from harness import run

MAX_STANDARD_ERRORS = 5.0
MIN_HELD = 0.93
MAX_WARNED = 0.15
TRUTH_PRECISION = 1e-11  # relative, of the quadratures


@dataclass(frozen=True)
class Outcome:
    warned: bool
    held: bool
    far_off: bool
    relative_error: float  # the standard error over the truth


def outcomes(problem: HardProblem, method: str, seeds: range, samples: int) -> list[Outcome]:
    found = []
    for seed in seeds:
        result = run(problem.job, method=method, seed=seed, samples=samples)
        estimate = result.estimates["integral"]
        slack = TRUTH_PRECISION * abs(problem.truth)
        held = estimate.low - slack <= problem.truth <= estimate.high + slack
        far_off = not held and abs(estimate.value - problem.truth) > MAX_STANDARD_ERRORS * estimate.stderr
        found.append(Outcome(bool(result.warnings), held, far_off, estimate.stderr / abs(problem.truth)))
    return found


def figures(runs: list[Outcome]) -> tuple[float, float, int]:
    """The share that warned; and of the others, the share that held and the number that were far off."""
    quiet = [each for each in runs if not each.warned]
    held = sum(each.held for each in quiet) / len(quiet) if quiet else math.nan
    return 1 - len(quiet) / len(runs), held, sum(each.far_off for each in quiet)


def row(name: str, runs: list[Outcome]) -> str:
    warned, held, far_off = figures(runs)
    median_error = sorted(each.relative_error for each in runs)[len(runs) // 2]
    held_text = "" if math.isnan(held) else f"{held:.1%}"
    return f"| {name} | {len(runs)} | {warned:.1%} | {held_text} | {far_off} | {median_error:.1e} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--samples", type=int, default=2**16)
    parser.add_argument("--only", default="", help="rows whose 'family: problem: method' contains this text")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    cases = {
        f"{family}: {problem.name}: {method}": (family, problem, method)
        for family, problems in FAMILIES.items()
        for problem in problems
        for method in problem.methods
    }
    print("| Problem | Runs | Warned | Others held | Others 5 errors off | Median relative error |")
    print("|---|--:|--:|--:|--:|--:|", flush=True)
    by_family: dict[str, list[Outcome]] = {}
    with ProcessPoolExecutor(options.processes) as pool:
        futures = {
            name: pool.submit(outcomes, problem, method, seeds, options.samples)
            for name, (_, problem, method) in cases.items()
            if options.only in name
        }
        for name, future in futures.items():
            print(row(name, future.result()), flush=True)
            by_family.setdefault(cases[name][0], []).extend(future.result())
    every_run = [each for runs in by_family.values() for each in runs]
    for name, runs in (by_family | {"all": every_run}).items():
        print(row(name, runs))
    warned, held, far_off = figures(every_run)
    return 0 if warned <= MAX_WARNED and held >= MIN_HELD and not far_off else 1


if __name__ == "__main__":
    sys.exit(main())
