"""Real drivers, schedulers and workers, and a job that can be held in the middle of its run."""

import hashlib
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

import leapmc
from leapmc.execution import audit
from leapmc.execution.executor import Executor
from leapmc.store.store import Store
from support import COMMAND, write_job

CHUNKS = 40
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
ENVIRONMENT = {"PATH": f"{Path(COMMAND).parent}{os.pathsep}{os.environ['PATH']}", "LEAPMC_TIMEOUT": "200"}

# While the gate's file exists, each chunk takes the seconds that it says; if it is empty, chunks after the first
# few wait for it to go. Pilots, and the samples by which workers check themselves, always pass.
_MODULE = """
import os, sys, time, traceback

def held():
    try:
        with open({gate!r}) as gate:
            text = gate.read()
        return time.sleep(float(text)) if text else len(os.listdir({records!r})) >= 4
    except OSError:
        return False

def cube(x):
    in_chunk = any(frame.f_code.co_name == "compute" for frame, _ in traceback.walk_stack(sys._getframe()))
    while in_chunk and held():
        time.sleep(0.02)
    return x * x * x
"""


def until(condition, seconds=200):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "this never came about"
        time.sleep(0.02)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def alive(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            found += [process] if process.is_running() and process.status() != psutil.STATUS_ZOMBIE else []
    return found


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def descendants(process):
    with suppress(psutil.NoSuchProcess):
        return process.children(recursive=True)
    return []


def workers_of(driver):
    """Those of its local cluster, which are the children of its supervisor."""
    with suppress(psutil.NoSuchProcess):
        return alive(worker for supervisor in driver.children() for worker in supervisor.children())
    return []


class Processes:
    """All that it starts is killed at the end."""

    def __init__(self):
        self._started = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            kill([*descendants(process), process])
            process.communicate()

    def start(self, *arguments, env=None, output=subprocess.DEVNULL, **options):
        environment = os.environ | ENVIRONMENT | (env or {})
        streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output, "text": True}
        process = psutil.Popen(list(map(str, arguments)), env=environment, start_new_session=True, **streams, **options)
        self._started.append(process)
        return process

    def driver(self, *arguments, **options):
        return self.start(COMMAND, *arguments, output=subprocess.PIPE, **options)

    def scheduler(self, port, *arguments):
        return self.start(sys.executable, "-m", "distributed.cli.dask_scheduler", *LOOPBACK, "--port", port, *arguments)

    def worker(self, port, *arguments):
        command = (sys.executable, "-m", "distributed.cli.dask_worker", f"tcp://127.0.0.1:{port}")
        return self.start(*command, *LOOPBACK, "--no-nanny", "--nthreads", 1, *arguments, cwd="/")


class Trial:
    """A job in a folder, and what an undisturbed run of it gives."""

    def __init__(self, folder, **keys):
        self.folder, self.gate = folder, folder / "gate"
        # The store is reached by a link, which can be cut as a network disk can.
        self.disk, self.link = folder / "disk", folder / "link"
        self.disk.mkdir()
        self.link.symlink_to(self.disk)
        self.store, self._records = self.link / "store", self.disk / "store/ledger/records/0"
        (folder / "held.py").write_text(_MODULE.format(gate=str(self.gate), records=str(self._records)))
        job = {"workflow": "integral", "integrand": {"python": "held:cube"}, "dimensions": 1, "bounds": [0, 1]}
        self.job = write_job(folder, job | {"samples": CHUNKS * 1024 - 100, "chunk": 1024} | keys)
        self.expected = leapmc.run(self.job, folder / "calm", workers=0, allow_code=True)
        self.command = ["run", self.job, "--out", self.store, "--allow-code", "--json", "--quiet"]
        self.gate.touch()

    def run(self, **where):
        return leapmc.run(self.job, self.store, allow_code=True, **where)

    def done(self):
        return len(os.listdir(self._records)) if self._records.exists() else 0

    def wait_until_held(self):
        until(lambda: self.done() >= 4)

    def release(self):
        self.gate.unlink(missing_ok=True)

    @contextmanager
    def outage(self):
        self._point(self.folder / "nowhere")
        try:
            yield
        finally:
            self._point(self.disk)

    def _point(self, target):
        (self.folder / "next").symlink_to(target)
        (self.folder / "next").replace(self.link)

    def assert_same_bits(self):
        self.release()
        assert leapmc.open(self.store).to_json()["estimates"] == self.expected.to_json()["estimates"]
        assert _digests(self.store) == _digests(self.folder / "calm") != {}
        report = audit.verify(Store.existing(self.store), Executor(), self.job, allow_code=True)
        assert (report["problems"], report["notes"]) == ([], [])


def _digests(store):
    files = [*store.glob("*/c/*"), *store.glob("ledger/records/*/*")]
    return {file.relative_to(store): hashlib.sha256(file.read_bytes()).hexdigest() for file in files}


@contextmanager
def small_disk(folder):
    """A real file system of 2 MB. Yields False where mounting one is not allowed."""
    mount = ["mount", "-t", "tmpfs", "-o", "size=2m", "tmpfs", folder]
    mounted = sys.platform == "linux" and subprocess.run(mount, capture_output=True).returncode == 0
    try:
        yield mounted
    finally:
        if mounted:
            subprocess.run(["umount", "--lazy", folder], check=True)


def fill(folder):
    """Returns the file to delete."""
    ballast = folder / "ballast"
    with suppress(OSError), ballast.open("wb", buffering=0) as file:
        for _ in range(1024):
            file.write(bytes(4096))
    return ballast
