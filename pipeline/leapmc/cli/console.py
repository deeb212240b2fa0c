"""Standard output holds the answer and nothing else; everything else goes to standard error."""

import json
import sys
from typing import TYPE_CHECKING, Any

from leapmc.errors import InputError
from leapmc.reporting.text import printable, result_text

if TYPE_CHECKING:
    from leapmc.result import Result

_MOST_INDENTED = 10**6


def say(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def print_json(document: Any) -> None:
    text = json.dumps(document, allow_nan=False)
    # Indenting is done in Python, which for a large book takes seconds and much memory.
    print(json.dumps(document, indent=2) if len(text) < _MOST_INDENTED else text)


def one_format(as_json: bool, as_csv: bool) -> None:
    if as_json and as_csv:
        raise InputError("--json and --csv both print to standard output; give one")


def print_warnings(warnings: list[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}")


def print_result(result: "Result", as_json: bool, as_csv: bool) -> None:
    if as_json:
        print_json(result.to_json())
    else:
        print(result.to_csv() if as_csv else f"{result_text(result)}\n", end="", flush=True)
    print_warnings(result.warnings)
