"""A batch's dated folder, on a disk or in a bucket, and the folders of earlier dates."""

import datetime
import json
import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property
from itertools import islice
from typing import Any

from leapmc.batches.dating import dated, split_at_date
from leapmc.errors import InputError, LeapmcError, writing
from leapmc.reporting.text import printable
from leapmc.store.files import open_files

SUMMARY, MANIFEST, _LOG = "summary.json", "manifest.json", "batch.log"
_LEDGER = ".leapmc"
_DAYS_BACK = 800
_DATES_TRIED = 10  # for a job that failed, or was not there, on the latest ones


class _Journal(logging.Handler):
    def __init__(self, text: str) -> None:
        super().__init__()
        self.lines = [text]

    def emit(self, record: logging.LogRecord) -> None:
        time = datetime.datetime.fromtimestamp(record.created).astimezone().isoformat(timespec="seconds")
        message = "\n  ".join(map(printable, record.getMessage().split("\n")))
        self.lines.append(f"{time} {record.levelname.lower()}: {message}\n")


class Folder:
    def __init__(self, template: str, date: datetime.date) -> None:
        self._template, self.date = template, date
        self._root, self._dated = split_at_date(template)
        self.files = open_files(
            f"{self._root.rstrip('/')}/{self._path(date)}" if self._root else self._path(date), _LEDGER
        )
        self._journal = _Journal("")
        self._documents: dict[str, dict[str, Any]] = {}

    def _path(self, date: datetime.date) -> str:
        return str(dated(self._dated, date))

    def place(self, name: str) -> str:
        return f"{self.files.location}/{name}"

    def write(self, name: str, text: str) -> None:
        self.files.write(name, text.encode(errors="backslashreplace"))

    def write_json(self, name: str, document: Any) -> None:
        self.write(name, json.dumps(document, allow_nan=False, indent=2) + "\n")

    def save_log(self) -> None:
        with suppress(OSError, LeapmcError):  # a fault of the disk is for the jobs and the summary to report
            self.write(_LOG, "".join(self._journal.lines))

    @contextmanager
    def held(self) -> Iterator[None]:
        """Locked, and with everything that leapmc logs going to its log."""
        logger = logging.getLogger("leapmc")
        with ExitStack() as stack:
            with writing(self.files.location):
                self._check_own()
                stack.enter_context(self.files.lock())
            level, self._journal = logger.level, _Journal((self.files.read(_LOG) or b"").decode(errors="replace"))
            logger.addHandler(self._journal)
            logger.setLevel(logging.INFO)
            try:
                yield
            finally:
                logger.setLevel(level)
                logger.removeHandler(self._journal)
                self.save_log()

    def _check_own(self) -> None:
        names = set(self.files.names())
        if _LEDGER not in names and (taken := names & {SUMMARY, MANIFEST, _LOG, "summary.csv", "index.html"}):
            raise InputError(
                f"{self.files.location} holds {min(taken)} and is no batch's folder; choose another", "out"
            )
        if (other := self._document(SUMMARY).get("as_of")) not in (None, self.date.isoformat()):
            raise InputError(f"{self.files.location} holds the batch of {other}; give each date its own folder", "out")

    def _document(self, name: str) -> dict[str, Any]:
        if name not in self._documents:
            self._documents[name] = {}
            with suppress(ValueError):
                if isinstance(document := json.loads(self.files.read(name) or b"{}"), dict):
                    self._documents[name] = document
        return self._documents[name]

    def entry(self, document: str, job: str) -> dict[str, Any]:
        """What the summary or the manifest says of a job; nothing if it does not know it."""
        return next((entry for entry in self._document(document).get("jobs", []) if entry.get("name") == job), {})

    def previous(self, job: str) -> "Folder | None":
        """Of the latest earlier date on which this job was done."""
        return next((each for each in self._earlier if each.entry(SUMMARY, job).get("status") == "done"), None)

    @cached_property
    def _earlier(self) -> list["Folder"]:
        root = open_files(self._root or ".")
        names = cache(lambda folder: set(root.names(folder)))

        def exists(date: datetime.date) -> bool:
            parts = self._path(date).split("/")
            return all(part in names("/".join(parts[:depth])) for depth, part in enumerate(parts))

        today = self.date.toordinal()
        dates = map(datetime.date.fromordinal, range(today - 1, max(today - _DAYS_BACK, 0), -1))
        folders = (Folder(self._template, date) for date in dates if exists(date))
        finished = (each for each in folders if each._document(SUMMARY).get("as_of") == each.date.isoformat())
        return list(islice(finished, _DATES_TRIED))
