"""The place where a store's files live. Faults that may pass are retried here, for every kind of place."""

import errno
import logging
import os
import re
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from leapmc.errors import InputError, RunError
from leapmc.store import lock, patience

T = TypeVar("T")

LEDGER = "ledger"  # the folder of everything that is not a zarr array

_FINAL = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.ENAMETOOLONG, errno.EISDIR}
_PASSING = {errno.EIO, errno.ESTALE, errno.EAGAIN, errno.EBUSY, errno.ETIMEDOUT, errno.ENOTCONN, errno.EHOSTDOWN}
_FIRST_CONTACT_SECONDS = 10.0  # a place that has never answered is more likely misspelt than down
_SHARING_SECONDS = 3.0  # for a network disk to show a new folder
_log = logging.getLogger("leapmc")


class Files(ABC):
    """Keys are relative paths with forward slashes. Picklable, since workers write through it."""

    sharing: str  # what to do about a worker that cannot reach it

    def __init__(self, location: str, ledger: str) -> None:
        self.location = location  # as the user would write it
        self.ledger = ledger
        self.token: str | None = None  # of the lock, while it is held
        self._timeout = patience.timeout()

    def read(self, key: str) -> bytes | None:
        """None if there is no such file."""
        return self._patiently(lambda: self._read(key))

    def write(self, key: str, *parts: Any) -> None:
        """Join these buffers into a file that appears whole or not at all. Refused once the lock has passed on."""
        self._patiently(lambda: self._write(key, parts))

    def create(self, key: str, data: bytes) -> None:
        """Write the file unless it exists. Of several who try at once, one succeeds."""
        self._patiently(lambda: self._create(key, data))

    def delete(self, key: str) -> None:
        self._patiently(lambda: self._delete(key))

    def names(self, folder: str = "") -> list[str]:
        """What a folder holds; nothing if it does not exist."""
        return self._patiently(lambda: self._names(folder))

    @contextmanager
    def lock(self) -> Iterator[None]:
        """Keep other drivers off the store, or raise InputError if one has it."""
        lease = lock.Lease(self)
        try:
            lease.take()
            self._admit(lease.token)
            self.token = lease.token
            lease.keep()
            yield
        finally:
            self.token = None
            self._dismiss(lease.token)
            lease.release()

    def check_shared(self) -> None:
        """On a worker: prove that this is the driver's very store. Only that one knows the lock's random token."""
        marker = f"{self.ledger}/drafts/{self.token}/check-{uuid.uuid4().hex}"
        try:
            if self.token:
                self._patiently(lambda: self._write(marker, ()), _SHARING_SECONDS)
                self.delete(marker)
            elif self.ledger not in self.names():
                raise FileNotFoundError(errno.ENOENT, "No such store")
        except (OSError, InputError, lock.Lost) as error:
            if getattr(error, "errno", None) in _FINAL:
                raise
            reason = "it finds a copy" if isinstance(error, lock.Lost) else getattr(error, "strerror", error)
            verb = "write to" if self.token else "read"
            raise RunError(f"cannot {verb} the driver's store {self.address()} ({reason}). {self.sharing}") from None

    def free_bytes(self) -> int | None:
        """None if there is no known limit."""
        return None

    def _patiently(self, action: Callable[[], T], refusal_seconds: float | None = None) -> T:
        """A refusal such as a missing folder is final, unless the lock shows that this place worked a moment ago."""
        began, pause, said = time.monotonic(), 0.05, False
        while True:
            try:
                return action()
            except OSError as error:
                if error.errno in _PASSING:
                    limit = self._timeout if self.token else min(self._timeout, _FIRST_CONTACT_SECONDS)
                else:
                    limit = (refusal_seconds or self._timeout) if self.token and error.errno not in _FINAL else 0.0
                if (waited := time.monotonic() - began) >= limit:
                    raise
                if waited > _SHARING_SECONDS and not said:
                    said = True
                    _log.warning("%s: %s; trying for up to %g s.", self.location, error.strerror, limit)
            time.sleep(min(pause, limit - waited))
            pause = min(2 * pause, 2.0)

    @abstractmethod
    def address(self) -> str:
        """The location, whatever the working folder."""

    @abstractmethod
    def zarr_store(self) -> Any:
        """What zarr and xarray can open."""

    @abstractmethod
    def _read(self, key: str) -> bytes | None: ...

    @abstractmethod
    def _write(self, key: str, parts: tuple[Any, ...]) -> None: ...

    @abstractmethod
    def _create(self, key: str, data: bytes) -> None: ...

    @abstractmethod
    def _delete(self, key: str) -> None: ...

    @abstractmethod
    def _names(self, folder: str) -> list[str]: ...

    @abstractmethod
    def _admit(self, token: str) -> None:
        """From now on only this token may write."""

    @abstractmethod
    def _dismiss(self, token: str) -> None:
        """From now on this token may not."""


def open_files(location: str | os.PathLike[str], ledger: str = LEDGER) -> Files:
    from leapmc.store.disk import LocalFiles

    text = os.fspath(location)
    # pathlib turns s3://bucket into s3:/bucket, which must not become a folder called "s3:".
    if not (url := re.match(r"([A-Za-z][\w+.-]+(?:::[\w+.-]+)*)://|(s3):/", text)):
        return LocalFiles(text, ledger)
    scheme, rest = (url[1] or url[2]).lower(), text[url.end() :]
    if scheme == "file":
        from urllib.parse import unquote

        return LocalFiles(unquote(rest.removeprefix("localhost")), ledger)
    if scheme in ("s3", "s3a"):
        from leapmc.store.bucket import BucketFiles

        return BucketFiles(rest, ledger)
    # The rest of the URL may hold a password.
    raise InputError(f"a store cannot be kept at a {scheme}:// URL; give a folder or s3://BUCKET/PATH")
