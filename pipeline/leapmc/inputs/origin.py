"""What validators need to know about the job being read."""

import datetime
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from leapmc.inputs.record import TableRecord


@dataclass(frozen=True)
class Origin:
    folder: Path = Path()  # paths in the job are relative to it
    allow_code: bool = True  # whether `python = "module:function"` may be imported
    constants: Mapping[str, float | list[float]] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)  # every input file read
    warnings: list[str] = field(default_factory=list)  # they end up in the result
    tables: list[TableRecord] = field(default_factory=list)  # what was read from each table
    as_of: datetime.date | None = None  # picks the day from a table that holds a curve for each
    command_line: bool = False  # whether a table's options are given as flags, as they are to `leapmc fit`

    def warn(self, message: str) -> None:
        """A table that several keys name is read several times, and says each thing once."""
        if message not in self.warnings:
            self.warnings.append(message)


_ORIGIN: ContextVar[Origin | None] = ContextVar("origin", default=None)


def origin() -> Origin:
    return _ORIGIN.get() or Origin()


@contextmanager
def reading(**changes: Any) -> Iterator[Origin]:
    token = _ORIGIN.set(replace(origin(), **changes))
    try:
        yield origin()
    finally:
        _ORIGIN.reset(token)
