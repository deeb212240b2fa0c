"""A job as TOML that a person can go on to edit. The standard library only reads TOML."""

import json
import textwrap
from typing import Any

_DIGITS = 10


def _value(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(f"{value:.{_DIGITS}g}"))
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + " }"
    if not isinstance(value, list):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    items = list(map(_value, value))
    if len(line := ", ".join(items)) < 80 and not any(isinstance(item, list) for item in value):
        return f"[{line}]"
    if all(isinstance(item, float) for item in value):
        items = [part.rstrip(",") for part in textwrap.wrap(line, 110, break_on_hyphens=False)]
    return "[\n" + "".join(f"    {item},\n" for item in items) + "]"


def _is_flat(value: Any) -> bool:
    if isinstance(value, dict):
        return not any(isinstance(item, dict | list) for item in value.values())
    return not (isinstance(value, list) and value and isinstance(value[0], dict))


def toml_text(table: dict[str, Any], path: str = "") -> str:
    """For keys that need no quotes."""
    text = "".join(f"{key} = {_value(value)}\n" for key, value in table.items() if _is_flat(value))
    for key, value in table.items():
        if not _is_flat(value):
            header = f"[[{path}{key}]]" if isinstance(value, list) else f"[{path}{key}]"
            for each in value if isinstance(value, list) else [value]:
                text += f"\n{header}\n{toml_text(each, f'{path}{key}.')}"
    return text
