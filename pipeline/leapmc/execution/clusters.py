"""Starts or joins the cluster that the user asked for."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from importlib.machinery import ModuleSpec
from typing import Any

from leapmc.errors import InputError, RunError
from leapmc.execution.executor import Executor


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
        if self.workers is not None and not (isinstance(self.workers, int) and 0 <= self.workers <= 4096):
            raise InputError(f"must be a whole number from 0 to 4096, not {self.workers!r}", "workers")

    def executor(self) -> Executor:
        if self.workers == 0:
            return Executor()
        from leapmc.execution.dask_executor import DaskExecutor

        if self.client is not None:
            return DaskExecutor(lambda: nullcontext(self.client))
        if self.scheduler or self.scheduler_file:
            return DaskExecutor(lambda: _joined(self.scheduler, self.scheduler_file))
        return DaskExecutor(lambda: _local(self.workers), lazy=self.workers is None)


@contextmanager
def _main_hidden() -> Iterator[None]:
    """Spawned workers would import the user's script again, and an unguarded one would start clusters for ever."""
    main = sys.modules["__main__"]
    before, main.__spec__ = getattr(main, "__spec__", None), ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = before


@contextmanager
def _local(workers: int | None) -> Iterator[Any]:
    from dask.system import CPU_COUNT
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": logging.CRITICAL}
    with (
        _main_hidden(),
        LocalCluster(n_workers=workers or CPU_COUNT, threads_per_worker=1, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def _joined(address: str | None, file: str | os.PathLike[str] | None) -> Any:
    from distributed import Client

    try:
        return Client(address, scheduler_file=file and os.fspath(file), set_as_default=False)
    except OSError as error:
        raise RunError(f"no scheduler answers at {address or file}: {error}") from None
