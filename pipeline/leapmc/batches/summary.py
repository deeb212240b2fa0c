"""A batch's outcome: its exit status, and its summary as a table."""

from collections.abc import Iterator, Sequence
from typing import Any

from leapmc.batches.limits import BREACHED, TOO_CLOSE
from leapmc.reporting.entries import Entry
from leapmc.reporting.export import csv_text

FAILED, TARGET_MISSED, LIMIT_BREACHED = 1, 3, 4

_FIGURES = ("value", "stderr", "low", "high")
_LIMIT = {"limit_min": "min", "limit_max": "max", "limit": "status"}
_CHANGE = {"previous_value": "before", "change": "value", "change_low": "low", "change_high": "high"}
_CHANGE |= {"beyond_noise": "significant"}


def status(jobs: Sequence[Entry], too_close: str) -> int:
    if any(job["status"] == "failed" for job in jobs):
        return FAILED
    breaches = (BREACHED, TOO_CLOSE) if too_close == "breach" else (BREACHED,)
    if any(limit["status"] in breaches for job in jobs for limit in job["limits"]):
        return LIMIT_BREACHED
    return 0 if all(job.get("target", {}).get("reached", True) for job in jobs) else TARGET_MISSED


def _rows(date: str, job: Entry) -> Iterator[list[Any]]:
    limits = {limit["estimate"]: limit for limit in job["limits"]}
    for name, estimate in (job["estimates"] or {"": {}}).items():  # a job that failed has one row
        limit, change = limits.get(name, {}), job["changes"].get(name, {})
        yield [
            *(date, job["name"], job["status"], name, *map(estimate.get, _FIGURES)),
            *(*map(limit.get, _LIMIT.values()), job["previous"], *map(change.get, _CHANGE.values()), job["error"]),
        ]


def summary_csv(summary: Entry) -> str:
    header = ["as_of", "job", "status", "estimate", *_FIGURES, *_LIMIT, "previous", *_CHANGE, "error"]
    text = csv_text([header, *(row for job in summary["jobs"] for row in _rows(summary["as_of"], job))])
    return text if text.isascii() else "\ufeff" + text  # or else Excel takes UTF-8 for a code page
