"""What the executor needs of any cluster. Dask is imported only once one is wanted: small jobs need none."""

import logging
import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from leapmc.errors import LeapmcError, RunError
from leapmc.store import patience

_CONNECT_SECONDS = 10.0
_CLOSE_SECONDS = 3.0
_NOISY = ("distributed", "tornado", "asyncio", "asyncssh", "dask_jobqueue")


@contextmanager
def quiet_dask() -> Iterator[None]:
    """Dask logs tracebacks for faults that a run survives, and for others that it reports in its own words."""
    import distributed  # noqa: F401  (importing it installs the handlers)

    names = {*_NOISY, *(name for name in list(logging.root.manager.loggerDict) if name.partition(".")[0] in _NOISY)}
    loggers = [] if os.environ.get("LEAPMC_TRACEBACK") else [logging.getLogger(name) for name in names]
    before = [(logger, logger.handlers, logger.propagate) for logger in loggers]
    for logger in loggers:
        logger.handlers, logger.propagate = [logging.NullHandler()], False
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"(distributed|dask_jobqueue|tornado)\b")
            yield
    finally:
        for logger, handlers, propagate in before:
            logger.handlers, logger.propagate = handlers, propagate


class Cluster(ABC):
    name: str  # for messages
    advice = "start some with `dask worker`"  # if no workers come
    expected = 1  # workers worth a moment's wait once the first has come

    def __init__(self, timeout: float | None = None) -> None:
        self.timeout = timeout or patience.timeout()
        self._stack, self._started = ExitStack(), False
        self._client: Any = None

    def prepare(self) -> None:  # noqa: B027
        """Begin whatever is slow and costs little, while the job is still being planned."""

    def connect(self) -> Any:
        """A new client, in place of any earlier one. OSError means that it is worth trying again."""
        if not self._started:
            try:
                self._start()
            except BaseException:
                self.close()
                raise
            self._started = True
        self._disconnect()
        from distributed import Client

        seconds = min(self.timeout, _CONNECT_SECONDS)
        try:
            self._client = Client(**self._scheduler(), set_as_default=False, timeout=seconds)
        except (OSError, LeapmcError):
            raise
        except Exception as error:
            raise RunError(f"cannot join {self.name}: {error or type(error).__name__}") from None
        return self._client

    def tend(self, workers: dict[str, Any]) -> None:  # noqa: B027
        """Called about once a second with the workers present: replace those that are gone."""

    def close(self) -> None:
        try:
            self._disconnect()
        finally:
            self._started = False
            self._stack.close()

    def _start(self) -> None:
        self._stack.enter_context(quiet_dask())

    @abstractmethod
    def _scheduler(self) -> dict[str, Any]:
        """The address and security, as `Client` takes them."""

    def _disconnect(self) -> None:
        client, self._client = self._client, None
        if client is not None:
            with suppress(Exception):  # the scheduler may be dead
                client.close(timeout=_CLOSE_SECONDS)
