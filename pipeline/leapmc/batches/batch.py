"""Runs a batch for one date."""

import datetime
import logging
import os
import re
import time
from dataclasses import asdict
from pathlib import Path
from typing import Any

from leapmc.api import Location
from leapmc.batches.dating import parse_date
from leapmc.batches.file import Batch, read_batch
from leapmc.batches.folder import MANIFEST, SUMMARY, Folder
from leapmc.batches.inputs import Input
from leapmc.batches.member import Member
from leapmc.batches.summary import status, summary_csv
from leapmc.execution.clusters import Placement
from leapmc.execution.driver import versions
from leapmc.execution.reducer import Progress
from leapmc.reporting.batch_index import index_page

FORMAT = 1
_log = logging.getLogger("leapmc")


def _template(described: Batch, path: Path, out: Location | None) -> str:
    if out is not None:
        return os.fspath(out)
    template = os.path.expanduser(described.out or f"runs/{path.stem}")
    return template if re.match(r"[\w+.-]+://", template) else os.path.join(os.path.dirname(path), template)


def run_batch(
    file: Location,
    as_of: datetime.date | str | None,
    out: Location | None,
    placement: Placement,
    allow_code: bool,
    progress: Progress | None = None,
) -> dict[str, Any]:
    started, date, path = time.monotonic(), parse_date(as_of), Path(file).expanduser()
    described, home = read_batch(path), Path(os.path.abspath(path)).parent
    folder = Folder(_template(described, path, out), date)
    head = {"format": FORMAT, "batch": described.name or path.stem, "as_of": date.isoformat()}
    manifest = head | {"file": asdict(Input.of(path, home)), "versions": versions()}
    members = [Member(described, entry, home, folder, allow_code) for entry in described.jobs]
    executor = placement.executor()
    with folder.held():
        _log.info("%s as of %s: %d job(s) into %s", head["batch"], date, len(members), folder.files.location)
        try:
            with executor:
                for member in members:
                    member.run(executor, progress)
                    folder.save_log()
        except BaseException:
            _log.info("stopped before the end")
            raise
        jobs = [member.summary for member in members]
        summary = head | {"folder": folder.files.location, "status": status(jobs, described.too_close)}
        summary |= {"seconds": round(time.monotonic() - started, 3), "jobs": jobs}
        folder.write_json(MANIFEST, manifest | {"jobs": [member.manifest for member in members]})
        folder.write("summary.csv", summary_csv(summary))
        folder.write("index.html", index_page(summary))
        folder.write_json(SUMMARY, summary)  # last, so that whoever waits for it finds the rest
        _log.info("finished with status %d", summary["status"])
    return summary


def batch(
    file: Location,
    as_of: datetime.date | str | None = None,
    out: Location | None = None,
    *,
    workers: int | None = None,
    client: Any = None,
    scheduler: str | None = None,
    scheduler_file: Location | None = None,
    cluster: Location | None = None,
    allow_code: bool = False,
) -> dict[str, Any]:
    """Run a batch file for a date, by default today. Returns its summary, in which `status` is the exit status."""
    return run_batch(file, as_of, out, Placement(workers, scheduler, scheduler_file, cluster, client), allow_code)
