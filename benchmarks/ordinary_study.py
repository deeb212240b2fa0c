"""How many ordinary pricing and risk jobs draw a warning, at the default settings.

    python benchmarks/ordinary_study.py [--seed 0] [--only TEXT]

It passes if at most 3 in 100 do.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import ordinary_pricing
import ordinary_risk
from harness import run

MAX_WARNED = 0.03


def warnings_of(job: dict[str, Any], seed: int) -> list[str]:
    return run(job, seed=seed).warnings


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", default="", help="jobs whose 'workflow: name' contains this text")
    parser.add_argument("--processes", type=int)
    options = parser.parse_args()
    jobs = {
        f"{job['workflow']}: {name}": job
        for module in (ordinary_pricing, ordinary_risk)
        for name, job in module.jobs().items()
    }
    warned = 0
    with ProcessPoolExecutor(options.processes) as pool:
        futures = {name: pool.submit(warnings_of, jobs[name], options.seed) for name in jobs if options.only in name}
        for name, future in futures.items():
            warned += bool(future.result())
            for warning in future.result():
                print(f"{name}: {warning}", flush=True)
    print(f"{warned} of {len(futures)} ordinary jobs drew a warning.")
    return 0 if warned <= MAX_WARNED * len(futures) else 1


if __name__ == "__main__":
    sys.exit(main())
