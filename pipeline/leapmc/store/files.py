"""The place where a store's files live."""

import os
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from leapmc.errors import InputError

LEDGER = "ledger"  # the folder of everything that is not a zarr array


class Files(ABC):
    """Keys are relative paths with forward slashes. Picklable, since workers write through it."""

    location: str  # as the user would write it

    @abstractmethod
    def read(self, key: str) -> bytes | None:
        """None if there is no such file."""

    @abstractmethod
    def write(self, key: str, *parts: Any) -> None:
        """Join these buffers into a file that appears whole or not at all."""

    @abstractmethod
    def names(self, folder: str = "") -> list[str]:
        """What a folder holds; nothing if it does not exist."""

    @abstractmethod
    def lock(self) -> AbstractContextManager[None]:
        """Keep other drivers off the store, or raise InputError if one has it."""

    def free_bytes(self) -> int | None:
        """None if there is no known limit."""
        return None

    @abstractmethod
    def zarr_store(self) -> Any:
        """What zarr and xarray can open."""


class LocalFiles(Files):
    def __init__(self, location: str | os.PathLike[str]) -> None:
        self.location = os.fspath(location)
        self.root = Path(location).expanduser().absolute()

    def read(self, key: str) -> bytes | None:
        try:
            return (self.root / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return None

    def write(self, key: str, *parts: Any) -> None:
        target, draft = self.root / key, self.root / LEDGER / "drafts" / uuid.uuid4().hex
        try:
            # The draft comes first, so that a worker which cannot see the store makes no folders of its own.
            with draft.open("wb") as file:
                file.writelines(parts)
            target.parent.mkdir(parents=True, exist_ok=True)
            draft.replace(target)
        except BaseException:
            draft.unlink(missing_ok=True)
            raise

    def names(self, folder: str = "") -> list[str]:
        try:
            return os.listdir(self.root / folder)
        except FileNotFoundError:
            return []
        except NotADirectoryError:
            raise InputError(f"{self.location} is not a folder; choose another place for the store") from None

    @contextmanager
    def lock(self) -> Iterator[None]:
        import fcntl

        drafts = self.root / LEDGER / "drafts"
        drafts.mkdir(parents=True, exist_ok=True)
        with (self.root / LEDGER / "lock").open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)  # the system frees it when we die
            except BlockingIOError:
                raise InputError(f"{self.location} is locked: another run is writing to it") from None
            for draft in drafts.iterdir():
                draft.unlink(missing_ok=True)
            yield

    def free_bytes(self) -> int:
        return shutil.disk_usage(next(path for path in (self.root, *self.root.parents) if path.exists())).free

    def zarr_store(self) -> str:
        return str(self.root)


def open_files(location: str | os.PathLike[str]) -> Files:
    return LocalFiles(location)
