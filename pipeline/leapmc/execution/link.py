"""The driver's link to a scheduler: every wait on it ends, with an answer, a new connection or a clear error."""

import asyncio
import concurrent.futures
import logging
import time
from typing import Any

from leapmc.errors import RunError
from leapmc.execution.clusters.cluster import Cluster

_NOTICE_SECONDS = 8.0
_STRAGGLER_SECONDS = 1.0
_SECOND_CHANCE_SECONDS = 5.0  # after a time-out, so that a batch does not wait in full for each of its jobs
_RESUME = "The same command resumes; LEAPMC_TIMEOUT, or `timeout` in a cluster file, sets the wait"
_log = logging.getLogger("leapmc")


class Disconnected(Exception):
    """The scheduler has gone, and every future with it."""


class Link:
    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._timeout = cluster, cluster.timeout
        self.client: Any = None
        self.threads: dict[str, int] = {}  # of each worker that is running
        self._due = 0.0

    def connect(self) -> None:
        began, self.client, self._due = time.monotonic(), None, 0.0
        said = False
        while self.client is None:
            try:
                self.client = self._cluster.connect()
            except OSError as error:
                cause = str(error.__cause__ or error).rpartition(">: ")[2] or "no answer"
                if time.monotonic() - began > self._timeout:
                    raise self._time_out(f"{self._cluster.name} did not answer", cause) from None
                if not said and time.monotonic() - began > _NOTICE_SECONDS:
                    said = True
                    _log.warning("Waiting up to %g s for %s (%s).", self._timeout, self._cluster.name, cause)
                time.sleep(0.2)

    def watch(self) -> None:
        """Keep `threads` current, and wait while there are none."""
        if time.monotonic() < self._due:
            return
        self._look()
        began, first, said = time.monotonic(), None, False
        if not self.threads:
            while len(self.threads) < self._cluster.expected:
                now = time.monotonic()
                if self.threads:
                    if now > (first := first or now) + _STRAGGLER_SECONDS:
                        break
                elif now - began > self._timeout:
                    raise self._time_out(f"{self._cluster.name} had no running workers", self._cluster.advice)
                elif not said and now - began > _NOTICE_SECONDS:
                    said = True
                    _log.warning("Waiting up to %g s for workers on %s.", self._timeout, self._cluster.name)
                time.sleep(min(0.02 + (now - began) / 50, 1.0))
                self._look()
        self._timeout = self._cluster.timeout
        self._due = time.monotonic() + 1 + len(self.threads) / 100

    def gather(self, futures: list[Any]) -> list[Any]:
        """`client.gather` alone would wait for ever on a cluster that has lost its workers."""
        call = asyncio.run_coroutine_threadsafe(
            self.client.gather(futures, asynchronous=True), self.client.loop.asyncio_loop
        )
        try:
            while not concurrent.futures.wait([call], timeout=0.5).done and not call.cancelled():
                self.watch()
            return list(call.result())
        finally:
            call.cancel()

    def answers(self) -> bool:
        try:
            self._identity()
        except Disconnected:
            return False
        return True

    def _identity(self) -> dict[str, Any]:
        if self.client.status != "running":
            raise Disconnected
        try:
            return dict(self.client.sync(self.client.scheduler.identity, callback_timeout=self._cluster.timeout))
        except (OSError, RuntimeError, AttributeError):
            raise Disconnected from None

    def _look(self) -> None:
        workers = self._identity()["workers"]
        # Dask pauses a worker that is over its memory limit.
        running = (item for item in workers.items() if item[1].get("status", "running") == "running")
        self.threads = {address: worker["nthreads"] for address, worker in running}
        self._cluster.tend(workers)

    def _time_out(self, what: str, advice: str) -> RunError:
        waited, self._timeout = self._timeout, min(self._timeout, _SECOND_CHANCE_SECONDS)
        return RunError(f"timed out: {what} for {waited:g} s ({advice}). {_RESUME}")
