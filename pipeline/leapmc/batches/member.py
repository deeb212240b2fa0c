"""One job of a batch, from its inputs to its entries in the summary and the manifest."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from leapmc.batches.comparison import compare
from leapmc.batches.dating import dated
from leapmc.batches.file import Batch, Entry
from leapmc.batches.folder import MANIFEST, SUMMARY, Folder
from leapmc.batches.inputs import Input, repeated, stale
from leapmc.batches.limits import BREACHED, TOO_CLOSE
from leapmc.errors import InputError, LeapmcError, suggest
from leapmc.execution.driver import run_job
from leapmc.execution.executor import Executor
from leapmc.execution.reducer import Progress
from leapmc.inputs.spec import to_json
from leapmc.loading import Loaded, load
from leapmc.reporting.text import figures
from leapmc.result import Result
from leapmc.store.store import Store

_VERDICTS = {BREACHED: "limit breached", TOO_CLOSE: "too close to call"}
_log = logging.getLogger("leapmc")


def _text(error: Exception) -> str:
    return str(error) if isinstance(error, LeapmcError | OSError) else f"{type(error).__name__}: {error}"


class Member:
    def __init__(self, batch: Batch, entry: Entry, home: Path, folder: Folder, allow_code: bool) -> None:
        """`home` is the batch file's folder."""
        self._batch, self._entry, self._home, self._folder, self._allow_code = batch, entry, home, folder, allow_code
        self._name, self._dated = entry.name, partial(dated, date=folder.date)
        self._data: list[Input] = []  # the inputs that should be fresh
        self.summary: dict[str, Any] = {"name": entry.name, "status": "failed", "error": None, "store": None}
        self.summary |= {"report": None, "warnings": [], "estimates": {}, "limits": [], "previous": None, "changes": {}}
        self.manifest: dict[str, Any] = {"name": entry.name, "inputs": []}

    def run(self, executor: Executor, progress: Progress | None) -> None:
        """Whatever goes wrong is recorded, and the batch goes on."""
        try:
            loaded = self._load()
            # With the fingerprint in its name, corrected inputs get a new store and the old one stays as evidence.
            self.summary["store"] = store = self._folder.place(f"{self._name}-{loaded.fingerprint[:8]}.zarr")
            _log.info("%s: running", self._name)
            self._folder.save_log()
            result = Result(run_job(loaded, store, executor, progress))
            self.summary |= result.to_json() | {"warnings": []}
            self._warn(*result.warnings)
            self._judge(result)
        except Exception as error:
            if not isinstance(error.__cause__, Exception | None):  # a signal, which compiled code has wrapped
                raise
            self.summary["error"] = _text(error)
            _log.error("%s failed: %s", self._name, self.summary["error"])
            return
        self.summary["status"] = "done"
        with self._optional("The change since the previous date could not be found"):
            self._look_back(store)
        with self._optional("The report could not be written"):
            self._report(store)
        _log.info(
            "%s: done; %d chunks computed, %d reused", self._name, *map(result.chunks.get, ("computed", "reused"))
        )

    def _warn(self, *warnings: str) -> None:
        for warning in warnings:
            self.summary["warnings"].append(warning)
            _log.warning("%s: %s", self._name, warning)

    @contextmanager
    def _optional(self, failure: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._warn(f"{failure}: {_text(error)}")

    def _load(self) -> Loaded:
        source, entry = self._dated(self._entry.job), self._entry
        source = source if source.startswith("example:") else self._home / Path(source).expanduser()
        wanted = [self._home / Path(name).expanduser() for name in self._dated(entry.inputs)]
        if missing := [str(path) for path in wanted if not path.is_file()]:
            raise InputError(f"missing input: {', '.join(missing)}")
        loaded = load(source, self._dated(self._batch.settings(entry)), self._allow_code, self._dated)
        job, *inputs = (Input.of(path, self._home) for path in dict.fromkeys([*loaded.files, *wanted]))
        self.manifest |= {"inputs": [asdict(each) for each in (job, *inputs)], "fingerprint": loaded.fingerprint}
        self.manifest |= {"seed": loaded.job.seed, "generator": to_json(loaded.job.generator)}
        self._data = [each for each in inputs if not each.matches(self._dated(self._batch.static))]
        days = self._batch.max_age_days if entry.max_age_days is None else entry.max_age_days
        if days is not None and (problems := stale(self._data, self._folder.date, days)):
            raise InputError("; ".join(problems))
        return loaded

    def _judge(self, result: Result) -> None:
        limits = self._entry.limits
        for name in (name for name in limits if name in result.estimates):
            limit, estimate = limits[name], result.estimates[name]
            verdict = limit.judge(estimate)
            self.summary["limits"].append({"estimate": name, "min": limit.min, "max": limit.max, "status": verdict})
            if verdict in _VERDICTS:
                value, _, interval = figures(estimate)
                bounds = " and ".join(f"{key} {bound:.12g}" for key, bound in to_json(limit).items())
                _log.warning(
                    "%s: %s: %s is %s (%s), against %s", self._name, _VERDICTS[verdict], name, value, interval, bounds
                )
        # A limit that watches nothing must not pass for one that holds.
        for name in (name for name in limits if name not in result.estimates):
            raise InputError(f"no estimate is called '{name}'; {suggest(name, result.estimates)}", "limits")

    def _look_back(self, store: str) -> None:
        if earlier := self._folder.previous(self._name):
            date = earlier.date.isoformat()
            self._warn(*repeated(self._data, earlier.entry(MANIFEST, self._name).get("inputs", []), date))
            # By its last part, since the folders may have been moved.
            before = earlier.place(earlier.entry(SUMMARY, self._name)["store"].rpartition("/")[2])
            comparison = compare(before, store, allow_code=self._allow_code)
            self.summary |= {"previous": date, "changes": comparison["differences"]}
            self._warn(*comparison["warnings"])

    def _report(self, store: str) -> None:
        if self._batch.reports:
            from leapmc.reporting.report import report_page

            name = f"{self._name}.report.html"
            self._folder.write(name, report_page(Store(store), allow_code=self._allow_code))
            self.summary["report"] = name
