"""Clusters that someone else runs. They are left running."""

import json
import os
import re
from pathlib import Path
from typing import Any

from leapmc.errors import InputError, RunError
from leapmc.execution.clusters.cluster import Cluster

_ADDRESS = re.compile(r"(\w+://)?([\w.-]+|\[[\w:.%]+\]):(?P<port>\d{1,5})(/\S*)?|(?!tcp:|tls:)\w+://[^\s@]+")
_TLS = (
    "a tls:// scheduler needs certificates: name them in the [tls] table of a cluster file, or in Dask's settings "
    "distributed.comm.tls.ca-file, client.cert and client.key"
)


class Joined(Cluster):
    """A scheduler by its address, or by the file that it writes, which is read anew for each connection."""

    def __init__(
        self, address: str | None, file: str | os.PathLike[str] | None, tls: Any = None, timeout: float | None = None
    ) -> None:
        super().__init__(timeout)
        if address is not None and (not (found := _ADDRESS.fullmatch(address)) or int(found["port"] or 0) > 65535):
            raise InputError("must be a host and a port, such as tcp://head:8786", "scheduler")
        self._address, self._file, self._tls = address, Path(file or "").expanduser(), tls
        self.name = f"the scheduler at {address}" if address else f"the scheduler of {self._file}"

    def _written_address(self) -> str:
        try:
            return str(json.loads(self._file.read_bytes())["address"])
        except FileNotFoundError:
            raise OSError("there is no such file") from None
        except (ValueError, KeyError, TypeError):  # perhaps half written
            raise OSError("this is not a file from `dask scheduler --scheduler-file`") from None

    def _scheduler(self) -> dict[str, Any]:
        from distributed import Security

        address = self._address or self._written_address()
        if self._tls:
            if address.startswith("tcp://"):
                raise InputError(f"{self.name} is not encrypted; with a [tls] table its address must start with tls://")
            return {"address": address if "://" in address else f"tls://{address}", "security": self._tls.security()}
        if address.startswith("tls://") and not Security().get_connection_args("client")["ssl_context"]:
            raise InputError(_TLS)
        return {"address": address}


class Borrowed(Cluster):
    """The caller's own client, which reconnects by itself, or not at all."""

    name = "the client's scheduler"
    advice = "scale the cluster up"

    def __init__(self, client: Any) -> None:
        super().__init__()
        if not hasattr(client, "submit") or not hasattr(client, "scheduler_info"):
            raise InputError(f"must be a distributed.Client, not a {type(client).__name__}", "client")
        if getattr(client, "_asynchronous", False):
            raise InputError("must not be asynchronous", "client")
        self._borrowed = client

    def connect(self) -> Any:
        if self._borrowed.status in ("closing", "closed"):
            raise RunError("the Dask client is closed; make a new one and run the job again to resume it")
        if self._borrowed.status != "running":
            raise OSError("the client is not connected")
        return self._borrowed

    def _scheduler(self) -> dict[str, Any]:
        return {}
