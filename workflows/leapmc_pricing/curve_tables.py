"""A curve from a table: long or wide, in any order, and alone or among others."""

import datetime
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from leapmc.errors import InputError, suggest
from leapmc.inputs import dates
from leapmc.inputs.origin import origin
from leapmc.inputs.tables import units
from leapmc.inputs.tables.columns import normal
from leapmc.inputs.tables.header import GAPS, is_time
from leapmc.inputs.tables.matching import check_percent, share_unit
from leapmc.inputs.tables.opening import lay_out
from leapmc.inputs.tables.rows import Choice, Rows, convert, dates_among, header_of
from leapmc.inputs.tables.totals import drop_totals
from leapmc_pricing.curve_headers import (
    LABELS,
    NOT_ZERO_RATES,
    QUOTE_DATES,
    TIMES,
    Time,
    best,
    header_time,
    in_order,
    is_discount,
    own_column,
    rank,
    role_of,
    score,
    tenor_of,
    time_unit,
    times_in,
)


@dataclass(frozen=True)
class Points:
    times: list[Time]  # increasing
    values: list[float]
    discounts: bool  # whether the values are discount factors


class _Reader:
    def __init__(self, source: Any, role: str) -> None:
        self.role = role
        self.wanted: str | None = None  # the `curve` that the job names
        self.found_wanted = False
        self.choices: dict[str, Choice] = {}  # by header, once the columns are read
        plain = source
        if isinstance(source, Mapping) and "curve" in source:
            self.wanted = str(source["curve"])
            plain = {key: value for key, value in source.items() if key != "curve"}
        self.layout = lay_out(plain, partial(score, role=role), role)
        self.layout.record.source = source
        self.options = self.layout.sheet.options

    def read(self) -> Points:
        layout = self.layout
        if not layout.top[1] and len(layout.spelt) > 2 and self._starts_with_times():
            layout.promote_first_row()
        elif not layout.top[1] and len(layout.spelt) == 2 and is_time(layout.lines[0][1][0]):
            layout.name_columns(["time", "value"])
        else:
            layout.require_header()
        drop_totals(layout)
        across = self._times_across()
        points = self._wide(across) if across else self._long()
        if self.wanted is not None and not self.found_wanted:
            names = [each for each in layout.spelt if each]
            raise InputError(f"{layout.name} has no curve '{self.wanted}'; {suggest(self.wanted, names)}", "curve")
        return points

    def _starts_with_times(self) -> bool:
        """Whether a first row of figures is the header of a wide table."""
        lines = self.layout.lines
        return len(lines) == 2 or (len(lines) > 2 and rank(lines[0][1][0], [*TIMES, *LABELS]) is not None)

    def _times_across(self) -> dict[int, Time]:
        """The columns that are headed by a time, if the table is wide."""
        found: dict[int, Time] = {}
        for index, header in enumerate(self.layout.headers):
            time: Time | None = tenor_of(header)
            if time is None and header and is_time(header):
                time = header_time(self.layout, index)
            if time is not None:
                found[index] = time
        # A column of tenors beside headers such as 3M and 6M holds curves for those indices, by maturity.
        first = self.layout.column(0)
        has_tenors = 0 not in found and all(dates.tenor(str(cell)) is not None for cell in first)
        is_by_maturity = (
            rank(self.layout.headers[0], TIMES) is not None and rank(self.layout.headers[0], QUOTE_DATES) is None
        )
        return found if len(found) > 1 and not has_tenors and not (is_by_maturity and all(map(is_time, first))) else {}

    def _convert(self, times: Sequence[int]) -> Rows:
        """Every column, under its header. `times` are the positions of those that may hold times."""
        layout = self.layout
        chosen: dict[str, Choice] = {}
        for index, header in enumerate(layout.headers):
            if header or not layout.spelt[index]:
                name = header or header_of(layout, index)
                if name in chosen and any(cell != "" for cell in layout.column(index)):
                    raise InputError(f"{layout.name}: two columns are headed '{name}'; keep one")
                unit = time_unit(header) if index in times else share_unit(layout, index)
                chosen.setdefault(name, Choice(index, unit, has_times=index in times))
        self.choices = chosen
        return convert(layout, chosen, GAPS)

    def _wide(self, across: Mapping[int, Time]) -> Points:
        layout = self.layout
        others = [index for index in range(len(layout.headers)) if index not in across]
        rows = self._convert([index for index in others if rank(layout.headers[index], QUOTE_DATES) is not None])
        names = {name: across[choice.index] for name, choice in self.choices.items() if choice.index in across}
        margins = [name for name in rows.columns if name not in names]
        day = next((name for name in margins if self._holds_dates(rows, name)), None)
        if day:
            self._pick_day(rows, day)
        labels = [name for name in margins if name != day and any(isinstance(x, str) for x in rows.columns[name])]
        label = self._pick_label(rows, labels) if len(rows) > 1 or self.wanted else ""
        if len(rows) > 1:
            skip = self.options.hint(skip_rows=rows.numbers[1:20])
            raise InputError(
                f"{rows.name} has {len(rows)} curves with no date or name to tell them apart; write {skip}"
            )
        label = label or " ".join(str(rows.columns[name][0] or "") for name in labels)
        if label and not self.found_wanted and not own_column([label], self.role):
            self._check_meaning(label)
        rows.keep_columns([*names, *filter(None, [day]), *labels])
        rows.refuse(rows.faults)
        filled = {name: time for name, time in names.items() if rows.columns[name][0] is not None}
        if empty := [name for name in names if name not in filled]:
            origin().warn(f"{rows.name}, row {rows.numbers[0]}: the curve has no point at {', '.join(empty[:12])}")
        values = [float(rows.array(name)[0]) for name in filled]
        return self._points(rows, list(filled.values()), values, rows.numbers * len(values), is_discount(label))

    def _long(self) -> Points:
        layout = self.layout
        timed = [i for i, header in enumerate(layout.headers) if rank(header, [*TIMES, *QUOTE_DATES]) is not None]
        if not any(rank(layout.headers[i], TIMES) is not None for i in timed) and is_time(layout.lines[0][1][0]):
            timed = [0, *timed]
        rows = self._convert(timed)
        names = [name for name, choice in self.choices.items() if choice.index in timed]
        if not names:
            raise InputError(
                f"{rows.name}: a curve needs a column of times (time, tenor, maturity or date), or tenors across the "
                f"top; write {self.options.hint(rename={layout.spelt[0] or 'HEADER': 'tenor'})}{layout.other_sheets()}"
            )
        day = next((name for name in names if self._is_quote_date(rows, name, names)), None)
        time = best([name for name in names if name != day], TIMES) or names[0]
        if day:
            self._pick_day(rows, day)
        labels = self._label_columns(rows, time, names)
        label = self._pick_label(rows, labels) if labels else ""
        figures = [name for name in rows.columns if name not in (*names, *labels) and self._holds_numbers(rows, name)]
        figure = self._pick_column(rows, figures)
        if self.choices[figure].unit == "percent" and self.options.percent is None:
            check_percent(layout, self.choices[figure].index, may_be_small=self.role != "volatility")
        self._drop_gaps(rows, figure, is_shared=len(figures) > 1)
        rows.keep_columns([time, figure, *filter(None, [day]), *labels])
        rows.refuse(rows.faults)
        rows.explain(time, "time", "")
        rows.explain(figure, self.role, "discount factors" if is_discount(f"{figure} {label}".strip()) else "")
        discounts = is_discount(figure) or is_discount(label)
        return self._points(rows, times_in(rows, time), rows.array(figure).tolist(), rows.numbers, discounts)

    @staticmethod
    def _holds_dates(rows: Rows, name: str) -> bool:
        return bool(dates_among(rows.columns[name])) or rank(name, QUOTE_DATES) is not None

    @staticmethod
    def _holds_numbers(rows: Rows, name: str) -> bool:
        cells = rows.columns[name]
        counts_rows = cells in (list(range(len(cells))), list(range(1, len(cells) + 1))) and not role_of(name)
        is_unread = any(column == name for _, column, _ in rows.faults)
        return (any(type(x) in (int, float) for x in cells) and not counts_rows) or is_unread

    @staticmethod
    def _is_quote_date(rows: Rows, name: str, names: Sequence[str]) -> bool:
        """Whether a column says when the curve was quoted, as against when its points mature."""
        other = best([each for each in names if each != name], TIMES)
        if other is None or rank(name, QUOTE_DATES) is None:
            return False
        days, as_of = list(map(str, rows.columns[name])), origin().as_of
        is_past = as_of is not None and all(day <= as_of for day in dates_among(rows.columns[name]))
        has_several = len(set(zip(days, map(str, rows.columns[other]), strict=True))) > len(set(days))
        return rank(name, TIMES) is None or has_several or (is_past and bool(dates_among(rows.columns[name])))

    def _pick_day(self, rows: Rows, column: str) -> None:
        """Keep the rows of the job's `as_of`, or else of the last day before it."""
        cells, as_of = rows.columns[column], origin().as_of
        if len(set(map(str, self.layout.column(self.choices[column].index))) - {""}) < 2:
            rows.faults = [fault for fault in rows.faults if fault[1] != column]  # one day, however it is spelt
            for day in dates_among(cells)[:1]:
                rows.record.totals["quote date"] = str(day)
            return
        rows.refuse(fault for fault in rows.faults if fault[1] == column)
        rows.refuse(
            (number, column, "is empty" if x is None else f"must be a date, not '{x}'")
            for number, x in zip(rows.numbers, cells, strict=True)
            if not isinstance(x, datetime.date)
        )
        earlier = [day for day in cells if as_of is None or day <= as_of]
        if not earlier:
            raise InputError(f"{rows.name} has curves from {min(cells)} to {max(cells)}, but none by as_of ({as_of})")
        day = max(earlier)
        if day != as_of:
            reason = f"has no curve for as_of ({as_of})" if as_of else "has several days, and the job has no as_of"
            origin().warn(f"{rows.name} {reason}, so the curve of {day} is used")
        rows.keep_rows([x == day for x in cells], "another day")
        rows.record.totals["quote date"] = str(day)

    def _label_columns(self, rows: Rows, time: str, times: Sequence[str]) -> list[str]:
        """The columns of text that tell several curves apart."""
        counts = Counter(map(str, rows.columns[time]))
        commonest, _ = counts.most_common(1)[0]
        same_time = [i for i, x in enumerate(rows.columns[time]) if str(x) == commonest]
        found = []
        for name, cells in rows.columns.items():
            if name in times or not all(isinstance(x, str) for x in cells):
                continue
            count = len(set(cells))
            is_named = rank(name, LABELS) is not None and 1 < count <= len(rows) / 2
            has_wanted = self.wanted is not None and normal(self.wanted) in map(normal, cells)
            tells_rows_apart = 1 < count < len(rows) and len({cells[i] for i in same_time}) > 1
            if is_named or has_wanted or tells_rows_apart:
                found.append(name)
        return found

    def _pick_label(self, rows: Rows, columns: Sequence[str]) -> str:
        """Keep the rows of one of the named curves, and return its name."""
        parts = [[str(rows.columns[name][i] or "") for name in columns] for i in range(len(rows))]
        labels = [" ".join(filter(None, each)) for each in parts]
        names = list(dict.fromkeys(labels))
        if self.wanted is not None:
            wanted = normal(self.wanted)
            matching = (x for x, each in zip(labels, parts, strict=True) if wanted in map(normal, (x, *each)))
            if found := list(dict.fromkeys(matching)):
                self.found_wanted, names = True, found
        if len(names) > 1:
            own = [name for name in names if role_of(name) == self.role]
            names = [exact] if (exact := own_column(names, self.role)) else own if len(own) == 1 else names
        if len(names) > 1:
            raise self._ambiguous(names)
        rows.keep_rows([label == names[0] for label in labels], "another curve")
        return names[0]

    def _pick_column(self, rows: Rows, figures: Sequence[str]) -> str:
        if not figures:
            raise InputError(f"{rows.name}: a curve needs a column of numbers{self.layout.other_sheets()}")
        if self.wanted is not None:
            for name in figures:
                if normal(self.wanted) in (normal(name), normal(units.split_unit(name)[0])):
                    self.found_wanted = True
                    return name
        if own := own_column(figures, self.role):
            return own
        roles = {name: role_of(name) for name in figures}
        candidates = [name for name in figures if roles[name] == self.role]
        candidates = [name for name in candidates if not NOT_ZERO_RATES.search(normal(name))] or candidates
        candidates = candidates or [name for name in figures if roles[name] is None]
        if not candidates and len(set(roles.values())) == 1:
            candidates = [own_column(figures, roles[figures[0]] or "rate") or figures[0]]
        if len(candidates) != 1 or (roles[candidates[0]] is None and len(figures) > 1):
            raise self._ambiguous(candidates or figures)
        name = candidates[0]
        self._check_meaning(name, is_named=roles[name] is not None or self.role == "rate")
        return name

    def _check_meaning(self, name: str, is_named: bool = True) -> None:
        """Say so if the only curve of a table is named as another kind, or could be of any."""
        is_other_rate = NOT_ZERO_RATES.search(normal(name)) and "zero" not in normal(name)
        if role_of(name) not in (None, self.role) or is_other_rate or not is_named:
            meaning = {"rate": "zero rates", "dividend": "dividend yields", "volatility": "volatilities"}[self.role]
            origin().warn(
                f"{self.layout.name} has no curve '{self.role}', so '{name}' is taken as {meaning}; to confirm that, "
                f"write {self.options.hint(curve=name)}"
            )

    def _ambiguous(self, names: Sequence[str]) -> InputError:
        listed = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
        if self.wanted is not None and not self.found_wanted:
            return InputError(f"{self.layout.name} has no curve '{self.wanted}'; choose from {listed}", "curve")
        return InputError(
            f"{self.layout.name}: cannot tell which of its curves ({listed}) is the {self.role}; write, for example, "
            f"{self.options.hint(curve=names[0])}"
        )

    def _drop_gaps(self, rows: Rows, figure: str, is_shared: bool) -> None:
        """Curves that share a table need not share their tenors. A curve on its own has no excuse for a gap."""
        unread = {number for number, column, _ in rows.faults if column == figure}
        cells = zip(rows.numbers, rows.columns[figure], strict=True)
        empty = [number for number, x in cells if x is None and number not in unread]
        if not empty:
            return
        if not is_shared or len(empty) == len(rows):
            skip = self.options.hint(skip_rows=empty[:20])
            rows.refuse((number, figure, f"is empty; fill it, or write {skip}") for number in empty)
        numbers = ", ".join(map(str, empty[:12]))
        origin().warn(f"{rows.name}, column {figure}: empty in row {numbers}, so the curve has no point there")
        gaps = set(empty)
        rows.keep_rows([number not in gaps for number in rows.numbers], "no figure")

    def _points(
        self, rows: Rows, times: Sequence[Time], values: Sequence[float], numbers: Sequence[int], discounts: bool
    ) -> Points:
        if not times:
            raise InputError(f"{rows.name}: the curve has no figures")
        seen: dict[Time, int] = {}
        for i, time in enumerate(times):
            first = seen.setdefault(time, i)
            if values[first] != values[i]:
                problem = (
                    f"gives {values[i]:g} for the same time for which row {numbers[first]} gives {values[first]:g}"
                )
                rows.faults.append((numbers[i], "", problem))
        rows.refuse(rows.faults)
        order = [seen[time] for time in in_order(list(seen))]
        points = Points([times[i] for i in order], [values[i] for i in order], discounts)
        rows.record.add_range("time", points.times, is_sorted=True)
        rows.record.add_total("sum of figures", points.values)
        return points


def read_curve(source: Any, role: str) -> Points:
    """`role` is rate, dividend or volatility. It picks the curve from a table that has several."""
    return _Reader(source, role).read()
