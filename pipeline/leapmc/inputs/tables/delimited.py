"""CSV and its relatives."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

from leapmc.errors import InputError
from leapmc.inputs.tables.limits import HEAD

_DECLARED = re.compile(r'"?sep=([,;\t|])"?[,;\t]*\n', re.I)  # Excel's first line
# Up to five lines of words above one column of numbers, whose commas are decimal marks.
_ONE_COLUMN = re.compile(r"(\s*+[^\W\d][^,;\t|\n]*+){1,5}(\n\s*-?[\d.]++(,\d++)?%?)++\s*")
# Bare numbers, or a date or a quoted name and a number, with spaces between them. R writes such tables.
_SPACED = re.compile(r'^ *(-?\d[\d.]* +-?\d+\.\d|("[^"\n]*"|\d{4}-\d\d-\d\d) +-?\d[\d.]*( |$))', re.M)
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_CLOSING = re.compile(r'(?<=[^",;\t|\s])" +(?=[,;\t|]|$)', re.M)


def read(text: str, delimiter: str, name: str) -> Iterator[tuple[int, list[str]]]:
    text = text if text.isascii() else _INVISIBLE.sub("", text)
    if '" ' in text and delimiter != " ":
        text = _CLOSING.sub('"', text)  # padding after a quoted cell, which strict reading would refuse
    # Comments and Excel's declaration may hold stray quotes, but a row whose first cell starts with # is data.
    lines = (line[0] for line in _LINE.finditer(text))
    lines = ("\n" if line[0] in '#`sS"' and _is_remark(line, delimiter) else line for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 1
    try:
        for cells in reader:
            yield number, list(map(str.strip, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        problem = 'a quote is not closed, or text follows it; write a quote inside a quoted cell as ""'
        if "limit" in str(error):
            problem = f"a cell is longer than {csv.field_size_limit():,} characters, or a quote is not closed"
        raise InputError(f"{name}, row {number}: {problem}") from None


def _is_remark(line: str, delimiter: str) -> bool:
    if _DECLARED.match(line) or line.startswith("```"):
        return True
    return line[0] == "#" and delimiter not in line.rstrip(delimiter + "\n ")


def find_delimiter(text: str, score: Callable[[Sequence[str]], int]) -> str:
    """The one that reveals most of the expected headers or, failing that, splits most rows alike."""
    if declared := _DECLARED.match(text):
        return declared[1]
    head = "".join(line[0] for line in islice(_LINE.finditer(text, 0, 1 << 20), HEAD))

    if _ONE_COLUMN.fullmatch(head):
        return ";"

    def merit(delimiter: str) -> tuple[int, int, int]:
        rows: list[list[str]] = []
        with suppress(InputError):
            rows.extend(cells for _, cells in read(head, delimiter, "") if any(cells))
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        headers = max(map(score, rows), default=0)
        if delimiter == " ":  # the last resort: titles and cells have spaces too
            plain = rows and not re.search(r"[,;\t|]", head) and len(rows[-1]) > 1
            return (headers if headers > 1 else 0, 0, 0) if plain else (-1, 0, 0)
        # Commas between digits may be decimal marks, so they count for less than the other delimiters.
        others = sum(bool(re.search(r"[;\t]", cell)) for cells in rows for cell in cells) if delimiter == "," else 0
        return headers, widths.total() - others, max(widths.values(), default=0)

    best = max(("\t", ";", ",", "|", " "), key=merit)
    if merit(best)[1] > 0 or best == " ":
        return best
    return " " if _SPACED.search(head) else ","  # the comma for a single column
