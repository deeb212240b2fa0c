"""Workers that the driver launches, on this host or through ssh, with the scheduler in the driver's own process."""

import json
import logging
import os
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from leapmc.errors import InputError, RunError
from leapmc.execution.clusters.cluster import Cluster

LOOPBACK = "127.0.0.1"
DASK_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,  # it would keep dropping workers' copies of the job
    "distributed.admin.low-level-log-length": 10,
    "distributed.admin.tick.interval": "1s",  # these two would take a few per cent of every core
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    "distributed.comm.require-encryption": False,  # the cluster's own `tls` decides
}
_SUPERVISOR = ("-P", "-u", "-m", "leapmc.execution.clusters.supervisor")
_SSH = ("-T", "-o", "BatchMode=yes", "-o", "ConnectTimeout=20", "-o", "ServerAliveInterval=15")
_EXIT_SECONDS = 2.0
_LONGEST_PAUSE = 60.0
_log = logging.getLogger("leapmc")


class _Host:
    """One supervisor. It ends its workers when the pipe to it closes, which even a killed driver's does."""

    def __init__(self, name: str, command: Sequence[str], environment: dict[str, str] | None = None) -> None:
        self.name, self._command, self._environment = name, command, environment
        self._process: subprocess.Popen[bytes] | None = None
        self._pause, self._due = 0.0, 0.0

    @property
    def status(self) -> int | None:
        """None unless it has ended."""
        return self._process.poll() if self._process else None

    def launch(self) -> None:
        if self._process is None:
            # In a session of its own, Ctrl-C reaches only the driver, which closes everything in order.
            self._process = subprocess.Popen(
                self._command, bufsize=0, stdin=subprocess.PIPE, stdout=2, env=self._environment, start_new_session=True
            )

    def instruct(self, order: bytes) -> None:
        self.launch()
        assert self._process and self._process.stdin
        with suppress(BrokenPipeError):
            self._process.stdin.write(order)

    def revive(self, order: bytes) -> None:
        if self.status is not None and time.monotonic() >= self._due:
            _log.warning("The workers on %s ended with status %d; starting them again.", self.name, self.status)
            self._pause = min(2 * self._pause + 1, _LONGEST_PAUSE)
            self._due = time.monotonic() + self._pause
            self.dismiss()
            self.reap(0)
            self.instruct(order)

    def dismiss(self) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.close()

    def reap(self, seconds: float) -> None:
        process, self._process = self._process, None
        if process:
            try:
                process.wait(seconds)
            except subprocess.TimeoutExpired:
                os.killpg(process.pid, signal.SIGKILL)
                process.wait()


class _Launched(Cluster):
    def __init__(
        self, hosts: list[_Host], workers: int | None, host: str, port: int, tls: Any, timeout: float | None
    ) -> None:
        super().__init__(timeout)
        self._hosts, self._workers, self._host, self._port, self._tls = hosts, workers, host, port, tls
        self._order, self._seen = b"", False

    def _launch(self) -> None:
        for host in self._hosts:
            host.launch()

    def _start(self) -> None:
        self._launch()  # first, so that their imports overlap ours
        super()._start()
        import dask
        from distributed import Scheduler, Security, SpecCluster

        self._stack.enter_context(dask.config.set(DASK_SETTINGS))
        self._security = self._tls.security() if self._tls else Security(require_encryption=False)
        options = {"host": self._host, "port": self._port, "protocol": "tls" if self._tls else "tcp"}
        options |= {"security": self._security, "dashboard": False, "dashboard_address": f"{LOOPBACK}:0"}
        try:
            cluster = SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=self._security)
        except RuntimeError as error:
            cause = error.__cause__ and (error.__cause__.__cause__ or error.__cause__)
            raise RunError(f"the scheduler cannot listen on {self._host}:{self._port}: {cause or error}") from None
        self._stack.callback(_close, cluster)
        self._address = cluster.scheduler_address
        order = {"scheduler": self._address, "workers": self._workers, "tls": self._tls and self._tls.for_workers()}
        self._order = json.dumps(order).encode() + b"\n"
        for host in self._hosts:
            host.instruct(self._order)

    def _scheduler(self) -> dict[str, Any]:
        return {"address": self._address, "security": self._security}

    def tend(self, workers: dict[str, Any]) -> None:
        self._seen |= bool(workers)
        if not self._seen and all(host.status is not None and host.status >= 0 for host in self._hosts):
            raise RunError(f"no workers could be started on {self.name}; {self.advice}")
        for host in self._hosts:
            host.revive(self._order)

    def close(self) -> None:
        try:
            for host in self._hosts:
                host.dismiss()
            deadline = time.monotonic() + (_EXIT_SECONDS if self._order else 0.0)
            for host in self._hosts:
                host.reap(max(deadline - time.monotonic(), 0.0))
        finally:
            self._order = b""
            super().close()


def _close(cluster: Any) -> None:
    with suppress(Exception):
        cluster.close(timeout=_EXIT_SECONDS)


class Local(_Launched):
    name = "the local cluster"
    advice = "--workers 0 computes without one"

    def __init__(self, workers: int | None, timeout: float | None = None) -> None:
        path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
        host = _Host("this host", [sys.executable, *_SUPERVISOR], {**os.environ, "PYTHONPATH": path})
        super().__init__([host], workers, LOOPBACK, 0, None, timeout)

    def prepare(self) -> None:
        self._launch()

    def _start(self) -> None:
        super()._start()
        from dask.system import CPU_COUNT

        self.expected = self._workers or CPU_COUNT


class Ssh(_Launched):
    advice = "see that `ssh NODE PYTHON -m leapmc --version` works with no password, and that NODE can reach `host`"

    def __init__(self, names: Sequence[str], ssh: Sequence[str], python: Sequence[str], **settings: Any) -> None:
        remote = shlex.join([*python, *_SUPERVISOR])
        super().__init__([_Host(name, [*ssh, *_SSH, "--", name, remote]) for name in names], **settings)
        self.name = ", ".join(names[:3]) + ", ..." * (len(names) > 3)
        self.expected = len(names) * (self._workers or 1)

    def _launch(self) -> None:
        try:
            super()._launch()
        except FileNotFoundError as error:
            raise InputError(f"there is no command '{error.filename}'; install the OpenSSH client") from None
