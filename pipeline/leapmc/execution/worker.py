"""A worker's side of the executor. It checks itself before its first task of any job, whenever it joined."""

import errno
import importlib
import os
import pickle
import socket
import threading
import time
import traceback
from dataclasses import dataclass, field
from typing import Any

import cloudpickle

from leapmc.errors import LeapmcError, RunError
from leapmc.execution.driver import versions
from leapmc.execution.plan import probe
from leapmc.execution.tasks import Work
from leapmc.store.chunks import Chunks

_JOBS_KEPT = 3  # drivers may share a cluster
_local = threading.local()  # a simulation need not be thread-safe, so each thread has its own
_importing = threading.Lock()


@dataclass
class Reply:
    """Errors come back as values, or else Dask would log them with a traceback."""

    results: list[Any] = field(default_factory=list)  # of the first chunks; the driver asks again for the rest
    seconds: float = 0.0
    error: Exception | None = None


def _releases() -> dict[str, str]:
    found = versions()
    return found | {"python": found["python"].rpartition(".")[0]}


def _first_samples(work: object) -> str | None:
    if not isinstance(work, Work):
        return None
    return probe(work.sampler, [array.name for array in work.chunks.arrays] if work.chunks else [])[0]


def parcel(work: object, pickled: bytes) -> bytes:
    """On the driver. Only plain types, so that any release can open it far enough to see that it differs."""
    return pickle.dumps((_releases(), _first_samples(work), pickled), protocol=4)


def _check_releases(theirs: dict[str, str]) -> None:
    ours = _releases()
    if wrong := [name for name in theirs if ours.get(name) != theirs[name]]:
        found = "; ".join(f"{name} {ours.get(name)} where the driver has {theirs[name]}" for name in wrong)
        raise RunError(f"has {found}. Install the driver's versions on every worker")


def _open(data: bytes) -> object:
    releases, samples, pickled = pickle.loads(data)
    _check_releases(releases)
    try:
        with _importing:
            importlib.invalidate_caches()
            work = pickle.loads(pickled)
    except Exception as error:
        raise RunError(
            f"cannot load the job ({type(error).__name__}: {error}). Install on every worker what the job imports"
        ) from None
    if isinstance(chunks := work.chunks if isinstance(work, Work) else work, Chunks):
        chunks.files.check_shared()
    if _first_samples(work) != samples:
        raise RunError(
            "draws other samples than the driver. Install the same build of leapmc everywhere. A Python function of "
            "the job must give the same bits for the same input on every host: no random numbers of its own, and on "
            "unlike processors NumPy held to their common features (NPY_DISABLE_CPU_FEATURES)"
        )
    return work


def _work(key: str, data: bytes) -> object:
    held = vars(_local).setdefault("works", {})
    if key not in held:
        for oldest in list(held)[: 1 - _JOBS_KEPT]:
            del held[oldest]
        try:
            held[key] = _open(data)
        except RunError as error:
            raise RunError(f"the worker on {socket.gethostname()} (process {os.getpid()}) {error}") from None
    return held[key]


def _portable(error: BaseException) -> Exception:
    """An error that the driver can unpickle, and show without a traceback."""
    if os.environ.get("LEAPMC_TRACEBACK"):
        traceback.print_exception(error)
    if isinstance(error, LeapmcError):
        return error
    if isinstance(error, OSError):
        return OSError(error.errno or errno.EIO, error.strerror or str(error))
    if isinstance(error, MemoryError):
        return RunError(f"the worker on {socket.gethostname()} ran out of memory")
    place = traceback.extract_tb(error.__traceback__)[-1]
    return RunError(f"a worker raised {type(error).__name__}: {error} ({place.filename}, line {place.lineno})")


def run(key: str, data: bytes, task: bytes, starts: range, stop: int, seconds: float) -> bytes:
    """The chunks at `starts`, or as many as fit in `seconds`. With none, only the checks. Keep this signature."""
    reply = Reply()
    try:
        work = _work(key, data)
        function, began = pickle.loads(task), time.perf_counter()
        for start in starts:
            reply.results.append(function(work, range(start, min(start + starts.step, stop))))
            reply.seconds = time.perf_counter() - began
            if reply.seconds > seconds:
                break
    except (Exception, SystemExit) as error:
        reply.error = _portable(error)
    return bytes(cloudpickle.dumps(reply))
