"""A result as CSV, as a pandas frame and in a notebook."""

import math
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from leapmc.errors import InputError
from leapmc.reporting import markup
from leapmc.reporting.text import estimate_rows, run_line, shortlist

if TYPE_CHECKING:
    from leapmc.result import Result

Cell = str | float | None
_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@\uff0d\uff1d\uff0b\uff20]")


def _cell(value: Cell) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return str(value) if value is not None and math.isfinite(value) else ""
    text = f"'{value}" if _FORMULA.match(value) else value
    # A spreadsheet that splits lines at semicolons or tabs would start a new cell there, quoted or not.
    text = re.sub(r"(?<=[;\t\r\n])(?=[\s\"]*[-=+@])", "'", text).encode(errors="backslashreplace").decode()
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def csv_text(rows: Iterable[Sequence[Cell]]) -> str:
    """Numbers have all their digits. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return "".join(",".join(map(_cell, row)) + "\n" for row in rows)


def _records(result: "Result") -> list[list[Any]]:
    """With a header."""
    figures = {name: estimate.to_json() for name, estimate in result.estimates.items()}
    keys = list(dict.fromkeys(key for each in figures.values() for key in each))
    return [["estimate", *keys], *([name, *map(each.get, keys)] for name, each in figures.items())]


def to_csv(result: "Result", path: str | os.PathLike[str] | None = None) -> str:
    text = csv_text(_records(result))
    if path is not None:
        # Excel takes UTF-8 for a code page unless it has a byte-order mark.
        Path(path).expanduser().write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig", newline="")
    return text


def to_frame(result: "Result") -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("this needs pandas: install leapmc with the extra `tables`") from None
    header, *rows = _records(result)
    return pandas.DataFrame(rows, columns=header).set_index("estimate").astype(float)


def to_html(result: "Result") -> str:
    """Unstyled, so that the notebook's own theme applies."""
    shown, hidden = shortlist(result.estimates, 60)
    header, *rows = estimate_rows(shown, result.confidence)
    more = f"{hidden:,} more estimates are in to_frame(). " if hidden else ""
    warnings = markup.alerts([f"Warning: {each}" for each in result.warnings])
    # The classes keep MathJax from reading an id with dollar signs as a formula.
    content = markup.table(header, rows), markup.note(more, run_line(result)), warnings
    return str(markup.tag("div", *content, class_="tex2jax_ignore mathjax_ignore"))
