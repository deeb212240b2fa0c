"""The long form of a reference to a table. Its keys settle what the file leaves open."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from leapmc.inputs.dates import Order
from leapmc.inputs.spec import Spec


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
    missing: Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)] = Field(
        [], description="Text that stands for an empty cell, such as NA."
    )
    rename: dict[str, str] = Field({}, description="Headers, and the column that each one is.")

    def hint(self, setting: str) -> str:
        """How to write this reference with one more key."""
        return f'{{ file = "{self.file}", {setting} }}' if self.file else f'{{"file": frame}} with {setting}'
