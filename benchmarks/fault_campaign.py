"""Many runs of real processes, each struck by up to three seeded faults, must all end with the undisturbed bits.

    python benchmarks/fault_campaign.py [RUNS [FIRST_SEED]]

The seed fixes the job, the faults and the chunk after which each strikes. Full disks need the right to mount a tmpfs.
"""

import json
import os
import random
import signal
import sys
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import leapmc
from faults.rig import Processes, Trial, alive, descendants, fill, free_port, kill, small_disk, until, workers_of

WEIGHTS = {"worker": 4, "all workers": 4, "store": 4, "second driver": 3, "full disk": 2, "scheduler": 1}
WEIGHTS |= {"SIGKILL": 3, "SIGTERM": 1.5, "SIGINT": 1.5}
METHODS = ("plain", "antithetic", "stratified", "lhs", "sobol")
AT_ONCE = 3


class Run:
    def __init__(self, trial: Trial, processes: Processes, dice: random.Random, joined: bool) -> None:
        self.trial, self.processes, self.dice = trial, processes, dice
        self.port, self.cluster = joined and free_port(), []
        if joined:
            self.start_cluster()
        self.start_driver()

    def start_cluster(self) -> None:
        self.cluster = [self.processes.scheduler(self.port), self.processes.worker(self.port)]

    def start_driver(self) -> None:
        where = ("--scheduler", f"127.0.0.1:{self.port}") if self.port else ("--workers", 2)
        self.inherited, self.driver = self.trial.done(), self.processes.driver(*self.trial.command, *where)

    def end_driver(self, *statuses: int) -> str:
        family = descendants(self.driver)
        out, errors = self.driver.communicate(timeout=280)
        assert self.driver.returncode in statuses, (self.driver.returncode, errors)
        assert "Traceback" not in errors or self.driver.returncode == -signal.SIGINT, errors  # before the handlers
        until(lambda: not alive(family), 30)
        return out

    def strike(self, fault: str, chunk: int) -> bool:
        """False if the run finished first."""
        if fault.startswith("SIG") and self.dice.random() < 0.3:
            time.sleep(self.dice.uniform(0, 4))  # perhaps while it is starting
        else:
            until(lambda: self.trial.done() > max(chunk, self.inherited) or not alive([self.driver]))
        if not alive([self.driver]):
            return False
        if fault.startswith("SIG"):
            self.stop_driver(signal.Signals[fault])
        else:
            getattr(self, fault.replace(" ", "_"))()
        return True

    def stop_driver(self, number: int) -> None:
        family = descendants(self.driver)
        os.killpg(self.driver.pid, number)
        self.end_driver(0, -number, 128 + number)
        until(lambda: not alive(family), 30)
        self.start_driver()

    def worker(self) -> None:
        self.all_workers() if self.port else kill(workers_of(self.driver)[:1])

    def all_workers(self) -> None:
        kill(self.cluster[1:] or workers_of(self.driver))
        if self.port:
            self.cluster[1] = self.processes.worker(self.port)

    def scheduler(self) -> None:
        kill(self.cluster)
        self.start_cluster()

    def store(self) -> None:
        with self.trial.outage():
            time.sleep(self.dice.uniform(0.1, 1.5))

    def second_driver(self) -> None:
        with suppress(leapmc.InputError):
            assert self.trial.run(workers=0).chunks["computed"] == 0, "two drivers wrote at once"

    def full_disk(self) -> None:
        ballast = fill(self.trial.disk)
        self.end_driver(0, 1)
        ballast.unlink()
        self.start_driver()

    def finish(self) -> None:
        self.trial.release()
        assert json.loads(self.end_driver(0))["chunks"]["reused"] >= self.inherited, "finished chunks were lost"
        self.trial.assert_same_bits()


def attempt(seed: int) -> tuple[list[str], str | None]:
    """The faults that struck, and what went wrong."""
    dice, struck = random.Random(seed), []
    faults = dice.choices(list(WEIGHTS), list(WEIGHTS.values()), k=dice.randint(1, 3))
    try:
        with tempfile.TemporaryDirectory() as folder:
            trial = Trial(Path(folder), seed=seed, method=dice.choice(METHODS))
            trial.gate.write_text("0.05")
            with small_disk(trial.disk) as mounted, Processes() as processes:
                run = Run(trial, processes, dice, "scheduler" in faults)
                for fault, chunk in zip(faults, sorted(dice.sample(range(30), len(faults))), strict=True):
                    if (mounted or fault != "full disk") and run.strike(fault, chunk):
                        struck.append(fault)
                run.finish()
    except Exception:
        return struck, traceback.format_exc()
    return struck, None


def main(runs: int = 100, first: int = 0) -> int:
    counts, failed, seeds = Counter(), 0, range(first, first + runs)
    with ProcessPoolExecutor(AT_ONCE) as pool:
        for seed, (struck, problem) in zip(seeds, pool.map(attempt, seeds), strict=True):
            print(f"seed {seed}: {', '.join(struck) or 'no fault'}: {problem or 'same bits'}", flush=True)
            counts.update(struck)
            failed += problem is not None
    print(f"\n{counts.total()} faults:", ", ".join(f"{name} {count}" for name, count in counts.most_common()))
    print(f"{runs - failed} passed, {failed} failed")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
