"""Keeps one host's workers running for as long as its standard input stays open, however the driver ends.

The driver starts this module, here or through ssh, and sends one line of JSON. Everything is imported once and the
workers are forked from that, so that a new one takes a fraction of a second and no user's script is run again.
"""

import asyncio
import gc
import json
import os
import select
import shutil
import signal
import sys
import tempfile
import threading
import time
from contextlib import suppress
from typing import Any, NoReturn

_LOOK_SECONDS = 0.25
_FAILURE_PAUSE = 5.0  # or else one that cannot start would flood the log
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def _driver_gone(seconds: float | None) -> bool:
    return bool(select.select([0], [], [], seconds)[0]) and not os.read(0, 4096)


async def _serve(order: dict[str, Any], scratch: str) -> None:
    from distributed import Security, Worker
    from distributed.comm import get_address_host
    from distributed.utils import get_ip

    security = Security(**order["tls"]) if order["tls"] else Security(require_encryption=False)
    # With a memory limit Dask pauses a worker that passes it, and one that holds no data never resumes.
    options = {"nthreads": 1, "memory_limit": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    host = get_ip(get_address_host(order["scheduler"]))  # listen only on the interface that leads to the scheduler
    options |= {"host": host, "security": security, "local_directory": scratch, "death_timeout": 30}
    async with Worker(order["scheduler"], **options) as worker:
        await worker.finished()


def _work(order: dict[str, Any], scratch: str) -> NoReturn:
    def watch() -> None:  # in case the supervisor has been killed
        while not _driver_gone(None):
            pass
        os._exit(0)

    try:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        threading.Thread(target=watch, daemon=True).start()
        asyncio.run(_serve(order, scratch))
    except Exception as error:
        print(f"A worker stopped: {error.__cause__ or error}", file=sys.stderr, flush=True)
        time.sleep(_FAILURE_PAUSE)
    finally:
        os._exit(0)


def _supervise(order: dict[str, Any], count: int, scratch: str) -> None:
    workers: set[int] = set()
    try:
        while True:
            while len(workers) < count:
                workers.add(os.fork() or _work(order, scratch))
            if _driver_gone(_LOOK_SECONDS):
                return
            workers -= {pid for pid in workers if os.waitpid(pid, os.WNOHANG)[0]}
    finally:
        for pid in workers:
            os.kill(pid, signal.SIGKILL)  # a chunk that is cut short leaves nothing that counts
        for pid in workers:
            os.waitpid(pid, 0)


def main() -> None:
    for name in _ONE_THREAD:
        os.environ.setdefault(name, "1")
    os.dup2(2, 1)  # what users' functions print
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()
    import dask
    from dask.system import CPU_COUNT

    import leapmc.execution.worker  # noqa: F401
    from leapmc.execution.clusters.cluster import quiet_dask
    from leapmc.execution.clusters.launched import DASK_SETTINGS

    with quiet_dask(), dask.config.set(DASK_SETTINGS):
        gc.freeze()
        gc.enable()
        if line := sys.stdin.buffer.readline():
            order, scratch = json.loads(line), tempfile.mkdtemp(prefix="leapmc-workers-")
            signal.signal(signal.SIGTERM, lambda *_: sys.exit())
            with suppress(SystemExit):
                _supervise(order, order["workers"] or CPU_COUNT, scratch)
            shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


if __name__ == "__main__":
    main()
