"""Runs tasks on a Dask cluster, with a bounded window of futures so that the driver's memory stays flat."""

import uuid
from collections import deque
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, ExitStack
from itertools import islice
from typing import Any

import cloudpickle

from leapmc.execution.executor import Executor, R, Spans, W

_TASKS_A_THREAD = 4
_unpickled: dict[str, Any] = {}


def _hold(payload: bytes) -> bytes:
    return payload


def _run(key: str, payload: bytes, task: bytes, start: int, stop: int) -> Any:
    if (work := _unpickled.get(key)) is None:
        _unpickled.clear()
        work = _unpickled[key] = cloudpickle.loads(payload)
    return cloudpickle.loads(task)(work, range(start, stop))


class DaskExecutor(Executor):
    """Connects when it is first needed. If `lazy`, a single chunk is not worth a cluster and is computed here."""

    def __init__(self, connect: Callable[[], AbstractContextManager[Any]], lazy: bool = False) -> None:
        self._connect, self._lazy = connect, lazy
        self._client: Any = None
        self._stack = ExitStack()
        self._shared: tuple[object, Any] = (None, None)

    def _share(self, work: object) -> Any:
        """A task's result and not scattered data, so that the scheduler can make it again if every worker dies."""
        if self._shared[0] is not work:
            self._shared = work, self._client.submit(_hold, cloudpickle.dumps(work), key=f"work-{uuid.uuid4().hex}")
        return self._shared[1]

    def map(self, task: Callable[[W, range], R], work: W, spans: Spans) -> Generator[R, None, None]:
        if self._client is None:
            if len(spans) <= self._lazy:
                yield from super().map(task, work, spans)
                return
            self._client = self._stack.enter_context(self._connect())
        shared, pickled, token = self._share(work), cloudpickle.dumps(task), uuid.uuid4().hex
        waiting, window = iter(spans), deque[Any]()
        size = _TASKS_A_THREAD * max(sum(self._client.nthreads().values()), 1)
        try:
            while True:
                for samples in islice(waiting, size - len(window)):
                    arguments = (shared.key, shared, pickled, samples.start, samples.stop)
                    window.append(self._client.submit(_run, *arguments, key=("chunk-" + token, samples.start)))
                if not window:
                    return
                yield window.popleft().result()
        finally:
            window.clear()

    def close(self) -> None:
        self._shared = (None, None)
        self._stack.close()
        self._client = None
