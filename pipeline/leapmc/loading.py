"""From a path, an example's name or a dict to a validated job."""

import hashlib
import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from leapmc.errors import InputError, suggest
from leapmc.inputs.job_file import apply_setting, read_job_file
from leapmc.inputs.origin import reading
from leapmc.inputs.record import TableRecord, by_file_row, place
from leapmc.inputs.scale import doubts
from leapmc.inputs.spec import to_json
from leapmc.job import Job

JobLike = str | os.PathLike[str] | Mapping[str, Any] | Job
_EXAMPLE = "example:"


@cache
def workflows() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="leapmc.workflows")}


def examples() -> dict[str, Path]:
    """The job files in the `examples` folder of each workflow's package, found without importing it."""
    found: dict[str, Path] = {}
    for _, point in sorted(workflows().items()):
        package = find_spec(point.module.partition(".")[0])
        for folder in (package and package.submodule_search_locations) or ():
            found |= {path.stem: path for path in sorted(Path(folder, "examples").glob("*.toml"))}
    return found


def example(name: str) -> Path:
    if name not in (known := examples()):
        raise InputError(f"there is no example '{name}'; {suggest(name, known)}")
    return known[name]


def fingerprint(job: Job) -> str:
    """Of every key but `samples` and `target`. Defaults are left out, so that a new optional key changes none."""
    return fingerprint_of(to_json(job, defaults=False))


def fingerprint_of(keys: Mapping[str, Any]) -> str:
    """Of a job's keys as JSON, without their defaults."""
    counted = {key: value for key, value in keys.items() if key not in ("samples", "target")}
    return hashlib.sha256(json.dumps(counted, sort_keys=True).encode()).hexdigest()[:32]


@dataclass(frozen=True)
class Loaded:
    job: Job
    name: str
    source: str = ""  # the file, for messages
    files: list[Path] = field(default_factory=list)  # all that were read
    warnings: list[str] = field(default_factory=list)
    tables: list[TableRecord] = field(default_factory=list)  # what was read from each table

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.job)

    def blame(self, error: InputError) -> InputError:
        """The error, naming the job's file, and a table's row where it is about one."""
        return _in_file(self.source, error, self.tables)

    def tables_read(self) -> list[dict[str, Any]]:
        """What was read, as JSON. A file that many rows name is listed once."""
        documents = [each.to_json() for each in self.tables]
        return list({json.dumps(each): each for each in documents}.values())


def _in_file(source: str, error: InputError, tables: Sequence[TableRecord] = ()) -> InputError:
    if (message := by_file_row(str(error), tables)) != str(error):
        error = InputError(message)
    return InputError(f"{source}: {error}") if source else error


def _parse(keys: Mapping[str, Any]) -> Job:
    if not isinstance(name := keys.get("workflow"), str):
        advice = "a file that lists jobs is run by `leapmc batch`" if "jobs" in keys else suggest("", workflows())
        raise InputError(f"this key is required; {advice}", "workflow")
    name = name.strip().lower()
    if name not in workflows():
        raise InputError(f"unknown workflow '{name}'; {suggest(name, workflows())}", "workflow")
    job: Job = workflows()[name].load().parse({**keys, "workflow": name})
    return job


def load(
    job: JobLike,
    settings: Iterable[str] = (),
    allow_code: bool = False,
    adjust: Callable[[dict[str, Any]], dict[str, Any]] | None = None,
) -> Loaded:
    """`adjust` rewrites the keys as read, and then `settings`, each KEY=VALUE, change them."""
    if isinstance(job, Job):
        return Loaded(job, job.workflow, warnings=doubts(job.quoted(), []))
    if isinstance(job, Mapping):
        source, path = "", None
    elif isinstance(job, str | os.PathLike):
        source = os.fspath(job)
        path = example(source.removeprefix(_EXAMPLE)) if source.startswith(_EXAMPLE) else Path(source).expanduser()
    else:
        raise InputError(f"a job is a path, a dict or a Job, not a {type(job).__name__}")
    folder, files = (path.absolute().parent, [path.absolute()]) if path else (Path.cwd(), [])
    with reading(folder=folder, allow_code=allow_code, files=files, warnings=[], tables=[]) as origin:
        keys = dict(job) if isinstance(job, Mapping) else read_job_file(path or source)
        keys = adjust(keys) if adjust else keys
        for setting in settings:
            apply_setting(keys, setting)
        try:
            parsed = _parse(keys)
        except InputError as error:
            place(origin.tables, keys)
            raise _in_file(source, error, origin.tables) from None
        except RecursionError:
            raise _in_file(source, InputError("the job is nested too deeply")) from None
    place(origin.tables, keys)
    warnings = [by_file_row(each, origin.tables) for each in origin.warnings + doubts(parsed.quoted(), origin.tables)]
    return Loaded(parsed, path.stem if path else parsed.workflow, source, origin.files, warnings, origin.tables)
