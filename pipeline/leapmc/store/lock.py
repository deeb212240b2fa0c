"""One driver to a store, on any host: a lease that needs only "create unless it exists", and no common clock.

The lock is the highest-numbered file in `ledger/lock`. It names its holder, who keeps rewriting it, or is empty if it
is free. Taking the lock is creating the next number, which only one contender can do.
"""

import copy
import errno
import json
import logging
import os
import socket
import threading
import time
import uuid
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from leapmc.errors import InputError, LeapmcError, RunError

if TYPE_CHECKING:
    from leapmc.store.files import Files

LEASE_SECONDS = 60.0
RENEWAL_SECONDS = 5.0
_ATTEMPTS = 10
_log = logging.getLogger("leapmc")
_held: set[str] = set()  # tokens of this process


class Lost(RunError):
    """The lock has passed to another driver."""


def _machine() -> str:
    """The same for two processes only if each can look up the other's id. Containers may share a host name."""
    with suppress(OSError):
        return f"{Path('/proc/sys/kernel/random/boot_id').read_text().strip()} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()


def _birth(pid: int) -> str | None:
    """What tells a process from a later one with its id. None if it is dead."""
    if os.path.exists("/proc/self/stat"):  # ticks since boot, which setting the clock does not change
        try:
            fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()
        except OSError:
            return None
        return None if fields[0] in b"ZX" else fields[19].decode()
    import psutil

    with suppress(psutil.Error):
        if (process := psutil.Process(pid)).status() != psutil.STATUS_ZOMBIE:
            return str(process.create_time())
    return None


def _numbers(files: "Files") -> list[int]:
    return sorted(int(name) for name in files.names(f"{files.ledger}/lock") if name.isdecimal())


def _key(files: "Files", number: int) -> str:
    return f"{files.ledger}/lock/{number}"


def _current(files: "Files") -> tuple[int, dict[str, Any]]:
    """The lock's number, 0 if there has been none, and its holder, empty if it is free."""
    if not (numbers := _numbers(files)):
        return 0, {}
    with suppress(ValueError):
        if isinstance(holder := json.loads(files.read(_key(files, numbers[-1])) or b"{}"), dict):
            return numbers[-1], holder
    return numbers[-1], {}


def _outside(files: "Files") -> "Files":
    """The same place, as one who does not hold the lock sees it."""
    outside = copy.copy(files)
    outside.token = None
    return outside


def check_held(files: "Files", token: str | None = None) -> None:
    number, holder = _current(_outside(files))
    if not number:
        raise FileNotFoundError(errno.ENOENT, "The store is not there")
    if holder.get("token") != (token or files.token):
        raise Lost(f"{files.location} is locked: another run has taken it over")


class Lease:
    def __init__(self, files: "Files") -> None:
        self._files, self._number = files, 0
        self.token = uuid.uuid4().hex
        self._holder = {"token": self.token, "host": socket.gethostname(), "machine": _machine()}
        self._holder |= {"pid": str(os.getpid()), "birth": str(_birth(os.getpid()))}
        self._ended = threading.Event()
        self._renewer = threading.Thread(target=self._renew, name="leapmc-lease", daemon=True)

    def take(self) -> None:
        _held.add(self.token)
        number, holder = _current(self._files)
        for _ in range(_ATTEMPTS):
            if not holder or self._abandoned(number, holder):
                self._files.create(_key(self._files, number + 1), self._statement())
            number, holder = _current(self._files)
            if holder.get("token") == self.token:
                break
        else:
            raise RunError(f"{self._files.location} cannot be locked: what is written there does not read back")
        self._number = number
        for older in _numbers(self._files):
            if older < number:
                self._files.delete(_key(self._files, older))

    def keep(self) -> None:
        self._renewer.start()

    def release(self) -> None:
        """A lock that cannot be released now is left to clear by itself."""
        self._ended.set()
        if self._renewer.is_alive():
            self._renewer.join(RENEWAL_SECONDS)
        _held.discard(self.token)
        if self._number:
            with suppress(OSError, LeapmcError):
                self._files.write(_key(self._files, self._number))

    def _statement(self) -> bytes:
        return json.dumps(self._holder | {"renewed": time.time()}).encode()

    def _renew(self) -> None:
        while not self._ended.wait(RENEWAL_SECONDS):
            with suppress(OSError, LeapmcError):  # the run's own writes report a store that has failed
                self._files.write(_key(self._files, self._number), self._statement())

    def _abandoned(self, number: int, holder: dict[str, Any]) -> bool:
        """True if the holder is dead, and False if the lock has changed hands meanwhile. A live holder is an error."""
        pid = str(holder.get("pid"))
        who = f"process {pid} on {holder.get('host')}"
        refusal = InputError(f"{self._files.location} is locked: another run is writing to it ({who})")
        if holder.get("machine") == self._holder["machine"] and pid.isdecimal():
            if holder.get("token") in _held or (int(pid) != os.getpid() and _birth(int(pid)) == holder.get("birth")):
                raise refusal
            return True
        _log.warning(
            "%s is locked by %s; waiting up to %g s for a sign of life.", self._files.location, who, LEASE_SECONDS
        )
        deadline = time.monotonic() + LEASE_SECONDS
        while time.monotonic() < deadline:
            time.sleep(RENEWAL_SECONDS / 5)
            _, now = latest = _current(self._files)
            if latest != (number, holder):
                if now.get("token") == holder.get("token"):
                    raise refusal
                return False
        return True
