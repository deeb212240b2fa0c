"""Job files, in TOML or JSON, and changes to them from the command line."""

import json
import os
import re
import tomllib
from pathlib import Path
from typing import Any

from leapmc.errors import InputError
from leapmc.inputs.files import decode, read_bytes
from leapmc.inputs.origin import origin

MOST_MEGABYTES = 64
MOST_NESTING = 32
_TOO_DEEP = f"tables and lists are nested more than {MOST_NESTING} deep"
# tomllib takes quadratic time over the parts of a dotted key.
_LONG_KEY = re.compile(rf"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{MOST_NESTING}}}""", re.M)
_HINTS = {
    "[\u00a0\u202f]": "replace the no-break space by a plain one",
    r"[“”‘’]": "use straight quotes",  # noqa: RUF001
    r"(^|[{,])\s*[\w.]+@[\w./]+\s*=": 'put a key that holds @ in quotes, as in "var@0.99" = 1',
    r'"[^"]*\\': "write a path with / or in 'single quotes'",
    r"=\s*-?\d+,\d+\s*$": "write a number with a decimal point and no separators",
    r"\d\s*%": "write a percentage as a fraction, such as 0.05",
    r"[=\[,]\s*-?\.\d|\d\.(?!\d)": "a number needs a digit on each side of its point",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true or false in lower case",
    r"=\s*(?!true|false|inf|nan)[A-Za-z]": 'put text in "quotes"',
    r"^\s*[\w.]+\s*:": "write key = value",
}


def read_job_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The keys of a job, or of a batch or cluster file."""
    name = str(path)
    text, guessed = decode(read_bytes(Path(path), MOST_MEGABYTES, pipes=True), name)
    is_json = text.lstrip().startswith("{") or Path(path).suffix.lower() == ".json"
    try:
        keys = _json(text, name) if is_json else _toml(text, name)
    except RecursionError:
        raise InputError(f"{name}: {_TOO_DEEP}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{name}: a number has too many digits") from None
    if not isinstance(keys, dict):
        raise InputError(f'{name}: a job is a table of keys, such as {{"workflow": "pricing", ...}}')
    _check_nesting(keys, name)
    if guessed and not repr(keys).isascii():
        origin().warnings.append(
            f"{name} is not UTF-8 and was read as {guessed}; if names look wrong, save it as UTF-8"
        )
    return keys


def _toml(text: str, name: str) -> dict[str, Any]:
    if _LONG_KEY.search(text):
        raise InputError(f"{name}: {_TOO_DEEP}")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        problem, _, place = str(error).rpartition(" (at ")
        number = int(found[1]) if (found := re.match(r"line (\d+)", place)) else text.rstrip().count("\n") + 1
        line = text.split("\n")[number - 1].strip()[:120]
        if problem.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
            problem = "this key is given twice"
        elif hint := next((hint for pattern, hint in _HINTS.items() if re.search(pattern, line)), None):
            problem += f"; {hint}"
        raise InputError(f"{name}, line {number}: {problem[:1].lower()}{problem[1:]}\n  {line}") from None


def _json(text: str, name: str) -> Any:
    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        for key, value in pairs:
            if key in keys:
                raise InputError(f"{name}{_lines_of(key, text)}: the key '{key}' is given twice in one table")
            keys[key] = value
        return keys

    try:
        keys = json.loads(text, object_pairs_hook=table)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}, column {error.colno}: not JSON: {error.msg.lower()}") from None
    if isinstance(keys, dict):
        keys.pop("$schema", None)  # for editors
    return keys


def _lines_of(key: str, text: str) -> str:
    """The line on which a JSON table repeats `key`."""
    seen = [False]
    for token in re.finditer(r'("(?:[^"\\]|\\.)*+")(\s*:)?|[{}]', text):
        if token[0] == "{":
            seen.append(False)
        elif token[0] == "}":
            seen.pop()
        elif token[2] and json.loads(token[1]) == key:
            if seen[-1]:
                return f", line {text.count(chr(10), 0, token.start()) + 1}"
            seen[-1] = True
    return ""


def _check_nesting(value: Any, name: str) -> None:
    level = [value]
    for _ in range(MOST_NESTING):
        items = (item for each in level for item in (each.values() if isinstance(each, dict) else each))
        level = [item for item in items if isinstance(item, dict | list)]
    if level:
        raise InputError(f"{name}: {_TOO_DEEP}")


def apply_setting(keys: dict[str, Any], setting: str) -> dict[str, Any]:
    """Change `keys` in place by `model.spot=105` or `trades[0].strike=90`, and return them.

    A row of a list may also be named by its id. The value is TOML, JSON or else bare text; `null` removes the key.
    """
    key, equals, text = (part.strip() for part in setting.partition("="))
    parts = re.sub(r"\[([^\[\]]*)\]", r".\1", key).split(".")
    name = f"--set {key[:100]}"
    if not equals or not all(parts):
        raise InputError(f"{name}: write KEY=VALUE, such as model.spot=105 or trades.0.strike=90")
    if len(parts) > MOST_NESTING:
        raise InputError(f"{name}: {_TOO_DEEP}")
    value = _value(text, name)
    holder: Any = keys
    for depth, part in enumerate(parts):
        above = ".".join(parts[:depth])
        if not isinstance(holder, dict | list):
            raise InputError(f"{name}: {above} is {holder!r}, which has no keys; set {above} as a whole")
        slot: Any = _index(holder, part, f"{name}: {above}") if isinstance(holder, list) else part
        if depth < len(parts) - 1:
            holder = holder[slot] if isinstance(holder, list) else holder.setdefault(slot, {})
        elif value is not None:
            holder[slot] = value
        elif isinstance(slot, int) or slot in holder:
            del holder[slot]
    return keys


def _index(items: list[Any], part: str, name: str) -> int:
    if re.fullmatch(r"-?[0-9]{1,9}", part) and -len(items) <= int(part) < len(items):
        return int(part)
    for index, item in enumerate(items):
        if isinstance(item, dict) and item.get("id") == part:
            return index
    raise InputError(f"{name} has no item '{part}'; give an id or a position from 0 to {len(items) - 1}")


def _value(text: str, name: str) -> Any:
    for parse in (lambda: tomllib.loads(f"value = {text}")["value"], lambda: json.loads(text)):
        try:
            value = parse()
        except RecursionError:
            raise InputError(f"{name}: {_TOO_DEEP}") from None
        except ValueError:
            continue
        _check_nesting([value], name)
        return value
    # A shell strips the quotes from ["a", "b"].
    if re.fullmatch(r"\[[\w\s,.-]*\]", text):
        return [_value(item.strip(), name) for item in text[1:-1].split(",") if item.strip()]
    return text
