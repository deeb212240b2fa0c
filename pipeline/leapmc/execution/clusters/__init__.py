"""Starts or joins the cluster that the user asked for."""

import os
from dataclasses import dataclass
from typing import Any

from leapmc.errors import InputError
from leapmc.execution.executor import Executor

MOST_WORKERS = 4096  # on one host


@dataclass(frozen=True)
class Placement:
    """At most one of these is given. With none, a local cluster uses the cores that this process may use."""

    workers: int | None = None
    scheduler: str | None = None
    scheduler_file: str | os.PathLike[str] | None = None
    cluster: str | os.PathLike[str] | None = None
    client: Any = None

    def __post_init__(self) -> None:
        given = [name for name, value in vars(self).items() if value is not None]
        if len(given) > 1:
            raise InputError(f"{given[0]} and {given[1]} both say where to run; give one")
        if self.workers is not None and not (isinstance(self.workers, int) and 0 <= self.workers <= MOST_WORKERS):
            raise InputError(f"must be a whole number from 0 to {MOST_WORKERS}, not {self.workers!r}", "workers")

    def executor(self) -> Executor:
        if self.workers == 0:
            return Executor()
        from leapmc.execution.clusters.joined import Borrowed, Joined
        from leapmc.execution.clusters.launched import Local
        from leapmc.execution.dask_executor import DaskExecutor

        if self.client is not None:
            return DaskExecutor(Borrowed(self.client))
        if self.scheduler is not None or self.scheduler_file is not None:
            return DaskExecutor(Joined(self.scheduler, self.scheduler_file))
        if self.cluster is not None:
            from leapmc.execution.clusters.file import read_cluster

            return DaskExecutor(read_cluster(self.cluster))
        return DaskExecutor(Local(self.workers), lazy=self.workers is None)
