"""The result of a run."""

import json
import os
from collections.abc import Mapping
from typing import Any

from leapmc.errors import InputError
from leapmc.statistics.estimate import Estimate
from leapmc.store.store import Store

__all__ = ["Result"]


class Result:
    """Estimates with their intervals, and the way to the stored arrays."""

    def __init__(self, document: Mapping[str, Any]) -> None:
        self._document = dict(document)
        self.workflow: str = document["workflow"]
        self.seed: int = document["seed"]
        self.samples: int = document["samples"]
        self.confidence: float = document["confidence"]
        self.method: list[str] = document["method"]
        self.estimates = {name: Estimate.from_json(each) for name, each in document["estimates"].items()}
        self.warnings: list[str] = document["warnings"]
        self.chunks: dict[str, int] = document["chunks"]
        self.seconds: float = document["seconds"]
        self.store: str | None = document["store"]
        self.target_reached: bool = document.get("target", {}).get("reached", True)
        self._store = Store(self.store) if self.store else None

    def to_json(self) -> dict[str, Any]:
        """What `--json` prints."""
        return json.loads(json.dumps(self._document))

    def to_csv(self, path: str | os.PathLike[str] | None = None) -> str:
        """One row an estimate. Returns the text, and writes it to `path` if there is one."""
        from leapmc.reporting.export import to_csv

        return to_csv(self, path)

    def to_frame(self) -> Any:
        """The estimates as a pandas frame."""
        from leapmc.reporting.export import to_frame

        return to_frame(self)

    def to_zarr(self) -> Any:
        """The stored arrays, as a read-only zarr group."""
        return self._stored().group()

    def to_xarray(self) -> Any:
        """The stored arrays, as a lazy dataset with labelled coordinates."""
        return self._stored().dataset()

    def _stored(self) -> Store:
        if self._store is None:
            raise InputError("this run kept no store; run it without out=False")
        return self._store

    def __repr__(self) -> str:
        from leapmc.reporting.text import result_with_warnings

        return result_with_warnings(self)

    def _repr_html_(self) -> str:
        from leapmc.reporting.export import to_html

        return to_html(self)
