"""What was read from a table, kept so that a person can tie a job to its sources."""

import math
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

MAX_LISTED = 50  # rows left out that are listed one by one; all are counted


@dataclass(frozen=True)
class LeftOut:
    """A row of the file that is not data, or a run of such rows."""

    row: int
    reason: str
    text: str = ""
    rows: int = 1


@dataclass(frozen=True)
class Used:
    """A column of the file, the key that it gives, and any conversion on the way."""

    header: str
    key: str
    note: str = ""


@dataclass(frozen=True)
class Default:
    """The value that a key takes in the rows that do not give it."""

    key: str
    value: Any
    rows: int


@dataclass(eq=False)
class TableRecord:
    name: str  # of the file and its sheet, as messages give it
    source: Any = None  # the reference in the job, by which `place` finds the key
    key: str = ""  # such as `trades` or `model.rate`
    numbers: list[int] = field(default_factory=list)  # of the rows taken, as the file's user sees them
    left_out: list[LeftOut] = field(default_factory=list)
    used: list[Used] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    defaults: list[Default] = field(default_factory=list)
    totals: dict[str, float | str] = field(default_factory=dict)
    is_list: bool = False  # whether row i of the table is item i of the job's key

    def add_total(self, name: str, values: Iterable[Any]) -> None:
        """The sum of the numbers among the values."""
        figures = [x for x in values if type(x) in (int, float) and abs(x) < 1e300]
        self.totals[name] = float(f"{math.fsum(figures):.15g}")

    def add_range(self, name: str, values: Sequence[Any], is_sorted: bool = False) -> None:
        """The least and the greatest of some dates or times. A mixture of the two must be sorted already."""
        ends = (values[0], values[-1]) if is_sorted else (min(values), max(values))
        for end, value in zip(("first", "last"), ends, strict=True):
            self.totals[f"{end} {name}"] = value if isinstance(value, int | float) else str(value)

    def to_json(self) -> dict[str, Any]:
        return {
            "key": self.key,
            "source": self.name,
            "rows": {
                "taken": len(self.numbers),
                "left_out": sum(each.rows for each in self.left_out),
                "first": min(self.numbers, default=None),
                "last": max(self.numbers, default=None),
            },
            "left_out": [asdict(each) for each in sorted(self.left_out, key=lambda each: each.row)[:MAX_LISTED]],
            "columns": [asdict(each) for each in self.used],
            "ignored": self.ignored,
            "defaults": [asdict(each) for each in self.defaults],
            "totals": self.totals,
        }


def place(records: Sequence[TableRecord], keys: Mapping[str, Any]) -> None:
    """Give each record the full path of the job key that names its table. So far it knows at most the last part."""
    waiting: dict[int, list[TableRecord]] = {}
    for record in records:
        waiting.setdefault(id(record.source), []).append(record)
    for path, name, value in _items(keys):
        if not waiting:
            return
        candidates = waiting.get(id(value), [])
        if found := next((each for each in candidates if each.key in ("", name)), None):
            found.key = path
            candidates.remove(found)
            if not candidates:
                del waiting[id(value)]


def _items(keys: Mapping[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """Every value in a job, the shallowest first, with its path and the name of its key."""
    queue = deque((str(name), str(name), value) for name, value in keys.items())
    seen = set()
    while queue:
        path, name, value = queue.popleft()
        yield path, name, value
        if id(value) in seen:
            continue
        if isinstance(value, Mapping):
            seen.add(id(value))
            queue.extend((f"{path}.{key}", str(key), item) for key, item in value.items())
        elif isinstance(value, list | tuple):
            seen.add(id(value))
            queue.extend((f"{path}[{i}]", name, x) for i, x in enumerate(value) if not isinstance(x, int | float))


def by_file_row(message: str, records: Iterable[TableRecord]) -> str:
    """The message with places such as `trades[3].strike` given as `trades.csv, row 5, column Strike`."""
    for record in records:
        if record.is_list and f"{record.key}[" in message:
            message = _relocated(message, record)
    return message


def _relocated(message: str, record: TableRecord) -> str:
    headers = {each.key: each.header for each in record.used}

    def in_file(found: re.Match[str]) -> str:
        index = int(found[1])
        if index >= len(record.numbers):
            return found[0]
        row = f"{record.name}, row {record.numbers[index]}"
        return f"{row}, column {headers.get(found[2], found[2])}" if found[2] else row

    return re.sub(rf"(?<![\w.']){re.escape(record.key)}\[([0-9]{{1,9}})\](?:\.(\w+(?:\.\w+)*))?", in_file, message)
