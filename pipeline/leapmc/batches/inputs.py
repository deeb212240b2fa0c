"""What a job read: hashes for the manifest, and whether the files are fresh."""

import datetime
import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Input:
    path: str  # relative to the batch file, if it is under its folder
    sha256: str
    bytes: int
    modified: str

    @classmethod
    def of(cls, file: Path, folder: Path) -> "Input":
        file = Path(os.path.abspath(file))
        with file.open("rb") as opened:
            status, digest = os.fstat(opened.fileno()), hashlib.file_digest(opened, "sha256").hexdigest()
        modified = datetime.datetime.fromtimestamp(status.st_mtime).astimezone().isoformat(timespec="seconds")
        return cls(
            str(file.relative_to(folder) if file.is_relative_to(folder) else file), digest, status.st_size, modified
        )

    def matches(self, patterns: Sequence[str]) -> bool:
        return any(fnmatch(self.path, each) or fnmatch(os.path.basename(self.path), each) for each in patterns)


def stale(inputs: Sequence[Input], date: datetime.date, days: float) -> list[str]:
    """Age is counted back from the start of the as-of date, so an old date can be run again."""
    midnight = datetime.datetime.combine(date, datetime.time()).astimezone()
    return [
        f"stale input {each.path}: last changed {each.modified}, more than {days:g} day(s) before {date}"
        for each in inputs
        if (midnight - datetime.datetime.fromisoformat(each.modified)).total_seconds() > days * 86400
    ]


def repeated(inputs: Sequence[Input], earlier: Sequence[dict[str, Any]], date: str) -> list[str]:
    """A feed that failed often delivers the last file again, under the new date."""
    paths, by_digest = {each["path"] for each in earlier}, {each["sha256"]: each["path"] for each in earlier}
    return [
        f"{each.path} may be stale: it has the same contents as {by_digest[each.sha256]}, of {date}."
        for each in inputs
        if each.path not in paths and each.sha256 in by_digest and each.bytes
    ]
