"""What validators need to know about the job being read."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Origin:
    folder: Path = Path()  # paths in the job are relative to it
    allow_code: bool = True  # whether `python = "module:function"` may be imported
    constants: Mapping[str, float | list[float]] = field(default_factory=dict)
    files: list[Path] = field(default_factory=list)  # every input file read
    warnings: list[str] = field(default_factory=list)  # they end up in the result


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
