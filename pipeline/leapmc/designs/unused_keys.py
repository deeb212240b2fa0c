"""Warnings for the keys that every job has, where one is given but cannot do what it seems to."""

import json
import re
from collections.abc import Callable, Iterator

from leapmc.inputs.spec import to_json
from leapmc.job import Job

_SPREADING = {"lhs", "sobol"}


def _is_given(job: Job, key: str) -> bool:
    return bool(getattr(job, key) != Job.model_fields[key].default)


def _method_settings(job: Job, has_own_importance: bool) -> Iterator[str]:
    methods = set(job.method)
    stratifies = "stratified" in methods or ("vegas" in methods and not methods & _SPREADING)
    fits_a_tilt = bool(methods & {"importance", "auto"}) and not has_own_importance
    users = {
        "strata": (stratifies, 'method = "stratified"'),
        "allocation": (stratifies or "multilevel" in methods, 'method = "stratified"'),
        "refinements": ("multilevel" in methods, 'method = "multilevel"'),
        "tilt": (fits_a_tilt, 'method = "importance", where the job has no proposal of its own'),
    }
    for key, (is_used, user) in users.items():
        if _is_given(job, key) and not is_used:
            yield f"{key} has no effect: it is a setting of {user}."


def _unused_constants(job: Job) -> list[str]:
    if not job.constants:
        return []
    keys = {key: value for key, value in to_json(job, defaults=False).items() if key not in ("constants", "title")}
    text = json.dumps(keys, ensure_ascii=False).replace("\\n", " ").replace("\\t", " ")
    if '"digest"' in text:  # a Python function may take any of them
        return []
    # A list's components are named with a number after it.
    return [name for name in job.constants if not re.search(rf"(?<!\w){re.escape(name)}\d*(?!\w)", text)]


def unused_keys(job: Job, has_own_importance: bool, builds_paths: Callable[[], bool]) -> Iterator[str]:
    """Yield a warning for each such key."""
    yield from _method_settings(job, has_own_importance)
    if job.ordering and not builds_paths():
        yield "ordering has no effect, since this job builds no Brownian path of more than one step."
    if unused := _unused_constants(job):
        yield f"constants: no expression uses {', '.join(unused[:10])}."
    if job.confidence < 0.5:
        yield (
            f"confidence is {job.confidence:g}, so most intervals will miss the true value. It is the share that hold, "
            f"and you may mean {1 - job.confidence:g}."
        )
