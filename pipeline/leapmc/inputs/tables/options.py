"""The long form of a reference to a table. Its keys settle what the file leaves open."""

import json
import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictBool

from leapmc.inputs.dates import Order
from leapmc.inputs.origin import origin
from leapmc.inputs.spec import Spec, as_list
from leapmc.inputs.tables.frames import is_frame

_Words = Annotated[list[Annotated[str, BeforeValidator(str)]], BeforeValidator(as_list)]
_RowList = Annotated[list[int | str], Field(max_length=1000), BeforeValidator(as_list)]


def _mark(value: Any) -> Any:
    return {"point": ".", "dot": ".", "comma": ",", "semicolon": ";", "tab": "\t"}.get(str(value).lower(), value)


def _order(value: Any) -> Any:
    """Takes "DD/MM/YYYY" and "day-first" too."""
    text = str(value).lower()
    named = next((order for word, order in (("day", "dmy"), ("month", "mdy"), ("year", "ymd")) if word in text), None)
    letters = "".join(dict.fromkeys(letter for letter in text if letter in "dmy"))
    return named if named and text.endswith("first") else letters if len(letters) == 3 else value


class TableFile(Spec):
    file: Annotated[str, BeforeValidator(str)] = Field(description="A CSV, TSV, xlsx or Parquet file.")
    sheet: str | int | None = Field(None, description="The name of a worksheet, or its position from 1.")
    decimal: Annotated[Literal[".", ","], BeforeValidator(_mark)] | None = Field(None, description="The decimal mark.")
    dates: Annotated[Order, BeforeValidator(_order)] | None = Field(None, description="The order of a date's parts.")
    encoding: str | None = Field(None, description="Of a text file with no byte-order mark, such as cp1250.")
    delimiter: Annotated[Literal[",", ";", "\t", "|", " "], BeforeValidator(_mark)] | None = None
    missing: _Words = Field([], description="What stands for an empty cell, such as NA or -999.")
    rename: dict[str, str] = Field({}, description="Headers, and the column that each one is.")
    ignore: _Words = Field([], description="Headers of columns that are left out on purpose.")
    percent: StrictBool | _Words | None = Field(
        None, description="Whether plain figures are percentages, or in which columns."
    )
    header: _Words | None = Field(None, description="The names of the columns, for a file that has no header.")
    table: Annotated[int, Field(ge=1)] | Literal["all"] | None = Field(
        None, description="Which of the tables that stand under one another, from 1."
    )
    skip_rows: _RowList = Field([], description='Rows that are not data: numbers, ranges such as "5-9", or labels.')
    keep_rows: _RowList = Field([], description="Rows that are data, though they look like totals or comments.")
    hidden_rows: Literal["keep", "skip"] | None = Field(None, description="Rows that a worksheet's filter hides.")

    @classmethod
    def of(cls, source: Any) -> "TableFile":
        """From a path, a frame or the long form. A frame has no name, so its `file` is empty."""
        keys = source if isinstance(source, Mapping) else {"file": source}
        return cls.parse({**keys, "file": ""} if is_frame(keys["file"]) else keys)

    def hint(self, **settings: Any) -> str:
        """How to give these options, in the place where this table was named."""
        spelt = [self.setting(key, value) for key, value in settings.items()]
        if origin().command_line:
            return " ".join(spelt)
        if not self.file:
            return f'{{"file": frame}} with {" and ".join(spelt)}'
        return f"{{ file = {_toml(self.file)}, {', '.join(spelt)} }}"

    @staticmethod
    def setting(key: str, value: Any) -> str:
        """One option, as TOML or as a flag."""
        if not origin().command_line:
            return f"{key} = {_toml(value)}"
        flag = "--" + key.replace("_", "-")
        if isinstance(value, bool):
            return flag if value else f"--no-{flag[2:]}"
        if key in ("header", "skip_rows", "keep_rows"):
            value = ",".join(map(str, value))
        if isinstance(value, Mapping):
            value = [f"{old}={new}" for old, new in value.items()]
        return " ".join(f"{flag} {shlex.quote(str(item))}" for item in as_list(value))


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


class RowChoice:
    """The rows that `skip_rows` or `keep_rows` names: by number, by a range of numbers, or by the text of a cell."""

    def __init__(self, items: Sequence[int | str]) -> None:
        self._ranges: list[range] = []
        self._labels: set[str] = set()
        for item in items:
            span = re.fullmatch(r"([0-9]{1,7})(?:-([0-9]{1,7}))?", str(item))
            if span and int(span[1]) <= int(span[2] or span[1]):
                self._ranges.append(range(int(span[1]), int(span[2] or span[1]) + 1))
            else:
                self._labels.add(str(item))

    def __bool__(self) -> bool:
        return bool(self._ranges or self._labels)

    def has(self, number: int, cells: Sequence[Any]) -> bool:
        if any(number in each for each in self._ranges):
            return True
        return bool(self._labels) and not self._labels.isdisjoint(map(str, cells))
