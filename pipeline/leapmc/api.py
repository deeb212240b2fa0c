"""Running jobs and opening stores from Python."""

import os
from pathlib import Path
from typing import Any, Literal

from leapmc.errors import RunError
from leapmc.execution import audit
from leapmc.execution.clusters import Placement
from leapmc.execution.driver import default_location, run_job
from leapmc.loading import JobLike, load
from leapmc.result import Result
from leapmc.store.store import Store

Location = str | os.PathLike[str]


def run(
    job: JobLike,
    out: Location | Literal[False] | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
    scheduler_file: Location | None = None,
    cluster: Location | None = None,
    allow_code: bool = False,
) -> Result:
    """Run a job: a path, "example:NAME", a dict or a typed job. The same job on the same store resumes or extends it.

    `out` is the store, by default under `runs/`; False keeps none. `workers=0` computes in this process.
    """
    placement, loaded = Placement(workers, scheduler, scheduler_file, cluster, client), load(job, allow_code=allow_code)
    with placement.executor() as executor:
        return Result(run_job(loaded, None if out is False else out or default_location(loaded), executor))


def open(store: Location) -> Result:
    """The result of the last run that finished in this store."""
    opened = Store.existing(store)
    if (document := opened.result()) is None:
        raise RunError(f"the run in {opened.location} has not finished; run its job again to resume it")
    return Result(document | {"store": opened.location})


def replay(store: Location, index: int, job: JobLike | None = None, *, allow_code: bool = False) -> dict[str, Any]:
    """One sample again, from its address alone. Give the `job` again if it holds Python functions."""
    return audit.replay(Store.existing(store), index, job, allow_code)


def report(
    store: Location, out: Location | None = None, job: JobLike | None = None, *, allow_code: bool = False
) -> Path:
    """Write one self-contained HTML page, and return its path. Give the `job` again if it holds Python functions."""
    from leapmc.reporting.report import write_report

    return write_report(store, out, job, allow_code)
