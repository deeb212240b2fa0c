"""Clusters that a Dask cluster class starts and stops: the job queues, and any other."""

import inspect
import logging
from collections.abc import Callable, Collection
from contextlib import suppress
from typing import Any

from leapmc.errors import InputError, RunError
from leapmc.execution.clusters.cluster import Cluster
from leapmc.execution.clusters.launched import LOOPBACK

_CLOSE_SECONDS = 60.0
_DASHBOARD = {"dashboard_address": f"{LOOPBACK}:0"}  # Dask's default is every interface
_log = logging.getLogger("leapmc")


class Managed(Cluster):
    advice = "look at the cluster's own logs"

    def __init__(
        self, make: Callable[..., Any], options: dict[str, Any], size: int | None, tls: Any, timeout: float | None
    ) -> None:
        super().__init__(timeout)
        self.name = f"the {make.__name__}"
        self._make, self._options, self._size, self._tls = make, options, size, tls

    def _arguments(self) -> dict[str, Any]:
        options = self._options | ({"security": self._tls.security()} if self._tls else {})
        parameters = inspect.signature(self._make).parameters
        if "scheduler_options" in parameters:
            return options | {"scheduler_options": _DASHBOARD | options.get("scheduler_options", {})}
        return (_DASHBOARD if "dashboard_address" in parameters else {}) | options

    def _start(self) -> None:
        super()._start()
        try:
            self._cluster = self._make(**self._arguments())
        except (TypeError, ValueError, ImportError) as error:
            raise InputError(f"{self.name} refused them: {error}", "options") from None
        except Exception as error:
            raise RunError(f"{self.name} did not start: {error}") from None
        self._stack.callback(self._close)
        try:
            self._scale()
        except Exception as error:
            raise RunError(f"{self.name} could not start workers: {' '.join(str(error).split())}") from None

    def _scale(self) -> None:
        if self._size:
            self._cluster.scale(self._size)

    def _scheduler(self) -> dict[str, Any]:
        return {"address": self._cluster}

    def _close(self) -> None:
        self._cluster.shutdown_on_close = False  # a second try at exit would only wait
        try:
            takes_timeout = "timeout" in inspect.signature(self._cluster.close).parameters
            self._cluster.close(**({"timeout": _CLOSE_SECONDS} if takes_timeout else {}))
        except AssertionError:  # Dask's last check, after all is closed, trips over a job that the queue refused
            pass
        except Exception as error:
            _log.warning("Could not close %s (%s); see that its workers have stopped.", self.name, error)


class JobQueue(Managed):
    """`size` counts jobs. One that is pre-empted or reaches its wall time is submitted again."""

    advice = "look at the queue and at the jobs' logs, and see that the nodes can reach `host`"

    def _start(self) -> None:
        self._begun: set[str] = set()
        super()._start()

    def _scale(self, ended: Collection[str] = ()) -> None:
        async def submit() -> None:
            # The new jobs are named first: one with the name of an old one would be taken for it.
            self._cluster.scale(jobs=(self._size or 0) + len(ended))
            for name in ended:
                del self._cluster.worker_spec[name]
            await self._cluster  # or else the queue's refusal would only be logged

        self._cluster.sync(submit)

    def tend(self, workers: dict[str, Any]) -> None:
        names = {str(worker["name"]) for worker in workers.values()}
        # A job's workers have its name, or its name and a number.
        running = (names | {name.rpartition("-")[0] for name in names}) & set(self._cluster.worker_spec)
        ended, self._begun = self._begun - running, running
        if ended:
            _log.warning("%d of the queue's jobs ended; submitting others.", len(ended))
            with suppress(Exception):  # the jobs that are left carry on, and with none the time-out comes
                self._scale(ended)
