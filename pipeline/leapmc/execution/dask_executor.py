"""Runs tasks on a Dask cluster, and submits again whatever the cluster loses."""

import logging
import operator
import pickle
import pkgutil
import uuid
from collections.abc import Callable, Generator, Iterator
from functools import partial
from itertools import count, cycle, islice
from typing import Any, Self

from leapmc.errors import LeapmcError, RunError
from leapmc.execution.clusters.cluster import Cluster
from leapmc.execution.executor import Executor, R, Spans, W
from leapmc.execution.link import Disconnected, Link
from leapmc.execution.window import Window

_ENTRY = "leapmc.execution.worker:run"
_MOST_SETBACKS = 4  # with no chunk gained. Dask itself lets a task outlive three workers before each
_log = logging.getLogger("leapmc")


def _failed(future: Any) -> bool:
    return future.status in ("error", "cancelled")


class DaskExecutor(Executor):
    """Connects when it is first needed. If `lazy`, a single chunk is not worth a cluster and is computed here."""

    def __init__(self, cluster: Cluster, lazy: bool = False) -> None:
        self._cluster, self._lazy, self._link = cluster, lazy, Link(cluster)
        self._work: object = None
        self._parcel, self._name = b"", ""
        self._shared: Any = None
        self._numbers = count()

    def __enter__(self) -> Self:
        if not self._lazy:
            self._cluster.prepare()
        return self

    def close(self) -> None:
        self._work = self._shared = self._link.client = None
        self._cluster.close()

    def map(self, task: Callable[[W, range], R], work: W, spans: Spans) -> Generator[R, None, None]:
        if not spans or (self._lazy and len(spans) == 1 and self._link.client is None):
            yield from super().map(task, work, spans)
            return
        self._cluster.prepare()
        from leapmc.execution import shipping, worker

        if self._work is not work:
            self._parcel = worker.parcel(work, shipping.dumps(work))
            self._work, self._name, self._shared = work, f"leapmc-job-{uuid.uuid4().hex}", None
        window = Window(spans)
        try:
            yield from self._results(shipping.dumps(task), window, spans.stop)
        finally:
            window.queue.clear()

    def _results(self, task: bytes, window: Window, stop: int) -> Iterator[Any]:
        setbacks, submit = 0, None
        while window.queue:
            if self._link.client is None:
                self._link.connect()
            try:
                self._link.watch()
                if self._shared is None:
                    self._share(task)
                submit = submit or partial(self._submit, f"leapmc-{uuid.uuid4().hex}", self._openings(), task, stop)
                window.fill(sum(self._link.threads.values()), submit)
                replies = self._link.gather(window.next_futures())
            except LeapmcError:
                raise
            except Exception as error:
                setbacks, submit = setbacks + 1, None
                self._recover(error, window, setbacks)
                continue
            for data in replies:
                reply, setbacks = pickle.loads(data), 0
                yield from reply.results
                if reply.error:
                    raise reply.error
                if not window.advance(len(reply.results), reply.seconds, len(data)):
                    break

    def _share(self, task: bytes) -> None:
        """Send the job, and have every worker present check itself before any chunk is begun."""
        # A task's result and not scattered data, so that the scheduler can make it again if every worker dies.
        self._shared = self._link.client.submit(bytes, self._parcel, key=f"{self._name}-{next(self._numbers)}")
        places, group = iter(list(self._link.threads)), f"leapmc-check-{uuid.uuid4().hex}"
        try:
            checks = [self._submit(group, places, task, 0, range(0), 0.0) for _ in self._link.threads]
            for data in self._link.gather(checks):
                if error := pickle.loads(data).error:
                    raise error if isinstance(error, LeapmcError) else RunError(f"a worker's check failed: {error}")
        except BaseException:
            self._shared = None
            raise

    def _openings(self) -> Iterator[str]:
        """Dask sends a group's first tasks, two for each thread, to where their input is. These spread them out."""
        places = [address for address, threads in self._link.threads.items() for _ in range(threads)]
        return islice(cycle(places), 2 * len(places))

    def _submit(self, group: str, places: Iterator[str], task: bytes, stop: int, starts: range, seconds: float) -> Any:
        from dask.task_spec import Task

        # Named and not pickled, so that the scheduler needs no leapmc, and a worker without it fails cleanly.
        entry = Task("entry", pkgutil.resolve_name, _ENTRY)
        where = {"workers": [place], "allow_other_workers": True} if (place := next(places, None)) else {}
        arguments = (self._name, self._shared, task, starts, stop, seconds)
        # Earlier chunks go first, also when they are submitted again, because the window waits for them.
        key, priority = (group, next(self._numbers)), -starts.start / max(stop, 1)
        return self._link.client.submit(operator.call, entry, *arguments, key=key, priority=priority, **where)

    def _recover(self, error: Exception, window: Window, setbacks: int) -> None:
        if isinstance(error, ImportError):
            raise RunError(f"a worker cannot import leapmc ({error}). Install the driver's version on every worker")
        if setbacks >= _MOST_SETBACKS:
            where = f"the chunk at sample {window.queue[0].starts.start:,}"
            if type(error).__name__ == "KilledWorker":
                raise RunError(
                    f"workers keep dying at {where}. They may be short of memory (`leapmc check` says what one "
                    "needs), or a function of the job crashes them. The same command resumes"
                ) from None
            raise RunError(f"the cluster keeps failing at {where} ({error!r}). The same command resumes") from None
        if isinstance(error, Disconnected) or not self._link.answers():
            _log.warning("Lost %s; waiting up to %g s for it.", self._cluster.name, self._cluster.timeout)
            self._shared = self._link.client = None
        elif self._shared is not None and _failed(self._shared):
            self._shared = None
        window.withdraw(lambda future: self._shared is None or _failed(future))
