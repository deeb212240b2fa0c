"""A store in a folder, on a local or a shared disk."""

import errno
import os
import shutil
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

from leapmc.errors import InputError
from leapmc.store import lock
from leapmc.store.files import Files


class LocalFiles(Files):
    """Files are drafted in a folder named after the lock's token. Removing it stops that lock's writers at once."""

    sharing = (
        "Workers write the store themselves: put it on a shared disk that every host mounts, writable, at the same "
        "path, or on object storage (--out s3://BUCKET/PATH)"
    )

    def __init__(self, location: str, ledger: str) -> None:
        super().__init__(location, ledger)
        self.root = Path(os.path.expanduser(location)).absolute()

    def address(self) -> str:
        return str(self.root)

    def zarr_store(self) -> str:
        return str(self.root)

    def free_bytes(self) -> int:
        return shutil.disk_usage(next(path for path in (self.root, *self.root.parents) if path.exists())).free

    def _drafts(self, token: str | None = None) -> Path:
        return self.root / self.ledger / "drafts" / (token or "")

    def _check_present(self) -> None:
        """A disk that is away must not pass for an empty store."""
        if self.token and not self._drafts(self.token).is_dir():
            lock.check_held(self)
            raise FileNotFoundError(errno.ENOENT, "The store is not there")

    def _read(self, key: str) -> bytes | None:
        try:
            return (self.root / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            self._check_present()
            return None

    def _write(self, key: str, parts: tuple[Any, ...]) -> None:
        target, draft = self.root / key, self._drafts(self.token) / uuid.uuid4().hex
        try:
            with draft.open("wb") as file:
                file.writelines(parts)
            try:
                draft.replace(target)
            except FileNotFoundError:
                self._check_present()
                target.parent.mkdir(parents=True, exist_ok=True)
                draft.replace(target)
        except FileNotFoundError:
            self._check_present()
            raise
        except BaseException:
            with suppress(OSError):
                draft.unlink()
            raise

    def _create(self, key: str, data: bytes) -> None:
        target = self.root / key
        target.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileExistsError), target.open("xb") as file:
            file.write(data)

    def _delete(self, key: str) -> None:
        (self.root / key).unlink(missing_ok=True)

    def _names(self, folder: str) -> list[str]:
        try:
            return os.listdir(self.root / folder)
        except FileNotFoundError:
            self._check_present()
            return []
        except NotADirectoryError:
            raise InputError(f"{self.location} is not a folder, and a store is one; name a folder") from None

    def _admit(self, token: str) -> None:
        # In this order, a later holder is sure to see our folder, and its own is not among those that we remove.
        self._drafts(token).mkdir(parents=True)
        earlier = set(self.names(f"{self.ledger}/drafts")) - {token}
        lock.check_held(self, token)
        for name in earlier:
            self._dismiss(name)

    def _dismiss(self, token: str) -> None:
        # Renamed first, since a writer could add a draft while the folder is being emptied.
        with suppress(OSError):
            gone = self._drafts(token).rename(self._drafts(uuid.uuid4().hex))
            shutil.rmtree(gone) if gone.is_dir() else gone.unlink()
