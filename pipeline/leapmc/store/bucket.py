"""A store on S3-compatible object storage. Each process finds its own credentials, so none is ever passed on."""

import errno
import math
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any

from leapmc.errors import InputError
from leapmc.store import lock
from leapmc.store.files import Files

_SECRETS = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN")
_CREDENTIALS = "set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
# Files retries for as long as the user asked, so the libraries below it must give up quickly.
_CLIENT = {"retries": {"total_max_attempts": 1}, "connect_timeout": 5, "read_timeout": 20}


def _redacted(text: str) -> str:
    for name in _SECRETS:
        if len(secret := os.environ.get(name, "")) >= 8:
            text = text.replace(secret, "***")
    return re.sub(r"(?<=://)\S*@", "", text)


def _endpoint() -> str | None:
    url = os.environ.get("AWS_ENDPOINT_URL_S3") or os.environ.get("AWS_ENDPOINT_URL")
    if url and "@" in url:
        raise InputError(f"must not hold credentials; {_CREDENTIALS}", "AWS_ENDPOINT_URL")
    return url


@lru_cache(maxsize=4)
def _client(settings: object, **options: Any) -> Any:
    """A client reads the environment once, so other `settings` need another."""
    import s3fs

    client = s3fs.S3FileSystem(**options, max_concurrency=1, config_kwargs=_CLIENT)
    client.retries = 1
    return client


class BucketFiles(Files):
    sharing = f"Workers write the store themselves, with credentials of their own: on each one, {_CREDENTIALS}"

    def __init__(self, path: str, ledger: str) -> None:
        # Neither message repeats the URL.
        if re.match(r"[^/]*[:@]", path) or "?" in path:
            raise InputError(
                f"an s3:// URL must not hold credentials, a port or options; write s3://BUCKET/PATH and {_CREDENTIALS}"
                "; AWS_ENDPOINT_URL names a server other than Amazon's"
            )
        self._path = "/".join(part for part in path.split("/") if part)
        if not re.fullmatch(r"[\w.-]{1,255}(/.+)?", self._path, re.ASCII):
            raise InputError("an s3:// URL needs the name of a bucket; write s3://BUCKET/PATH")
        super().__init__(f"s3://{self._path}", ledger)
        # For workers that name no server of their own: they must not fall back on Amazon's.
        self._driver_endpoint = _endpoint()
        self._checked = -math.inf

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_checked": -math.inf}

    def address(self) -> str:
        return self.location

    def zarr_store(self) -> Any:
        from zarr.storage import FsspecStore

        return FsspecStore.from_url(self.location, self._options(), read_only=True)

    def _options(self) -> dict[str, Any]:
        endpoint = _endpoint() or self._driver_endpoint
        return {"use_listings_cache": False, "skip_instance_cache": True} | (
            {"endpoint_url": endpoint} if endpoint else {}
        )

    @contextmanager
    def _bucket(self) -> Iterator[Any]:
        """The client. Its faults come out as OSError, with nothing secret in them."""
        settings = frozenset(item for item in os.environ.items() if item[0].startswith("AWS_"))
        try:
            yield _client(settings, **self._options())
        except ImportError:
            raise InputError("an s3:// store needs s3fs: install leapmc with the extra `s3`") from None
        except Exception as error:
            raise self._fault(error) from None

    def _fault(self, error: Exception) -> Exception:
        response = getattr(error.__cause__, "response", None) or {}
        code, status = response.get("Error", {}).get("Code"), response.get("ResponseMetadata", {}).get("HTTPStatusCode")
        text = _redacted(str(getattr(error, "strerror", None) or error or type(error).__name__)).rstrip(".")
        if code == "NoSuchBucket":
            return InputError(f"{self.location}: there is no such bucket; create it first")
        if type(error).__name__ in ("NoCredentialsError", "PartialCredentialsError", "ProfileNotFound"):
            return InputError(f"{self.location}: {text}; {_CREDENTIALS}")
        if isinstance(error, ValueError):
            return InputError(f"{self.location}: {text}")
        numbers = {None: errno.EIO, 404: errno.ENOENT, 412: errno.EEXIST, 507: errno.ENOSPC}
        number = numbers.get(status, errno.EIO if status in (408, 409, 429) or (status or 0) >= 500 else errno.EACCES)
        return OSError(errno.ENOENT if isinstance(error, FileNotFoundError) else number, text, self.location)

    def _read(self, key: str) -> bytes | None:
        with suppress(FileNotFoundError), self._bucket() as bucket:
            return bytes(bucket.cat_file(f"{self._path}/{key}"))
        return None

    def _write(self, key: str, parts: tuple[Any, ...]) -> None:
        if self.token and time.monotonic() - self._checked > lock.RENEWAL_SECONDS:
            lock.check_held(self)
            self._checked = time.monotonic()
        with self._bucket() as bucket:
            bucket.pipe_file(f"{self._path}/{key}", b"".join(parts))

    def _create(self, key: str, data: bytes) -> None:
        with suppress(FileExistsError), self._bucket() as bucket:
            bucket.pipe_file(f"{self._path}/{key}", data, mode="create")

    def _delete(self, key: str) -> None:
        with self._bucket() as bucket:
            bucket.rm_file(f"{self._path}/{key}")

    def _names(self, folder: str) -> list[str]:
        with suppress(FileNotFoundError), self._bucket() as bucket:
            names = (path.rpartition("/")[2] for path in bucket.ls(f"{self._path}/{folder}", detail=False))
            return [name for name in names if name]  # consoles mark a folder with an object whose name ends in /
        return []

    def _admit(self, token: str) -> None:
        """Writers look at the lock for themselves, every few seconds."""

    def _dismiss(self, token: str) -> None:
        pass
