"""Batch files."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from leapmc.batches.limits import Limit, flattened
from leapmc.errors import InputError
from leapmc.inputs.job_file import read_job_file
from leapmc.inputs.numbers import NonNegative
from leapmc.inputs.spec import Spec, to_json

_NAME = re.compile(r"\w[\w.-]{0,79}")


def _settings(table: Mapping[str, Any], above: str = "") -> list[str]:
    """As `--set` takes them. A table changes only the keys that it has, unless it has a `kind`."""
    found = []
    for key, value in table.items():
        if isinstance(value, Mapping) and value and "kind" not in value:
            found += _settings(value, f"{above}{key}.")
        else:
            found.append(f"{above}{key}={json.dumps(to_json(value))}")
    return found


class Entry(Spec):
    job: str = Field(description="A job file, or example:NAME.")
    name: str = Field(description="By default the job file's.")
    changes: dict[str, Any] = Field({}, alias="set")
    inputs: list[str] = Field([], description="Files that must be there, besides those that the job reads.")
    max_age_days: NonNegative | None = None
    limits: Annotated[dict[str, Limit], BeforeValidator(flattened)] = {}

    @model_validator(mode="before")
    @classmethod
    def _named(cls, keys: Any) -> Any:
        keys = {"job": keys} if isinstance(keys, str) else keys
        if isinstance(keys, Mapping) and "name" not in keys:
            stem = Path(re.sub(r"^example:|\{[^{}]*\}", "", str(keys.get("job", "")))).stem
            return {**keys, "name": re.sub(r"[^\w.-]+", "-", stem).strip("._-")[:80] or "job"}
        return keys

    @model_validator(mode="after")
    def _fit_for_a_folder(self) -> Self:
        if not _NAME.fullmatch(self.name):
            raise InputError("names a folder, so it must be up to 80 letters, digits, dots and hyphens", "name")
        return self


class Batch(Spec):
    jobs: Annotated[list[Entry], Field(min_length=1, max_length=10_000)]
    name: str | None = Field(None, description="By default the file's.")
    out: str | None = Field(None, description="The dated folder; by default runs/NAME/{date}.")
    changes: dict[str, Any] = Field({}, alias="set", description="For every job.")
    max_age_days: NonNegative | None = Field(None, description="An input that is older is stale.")
    static: list[str] = Field([], description="Patterns of inputs that are never stale.")
    too_close: Literal["warn", "breach"] = "warn"
    reports: bool = False

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        seen = set()
        for number, entry in enumerate(self.jobs):
            if entry.name.lower() in seen:
                raise InputError(f"two jobs are called '{entry.name}'; give each its own name", f"jobs[{number}].name")
            seen.add(entry.name.lower())
        return self

    def settings(self, entry: Entry) -> list[str]:
        return _settings(self.changes) + _settings(entry.changes)


def read_batch(path: str | os.PathLike[str]) -> Batch:
    keys = read_job_file(path)
    try:
        if "workflow" in keys:
            raise InputError('this is a job, which `leapmc run` takes; a batch lists them, as in jobs = ["job.toml"]')
        if "cluster" in keys:
            raise InputError("a cluster file can run commands, so name it on the command line: --cluster", "cluster")
        return Batch.parse(keys)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
