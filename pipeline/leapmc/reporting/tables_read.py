"""What was read from each table, for `leapmc check` and the report. It takes the JSON of a `TableRecord`."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from leapmc.reporting import markup
from leapmc.reporting.markup import Html, tag
from leapmc.reporting.text import printable

Record = Mapping[str, Any]

_MAX_ITEMS = 30  # in one line
_MAX_OPEN = 12  # tables that are shown in full


def _listed(items: Iterable[str], separator: str = ", ") -> str:
    every = list(dict.fromkeys(items))
    more = [f"and {len(every) - _MAX_ITEMS:,} more"] if len(every) > _MAX_ITEMS else []
    return separator.join(every[:_MAX_ITEMS] + more)


def _figure(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:,.15g}" if isinstance(value, int | float) else str(value)


def _left_out(item: Record) -> str:
    place = f"row {item['row']}" if item["rows"] == 1 else f"{item['rows']:,} rows from row {item['row']}"
    return f"{place}: {item['reason']}" + (f" ('{item['text']}')" if item["text"] else "")


def _is_renamed(column: Record) -> bool:
    spelt, key = ("".join(filter(str.isalnum, column[part].lower())) for part in ("header", "key"))
    return spelt != key


def _column(column: Record) -> str:
    """Returns a column's header, with the key that it gives if that differs, and how it was converted."""
    key = f" as {column['key']}" if _is_renamed(column) else ""
    note = f" ({column['note']})" if column["note"] else ""
    return f"{column['header']}{key}{note}"


def facts(record: Record) -> dict[str, str]:
    """A line of text for each thing that there is to say about a table."""
    rows = record["rows"]
    span = "" if not rows["taken"] else f" (row {rows['first']:,})" if rows["taken"] == 1 else None
    span = f" (between rows {rows['first']:,} and {rows['last']:,})" if span is None else span
    defaults = (
        f"{each['key']} = {_figure(each['value'])} in {each['rows']:,} row{'s' * (each['rows'] != 1)}"
        for each in record["defaults"]
    )
    lines = {
        "rows": f"{rows['taken']:,} taken{span}, {rows['left_out']:,} left out",
        "left out": _listed(map(_left_out, record["left_out"]), "; "),
        "used": _listed(_column(column) for column in record["columns"] if not _is_renamed(column)),
        "renamed": _listed(map(_column, filter(_is_renamed, record["columns"])), "; "),
        "ignored": _listed(record["ignored"]),
        "defaults": _listed(defaults, "; "),
        "totals": _listed((f"{name} {_figure(value)}" for name, value in record["totals"].items()), "; "),
    }
    return {label: text for label, text in lines.items() if text}


def _title(record: Record) -> str:
    return f"{record['key']}: {record['source']}" if record["key"] else record["source"]


def to_text(records: Sequence[Record]) -> str:
    """A paragraph for each table."""
    paragraphs = []
    for record in records:
        lines = [_title(record), *(f"  {label:<9} {text}" for label, text in facts(record).items())]
        paragraphs.append("\n".join(map(printable, lines)))
    return "\n\n".join(paragraphs)


def section(records: Sequence[Record]) -> Html:
    """Nothing, for a job with no table files or a store that holds no record of them."""
    content = []
    for position, record in enumerate(records):
        lines = [(label.capitalize(), text) for label, text in facts(record).items()]
        table = tag("div", markup.table((), lines, words=(0, 1)), class_="facts")
        is_open = position < _MAX_OPEN
        content.append(
            markup.join(tag("h3", _title(record)), table) if is_open else markup.folded(_title(record), table)
        )
    return markup.section("What was read", *content)
