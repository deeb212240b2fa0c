"""Helpers for the tests of every package."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

from leapmc.streams.mcg128 import Mcg128
from leapmc.streams.source import Source

COMMAND = shutil.which("leapmc", path=Path(sys.executable).parent) or "leapmc"


def assert_estimate(estimate, truth, max_stderr, slack=0.0):
    """Within 4.5 standard errors of an independent value, with a standard error that is small enough to mean it."""
    assert estimate.stderr <= max_stderr, estimate
    assert abs(estimate.value - truth) <= 4.5 * estimate.stderr + slack, (estimate, truth)
    assert estimate.low <= estimate.value <= estimate.high, estimate


def plain_draws(samples, fixed, seed=0):
    """Draws for a count or a range of samples."""
    samples = range(samples) if isinstance(samples, int) else samples
    return Source(Mcg128(), seed).draws(samples, fixed, open_ended=True)


def run(job, **changes):
    """In this process, with no store."""
    import leapmc

    return leapmc.run(job | changes, out=False, workers=0)


def command(*arguments, cwd=None, env=None):
    """The installed command."""
    return subprocess.run(
        [COMMAND, *map(str, arguments)], cwd=cwd, env=env, capture_output=True, text=True, timeout=280
    )


def write_job(folder, job, name="job.json"):
    path = Path(folder, name)
    path.write_text(json.dumps(job))
    return path
