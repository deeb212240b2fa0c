"""Validation errors in the user's terms: the key, what is wrong and what would be right."""

import re
import reprlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from pydantic import ValidationError

from leapmc.errors import InputError

MOST_SHOWN = 20
# Pydantic puts the branch of a union into the location, in one of these forms.
_BRANCH = re.compile(r"^(float|int|str|bool|date|constrained-\w+|[A-Z]\w+Spec)$|\[.*\]$")


def _key(location: tuple[int | str, ...]) -> str:
    parts = [f"[{part}]" if isinstance(part, int) else f".{part}" for part in location if not _BRANCH.search(str(part))]
    return "".join(parts).removeprefix(".")


def _joined(outer: str, inner: str) -> str:
    return ".".join(filter(None, (outer, inner))).replace(".[", "[")


@contextmanager
def under(key: str) -> Iterator[None]:
    """An InputError raised inside is about the table at this key."""
    try:
        yield
    except InputError as error:
        raise InputError(error.problem, _joined(key, error.key)) from None


def _problem(error: Any) -> tuple[str, str]:
    key, cause = _key(error["loc"]), error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return _joined(key, cause.key), cause.problem
    if cause is not None:
        return key, str(cause)
    if error["type"] == "missing":
        return key, "this key is required"
    message = re.sub(r"^\w+ should", "must", error["msg"]).replace("valid dictionary", "table")
    message = message.replace("valid integer", "whole number")
    message = re.sub(r", unable to parse.*|, got a number.*| or instance of \w+| after validation", "", message)
    if error["type"] in ("too_short", "too_long"):
        return key, message
    return key, f"{message.replace('valid ', '')}, not {reprlib.repr(error['input'])}{_percent_advice(error)}"


def _percent_advice(error: Any) -> str:
    """A probability or a share above 1 is most often a percentage."""
    bounds, given = error.get("ctx", {}), error["input"]
    if bounds.get("le", bounds.get("lt")) == 1 and type(given) in (int, float) and 1 < given <= 100:
        return f"; {given:g}% is written {given / 100:g}"
    return ""


def _is_wrong_branch(error: Any) -> bool:
    return bool(error["loc"]) and bool(_BRANCH.search(str(error["loc"][-1]))) and error["type"].endswith("_type")


def problems(error: ValidationError) -> list[tuple[str, str]]:
    """(key, problem) pairs. Of a union's branches, those that got furthest speak."""
    found = [(_problem(each), _is_wrong_branch(each)) for each in error.errors(include_url=False)]
    specific = {key for (key, _), wrong in found if not wrong}
    parents = {key[: match.start()] for key in specific for match in re.finditer(r"[.\[]", key)}
    by_key: dict[str, str] = {}
    for (key, problem), wrong in found:
        if not (wrong and (key in specific or key in parents)):
            by_key.setdefault(key, problem)
    return list(by_key.items())


def combined(found: list[tuple[str, str]]) -> InputError:
    """One error that lists them all."""
    if len(found) == 1:
        return InputError(found[0][1], found[0][0])
    lines = [str(InputError(problem, key)) for key, problem in found[:MOST_SHOWN]]
    if len(found) > MOST_SHOWN:
        lines.append(f"and {len(found) - MOST_SHOWN} more")
    return InputError("\n  ".join([f"{len(found)} problems", *lines]))
